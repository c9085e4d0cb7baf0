/** One index against time. */

import { extent } from "../common/numbers.js";
import { ALPHA, ALPHA_LEVELS } from "../feed/readings.js";
import { GRID, padded, scale, ticks, timeTicks } from "./axes.js";
/** @import { Index } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */
/** @import { TrendTable } from "../feed/trend-table.js" */
/** @import { Scale, Span } from "./axes.js" */
/** @import { Surface } from "./surface.js" */

export const LEFT_PX = 48;
export const RIGHT_PX = 10;
const SPARKLINE_S = 300;
/** @type {[number, string][]} */
const ALPHA_TICKS = [0.5, 0.75, 1, 1.5].map((level) => [level, level.toFixed(2)]);
const GUIDE = { colour: "muted", dash: [4, 4] };

/**
 * @param {Surface} surface
 * @param {Span} spanS
 */
export function timeScale(surface, spanS) {
  return scale(spanS, [LEFT_PX, surface.width - RIGHT_PX]);
}

/**
 * The levels that an index is read against.
 * @param {Index} index
 */
function guides(index) {
  return index.name === ALPHA ? ALPHA_LEVELS : [];
}

/**
 * The rows in a span of time, and a range that holds them and the index's guides.
 * @param {TrendTable} trends
 * @param {Index} index
 * @param {Span} spanS
 */
function excerpt(trends, index, [fromS, toS]) {
  const first = Math.max(0, trends.rowAt(fromS));
  const values = trends.column(index.name).subarray(first, trends.rowAt(toS) + 2);
  const chance = trends.column(`${index.name}_chance`).subarray(first, first + values.length);
  const own = extent(values);
  const range = own && extent([...own, ...guides(index), ...(extent(chance) ?? [])]);
  if (!range) return null;
  // Neither rounding nor a flat zero should be blown up to look like a change.
  const least = index.name.endsWith("_uv") ? 10 : 0.1 * Math.abs(range[1]) || 1;
  if (range[0] === 0) range[1] = Math.max(range[1], least);
  return { times: trends.times.subarray(first), values, chance, range: padded(range, least) };
}

/**
 * The top of what chance gives, for each window.
 * @param {Surface} surface
 * @param {{times: ArrayLike<number>, chance: ArrayLike<number>}} rows
 * @param {(timeS: number) => number} x
 * @param {(value: number) => number} y
 */
function drawChance(surface, { times, chance }, x, y) {
  surface.curve(
    { colour: "second", width: 1 },
    chance.length,
    (i) => x(times[i]),
    (i) => y(chance[i]),
  );
}

/**
 * @param {Surface} surface
 * @param {Subject} subject
 * @param {Index} index
 * @param {Span} spanS
 */
export function drawTrend(surface, subject, index, spanS) {
  const { trends } = subject;
  const falls = index.name === ALPHA ? subject.replies.alpha_crossings?.falls : undefined;
  if (!trends || !surface.begin(trends.revision, subject.revision, spanS)) return;
  const { width, height } = surface;
  const x = timeScale(surface, spanS);
  const shown = excerpt(trends, index, spanS);
  /** @type {[number, number, number, number]} */
  const plot = [LEFT_PX, 0, width - LEFT_PX, height];
  surface.clipped(plot, () => drawBackdrop(surface, subject, x, spanS));
  if (!shown) return surface.explain("No values in this stretch");
  const y = scale(shown.range, [height - 6, 6]);
  let labelledY = Infinity;
  for (const [value, label] of index.name === ALPHA
    ? ALPHA_TICKS
    : ticks(shown.range, height / 24)) {
    if (labelledY - y(value) < 11 || y(value) < 6) continue;
    labelledY = y(value);
    surface.line(GRID, LEFT_PX, y(value), width, y(value));
    surface.text(label, LEFT_PX - 6, y(value), { align: "right", size: 11 });
  }
  surface.clipped(plot, () => {
    const pen = { colour: index.name === "hr_bpm" ? "ecg" : "first", width: 1.75 };
    const { times, values } = shown;
    drawChance(surface, shown, x, y);
    surface.curve(
      pen,
      values.length,
      (i) => x(times[i]),
      (i) => y(values[i]),
    );
    drawGaps(surface, subject, x);
    for (const level of guides(index)) {
      surface.line(GUIDE, LEFT_PX, y(level), width, y(level));
      for (const { time_s } of falls?.[level] ?? []) {
        surface.dot({ colour: "second" }, x(time_s), y(level), 4.5);
      }
    }
  });
}

/**
 * @param {Surface} surface
 * @param {Subject} subject
 * @param {Scale} x
 * @param {Span} spanS
 */
function drawBackdrop(surface, subject, x, spanS) {
  const { height } = surface;
  subject.stages.forEach((stage, i) => {
    const [left, right] = [x(stage.start_s), x(stage.end_s)];
    if (i % 2) surface.box({ colour: "text", alpha: 0.045 }, left, 0, right - left, height);
  });
  if (!subject.stages.length) {
    for (const timeS of timeTicks(spanS, surface.width))
      surface.line(GRID, x(timeS), 0, x(timeS), height);
  }
  for (const event of subject.events.values()) {
    if (event.priority === "info") continue;
    const [left, right] = [x(event.start_s), x(event.end_s ?? subject.timeS)];
    surface.box(
      { colour: event.priority, alpha: 0.12 },
      left,
      0,
      Math.max(1.5, right - left),
      height,
    );
  }
  for (const [, timeS] of thresholds(subject)) {
    surface.line({ colour: "second", dash: [2, 3] }, x(timeS), 0, x(timeS), height);
  }
}

/**
 * No rows are sent during a gap, and the line must not bridge it.
 * @param {Surface} surface
 * @param {Subject} subject
 * @param {Scale} x
 */
function drawGaps(surface, subject, x) {
  for (const event of subject.events.values()) {
    if (event.kind !== "gap") continue;
    const [left, right] = [x(event.start_s), x(event.end_s ?? subject.timeS)];
    surface.box({ colour: "raised" }, left, 0, right - left, surface.height);
  }
}

/**
 * @param {Subject} subject
 * @returns {[string, number][]}
 */
export function thresholds(subject) {
  const { exercise } = subject.replies;
  const found = exercise?.visit === subject.facts?.visit.number ? exercise?.thresholds : null;
  return /** @type {const} */ (["vt1", "vt2"]).flatMap((name) => {
    const threshold = found?.[name];
    return threshold?.time_s != null ? [[name.toUpperCase(), threshold.time_s]] : [];
  });
}

/**
 * The last five minutes, without axes.
 * @param {Surface} surface
 * @param {TrendTable | null} trends
 * @param {Index} index
 */
export function drawSparkline(surface, trends, index) {
  if (!trends?.length || !surface.begin(trends.revision)) return;
  const endS = trends.times[trends.length - 1];
  const shown = excerpt(trends, index, [endS - SPARKLINE_S, endS]);
  if (!shown) return;
  const { times, values } = shown;
  const x = scale([endS - SPARKLINE_S, endS], [0, surface.width - 4]);
  const y = scale(shown.range, [surface.height - 1, 1]);
  for (const level of guides(index)) surface.line(GUIDE, 0, y(level), surface.width, y(level));
  drawChance(surface, shown, x, y);
  surface.curve(
    { colour: "first", width: 1.75 },
    values.length,
    (i) => x(times[i]),
    (i) => y(values[i]),
  );
  surface.dot({ colour: "first" }, x(endS), y(values[values.length - 1]), 3);
}
