/** Whether a subject is live, and what may therefore be shown for each of its indices. */

import { NO_VALUE, capitalised, indexValue } from "../common/format.js";
/** @import { Monitor } from "./monitor.js" */
/** @import { Index } from "./protocol.js" */
/** @import { Subject } from "./subject.js" */

export const ALPHA = "rr_dfa_a1_2min";
export const ALPHA_LEVELS = [0.75, 0.5];
const SILENT_AFTER_MS = 2500;
const OLD_AFTER_S = 3;

/**
 * `held` has values that are right for an earlier time; `lost` has none.
 * @typedef {{state: "live" | "held" | "lost", word: string, detail: string}} Condition
 * @typedef {{state: "live" | "held" | "withheld", value: number | null, text: string,
 *   remark: string}} Reading
 */

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @returns {Condition}
 */
export function conditionOf(monitor, subject) {
  const { state = "waiting", detail = "" } = subject.status ?? {};
  const since = `Nothing since ${subject.when(subject.timeS)}`;
  if (!monitor.connection.alive) return { state: "lost", word: "No connection", detail: since };
  if (state === "ended") return { state: "held", word: "Ended", detail };
  if (monitor.replay?.paused) return { state: "held", word: "Paused", detail: "" };
  if (state === "waiting") return { state: "held", word: "Waiting", detail };
  const silentMs = (performance.now() - subject.heardAtMs) * Math.min(1, monitor.speed);
  if (state === "lost" || silentMs > SILENT_AFTER_MS) {
    return { state: "lost", word: "No data", detail: detail || since };
  }
  const loss = subject.ongoing().find((event) => event.kind === "signal_loss");
  if (loss) return { state: "lost", word: "No signal", detail: loss.detail };
  if (monitor.connection.behindMs > SILENT_AFTER_MS) {
    return { state: "held", word: "Delayed", detail: "The network or this device cannot keep up" };
  }
  return { state: "live", word: "Live", detail: "" };
}

/**
 * Every current value on the page comes through here.
 * @param {Subject} subject
 * @param {Condition} condition
 * @param {Index | undefined} index
 * @returns {Reading}
 */
export function readingOf(subject, condition, index) {
  if (!index) return withheld("not switched on");
  if (condition.state === "lost") return withheld(condition.word.toLowerCase());
  const row = subject.indices;
  if (!row) return withheld("waiting for the first beats");
  const value = row.values[index.name];
  if (value == null) return withheld(row.withheld[index.name] ?? "");
  const text = indexValue(index, value);
  // Old by both clocks: a slow replay ages a row by one of them, and a fast replay by the other.
  const ageS = Math.min(
    subject.timeS - row.time_s,
    (performance.now() - subject.indicesAtMs) / 1000,
  );
  if (condition.state === "held" || ageS > OLD_AFTER_S) {
    return { state: "held", value, text, remark: `Last value, at ${subject.when(row.time_s)}` };
  }
  return { state: "live", value, text, remark: capitalised(row.notes[index.name] ?? "") };
}

/**
 * @param {string} reason
 * @returns {Reading}
 */
function withheld(reason) {
  return { state: "withheld", value: null, text: NO_VALUE, remark: capitalised(reason) };
}

/**
 * Irreversibility, RR-QT coupling, entropy and alternans, as far as they are switched on.
 * Without an ECG, the usual measures of variability take the place of the two that need one.
 * The user's own indices come last.
 * @param {Subject} subject
 */
export function headlineIndices({ catalogue, profile, hasEcg, ecg }) {
  // In exercise the T end sinks into the next P wave, so the T peak stands in for it.
  const couplings = ["rr_qt_avo", "rr_qtp_avo"];
  if (profile === "exercise") couplings.reverse();
  // Chance alone gives an AVO of 0.7, so the excess over chance leads where it is switched on.
  const coupling =
    couplings.flatMap((name) => [`${name}_excess`, name]).find((name) => catalogue.has(name)) ?? "";
  const isCalibrated = ecg.unit === "mV" || !ecg.length || !catalogue.has("twa_relative_pct");
  const names = hasEcg
    ? ["rr_kld", coupling, "rr_sampen", isCalibrated ? "twa_uv" : "twa_relative_pct"]
    : ["rr_rmssd_ms", "rr_sdnn_ms", "rr_kld", "rr_sampen"];
  const own = [...catalogue.values()].filter(({ family }) => family === "own");
  return [...names.flatMap((name) => catalogue.get(name) ?? []), ...own];
}
