/** Joins the feed to the views and keeps both running. */

import { el } from "./common/dom.js";
import { dotted } from "./common/format.js";
import { isReviewing, routedName, subjectLink } from "./common/route.js";
import { Monitor } from "./feed/monitor.js";
import { headlineIndices } from "./feed/readings.js";
import { reviewView } from "./review/view.js";
import { alarmTitle, alarmsOf } from "./views/alarms.js";
import { banners } from "./views/banners.js";
import { overview } from "./views/overview.js";
import { subjectView } from "./views/subject.js";
import { topBar } from "./views/top-bar.js";
/** @import { View } from "./common/dom.js" */
/** @import { Subject } from "./feed/subject.js" */

const UPDATE_EVERY_MS = 200;

const monitor = new Monitor();
const shell = [topBar(monitor), banners(monitor)];
const main = el("main");
const top = el("div.shell", ...shell.map((part) => part.root));
document.body.append(top, main);
new ResizeObserver(() => {
  document.body.style.setProperty("--shell-height", `${top.offsetHeight}px`);
}).observe(top);

/** @type {View | null} */
let view = null;
/** @type {View | null} */
let review = null;
let layout = "";

/** @returns {Subject | null} */
function chosenSubject() {
  const { subjects } = monitor;
  // Into the address, so that a second device does not take the screen from the first.
  const [only] = subjects.size === 1 && !monitor.ignored.length ? subjects.keys() : [];
  if (only && only !== routedName()) history.replaceState(null, "", subjectLink(only));
  const subject = subjects.get(routedName() ?? "");
  return subject?.ready ? subject : null;
}

function update() {
  monitor.tick();
  const kind = monitor.hello?.review;
  const reviews = kind === "library" || (kind === "lookback" && isReviewing());
  const subject = reviews ? null : chosenSubject();
  // A view is built for one kind of signal.
  const wanted = [reviews, subject && headlineIndices(subject).map(({ name }) => name)].join();
  if (!view || subject !== monitor.opened || wanted !== layout) {
    layout = wanted;
    monitor.open(subject);
    if (reviews) view = review ??= reviewView(monitor);
    else view = subject ? subjectView(monitor, subject) : overview(monitor);
    main.replaceChildren(view.root);
  }
  for (const part of [...shell, view]) part.update();
  const [first] = alarmsOf(monitor);
  const title = dotted(first && alarmTitle(first), !first && subject?.title, "streamhrv");
  if (document.title !== title) document.title = title;
}

/** @param {number} nowMs */
function frame(nowMs) {
  requestAnimationFrame(frame);
  view?.frame?.(nowMs);
}

addEventListener("hashchange", () => {
  update();
  scrollTo(0, 0);
});
// The second click of a double click would land on whatever the first has brought up.
document.addEventListener(
  "click",
  (event) => {
    const target = /** @type {Element} */ (event.target);
    const isStep = view === review && target.closest("main") && !target.closest("dialog");
    if (event.detail < 2 || isStep || !target.closest("button, a, summary")) return;
    event.preventDefault();
    event.stopPropagation();
  },
  true,
);
// A hidden tab's timers are slowed down, so what it shows on return may be old.
document.addEventListener("visibilitychange", update);
setInterval(update, UPDATE_EVERY_MS);
update();
requestAnimationFrame(frame);
