"""What the label networks are told of a beat.

Nearly all of it is relative to the subject's own normal beat and rhythm, so that it carries over
to other people and leads. Ratios are logarithms.
"""

import math

import numpy as np

from streamhrv.model.records import record_type
from streamhrv.signals.ecg.beats import rhythm
from streamhrv.signals.ecg.beats.shape import ONSET, QRS_FIRST, QRS_LAST, STEP_MS, R, compare
from streamhrv.signals.ecg.beats.templates import width_ms
from streamhrv.support.compiled import part, vector_part

_REMEMBERED = 32
_P_POINTS = R - 8

# Each has a value for the P wave, the QRS and the ST-T segment.
_STRETCHES = np.array([[R - 58, R - 16], [QRS_FIRST - 4, QRS_LAST + 4], [QRS_LAST, R + 90]], float)
_BY_STRETCH = ("correlation", "size_ratio", "difference")
_OF_SHAPE = (
    "slowness", "taller", "width", "wider", "own_share", "normal_share", "own_novelty",
    "normal_novelty", "own_earliness", "misfit", "normal_misfit", "unlikeness", "usual_unlikeness",
    "fit", "repeats", "doubt", "noise", "last_unlikeness",
)  # fmt: skip
_OF_TIMING = (
    "earliness", "lateness_after", "compensation", "over_last", "over_normal", "spread",
    "rebound", "last_earliness", "over_second_last", "over_recent", "over_median", "over_long",
    "next_over_median", "over_held", "beats_held", "unsteadiness", "least_unsteadiness",
    "surprise", "rebound_surprise", "steady_share", "interval", "is_early", "was_early",
)  # fmt: skip
_OF_P_WAVE = ("p_fit", "usual_p_fit", "last_p_fit", "p_size", "p_difference", "p_clarity")
EVIDENCE = np.dtype(
    [(name, "f4", 3) for name in _BY_STRETCH]
    + [(name, "f4") for name in (*_OF_SHAPE, *_OF_TIMING, *_OF_P_WAVE)]
)
CLUES = EVIDENCE.itemsize // 4

PAST = record_type(
    intervals=("f4", _REMEMBERED),  # logarithms, the newest first, as are the steps between them
    steps=("f4", _REMEMBERED),
    known="i8",
    held="f8",  # the interval before the rate last leapt up
    beats_held="i8",
    earliness="f8",
    was_early="?",
    unlikeness="f8",
    p_slope=("f4", _P_POINTS),  # of this beat, and of earlier ones that came on time
    usual_p_slope=("f4", _P_POINTS),
    p_waves="i8",
    p_fit="f8",
    usual_p_fit="f8",
    usual_p_difference="f8",
)


@part
def _log_ratio(a: float, b: float) -> float:
    """Limited to ±1.5, and 0 where either is unknown."""
    return _limited(math.log(a / b))


@part
def _limited(value: float) -> float:
    return 0.0 if math.isnan(value) else min(max(value, -1.5), 1.5)


@part
def weigh_shape(clues: np.record, state: np.record, own: np.record, normal: np.record) -> None:
    """The beat, and its own template, beside the normal one."""
    beat = state.beat
    for k in range(3):
        stop = min(_STRETCHES[k, 1], beat.length - 4, normal.length - 4)
        a, b, shared = compare(beat.coarse, normal.coarse, _STRETCHES[k, 0], stop)
        clues.correlation[k] = shared / (a * b + 1e-9)
        clues.size_ratio[k] = _log_ratio(a, b)
        clues.difference[k] = _log_ratio(math.sqrt(abs(a * a + b * b - 2 * shared)), 0.15)
        if k == 1:
            clues.slowness = a  # slow slopes over quick ones: large for a broad complex
    clues.taller = _log_ratio(beat.strength, normal.strength)
    clues.width = _log_ratio(width_ms(own), 110.0)
    clues.wider = _log_ratio(width_ms(own), width_ms(normal))
    clues.own_share, clues.normal_share = own.share, normal.share
    clues.own_novelty, clues.normal_novelty = 1 / own.count, 1 / normal.count
    clues.own_earliness = own.earliness
    clues.misfit = _log_ratio(beat.misfit, 0.15)
    clues.normal_misfit = _log_ratio(normal.misfit, 0.15)
    clues.unlikeness = _log_ratio(1.001 - state.similarity, 0.2)
    clues.usual_unlikeness = _log_ratio(1.001 - state.usual_similarity, 0.06)
    clues.last_unlikeness, state.past.unlikeness = state.past.unlikeness, clues.unlikeness
    clues.fit, clues.repeats = state.fit, min(state.repeats, 8) / 8
    clues.doubt = _log_ratio(1.01 - state.peak.confidence, 0.1)
    clues.noise = state.peak.noise


