/** The lanes, and what the pointer does on them. */

import { scale } from "../charts/axes.js";
import { Surface } from "../charts/surface.js";
import { el, setShown, setText } from "../common/dom.js";
import { clamp } from "../common/numbers.js";
import { picker } from "./controls.js";
import * as lanes from "./lanes.js";
import { BEAT_SPAN_S } from "./session.js";
/** @import { Session } from "./session.js" */

const DRAG_FROM_PX = 5;
const NEAR_PX = 12;

/** @param {Session} session */
export function timeline(session) {
  const overview = new Surface("The whole recording, with its events and the part in view");
  const events = new Surface("Stages, events and unusual regions");
  const intervals = new Surface("The interval before each beat");
  const trends = [0, 1].map(() => new Surface("An index over time"));
  const [ecg, axis] = [new Surface("The ECG, with each beat's label"), new Surface("Time")];

  const trendPickers = trends.map((_, i) =>
    picker(`Index ${i + 1}`, (name) => {
      session.trends[i] = name;
      void session.look();
    }),
  );
  const leadPicker = picker("Lead", (lead) => {
    session.lead = Number(lead);
    void session.look();
  });
  const key = el(
    "span.key",
    el("span.used", "used"),
    el("span.unused", "left out"),
    el("span.changed", "edited or mended"),
  );
  const caption = el("span");
  const trendLanes = trends.map((each, i) => el("div.lane.index", trendPickers[i].root, each.root));
  const ecgLane = el("div.lane.signal", leadPicker.root, ecg.root);
  const root = el(
    "div.timeline",
    el("div.lane.whole", overview.root),
    el("div.lane.bands", events.root),
    el("div.lane.intervals", el("div.caption", caption, key), intervals.root),
    ...trendLanes,
    ecgLane,
    el("div.lane.axis", axis.root),
  );

  followOverview(overview, session);
  follow(events, session, (timeS, y) => clickBand(session, events, timeS, y));
  follow(intervals, session, (timeS, y) => clickInterval(session, intervals, timeS, y));
  follow(ecg, session, (timeS) => clickSignal(session, ecg, timeS));
  for (const each of trends) follow(each, session, (timeS) => session.goTo(timeS, false));

  return {
    root,
    update() {
      const { facts } = session;
      if (!facts) return;
      setText(caption, `${facts.is_pulse ? "Pulse" : "RR"} interval, ms`);
      trendPickers.forEach((each, i) => {
        const options = facts.indices.map(({ name, label, unit }) => [
          name,
          unit ? `${label}, ${unit}` : label,
        ]);
        each.show(options, session.trends[i]);
        setShown(trendLanes[i], session.trends[i]);
      });
      const leads = facts.leads.map((lead, i) => [String(i), `${lead}, ${facts.unit}`]);
      leadPicker.show(leads, String(session.lead));
      setShown(ecgLane, leads.length);
      root.classList.toggle("without-ecg", !leads.length);
    },
    frame() {
      const { facts, span, selection, cursor, sights, stretches } = session;
      if (!facts?.duration_s) return;
      const widthPx = intervals.width - lanes.LEFT_PX - lanes.RIGHT_PX;
      if (widthPx > 0 && widthPx !== session.widthPx) {
        session.widthPx = widthPx;
        void session.look();
      }
      const inputs = [facts.revision, span, selection, sights, stretches.length];
      inputs.push(JSON.stringify(cursor));
      if (overview.begin(inputs)) lanes.drawOverview(overview, session);
      if (events.begin(inputs)) lanes.drawEvents(events, session);
      if (intervals.begin(inputs)) lanes.drawIntervals(intervals, session);
      trends.forEach((each, i) => {
        if (each.begin(inputs)) lanes.drawTrend(each, session, session.trends[i]);
      });
      if (ecg.begin(inputs)) lanes.drawEcg(ecg, session);
      if (axis.begin(inputs)) lanes.drawAxis(axis, session);
      const drawn = session.isCurrent ? span.map((timeS) => timeS.toFixed(1)).join(" ") : "";
      if (root.dataset.drawn !== drawn) root.dataset.drawn = drawn;
    },
  };
}

/**
 * @param {Surface} surface
 * @param {[number, number]} span
 * @param {MouseEvent} event
 */
function timeAt(surface, span, { clientX }) {
  const left = surface.root.getBoundingClientRect().left;
  const timeOf = scale([left + lanes.LEFT_PX, left + surface.width - lanes.RIGHT_PX], span);
  return clamp(timeOf(clientX), ...span);
}

