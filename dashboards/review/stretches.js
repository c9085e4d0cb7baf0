/** The chosen stretches side by side: their indices and plots, and their reports. */

import { Surface } from "../charts/surface.js";
import { button, el, setAttribute, setShown, setText } from "../common/dom.js";
import { NO_VALUE, dotted, number } from "../common/format.js";
import { field, showForm } from "../views/forms.js";
import { ask, download, latestOnly } from "./api.js";
import { picker, slowButton } from "./controls.js";
import { drawDfa, drawPoincare, drawSpectrum } from "./plots.js";
import { dayTime, offset, parseOffset, spanText } from "./time.js";
/** @import { Measured, Stretch } from "./protocol.js" */
/** @import { Session } from "./session.js" */

const CARD_PX = 290;
const WHOLE_SHOWN_UP_TO_S = 2 * 3600;
const STEPS_S = [60, 120, 300, 600, 1800, 3600];
const PLOTS = { Spectrum: drawSpectrum, "Poincaré plot": drawPoincare, DFA: drawDfa };

/**
 * @param {Session} session
 * @param {Stretch} stretch
 * @param {(() => void) | null} drop
 */
function card(session, stretch, drop) {
  const query = { ...session.place, start: String(stretch.start_s), end: String(stretch.end_s) };
  const surfaces = Object.keys(PLOTS).map((name) => new Surface(name));
  const [counts, values] = [el("small", "Measuring…"), el("dl.values")];
  const title = button(stretch.label || spanText(stretch), () => {
    session.jump([stretch.start_s, stretch.end_s]);
    scrollTo(0, 0);
  });
  const savedAs = `${session.facts?.name}-${Math.round(stretch.start_s)}s.pdf`;
  const header = el("header", el("h3", title));
  if (!session.facts?.is_live)
    header.append(
      slowButton("PDF", () => session.attempt(() => download("report.pdf", query, savedAs))),
    );
  if (drop && !session.facts?.is_live)
    header.append(button("Edit", () => reshape(session, stretch)));
  if (drop) header.append(button("×", drop, { "aria-label": "Drop this stretch" }));
  const plots = el("div.plots", ...surfaces.map(({ root }) => root));
  const self = {
    root: el("article.stretch", header, counts, el("div.findings", values, plots)),
    /** @type {Measured | null} */
    measured: null,
    revision: "",
    measure: latestOnly(async () => {
      const revision = session.facts?.revision ?? "";
      /** @type {Measured | null} */
      const measured = await session.attempt(() => ask("stretch", query));
      if (!measured) return setText(counts, "Not measured");
      self.measured = measured;
      const { beats, used, corrected } = measured;
      const span = stretch.label && spanText(stretch);
      setText(
        counts,
        dotted(
          span,
          dayTime(session.facts, stretch.start_s),
          `${used} of ${beats} beats used`,
          corrected > 0 && `${corrected} mended`,
        ),
      );
      values.replaceChildren(...measured.values.map(valueRow));
      setAttribute(self.root, "data-revision", revision);
    }),
    /** @param {Measured[]} all */
    draw(all) {
      const { measured } = self;
      if (!measured) return;
      const shared = [...(self.root.parentElement?.children ?? [])].map((each) =>
        each.getAttribute("data-revision"),
      );
      Object.values(PLOTS).forEach((plot, i) => {
        if (surfaces[i].begin(shared)) plot(surfaces[i], measured, all, session.facts?.is_pulse);
      });
    },
  };
  return self;
}

/**
 * @param {Session} session
 * @param {Stretch} stretch
 */
function reshape(session, stretch) {
  const label = el("input", { maxlength: "100", value: stretch.label });
  const ends = [stretch.start_s, stretch.end_s].map((timeS) => ({
    timeS,
    input: el("input", { required: "", value: offset(timeS, 1) }),
  }));
  const content = [
    field("Name", label),
    field("Start", ends[0].input),
    field("End", ends[1].input),
  ];
  showForm("Edit the stretch", content, "Save", async () => {
    const [start_s, end_s] = ends.map(({ timeS, input }) =>
      input.value === input.defaultValue ? timeS : parseOffset(input.value),
    );
    if (Number.isNaN(start_s + end_s)) return "Give the times as 4:30 or 4m 30s.";
    if (end_s <= start_s) return "It must end after it starts.";
    if (end_s > (session.facts?.duration_s ?? 0) + 1) return "It must end within the recording.";
    const to = { start_s, end_s, label: label.value.trim() };
    await session.change(() => ({ op: "reshape", stretch, to }));
    return "";
  });
}

