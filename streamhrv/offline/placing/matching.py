"""The shift at which two courses of one effort fit each other best."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.offline.placing.courses import Course

MIN_OVERLAP_S = 60
_LEAST_SHARE, _LEAST_EFFORT_SHARE = 0.5, 0.85
"""Of the shorter course, which must lie within the other. Part of a ramp fits any other part."""
_FAR_S = 20
_WORST_BPM = 10.0
"""A miss counts for no more than this, since either device may have lost the heart."""
_TRIED = 400
_LAGS_S = (15.0, 60.0)
_HARD_SHARE, _MEAN_OVER_S = 0.9, 10
_SETTLED_S, _FOLLOWED_S = 30, 180


@dataclass(frozen=True)
class Match:
    offset_s: float
    """The first course's time at the second's time 0."""
    miss_bpm: float
    """The mean difference there."""
    contrast: float
    """How many times as large it is at the best shift that lies well away."""


def miss_bpm(first: Floats, second: Floats, offset_s: int) -> float:
    """NaN where they share too little."""
    one, other = _overlap(first, second, offset_s)
    misses = np.abs(one - other)
    misses = misses[np.isfinite(misses)]
    return float(np.minimum(misses, _WORST_BPM).mean()) if len(misses) >= MIN_OVERLAP_S else np.nan


def match_rates(first: Floats, second: Floats) -> Match | None:
    """None where they can share too little."""
    known, other_known = np.isfinite(first), np.isfinite(second)
    one, other = np.nan_to_num(first), np.nan_to_num(second)
    offsets_s, counts = _shared(known, other_known, _LEAST_SHARE)
    squares = _sums(one**2, other_known) + _sums(known, other**2) - 2 * _sums(one, other)
    # Squares are quick to get for every shift, and choose those that are worth a closer look.
    likely_s = offsets_s[np.argsort(squares[offsets_s + len(second) - 1] / counts)[:_TRIED]]
    return _best(likely_s, lambda offset_s: miss_bpm(first, second, offset_s))


def match_effort(rate_bpm: Floats, effort: Course) -> Match | None:
    """For a file without a heart rate: the shift at which its effort explains the rate best.

    The heart follows a load with a quick and a slow lag. Without a load, it goes with the uptake.
    """
    course = _effort_in(effort)
    if not (known := np.isfinite(course)).any():
        return None
    seconds = np.arange(len(course))
    filled = np.interp(seconds, seconds[known], course[known])
    causes = [_lagged(filled, lag_s) for lag_s in _LAGS_S] if course is effort.load else [filled]
    design = np.column_stack(
        [np.where(known, 1.0, np.nan), *causes, np.cumsum(filled - filled.min())]
    )
    design[:, 1:] /= np.maximum(np.abs(design[:, 1:]).max(axis=0), 1e-9)

    def unexplained_bpm(offset_s: int) -> float:
        rates, rows = _overlap(rate_bpm, design, offset_s)
        shared = np.isfinite(rates + rows[:, 0])
        weights = np.linalg.lstsq(rows[shared], rates[shared])[0]
        misses = rates[shared] - rows[shared] @ weights
        # An overlap without the changes of effort would fit whatever the shift.
        share = float(np.std(misses)) / max(float(np.std(rates[shared])), 1e-9)
        return share * float(np.nanstd(rate_bpm)) if weights[1:-1].sum() > 0 else np.nan

    offsets_s = _shared(np.isfinite(rate_bpm), known, _LEAST_EFFORT_SHARE)[0]
    step = len(offsets_s) // _TRIED + 1
    if (rough := _best(offsets_s[::step], unexplained_bpm)) is None or step == 1:
        return rough
    near = np.abs(offsets_s - rough.offset_s) <= step
    return _best(np.union1d(offsets_s[::step], offsets_s[near]), unexplained_bpm)


def rise_after_work_bpm(rate_bpm: Floats, effort: Course, offset_s: float) -> float:
    """How far the rate climbs once the hardest work is over; NaN if that was not seen."""
    course, rate_bpm = _smoothed(_effort_in(effort)), _smoothed(rate_bpm)
    hard = np.flatnonzero(course >= _HARD_SHARE * np.fmax.reduce(course, initial=0))
    if not len(hard):
        return np.nan
    after_s = np.arange(len(rate_bpm)) - offset_s - hard[-1]
    at_end, later = (
        np.fmax.reduce(rate_bpm[(after_s >= first_s) & (after_s < last_s)], initial=np.nan)
        for first_s, last_s in ((-_FOLLOWED_S, _SETTLED_S), (_SETTLED_S, _FOLLOWED_S))
    )
    return float(later - at_end)


def _effort_in(course: Course) -> Floats:
    has_load = np.isfinite(course.load).any() and np.nanstd(course.load) > 0
    return course.load if has_load else course.uptake


def _smoothed(values: Floats) -> Floats:
    return np.convolve(values, np.full(_MEAN_OVER_S, 1 / _MEAN_OVER_S), "same")


def _best(offsets_s: np.ndarray, miss_at: Callable[[int], float]) -> Match | None:
    misses = np.array([miss_at(offset_s) for offset_s in offsets_s.tolist()])
    if not np.isfinite(misses).any():
        return None
    best = int(np.nanargmin(misses))
    far = misses[np.abs(offsets_s - offsets_s[best]) >= _FAR_S]
    contrast = np.fmin.reduce(far, initial=_WORST_BPM) / max(misses[best], 0.05)
    return Match(float(offsets_s[best]), float(misses[best]), float(contrast))


def _shared(known: np.ndarray, other_known: np.ndarray, share: float) -> tuple[np.ndarray, Floats]:
    """The shifts at which enough seconds are known in both, and how many."""
    counts = np.round(_sums(known, other_known))
    least = max(MIN_OVERLAP_S, share * min(known.sum(), other_known.sum()))
    return np.flatnonzero(counts >= least) - (len(other_known) - 1), counts[counts >= least]


def _sums(first: np.ndarray, second: np.ndarray) -> Floats:
    """Of their products, at each shift from the most negative on."""
    size = len(first) + len(second) - 1
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second[::-1], size), size)


def _overlap(first: Floats, second: Floats, offset_s: int) -> tuple[Floats, Floats]:
    first, second = first[max(offset_s, 0) :], second[max(-offset_s, 0) :]
    return first[: len(second)], second[: len(first)]


def _lagged(values: Floats, lag_s: float) -> Floats:
    weights = np.exp(-np.arange(8 * lag_s) / lag_s)
    padded = np.concatenate([np.full(len(weights) - 1, values[0]), values])
    return np.convolve(padded, weights / weights.sum(), "valid")
