/** An entry of the log in words, the doubt that it may deserve, and its echo. */

import { button, el, setAttribute, setShown, setText } from "../common/dom.js";
import { capitalised, dotted, whose } from "../common/format.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Entry, Visit } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

/** @type {Record<string, [string, number, number]>} The name, and the range that is usual. */
const USUAL = {
  lactate: ["mmol/L of lactate", 0.4, 20],
  W: ["W", 0, 600],
  "km/h": ["km/h", 0, 30],
};

/**
 * @param {string} kind Or the unit of a load.
 * @param {number} value
 * @param {number} [before] The last value of this kind.
 * @returns {string} A question, or "".
 */
export function doubtAbout(kind, value, before) {
  const [name, low, high] = USUAL[kind] ?? ["", 0, Infinity];
  const isLeap = before && value > 3 * before && value > high / 2;
  if (isLeap) return `${value} ${name} is a leap from ${before}.`;
  return value < low || value > high ? `${value} ${name} is unusual.` : "";
}

/** @param {Entry} entry */
export function inWords({ kind, text = "", value }) {
  if (kind === "lactate") return `Lactate ${value} mmol/L`;
  if (kind === "rpe") return `RPE ${value}`;
  return kind === "note" ? `Note: ${text}` : capitalised(text);
}

/** @param {Visit | undefined} visit */
export function visitTitle(visit) {
  if (!visit?.number) return "Outside any visit";
  return `${whose(visit)}${visit.ended_unix_s ? ` (ended, visit ${visit.number})` : ""}`;
}

/**
 * The last entry as the monitor stored it, or why it was refused.
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function echo(monitor, subject) {
  /** @type {{entry: Entry, visit: number} | null} */
  let last = null;
  const text = el("span", { role: "status" });
  const undo = button("Undo", async () => {
    if (!last) return;
    const { entry, visit } = last;
    last = null;
    const refusal = await monitor.change(subject, "delete", { id: entry.id, visit });
    say(refusal || `Undone: ${inWords(entry)}`, Boolean(refusal));
  });
  const root = el("div.echo", { hidden: "" }, text, undo);

  /** @param {string} words @param {boolean} isRefusal */
  function say(words, isRefusal) {
    setText(text, capitalised(words));
    setAttribute(root, "data-refused", isRefusal);
    setShown(root, true);
    setShown(undo, last);
  }

  /**
   * @param {string} type
   * @param {Record<string, unknown>} fields
   * @returns {Promise<string>} Why it was refused, or "".
   */
  async function enter(type, fields) {
    const { refusal, entry, visit } = await monitor.request(subject, type, fields);
    last = refusal ? null : { entry, visit };
    if (refusal) return (say(`Not saved: ${refusal}`, true), refusal);
    const isInDoubt =
      visit === subject.visit.number && subject.facts?.away_s && !fields.before_return;
    const person = isInDoubt ? "whoever wears it now" : whose(subject.visitNumbered(visit));
    const words = dotted(
      `${inWords(entry)} saved for ${person}`,
      subject.when(entry.time_s, visit),
    );
    say(words, false);
    if (type !== "measurement") return "";
    void monitor.request(subject, "log", { visit }).then(({ counted_to }) => {
      if (last?.entry === entry) say(dotted(words, counted_to?.[entry.id]), false);
    });
    return "";
  }
  return { root, enter };
}
