"""A rule of thumb for the ventilatory thresholds: shares of the maximal rate or of its reserve.

Estimates from variability and breathing are given beside them. `benchmarks.thresholds` measures
all of them, and none has been better on athletes that it was not chosen on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamhrv.summaries.exercise import evidence
from streamhrv.summaries.exercise.heart_rate import HeartRate
from streamhrv.summaries.exercise.log import BeatSeries
from streamhrv.summaries.exercise.ramp import PEAK_SPAN_S, Ramp
from streamhrv.summaries.exercise.stages import Stage, load_at

PEAK, RESERVE = "share of peak heart rate", "share of heart-rate reserve"
VAGAL, ALPHA, BREATHING = "vagal withdrawal", "DFA alpha 1", "breathing rate"

VAGAL_OFFSET_BPM = 22.0
"""How far above vagal withdrawal the first threshold lies."""
_INTERVAL_BPM = 14.0
"""Half the width of an interval that held about 80% of the errors."""
_GUESSED = 1.5
"""Intervals widen by this when the maximal rate was not measured."""
_MIN_RESERVE_BPM = 45.0
_TREND_SPAN_S = 30.0


@dataclass(frozen=True)
class Rule:
    peak_share: float
    reserve_share: float
    alpha_level: float
    breathing_share: float

    def rate_bpm(self, max_bpm: float, rest_bpm: float | None) -> tuple[float, str]:
        """The threshold, and the name of its method."""
        if rest_bpm is None or max_bpm - rest_bpm < _MIN_RESERVE_BPM:
            return self.peak_share * max_bpm, PEAK
        return rest_bpm + self.reserve_share * (max_bpm - rest_bpm), RESERVE


RULES = {
    "vt1": Rule(peak_share=0.74, reserve_share=0.60, alpha_level=0.75, breathing_share=0.70),
    "vt2": Rule(peak_share=0.94, reserve_share=0.90, alpha_level=0.50, breathing_share=0.85),
}


def find_thresholds(
    beats: BeatSeries,
    rate: HeartRate,
    stages: Sequence[Stage],
    ramp: Ramp | str,
    *,
    finished: bool,
    rest_hr_bpm: float | None = None,
    max_hr_bpm: float | None = None,
    age: float | None = None,
) -> dict[str, Any]:
    """`vt1` and `vt2`, or a `reason`; while the test is under way, a `provisional` estimate."""
    found: dict[str, Any] = {"vt1": None, "vt2": None, "reason": None, "provisional": None}
    if isinstance(ramp, str):
        found["reason"] = f"not a ramp test{'' if finished else ' so far'}: {ramp}"
    elif finished:
        found |= estimate_thresholds(beats, ramp, stages, rest_hr_bpm, max_hr_bpm)
    else:
        found["reason"] = "the test is still under way"
    if not finished:
        found["provisional"] = _provisional(beats, rate, ramp, rest_hr_bpm, max_hr_bpm, age)
        if found["provisional"] is None:
            found["reason"] += "; an age or a maximal heart rate would give a provisional estimate"
    return found


def estimate_thresholds(
    beats: BeatSeries,
    ramp: Ramp,
    stages: Sequence[Stage],
    rest_bpm: float | None = None,
    max_bpm: float | None = None,
) -> dict[str, Any]:
    stopped_short = max_bpm is not None and max_bpm > ramp.peak_bpm
    max_bpm = max(max_bpm or 0.0, ramp.peak_bpm)
    guessed = not (stopped_short or ramp.peak_was_seen)
    work_end_s = max((stage.end_s for stage in stages if stage.kind == "stage"), default=0.0)
    found: dict[str, Any] = {"vt1": None, "vt2": None, "reason": None}
    for (name, rule), others in zip(RULES.items(), other_estimates(beats, ramp), strict=True):
        rate_bpm, method = rule.rate_bpm(max_bpm, rest_bpm)
        if rate_bpm > ramp.peak_bpm:
            found["reason"] = (
                f"the test stopped at {ramp.peak_bpm:.0f} bpm, below the {rate_bpm:.0f} at which "
                f"a maximal rate of {max_bpm:.0f} puts {name.upper()}"
            )
            break
        margin_bpm = _INTERVAL_BPM * (_GUESSED if guessed else 1.0)
        rates_bpm = [rate_bpm, rate_bpm - margin_bpm, min(rate_bpm + margin_bpm, max_bpm)]
        times_s = [ramp.time_at_rate(rate) for rate in rates_bpm]
        # Heart rate peaks a little after the work stops.
        loads = [load_at(stages, min(time_s, work_end_s - 1e-3)) for time_s in times_s]
        found[name] = {
            "time_s": times_s[0],
            "hr_bpm": rate_bpm,
            "load": loads[0][0],
            "load_unit": loads[0][1],
            "method": f"{method}, a rule of thumb",
            "evidence": "rule_of_thumb",
            "placed_by": "program",
            "cautions": [],
            "time_interval_s": times_s[1:],
            "hr_interval_bpm": rates_bpm[1:],
            "load_interval": [load for load, _ in loads[1:]],
            "estimates_bpm": {PEAK: rule.peak_share * max_bpm, method: rate_bpm, **others},
        }
    note = "assumes a ramp to exhaustion"
    if stopped_short:
        note = f"rests on the person's maximal rate of {max_bpm:.0f} bpm"
    elif guessed:
        note += "; its end fell in a gap, so the peak is extrapolated and the intervals are wider"
    return {**found, "note": note}


def other_estimates(beats: BeatSeries, ramp: Ramp) -> list[dict[str, float | None]]:
    """For each threshold, by method; None where the ramp does not show one."""
    rules = RULES.values()
    alphas = evidence.alpha_falls_bpm(beats, ramp, [rule.alpha_level for rule in rules])
    breaths = evidence.breathing_rises_bpm(beats, ramp, [rule.breathing_share for rule in rules])
    first, second = ({ALPHA: a, BREATHING: b} for a, b in zip(alphas, breaths, strict=True))
    withdrawal_bpm = evidence.vagal_withdrawal_bpm(beats, ramp)
    return [first | {VAGAL: withdrawal_bpm and withdrawal_bpm + VAGAL_OFFSET_BPM}, second]


def max_for_age_bpm(age: float) -> float:
    return 208 - 0.7 * age


def _provisional(
    beats: BeatSeries,
    rate: HeartRate,
    ramp: Ramp | str,
    rest_bpm: float | None,
    max_bpm: float | None,
    age: float | None,
) -> dict[str, Any] | None:
    widening = _GUESSED if max_bpm is None else 1.0
    if max_bpm is not None:
        basis = f"the person's maximal rate of {max_bpm:.0f} bpm"
    elif age is not None:
        max_bpm = max_for_age_bpm(age)
        basis = f"a maximal rate of {max_bpm:.0f} bpm, usual at age {age:g}"
    elif isinstance(ramp, Ramp) and (max_bpm := _max_from_alpha_bpm(beats, ramp)):
        basis = "the fall of DFA α1 through 0.5"
    else:
        return None
    peak_bpm = float(np.nanmax(rate.smoothed(PEAK_SPAN_S), initial=0.0))
    if peak_bpm > max_bpm:
        max_bpm, basis = peak_bpm, f"the highest rate so far, {peak_bpm:.0f} bpm"
    trend_bpm = rate.smoothed(_TREND_SPAN_S)
    found: dict[str, Any] = {"basis": f"From {basis}."}
    for name, rule in RULES.items():
        rate_bpm, margin_bpm = rule.rate_bpm(max_bpm, rest_bpm)[0], widening * _INTERVAL_BPM
        passed_s = rate.time_s[trend_bpm >= rate_bpm]
        found[name] = {
            "hr_bpm": rate_bpm,
            "hr_interval_bpm": [rate_bpm - margin_bpm, rate_bpm + margin_bpm],
            "time_s": float(passed_s[0]) if len(passed_s) else None,
        }
    return found


def _max_from_alpha_bpm(beats: BeatSeries, ramp: Ramp) -> float | None:
    """The maximal rate that would put the second threshold where α1 does."""
    rule = RULES["vt2"]
    (fall_bpm,) = evidence.alpha_falls_bpm(beats, ramp, [rule.alpha_level])
    return fall_bpm and fall_bpm / rule.peak_share
