"""A simulated ramp, and its files as a strap and several carts would save them."""

from functools import cache

import numpy as np

from streamhrv.signals.gas.breaths import Breaths
from streamhrv.simulator.course import Course
from streamhrv.simulator.gas import gas_readings
from streamhrv.simulator.rhythm import true_beats
from streamhrv.simulator.scenario import Gas, Scenario, Stage

GAS = Gas(vo2_peak_ml_min=4000, mass_kg=70, vt1_share=0.6, vt2_share=0.85)


def ramp(seed=0, gas=GAS, peak_bpm=190, ramp_s=600):
    stages = (
        Stage(duration_s=90, heart_rate_bpm=65, load_w=0),
        Stage(duration_s=120, heart_rate_bpm=95, load_w=60, settle_s=40),
        Stage(duration_s=ramp_s, heart_rate_bpm=peak_bpm, ramp=True, load_w=200),
        Stage(duration_s=100, heart_rate_bpm=120, load_w=0, settle_s=100),
    )
    return Scenario(seed=seed, gas=gas, stages=stages)


@cache
def breaths(scenario=None):
    return Breaths.of(list(gas_readings(scenario or ramp())))


@cache
def beats_s(scenario=None):
    scenario, times_s = scenario or ramp(), []
    for beat in true_beats(scenario, Course(scenario)):
        if beat.time_s > scenario.length_s:
            return np.array(times_s) - times_s[0]
        times_s.append(beat.time_s)


def write_strap(path, scenario=None):
    np.savetxt(path, 1000 * np.diff(beats_s(scenario)), "%.1f")
    return path


def cart_rows(scenario=None, from_s=0.0):
    """Time from `from_s`, VO2 and VCO2 in mL/min, VE in L/min, and the last four seconds' rate."""
    own, times_s = breaths(scenario).between(from_s, np.inf), beats_s(scenario)
    counts = [np.interp(own.time_s - ago, times_s, np.arange(len(times_s))) for ago in (0, 4)]
    gases = [own[name] for name in ("vo2_ml_min", "vco2_ml_min", "ve_l_min")]
    rate_bpm = np.round(15 * (counts[0] - counts[1]))
    return np.column_stack([np.round(own.time_s - from_s, 2), *gases, rate_bpm]).tolist()


def write_cart(path, rows, above="", titles="t (s),VO2 (ml/min),VCO2 (ml/min),VE (l/min),HR"):
    lines = [",".join(f"{value:g}" for value in row) for row in rows]
    path.write_text("\n".join([above + titles, *lines, ""]), encoding="utf-8")
    return path
