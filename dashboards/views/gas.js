/** A test's thresholds and gas exchange, for the monitor and the review alike. */

import { drawGasPanel } from "../charts/gas-panel.js";
import { Surface } from "../charts/surface.js";
import { el, setShown, setText } from "../common/dom.js";
import { NO_VALUE, capitalised, dotted, elapsed, number } from "../common/format.js";
import { readout } from "./parts.js";
/** @import { Scale } from "../charts/axes.js" */
/** @import { Gas, GasPanel, Threshold, Thresholds } from "../feed/protocol.js" */

const PANELS = 9;

/**
 * @param {number | null | undefined} value
 * @param {string} remark
 * @param {number} decimals
 */
export function result(value, remark, decimals = 0) {
  if (value == null)
    return /** @type {const} */ ({ state: "withheld", text: NO_VALUE, remark: "" });
  return /** @type {const} */ ({ state: "live", text: number(value, decimals), remark });
}

/** @param {(string | false | null | undefined)[]} texts */
export function sentences(texts) {
  return texts.flatMap((text) => (text ? `${capitalised(text)}.` : [])).join(" ");
}

/**
 * Rounded as the report and the stages' names have it.
 * @param {number | null | undefined} load
 * @param {string | null | undefined} unit
 */
export function loadText(load, unit) {
  return load != null && `${Number(load.toFixed(unit === "W" ? 0 : 1))} ${unit ?? ""}`;
}

/** As heart rates, or without any as uptakes. */
export function thresholdReadouts() {
  const figures = {
    vt1: readout("vt1", "First threshold (VT1)", "bpm"),
    vt2: readout("vt2", "Second threshold (VT2)", "bpm"),
  };
  return {
    roots: [figures.vt1.root, figures.vt2.root],
    /**
     * @param {Thresholds | null} thresholds
     * @returns {(string | null | undefined)[]} What is to be said of them.
     */
    show(thresholds) {
      const { provisional, reason, remarks = [] } = thresholds ?? {};
      for (const name of /** @type {const} */ (["vt1", "vt2"])) {
        const found = provisional?.[name] ?? thresholds?.[name];
        const isUptake = found?.hr_bpm == null && found?.vo2_ml_min != null;
        setText(figures[name].unit, isUptake ? "mL/min" : "bpm");
        const value = found?.hr_bpm ?? found?.vo2_ml_min;
        const remark = found ? thresholdText(found, isUptake) : "";
        const blank = found && dotted("Nothing was measured", remark);
        figures[name].show({
          ...result(value, ""),
          remark: value == null ? (blank ?? "") : remark,
        });
      }
      if (provisional)
        return [
          "Provisional, until the test has ended",
          "A rule of thumb, from the heartbeat alone",
        ];
      return remarks.length ? remarks : [reason && `No thresholds: ${reason}`];
    },
  };
}

/**
 * @param {Threshold} threshold
 * @param {boolean} isUptake
 */
function thresholdText(threshold, isUptake) {
  const { time_s, load, load_unit, vo2_ml_min } = threshold;
  const interval = isUptake ? threshold.vo2_interval_ml_min : threshold.hr_interval_bpm;
  const ends = interval?.map((value) => number(value, 0)).join("–");
  return dotted(
    ends && `${ends} ${isUptake ? "mL/min" : "bpm"}`,
    time_s == null ? "not reached yet" : `at ${elapsed(Math.round(time_s))}`,
    loadText(load, load_unit),
    !isUptake && vo2_ml_min != null && `${number(vo2_ml_min, 0)} mL/min`,
  );
}

export function gasResults() {
  const figures = /** @type {const} */ ([
    ["vo2_peak_ml_min", "Peak uptake", "mL/min", 0],
    ["rer_peak", "Peak RER", "", 2],
    ["ve_peak_l_min", "Peak ventilation", "L/min", 0],
    ["ve_vco2_slope", "VE/VCO₂ slope", "", 1],
    ["o2_pulse_peak_ml", "Peak O₂ pulse", "mL", 1],
  ]).map(([name, label, unit, decimals]) => ({ name, decimals, ...readout(name, label, unit) }));
  const note = el("p.muted");
  const plots = Array.from({ length: PANELS }, () => {
    const [surface, caption] = [new Surface(""), el("figcaption")];
    const [panel, x] = /** @type {[GasPanel | null, Scale | null]} */ ([null, null]);
    return { surface, caption, root: el("figure", caption, surface.root), panel, x };
  });
  const root = el(
    "div.gas",
    { hidden: "" },
    el("div.results", ...figures.map(({ root }) => root)),
    note,
    el("div.gas-panels", ...plots.map(({ root }) => root)),
  );
  let revision = 0;
  return {
    root,
    plots,
    /** @param {{gas?: Gas | null, panels: GasPanel[]}} test */
    show({ gas, panels }) {
      setShown(root, gas);
      if (!gas) return;
      revision++;
      const perKg = gas.vo2_peak_ml_kg_min;
      for (const { name, decimals, show } of figures) {
        const remark = name === "vo2_peak_ml_min" && perKg ? `${number(perKg, 1)} mL/kg/min` : "";
        const why = gas.withheld[name];
        show({ ...result(gas[name], remark, decimals), ...(why && { remark: capitalised(why) }) });
      }
      const origin =
        gas.hr_from && gas.hr_from !== "beats" && `The heart rate is that of ${gas.hr_from}`;
      setText(note, sentences(["Peaks are means over 30 s", origin, ...gas.cautions]));
      plots.forEach((plot, i) => {
        plot.panel = panels[i];
        setText(plot.caption, panels[i].title);
        plot.surface.canvas.setAttribute("aria-label", panels[i].title);
      });
    },
    /** @param {(panel: GasPanel) => GasPanel["marks"]} marksOf Where a reader has moved them to. */
    draw(marksOf = (panel) => panel.marks) {
      for (const plot of plots) {
        const { surface, panel } = plot;
        const marks = panel ? marksOf(panel) : [];
        if (panel && surface.begin(revision, ...marks.map(({ x }) => x)))
          plot.x = drawGasPanel(surface, panel, marks);
      }
    },
  };
}
