/** The form for one subject's alarm limits. */

import { button, el } from "../common/dom.js";
import { alarmKinds, kindName, parseNumber } from "../common/format.js";
import { askOnce, fill, numberInput, showVisitForm } from "./forms.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Subject } from "../feed/subject.js" */

/** @param {Record<string, number | boolean>} values */
export function limitsInWords(values) {
  /** @param {string} kind @param {string} text */
  const limit = (kind, text) => (values[`${kind}.enabled`] ? [text] : []);
  const limits = [
    ...limit("bradycardia", `below ${values["bradycardia.below_bpm"]} bpm`),
    ...limit("tachycardia", `above ${values["tachycardia.above_bpm"]} bpm`),
    ...limit("pause", `a pause over ${values["pause.longer_than_s"]} s`),
    ...limit("long_qt", `QTc above ${values["long_qt.above_ms"]} ms`),
    ...limit("st_change", `an ST change beyond ${values["st_change.above_uv"]} µV`),
  ];
  const off = Object.keys(values).filter((key) => key.endsWith(".enabled") && !values[key]);
  const names = off.map((key) => kindName(key.split(".")[0])).join(", ");
  return `Alarms will be raised for: ${limits.join(", ") || "no rate"}. ${names && `Off: ${names}.`}`;
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export async function editLimits(monitor, subject) {
  const { visit } = subject;
  const reply = await monitor.request(subject, "limits");
  if (reply.refusal) return void (monitor.notice = reply.refusal);
  /** @type {Map<string, HTMLInputElement>} */
  const inputs = new Map();
  /** @type {Map<string, string>} What the form calls each limit. */
  const names = new Map();
  const rows = [...alarmKinds.values()].flatMap(({ kind, form }) => {
    if (!form) return [];
    const enabled = el("input", { type: "checkbox" });
    inputs.set(`${kind}.enabled`, enabled);
    // A rate limit that counts beats has no use for a time.
    const countsBeats = Boolean(reply.values[`${kind}.beats`]);
    const fields = form.flatMap(([key, label]) => {
      if (key === "for_s" && countsBeats) return [];
      const named = { required: "", "aria-label": `${kindName(kind)}: ${label}` };
      names.set(`${kind}.${key}`, `“${named["aria-label"]}”`);
      const input = numberInput(0, 10000, named);
      inputs.set(`${kind}.${key}`, input);
      return el("div.field", el("span", label), input);
    });
    const lacks = subject.facts?.alarms_needing_ecg.includes(kind) ? " (needs an ECG)" : "";
    return el("div.limit", el("label", enabled, kindName(kind) + lacks), ...fields);
  });
  /** @param {Record<string, number | boolean>} values */
  function show(values) {
    for (const [key, input] of inputs) {
      if (input.type === "checkbox") input.checked = Boolean(values[key]);
      else fill(input, values[key]);
    }
  }
  show(reply.values);
  const usual = button("Fill in the profile's limits", () => show(reply.usual));
  const about = { monitor, subject, visit };
  const ask = askOnce();
  showVisitForm(about, "Alarm limits", [...rows, usual], "Apply", async (number) => {
    const given = [...inputs].map(([key, input]) => [
      key,
      input.type === "checkbox" ? input.checked : parseNumber(input.value),
    ]);
    const changed = given.filter(([key, value]) => value !== reply.values[String(key)]);
    const values = Object.fromEntries(changed);
    const doubts = Object.keys(values)
      .filter((key) => isFarLaxer(key, values[key], reply.usual[key]))
      .map((key) => `${names.get(key)} is ${values[key]}, and usually ${reply.usual[key]}.`);
    const refusal =
      ask(doubts.join(" ")) || (await monitor.change(subject, "limits", { visit: number, values }));
    return refusal.replace(/[a-z_]+\.[a-z_]+/g, (key) => names.get(key) ?? key);
  });
}

/**
 * A slip of the finger that would keep an alarm silent.
 * @param {string} key
 * @param {number | boolean} value
 * @param {number | boolean} usual
 */
function isFarLaxer(key, value, usual) {
  if (typeof value !== "number" || typeof usual !== "number" || !usual) return false;
  return key.includes("below")
    ? value <= usual / 2
    : value >= usual * (/_s$|beats/.test(key) ? 3 : 2);
}
