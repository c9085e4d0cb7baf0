/** The stages of an exercise test, its thresholds, gas exchange, peak heart rate and recovery. */

import { el, setShown, setText, table } from "../common/dom.js";
import { capitalised, elapsed, dotted, number } from "../common/format.js";
import { gasResults, loadText, result, sentences, thresholdReadouts } from "./gas.js";
import { readout } from "./parts.js";
/** @import { Monitor } from "../feed/monitor.js" */
/** @import { Exercise, Stage } from "../feed/protocol.js" */
/** @import { Subject } from "../feed/subject.js" */

const ASK_EVERY_MS = 3000;

/**
 * @param {Monitor} monitor
 * @param {Subject} subject
 */
export function exercisePanel(monitor, subject) {
  const [thresholds, gas] = [thresholdReadouts(), gasResults()];
  const figures = {
    peak: readout("peak", "Peak heart rate", "bpm"),
    after60: readout("recovery_60s", "Recovery at 60 s", "bpm"),
    after120: readout("recovery_120s", "Recovery at 120 s", "bpm"),
  };
  const [note, body, whose] = [el("p.muted"), el("tbody"), el("h3")];
  const titles = ["Stage", "Start", "Length", "Mean (bpm)", "At its end (bpm)", "Lactate", "RPE"];
  const stages = el("div.stage-table", { tabindex: "0" }, table(titles, body));
  const parts = [lactateThresholds(), trainingZones()];
  const empty = el(
    "p.empty",
    "No stages yet. Mark rest, warm-up, each stage and recovery as the test goes on.",
  );
  const results = el(
    "div.results",
    ...thresholds.roots,
    ...Object.values(figures).map((figure) => figure.root),
  );
  /** @type {Exercise | undefined} */
  let shown;

  function update() {
    monitor.refresh(subject, "exercise", ASK_EVERY_MS, { visit: subject.chosenVisit });
    const { exercise } = subject.replies;
    setShown(stages, exercise?.stages.length);
    setShown(empty, !exercise?.stages.length);
    const past = subject.visits.slice(0, -1).find(({ number }) => number === exercise?.visit);
    setShown(whose, past);
    setText(whose, `The finished test of ${past?.person?.name}`);
    gas.draw();
    if (!exercise || exercise === shown) return;
    shown = exercise;
    for (const part of parts) part.show(exercise);
    gas.show(exercise);
    figures.peak.show(result(exercise.peak_hr_bpm, ""));
    figures.after60.show(result(exercise.recovery_60s_bpm, "Fall in heart rate"));
    figures.after120.show(result(exercise.recovery_120s_bpm, "Fall in heart rate"));
    const unrecovered = !exercise.thresholds?.provisional && exercise.recovery_reason;
    const said = thresholds.show(exercise.thresholds);
    const [after60, after120] = [exercise.recovery_60s_bpm, exercise.recovery_120s_bpm];
    const missing =
      after60 != null
        ? "The fall after 120 s"
        : after120 != null
          ? "The fall after 60 s"
          : "Recovery";
    setText(note, sentences([...said, unrecovered && `${missing} is missing: ${unrecovered}`]));
    body.replaceChildren(...exercise.stages.map(stageRow));
  }
  return {
    root: el(
      "div.exercise",
      whose,
      results,
      note,
      gas.root,
      stages,
      empty,
      ...parts.map(({ root }) => root),
    ),
    update,
  };
}

function lactateThresholds() {
  const figures = /** @type {const} */ ([
    ["fixed_2", "At 2 mmol/L"],
    ["fixed_4", "At 4 mmol/L"],
    ["modified_dmax", "Modified Dmax"],
  ]).map(([name, label]) => ({ name, ...readout(name, label, "bpm") }));
  const note = el("p.muted");
  const root = el(
    "div",
    { hidden: "" },
    el("h3", "Lactate thresholds"),
    el("div.results", ...figures.map(({ root }) => root)),
    note,
  );
  /** @param {Exercise} exercise */
  function show({ lactate }) {
    setShown(root, lactate.points.length);
    for (const figure of figures) {
      const point = lactate[figure.name];
      const load = loadText(point?.load, lactate.load_unit);
      figure.show(
        result(point?.hr_bpm, dotted(load, point && `${number(point.lactate_mmol_l, 1)} mmol/L`)),
      );
    }
    setText(note, lactate.reason ? `${capitalised(lactate.reason)}.` : "");
  }
  return { root, show };
}

function trainingZones() {
  const [body, note] = [el("tbody"), el("p.muted")];
  const root = el(
    "div",
    { hidden: "" },
    el("h3", "Training zones"),
    table(["Zone", "From (bpm)", "To (bpm)", "Time"], body),
    note,
  );
  /** @param {Exercise} exercise */
  function show({ zones, trimp }) {
    setShown(root, zones.zones.length);
    const edge = (/** @type {number | null} */ bpm) => (bpm === null ? "" : number(bpm, 0));
    body.replaceChildren(
      ...zones.zones.map((zone) =>
        row(zone.name, [edge(zone.from_bpm), edge(zone.to_bpm), elapsed(zone.time_s)]),
      ),
    );
    const loads = dotted(
      trimp.banister !== null && `Banister ${number(trimp.banister, 0)}`,
      trimp.edwards !== null && `Edwards ${number(trimp.edwards, 0)}`,
    );
    setText(
      note,
      `${zones.basis}. ${loads && `Training impulse (TRIMP): ${loads}. `}${trimp.basis}.`,
    );
  }
  return { root, show };
}

/** @param {Stage} stage */
function stageRow({ label, start_s, end_s, hr_bpm, end_hr_bpm, lactate_mmol_l, rpe }) {
  const cells = [
    elapsed(Math.round(start_s)),
    elapsed(Math.round(end_s - start_s)),
    number(hr_bpm, 0),
    number(end_hr_bpm, 0),
    String(lactate_mmol_l ?? ""),
    String(rpe ?? ""),
  ];
  return row(label, cells);
}

/**
 * @param {string} label
 * @param {string[]} cells
 */
function row(label, cells) {
  return el(
    "tr",
    el("th", { scope: "row" }, capitalised(label)),
    ...cells.map((cell) => el("td", cell)),
  );
}
