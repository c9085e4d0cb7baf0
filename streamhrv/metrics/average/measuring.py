"""QT and ST on the averaged beats, or the reasons why they cannot be believed."""

import math

import numpy as np

from streamhrv.metrics.average import state
from streamhrv.metrics.average.averaging import level_at
from streamhrv.metrics.average.state import CLEAR, QT, QTP, RECENT, ST, ST_CHANGE
from streamhrv.model.records import Table
from streamhrv.signals.ecg.beats import marks
from streamhrv.signals.ecg.beats.shape import (
    MARKS,
    ONSET,
    POINTS,
    QRS_END,
    QRS_FIRST,
    QRS_LAST,
    STEP_MS,
    T_END,
    T_PEAK,
    differentiate,
)
from streamhrv.signals.ecg.beats.templates import turning_point
from streamhrv.signals.ecg.beats.waves import LEAST_CERTAINTY, LEAST_T
from streamhrv.support.compiled import part
from streamhrv.support.learned.network import Network

ST_AFTER_MS = 60.0
BASELINE_MEASUREMENTS = 6
_PQ_BEFORE_MS = 16.0
_T_RISE_MS = 50.0
_MOST_ST_ERROR_MV = 0.025
_MOST_GROWTH = 2.5
"""Of the QRS. Beyond it, what is averaged may be footfalls."""
_MOST_T_ERROR = 0.25
"""Of the T wave's height."""
_AGREEMENT_MS = 16.0
_STEADY_MEASUREMENTS = 16
_LEAD_PATIENCE = 8


@part
def measure(
    heart: np.record, leads: Table, shape: np.record, network: Network, work: np.record
) -> bool:
    """Fill in the heart's values and reasons. False if no lead has an average."""
    _choose_lead(heart, leads)
    stack = leads[heart.lead].stack
    for i in range(POINTS):
        shape.level[i] = stack.level[i]
    shape.length, shape.count = stack.length, heart.measurements
    if not stack.length or not differentiate(shape):
        return False
    marks.locate(shape, network, work)
    shape.located[T_PEAK] = turning_point(shape, shape.located[T_PEAK])
    heart.measurements += 1
    for mark in range(MARKS):
        heart.marks[mark] = shape.marks[mark] = shape.located[mark]
    # The ST segment slopes, so a J point that wavered would look like a change of its level.
    for mark in (ONSET, QRS_END):
        gap = heart.marks[mark] - heart.steady_marks[mark]
        heart.steady_marks[mark] += gap / min(heart.measurements, _STEADY_MEASUREMENTS)
    _measure_qt(heart, stack, shape.certainty)
    _measure_st(heart, leads)
    return True


@part
def _choose_lead(heart: np.record, leads: Table) -> None:
    """Another lead is another QT, so the lead changes only when it is lost or keeps failing."""
    if leads[heart.lead].stack.length and heart.lead_doubts < _LEAD_PATIENCE:
        return
    for turn in range(1, len(leads)):
        other = (heart.lead + turn) % len(leads)
        if leads[other].stack.length:
            heart.lead, heart.lead_doubts = other, 0
            heart.recent[:] = 0.0
            return


@part
def _measure_qt(heart: np.record, stack: np.record, certainty: float) -> None:
    mean, at = stack.level, heart.marks
    low = high = 0.0
    for i in range(int(at[ONSET]), int(at[QRS_END]) + 1):
        low, high = min(low, mean[i]), max(high, mean[i])
    top = level_at(mean, at[T_PEAK])
    fall = abs(top - level_at(mean, at[T_END]))
    rise = abs(top - level_at(mean, at[T_PEAK] - 16))
    for fill, mark, height in ((QT, T_END, fall), (QTP, T_PEAK, max(fall, rise))):
        value = heart.values[fill] = (at[mark] - at[ONSET]) * STEP_MS
        heart.recent[fill, heart.measurements % RECENT] = value
        agreeing = 0
        for earlier in heart.recent[fill]:
            agreeing += abs(earlier - value) < _AGREEMENT_MS
        if height < LEAST_T * (high - low):
            heart.reasons[fill] = state.FLAT
        elif stack.error > _MOST_T_ERROR * height:
            heart.reasons[fill] = state.NOISY
        elif fill == QT and (certainty < LEAST_CERTAINTY or at[T_END] > stack.length - 3):
            heart.reasons[fill] = state.HIDDEN
        elif 2 * agreeing <= min(heart.measurements, RECENT):
            heart.reasons[fill] = state.WAVERING
        else:
            heart.reasons[fill] = CLEAR
    heart.lead_doubts = max(heart.lead_doubts + (1 if heart.reasons[QT] else -1), 0)


@part
def st_points(heart: np.record) -> tuple[float, float]:
    """Where the level before the QRS and the ST level are read."""
    onset, end = heart.steady_marks[ONSET], heart.steady_marks[QRS_END]
    return onset - _PQ_BEFORE_MS / STEP_MS, end + ST_AFTER_MS / STEP_MS


@part
def _measure_st(heart: np.record, leads: Table) -> None:
    """Of the lead that has changed most."""
    before, after = st_points(heart)
    heart.reasons[ST] = heart.reasons[ST_CHANGE] = state.NOISY
    heart.st_lead, largest = heart.lead, -math.inf
    to_t_peak_ms = (heart.marks[T_PEAK] - after) * STEP_MS
    heart.is_on_t_wave = heart.reasons[QTP] != state.FLAT and to_t_peak_ms < _T_RISE_MS
    for number in range(len(leads)):
        lead, stack = leads[number], leads[number].stack
        if stack.length < after + 3 or (heart.calibrated and stack.error > _MOST_ST_ERROR_MV):
            continue
        is_learning = lead.resting_count < BASELINE_MEASUREMENTS
        growth = 1.0 if is_learning else _qrs_size(stack.level) / _qrs_size(lead.resting)
        if max(growth, 1 / growth) > _MOST_GROWTH:
            if largest == -math.inf:
                heart.reasons[ST] = heart.reasons[ST_CHANGE] = state.RESIZED
            continue
        st_uv = 1000 * (level_at(stack.level, after) - level_at(stack.level, before))
        # Footfalls in step with the beats average to a steady wave, which is no baseline.
        if is_learning and heart.is_clean:
            _learn_rest(lead, st_uv)
        change = -1.0 if is_learning else abs(st_uv - lead.resting_st)
        if change > largest:
            heart.st_lead, largest = number, change
            heart.values[ST], heart.values[ST_CHANGE] = st_uv, st_uv - lead.resting_st
            heart.reasons[ST] = CLEAR
            heart.reasons[ST_CHANGE] = state.LEARNING if is_learning else CLEAR


@part
def _qrs_size(level: np.ndarray) -> float:
    low = high = level[QRS_FIRST]
    for i in range(QRS_FIRST, QRS_LAST):
        low, high = min(low, level[i]), max(high, level[i])
    return float(high - low)


@part
def _learn_rest(lead: np.record, st_uv: float) -> None:
    lead.resting_count += 1
    lead.resting_st += (st_uv - lead.resting_st) / lead.resting_count
    lead.resting_length = lead.stack.length
    for i in range(POINTS):
        lead.resting[i] += (lead.stack.level[i] - lead.resting[i]) / lead.resting_count
