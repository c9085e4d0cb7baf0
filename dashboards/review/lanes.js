/** Events, intervals, indices and ECG, drawn one above the other on the same time axis. */

import { GRID, multiples, padded, scale, ticks, timeTicks } from "../charts/axes.js";
import { kindName } from "../common/format.js";
import { clamp, extent } from "../common/numbers.js";
import { dayTime, offset } from "./time.js";
/** @import { Scale, Span } from "../charts/axes.js" */
/** @import { Surface } from "../charts/surface.js" */
/** @import { Series } from "./protocol.js" */
/** @import { Session } from "./session.js" */

export const LEFT_PX = 54;
export const RIGHT_PX = 12;
const LABELS_FROM_PX = 13;
const SQUARE_S = 0.2;
const SQUARE_MV = 0.5;

/**
 * @param {Surface} surface
 * @param {Span} span
 */
export function timeScale(surface, span) {
  return scale(span, [LEFT_PX, surface.width - RIGHT_PX]);
}

/**
 * @param {Surface} surface
 * @param {() => void} draw
 */
function inside(surface, draw) {
  surface.clipped([LEFT_PX, 0, surface.width - LEFT_PX - RIGHT_PX, surface.height], draw);
}

/**
 * The exclusions, stretches, selection and cursor, which cross every lane.
 * @param {Surface} surface
 * @param {Session} session
 * @param {Scale} x
 */
function drawMarks(surface, { facts, stretches, selection, cursor }, x) {
  /** @type {(colour: string, alpha: number, span: Span) => void} */
  const shade = (colour, alpha, [fromS, toS]) => {
    const [left, right] = [fromS, toS].map((timeS) => clamp(x(timeS), -2, surface.width + 2));
    surface.box({ colour, alpha }, left, 0, Math.max(1, right - left), surface.height);
  };
  stretches.forEach(({ start_s, end_s }, i) =>
    shade("first", i % 2 ? 0.04 : 0.09, [start_s, end_s]),
  );
  for (const span of facts?.excluded ?? []) shade("muted", 0.35, span);
  if (selection) shade("second", 0.2, selection);
  if (!cursor) return;
  const pen = { colour: "text", alpha: 0.6, dash: cursor.isBeat ? [] : [4, 4] };
  surface.line(pen, x(cursor.timeS), 0, x(cursor.timeS), surface.height);
}

/**
 * @param {Surface} surface
 * @param {Span} range
 */
function valueAxis(surface, range) {
  const y = scale(range, [surface.height - 6, 8]);
  for (const [value, label] of ticks(range, surface.height / 34)) {
    surface.line(GRID, LEFT_PX, y(value), surface.width - RIGHT_PX, y(value));
    surface.text(label, LEFT_PX - 6, y(value), { align: "right" });
  }
  return y;
}

/**
 * @param {Surface} surface
 * @param {string} colour
 * @param {Series} series
 * @param {{x: Scale, y: Scale}} scales
 */
function drawSeries(surface, colour, { time_s, low, high }, { x, y }) {
  if (!high) {
    const [xOf, yOf] = [
      (/** @type {number} */ i) => x(time_s[i]),
      (/** @type {number} */ i) => y(low[i] ?? NaN),
    ];
    return surface.curve({ colour, width: 1.4 }, time_s.length, xOf, yOf);
  }
  const widthPx = Math.max(1, x(time_s[1]) - x(time_s[0]));
  surface.fill({ colour }, (path) => {
    low.forEach((least, i) => {
      if (least === null) return;
      // Each bar reaches its neighbour, so that a steep slope stays a line.
      const top = y(Math.max(high[i] ?? least, low[i - 1] ?? -Infinity));
      const bottom = y(Math.min(least, high[i - 1] ?? Infinity));
      path.rect(x(time_s[i]) - widthPx / 2, top - 0.6, widthPx + 0.3, bottom - top + 1.2);
    });
  });
}

/**
 * The range of the values, less a share of the wildest at each end.
 * @param {(number | null)[]} values
 * @param {number} share
 * @returns {Span | null}
 */
function rangeOf(values, share = 0) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const wild = Math.floor(share * sorted.length);
  return extent(sorted.subarray(wild, sorted.length - wild));
}

/**
 * The whole recording with its events, and a frame around the part in view.
 * @param {Surface} surface
 * @param {Session} session
 */
