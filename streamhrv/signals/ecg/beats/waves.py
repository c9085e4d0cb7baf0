"""One beat's own wave times and amplitudes.

A template says where to look. Each time is then the template's mark plus the shift at which the
stretch around that mark best fits this beat, so beat-to-beat changes of QT come through whole.
"""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.ecg.beats.shape import (
    ONSET,
    POINTS,
    QRS_END,
    QRS_FIRST,
    QRS_LAST,
    T_END,
    T_PEAK,
    R,
    align,
    compare,
)
from streamhrv.support.compiled import part

LEAST_FIT = 0.5
"""The cosine below which a stretch of the beat is not the template's wave."""
LEAST_CERTAINTY = 0.25
LEAST_T = 0.012
"""The T wave's drop from peak to end, as a share of the QRS, below which it counts as flat."""
P_WAVE_POINTS = 13.0
"""If the T end is closer than this to the next QRS, its downslope lies under the P wave too."""
T_REACH = 14.0
_PR_POINTS = 28.0
_MOST_T_NOISE = 1.2
"""Of the T wave's own slope."""
_T_NOISE_BEATS = 16
_SETTLED_BEATS, _QUIET_MISFIT = 8, 0.1
"""Unless the signal is quiet, the marks of a template that has had fewer beats still wander."""


@part
def find_shifts(beat: np.record, guide: np.record, shifts: Floats) -> None:
    """Points by which each of the beat's waves lies after the guide's; NaN where it is not seen."""
    onset, peak, end = guide.marks[ONSET], guide.marks[T_PEAK], guide.marks[T_END]
    shift, fit = align(beat.fine, guide.fine, onset - 3, onset + 14, 6.0)
    shifts[ONSET] = shift if fit >= LEAST_FIT else np.nan
    half = min(max(0.8 * (end - peak), 10.0), 22.0)
    after_qrs = guide.marks[QRS_END] + 6
    # The next P wave moves with the next beat, and would lend its interval to this one's QT.
    before_p_wave = beat.length - _PR_POINTS if beat.length < POINTS else POINTS
    last = min(max(before_p_wave, peak + 0.5 * (end - peak)), beat.length - 5)
    for mark in (T_PEAK, T_END):
        start, stop = (
            (peak - half, peak + half) if mark == T_PEAK else (max(peak - 10, end - 40), end + 4)
        )
        start, stop = min(max(start, after_qrs), peak - 3), min(stop, last)
        shift, fit = align(beat.coarse, guide.coarse, start, stop, T_REACH)
        shifts[mark] = shift if fit >= LEAST_FIT and stop > peak + 3 else np.nan


@part
def _level_at(shape: np.record, point: float) -> float:
    """The mean over 20 ms."""
    i = min(max(int(point + 0.5), 2), POINTS - 3)
    level = shape.level
    return float(level[i - 2] + level[i - 1] + level[i] + level[i + 1] + level[i + 2]) / 5


@part
def report_qrs(row: np.record, beat: np.record, guide: np.record) -> None:
    low = high = beat.level[R]
    for i in range(int(guide.marks[ONSET]), int(guide.marks[QRS_END]) + 1):
        low, high = min(low, beat.level[i]), max(high, beat.level[i])
    row.qrs_amp = (high - low) * beat.strength


@part
def report_waves(
    row: np.record,
    beat: np.record,
    guide: np.record,
    shifts: Floats,
    centre: float,
    step: float,
    gap: float,
) -> None:
    """Fill a MEASURED_BEAT's waves. `centre` is the sample at grid point R, `step` the samples
    per point, and `gap` the points from there to the next R peak."""
    onset = guide.marks[ONSET] + shifts[ONSET]
    peak = guide.marks[T_PEAK] + shifts[T_PEAK]
    end = guide.marks[T_END] + shifts[T_END]
    q_onset = centre + (onset - R) * step
    row.q_onset = q_onset if q_onset < row.position else np.nan
    if not _is_t_wave_clear(beat, guide):
        return
    top, least = _level_at(guide, guide.marks[T_PEAK]), LEAST_T * row.qrs_amp / beat.strength
    rises = abs(top - _level_at(guide, guide.marks[T_PEAK] - 16)) >= least
    falls = abs(top - _level_at(guide, guide.marks[T_END])) >= least
    earliest = max(guide.marks[QRS_END], R + (row.position - centre) / step)
    if (rises or falls) and earliest < peak < beat.length - 3:
        row.t_peak = centre + (peak - R) * step
        row.t_amp = _height(beat, guide, peak) * beat.strength
    # By the guide's end, not the beat's own: that would keep only the beats with a short QT.
    under_p_wave = guide.marks[T_END] > guide.marks[ONSET] + gap - P_WAVE_POINTS
    in_view = earliest < end < beat.length - 3 and not under_p_wave
    if falls and in_view and guide.certainty >= LEAST_CERTAINTY and not end <= peak + 2:
        row.t_end = centre + (end - R) * step


@part
def _is_t_wave_clear(beat: np.record, guide: np.record) -> bool:
    """By the noise in this beat and in those before it; by their QT, it would hide true changes."""
    stop = min(guide.marks[T_END] + 10, beat.length - 5)
    own, usual, shared = compare(beat.coarse, guide.coarse, guide.marks[QRS_END] + 6, stop)
    noise = math.sqrt(abs(own**2 + usual**2 - 2 * shared)) / (usual + 1e-9)
    guide.t_noise += (min(noise, 3.0) - guide.t_noise) / min(guide.count, _T_NOISE_BEATS)
    is_settled = guide.count >= _SETTLED_BEATS or max(beat.misfit, guide.misfit) < _QUIET_MISFIT
    return bool(is_settled and noise + guide.t_noise < 2 * _MOST_T_NOISE)


@part
def _height(beat: np.record, guide: np.record, point: float) -> float:
    """Above the PQ segment. What the beat gains on its guide by the T end is baseline wander."""
    before, after = guide.marks[ONSET] - 3, min(guide.marks[T_END] + 2, beat.length - 3)
    base = _level_at(beat, before)
    wander = _level_at(beat, after) - base - _level_at(guide, after) + _level_at(guide, before)
    return _level_at(beat, point) - base - wander * float(point - before) / float(after - before)


@part
def misfit(beat: np.record, template: np.record) -> float:
    """The noise around the QRS, as a share of the QRS's own slope.

    It is what the template leaves unexplained, or for a new shape what is too quick for a T wave.
    """
    other = template.fine if template.count > 0 else beat.coarse
    stop = min(beat.length - 4, QRS_LAST + 90.0)
    own, usual, shared = compare(beat.fine, other, QRS_LAST + 4.0, stop)
    after = own**2 + usual**2 - 2 * shared
    own, usual, shared = compare(beat.fine, other, QRS_FIRST - 16.0, QRS_FIRST + 4.0)
    return math.sqrt(abs(0.75 * after + 0.25 * (own**2 + usual**2 - 2 * shared)))
