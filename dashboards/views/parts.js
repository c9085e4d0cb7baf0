/** Small pieces that several views share. */

import { el, setAttribute, setShown, setText } from "../common/dom.js";
import { capitalised, kindName } from "../common/format.js";
/** @import { Priority } from "../feed/protocol.js" */
/** @import { Condition, Reading } from "../feed/readings.js" */
/** @import { Subject } from "../feed/subject.js" */

/** Priority is told by sign and word as well as by colour. */
export const SIGNS = { high: "!!!", medium: "!!", low: "!", technical: "×", info: "i" };

export function priorityBadge() {
  const root = el("span.badge", { role: "img" });
  return {
    root,
    /** @param {Priority} priority */
    show(priority) {
      setText(root, SIGNS[priority] ?? "");
      setAttribute(root, "data-priority", priority);
      setAttribute(root, "aria-label", `${capitalised(priority)} priority`);
    },
  };
}

/**
 * Whether a subject is live, and whether it is simulated.
 * @param {Subject} subject
 */
export function subjectChips(subject) {
  const state = el("span.chip.state");
  const simulated = el("span.chip", "Simulated");
  return {
    root: el("span.chips", state, simulated),
    /** @param {Condition} condition */
    show(condition) {
      setText(state, condition.word);
      setAttribute(state, "data-state", condition.state);
      setShown(simulated, subject.facts?.simulated);
    },
  };
}

/**
 * The most urgent event that is going on, acknowledged or not.
 * @param {Subject} subject
 */
export function eventFlag(subject) {
  const [badge, name] = [priorityBadge(), el("span")];
  const root = el("span.flag", badge.root, name);
  return {
    root,
    /** @param {Condition} condition */
    show({ state }) {
      const event = subject
        .ongoing()
        .find(({ kind }) => state !== "lost" || kind === "disconnected");
      setShown(root, event);
      setAttribute(root, "data-priority", event?.priority ?? "");
      if (!event) return;
      badge.show(event.priority);
      setText(name, kindName(event.kind));
    },
  };
}

/**
 * A labelled number with its unit, and beneath it the reason or caution that goes with it.
 * @param {string} name
 * @param {string} label
 * @param {string} unit
 */
export function readout(name, label, unit) {
  const [value, remark] = [el("span.value"), el("span.remark")];
  const unitText = el("span.unit", unit);
  const figure = el("span.figure", value, unitText);
  const root = el("div.readout", { "data-name": name }, el("span.label", label), figure, remark);
  return {
    root,
    unit: unitText,
    /** @param {Pick<Reading, "state" | "text" | "remark">} reading */
    show(reading) {
      setText(value, reading.text);
      setText(remark, reading.remark);
      setAttribute(root, "title", reading.remark);
      setAttribute(root, "data-state", reading.state);
    },
  };
}
