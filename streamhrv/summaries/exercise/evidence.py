"""The heart rates at which variability and breathing change along a ramp."""

from collections.abc import Callable

import numpy as np

from streamhrv.metrics.variability.breathing import breathing_track
from streamhrv.model.messages import Floats
from streamhrv.summaries.exercise.log import BeatSeries
from streamhrv.summaries.exercise.measures import ALPHA_WINDOW_S, alpha1
from streamhrv.summaries.exercise.ramp import Ramp

_STEP_S = 10.0
_RMSSD_WINDOW_S = 60.0
_WITHDRAWN = 2.0
"""Vagal control counts as withdrawn once RMSSD is within this factor of its final level."""
_MIN_BREATHING_STEPS = 12
_LATE_SHARE = 0.25


def alpha_falls_bpm(beats: BeatSeries, ramp: Ramp, levels: list[float]) -> list[float | None]:
    """Where DFA α1 falls through each level."""
    half_s = ALPHA_WINDOW_S / 2
    inside_s = np.arange(ramp.time_s[0] + half_s, ramp.time_s[-1] - half_s, _STEP_S)
    time_s, alphas = curve(alpha1, beats, inside_s, ALPHA_WINDOW_S)
    return [fall_bpm(ramp, time_s, alphas, level) for level in levels]


def vagal_withdrawal_bpm(beats: BeatSeries, ramp: Ramp) -> float | None:
    # From before the ramp, so that a withdrawal at its very start is seen.
    centres_s = np.arange(ramp.time_s[0] - _RMSSD_WINDOW_S / 2, ramp.time_s[-1], _STEP_S)
    time_s, rmssd_ms = curve(_trimmed_rmssd_ms, beats, centres_s, _RMSSD_WINDOW_S)
    final_ms = float(np.median(rmssd_ms[len(rmssd_ms) // 2 :])) if len(time_s) else 0.0
    early = slice(len(time_s) * 2 // 3)
    return fall_bpm(ramp, time_s[early], rmssd_ms[early], _WITHDRAWN * final_ms)


def breathing_rises_bpm(beats: BeatSeries, ramp: Ramp, shares: list[float]) -> list[float | None]:
    """Where breathing passes each share of its peak rate, which must be seen late in the ramp."""
    during = beats.between(ramp.time_s[0], ramp.time_s[-1])
    time_s, rates_bpm = breathing_track(during.time_s, np.where(during.used, during.rr_ms, np.nan))
    known = np.isfinite(rates_bpm)
    late = known & (time_s > np.quantile(ramp.time_s, 1 - _LATE_SHARE))
    if known.sum() < _MIN_BREATHING_STEPS or not late.any():
        return [None] * len(shares)
    filled_bpm = np.interp(time_s, time_s[known], rates_bpm[known])
    peak_bpm = float(rates_bpm[late].max())
    return [fall_bpm(ramp, time_s, -filled_bpm, -share * peak_bpm) for share in shares]


def curve(
    measure: Callable[[BeatSeries], float], beats: BeatSeries, centres_s: Floats, window_s: float
) -> tuple[Floats, Floats]:
    values = np.array(
        [measure(beats.between(t - window_s / 2, t + window_s / 2)) for t in centres_s]
    )
    return centres_s[np.isfinite(values)], values[np.isfinite(values)]


def fall_bpm(ramp: Ramp, time_s: Floats, values: Floats, level: float) -> float | None:
    """The rate at which the values would pass `level` if sorted to fall; a dip barely moves it."""
    above = int((values > level).sum())
    if not 0 < above < len(values):
        return None
    return float(np.interp(time_s[above - 1 : above + 1].mean(), ramp.time_s, ramp.rate_bpm))


def _trimmed_rmssd_ms(beats: BeatSeries) -> float:
    """Without the largest twentieth of the differences, which in hard exercise are artefacts."""
    squares = np.sort(np.diff(np.where(beats.used, beats.rr_ms, np.nan)) ** 2)
    count = int(np.isfinite(squares).sum() * 0.95)
    return float(np.sqrt(squares[:count].mean())) if count >= 40 else np.nan
