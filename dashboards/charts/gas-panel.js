/** One of Wasserman's panels, as the program has laid it out. */

import { extent } from "../common/numbers.js";
import { padded, plotFrame, scale, ticks } from "./axes.js";
/** @import { Scale, Span } from "./axes.js" */
/** @import { Surface } from "./surface.js" */
/** @import { GasPanel, GasSeries } from "../feed/protocol.js" */

const SERIES_COLOURS = ["first", "text"];
const MARK_COLOURS = { vt1: "ecg", vt2: "second" };
const RIGHT_AXIS_PX = 40;

/**
 * @param {Surface} surface
 * @param {GasPanel} panel
 * @param {GasPanel["marks"]} marks
 * @returns {Scale | null} From the x axis to pixels, if there is one.
 */
export function drawGasPanel(surface, panel, marks) {
  const [left, right] = ["left", "right"].map((side) =>
    panel.series.filter((series) => series.side === side),
  );
  const across = spanOf([panel.x]);
  const [leftSpan, rightSpan] = [left, right].map((own) => spanOf(own.map(({ y }) => y)));
  if (!across || !leftSpan) {
    surface.explain(panel.series.length ? "No reading yet" : "Not measured");
    return null;
  }
  const axes = { x: across, y: leftSpan, xTitle: panel.x_title, yTitle: "" };
  const { x, y } = plotFrame(surface, { ...axes, rightPx: rightSpan ? RIGHT_AXIS_PX : undefined });
  const [top, bottom] = [y(leftSpan[1]), y(leftSpan[0])];
  const yRight = scale(rightSpan ?? leftSpan, [bottom, top]);
  for (const [value, label] of rightSpan ? ticks(rightSpan, (bottom - top) / 36) : [])
    surface.text(label, x(across[1]) + 6, yRight(value));

  surface.clipped([x(across[0]), top, x(across[1]) - x(across[0]), bottom - top], () => {
    for (const { name, x: at, interval } of marks) {
      const colour = MARK_COLOURS[name];
      const [from, to] = (interval ?? [at, at]).map(x);
      surface.box({ colour, alpha: 0.13 }, from, top, to - from, bottom - top);
      surface.line({ colour, width: 2 }, x(at), top, x(at), bottom);
      const align = name === "vt1" ? "right" : "left";
      surface.text(` ${name.toUpperCase()} `, x(at), bottom - 9, { colour, align, bold: true });
    }
    panel.series.forEach((series, place) => {
      const yOf = (/** @type {number} */ i) =>
        (series.side === "right" ? yRight : y)(series.y[i] ?? NaN);
      const xOf = (/** @type {number} */ i) => x(panel.x[i] ?? NaN);
      const colour = colourOf(series, place);
      if (series.is_load) surface.curve({ colour }, panel.x.length, xOf, yOf);
      else panel.x.forEach((_, i) => surface.dot({ colour, alpha: 0.85 }, xOf(i), yOf(i), 2));
    });
    const { fit } = panel;
    const [xOf, yOf] = [x, y].map((along, k) => (/** @type {number} */ i) => along(fit[i][k]));
    surface.curve({ colour: "text", width: 1.25 }, fit.length, xOf, yOf);
  });

  let fromPx = 6;
  panel.series.forEach((series, place) => {
    const text = [series.label, series.unit].filter(Boolean).join(", ");
    const [colour, isRight] = [colourOf(series, place), series.side === "right"];
    const align = isRight ? "right" : "left";
    surface.text(text, isRight ? surface.width - 4 : fromPx, 9, { colour, align });
    fromPx += surface.context.measureText(text).width + 12;
  });
  return x;
}

/**
 * @param {GasSeries} series
 * @param {number} place
 */
function colourOf({ is_load }, place) {
  return is_load ? "muted" : SERIES_COLOURS[place];
}

/**
 * @param {(number | null)[][]} series
 * @returns {Span | null}
 */
function spanOf(series) {
  const span = extent(series.flat().filter((value) => value !== null));
  return span && padded(span, 0.1 * Math.abs(span[1]) || 1);
}