export function drawOverview(surface, session) {
  const { facts, span, durationS } = session;
  const [x, { height, width }] = [timeScale(surface, [0, durationS]), surface];
  surface.text("Whole", LEFT_PX - 6, height / 2, { align: "right" });
  surface.box({ colour: "raised" }, LEFT_PX, 2, width - LEFT_PX - RIGHT_PX, height - 4);
  inside(surface, () => drawMarks(surface, session, x));
  for (const { start_s, end_s, priority } of facts?.events ?? [])
    surface.box({ colour: priority }, x(start_s), 7, Math.max(2, x(end_s) - x(start_s)), 8);
  const [left, right] = span.map(x);
  surface.stroke({ colour: "text", width: 1.5 }, (path) =>
    path.rect(left - 1, 2, right - left + 2, height - 4),
  );
}

/**
 * Three rows: stages, events, and the most unusual regions.
 * @param {Session} session
 */
export function bands({ facts }) {
  if (!facts) return [];
  return [
    ...facts.stages.map((stage) => ({ ...stage, row: 0, colour: "first" })),
    ...facts.events.map((event) => {
      const label = event.kind === "marker" ? event.detail : kindName(event.kind);
      return { ...event, label, row: event.kind === "marker" ? 0 : 1, colour: event.priority };
    }),
    ...facts.regions.map((region) => ({ ...region, row: 2, colour: "muted" })),
  ];
}

/**
 * @param {Surface} surface
 * @param {Session} session
 */
export function drawEvents(surface, session) {
  const [x, rowPx] = [timeScale(surface, session.span), surface.height / 3];
  const [fromS, toS] = session.span;
  ["Marks", "Events", "Unusual"].forEach((title, row) =>
    surface.text(title, LEFT_PX - 6, (row + 0.5) * rowPx, { align: "right", size: 11 }),
  );
  const shown = bands(session).filter(({ start_s, end_s }) => end_s >= fromS && start_s <= toS);
  shown.sort((one, other) => one.row - other.row || one.start_s - other.start_s);
  inside(surface, () => {
    drawMarks(surface, session, x);
    shown.forEach(({ start_s, end_s, row, colour, label }, i) => {
      const [left, right] = [Math.max(start_s, fromS), Math.min(end_s, toS)].map(x);
      surface.box({ colour, alpha: 0.3 }, left, row * rowPx + 1, right - left, rowPx - 2);
      if (start_s >= fromS) surface.box({ colour }, left, row * rowPx + 1, 3, rowPx - 2);
      const next = shown[i + 1]?.row === row ? x(shown[i + 1].start_s) : surface.width - RIGHT_PX;
      const style = { colour: "text", size: 11, within: next - left - 8 };
      surface.text(label, left + 6, (row + 0.5) * rowPx, style);
    });
  });
}

/**
 * The intervals' scale holds all that were used, and the others unless they are wild.
 * @param {Surface} surface
 * @param {Session} session
 */
export function intervalScale(surface, { series }) {
  const intervals = series?.beats.rr_ms ?? [];
  const all = rangeOf(intervals) ?? [600, 1000];
  const [low, high] = rangeOf(intervals.filter((_, i) => series?.beats.used[i])) ?? all;
  const range = padded([Math.max(all[0], 0.4 * low), Math.min(all[1], 2.2 * high)], 100);
  const y = scale(range, [surface.height - 6, 8]);
  return { range, y: (/** @type {number} */ ms) => clamp(y(ms), 4, surface.height - 4) };
}

/**
 * @param {Surface} surface
 * @param {Session} session
 */
export function drawIntervals(surface, session) {
  const x = timeScale(surface, session.span);
  const { range, y } = intervalScale(surface, session);
  valueAxis(surface, range);
  const beats = session.series?.beats;
  if (!beats?.time_s.length) return surface.explain(beats ? "No beats here" : "");
  const { time_s, rr_ms, used, changed, thinned } = beats;
  inside(surface, () => {
    drawMarks(surface, session, x);
    const [fromS, toS] = session.span;
    const longestS = Math.max(3, (4 * (toS - fromS)) / surface.width);
    // Segment by segment: one long zigzag is far slower to draw without a graphics card.
    let earlier = -1;
    time_s.forEach((timeS, i) => {
      if (!used[i] && thinned) return;
      const joined = used[i] && used[earlier] && timeS - time_s[earlier] < longestS;
      const [from, to] = [earlier, i].map((at) => [x(time_s[at]), y(rr_ms[at] ?? NaN)]);
      if (joined)
        surface.stroke({ colour: "first", width: thinned ? 1 : 1.4 }, (path) => {
          path.moveTo(from[0], from[1]);
          path.lineTo(to[0], to[1]);
        });
      earlier = i;
    });
    const roomy = time_s.length < surface.width / 6;
    time_s.forEach((timeS, i) => {
      const [across, down] = [x(timeS), y(rr_ms[i] ?? NaN)];
      if (!used[i]) surface.dot({ colour: "second" }, across, down, roomy ? 4 : 2);
      else if (roomy) surface.dot({ colour: "first" }, across, down, 2.5);
      if (changed[i]) surface.stroke({ colour: "text" }, (p) => p.arc(across, down, 6, 0, 7));
    });
  });
  if (!session.facts?.leads.length) drawLabels(surface, session, x);
}

