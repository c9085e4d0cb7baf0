/** A visit's markers, notes and measurements, to be corrected or added to, also after its end. */

import { button, el, keyedList, setShown, setText, table } from "../common/dom.js";
import { elapsed, parseElapsed, parseNumber } from "../common/format.js";
import { doubtAbout, inWords, visitTitle } from "./entries.js";
import { askOnce, field, showVisitForm } from "./forms.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Entry } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const ASK_EVERY_MS = 1000;
const KINDS = {
  lactate: "Lactate",
  rpe: "RPE",
  note: "Note",
  stage: "Stage",
  marker: "Marker",
  limits: "Limits",
};

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function logPanel(monitor, subject) {
  const visits = el("select", { "aria-label": "Visit" });
  const showVisits = keyedList(visits, (/** @type {number} */ number) => {
    const root = el("option", { value: String(number) });
    return { root, update: () => setText(root, visitTitle(subject.visitNumbered(number))) };
  });
  visits.addEventListener("change", () => subject.chooseVisit(Number(visits.value)));
  const add = button("Add at an earlier time", () =>
    edit(monitor, subject, subject.chosenVisit, null),
  );
  const [body, empty] = [el("tbody"), el("p.empty", "Nothing has been entered.")];
  const entries = table(["Time", "Kind", "Entry", "Counts for", ""], body);
  const showRows = keyedList(body, (/** @type {string} */ json) =>
    row(monitor, subject, JSON.parse(json)),
  );
  return {
    root: el("div.log", el("div.toolbar", visits, add), entries, empty),
    update() {
      const visit = subject.chosenVisit;
      monitor.refresh(subject, "log", ASK_EVERY_MS, { visit });
      showVisits(subject.visits.map(({ number }) => number));
      if (visits.value !== String(visit)) visits.value = String(visit);
      setShown(visits, subject.visits.length > 1);
      setShown(add, monitor.canControl);
      const { log } = subject.replies;
      const listed = log?.visit === visit ? log.entries : [];
      showRows(
        listed.map((entry) => JSON.stringify({ entry, visit, stage: log?.counted_to[entry.id] })),
      );
      setShown(entries, listed.length);
      setShown(empty, !listed.length);
    },
  };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {{entry: Entry, visit: number, stage?: string}} about
 */
function row(monitor, subject, { entry, visit, stage = "" }) {
  const { id, kind, time_s, text, value } = entry;
  const remove = () => {
    const about = { monitor, subject, visit: subject.visitNumbered(visit) };
    showVisitForm(about, "Delete", [el("p", inWords(entry))], "Delete", () =>
      monitor.change(subject, "delete", { id, visit }),
    );
  };
  const actions = el(
    "fieldset.actions",
    button("Edit", () => edit(monitor, subject, visit, entry)),
    button("Delete", remove),
  );
  const said = text ?? `${value}${kind === "lactate" ? " mmol/L" : ""}`;
  const cells = [subject.when(time_s, visit), KINDS[entry.stage ? "stage" : kind], said, stage];
  return {
    root: el("tr", ...cells.map((cell) => el("td", cell)), el("td", actions)),
    update: () => setShown(actions, monitor.canControl && kind !== "limits"),
  };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {number} visit
 * @param {Entry | null} entry Null for a new one.
 */
function edit(monitor, subject, visit, entry) {
  const options = Object.entries(KINDS).filter(([kind]) => kind !== "limits");
  const kind = el("select", ...options.map(([value, label]) => el("option", { value }, label)));
  [kind.value, kind.disabled] = [
    entry?.stage ? "stage" : (entry?.kind ?? "lactate"),
    Boolean(entry),
  ];
  const time = el("input", {
    required: "",
    value: entry ? elapsed(entry.time_s) : "",
    placeholder: "4m 30s",
  });
  const said = el("input", {
    required: "",
    maxlength: "200",
    value: String(entry?.text ?? entry?.value ?? ""),
  });
  const content = [
    field("Kind", kind),
    field("Time from the start", time),
    field("Value or text", said),
  ];
  const [ask, about] = [askOnce(), { monitor, subject, visit: subject.visitNumbered(visit) }];
  showVisitForm(about, entry ? "Edit" : "Add", content, "Save", async () => {
    const isUnmoved = entry && time.value === time.defaultValue;
    const time_s = isUnmoved ? entry.time_s : parseElapsed(time.value);
    if (time_s === null) return "Give the time as 4m 30s or 4:30.";
    const isMeasured = ["lactate", "rpe"].includes(kind.value);
    const [value, text] = [parseNumber(said.value), said.value.trim()];
    if (isMeasured && value === null) return "The value must be a number.";
    const question = ask(isMeasured && value !== null ? doubtAbout(kind.value, value) : "");
    if (question) return question;
    const fields = { visit, time_s, ...(isMeasured ? { value } : { text }) };
    if (entry) return monitor.change(subject, "edit", { id: entry.id, ...fields });
    if (isMeasured) return monitor.change(subject, "measurement", { kind: kind.value, ...fields });
    if (kind.value !== "stage") return monitor.change(subject, kind.value, fields);
    return monitor.change(subject, "stage", { visit, time_s, label: text });
  });
}