/**
 * A drag selects, the wheel zooms, and a sideways wheel pans.
 * @param {Surface} surface
 * @param {Session} session
 * @param {(timeS: number, y: number) => void} click
 */
function follow(surface, session, click) {
  const { root } = surface;
  /** @type {{x: number, timeS: number, dragged: boolean} | null} */
  let pressed = null;
  root.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    root.setPointerCapture(event.pointerId);
    pressed = { x: event.clientX, timeS: timeAt(surface, session.span, event), dragged: false };
  });
  root.addEventListener("pointermove", (event) => {
    if (!pressed || !(pressed.dragged ||= Math.abs(event.clientX - pressed.x) > DRAG_FROM_PX))
      return;
    // Round ends, so that the stretch is the one that its label and its command name.
    const perSecond = session.span[1] - session.span[0] > 120 ? 1 : 10;
    const [fromS, toS] = [pressed.timeS, timeAt(surface, session.span, event)]
      .map((timeS) => Math.round(timeS * perSecond) / perSecond)
      .sort((one, other) => one - other);
    session.selection = toS > fromS ? [fromS, toS] : null;
  });
  root.addEventListener("pointerup", (event) => {
    if (pressed && !pressed.dragged)
      click(pressed.timeS, event.clientY - root.getBoundingClientRect().top);
    pressed = null;
  });
  root.addEventListener("pointercancel", () => (pressed = null));
  root.addEventListener(
    "wheel",
    (event) => {
      const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
      // A plain wheel is left to scroll the page. A pinch comes as a wheel with Ctrl.
      if (!sideways && !event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      if (sideways) session.pan((event.deltaX || event.deltaY) / surface.width);
      else session.zoom(1.02 ** clamp(event.deltaY, -25, 25), timeAt(surface, session.span, event));
    },
    { passive: false },
  );
}

/**
 * @param {Surface} surface
 * @param {Session} session
 */
function followOverview(surface, session) {
  /** @param {PointerEvent} event */
  function centre(event) {
    if (event.buttons !== 1) return;
    surface.root.setPointerCapture(event.pointerId);
    const timeS = timeAt(surface, [0, session.durationS], event);
    const halfS = (session.span[1] - session.span[0]) / 2;
    session.show([timeS - halfS, timeS + halfS]);
  }
  surface.root.addEventListener("pointerdown", centre);
  surface.root.addEventListener("pointermove", centre);
}

/** @typedef {(session: Session, surface: Surface, timeS: number, y: number) => void} Click */

/** @type {Click} */
function clickBand(session, surface, timeS, y) {
  const [x, row] = [lanes.timeScale(surface, session.span), Math.floor((3 * y) / surface.height)];
  const [band] = lanes
    .bands(session)
    .filter((each) => each.row === row)
    .filter((each) => x(each.start_s) - NEAR_PX < x(timeS) && x(timeS) < x(each.end_s) + NEAR_PX)
    .sort((one, other) => Math.abs(one.start_s - timeS) - Math.abs(other.start_s - timeS));
  session.goTo(band?.start_s ?? timeS, false);
}

/** @type {Click} */
function clickInterval(session, surface, timeS, y) {
  const { time_s = [], rr_ms = [], used = [] } = session.series?.beats ?? {};
  const [x, down] = [lanes.timeScale(surface, session.span), lanes.intervalScale(surface, session)];
  const distances = time_s.map(
    (beatS, i) =>
      // An odd interval is the likelier aim.
      Math.hypot(x(beatS) - x(timeS), down.y(rr_ms[i] ?? 0) - y) - (used[i] ? 0 : NEAR_PX / 2),
  );
  const nearest = distances.indexOf(Math.min(...distances));
  if (distances[nearest] < 2 * NEAR_PX) session.goTo(time_s[nearest], true);
  else clickSignal(session, surface, timeS);
}

/** @type {(session: Session, surface: Surface, timeS: number) => void} */
function clickSignal(session, surface, timeS) {
  const [fromS, toS] = session.span;
  if (toS - fromS > 2.5 * BEAT_SPAN_S) return session.goTo(timeS, false);
  const nearS = Math.max(0.15, (NEAR_PX / 2) * ((toS - fromS) / surface.width));
  const beatS = session.series?.beats.time_s.find((each) => Math.abs(each - timeS) <= nearS);
  session.cursor = { timeS: beatS ?? timeS, isBeat: beatS !== undefined };
}
