/** Labelled fields, and a dialog that stays open with the reason when the monitor refuses. */

import { button, el, setShown, setText } from "../common/dom.js";
import { capitalised, parseNumber, whose } from "../common/format.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Visit } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const CHECK_EVERY_MS = 200;

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
  return el("label.field", el("span", label), control);
}

/**
 * A text field, since a browser's own field for numbers drops a decimal comma.
 * @param {number} min
 * @param {number} max
 * @param {Record<string, string>} attributes
 */
export function numberInput(min, max, attributes = {}) {
  const input = el("input", { inputmode: "decimal", autocomplete: "off" }, attributes);
  input.addEventListener("input", () => {
    const value = parseNumber(input.value);
    const isFine = !input.value || (value !== null && value >= min && value <= max);
    input.setCustomValidity(isFine ? "" : `Give a number from ${min} to ${max}.`);
  });
  return input;
}

/**
 * @param {HTMLInputElement} input
 * @param {unknown} value
 */
export function fill(input, value) {
  input.value = String(value);
  input.dispatchEvent(new Event("input"));
}

/**
 * One line of fields with its button.
 * @param {HTMLElement[]} fields
 * @param {string} label
 * @param {() => void} submit
 */
export function rowForm(fields, label, submit) {
  const form = el("form.row", ...fields, el("button", label));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  return form;
}

/**
 * It lies over the page but not over the top bar, so that an alarm can still be acknowledged.
 * @param {string} title
 * @param {HTMLElement[]} content
 */
export function showDialog(title, content) {
  if (document.querySelector("dialog.form[open]")) return null;
  const dialog = el("dialog.panel.form", { "aria-label": title }, ...content);
  const [main, before] = [document.querySelector("main"), document.activeElement];
  /** @param {KeyboardEvent} event */
  const closeOnEscape = ({ key }) => key === "Escape" && dialog.close();
  addEventListener("keydown", closeOnEscape);
  dialog.addEventListener("close", () => {
    removeEventListener("keydown", closeOnEscape);
    dialog.remove();
    main?.toggleAttribute("inert", Boolean(document.querySelector("dialog.form[open]")));
    if (before instanceof HTMLElement && !before.matches("input")) before.focus();
  });
  document.body.append(dialog);
  main?.toggleAttribute("inert", true);
  dialog.show();
  return dialog;
}

/**
 * @param {string} title
 * @param {HTMLElement[]} content
 * @param {string} action
 * @param {() => Promise<string>} submit Gives the reason for a refusal, or "".
 */
export function showForm(title, content, action, submit) {
  const refusal = el("p.refusal", { role: "alert", hidden: "" });
  const confirm = el("button.primary", action);
  const cancel = button("Cancel", () => dialog?.close());
  const form = el("form", el("h2", title), ...content, refusal, el("footer", confirm, cancel));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    const reason = await submit();
    confirm.disabled = false;
    setText(refusal, capitalised(reason));
    setShown(refusal, reason);
    if (!reason) dialog?.close();
  });
  const dialog = showDialog(title, [form]);
  return dialog;
}

/**
 * A form about one visit. It says whose that is, and when it is over.
 * @param {{monitor: Monitor, subject: Subject, visit?: Visit}} about
 * @param {string} title
 * @param {HTMLElement[]} content
 * @param {string} action
 * @param {(visit: number) => Promise<string>} submit
 */
export function showVisitForm(
  { monitor, subject, visit = subject.visit },
  title,
  content,
  action,
  submit,
) {
  const place = visit.number ? `${whose(visit)}, on ${subject.title}` : subject.title;
  const over = el("p.changed", { role: "status", hidden: "" });
  const all = [el("p.owner", place), over, ...content];
  const dialog = showForm(title, all, action, () => submit(visit.number));
  const timer = setInterval(() => {
    if (!dialog?.open) return clearInterval(timer);
    const now = monitor.subjects.get(subject.name);
    if (!now?.isKnown) return;
    const others = now.visit.number ? ` ${whose(now.visit)} is on ${subject.title} now.` : "";
    setText(over, `${visit.number ? `The visit of ${whose(visit)} is over.` : ""}${others}`);
    setShown(over, now.visit.number !== visit.number);
  }, CHECK_EVERY_MS);
  return dialog;
}

/**
 * For a form's `submit`: gives a question once, and "" when the same is submitted again.
 * @returns {(question: string) => string}
 */
export function askOnce() {
  let asked = "";
  return (question) => {
    const isNew = question && question !== asked;
    asked = question;
    return isNew ? `${question} If that is right, confirm again.` : "";
  };
}

/**
 * A button that opens a list, which closes again on any choice, on Escape and when left.
 * @param {string} label
 * @param {HTMLElement[]} items
 */
export function menu(label, items) {
  const summary = el("summary.button", label);
  const root = el("details.menu", summary, el("div.panel", ...items));
  function close() {
    root.open = false;
    summary.focus();
  }
  for (const item of items) if (item.matches("button")) item.addEventListener("click", close, true);
  root.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  root.addEventListener("focusout", ({ relatedTarget }) => {
    const inside =
      relatedTarget instanceof Node ? root.contains(relatedTarget) : root.matches(":hover");
    if (!inside) root.open = false;
  });
  return { root, summary };
}
