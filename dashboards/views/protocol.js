/** A timed protocol: choosing or typing one, the stage's timer, and the cue before each step. */

import { button, el, setAttribute, setShown, setText } from "../common/dom.js";
import { capitalised, elapsed, parseElapsed } from "../common/format.js";
import { recall, remember } from "../common/preferences.js";
import { field, showVisitForm } from "./forms.js";
import { chime } from "./sound.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { TimedStage } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const CUE_S = 10;

/**
 * @param {string} length
 * @param {number} first
 * @param {number} step
 * @param {number} count
 * @param {string} unit
 */
function steps(length, first, step, count, unit) {
  const stages = Array.from({ length: count }, (_, n) => `${length} ${first + n * step} ${unit}`);
  return ["3m rest", ...stages, "5m recovery"].join("\n");
}

/** @type {Record<string, string>} */
const PRESETS = {
  "Cycle ramp: 25 W a minute": steps("1m", 50, 25, 20, "W"),
  "Cycle steps: 30 W every 3 minutes": steps("3m", 100, 30, 12, "W"),
  "Treadmill ramp: 1 km/h a minute": steps("1m", 8, 1, 16, "km/h"),
  "Treadmill steps: 2 km/h every 3 minutes": steps("3m", 8, 2, 8, "km/h"),
};

/**
 * @param {string} text A line for each stage: its length, then its load or name.
 * @returns {TimedStage[] | string} The stages, or what is wrong.
 */
export function parseProtocol(text) {
  const stages = [];
  for (const [index, line] of text.split("\n").entries()) {
    if (!line.trim()) continue;
    const [, length = "", name = ""] = /^\s*(\S+(?: \d+s\b)?)\s+(\S.*?)\s*$/.exec(line) ?? [];
    const duration_s = /^[\d.,]+$/.test(length) ? null : parseElapsed(length);
    if (!duration_s) return `Line ${index + 1} needs a length and a name, such as "3m 100 W".`;
    stages.push({ label: /^\d/.test(name) ? `stage ${name}` : name, duration_s });
  }
  return stages.length ? stages : "Give at least one stage.";
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
function choose(monitor, subject) {
  const own = recall("protocol");
  const choices = { ...(own ? { "The last one used": own } : {}), ...PRESETS };
  const preset = el("select", ...Object.keys(choices).map((name) => el("option", name)));
  const lines = el("textarea", { rows: "10", maxlength: "20000", required: "" });
  const fill = () => (lines.value = Object.values(choices)[preset.selectedIndex]);
  preset.addEventListener("change", fill);
  fill();
  const content = [
    field("Start from", preset),
    field("Stages", lines),
    el("p.muted", "One stage a line: its length, such as 3m or 90s, then its load or name."),
  ];
  showVisitForm({ monitor, subject }, "Protocol", content, "Start now", async (visit) => {
    const stages = parseProtocol(lines.value);
    if (typeof stages === "string") return stages;
    remember("protocol", lines.value);
    return monitor.change(subject, "protocol", { visit, stages });
  });
}

/**
 * The stage that runs, what is left of it, and the next; null without a protocol or after it.
 * @param {Subject} subject
 */
export function protocolPlace({ facts, nowS }) {
  let endS = facts?.protocol?.start_s ?? 0;
  for (const [index, stage] of facts?.protocol?.stages.entries() ?? []) {
    endS += stage.duration_s;
    if (endS > nowS)
      return { index, stage, leftS: endS - nowS, next: facts?.protocol?.stages[index + 1] };
  }
  return null;
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function protocolTimer(monitor, subject) {
  const [left, next] = [el("strong.left"), el("span", { role: "status" })];
  const timer = el("div.timer", left, next);
  const start = button("Protocol…", () => choose(monitor, subject));
  const stop = button("Stop protocol", async () => {
    monitor.notice = await monitor.change(subject, "protocol", { stages: [] });
  });
  let cued = -1;
  return {
    root: el("div.protocol", timer, start, stop),
    update() {
      const place = protocolPlace(subject);
      for (const part of [timer, stop]) setShown(part, place);
      setShown(start, !place);
      if (!place) return void (cued = -1);
      const isDue = place.leftS <= CUE_S;
      const coming = capitalised(place.next?.label ?? "the end");
      setText(left, `${elapsed(Math.ceil(place.leftS))} left`);
      setText(next, isDue ? `Get ready: ${coming}` : `Next: ${coming}`);
      setAttribute(timer, "data-due", isDue);
      if (isDue && cued !== place.index) chime();
      cued = isDue ? place.index : -1;
    },
  };
}
