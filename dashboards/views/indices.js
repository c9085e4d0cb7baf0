/** Every index that is switched on: its value, what it means, and why it is withheld. */

import { el, table } from "../common/dom.js";
import { capitalised, dotted } from "../common/format.js";
import { conditionOf, readingOf } from "../feed/readings.js";
import { readout } from "./parts.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Index } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

/**
 * @param {Subject} subject
 * @returns {[string, Index[]][]}
 */
export function byFamily({ catalogue }) {
  const indices = [...catalogue.values()];
  const families = [...new Set(indices.map((index) => index.family))];
  return families.map((family) => [
    capitalised(family),
    indices.filter((index) => index.family === family),
  ]);
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function indexTable(monitor, subject) {
  const body = el("tbody");
  const figures = byFamily(subject).flatMap(([family, indices]) => {
    body.append(el("tr.family", el("th", { colspan: "3", scope: "rowgroup" }, family)));
    return indices.map((index) => {
      const figure = readout(index.name, "", index.unit);
      const small = el(
        "small",
        dotted(index.name, windowText(subject, index), index.experimental && "experimental"),
      );
      const name = el("th", { scope: "row" }, index.label, small);
      body.append(
        el(
          "tr",
          name,
          el("td", figure.root),
          el("td.muted", { title: index.explanation.join(" ") }, index.meaning),
        ),
      );
      return { index, figure };
    });
  });
  return {
    root: el("div.index-table", table(["Index", "Now", "What it means"], body)),
    update() {
      const condition = conditionOf(monitor, subject);
      for (const { index, figure } of figures) figure.show(readingOf(subject, condition, index));
    },
  };
}

/**
 * The catalogue names the setting that sizes the beat-count windows; people want its value.
 * @param {Subject} subject
 * @param {Index} index
 */
function windowText({ facts }, index) {
  if (!facts) return index.window;
  return index.window.replace("window.beats", `${facts.window_beats} beats`);
}
