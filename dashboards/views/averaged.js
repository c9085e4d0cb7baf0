/** The averaged beat over the visit's resting one, with its marks and what is measured on it. */

import { padded, plotFrame } from "../charts/axes.js";
import { Surface } from "../charts/surface.js";
import { el, setAttribute, setText } from "../common/dom.js";
import { dotted, number } from "../common/format.js";
import { extent } from "../common/numbers.js";
import { conditionOf, readingOf } from "../feed/readings.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { AveragedBeat } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const EVERY_MS = 2000;
/** @type {Record<string, string>} */
const MARKS = { q_onset: "Q", qrs_end: "J", st: "ST", t_peak: "T peak", t_end: "T end" };
const VALUES = ["qt_avg_ms", "qtp_avg_ms", "st_uv", "st_change_uv"];

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function averagedPanel(monitor, subject) {
  const surface = new Surface("Averaged beat");
  const key = el("span.key", el("span.first", "Now"), el("span.dashed", "Start of the visit"));
  const [values, caption] = [el("p"), el("figcaption")];
  const header = el("header", el("h3", "Averaged beat"), key);
  const root = el("div.methods.averaged", el("figure", header, surface.root, values, caption));

  function update() {
    const condition = conditionOf(monitor, subject);
    setAttribute(root, "data-state", condition.state);
    monitor.refresh(subject, "averaged_beat", EVERY_MS);
    const beat = subject.replies.averaged_beat;
    const readings = VALUES.flatMap((name) => {
      const index = subject.catalogue.get(name);
      return index ? [{ ...index, ...readingOf(subject, condition, index) }] : [];
    });
    const given = readings.filter(({ value }) => value !== null);
    setText(
      values,
      dotted(...given.map(({ label, value, unit }) => `${label}: ${number(value, 0)} ${unit}`)),
    );
    const remarks = [...new Set(readings.map(({ remark }) => remark))];
    const made = beat?.now.length ? `${beat.beats} normal beats of lead ${beat.lead + 1}` : "";
    const other = beat && beat.qt_lead !== beat.lead ? `QT is of lead ${beat.qt_lead + 1}` : "";
    setText(caption, made && dotted(made, other, ...remarks));
    const excuse = !made && (remarks[0] || "No averaged beat yet");
    if (!surface.begin(beat?.time_s, excuse)) return;
    if (excuse !== false) surface.explain(excuse);
    else if (beat) draw(surface, beat);
  }
  return { root, update };
}

/**
 * @param {Surface} surface
 * @param {AveragedBeat} beat
 */
function draw(surface, { start_ms, step_ms, now, resting, marks_ms, unit }) {
  const { x, y } = plotFrame(surface, {
    x: [start_ms, start_ms + step_ms * Math.max(now.length, resting.length)],
    y: padded(extent([...now, ...resting]) ?? [0, 0], 1e-9),
    xTitle: "After the R peak (ms)",
    yTitle: unit,
  });
  const across = (/** @type {number} */ i) => x(start_ms + i * step_ms);
  const faint = { colour: "second", width: 1.25, dash: [5, 4] };
  surface.curve(faint, resting.length, across, (i) => y(resting[i]));
  surface.curve({ colour: "first", width: 2 }, now.length, across, (i) => y(now[i]));
  for (const [name, timeMs] of Object.entries(marks_ms)) {
    const level = now[Math.min(Math.round((timeMs - start_ms) / step_ms), now.length - 1)];
    surface.dot({ colour: "first" }, x(timeMs), y(level), 4);
    surface.text(MARKS[name], x(timeMs), y(level) + (name === "t_peak" ? -14 : 16), {
      align: "center",
    });
  }
}
