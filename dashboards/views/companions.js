/** What accompanies the heart: a lane for each sampled signal, and the figures of the effort. */

import { SQUARE_S } from "../charts/paper.js";
import { Playhead } from "../charts/playhead.js";
import { Sweep } from "../charts/sweep.js";
import { el, setAttribute, setShown } from "../common/dom.js";
import { capitalised, plainUnit } from "../common/format.js";
import { readingOf } from "../feed/readings.js";
import { readout } from "./parts.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Condition } from "../feed/readings.js" */
/** @import { Subject } from "../feed/subject.js" */
/** @import { Trace } from "../feed/trace.js" */

const COLOURS = ["first", "second", "muted"];
/** @type {Record<string, number>} A breath is slow; all else shows a few beats or steps. */
const SHOWN_S = { resp: 28 };
const USUALLY_SHOWN_S = 8;

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function companions(monitor, subject) {
  /** @type {Map<string, ReturnType<typeof lane>>} */
  const lanes = new Map();
  const figures = [...subject.catalogue.values()]
    .filter(({ family }) => family === "effort")
    .map((index) => ({ index, figure: readout(index.name, index.label, plainUnit(index)) }));
  const signals = el("div.companions");
  const effort = el("div.effort", ...figures.map(({ figure }) => figure.root));
  return {
    root: el("div", signals, effort),
    /** @param {Condition} condition */
    show(condition) {
      for (const [signal, traces] of subject.beside) {
        if (lanes.has(signal)) continue;
        const own = lane(monitor, subject, signal, traces);
        lanes.set(signal, own);
        signals.append(own.root);
      }
      for (const own of lanes.values()) own.show(condition);
      for (const { index, figure } of figures) {
        setShown(figure.root, subject.everGiven.has(index.name));
        figure.show(readingOf(subject, condition, index));
      }
      setShown(
        effort,
        figures.some(({ index }) => subject.everGiven.has(index.name)),
      );
    },
    /** @param {number} nowMs */
    frame: (nowMs) => lanes.forEach((own) => own.frame(nowMs)),
  };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {string} signal
 * @param {Trace[]} traces One for each axis.
 */
function lane(monitor, subject, signal, traces) {
  const kind = monitor.hello?.signals.find((each) => each.signal === signal);
  const [label, playhead] = [capitalised(kind?.label ?? signal), new Playhead()];
  const sweeps = traces.map(
    (trace, axis) =>
      new Sweep(trace, { colour: COLOURS[axis], width: 2 / Math.sqrt(traces.length) }, label),
  );
  const surfaces = el("div.axes", ...sweeps.map(({ surface }) => surface.root));
  const root = el("div.companion", { "data-signal": signal }, el("h2", label), surfaces);
  return {
    root,
    /** @param {Condition} condition */
    show({ state }) {
      setShown(root, traces[0].length);
      const stopped = subject.timeS - traces[0].endS > 3 + monitor.speed;
      setAttribute(root, "data-state", stopped ? "lost" : state);
    },
    /** @param {number} nowMs */
    frame(nowMs) {
      if (!playhead.advance(traces[0], monitor.speed, nowMs)) return;
      for (const sweep of sweeps) {
        const pxPerS = sweep.surface.width / (SHOWN_S[signal] ?? USUALLY_SHOWN_S);
        sweep.draw(playhead.timeS, pxPerS * SQUARE_S);
      }
    },
  };
}
