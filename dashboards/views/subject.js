/** Everything about one subject. */

import { el, setShown, setText } from "../common/dom.js";
import { elapsed, dotted } from "../common/format.js";
import { ALPHA, conditionOf } from "../feed/readings.js";
import { alarmsOff } from "./alarms.js";
import { averagedPanel } from "./averaged.js";
import { downloads } from "./downloads.js";
import { eventList } from "./events.js";
import { exercisePanel } from "./exercise.js";
import { indexTable } from "./indices.js";
import { logPanel } from "./log.js";
import { markerPanel } from "./markers.js";
import { methodsPanel } from "./methods.js";
import { eventFlag, subjectChips } from "./parts.js";
import { pastVisits } from "./past-visits.js";
import { regionsPanel } from "./regions.js";
import { signalsPanel } from "./signals.js";
import { Tabs } from "./tabs.js";
import { tiles } from "./tiles.js";
import { trendsPanel } from "./trends.js";
import { visitControls, visitNotice } from "./visit.js";
import { vitals } from "./vitals.js";
/** @import { View } from "../common/dom.js" */
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Subject } from "../feed/subject.js" */

const STAGES_EVERY_MS = 3000;
const FIRST_STAGE_EVERY_MS = 15000;

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @returns {View}
 */
export function subjectView(monitor, subject) {
  const [chips, flag] = [subjectChips(subject), eventFlag(subject)];
  const [source, stage, time] = [el("span.muted.source"), el("span.stage"), el("span.clock")];
  const [title, files] = [el("h1"), downloads(monitor, subject, () => subject.latestVisit)];
  files.root.classList.add("downloads");
  const off = alarmsOff(subject);
  const [controls, notice] = [visitControls(monitor, subject), visitNotice(monitor, subject)];
  const lookBack = el(
    "a.button",
    { href: `#review&${new URLSearchParams({ live: subject.name })}` },
    "Look back",
  );
  setShown(lookBack, monitor.hello?.review);
  const signals = signalsPanel(monitor, subject);
  const [numbers, headlines] = [vitals(subject), tiles(subject)];
  const trends = trendsPanel(monitor, subject);
  /** @param {number} startS @param {number} endS */
  const locate = (startS, endS) => {
    tabs.select("Trends");
    trends.zoomAround(startS, endS);
  };
  /** @type {Tabs} */
  const tabs = new Tabs({
    Trends: trends,
    Methods: methodsPanel(monitor, subject),
    ...(subject.catalogue.has("st_uv") ? { "Averaged beat": averagedPanel(monitor, subject) } : {}),
    "All indices": indexTable(monitor, subject),
    ...(subject.facts?.ward ? {} : { "Exercise test": exercisePanel(monitor, subject) }),
    Log: logPanel(monitor, subject),
    "Past visits": pastVisits(monitor, subject, () => tabs.select("Log")),
    "Unusual stretches": regionsPanel(monitor, subject, locate),
  });
  const side = [markerPanel(monitor, subject), eventList(monitor, subject, locate)];
  const root = el(
    "div.subject",
    el(
      "header",
      title,
      chips.root,
      flag.root,
      source,
      stage,
      time,
      lookBack,
      files.root,
      controls.root,
    ),
    off.root,
    notice.root,
    signals.root,
    numbers.root,
    headlines.root,
    tabs.root,
    el("aside", ...side.map((part) => part.root)),
  );

  function update() {
    const testing = subject.profile === "exercise" || subject.stages.length > 0;
    const everyMs = testing ? STAGES_EVERY_MS : FIRST_STAGE_EVERY_MS;
    if (!subject.facts?.ward)
      monitor.refresh(subject, "exercise", everyMs, { visit: subject.visit.number });
    if (subject.catalogue.has(ALPHA)) monitor.refresh(subject, "alpha_crossings", everyMs);
    const condition = conditionOf(monitor, subject);
    for (const part of [chips, flag, signals, numbers, headlines]) part.show(condition);
    for (const part of [tabs, files, off, controls, notice, ...side]) part.update();
    const current = subject.stages.at(-1);
    setText(stage, current ? dotted(current.label, elapsed(subject.nowS - current.start_s)) : "");
    setText(time, elapsed(subject.nowS));
    setText(title, dotted(subject.title, subject.person?.name));
    setText(source, sourceText(subject));
  }
  return { root, update, frame: signals.frame };
}

/** @param {Subject} subject */
function sourceText({ name, facts, status }) {
  return dotted(
    facts?.source !== name && facts?.source,
    Boolean(status?.samples_lost) && `${status?.samples_lost} samples lost`,
    Boolean(status?.messages_refused) && `${status?.messages_refused} messages refused`,
    status?.detail,
  );
}
