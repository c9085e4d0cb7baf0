/** The ECG around an event, on paper. */

import { multiples } from "../charts/axes.js";
import {
  SQUARE_S,
  drawPaper,
  drawSignal,
  fitGain,
  gainCaption,
  gainScale,
} from "../charts/paper.js";
import { Surface } from "../charts/surface.js";
import { button, el, setShown, setText } from "../common/dom.js";
import { capitalised, dotted, kindName } from "../common/format.js";
import { Trace } from "../feed/trace.js";
import { earlierVisit } from "./alarms.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { MonitorEvent, Strip } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const ASK_EVERY_MS = 2000;
const SMALLEST_SQUARE_PX = 16;

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {(startS: number, endS: number) => void} locate Shows a stretch in the trends.
 */
export function stripDialog(monitor, subject, locate) {
  /** @type {MonitorEvent | undefined} */
  let event;
  const [title, detail, caption] = [el("h2"), el("p"), el("span.muted")];
  const surface = new Surface("ECG around the event");
  const toTrends = button("Show in trends", () => {
    root.close();
    if (event) locate(event.start_s, event.end_s ?? subject.timeS);
  });
  const root = el(
    "dialog.panel.strip",
    { "aria-label": "ECG around the event" },
    el(
      "header",
      title,
      button("Close", () => root.close()),
    ),
    detail,
    el("div.scroller", { tabindex: "0" }, surface.root),
    el("footer", caption, toTrends),
  );

  function update() {
    if (!root.open || !event) return;
    event = subject.events.get(event.id) ?? event;
    // The end of a new event's strip has not been recorded yet, so keep asking.
    monitor.refresh(subject, "strip", ASK_EVERY_MS, { id: event.id });
    const when = (/** @type {number} */ timeS) => subject.when(timeS, event?.visit);
    setText(
      title,
      dotted(`${kindName(event.kind)} at ${when(event.start_s)}`, earlierVisit(subject, event)),
    );
    setShown(toTrends, event.visit === undefined);
    setText(detail, dotted(`${capitalised(event.priority)} priority`, event.detail));
    const strip = subject.replies.strip?.id === event.id ? subject.replies.strip : null;
    const lengthS = strip?.values.length ? strip.values.length / strip.fs : 0;
    surface.root.style.minWidth = `${(lengthS / SQUARE_S) * SMALLEST_SQUARE_PX}px`;
    if (!surface.begin(event.id, event.end_s, strip?.values.length)) return;
    setText(caption, strip && lengthS ? drawStrip(surface, strip, event, when) : "");
    if (!lengthS) surface.explain(strip ? "No ECG is kept for this event" : "Loading…");
  }
  return {
    root,
    update,
    /** @param {MonitorEvent} chosen */
    open(chosen) {
      event = chosen;
      subject.questions.delete("strip");
      root.showModal();
      update();
    },
  };
}

/**
 * @param {Surface} surface
 * @param {Strip} strip
 * @param {MonitorEvent} event
 * @param {(timeS: number) => string} when
 * @returns {string} The scale, in words.
 */
function drawStrip(surface, strip, event, when) {
  const { width, height } = surface;
  const lengthS = strip.values.length / strip.fs;
  const trace = new Trace(lengthS);
  trace.append(strip);
  const squarePx = Math.min(height / 6, (width / lengthS) * SQUARE_S);
  const x = (/** @type {number} */ timeS) => ((timeS - strip.time_s) / SQUARE_S) * squarePx;
  const gain = fitGain(
    trace.between(-Infinity, Infinity),
    strip.unit === "mV",
    height / squarePx,
    null,
  );
  drawPaper(surface, squarePx, strip.unit === "mV");
  const [left, right] = [x(event.start_s), x(event.end_s ?? trace.endS)];
  surface.box({ colour: event.priority }, left, 0, Math.max(3, right - left), 5);
  surface.line({ colour: event.priority, dash: [4, 4] }, left, 0, left, height);
  for (const timeS of multiples([strip.time_s + 0.3, trace.endS - 0.3], 1)) {
    surface.text(when(timeS), x(timeS), height - 10, { align: "center" });
  }
  if (!gain) return "";
  const y = gainScale(gain, squarePx, height);
  drawSignal(surface, { colour: "ecg", width: 1.5 }, trace, [strip.time_s, trace.endS], { x, y });
  return gainCaption(gain, strip.unit);
}
