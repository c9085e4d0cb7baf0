/** The form for a person's details. */

import { el } from "../common/dom.js";
import { parseNumber } from "../common/format.js";
import { askOnce, field, numberInput, showVisitForm } from "./forms.js";
/** @import { Person } from "../feed/protocol.js" */

/** With the range that is taken, and the range that is usual. */
const NUMBERS = /** @type {const} */ ([
  ["age", "Age (years)", 0, 120, 0, 100],
  ["mass_kg", "Mass (kg)", 0.3, 500, 20, 180],
  ["rest_hr_bpm", "Resting heart rate (bpm)", 20, 200, 28, 120],
  ["max_hr_bpm", "Maximal heart rate (bpm)", 60, 260, 110, 230],
]);

/**
 * @param {Parameters<typeof showVisitForm>[0]} about
 * @param {{title: string, action: string, parts?: HTMLElement[], person?: Person | null}} words
 * @param {(person: Person, visit: number) => Promise<string>} submit
 */
export function askForPerson(about, { title, action, parts = [], person }, submit) {
  const name = el("input", { required: "", maxlength: "100", autocomplete: "off" });
  name.value = person?.name ?? "";
  const sexes = new Set(["", "female", "male", "other", person?.sex ?? ""]);
  const sex = el("select", ...[...sexes].map((value) => el("option", { value }, value || "–")));
  sex.value = person?.sex ?? "";
  const numbers = NUMBERS.map(([key, label, min, max, low, high]) => {
    const input = numberInput(min, max, { value: String(person?.[key] ?? "") });
    return { key, label, low, high, input, root: field(label, input) };
  });
  const [age, ...others] = numbers.map(({ root }) => root);
  const content = [
    field("Name or code", name),
    el("div.fields", age, field("Sex", sex), ...others),
    el("p.muted", "Only the name is needed. The rest improves thresholds and zones."),
    ...parts,
  ];
  const ask = askOnce();
  showVisitForm(about, title, content, action, async (visit) => {
    /** @type {Person} */
    const given = { name: name.value.trim(), ...(sex.value ? { sex: sex.value } : {}) };
    const unusual = numbers.flatMap(({ key, label, low, high, input }) => {
      const value = parseNumber(input.value);
      if (value === null) return [];
      given[key] = value;
      const isUsual = (value >= low && value <= high) || value === person?.[key];
      return isUsual ? [] : `${label}: ${value} is unusual.`;
    });
    return ask(unusual.join(" ")) || submit(given, visit);
  });
}
