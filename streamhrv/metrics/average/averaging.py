"""A robust average of one lead's latest normal beats, on the grid of `ecg.beats.shape`."""

import math

import numpy as np

from streamhrv.model.records import record_type
from streamhrv.signals.ecg.beats.shape import POINTS, R
from streamhrv.support.compiled import part, vector_part

BEATS = 64
SPAN_S = 30.0
FEWEST_BEATS = 8
_ROUNDS = 3
_NOISY = 4.0
"""A beat with this many times the usual squared distance from the average is dropped."""
_FIRST = R - 20

STACK = record_type(
    beats=("f4", (BEATS, POINTS)),  # a ring; each is 0 at its PQ level
    lengths=("i8", BEATS),  # points before the next QRS; 0 for a beat that this lead lost
    times_s=("f8", BEATS),
    weights=("f8", BEATS),
    distances=("f8", BEATS),
    added="i8",
    level=("f4", POINTS),  # of the mean
    support=("f4", POINTS),
    length="i8",  # of the mean; 0 when there is none
    used="i8",
    error="f8",  # the noise that is left in the mean
)


@part
def add(stack: np.record, beat: np.record, time_s: float, knot: float, drift: float) -> None:
    """Take a beat that has just been cut. Its baseline drifts by so much a point from `knot`."""
    slot, base = stack.added % BEATS, level_at(beat.level, knot) * beat.strength
    for i in range(POINTS):
        stack.beats[slot, i] = beat.level[i] * beat.strength - base - drift * (i - knot)
    stack.lengths[slot], stack.times_s[slot] = int(beat.length), time_s
    stack.added += 1


@part
def level_at(level: np.ndarray, point: float) -> float:
    """The mean over 20 ms."""
    first = min(max(point - 2, 0.0), POINTS - 6.0)
    whole = int(first)
    total = (first - whole) * (level[whole + 5] - level[whole])
    for i in range(whole, whole + 5):
        total += level[i]
    return float(total / 5)


@part
def average(stack: np.record, now_s: float) -> None:
    """Weigh each beat by its likeness to the mean, which is then taken again."""
    stack.length = stack.used = 0
    for slot in range(BEATS):
        stack.weights[slot] = stack.lengths[slot] > 0 and now_s - stack.times_s[slot] < SPAN_S
        stack.used += int(stack.weights[slot])
    if stack.used < FEWEST_BEATS:
        return
    for _ in range(_ROUNDS):
        _take_mean(stack)
        _weigh(stack, now_s)
    if stack.used >= FEWEST_BEATS:
        _take_mean(stack)
    else:
        stack.length = 0


@vector_part
def _take_mean(stack: np.record) -> None:
    mean, support = stack.level, stack.support
    mean[:] = support[:] = 0
    for slot in range(BEATS):
        weight, beat = np.float32(stack.weights[slot]), stack.beats[slot]
        for i in range(stack.lengths[slot] if weight else 0):
            mean[i] += weight * beat[i]
            support[i] += weight
    for i in range(POINTS):
        if support[i] > 0.6 * support[0]:
            mean[i], stack.length = mean[i] / support[i], i + 1
        else:
            mean[i] = mean[i - 1]


@vector_part
def _weigh(stack: np.record, now_s: float) -> None:
    distances, mean, count = stack.distances, stack.level, 0
    for slot in range(BEATS):
        distances[slot] = math.inf
        if stack.lengths[slot] and now_s - stack.times_s[slot] < SPAN_S:
            beat, stop = stack.beats[slot], min(stack.lengths[slot], stack.length)
            squares = np.float32(1e-20)
            for i in range(_FIRST, stop):
                squares += (beat[i] - mean[i]) * (beat[i] - mean[i])
            distances[slot], count = squares / (stop - _FIRST), count + 1
    usual = 0.0
    for slot in range(BEATS):
        nearer = 0
        for other in range(BEATS):
            nearer += distances[other] < distances[slot]
        if 2 * nearer < count:
            usual = max(usual, distances[slot])
    total = variance = 0.0
    stack.used = 0
    for slot in range(BEATS):
        weight = usual / (usual + distances[slot]) if distances[slot] < _NOISY * usual else 0.0
        stack.weights[slot] = weight
        if weight:
            total, variance = total + weight, variance + weight * weight * distances[slot]
            stack.used += 1
    stack.error = math.sqrt(variance) / total
