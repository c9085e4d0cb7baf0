/** A card for every subject. */

import { button, el, keyedList, setAttribute, setShown, setText } from "../common/dom.js";
import { plainUnit } from "../common/format.js";
import { subjectLink } from "../common/route.js";
import { conditionOf, headlineIndices, readingOf } from "../feed/readings.js";
import { alarmsOff, unheardAlarm } from "./alarms.js";
import { eventFlag, readout, subjectChips } from "./parts.js";
import { heartSignal } from "./signals.js";
/** @import { View } from "../common/dom.js" */
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Index } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

/** @type {Record<string, string>} */
const SHORT_LABELS = {
  rr_kld: "KLD",
  rr_qt_avo: "RR–QT AVO",
  rr_qtp_avo: "RR–QTp AVO",
  rr_qt_avo_excess: "AVO excess",
  rr_qtp_avo_excess: "QTp AVO excess",
  rr_sampen: "SampEn",
  twa_uv: "Alternans",
  twa_relative_pct: "Alternans",
  ectopy_per_min: "Ectopy",
  rr_rmssd_ms: "RMSSD",
  rr_sdnn_ms: "SDNN",
  vo2_ml_min: "VO₂",
};

/**
 * @param {Monitor} monitor
 * @returns {View}
 */
export function overview(monitor) {
  const grid = el("div.cards");
  const empty = el("p.empty.waiting");
  const showCards = keyedList(grid, (/** @type {Subject} */ subject) => card(monitor, subject));
  const removed = el("div.removed");
  const showRemoved = keyedList(removed, (/** @type {string} */ device) => ({
    root: button(`Watch ${device} again`, () =>
      monitor.command({ type: "restore", subject: device }),
    ),
  }));
  const byName = new Intl.Collator("en", { numeric: true }).compare;
  /** @type {ReturnType<typeof card>[]} */
  let cards = [];
  return {
    root: el("div", el("h1.unseen", "All subjects"), empty, grid, removed),
    update() {
      const ready = [...monitor.subjects.values()].filter((subject) => subject.ready);
      cards = showCards(ready.sort((a, b) => byName(a.title, b.title)));
      showRemoved(monitor.canControl ? monitor.ignored : []);
      const many = monitor.isWard ? "ward" : "small";
      setAttribute(grid, "data-size", monitor.subjects.size <= 6 ? "large" : many);
      setShown(empty, !cards.length);
      const idle = monitor.hello && !monitor.subjects.size;
      const waiting =
        monitor.compiledShare === null
          ? "Waiting for a device to send data."
          : "What devices send is kept, and shown once the analysis is compiled.";
      setText(empty, idle ? waiting : "Connecting to the monitor…");
    },
    frame: (nowMs) => cards.forEach((each) => each.frame(nowMs)),
  };
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
function card(monitor, subject) {
  const chips = subjectChips(subject);
  const signal = heartSignal(monitor, subject, false);
  const rate = readout("hr_bpm", "Heart rate", "bpm");
  const [row, effortRow] = [el("div.figures"), el("div.figures")];
  const [showFigures, showEffort] = [row, effortRow].map((parent) =>
    keyedList(parent, (/** @type {Index} */ index) => ({
      index,
      ...readout(index.name, SHORT_LABELS[index.name] ?? index.label, plainUnit(index)),
    })),
  );
  const [title, person, unheard] = [new Text(), el("span"), unheardAlarm(monitor, subject)];
  const [flag, off] = [eventFlag(subject), alarmsOff(subject)];
  const link = el(
    "a.panel.card",
    { href: subjectLink(subject.name) },
    el("header", el("h2", title, person), flag.root, chips.root),
    off.root,
    el("div.pulse", signal.root, rate.root),
    row,
    effortRow,
  );

  function update() {
    const condition = conditionOf(monitor, subject);
    chips.show(condition);
    signal.show(condition);
    rate.show(readingOf(subject, condition, subject.catalogue.get("hr_bpm")));
    const ectopy = subject.facts?.ward && subject.catalogue.get("ectopy_per_min");
    const given = (/** @type {string[]} */ names) =>
      subject.catalogue.get(names.find((name) => subject.everGiven.has(name)) ?? "") ?? [];
    const effort = [["power_w", "speed_kmh"], ["vo2_ml_min"]].flatMap(given);
    setShown(effortRow, effort.length);
    const headlines = headlineIndices(subject).filter(({ family }) => family !== "own");
    for (const { index, show } of [
      ...showFigures([...(ectopy ? [ectopy] : []), ...headlines]),
      ...showEffort(effort),
    ])
      show(readingOf(subject, condition, index));
    flag.show(condition);
    for (const part of [unheard, off]) part.update();
    if (title.data !== subject.title) title.data = subject.title;
    setText(person, subject.facts?.away_s ? "Same person?" : (subject.person?.name ?? ""));
    const limits = subject.facts?.ward && subject.facts.rate_limits_bpm.map((bpm) => bpm ?? "off");
    setText(rate.unit, limits ? `${limits.join("–")} bpm` : "bpm");
  }
  return { root: el("div.bed", link, unheard.root), update, frame: signal.frame };
}
