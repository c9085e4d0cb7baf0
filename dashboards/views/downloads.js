/** The menu of result files. */

import { button, el, setText } from "../common/dom.js";
import { whose } from "../common/format.js";
import { fetchFile } from "../common/route.js";
import { menu } from "./forms.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Visit } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const FILES = {
  "report.pdf": "PDF",
  "report.html": "Report",
  "summary.json": "Summary",
  "beats.csv": "Beats",
  "indices.csv": "Indices",
  "events.csv": "Events",
};

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {() => Visit | undefined} visit
 */
export function downloads(monitor, subject, visit, title = "Download") {
  const [owner, anonymous] = [el("small"), el("input", { type: "checkbox" })];
  const items = Object.entries(FILES).map(([file, label]) => {
    const item = button(label, async () => {
      summary.textContent = "Preparing…";
      await saveFile(monitor, subject, visit()?.number ?? 0, file, anonymous.checked);
      summary.textContent = title;
    });
    item.append(el("span.muted", file));
    return item;
  });
  const person = el("div.whose", owner, el("label", anonymous, "Leave the name out"));
  const { root, summary } = menu(title, [person, ...items]);
  return { root, anonymous, update: () => setText(owner, `Results of ${whose(visit())}`) };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {number} visit
 * @param {string} file
 */
export function saveFile(monitor, subject, visit, file, anonymous = false) {
  const query = { subject: subject.name, visit: String(visit) };
  return fetchFile(
    `download/${file}`,
    anonymous ? { ...query, anonymous: "yes" } : query,
    file,
  ).catch((error) => {
    monitor.notice = `${file} could not be downloaded: ${error.message}`;
  });
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {() => number} visit
 * @param {HTMLInputElement} [anonymous] Ticked to leave the name out.
 */
export function reportButton(monitor, subject, visit, anonymous) {
  const root = button("Report (PDF)", async () => {
    [root.textContent, root.disabled] = ["Preparing…", true];
    await saveFile(monitor, subject, visit(), "report.pdf", anonymous?.checked);
    [root.textContent, root.disabled] = ["Report (PDF)", false];
  });
  return root;
}
