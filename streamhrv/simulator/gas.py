"""What a metabolic cart and an ergometer would measure of a simulated athlete."""

from collections.abc import Iterator

import numpy as np

from streamhrv.model.messages import Floats, Reading
from streamhrv.simulator.course import Course, Drift
from streamhrv.simulator.scenario import Gas, Scenario

_REST_ML_KG_MIN = 4.5
_REST_RER = 0.82
_V_SLOPES = (0.95, 1.4)
"""Of carbon dioxide against oxygen, below the first threshold and above it."""
_VE_SLOPES, _VE_AT_NO_OUTPUT_L_MIN = (24.0, 46.0), 3.5
"""Of ventilation against carbon dioxide, below the second threshold and above it."""
_DEPTH_SD, _RATIO_SD, _COUGH_SHARE = 0.07, 0.02, 0.01
_DEAD_SHARE, _MMHG_PER_FRACTION, _INHALED_O2_MMHG = 0.16, 863.0, 149.0


def true_exchange(gas: Gas, effort: Floats) -> tuple[Floats, Floats, Floats]:
    """Uptake and output in mL/min, and ventilation in L/min. Uptake follows the heart's reserve."""
    rest, peak = _REST_ML_KG_MIN * gas.mass_kg, gas.vo2_peak_ml_min

    def output(vo2: Floats | float) -> Floats:
        above = np.maximum(vo2 - gas.vt1_share * peak, 0)
        rise = _V_SLOPES[0] * (vo2 - rest) + (_V_SLOPES[1] - _V_SLOPES[0]) * above
        return np.asarray(_REST_RER * rest + rise)

    vo2 = rest + effort * (peak - rest)
    vco2 = output(vo2)
    above = np.maximum(vco2 - output(gas.vt2_share * peak), 0)
    ve = (_VE_SLOPES[0] * vco2 + (_VE_SLOPES[1] - _VE_SLOPES[0]) * above) / 1000
    return vo2, vco2, ve + _VE_AT_NO_OUTPUT_L_MIN


def gas_readings(scenario: Scenario) -> Iterator[Reading]:
    """One for each breath, as uneven as real ones."""
    if (gas := scenario.gas) is None:
        return
    course, rng = Course(scenario), np.random.default_rng([scenario.seed, 20])
    wander, time_s = Drift(rng, 0.005, 0.05), 0.0
    while True:
        breath_s = 60 / float(course.breathing_bpm(np.array([time_s]))[0]) * rng.lognormal(0, 0.08)
        if (time_s := time_s + breath_s) >= scenario.length_s:
            return
        at_s = np.array([time_s])
        vo2, vco2, ve = (float(each[0]) for each in true_exchange(gas, course.effort(at_s)))
        depth = rng.lognormal(0, _DEPTH_SD) * (0.45 if rng.random() < _COUGH_SHARE else 1)
        washout = rng.lognormal(0.008 * wander(at_s)[0], _RATIO_SD)
        vo2, vco2 = vo2 * depth / washout, vco2 * depth
        ve *= depth * washout * rng.lognormal(0, _RATIO_SD)
        per_ml = _MMHG_PER_FRACTION / (1000 * ve * (1 - _DEAD_SHARE))
        values = {
            "vo2_ml_min": round(vo2, 0),
            "vco2_ml_min": round(vco2, 0),
            "ve_l_min": round(ve, 1),
            "tidal_volume_l": round(ve * breath_s / 60, 3),
            "breaths_per_min": round(60 / breath_s, 1),
            "peto2_mmhg": round(_INHALED_O2_MMHG - per_ml * vo2, 1),
            "petco2_mmhg": round(per_ml * vco2, 1),
        }
        if not scenario.during(time_s, time_s, "apnea"):
            yield Reading(
                subject=scenario.name, signal="gas", time_s=round(time_s, 3), values=values
            )


def load_readings(scenario: Scenario) -> Iterator[Reading]:
    """The power each second, of the stages that have one."""
    rng, start_s = np.random.default_rng([scenario.seed, 21]), 0.0
    for stage in scenario.stages:
        end_s = min(start_s + stage.duration_s, scenario.length_s)
        for time_s in np.arange(start_s, end_s).tolist() if stage.load_w is not None else ():
            power_w = stage.load_w or 0.0
            if power_w and scenario.load_wobble_w:
                power_w = float(
                    np.clip(round(rng.normal(power_w, scenario.load_wobble_w)), 0, 3000)
                )
            values = {"power_w": power_w}
            yield Reading(subject=scenario.name, signal="load", time_s=time_s, values=values)
        start_s += stage.duration_s
