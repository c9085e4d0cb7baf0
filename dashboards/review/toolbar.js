/** What can be done to a recording, each with its button and its key. */

import { button, el, setAttribute, setShown, setText } from "../common/dom.js";
import { dotted } from "../common/format.js";
import { dayTime, offset, parseOffset } from "./time.js";
/** @import { Session } from "./session.js" */

/**
 * @typedef {object} Command
 * @property {string} label
 * @property {string[]} keys The first is the one shown.
 * @property {() => unknown} run
 * @property {() => unknown} [possible]
 * @property {string | (() => string)} [hint]
 */

const LABELS = {
  N: "normal",
  S: "supraventricular",
  V: "ventricular",
  Q: "unknown or paced",
  X: "artefact",
};
const USUAL_STRETCH_S = 300;

/**
 * @param {Session} session
 * @returns {Command[]}
 */
function moving(session) {
  return [
    { label: "Whole", keys: ["0"], run: () => session.jump([0, session.durationS]) },
    {
      label: "Back",
      keys: ["B"],
      hint: "To where you were",
      run: () => session.back(),
      possible: () => session.trail.length,
    },
    { label: "−", keys: ["-"], hint: "Zoom out", run: () => session.zoom(2.5) },
    { label: "+", keys: ["+", "="], hint: "Zoom in", run: () => session.zoom(0.4) },
    { label: "‹", keys: ["Shift+ArrowLeft"], hint: "Earlier", run: () => session.pan(-0.8) },
    { label: "›", keys: ["Shift+ArrowRight"], hint: "Later", run: () => session.pan(0.8) },
    { label: "", keys: ["ArrowLeft"], run: () => session.step("beat", -1) },
    { label: "", keys: ["ArrowRight"], run: () => session.step("beat", 1) },
    { label: "", keys: ["Escape"], run: () => (session.selection = session.cursor = null) },
    { label: "Previous doubtful", keys: ["K"], run: () => session.step("doubtful", -1) },
    { label: "Next doubtful", keys: ["J"], run: () => session.step("doubtful", 1) },
  ];
}

/**
 * @param {Session} session
 * @returns {Command[]}
 */
function editing(session) {
  const onBeat = () => session.cursor?.isBeat;
  /** @param {Record<string, string>} edit */
  const atCursor = (edit) => () =>
    session.change(() => {
      if (!session.cursor) throw new Error("click a beat first");
      return { op: "edit", edit: { ...edit, time_s: session.cursor.timeS } };
    });
  return [
    ...Object.entries(LABELS).map(([label, meaning]) => ({
      label,
      keys: [label],
      hint: `Label the beat ${meaning}`,
      run: atCursor({ op: "label", label }),
      possible: onBeat,
    })),
    {
      label: "Remove",
      keys: ["Delete", "Backspace"],
      hint: "Remove the beat",
      run: atCursor({ op: "remove" }),
      possible: onBeat,
    },
    {
      label: "Add",
      keys: ["A"],
      hint: "Add a beat at the tallest wave near the cursor",
      run: atCursor({ op: "add" }),
      possible: () => session.cursor && !onBeat(),
    },
    ...undoing(session),
  ];
}

/**
 * @param {Session} session
 * @returns {Command[]}
 */
function undoing(session) {
  return [
    {
      label: "Undo",
      keys: ["Ctrl+Z"],
      hint: () => `Undo: ${session.facts?.undo || "nothing"}`,
      run: () => session.undo(),
      possible: () => session.facts?.undo,
    },
    {
      label: "Redo",
      keys: ["Ctrl+Y", "Ctrl+Shift+Z"],
      hint: () => `Redo: ${session.facts?.redo || "nothing"}`,
      run: () => session.change(() => ({ op: "redo" })),
      possible: () => session.facts?.redo,
    },
  ];
}

/**
 * @param {Session} session
 * @returns {Record<string, Command>}
 */
function selecting(session) {
  /** @param {(stretch: {start_s: number, end_s: number}) => unknown} use */
  const onSelection = (use) => ({
    possible: () => session.selection,
    run() {
      if (!session.selection) return;
      const [start_s, end_s] = session.selection;
      session.selection = null;
      use({ start_s, end_s });
    },
  });
  return {
    five: {
      label: "5 min",
      keys: ["5"],
      hint: "Select five minutes from the cursor, or else from the left edge",
      run() {
        const fromS = session.selection?.[0] ?? session.cursor?.timeS ?? session.span[0];
        const startS = Math.floor(
          Math.max(0, Math.min(fromS, session.durationS - USUAL_STRETCH_S)),
        );
        const endS = Math.min(startS + USUAL_STRETCH_S, Math.ceil(session.durationS));
        session.selection = [startS, endS];
        if (startS < session.span[0] || endS > session.span[1])
          session.jump([startS - 60, endS + 60]);
      },
    },
    choose: {
      label: "Choose stretch",
      keys: ["C"],
      ...onSelection((stretch) => session.addStretches([{ ...stretch, label: "" }])),
    },
    zoom: {
      label: "Zoom to it",
      keys: ["Z"],
      ...onSelection(({ start_s, end_s }) => session.jump([start_s, end_s])),
    },
    exclude: {
      label: "Exclude",
      keys: ["E"],
      ...onSelection((span) =>
        session.change(() => ({ op: "edit", edit: { op: "exclude", ...span } })),
      ),
    },
  };
}

