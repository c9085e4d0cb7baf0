/** What must be seen from every view: a lost connection, the monitor's warnings, and alarms. */

import { button, el, keyedList, setShown, setText } from "../common/dom.js";
import { alarmBanner } from "./alarms.js";
import { canSound } from "./sound.js";
/** @import { Monitor } from "../feed/monitor.js" */

/** @param {Monitor} monitor */
export function banners(monitor) {
  const offline = el("p.banner.offline", { role: "alert" });
  const progress = el("progress", { "aria-label": "Compiled so far" });
  const starting = el(
    "p.banner.warning",
    { role: "status" },
    el("strong", "Starting"),
    el(
      "span",
      "The analysis is being compiled, at this start only. Until it is, no alarm can be raised. What devices send is kept, and analysed then.",
    ),
    progress,
  );
  const warnings = el("div", { role: "alert" });
  const showWarnings = keyedList(warnings, (/** @type {string} */ text) => ({
    root: el("p.banner.warning", el("strong", "Warning"), text),
  }));
  const alarm = alarmBanner(monitor);
  const mute = el(
    "p.banner.warning",
    el("strong", "No sound"),
    "Alarms cannot be heard. Click the page, or switch the sound on.",
  );
  /** @type {Set<string>} */
  const read = new Set();
  const notices = el("div", { role: "status" });
  const showNotices = keyedList(notices, (/** @type {string} */ text) => ({
    root: el(
      "p.banner.warning",
      el("span", text),
      button("OK", () => read.add(text)),
    ),
  }));
  return {
    root: el("div", offline, starting, alarm.root, mute, warnings, notices),
    update() {
      const trouble = connectionTrouble(monitor);
      setText(offline, trouble);
      setShown(offline, trouble);
      setShown(starting, !trouble && monitor.compiledShare !== null);
      if (monitor.compiledShare) progress.value = monitor.compiledShare;
      showWarnings([...monitor.warnings, monitor.notice].filter(Boolean));
      showNotices(monitor.notices.filter((text) => !read.has(text)));
      setShown(mute, monitor.isWard && !canSound());
      alarm.update();
    },
  };
}

/** @param {Monitor} monitor */
function connectionTrouble({ connection, hello }) {
  if (connection.alive) return "";
  if (connection.refusals >= 2) {
    return "The monitor is running but refuses this page. Open the link that it printed when it started, or close other pages.";
  }
  return hello ? "No connection to the monitor. Nothing here is live. Reconnecting…" : "";
}
