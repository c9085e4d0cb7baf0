/** A subject's sweeping ECG, or its intervals when it has none, with what accompanies it. */

import { SQUARE_S, drawPaper, gainCaption } from "../charts/paper.js";
import { FASTEST_SWEEP, Playhead } from "../charts/playhead.js";
import { Surface } from "../charts/surface.js";
import { Sweep } from "../charts/sweep.js";
import { drawTachogram } from "../charts/tachogram.js";
import { el, setAttribute, setShown, setText } from "../common/dom.js";
import { capitalised, elapsed, dotted } from "../common/format.js";
import { companions } from "./companions.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Condition } from "../feed/readings.js" */
/** @import { Subject } from "../feed/subject.js" */

const SHORTEST_SWEEP_S = 4;
const SQUARES_HIGH = 6;
const BEATS_MARKED = 80;

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {boolean} detailed With paper and wave marks; a card goes without.
 */
export function heartSignal(monitor, subject, detailed) {
  const playhead = new Playhead();
  const sweep = new Sweep(
    subject.ecg,
    { colour: "ecg", width: detailed ? 2 : 1.5 },
    "ECG",
    detailed,
  );
  const paper = detailed ? new Surface("ECG paper") : null;
  const intervals = new Surface("RR intervals of the last minute");
  const [word, detail] = [el("strong"), el("span")];
  const cover = el("div.cover", word, detail);
  const ecg = el("div.layers.ecg", paper?.root ?? "", sweep.surface.root);
  const root = el("div.layers.signal", ecg, intervals.root, cover);
  const inStills = () => monitor.speed > FASTEST_SWEEP;
  let headS = 0;
  return {
    root,
    caption: () =>
      dotted(gainCaption(sweep.gain, subject.ecg.unit), inStills() && `still at ${elapsed(headS)}`),
    /** @param {Condition} condition */
    show(condition) {
      setShown(ecg, subject.hasEcg);
      setShown(intervals.root, !subject.hasEcg);
      drawTachogram(intervals, subject.beats);
      setAttribute(root, "data-state", condition.state);
      setShown(cover, condition.state !== "live");
      setText(word, condition.word);
      setText(detail, capitalised(condition.detail));
    },
    /** @param {number} nowMs */
    frame(nowMs) {
      const { width, height } = sweep.surface;
      const squarePx = Math.min(
        (width / SHORTEST_SWEEP_S) * SQUARE_S,
        detailed ? height / SQUARES_HIGH : Infinity,
      );
      const calibrated = subject.ecg.unit === "mV";
      if (paper?.begin(squarePx, calibrated) && squarePx) drawPaper(paper, squarePx, calibrated);
      if (!playhead.advance(subject.ecg, monitor.speed, nowMs)) return;
      headS = inStills() ? analysedUntilS(subject) : playhead.timeS;
      sweep.draw(headS, squarePx, detailed ? subject.beats.slice(-BEATS_MARKED) : []);
    },
  };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function signalsPanel(monitor, subject) {
  const heart = heartSignal(monitor, subject, true);
  const [title, caption] = [el("h2"), el("span.muted.caption")];
  const key = el(
    "span.key",
    el("span.peak", "R peak"),
    el("span.ring", "T peak"),
    el("span.first", "QT (ms)"),
    el("span.plain", "N normal, S supraventricular, V ventricular, Q unknown, X artefact"),
  );
  const beside = companions(monitor, subject);
  return {
    root: el("section.panel.signals", el("header", title, caption, key), heart.root, beside.root),
    /** @param {Condition} condition */
    show(condition) {
      heart.show(condition);
      setText(
        title,
        subject.hasEcg
          ? "ECG"
          : subject.facts?.signal === "rr"
            ? "RR intervals"
            : "Pulse intervals",
      );
      setText(
        caption,
        condition.state === "live" && subject.facts?.signal === null
          ? "this source has no heart signal; see the tab Exercise test"
          : subject.hasEcg
            ? heart.caption()
            : "ms, last minute · marked intervals are left out · this source has no ECG",
      );
      setShown(key, subject.hasEcg);
      beside.show(condition);
    },
    /** @param {number} nowMs */
    frame(nowMs) {
      heart.frame(nowMs);
      beside.frame(nowMs);
    },
  };
}

/**
 * A fast replay's samples run seconds ahead of its beats, and a still should have its marks.
 * @param {Subject} subject
 */
function analysedUntilS({ ecg, beats }) {
  const afterBeatS = (beats.at(-1)?.time_s ?? -Infinity) + 0.6;
  return ecg.endS - afterBeatS < ecg.burstS + 2 ? Math.min(ecg.endS, afterBeatS) : ecg.endS;
}
