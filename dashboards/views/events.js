/** A subject's events: those still going on first, then the newest. */

import { button, el, keyedList, setAttribute, setShown, setText } from "../common/dom.js";
import { dotted, kindName, timing } from "../common/format.js";
import { acknowledgeButton, earlierVisit } from "./alarms.js";
import { priorityBadge } from "./parts.js";
import { stripDialog } from "./strip.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { MonitorEvent } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {(startS: number, endS: number) => void} locate Shows a stretch in the trends.
 */
export function eventList(monitor, subject, locate) {
  const list = el("ol");
  const empty = el("p.empty", "No events so far.");
  const strip = stripDialog(monitor, subject, locate);
  const listed = () => [...subject.earlierAlarms(), ...subject.events.values()];
  const unseen = () => listed().filter((event) => subject.awaitsAcknowledgement(event));
  const all = acknowledgeButton(monitor, "Acknowledge all", () =>
    unseen().map((event) => ({ subject, event })),
  );

  const showRows = keyedList(list, (/** @type {number} */ id) => {
    const current = () =>
      /** @type {MonitorEvent} */ (
        subject.events.get(id) ?? listed().find((event) => event.id === id)
      );
    const [badge, title, detail] = [priorityBadge(), el("strong"), el("small")];
    const open = button("", () => strip.open(current()), { title: "Show the ECG" });
    open.append(badge.root, el("span", title, detail));
    const seen = acknowledgeButton(monitor, "✓", () => [{ subject, event: current() }]);
    seen.root.ariaLabel = seen.root.title = "Acknowledge";
    const root = el("li", open, seen.root);
    function update() {
      const event = current();
      if (!event) return;
      seen.update();
      setShown(seen.root, subject.awaitsAcknowledgement(event) && monitor.canControl);
      setAttribute(root, "data-unseen", subject.awaitsAcknowledgement(event));
      const isMarker = event.kind === "marker";
      badge.show(event.priority);
      setText(title, isMarker ? event.detail : kindName(event.kind));
      setText(
        detail,
        dotted(earlierVisit(subject, event), timing(event, subject), !isMarker && event.detail),
      );
    }
    return { root, update };
  });

  return {
    root: el(
      "section.panel.events",
      el("header", el("h2", "Events"), all.root),
      list,
      empty,
      strip.root,
    ),
    update() {
      const events = [...subject.events.values()];
      const past = events
        .filter((event) => event.end_s !== null)
        .sort((a, b) => b.start_s - a.start_s || b.id - a.id);
      const earlier = subject.earlierAlarms();
      showRows([...subject.ongoing(), ...earlier, ...past].map((event) => event.id));
      setShown(empty, !events.length && !earlier.length);
      all.update();
      setShown(all.root, monitor.canControl && unseen().length > 1);
      strip.update();
    },
  };
}
