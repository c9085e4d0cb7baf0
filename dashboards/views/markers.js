/** What is entered as it happens: the stages of a test, lactate, effort and notes. */

import { button, el, keyedList, setShown, setText } from "../common/dom.js";
import { parseNumber } from "../common/format.js";
import { recall, remember } from "../common/preferences.js";
import { doubtAbout, echo, visitTitle } from "./entries.js";
import { fill, numberInput, rowForm, showVisitForm } from "./forms.js";
import { protocolTimer } from "./protocol.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Entry } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

/** @type {Record<string, {field: string, first: number}>} */
const LOADS = { W: { field: "power_w", first: 50 }, "km/h": { field: "speed_kmh", first: 8 } };
const PHASES = { rest: "Rest", warm_up: "Warm-up", recovery: "Recovery" };
const DOUBLE_TAP_MS = 600;
/** In place of a visit's number, while the page asks who wears the strap. */
const WEARER = -1;

/**
 * What is being typed, and for whose visit. It outlives a handover and a lost connection.
 * @type {Map<string, {visit: number | null, texts: Record<string, string>, focus: string}>}
 */
const drafts = new Map();

// A letter has no place in a field for a number, so it is a shortcut there too.
document.addEventListener("keydown", (event) => {
  const target = /** @type {Element} */ (event.target);
  const isTyping = target.closest('input:not([inputmode="decimal"]), textarea, dialog');
  const key = event.key?.toLowerCase();
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !/^[a-z]$/.test(key)) return;
  const input = document.querySelector(`.markers [aria-keyshortcuts="${key}"]`);
  if (!(input instanceof HTMLInputElement)) return;
  event.preventDefault();
  input.focus();
  input.select();
});

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function markerPanel(monitor, subject) {
  const draft = drafts.get(subject.name) ?? { visit: null, texts: {}, focus: "" };
  drafts.set(subject.name, draft);
  const said = echo(monitor, subject);
  const owner = el("select", { "aria-label": "Whose entries" });
  const showOwners = keyedList(owner, (/** @type {number} */ number) => {
    const root = el("option", { value: String(number) });
    const title = () =>
      number === WEARER ? "Whoever wears it now" : visitTitle(subject.visitNumbered(number));
    return { root, update: () => setText(root, title()) };
  });
  owner.addEventListener("change", () => (draft.visit = Number(owner.value)));
  function visitMeant() {
    const { latestVisit, recentVisits, visit } = subject;
    const isRecent = recentVisits.some(({ number }) => number === latestVisit.number);
    if (subject.facts?.away_s) return draft.visit ?? WEARER;
    if (draft.visit === WEARER) return visit.number;
    return draft.visit ?? (isRecent ? latestVisit : visit).number;
  }

  /**
   * The field is emptied at once, for the next keys, and filled again if this is not saved.
   * @param {HTMLInputElement} input
   * @param {string} label
   * @param {(text: string, whose: {visit: number, before_return: boolean}) => Promise<string>} save Gives "" once it is.
   */
  function entryForm(input, label, save) {
    const key = input.ariaLabel ?? "";
    input.addEventListener("input", () => {
      const wasTyping = Object.values(draft.texts).some(Boolean);
      draft.texts[key] = input.value;
      if (input.value) draft.visit = visitMeant();
      else if (wasTyping && !Object.values(draft.texts).some(Boolean)) draft.visit = null;
    });
    input.addEventListener("focus", () => (draft.focus = key));
    input.addEventListener("blur", () =>
      setTimeout(() => input.isConnected && draft.focus === key && (draft.focus = "")),
    );
    fill(input, draft.texts[key] ?? "");
    if (draft.focus === key) setTimeout(() => input.focus());
    return rowForm([input], label, async () => {
      const [text, visit] = [input.value.trim(), visitMeant()];
      if (!text) return input.focus();
      fill(input, "");
      input.blur();
      const before_return = visit !== WEARER && Boolean(subject.facts?.away_s);
      const whose = { visit: visit === WEARER ? subject.visit.number : visit, before_return };
      if (!(await save(text, whose)) || input.value) return;
      draft.visit = visit;
      fill(input, text);
    });
  }

  /**
   * @param {string} question
   * @param {number} visit
   * @returns {Promise<boolean>} Whether there is none, or the answer is to save it.
   */
  function isConfirmed(question, visit) {
    return new Promise((settle) => {
      if (!question) return settle(true);
      const about = { monitor, subject, visit: subject.visitNumbered(visit) };
      const dialog = showVisitForm(
        about,
        "Is that right?",
        [el("p", question)],
        "Save it",
        async () => (settle(true), ""),
      );
      if (!dialog) return settle(false);
      // Not the button that saves, since Enter was the last key.
      /** @type {HTMLElement | null} */ (dialog.querySelector("footer :last-child"))?.focus();
      dialog.addEventListener("close", () => settle(false));
    });
  }

  /** @param {"lactate" | "rpe"} kind @param {string} label @param {number} least @param {number} most */
  function measurementForm(kind, label, least, most) {
    const names = { "aria-label": label, placeholder: label, "aria-keyshortcuts": kind[0] };
    const input = numberInput(least, most, { title: `Key: ${kind[0]}`, ...names });
    return entryForm(input, "Add", async (text, whose) => {
      const [value, { visit }] = [Number(parseNumber(text)), whose];
      /** @type {Entry[]} */
      const entries =
        kind === "lactate" && value > 10
          ? ((await monitor.request(subject, "log", { visit })).entries ?? [])
          : [];
      const before = entries.findLast((entry) => entry.kind === kind)?.value;
      if (!(await isConfirmed(doubtAbout(kind, value, before), visit))) return "not confirmed";
      return said.enter("measurement", { ...whose, kind, value });
    });
  }

  let last = { label: "", atMs: -Infinity };
  const phases = Object.entries(PHASES).map(([kind, label]) =>
    button(label, () => {
      if (last.label === label && performance.now() - last.atMs < DOUBLE_TAP_MS) return;
      last = { label, atMs: performance.now() };
      void said.enter("stage", { kind, label: label.toLowerCase() });
    }),
  );
  const [timer, stage] = [
    protocolTimer(monitor, subject),
    stageForm(subject, said.enter, isConfirmed),
  ];
  const stages = el("fieldset.stages", timer.root, el("div.row", ...phases), stage.root);
  const measurements = el(
    "div.row.pair",
    measurementForm("lactate", "Lactate", 0.1, 40),
    measurementForm("rpe", "RPE", 0, 20),
  );
  const isLab = !subject.facts?.ward && subject.profile !== "holter";
  for (const part of [stages, measurements]) setShown(part, isLab);
  const note = el("input", {
    "aria-label": "Note",
    placeholder: "A note",
    maxlength: "200",
    title: "Key: n",
    "aria-keyshortcuts": "n",
  });
  const noteForm = entryForm(note, "Add note", (text, whose) =>
    said.enter("note", { ...whose, text }),
  );
  const whoseRow = el("label.row.for", el("span", "For"), owner);
  const values = el("div.values", whoseRow, measurements, noteForm);
  const fields = el("fieldset", stages, values, said.root);
  const root = el("section.panel.markers", el("header", el("h2", "Mark")), fields);
  return {
    root,
    update() {
      setShown(root, monitor.hello?.can_control);
      stages.disabled = !monitor.canControl || subject.status?.state === "ended";
      // The fields stay open, so that a lost connection does not take the keys.
      for (const each of values.querySelectorAll("button")) each.disabled = !monitor.canControl;
      const meant = visitMeant();
      const numbers = subject.recentVisits.map(({ number }) => number);
      if (subject.facts?.away_s) numbers.push(WEARER);
      showOwners([...new Set([...numbers, meant])].reverse());
      if (owner.value !== String(meant)) owner.value = String(meant);
      setShown(whoseRow, meant || subject.recentVisits.length > 1);
      timer.update();
      stage.update();
    },
  };
}

