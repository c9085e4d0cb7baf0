/** Heart rate, large enough for the far side of the room, with breathing and signal quality. */

import { el, setShown } from "../common/dom.js";
import { NO_VALUE, number } from "../common/format.js";
import { mean } from "../common/numbers.js";
import { readingOf } from "../feed/readings.js";
import { readout } from "./parts.js";
/** @import { Condition, Reading } from "../feed/readings.js" */
/** @import { Subject } from "../feed/subject.js" */

const QUALITY_OVER_S = 10;

/** @param {Subject} subject */
export function vitals(subject) {
  const rate = readout("hr_bpm", "Heart rate", "bpm");
  const breathing = readout("resp_rate_bpm", "Breathing", "/min");
  const quality = readout("quality", "Signal quality", "%");
  return {
    root: el("section.panel.vitals", rate.root, breathing.root, quality.root),
    /** @param {Condition} condition */
    show(condition) {
      setShown(breathing.root, subject.hasEcg || subject.beside.has("resp"));
      rate.show(readingOf(subject, condition, subject.catalogue.get("hr_bpm")));
      breathing.show(readingOf(subject, condition, subject.catalogue.get("resp_rate_bpm")));
      quality.show(signalQuality(subject, condition));
    },
  };
}

/**
 * The mean quality of the latest beats; without an ECG, the share of intervals that were usable.
 * @param {Subject} subject
 * @param {Condition} condition
 * @returns {Pick<Reading, "state" | "text" | "remark">}
 */
function signalQuality(subject, { state, word }) {
  if (state === "lost") return { state: "withheld", text: NO_VALUE, remark: word };
  const grade = subject.indices?.values.signal_grade;
  if (grade === 0) return { state: "withheld", text: NO_VALUE, remark: "No beats can be trusted" };
  const recent = subject.beats.filter((beat) => beat.time_s > subject.timeS - QUALITY_OVER_S);
  const scores = recent.flatMap((beat) => (subject.hasEcg ? (beat.quality ?? []) : beat.used));
  if (!scores.length) return { state: "withheld", text: NO_VALUE, remark: "No recent beats" };
  const score = mean(scores);
  const verdict =
    grade === 1 ? "Beats only" : score >= 0.8 ? "Good" : score >= 0.5 ? "Fair" : "Poor";
  return {
    state,
    text: number(100 * score, 0),
    remark: subject.hasEcg ? verdict : "Usable intervals",
  };
}
