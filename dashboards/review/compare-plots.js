/** One index of the coach's table, across the phases and across the days. */

import { GRID, padded, scale, ticks } from "../charts/axes.js";
import { extent } from "../common/numbers.js";
/** @import { Surface } from "../charts/surface.js" */
/** @import { Row } from "./compare.js" */

const DAY_MS = 86400000;
const LINE_PX = 14;
const COLOURS = ["first", "second", "ecg", "technical", "high", "muted"];

/**
 * A line joins the phases of one recording.
 * @param {Surface} surface
 * @param {Row[]} rows
 * @param {string} name
 */
export function drawPhases(surface, rows, name) {
  const phases = [...new Set(rows.map(({ phase }) => phase))];
  const marks = phases.map((phase, place) => /** @type {[number, string]} */ ([place, phase]));
  const across = (/** @type {Row} */ row) => phases.indexOf(row.phase);
  drawLines(
    surface,
    rows,
    name,
    { across, span: [-0.3, phases.length - 0.7], marks },
    ({ entry }) => entry.id,
  );
}

/**
 * A line joins the visits of one person.
 * @param {Surface} surface
 * @param {Row[]} rows
 * @param {string} name
 */
export function drawCourse(surface, rows, name) {
  const across = (/** @type {Row} */ { entry }) =>
    Date.parse(`${entry.date.padEnd(19, "T00:00:00")}Z`) / DAY_MS;
  const span = padded(extent(rows.map(across)) ?? [0, 1], 4);
  const days = ticks(span, surface.width / 130).filter(([day]) => day % 1 === 0);
  const marks = days.map(
    ([day]) =>
      /** @type {[number, string]} */ ([day, new Date(day * DAY_MS).toISOString().slice(0, 10)]),
  );
  drawLines(surface, rows, name, { across, span, marks }, whose);
}

/** @param {Row} row */
function whose({ entry }) {
  return entry.person || entry.name;
}

/**
 * @param {Surface} surface
 * @param {Row[]} rows
 * @param {string} name
 * @param {{across(row: Row): number, span: [number, number], marks: [number, string][]}} axis
 * @param {(row: Row) => string} lineOf
 */
function drawLines(surface, rows, name, { across, span, marks }, lineOf) {
  const value = (/** @type {Row} */ row) => row.values[name] ?? NaN;
  const hasValue = (/** @type {Row} */ row) => !Number.isNaN(value(row));
  const values = extent(rows.filter(hasValue).map(value));
  if (!values) return surface.explain("No value yet");
  const down = padded(values, 0.1 * Math.abs(values[1]) || 1);
  const [right, bottom] = [surface.width - 130, surface.height - 28];
  const [x, y] = [scale(span, [54, right]), scale(down, [bottom, 10])];
  for (const [level, label] of ticks(down, 5)) {
    surface.line(GRID, 54, y(level), right, y(level));
    surface.text(label, 48, y(level), { align: "right" });
  }
  for (const [place, label] of marks)
    surface.text(label, x(place), bottom + 14, { align: "center" });
  const people = [...new Set(rows.map(whose))];
  const colourOf = (/** @type {string} */ person) =>
    COLOURS[people.indexOf(person) % COLOURS.length];
  /** @type {Map<string, number>} */
  const ends = new Map();
  for (const line of new Set(rows.map(lineOf))) {
    const own = rows.filter((row) => lineOf(row) === line).sort((a, b) => across(a) - across(b));
    const colour = colourOf(whose(own[0]));
    surface.curve(
      { colour, width: 1.5 },
      own.length,
      (at) => x(across(own[at])),
      (at) => y(value(own[at])),
    );
    for (const row of own.filter(hasValue)) {
      surface.dot({ colour }, x(across(row)), y(value(row)), 4);
      ends.set(whose(row), y(value(row)));
    }
  }
  // Each name stands as near to the end of its line as the others leave room for.
  const names = [...ends].sort((a, b) => a[1] - b[1]);
  let lastPx = -Infinity;
  names.forEach(([person, atPx], place) => {
    const lowestPx = Math.max(8 + place * LINE_PX, bottom - (names.length - 1 - place) * LINE_PX);
    lastPx = Math.max(Math.min(atPx, lowestPx), lastPx + LINE_PX);
    surface.text(person, right + 9, lastPx, { colour: colourOf(person) });
  });
}