/**
 * After two stages it offers the next load by itself, so that a ramp takes one click a stage.
 * @param {Subject} subject
 * @param {(type: string, fields: Record<string, unknown>) => Promise<string>} enter
 * @param {(question: string, visit: number) => Promise<boolean>} isConfirmed
 */
function stageForm(subject, enter, isConfirmed) {
  const load = numberInput(0, 3000, { required: "", "aria-label": "Load" });
  const units = Object.keys(LOADS).map((name) => el("option", name));
  const unit = el("select", { "aria-label": "Unit of load" }, ...units);
  unit.value = recall("load-unit") ?? "W";
  let [isTyped, startedAtMs, offered] = [false, -Infinity, NaN];
  /** @type {unknown} The stages as they were before the one that is under way. */
  let awaited = null;
  load.addEventListener("input", (event) => {
    isTyped ||= event.isTrusted;
    if (event.isTrusted) update();
  });
  load.addEventListener("focus", () => load.select());
  unit.addEventListener("change", () => remember("load-unit", unit.value));
  const loads = () =>
    subject.stages.flatMap((stage) =>
      stage.kind === "stage" && stage.load_unit === unit.value ? (stage.load ?? []) : [],
    );
  const root = rowForm([load, unit], "Start stage", async () => {
    const [value, visit] = [Number(parseNumber(load.value)), subject.visit.number];
    const wasTyped = isTyped;
    [isTyped, startedAtMs] = [false, performance.now()];
    load.blur();
    awaited = subject.stages;
    update();
    const fields = {
      visit,
      label: `stage ${value} ${unit.value}`,
      [LOADS[unit.value].field]: value,
    };
    const isSure = await isConfirmed(doubtAbout(unit.value, value, loads().at(-1)), visit);
    if (!isSure || (await enter("stage", fields))) [isTyped, awaited] = [isTyped || wasTyped, null];
  });
  function update() {
    const [before, latest] = [
      loads().at(-2) ?? Infinity,
      loads().at(-1) ?? LOADS[unit.value].first,
    ];
    const next = Number((latest + Math.max(0, latest - before)).toFixed(2));
    if (next !== offered && !isTyped) fill(load, (offered = next));
    const isTooSoon = awaited === subject.stages || performance.now() - startedAtMs < DOUBLE_TAP_MS;
    /** @type {HTMLButtonElement} */ (root.lastElementChild).disabled = isTooSoon && !isTyped;
  }
  update();
  return { root, update };
}
