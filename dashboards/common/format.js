/** Numbers, times and names as people read them. */

/** @import { AlarmKind, Index } from "../feed/protocol.js" */

export const NO_VALUE = "--";

/** @type {Map<string, AlarmKind>} Every kind of event, as the monitor has declared them. */
export const alarmKinds = new Map();

/**
 * @param {number | null | undefined} value
 * @param {number} [decimals] About three significant digits when left out.
 */
export function number(value, decimals) {
  if (value == null || !Number.isFinite(value)) return NO_VALUE;
  const size = Math.abs(value);
  decimals ??=
    size >= 100 || size === 0 ? 0 : size >= 10 ? 1 : size >= 1 ? 2 : size >= 0.001 ? 3 : 5;
  const text = size.toFixed(decimals);
  return value < 0 && Number(text) ? `−${text}` : text;
}

/**
 * @param {Index} index
 * @param {number | null | undefined} value
 */
export function indexValue(index, value) {
  if (index.name.endsWith("_bpm")) return number(value, 0);
  if (index.name.endsWith("_excess")) return number(value, 3);
  if (index.name.endsWith("_uv")) return number(value, (value ?? 0) >= 100 ? 0 : 1);
  return number(value, /_dfa_|en$/.test(index.name) ? 2 : undefined);
}

/**
 * The unit beside a large figure, where "nats" would only be clutter.
 * @param {Index} index
 */
export function plainUnit({ unit }) {
  return unit === "nats" ? "" : unit;
}

/**
 * "7s", "4m 07s" or "1h 04m 07s", which nobody takes for a time of day.
 * @param {number} timeS
 */
export function elapsed(timeS) {
  const whole = Math.max(0, Math.floor(timeS));
  const [hours, minutes, seconds] = [
    Math.floor(whole / 3600),
    Math.floor(whole / 60) % 60,
    whole % 60,
  ];
  const two = (/** @type {number} */ count) => String(count).padStart(2, "0");
  if (hours) return `${hours}h ${two(minutes)}m ${two(seconds)}s`;
  return minutes ? `${minutes}m ${two(seconds)}s` : `${seconds}s`;
}

/**
 * Seconds from "4m 07s", "4:07" or "247"; null from anything else.
 * @param {string} text
 */
export function parseElapsed(text) {
  const typed = text
    .trim()
    .toLowerCase()
    .replace(/,(?=\d\d?(\D|$))/g, ".");
  if (/^\d+(:\d\d){0,2}(\.\d+)?$/.test(typed))
    return typed.split(":").reduce((total, part) => 60 * total + Number(part), 0);
  const parts = /^(?:(\d+) ?h)? ?(?:(\d+\.?\d*) ?m(?:in)?)? ?(?:(\d+\.?\d*) ?s)?$/.exec(typed);
  if (!typed || !parts) return null;
  return parts.slice(1).reduce((total, part) => 60 * total + Number(part ?? 0), 0);
}

/**
 * "14:03:22", by this computer's time zone.
 * @param {number} unixS
 */
export function timeOfDay(unixS) {
  return new Date(unixS * 1000).toTimeString().slice(0, 8);
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return `${number(seconds, seconds < 10 ? 1 : 0)} s`;
  return seconds < 5400 ? `${number(seconds / 60, 0)} min` : `${number(seconds / 3600, 1)} h`;
}

/** @param {string} text An index's name or an address at its start is left as it is. */
export function capitalised(text) {
  return text.replace(/^[a-z](?![a-z]*(_|:?\/))/, (letter) => letter.toUpperCase());
}

/**
 * @param {{start_s: number, end_s: number | null, visit?: number}} event
 * @param {{when(timeS: number, visit?: number): string}} subject
 */
export function timing({ start_s, end_s, visit }, subject) {
  const start = subject.when(start_s, visit);
  if (end_s === null) return `Ongoing since ${start}`;
  return end_s > start_s ? `At ${start} for ${duration(end_s - start_s)}` : `At ${start}`;
}

/**
 * A number as people type it, with a point or a comma; null from anything else.
 * @param {string} text
 */
export function parseNumber(text) {
  const typed = text.trim();
  // "1,000" could be one or a thousand.
  const isNumber = /^(\d+[.,]?\d*|[.,]\d+)$/.test(typed) && !/^[1-9]\d{0,2},000$/.test(typed);
  return isNumber ? Number(typed.replace(",", ".")) : null;
}

/** @param {{number: number, person: {name?: string} | null} | undefined} visit */
export function whose(visit) {
  return (
    visit?.person?.name ?? (visit?.number ? `visit ${visit.number}` : "the time outside any visit")
  );
}

/** @param {string} kind */
export function kindName(kind) {
  return capitalised(alarmKinds.get(kind)?.label ?? kind.replaceAll("_", " "));
}

/**
 * Joins the parts that are there.
 * @param {...(string | false | null | undefined)} parts
 */
export function dotted(...parts) {
  return parts.filter(Boolean).join(" · ");
}