/** @param {Session} session */
export function undoButtons(session) {
  return undoing(session).map(commandButton);
}

/** @param {Command} command */
function commandButton({ label, keys, run, possible, hint }) {
  const root = button(label, run, { "aria-keyshortcuts": keys[0].replace("Ctrl", "Control") });
  if (label.length === 1 && typeof hint === "string") setAttribute(root, "aria-label", hint);
  return {
    root,
    update() {
      root.disabled = Boolean(possible && !possible());
      const text = typeof hint === "function" ? hint() : (hint ?? label);
      setAttribute(root, "title", `${text} (${keys[0]})`);
    },
  };
}

/**
 * The start or the end of the selection, which can also be typed.
 * @param {Session} session
 * @param {0 | 1} side
 */
function selectionField(session, side) {
  const input = el("input", { placeholder: side ? "15m" : "10m", autocomplete: "off" });
  input.addEventListener("change", () => {
    const timeS = parseOffset(input.value);
    const otherS = session.selection?.[1 - side] ?? NaN;
    session.notice = "";
    if (Number.isNaN(timeS)) session.notice = "Type a time such as 90, 1:30 or 1h 5m.";
    else if (side ? timeS <= 0 || timeS > session.durationS + 1 : timeS >= session.durationS)
      session.notice = `The recording runs from 0s to ${offset(session.durationS)}.`;
    else if (side)
      session.selection = [otherS < timeS ? otherS : Math.max(0, timeS - USUAL_STRETCH_S), timeS];
    else {
      const usualS = Math.min(timeS + USUAL_STRETCH_S, Math.ceil(session.durationS));
      session.selection = [timeS, otherS > timeS ? otherS : usualS];
    }
  });
  return {
    root: el("label", side ? "to" : "From", input),
    update() {
      if (document.activeElement === input) return;
      input.value = session.selection ? offset(session.selection[side], 1) : "";
    },
  };
}

/** @param {KeyboardEvent} event */
function keyName({ key, ctrlKey, metaKey, shiftKey, altKey }) {
  const control = ctrlKey || metaKey;
  const shift = shiftKey && (control || key.length > 1);
  const prefix = `${altKey ? "Alt+" : ""}${control ? "Ctrl+" : ""}${shift ? "Shift+" : ""}`;
  return prefix + (key.length === 1 ? key.toUpperCase() : key);
}

/**
 * @param {Session} session
 * @param {() => boolean} canEdit
 */
export function toolbar(session, canEdit) {
  const { exclude, ...looking } = selecting(session);
  const [moves, edits, selections] = [moving(session), editing(session), Object.values(looking)];
  const [moveButtons, editButtons, selectButtons, [excludeButton]] = [
    moves,
    edits,
    selections,
    [exclude],
  ].map((commands) => commands.filter(({ label }) => label).map(commandButton));
  const selectParts = [selectionField(session, 0), selectionField(session, 1), ...selectButtons];
  /** @type {(label: string, parts: {root: HTMLElement}[]) => HTMLElement} */
  const group = (label, parts) =>
    el("div.group", { role: "group", "aria-label": label }, ...parts.map(({ root }) => root));
  const editGroup = group("Edit", editButtons);
  const where = el("span.where.muted", { role: "status" });
  return {
    top: el("div.toolbar", group("Move", moveButtons), editGroup),
    bottom: el("div.toolbar", group("Selection", [...selectParts, excludeButton]), where),
    update() {
      for (const part of [...moveButtons, ...editButtons, ...selectParts, excludeButton])
        part.update();
      for (const element of [editGroup, excludeButton.root]) setShown(element, canEdit());
      setText(where, cursorText(session));
    },
    /** @param {KeyboardEvent} event */
    key(event) {
      // A slider needs its arrows, but has no undo of its own as a text field has.
      const field = event.ctrlKey || event.metaKey ? "input:not([type=range])" : "input, select";
      if (event.target instanceof Element && event.target.closest(`${field}, dialog`)) return;
      const commands = [...moves, ...selections, ...(canEdit() ? [...edits, exclude] : [])];
      const command = commands.find(({ keys }) => keys.includes(keyName(event)));
      if (!command) return;
      event.preventDefault();
      command.run();
    },
  };
}

/** @param {Session} session */
function cursorText({ cursor, facts, series }) {
  if (!cursor) return "Click a beat, or drag to select. Ctrl and the wheel zoom.";
  const { time_s = [], label = "", rr_ms = [], used = [] } = series?.beats ?? {};
  const at = cursor.isBeat ? time_s.findIndex((each) => Math.abs(each - cursor.timeS) < 0.02) : -1;
  return dotted(
    offset(cursor.timeS, 2),
    dayTime(facts, cursor.timeS),
    at >= 0 && `${label[at]}, ${LABELS[/** @type {keyof LABELS} */ (label[at])]}`,
    at >= 0 &&
      rr_ms[at] !== null &&
      `${rr_ms[at].toFixed(0)} ms, ${used[at] ? "used" : "left out"}`,
  );
}
