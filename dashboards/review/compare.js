/** The coach's table: recordings by phase, with a plot by phase and one by date. */

import { Surface } from "../charts/surface.js";
import { el, setShown, setText, table } from "../common/dom.js";
import { NO_VALUE, capitalised, dotted, number } from "../common/format.js";
import { mean } from "../common/numbers.js";
import { ask, download, latestOnly, link } from "./api.js";
import { drawCourse, drawPhases } from "./compare-plots.js";
import { noticeLine, picker, settingsPickers, slowButton } from "./controls.js";
import { dateText } from "./library.js";
import { spanText } from "./time.js";
/** @import { Entry, Named, Stretch } from "./protocol.js" */

/**
 * @typedef {{entry: Entry, stretch: Stretch, phase: string, coverage: number, clock: string,
 *   values: Record<string, number | null>, withheld: Record<string, string>}} Row
 * @typedef {{indices: Named[], rows: Row[], problems: string[], waiting: number}} Comparison
 */

const POLL_MS = 1000;

/**
 * @param {string} ids
 * @param {() => string[]} profiles
 */
export function compareView(ids, profiles) {
  /** @type {Comparison | null} */
  let comparison = null;
  let [chosen, phase, askedAtMs, answers] = ["rr_rmssd_ms", "", -Infinity, 0];
  const [notice, holder, status] = [noticeLine(), el("div.scrolls"), el("span.muted")];
  const surface = new Surface("The chosen index in each recording, by date");
  const index = picker("Index", (name) => (chosen = name));
  const byPhase = new Surface("The chosen index for each person, by phase");
  const phases = picker("Phase", (name) => (phase = name));
  const problems = el("ul.muted");
  const complain = (/** @type {Error} */ error) => notice.show(capitalised(error.message));

  const refresh = latestOnly(async () => {
    askedAtMs = Infinity;
    comparison = await ask("compare", { ids }).catch(complain);
    if (!comparison) return;
    askedAtMs = performance.now();
    answers++;
    holder.replaceChildren(comparisonTable(comparison));
    const options = comparison.indices.map(({ name, label }) => [name, label]);
    index.show(options, chosen);
    const names = phasesOf(comparison.rows);
    if (!names.includes(phase)) phase = names[0] ?? "";
    phases.show(
      names.map((name) => [name, name || "Chosen stretch"]),
      phase,
    );
    problems.replaceChildren(...comparison.problems.map((text) => el("li", text)));
  });
  const settings = settingsPickers(() => void refresh());
  const save = slowButton("Table as CSV", () =>
    download("compare.csv", { ids }, "comparison.csv").catch(complain),
  );
  const sheet = slowButton("Spreadsheet", () =>
    download("compare.xlsx", { ids }, "comparison.xlsx").catch(complain),
  );
  const back = el("a.button", { href: link() }, "← Library");
  const plots = [
    el("section.panel.course", el("header", el("h2", "By phase"), index.root), byPhase.root),
    el("section.panel.course", el("header", el("h2", "By date"), phases.root), surface.root),
  ];
  const note =
    "Rows are compared by the name of their phase. Coverage is the share of the time that gave usable beats. Point at a missing value for its reason.";
  return {
    root: el(
      "div.compare",
      el("header", back, el("h1", "Comparison"), status, settings.root, save, sheet),
      notice.root,
      el("section.panel", holder, el("small", note), problems),
      ...plots,
    ),
    update() {
      const waiting = comparison?.waiting ?? 1;
      if (waiting && performance.now() - askedAtMs > POLL_MS) void refresh();
      settings.show(profiles());
      setText(status, comparison?.waiting ? `Analysing: ${waiting} to go` : "");
      for (const each of [save, sheet]) setShown(each, !waiting);
    },
    frame() {
      if (!comparison) return;
      const { rows } = comparison;
      if (byPhase.begin(answers, chosen)) drawPhases(byPhase, rows, chosen);
      if (surface.begin(answers, chosen, phase))
        drawCourse(
          surface,
          rows.filter((row) => row.phase === phase),
          chosen,
        );
    },
  };
}

/** @param {Row[]} rows */
function phasesOf(rows) {
  return [...new Set(rows.map(({ phase }) => phase))];
}

/** @param {Comparison} comparison */
function comparisonTable({ indices, rows }) {
  /** @param {number[]} values */
  const sd = (values) => {
    const [middle, count] = [mean(values), values.length];
    return Math.sqrt((mean(values.map((value) => (value - middle) ** 2)) * count) / (count - 1));
  };
  /** @param {(string | HTMLElement)[]} cells */
  const cellsOf = (cells) => cells.map((cell) => el("td", cell));
  const body = phasesOf(rows).flatMap((phase) => {
    const own = rows.filter((row) => row.phase === phase);
    const lines = own.map(({ entry, stretch, coverage, clock, values, withheld }) => {
      const about = [
        entry.person,
        el("a", { href: link({ id: entry.id }), title: entry.file }, entry.name),
        dateText(entry),
        phase,
        dotted(spanText(stretch), clock && `from ${clock.slice(-8)}`),
        `${number(100 * coverage, 0)}%`,
      ];
      const figures = indices.map(({ name }) =>
        el("span", { title: withheld[name] ?? "" }, number(values[name])),
      );
      return el("tr", ...cellsOf([...about, ...figures]));
    });
    const columns = indices.map(({ name }) => own.flatMap(({ values }) => values[name] ?? []));
    const totals = Object.entries(own.length > 1 ? { Mean: mean, SD: sd } : {}).map(
      ([title, measure]) => {
        const texts = columns.map((each) => (each.length > 1 ? number(measure(each)) : NO_VALUE));
        return el("tr.total", ...cellsOf([title, "", "", phase, "", "", ...texts]));
      },
    );
    return [...lines, ...totals];
  });
  const headings = indices.map(({ label, unit }) => (unit ? `${label}, ${unit}` : label));
  return table(
    ["Person", "Recording", "Date", "Phase", "Span", "Coverage", ...headings],
    el("tbody", ...body),
  );
}
