/** A tile for each headline index, and one for DFA α1 with its latest crossings. */

import { Surface } from "../charts/surface.js";
import { drawSparkline } from "../charts/trend.js";
import { button, el, setText } from "../common/dom.js";
import { dotted, number, plainUnit } from "../common/format.js";
import { ALPHA, ALPHA_LEVELS, headlineIndices, readingOf } from "../feed/readings.js";
import { showDialog } from "./forms.js";
import { readout } from "./parts.js";
/** @import { Index } from "../feed/protocol.js" */
/** @import { Condition, Reading } from "../feed/readings.js" */
/** @import { Subject } from "../feed/subject.js" */

/** @param {Subject} subject */
export function tiles(subject) {
  const alpha = subject.profile === "exercise" && subject.catalogue.get(ALPHA);
  const ectopy =
    ["bedside", "icu", "holter"].includes(subject.profile) &&
    subject.catalogue.get("ectopy_per_min");
  const first = alpha || ectopy;
  const all = [...(first ? [first] : []), ...headlineIndices(subject)].map((index) =>
    tile(subject, index),
  );
  return {
    root: el("section.tiles", { "aria-label": "Headline indices" }, ...all.map(({ root }) => root)),
    /** @param {Condition} condition */
    show: (condition) => all.forEach((each) => each.show(condition)),
  };
}

/**
 * @param {Subject} subject
 * @param {Index} index
 */
function tile(subject, index) {
  const figure = readout(index.name, index.label, plainUnit(index));
  const sparkline = new Surface(`${index.label}, last five minutes`);
  const levels =
    index.name === ALPHA ? ALPHA_LEVELS.map((level) => ({ level, line: el("span") })) : [];
  const footer = levels.length
    ? el(
        "div.crossings",
        ...levels.map(({ level, line }) => el("div", el("small", `Fell below ${level}`), line)),
      )
    : "";
  const help = button("?", () => {}, { "aria-label": `What is ${index.label}?` });
  const root = el("div.panel.tile", figure.root, sparkline.root, footer, help);
  root.addEventListener("click", () => explain(index));
  return {
    root,
    /** @param {Condition} condition */
    show(condition) {
      const reading = readingOf(subject, condition, index);
      figure.show({
        ...reading,
        remark: dotted(
          reading.state === "live" && context(subject, index, reading),
          reading.remark,
        ),
      });
      drawSparkline(sparkline, subject.trends, index);
      for (const { level, line } of levels) setText(line, crossingText(subject, level));
    },
  };
}

/** @param {Index} index */
function explain({ label, explanation }) {
  const close = el(
    "footer",
    button("Close", () => dialog?.close()),
  );
  const paragraphs = explanation.map((text) => el("p", text));
  const dialog = showDialog(label, [el("form", el("h2", label), ...paragraphs, close)]);
}

/**
 * What a value is to be read against.
 * @param {Subject} subject
 * @param {Index} index
 * @param {Reading} reading
 */
function context({ indices }, index, { value }) {
  if (value === null) return "";
  if (index.name !== ALPHA) {
    const name = index.name.replace(/_excess$/, "");
    const [raw, p, top] = ["", "_p", "_chance"].map((ending) => indices?.values[name + ending]);
    if (p == null) return "";
    const scale = name === index.name ? `up to ${number(top)}` : `raw ${number(raw)}`;
    return `${p < 0.05 ? "Beyond" : "Within"} chance (${scale}), ${p < 0.005 ? "p\u00a0<\u00a00.01" : `p\u00a0${number(p, 2)}`}`;
  }
  const [upper, lower] = ALPHA_LEVELS;
  if (value >= upper) return `Above ${upper}`;
  return value >= lower ? `Between ${upper} and ${lower}` : `Below ${lower}`;
}

/**
 * @param {Subject} subject
 * @param {number} level
 */
function crossingText(subject, level) {
  const latest = subject.replies.alpha_crossings?.falls[level].at(-1);
  return latest
    ? `${subject.when(latest.time_s)} · ${number(latest.hr_bpm, 0)} bpm`
    : "Not seen yet";
}
