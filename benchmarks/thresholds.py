"""Ventilatory thresholds against gas exchange, on the ACTES ramp tests.

Whatever is fitted is fitted again without the athlete being scored.
"""

import numpy as np

from benchmarks.actes import Athlete, athletes
from streamhrv import metrics
from streamhrv.summaries.exercise import evidence
from streamhrv.summaries.exercise.heart_rate import HeartRate
from streamhrv.summaries.exercise.log import BeatSeries
from streamhrv.summaries.exercise.ramp import PEAK_SPAN_S, Ramp, find_ramp
from streamhrv.summaries.exercise.thresholds import (
    ALPHA,
    BREATHING,
    RESERVE,
    RULES,
    VAGAL,
    find_thresholds,
    max_for_age_bpm,
)

DEFAULT, BASELINE = "default", "share of the highest rate seen"
SCALES = "DFA over scales of 5 to 64"
_SCALE_FALLS = {"vt1": 0.0, "vt2": 0.5}


def estimates_bpm(athlete: Athlete) -> dict[str, dict[str, float]]:
    """By threshold and method; NaN where a method gives none."""
    beats, rate = athlete.beats, HeartRate.of(athlete.beats)
    ramp = find_ramp(rate, athlete.stages)
    assert isinstance(ramp, Ramp), ramp
    found = find_thresholds(beats, rate, athlete.stages, ramp, finished=True)
    rest_bpm = float(np.nanmin(rate.smoothed(30)))
    time_s, falls = _scale_falls(beats, ramp)
    rows = {}
    for name, rule in RULES.items():
        others = found[name]["estimates_bpm"]
        row = {
            DEFAULT: found[name]["hr_bpm"],
            BASELINE: rule.peak_share * np.nanmax(rate.smoothed(PEAK_SPAN_S)),
            RESERVE: rule.rate_bpm(ramp.peak_bpm, rest_bpm)[0],
            "provisional, from age": rule.peak_share * max_for_age_bpm(athlete.age),
            **{method: others.get(method) for method in (ALPHA, BREATHING, VAGAL)},
            SCALES: evidence.fall_bpm(ramp, time_s, -falls, -_SCALE_FALLS[name]),
        }
        rows[name] = {method: rate_bpm or np.nan for method, rate_bpm in row.items()}
    return rows


def _scale_falls(beats: BeatSeries, ramp: Ramp) -> tuple[np.ndarray, np.ndarray]:
    """How far the mean exponent of four bands of scales has fallen since the ramp's first fifth."""

    def exponent(near: BeatSeries) -> float:
        bands = ((5, 8), (8, 16), (16, 32), (32, 64))
        return float(np.mean([metrics.dfa(near.rr_ms[near.used], *b, overlap=True) for b in bands]))

    centres_s = np.arange(ramp.time_s[0] + 60, ramp.time_s[-1] - 60, 10.0)
    time_s, exponents = evidence.curve(exponent, beats, centres_s, 120.0)
    return time_s, exponents[: len(exponents) // 5].mean() - exponents


def errors_bpm(tests: list[Athlete]) -> dict[str, dict[str, np.ndarray]]:
    """By threshold and method, each athlete's signed error."""
    estimates = [estimates_bpm(test) for test in tests]
    errors = {}
    for name in RULES:
        truth = np.array([test.reference_bpm[name] for test in tests])
        found = {m: np.array([e[name][m] for e in estimates]) - truth for m in estimates[0][name]}
        found[VAGAL] = _without_bias(found[VAGAL])
        found["default, offset refitted"] = _without_bias(found[DEFAULT])
        found["default and α1"] = np.nanmean([found[DEFAULT], found[ALPHA]], axis=0)
        three = np.nanmean([found[RESERVE], found[BREATHING], found[ALPHA]], axis=0)
        found["reserve, breathing and α1"] = three
        found["the same, offset refitted"] = _without_bias(three)
        errors[name] = {m: e for m, e in found.items() if np.isfinite(e).any()}
    return errors


def _without_bias(errors: np.ndarray) -> np.ndarray:
    """Each error less the mean error of the other athletes."""
    return errors - (np.nansum(errors) - errors) / (np.isfinite(errors).sum() - 1)


def main() -> None:
    for only_intervals in (False, True):
        print("\nFrom a bare list of intervals" if only_intervals else "With time and load")
        print(f"{'':4}{'method':32}{'MAE':>6}{'bias':>7}{'80%':>6}{'n':>3}")
        for name, by_method in errors_bpm(athletes(only_intervals)).items():
            for method, errors in by_method.items():
                errors = errors[np.isfinite(errors)]
                size = np.abs(errors)
                figures = f"{size.mean():6.1f}{errors.mean():+7.1f}{np.quantile(size, 0.8):6.1f}"
                print(f"{name:4}{method:32}{figures}{len(errors):3}")


if __name__ == "__main__":
    main()
