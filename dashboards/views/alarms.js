/** The alarms that nobody has acknowledged: in the top bar and on each card. */

import { button, el, setAttribute, setShown, setText } from "../common/dom.js";
import { dotted, kindName, timing, whose } from "../common/format.js";
import { subjectLink } from "../common/route.js";
import { mostUrgentFirst } from "../feed/subject.js";
import { SIGNS, priorityBadge } from "./parts.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { MonitorEvent } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

/** @typedef {{subject: Subject, event: MonitorEvent}} Alarm */

/** An alarm that has only just taken another's place cannot have been read yet. */
const READING_TAKES_MS = 700;
let changedAtMs = -Infinity;

/** @param {Monitor} monitor */
export function alarmsOf(monitor) {
  return [...monitor.subjects.values()]
    .flatMap((subject) => subject.alarms().map((event) => ({ subject, event })))
    .sort((a, b) => mostUrgentFirst(a.event, b.event));
}

/** @param {Alarm} alarm */
export function alarmTitle({ subject, event }) {
  return `${SIGNS[event.priority]} ${kindName(event.kind)} · ${subject.title}`;
}

/**
 * @param {Subject} subject
 * @param {MonitorEvent} event
 */
export function earlierVisit(subject, { visit }) {
  if (visit === undefined) return "";
  return visit ? `Earlier: ${whose(subject.visitNumbered(visit))}` : "Earlier, outside any visit";
}

/**
 * What all the technical alarms of one fault have in common. Any other alarm stands alone.
 * @param {Alarm} alarm
 */
function cause({ subject, event }) {
  const isShared = event.kind === "disconnected" && !event.detail.startsWith("no data");
  if (isShared) return event.detail;
  const isTechnical = event.kind === "disconnected" || event.priority === "technical";
  return isTechnical ? `signal of ${subject.name}` : `event ${event.id}`;
}

/**
 * @param {Monitor} monitor
 * @param {Alarm | undefined} alarm
 */
function withSameCause(monitor, alarm) {
  return alarm ? alarmsOf(monitor).filter((other) => cause(other) === cause(alarm)) : [];
}

/**
 * @param {Monitor} monitor
 * @param {string} label
 * @param {() => Alarm[]} alarms
 */
export function acknowledgeButton(monitor, label, alarms) {
  const root = button(label, () => {
    if (performance.now() - changedAtMs < READING_TAKES_MS) return;
    for (const { subject, event } of alarms())
      monitor.command({ type: "acknowledge", subject: subject.name, id: event.id });
    changedAtMs = performance.now();
    update();
  });
  function update() {
    root.disabled = !monitor.canControl || performance.now() - changedAtMs < READING_TAKES_MS;
  }
  return { root, update };
}

/** @param {Monitor} monitor */
export function alarmBanner(monitor) {
  /** @type {Alarm | undefined} */
  let shown;
  const badge = priorityBadge();
  const title = el("a", { role: "alert" });
  const [detail, others] = [el("span.detail"), el("span.others")];
  const acknowledge = acknowledgeButton(monitor, "Acknowledge", () =>
    withSameCause(monitor, shown),
  );
  const root = el("div.banner.alarm", badge.root, title, detail, others, acknowledge.root);

  function update() {
    const alarms = alarmsOf(monitor);
    if (shown && alarms[0] && shown.event.id !== alarms[0].event.id)
      changedAtMs = performance.now();
    shown = alarms[0];
    setShown(root, shown);
    if (!shown) return;
    const { subject, event } = shown;
    const together = withSameCause(monitor, shown);
    const beds = new Set(together.map((alarm) => alarm.subject)).size;
    badge.show(event.priority);
    setAttribute(root, "data-priority", event.priority);
    setAttribute(root, "data-over", event.end_s !== null);
    setAttribute(title, "href", subjectLink(subject.name));
    const where = beds > 1 ? `${subject.title} and ${beds - 1} more` : subject.title;
    setText(title, dotted(kindName(event.kind), where));
    const person = earlierVisit(subject, event) || (beds === 1 && subject.person?.name);
    setText(detail, dotted(person, timing(event, subject), event.detail));
    setText(
      others,
      alarms.length > together.length ? `${alarms.length - together.length} more` : "",
    );
    acknowledge.update();
  }
  return { root, update };
}

/**
 * A card's most urgent alarm that nobody has acknowledged, even if it is over.
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function unheardAlarm(monitor, subject) {
  /** @type {MonitorEvent | undefined} */
  let event;
  const [badge, text] = [priorityBadge(), el("span")];
  const acknowledge = acknowledgeButton(monitor, "Acknowledge", () =>
    withSameCause(monitor, event && { subject, event }),
  );
  const root = el("div.unheard", badge.root, text, acknowledge.root);
  function update() {
    const [first] = subject.alarms();
    if (event && first && event.id !== first.id) changedAtMs = performance.now();
    event = first;
    setShown(root, event);
    if (!event) return;
    badge.show(event.priority);
    setAttribute(root, "data-priority", event.priority);
    const state = earlierVisit(subject, event) || (event.end_s !== null && "over");
    setText(text, dotted(kindName(event.kind), subject.when(event.start_s, event.visit), state));
    acknowledge.update();
  }
  return { root, update };
}

/** @param {Subject} subject */
export function alarmsOff(subject) {
  const root = el("p.alarms-off");
  function update() {
    const { alarms_off: off = [], alarms_needing_ecg: blind = [], ward } = subject.facts ?? {};
    const unseen = blind.includes("pause") ? "asystole or fibrillation" : "fibrillation";
    const names = off.map((kind) => (kind === "pause" ? "Pause and asystole" : kindName(kind)));
    const text = dotted(
      ward && blind.length > 0 && `No ECG, so no alarm for ${unseen}`,
      off.length > 0 && `Alarms off: ${names.join(", ")}`,
    );
    setShown(root, text);
    setText(root, text);
  }
  return { root, update };
}
