/** The form for one subject's alarm limits. */

import { button, el } from "../common/dom.js";
import { alarmKinds, kindName, parseNumber } from "../common/format.js";
import { fill, numberInput, showVisitForm } from "./forms.js";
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
  const rows = [...alarmKinds.values()].flatMap(({ kind, form }) => {
    if (!form) return [];
    const enabled = el("input", { type: "checkbox" });
    inputs.set(`${kind}.enabled`, enabled);
    // A rate limit that counts beats has no use for a time.
    const countsBeats = Boolean(reply.values[`${kind}.beats`]);
    const fields = form.flatMap(([key, label]) => {
      if (key === "for_s" && countsBeats) return [];
      const named = { required: "", "aria-label": `${kindName(kind)}: ${label}` };
      const input = numberInput(0, 10000, named);
      inputs.set(`${kind}.${key}`, input);
      return el("div.field", el("span", label), input);
    });
    return el("div.limit", el("label", enabled, kindName(kind)), ...fields);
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
  showVisitForm(about, "Alarm limits", [...rows, usual], "Apply", (number) => {
    const given = [...inputs].map(([key, input]) => [
      key,
      input.type === "checkbox" ? input.checked : parseNumber(input.value),
    ]);
    const changed = given.filter(([key, value]) => value !== reply.values[String(key)]);
    return monitor.change(subject, "limits", {
      visit: number,
      values: Object.fromEntries(changed),
    });
  });
}
