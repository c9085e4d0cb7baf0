/** The visits that have ended on a strap or bed, each with its report and files. */

import { button, el, keyedList, setShown, setText, table } from "../common/dom.js";
import { elapsed, timeOfDay, whose } from "../common/format.js";
import { downloads, reportButton } from "./downloads.js";
import { editPerson, takeUpAgain } from "./visit.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Visit } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const ASK_EVERY_MS = 10000;

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {() => void} showLog
 */
export function pastVisits(monitor, subject, showLog) {
  const [body, empty] = [el("tbody"), el("p.empty", "No visit has ended here yet.")];
  const list = table(["Person", "Start", "Length", ""], body);
  const showRows = keyedList(body, (/** @type {number} */ number) => {
    const visit = () => /** @type {Visit} */ (subject.visitNumbered(number));
    const [person, start, length] = [el("th", { scope: "row" }), el("td"), el("td")];
    const files = downloads(monitor, subject, visit, "Files");
    const log = button("Log", () => {
      subject.chooseVisit(number);
      showLog();
    });
    const details = button("Details", () => editPerson(monitor, subject, visit()));
    const again = button("Take up again", () => takeUpAgain(monitor, subject, visit()));
    const report = reportButton(monitor, subject, () => number, files.anonymous);
    const actions = el("div.actions", again, details, log, report, files.root);
    function update() {
      const { zero_unix_s, time_s = 0, can_resume } = visit();
      const day = new Date((zero_unix_s ?? 0) * 1000).toLocaleDateString("sv");
      setText(person, whose(visit()));
      setText(start, zero_unix_s === null ? "" : `${day} ${timeOfDay(zero_unix_s).slice(0, 5)}`);
      setText(length, elapsed(time_s));
      setShown(details, monitor.canControl);
      setShown(again, monitor.canControl && can_resume && !subject.visit.number);
      files.update();
    }
    return { root: el("tr", person, start, length, el("td", actions)), update };
  });
  return {
    root: el("div.log.past", list, empty),
    update() {
      monitor.refresh(subject, "visits", ASK_EVERY_MS);
      const numbers = subject.visits.slice(0, -1).map(({ number }) => number);
      showRows(numbers.sort((a, b) => b - a));
      setShown(list, numbers.length);
      setShown(empty, !numbers.length);
    },
  };
}
