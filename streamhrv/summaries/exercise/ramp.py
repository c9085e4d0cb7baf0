"""Finds the ramp in a recording, or says why there is none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Floats
from streamhrv.signals.gas.ramp import rising
from streamhrv.summaries.exercise.heart_rate import HeartRate
from streamhrv.summaries.exercise.stages import Stage

PEAK_SPAN_S = 10.0
MIN_PEAK_BPM = 140.0
MIN_RISE_BPM = 45.0
MIN_RAMP_S, MAX_RAMP_S = 300.0, 3600.0
_TREND_SPAN_S = 30.0
_START_SHARE = 0.15
"""Work has begun once this share of the whole rise in heart rate is made."""
_MAX_FALL_BPM = 25.0
_MIN_LATE_RISE_BPM = 10.0
_MAX_EARLY_SHARE = 0.8
"""Of the peak rate, a fifth of the way to it. Beyond this, VT1 was passed in the first jump."""
_MIN_CORRELATION = 0.85
_MIN_COVERAGE = 0.6
_MAX_UNSEEN_RISE_BPM = 15.0


@dataclass(frozen=True)
class Ramp:
    """From the start of work to exhaustion."""

    time_s: Floats
    rate_bpm: Floats
    """The closest rising curve to the heart rate, at each of `time_s`."""
    peak_bpm: float
    peak_was_seen: bool
    """False when the test ended inside a gap, and the peak is extrapolated."""

    def time_at_rate(self, rate_bpm: float) -> float:
        slope_bpm = np.linspace(0, 1e-6, len(self.time_s))  # Makes level stretches invertible.
        return float(np.interp(rate_bpm, self.rate_bpm + slope_bpm, self.time_s))


def find_ramp(rate: HeartRate, stages: Sequence[Stage]) -> Ramp | str:
    trend_bpm, short_bpm = rate.smoothed(_TREND_SPAN_S), rate.smoothed(PEAK_SPAN_S)
    seen = np.isfinite(trend_bpm)
    if seen.sum() < MIN_RAMP_S or np.isnan(short_bpm).all():
        return "there are under five minutes of clean beats"
    peak_bpm, top = float(np.nanmax(short_bpm)), int(np.nanargmax(trend_bpm))
    floor_bpm = float(np.nanmin(trend_bpm[: top + 1]))
    if peak_bpm < MIN_PEAK_BPM or peak_bpm - floor_bpm < MIN_RISE_BPM:
        return (
            f"heart rate rose from {floor_bpm:.0f} to only {peak_bpm:.0f} bpm; a ramp to "
            f"exhaustion rises by {MIN_RISE_BPM:.0f} or more, to at least {MIN_PEAK_BPM:.0f}"
        )
    easy = trend_bpm[:top] <= floor_bpm + _START_SHARE * (peak_bpm - floor_bpm)
    start = int(np.flatnonzero(easy)[-1]) if easy.any() else 0
    filled_bpm = np.interp(rate.time_s, rate.time_s[seen], trend_bpm[seen])
    time_s, ramp_bpm = rate.time_s[start : top + 1], filled_bpm[start : top + 1]
    if reason := _not_a_ramp(rate, time_s, ramp_bpm):
        return reason
    unseen_s = _unseen_end_s(rate.time_s[top:], seen[top:], stages)
    if unseen_s:
        per_s = max(0.0, np.polyfit(time_s[-240:], ramp_bpm[-240:], 1)[0])
        ahead_s = np.arange(1.0, unseen_s + 1)
        rise_bpm = np.minimum(per_s * ahead_s, _MAX_UNSEEN_RISE_BPM)
        time_s = np.concatenate([time_s, time_s[-1] + ahead_s])
        ramp_bpm = np.concatenate([ramp_bpm, ramp_bpm[-1] + rise_bpm])
    return Ramp(time_s, rising(ramp_bpm), max(peak_bpm, float(ramp_bpm[-1])), not unseen_s)


def _not_a_ramp(rate: HeartRate, time_s: Floats, rate_bpm: Floats) -> str | None:
    length_s = time_s[-1] - time_s[0]
    if not MIN_RAMP_S <= length_s <= MAX_RAMP_S:
        return f"the rise to peak heart rate took {length_s / 60:.1f} min; a ramp takes 5 to 60"
    if rate.covered_s(time_s[0], time_s[-1]) < _MIN_COVERAGE * length_s:
        return f"clean beats cover under {_MIN_COVERAGE:.0%} of the rise in heart rate"
    if (np.maximum.accumulate(rate_bpm) - rate_bpm).max() > _MAX_FALL_BPM:
        return "heart rate fell back on the way to its peak, as in intervals, not in a ramp"
    # The first fifth is left out: heart rate jumps at the start of any exercise.
    later = len(time_s) // 5
    thirds = [float(np.mean(part)) for part in np.array_split(rate_bpm[later:], 3)]
    steady = thirds[0] < thirds[1] < thirds[2] and thirds[2] - thirds[0] >= _MIN_LATE_RISE_BPM
    if not steady or np.corrcoef(time_s[later:], rate_bpm[later:])[0, 1] < _MIN_CORRELATION:
        return "heart rate did not keep rising to its peak, as it does in a ramp"
    if rate_bpm[later] > _MAX_EARLY_SHARE * rate_bpm[-1]:
        return (
            f"heart rate was {rate_bpm[later]:.0f} bpm after {later / 60:.1f} min already, as in "
            "a race; a ramp begins with easy work"
        )
    return None


def _unseen_end_s(time_s: Floats, seen: NDArray[np.bool_], stages: Sequence[Stage]) -> float:
    """How long the work went on inside a gap that follows the highest rate seen."""
    missing = np.flatnonzero(~seen[: int(_TREND_SPAN_S)])
    if not len(missing) or not seen[missing[0] :].any():
        return 0.0
    gap_end_s = time_s[missing[0] + np.argmax(seen[missing[0] :])]
    work_ends_s = [stage.end_s for stage in stages if stage.kind == "stage"]
    end_s = min(work_ends_s[-1], gap_end_s) if work_ends_s else (time_s[0] + gap_end_s) / 2
    return float(end_s - time_s[0]) if end_s - time_s[0] > _TREND_SPAN_S else 0.0