@part
def weigh_timing(clues: np.record, state: np.record, normal: np.record) -> None:
    """The intervals on either side, beside the sinus interval and beside those before them."""
    past, before, after, sinus = state.past, state.rr_ms, state.next_rr_ms, state.sinus_ms
    interval = math.log(before) if before < rhythm.LONGEST_MS else math.nan
    known, last = past.known, past.intervals[0] if past.known else math.nan
    median = _quantile(past.intervals, known, 0.5)
    unsteadiness = _quantile(past.steps, known - 1, 0.5) + 0.008
    clues.earliness = state.beat.earliness
    clues.last_earliness, past.earliness = past.earliness, clues.earliness
    clues.lateness_after = _log_ratio(after, sinus)
    clues.compensation = _log_ratio(before + after, 2 * sinus)
    clues.rebound = _log_ratio(after, before)
    clues.over_last = _limited(interval - last)
    clues.over_second_last = _limited(interval - past.intervals[1]) if known > 1 else 0.0
    clues.over_normal = _log_ratio(before, normal.rr_ms)
    clues.over_recent = _limited(interval - _quantile(past.intervals, min(known, 7), 0.5))
    clues.over_median = _limited(interval - median)
    clues.over_long = _limited(interval - _quantile(past.intervals, known, 0.8))
    clues.next_over_median = _limited(math.log(after) - median)
    clues.spread = state.spread
    clues.unsteadiness = _log_ratio(unsteadiness, 0.04)
    least = _quantile(past.steps, known - 1, 0.2) + 0.006
    clues.least_unsteadiness = _log_ratio(least, 0.02)
    clues.surprise = _limited(math.asinh(min(clues.over_last, clues.over_recent) / least) / 3)
    clues.rebound_surprise = _limited(math.asinh(clues.rebound / least) / 3)
    steady = 0
    for back in range(known):
        steady += abs(past.intervals[back] - median) < 0.04
    clues.steady_share = (steady + 1) / (known + 2)
    clues.interval = _log_ratio(before, 750.0)
    clues.is_early = state.timing == rhythm.EARLY
    clues.was_early, past.was_early = past.was_early, state.timing == rhythm.EARLY
    clues.over_held = _limited(interval - past.held) if known else 0.0
    if interval > 0:
        # A run of early beats starts with a leap, where a sinus rate climbs.
        has_leapt = clues.over_held < -0.12 and (past.beats_held > 0 or clues.over_last < -0.1)
        past.beats_held = past.beats_held + 1 if has_leapt and past.beats_held < 150 else 0
        if not past.beats_held:
            past.held = interval - 0.7 * clues.over_held
        for back in range(_REMEMBERED - 1, 0, -1):
            past.intervals[back], past.steps[back] = past.intervals[back - 1], past.steps[back - 1]
        past.intervals[0], past.steps[0] = interval, abs(clues.over_last)
        past.known = min(known + 1, _REMEMBERED)
    clues.beats_held = math.log(1 + past.beats_held) / 3


@vector_part
def _quantile(values: np.ndarray, count: int, share: float) -> float:
    """Of the first `count`; NaN if there are none."""
    found = math.nan
    for candidate in range(count):
        below = 0
        for other in range(count):
            below += values[other] < values[candidate]
        if below <= share * count and not values[candidate] <= found:
            found = values[candidate]
    return found


@part
def weigh_p_wave(clues: np.record, state: np.record, normal: np.record) -> None:
    """The stretch from the last T wave to the QRS, beside that of earlier beats."""
    past, level = state.past, state.beat.level
    slope, usual = past.p_slope, past.usual_p_slope
    for i in range(4, _P_POINTS):
        later, earlier = level[i + 2] + level[i + 3] + level[i + 4], level[i - 4] + level[i - 3]
        slope[i] = later - earlier - level[i - 2]
    stop = min(max(normal.marks[ONSET] - 4, R - 26.0), float(_P_POINTS))
    start = min(max(R - 0.42 * state.beat.rr_ms / STEP_MS, 4.0), stop - 16)
    a, b, shared = compare(slope, usual, start, stop)
    difference = math.sqrt(abs(a * a + b * b - 2 * shared))
    clues.last_p_fit = past.p_fit
    clues.p_fit = past.p_fit = shared / (a * b + 1e-9)
    clues.usual_p_fit = past.usual_p_fit
    clues.p_size = _log_ratio(a, b) if past.p_waves else 0.0
    clues.p_difference = _log_ratio(difference, past.usual_p_difference) if past.p_waves > 1 else 0
    clues.p_clarity = _log_ratio(b, past.usual_p_difference)
    if state.timing == rhythm.EARLY or state.own != state.normal:
        return
    past.p_waves += 1
    for i in range(_P_POINTS):
        usual[i] += (slope[i] - usual[i]) / min(past.p_waves, 16)
    if past.p_waves > 1:
        gain = 1 / min(past.p_waves - 1, 16)
        past.usual_p_fit += gain * (past.p_fit - past.usual_p_fit)
        past.usual_p_difference += gain * (difference - past.usual_p_difference)
