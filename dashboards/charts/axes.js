/** Scales, round ticks, and the frame that the small plots share. */

import { number } from "../common/format.js";
/** @import { Surface } from "./surface.js" */

/** @typedef {[number, number]} Span */
/** @typedef {(value: number) => number} Scale */

const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200];
export const GRID = { colour: "grid" };

/**
 * @param {Span} values
 * @param {Span} pixels
 * @returns {Scale}
 */
export function scale([low, high], [from, to]) {
  const slope = (to - from) / (high - low);
  return (value) => from + (value - low) * slope;
}

/**
 * A span with room on both sides, and at least `least` wide.
 * @param {Span} span
 * @param {number} least
 * @returns {Span}
 */
export function padded([low, high], least) {
  const half = 0.58 * Math.max(high - low, least);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

/**
 * @param {Span} span
 * @param {number} step
 */
export function multiples([low, high], step) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => (first + i) * step);
}

/**
 * At most about `count` round values, but never fewer than two, each with its label.
 * @param {Span} span
 * @param {number} count
 * @returns {[number, string][]}
 */
export function ticks(span, count) {
  const rough = (span[1] - span[0]) / Math.max(count, 3);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const values = multiples(span, step);
  if (values.length === 1) return ticks(span, 1.5 * Math.max(count, 3));
  return values.map((value) => [value, number(value, decimals)]);
}

/**
 * @param {Span} span
 * @param {number} widthPx
 */
export function timeTicks(span, widthPx) {
  const roughS = (span[1] - span[0]) / (widthPx / 80);
  const stepS = TIME_STEPS_S.find((step) => step >= roughS) ?? 86400 * Math.ceil(roughS / 86400);
  return multiples(span, stepS);
}

/**
 * Draws the grid, ticks and titles of a plot, and returns its scales.
 * @param {Surface} surface
 * @param {{x: Span, y: Span, xTitle: string, yTitle: string, square?: boolean,
 *   rightPx?: number}} axes
 */
export function plotFrame(surface, axes) {
  let [left, right] = [46, surface.width - (axes.rightPx ?? 12)];
  const [top, bottom] = [24, surface.height - 38];
  if (axes.square) {
    const spare = Math.max(0, right - left - (bottom - top)) / 2;
    [left, right] = [left + spare, right - spare];
  }
  const x = scale(axes.x, [left, right]);
  const y = scale(axes.y, [bottom, top]);
  for (const [value, label] of ticks(axes.y, (bottom - top) / 36)) {
    surface.line(GRID, left, y(value), right, y(value));
    surface.text(label, left - 6, y(value), { align: "right" });
  }
  for (const [value, label] of ticks(axes.x, (right - left) / 36)) {
    surface.line(GRID, x(value), top, x(value), bottom);
    surface.text(label, x(value), bottom + 12, { align: "center" });
  }
  surface.text(axes.xTitle, (left + right) / 2, bottom + 30, { align: "center" });
  surface.text(axes.yTitle, left - 40, 9);
  return { x, y };
}
