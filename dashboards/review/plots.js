/** A stretch's spectrum, Poincaré plot and DFA. Stretches side by side share their scales. */

import { padded, plotFrame } from "../charts/axes.js";
import { extent, mean } from "../common/numbers.js";
/** @import { Surface } from "../charts/surface.js" */
/** @import { Measured } from "./protocol.js" */

/** @typedef {(surface: Surface, measured: Measured, all: Measured[], isPulse?: boolean) => void} Plot */

const TOO_FEW = "Too few usable beats";
const BANDS = [
  ["VLF", "muted"],
  ["LF", "second"],
  ["HF", "first"],
];

/** @type {Plot} */
export function drawSpectrum(surface, { spectrum }, all, isPulse) {
  if (!spectrum) return surface.explain(TOO_FEW);
  const { hz, density, bands_hz } = spectrum;
  // The slowest swings would flatten the rest, so the scale is that of LF and HF.
  const shown = all.flatMap(
    ({ spectrum: each }) => each?.density.filter((_, i) => each.hz[i] > bands_hz[1]) ?? [],
  );
  const top = (1.15 * (extent(shown)?.[1] || 1)) / 1000;
  const { x, y } = plotFrame(surface, {
    x: [0, hz[hz.length - 1]],
    y: [0, top],
    xTitle: "Frequency, Hz",
    yTitle: `${isPulse ? "Pulse intervals' spectrum" : "Spectrum"}, 1000 ms²/Hz`,
  });
  BANDS.forEach(([name, colour], band) => {
    const [left, right] = [x(bands_hz[band]), x(bands_hz[band + 1])];
    surface.clipped([left, y(top), right - left, y(0) - y(top)], () =>
      surface.fill({ colour, alpha: 0.75 }, (path) => {
        path.moveTo(x(0), y(0));
        hz.forEach((each, i) => path.lineTo(x(each), y(density[i] / 1000)));
        path.lineTo(x(hz[hz.length - 1]), y(0));
      }),
    );
    if (band) surface.text(name, right - 3, y(top) + 8, { colour, align: "right", bold: true });
  });
}

/** @type {Plot} */
export function drawPoincare(surface, { poincare, values }, all, isPulse) {
  if (!poincare) return surface.explain(TOO_FEW);
  const range = padded(extent(all.flatMap((each) => each.poincare?.later ?? [])) ?? [0, 1], 100);
  const { x, y } = plotFrame(surface, {
    x: range,
    y: range,
    xTitle: isPulse ? "Pulse interval, ms" : "RR, ms",
    yTitle: `Poincaré plot: next ${isPulse ? "interval" : "RR"}, ms`,
    square: true,
  });
  const { earlier, later, centre } = poincare;
  earlier.forEach((ms, i) => surface.dot({ colour: "first", alpha: 0.5 }, x(ms), y(later[i]), 1.6));
  const [across, along] = ["rr_sd1_ms", "rr_sd2_ms"].map(
    (name) => x(values.find((each) => each.name === name)?.value ?? 0) - x(0),
  );
  surface.stroke({ colour: "second", width: 2 }, (path) =>
    path.ellipse(x(centre), y(centre), along, across, -Math.PI / 4, 0, 7),
  );
}

/** @type {Plot} */
export function drawDfa(surface, { dfa }, all) {
  if (!dfa) return surface.explain(TOO_FEW);
  const [boxes, sizes] = [dfa.boxes, dfa.fluctuation].map((values) => values.map(Math.log10));
  const range = extent(all.flatMap((each) => each.dfa?.fluctuation.map(Math.log10) ?? []));
  const { x, y } = plotFrame(surface, {
    x: [0.5, 1.9],
    y: padded(range ?? [0, 1], 0.5),
    xTitle: "log box size, beats",
    yTitle: "DFA: log fluctuation, ms",
  });
  const split = dfa.boxes.indexOf(dfa.split) + 1;
  const parts = [
    { colour: "first", name: "α1", xs: boxes.slice(0, split), ys: sizes.slice(0, split) },
    { colour: "second", name: "α2", xs: boxes.slice(split), ys: sizes.slice(split) },
  ];
  for (const { colour, name, xs, ys } of parts.filter(({ xs }) => xs.length > 1)) {
    xs.forEach((box, i) => surface.dot({ colour, alpha: 0.7 }, x(box), y(ys[i]), 2));
    const [midX, midY] = [mean(xs), mean(ys)];
    const slope =
      mean(xs.map((box, i) => (box - midX) * (ys[i] - midY))) /
      mean(xs.map((box) => (box - midX) ** 2));
    const ends = [xs[0], xs[xs.length - 1]];
    const yOf = (/** @type {number} */ i) => y(midY + slope * (ends[i] - midX));
    surface.curve({ colour, width: 1.5 }, 2, (i) => x(ends[i]), yOf);
    surface.text(name, x(midX) + 6, y(midY) + 14, { colour, bold: true });
  }
}