/**
 * @param {Surface} surface
 * @param {Session} session
 * @param {string} name
 */
export function drawTrend(surface, session, name) {
  const [x, series] = [timeScale(surface, session.span), session.series?.trends[name]];
  const range = series && rangeOf([...series.low, ...(series.high ?? [])]);
  const y = range && valueAxis(surface, padded(range, 0.05 * Math.abs(range[1]) || 0.01));
  inside(surface, () => {
    drawMarks(surface, session, x);
    if (series && y) drawSeries(surface, "first", series, { x, y });
  });
  if (series && !range) surface.explain("Withheld here");
}

/**
 * @param {Surface} surface
 * @param {Session} session
 */
export function drawEcg(surface, session) {
  const [x, ecg] = [timeScale(surface, session.span), session.series?.ecg];
  const range = ecg && rangeOf([...ecg.low, ...(ecg.high ?? [])], ecg.high ? 0.003 : 0);
  if (!ecg || !range) return surface.explain(ecg ? "No signal here" : "");
  const calibrated = session.facts?.unit === "mV";
  const [low, high] = padded(range, calibrated ? 1 : 1e-6);
  const shown = /** @type {Span} */ ([low, high + (high - low) / 10]);
  const y = valueAxis(surface, shown);
  inside(surface, () => {
    if (x(SQUARE_S) - x(0) >= 6) {
      const pen = { colour: "paper-bold" };
      for (const timeS of multiples(session.span, SQUARE_S))
        surface.line(pen, x(timeS), 0, x(timeS), surface.height);
      for (const mv of calibrated && high - low < 20 ? multiples(shown, SQUARE_MV) : [])
        surface.line(pen, 0, y(mv), surface.width, y(mv));
    }
    drawMarks(surface, session, x);
    drawSeries(surface, "ecg", ecg, { x, y });
  });
  drawLabels(surface, session, x);
}

/**
 * @param {Surface} surface
 * @param {Session} session
 * @param {Scale} x
 */
function drawLabels(surface, { series, span, cursor }, x) {
  const beats = series?.beats;
  if (!beats || beats.thinned) return;
  const roomPx = surface.width / beats.time_s.length;
  beats.time_s.forEach((timeS, i) => {
    const label = beats.label[i];
    if (timeS < span[0] || timeS > span[1]) return;
    if (roomPx < (label === "N" ? LABELS_FROM_PX : 2)) return;
    const chosen = cursor?.isBeat && Math.abs(cursor.timeS - timeS) < 0.02;
    if (chosen) surface.box({ colour: "text" }, x(timeS) - 9, 2, 18, 19);
    const colour = chosen ? "panel" : label === "N" ? "muted" : "second";
    surface.text(label, x(timeS), 12, { colour, align: "center", bold: true, size: 13 });
    if (beats.changed[i]) surface.box({ colour: "text" }, x(timeS) - 6, 22, 12, 2);
    const intervalMs = beats.rr_ms[i];
    if (intervalMs === null || roomPx < 52 || timeS - intervalMs / 2000 < span[0]) return;
    surface.text(intervalMs.toFixed(0), x(timeS - intervalMs / 2000), 12, {
      colour: beats.used[i] ? "muted" : "second",
      align: "center",
      size: 11,
      within: x(intervalMs / 1000) - x(0) - 16,
    });
  });
}

/**
 * @param {Surface} surface
 * @param {Session} session
 */
export function drawAxis(surface, { span, facts }) {
  const x = timeScale(surface, span);
  for (const timeS of timeTicks(span, 0.75 * (surface.width - LEFT_PX))) {
    const across = x(timeS);
    const align = across > surface.width - 40 ? "right" : "center";
    surface.line({ colour: "muted" }, across, 0, across, 4);
    surface.text(offset(timeS), across, 13, { align, colour: "text" });
    surface.text(dayTime(facts, timeS), across, 27, { align, size: 11 });
  }
}