/** @param {Measured["values"][0]} index */
function valueRow({ name, label, unit, value, reason }) {
  const decimals = unit === "ms" || unit === "bpm" ? 1 : undefined;
  const figure = el("dd", value === null ? NO_VALUE : number(value, decimals));
  const about = { "data-name": name, "data-value": String(value ?? ""), title: reason };
  return el("div", about, el("dt", unit ? `${label}, ${unit}` : label), figure);
}

/**
 * @param {Session} session
 * @param {() => boolean} canChoose
 */
export function stretchesPanel(session, canChoose) {
  const cards = el("div.stretches");
  const empty = el("p.empty", "Drag across the chart and press Choose stretch.");
  let [first, known, shownKey] = [0, 0, ""];
  /** @type {ReturnType<typeof card>[]} */
  let shown = [];
  const perPage = () => Math.max(1, Math.floor(cards.clientWidth / CARD_PX));

  const byStage = button("By stage", () => {
    const stretches = session.facts?.stages ?? [];
    if (session.facts?.is_live) session.addStretches(stretches, true);
    else void session.divide({ op: "choose", stretches, replace: true });
  });
  const byStep = picker("Stretches at fixed steps", (step) => {
    byStep.root.value = "";
    byStep.root.blur();
    void session.divide({ op: "steps", every_s: Number(step) });
  });
  byStep.show([["", "Every…"], ...STEPS_S.map((s) => [String(s), `Every ${offset(s)}`])], "");
  const clear = button("Clear", () => session.addStretches([], true));
  const table = slowButton("Table as CSV", () =>
    session.attempt(() =>
      download("stretches.csv", session.place, `${session.facts?.name}-stretches.csv`),
    ),
  );
  const [position, earlier, later] = [
    el("span.muted"),
    button("‹", () => (first -= perPage()), { "aria-label": "Earlier stretches" }),
    button("›", () => (first += perPage()), { "aria-label": "Later stretches" }),
  ];
  const paging = el("span.group", earlier, position, later);
  const choosing = el("span.group", byStage, byStep.root, clear);
  const header = el("header", el("h2", "Stretches"), choosing, paging, table);

  return {
    root: el("section.panel.chosen", header, cards, empty),
    update() {
      const { facts, stretches } = session;
      if (!facts?.duration_s) return;
      const [count, room] = [stretches.length, perPage()];
      if (count === known + 1) first = count - room;
      known = count;
      first = Math.max(0, Math.min(first, count - room));
      const whole = { start_s: 0, end_s: facts.duration_s, label: "Whole recording" };
      const showsWhole = !count && !facts.is_live && facts.duration_s <= WHOLE_SHOWN_UP_TO_S;
      const wanted = showsWhole ? [whole] : stretches.slice(first, first + room);
      if (shownKey !== (shownKey = JSON.stringify(wanted))) {
        const droppable = !showsWhole && canChoose();
        shown = wanted.map((each) =>
          card(session, each, droppable ? () => session.dropStretch(each) : null),
        );
        cards.replaceChildren(...shown.map(({ root }) => root));
      }
      for (const each of shown.filter(({ revision }) => revision !== facts.revision)) {
        each.revision = facts.revision;
        void each.measure();
      }
      setText(position, `${first + 1}–${first + wanted.length} of ${count}`);
      setShown(paging, count > room);
      setShown(empty, !wanted.length);
      setShown(choosing, canChoose());
      setShown(byStage, facts.stages.length);
      setShown(byStep.root, !facts.is_live);
      setShown(clear, count);
      setShown(table, !facts.is_live);
    },
    frame() {
      const all = shown.flatMap(({ measured }) => measured ?? []);
      for (const each of shown) each.draw(all);
    },
  };
}
