/** Any indices, stacked on one time axis with a shared cursor. */

import { drawLane, drawTimeAxis } from "../charts/lanes.js";
import { Surface } from "../charts/surface.js";
import { LEFT_PX, RIGHT_PX, drawTrend } from "../charts/trend.js";
import { button, el, keyedList, setAttribute, setShown, setText } from "../common/dom.js";
import { indexValue } from "../common/format.js";
import { recall, remember } from "../common/preferences.js";
import { ALPHA, conditionOf, headlineIndices, readingOf } from "../feed/readings.js";
import { byFamily } from "./indices.js";
import { readout } from "./parts.js";
import { TimeWindow } from "./time-window.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Index } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const LENGTHS_S = { "2 min": 120, "10 min": 600, "1 h": 3600, All: Infinity };
const KEYS = "Arrow keys move the cursor, + and - zoom, 0 shows everything.";

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function trendsPanel(monitor, subject) {
  const window = new TimeWindow(subject);
  const preference = `trends.${subject.profile}`;
  let preferred = recall(preference)?.split(",");
  const names = () => preferred ?? defaultNames(subject);
  /** @param {string[]} chosen */
  function choose(chosen) {
    preferred = [...new Set(chosen)];
    remember(preference, preferred.join());
    update();
  }

  const lengths = Object.entries(LENGTHS_S).map(([label, lengthS]) => ({
    lengthS,
    control: button(label, () => window.follow(lengthS)),
  }));
  const [lane, axis] = [new Surface("Stages and events"), new Surface("Time")];
  const [rows, moment, cursor] = [el("div"), el("span.moment"), el("div.cursor")];
  const area = el(
    "div.pointer-area",
    { tabindex: "0", role: "application", "aria-label": `Trends. ${KEYS}` },
    cursor,
  );
  const showRows = keyedList(rows, (/** @type {Index} */ index) =>
    trendRow(monitor, subject, index, window, () =>
      choose(names().filter((name) => name !== index.name)),
    ),
  );
  const root = el(
    "div",
    el(
      "div.toolbar",
      el(
        "div.segments",
        { role: "group", "aria-label": "Time shown" },
        ...lengths.map(({ control }) => control),
      ),
      el("span.muted.hint", { title: KEYS }, "Drag to zoom"),
      el("span.key", el("span.second", "The most that chance gives")),
      indexPicker(subject, (name) => choose([...names(), name])),
    ),
    el(
      "div.trends",
      el("div.trend.lane", moment, lane.root),
      rows,
      el("div.trend.axis", el("span"), axis.root),
      area,
    ),
  );

  function update() {
    showRows(names().flatMap((name) => subject.catalogue.get(name) ?? []));
    drawLane(lane, subject, window.spanS);
    drawTimeAxis(axis, subject, window.spanS);
    for (const { lengthS, control } of lengths) {
      setAttribute(control, "aria-pressed", window.endS === null && window.lengthS === lengthS);
    }
    setText(moment, window.cursorS === null ? "" : `At ${subject.when(window.cursorS)}`);
    placeCursor(cursor, window, lane.width - LEFT_PX - RIGHT_PX);
  }
  window.listen(area, update);
  return {
    root,
    update,
    /** @param {number} startS @param {number} endS */
    zoomAround(startS, endS) {
      const marginS = Math.max(30, endS - startS);
      window.zoomTo(startS - marginS, endS + marginS);
    },
  };
}

/** @param {Subject} subject */
function defaultNames(subject) {
  const first = subject.profile === "exercise" ? ["hr_bpm", ALPHA] : ["hr_bpm"];
  const load = ["power_w", "speed_kmh"].find((name) => subject.everGiven.has(name)) ?? [];
  first.splice(1, 0, ...[load, "vo2_ml_min"].flat().filter((name) => subject.everGiven.has(name)));
  return [...first, ...headlineIndices(subject).map((index) => index.name)];
}

/**
 * A line at the cursor, which widens into the selection during a drag.
 * @param {HTMLElement} element
 * @param {TimeWindow} window
 * @param {number} plotPx
 */
function placeCursor(element, { cursor, dragStart }, plotPx) {
  setShown(element, cursor !== null);
  if (cursor === null) return;
  element.style.left = `${LEFT_PX + Math.min(cursor, dragStart ?? cursor) * plotPx}px`;
  element.style.width = `${Math.abs(cursor - (dragStart ?? cursor)) * plotPx}px`;
}

/**
 * @param {Subject} subject
 * @param {(name: string) => void} add
 */
function indexPicker(subject, add) {
  const groups = byFamily(subject).map(([label, indices]) =>
    el(
      "optgroup",
      { label },
      ...indices.map((index) => el("option", { value: index.name }, index.label)),
    ),
  );
  const picker = el(
    "select",
    { "aria-label": "Add a trend" },
    el("option", { value: "" }, "Add a trend…"),
    ...groups,
  );
  picker.addEventListener("change", () => {
    add(picker.value);
    picker.value = "";
  });
  return picker;
}

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 * @param {Index} index
 * @param {TimeWindow} window
 * @param {() => void} remove
 */
function trendRow(monitor, subject, index, window, remove) {
  const figure = readout(index.name, index.label, index.unit);
  const surface = new Surface(`Trend of ${index.label}`);
  const close = button("×", remove, { "aria-label": `Remove ${index.label}` });
  return {
    root: el(
      "div.trend",
      el("div.legend", { title: index.meaning }, figure.root, close),
      surface.root,
    ),
    update() {
      const { cursorS } = window;
      const reading = readingOf(subject, conditionOf(monitor, subject), index);
      // The large heart rate above carries its note already.
      if (index.name === "hr_bpm" && reading.state === "live") reading.remark = "";
      if (cursorS === null) figure.show(reading);
      else
        figure.show({
          state: "held",
          text: indexValue(index, valueAt(subject, index, cursorS)),
          remark: "",
        });
      drawTrend(surface, subject, index, window.spanS);
    },
  };
}

/**
 * @param {Subject} subject
 * @param {Index} index
 * @param {number} timeS
 */
function valueAt({ trends, events }, index, timeS) {
  const inGap = [...events.values()].some(
    (event) => event.kind === "gap" && event.start_s < timeS && timeS < (event.end_s ?? Infinity),
  );
  return inGap ? null : trends?.column(index.name)[trends.rowAt(timeS)];
}
