/** Beginning and ending a visit, and what can be done with the strap or bed itself. */

import { button, el, setShown, setText } from "../common/dom.js";
import { duration, whose } from "../common/format.js";
import { reportButton } from "./downloads.js";
import { field, menu, showForm, showVisitForm } from "./forms.js";
import { editLimits, limitsInWords } from "./limits.js";
import { askForPerson } from "./person.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Visit } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const LAB = { begin: "New test", start: "Begin", end: "End test", visit: "test" };
const WARD = { begin: "Admit", start: "Admit", end: "Discharge", visit: "stay" };

/** @param {Subject} subject */
function wordsFor(subject) {
  return subject.facts?.ward ? WARD : LAB;
}

/**
 * While the page asks who wears a strap, a visit cannot end without the answer.
 * @param {Subject} subject
 * @param {string} other
 */
function whoWearsIt(subject, other) {
  const answers = { "": "Choose…", same: `Yes, it is ${whose(subject.visit)}`, other };
  const options = Object.entries(answers).map(([value, text]) => el("option", { value }, text));
  const select = el("select", { required: "" }, ...options);
  const isAsked = subject.facts?.away_s && subject.person;
  const question = "The strap came back after a break. Is it still on the same person?";
  return { select, parts: isAsked ? [field(question, select)] : [] };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {boolean} sinceReturn From where the strap came back onto a body.
 */
async function begin(monitor, subject, sinceReturn) {
  const [words, visit] = [wordsFor(subject), subject.visit];
  const wearer = whoWearsIt(subject, "No, it is on the new person");
  /** @type {HTMLElement[]} */
  const parts = sinceReturn ? [] : wearer.parts;
  if (visit.number) parts.push(el("p", `This ends the ${words.visit} of ${whose(visit)}.`));
  if (subject.facts?.ward) {
    const { refusal, values, usual } = await monitor.request(subject, "limits");
    if (refusal) return void (monitor.notice = refusal);
    parts.push(el("p", limitsInWords(visit.number || sinceReturn ? usual : values)));
  }
  const form = { title: words.begin, action: words.start, parts };
  askForPerson({ monitor, subject, visit }, form, async (person, number) => {
    const answer = wearer.select.value;
    const refusal =
      answer === "same" && (await monitor.change(subject, "same_person", { visit: number }));
    const since_return = sinceReturn || answer === "other";
    return refusal || monitor.change(subject, "begin", { visit: number, person, since_return });
  });
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
function end(monitor, subject) {
  const [words, wearer] = [wordsFor(subject), whoWearsIt(subject, "No, leave those beats out")];
  const text = subject.person
    ? "This completes the files. Values and notes can still be added afterwards."
    : "Silence here will raise no alarm until data comes again.";
  const content = [...wearer.parts, el("p", text)];
  showVisitForm({ monitor, subject }, words.end, content, words.end, async (visit) => {
    const refusal =
      wearer.select.value === "same" && (await monitor.change(subject, "same_person", { visit }));
    return refusal || monitor.change(subject, "end", { visit });
  });
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {Visit} visit
 */
export function editPerson(monitor, subject, visit) {
  const form = { title: "Person's details", action: "Save", person: visit.person };
  askForPerson({ monitor, subject, visit }, form, (person, number) =>
    monitor.change(subject, "describe", { visit: number, person }),
  );
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {Visit} visit
 */
export function takeUpAgain(monitor, subject, visit) {
  const text = `From now on, the signal on ${subject.title} goes to ${whose(visit)} again. The time since the end stays a gap.`;
  showForm("Take up again", [el("p", text)], "Take up again", () =>
    monitor.change(subject, "resume", { visit: visit.number }),
  );
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function visitControls(monitor, subject) {
  const words = wordsFor(subject);
  const start = button(words.begin, () => void begin(monitor, subject, false));
  const finish = button(words.end, () => end(monitor, subject));
  const details = button("Person's details", () => editPerson(monitor, subject, subject.visit));
  const rename = button("Rename", () => {
    const label = el("input", { maxlength: "100", value: subject.title });
    showForm("Rename", [field("What the page calls it", label)], "Rename", () =>
      monitor.change(subject, "rename", { label: label.value }),
    );
  });
  const remove = button("Remove", () => {
    const name = subject.person?.name;
    const there = subject.facts?.ward
      ? `${name} is admitted here.`
      : `The test of ${name} is open.`;
    const content = [
      ...(name ? [el("p.refusal", `${there} This ends the ${words.visit}.`)] : []),
      el(
        "p",
        `${subject.title} is no longer watched and raises no alarm, and its files are completed.`,
      ),
    ];
    showVisitForm({ monitor, subject }, "Remove", content, "Remove", (visit) =>
      monitor.change(subject, "remove", { visit }),
    );
  });
  const limits = button("Alarm limits", () => void editLimits(monitor, subject));
  const more = menu("More", [limits, details, rename, remove]);
  const root = el("fieldset.actions", start, finish, more.root);
  return {
    root,
    update() {
      const state = subject.status?.state;
      setShown(root, monitor.hello?.can_control);
      root.disabled = !monitor.canControl || !subject.isKnown;
      setShown(start, state !== "ended");
      setShown(finish, subject.person || (state === "lost" && subject.facts?.expected));
      setShown(details, subject.person);
    },
  };
}

/**
 * Under the heading: whether it is the same person, or the report of the visit that just ended.
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function visitNotice(monitor, subject) {
  const [question, news] = [el("span"), el("span")];
  const answers = el(
    "fieldset.actions",
    button("Same person", async () => {
      monitor.notice = await monitor.change(subject, "same_person");
    }),
    button("Someone else", () => void begin(monitor, subject, true)),
  );
  const asking = el("div.banner.warning", { role: "alert" }, question, answers);
  const report = reportButton(monitor, subject, () => subject.latestVisit.number);
  const again = button("Take up again", () => takeUpAgain(monitor, subject, subject.latestVisit));
  const ended = el("div.banner.news", news, report, again);
  return {
    root: el("div.notices", asking, ended),
    update() {
      const [awayS, last] = [subject.facts?.away_s, subject.latestVisit];
      setShown(asking, awayS);
      answers.disabled = !monitor.canControl;
      const who = subject.person?.name ?? "the same person";
      setText(question, `There were no beats for ${duration(awayS ?? 0)}. Is this still ${who}?`);
      setShown(ended, subject.isKnown && last.ended_unix_s);
      setShown(again, monitor.canControl && last.can_resume && subject.status?.state !== "ended");
      const how = last.ended_by ? `ended when ${last.ended_by}` : "has ended";
      const sentences = [`The ${wordsFor(subject).visit} of ${whose(last)} ${how}.`];
      setText(news, [...sentences, ...(last.warnings ?? [])].join(" "));
    },
  };
}
