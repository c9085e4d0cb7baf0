/** The horizontal visibility graph of the latest intervals, and its degrees. */

import { extent } from "../common/numbers.js";
import { plotFrame } from "./axes.js";
/** @import { Surface } from "./surface.js" */
/** @import { Visibility } from "../feed/protocol.js" */

/**
 * @param {Surface} surface
 * @param {Visibility} graph
 */
export function drawVisibilityGraph(surface, { rr_ms, edges }) {
  const shown = rr_ms.slice(-Math.floor(surface.width / 20));
  const [low, high] = extent(shown) ?? [0, 0];
  const room = Math.max(high - low, 10);
  const floor = low - 0.2 * room;
  const { x, y } = plotFrame(surface, {
    x: [0.3 - shown.length, 0.7],
    y: [floor, high + 0.05 * room],
    xTitle: "Beats before the newest",
    yTitle: "RR (ms)",
  });
  const xs = shown.map((_, i) => x(i + 1 - shown.length));
  shown.forEach((value, i) => {
    surface.box({ colour: "muted" }, Math.round(xs[i]) - 2, y(value), 4, y(floor) - y(value));
  });
  const hidden = rr_ms.length - shown.length;
  for (const edge of edges) {
    const [earlier, later] = edge.map((place) => place - hidden);
    if (earlier < 0) continue;
    const level = Math.floor(y(Math.min(shown[earlier], shown[later]))) + 0.5;
    const tip = xs[later] - 2;
    surface.line({ colour: "first" }, xs[earlier] + 2, level, tip - 2, level);
    surface.fill({ colour: "first" }, (path) => {
      path.moveTo(tip, level);
      path.lineTo(tip - 6, level - 3);
      path.lineTo(tip - 6, level + 3);
    });
  }
}

/**
 * @param {Surface} surface
 * @param {Visibility} graph
 */
export function drawDegrees(surface, { rr_ms, in_pct: incoming, out_pct: outgoing }) {
  const highest = incoming.length - 1;
  const { x, y } = plotFrame(surface, {
    x: [0.4, highest + 0.6],
    y: [0, 1.08 * Math.max(50, ...incoming, ...outgoing)],
    xTitle: `Links per beat (${highest}: or more)`,
    yTitle: `% of ${rr_ms.length} beats`,
  });
  const barPx = 0.36 * (x(1) - x(0));
  for (let degree = 1; degree <= highest; degree++) {
    const [inTop, outTop] = [y(incoming[degree]), y(outgoing[degree])];
    surface.box({ colour: "first" }, x(degree) - barPx - 0.5, inTop, barPx, y(0) - inTop);
    surface.box({ colour: "second" }, x(degree) + 0.5, outTop, barPx, y(0) - outTop);
  }
}
