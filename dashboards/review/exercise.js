/** The exercise test in the review: its thresholds can be dragged, or moved by keys. */

import { button, el, setAttribute, setShown, setText } from "../common/dom.js";
import { elapsed } from "../common/format.js";
import { gasResults, sentences, thresholdReadouts } from "../views/gas.js";
import { ask, latestOnly } from "./api.js";
import { undoButtons } from "./toolbar.js";
/** @import { Gas, GasPanel, Thresholds } from "../feed/protocol.js" */
/** @import { Session } from "./session.js" */

/** @typedef {"vt1" | "vt2"} Name */

const NAMES = /** @type {const} */ (["vt1", "vt2"]);
const GRIP_PX = 12;
const SETTLED_MS = 500;

/**
 * @param {Session} session
 * @param {() => boolean} canEdit
 */
export function exerciseTest(session, canEdit) {
  /** @type {{thresholds: Thresholds | null, gas: Gas | null, panels: GasPanel[]} | null} */
  let test = null;
  /** @type {Map<Name, number>} Where the reader has put each, until the results have it too. */
  const moved = new Map();
  /** Changes that are being made or saved. */
  let busy = 0;
  let revision = "";
  const [figures, gas, note] = [thresholdReadouts(), gasResults(), el("p.muted")];
  const timeOf = (/** @type {Name} */ name) =>
    moved.get(name) ?? test?.thresholds?.[name]?.time_s ?? null;

  const fetchTest = latestOnly(async () => {
    const isSettled = !busy && session.facts?.progress === null;
    test = (await session.attempt(() => ask("test", session.place))) ?? test;
    if (isSettled && !busy) moved.clear();
    if (!test) return;
    setText(note, sentences(figures.show(test.thresholds)));
    gas.show(test);
  });

  /** @param {Record<string, unknown>} change Ends what `busy++` began. */
  async function save(change) {
    await session.change(() => change);
    busy--;
    revision = "";
  }
  const place = (/** @type {Name} */ name) =>
    save({ op: "edit", edit: { op: "threshold", name, time_s: timeOf(name) } });

  /** @param {Name} name Its slider starts on its own side of the other threshold. */
  const unplacedS = (name) =>
    name === "vt1"
      ? 0.6 * (timeOf("vt2") ?? session.durationS)
      : ((timeOf("vt1") ?? session.durationS / 2) + session.durationS) / 2;

  const sliders = NAMES.map((name) => {
    const title = name.toUpperCase();
    const slider = el("input", { type: "range", "aria-label": `Time of ${title}`, min: "0" });
    const time = el("output");
    const reset = button(`Find ${title} anew`, () => {
      busy++;
      void save({ op: "forget", name });
    });
    let timer = 0;
    slider.addEventListener("input", () => {
      moved.set(name, slider.valueAsNumber);
      // Held keys make one edit.
      if (timer) clearTimeout(timer);
      else busy++;
      timer = window.setTimeout(() => ((timer = 0), void place(name)), SETTLED_MS);
    });
    return {
      root: el("div.group", el("label", title, slider, time), reset),
      update() {
        const timeS = timeOf(name);
        setAttribute(slider, "max", String(Math.floor(session.durationS)));
        if (!timer) slider.value = String(timeS ?? unplacedS(name));
        setText(time, timeS === null ? "not placed" : elapsed(Math.round(timeS)));
        setAttribute(slider, "aria-valuetext", time.textContent ?? "");
        setShown(reset, test?.thresholds?.[name]?.placed_by === "user");
      },
    };
  });

  /** @param {GasPanel} panel */
  function marksOf({ marks, times }) {
    const still = marks.filter(({ name }) => !moved.has(name));
    if (!times) return still;
    const along = (/** @type {number} */ timeS) => interpolate(timeS, times.time_s, times.x);
    return [...still, ...[...moved].map(([name, s]) => ({ name, x: along(s), interval: null }))];
  }

  for (const plot of gas.plots) {
    const { canvas } = plot.surface;
    /** @type {Name | null} */
    let held = null;
    let hasMoved = false;
    /** @param {PointerEvent} event */
    const gripped = ({ offsetX }) => {
      const { panel, x } = plot;
      if (!canEdit() || !panel?.times || !x) return null;
      const near = marksOf(panel).map((mark) => ({ ...mark, px: Math.abs(x(mark.x) - offsetX) }));
      return near.filter(({ px }) => px <= GRIP_PX).sort((a, b) => a.px - b.px)[0]?.name ?? null;
    };
    canvas.addEventListener("pointerdown", (event) => {
      [held, hasMoved] = [event.button ? null : gripped(event), false];
      if (held) canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      const { panel, x } = plot;
      canvas.style.cursor = (held ?? gripped(event)) ? "ew-resize" : "";
      if (!held || !panel?.times || !x) return;
      if (!hasMoved) busy++;
      hasMoved = true;
      const { x: places, time_s } = panel.times;
      moved.set(held, Math.round(interpolate(event.offsetX, places.map(x), time_s)));
    });
    canvas.addEventListener("lostpointercapture", () => {
      if (held && hasMoved) void place(held);
      held = null;
    });
  }

  const hint = el("span.muted", "Drag a threshold in a panel, or move its slider with the arrows.");
  const undoing = undoButtons(session);
  const undoGroup = el("div.group", ...undoing.map(({ root }) => root));
  const tools = el("div.toolbar", ...sliders.map(({ root }) => root), undoGroup, hint);
  const body = el("div.exercise", el("div.results", ...figures.roots), note, gas.root);
  const root = el("section.panel.test", el("header", el("h2", "Exercise test")), tools, body);
  return {
    root,
    update() {
      const { facts } = session;
      setShown(root, facts?.is_test && test);
      setShown(tools, canEdit());
      setShown(hint, test?.gas);
      if (facts?.is_test && revision !== (revision = facts.revision)) void fetchTest();
      // With beats, the timeline's toolbar has them.
      setShown(undoGroup, !facts?.has_beats);
      for (const part of [...sliders, ...undoing]) part.update();
    },
    frame: () => gas.draw(marksOf),
  };
}

/**
 * @param {number} at
 * @param {number[]} from It never falls.
 * @param {number[]} to
 */
function interpolate(at, from, to) {
  const next = from.findIndex((value) => value >= at);
  if (next <= 0) return to[next ? to.length - 1 : 0];
  const share = (at - from[next - 1]) / (from[next] - from[next - 1]);
  return to[next - 1] + share * (to[next] - to[next - 1]);
}
