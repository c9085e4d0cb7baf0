/** Times in a recording, as they are shown and typed. */

/**
 * "1h 04m 07s", without the parts that are zero at either end.
 * @param {number} timeS
 * @param {number} decimals
 */
export function offset(timeS, decimals = 0) {
  const rounded = Number(Math.max(0, timeS).toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const seconds = Number((rounded % 60).toFixed(decimals));
  const parts = [];
  if (hours) parts.push(`${hours}h`);
  if (minutes || (hours && seconds)) parts.push(`${String(minutes).padStart(hours ? 2 : 1, "0")}m`);
  if (seconds || !rounded) parts.push(`${parts.length && seconds < 10 ? "0" : ""}${seconds}s`);
  return parts.join(" ");
}

/**
 * Seconds from "90", "1:30", "1:01:30" or "1h 1m 30s"; NaN for anything else.
 * @param {string} text
 */
export function parseOffset(text) {
  const plain = text.trim().toLowerCase().replaceAll(",", ".");
  if (/^(\d+:){0,2}\d+(\.\d*)?$/.test(plain))
    return plain.split(":").reduce((total, part) => 60 * total + Number(part), 0);
  const parts = plain.match(/^(?:([\d.]+) *h)? *(?:([\d.]+) *m(?:in)?)? *(?:([\d.]+) *s)?$/);
  if (!plain || !parts) return NaN;
  return parts.slice(1).reduce((total, part) => 60 * total + Number(part ?? 0), 0);
}

/**
 * The time of day; empty where the recording has no clock.
 * @param {{start: string | null, clock: string | null} | null} facts
 * @param {number} timeS
 */
export function dayTime(facts, timeS) {
  const start = facts?.start ?? (facts?.clock && `2000-01-01T${facts.clock}`);
  if (!start) return "";
  // Read in the browser's zone, so that the hours follow a change of the clocks.
  const startMs = Date.parse(start.slice(0, 19));
  return new Date(startMs + 1000 * timeS).toTimeString().slice(0, 8);
}

/** @param {{start_s: number, end_s: number}} stretch */
export function spanText({ start_s, end_s }) {
  return `${offset(start_s)} to ${offset(end_s)}`;
}
