"""Cuts a strip, and presents it to the network. Scale and polarity make no difference to it."""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import MISSING_S
from streamhrv.signals.ecg.trust.state import CHANNELS, PEAKS, POINTS, RATE_HZ
from streamhrv.signals.ecg.trust.usual import breadth, likeness
from streamhrv.support.compiled import inlined_part, part, vector_part

LEVEL, SLOPE, PEAK_CONFIDENCE, PEAK_FIT, SIZE, USUAL_BREADTH = range(CHANNELS)

_LEAK = 0.96
"""Per point: a high-pass filter at 0.65 Hz."""
_LEAST_SCALE = 0.3
"""Of the usual QRS. A still line is not magnified beyond this, or it would look like waves."""
_LARGEST = 3.9


@part
def cut(lead: np.record, signal: Floats, fs: float, last: int) -> None:
    """Fill `lead.slope` from a ring, up to sample `last`. Each point averages its own samples."""
    step, mask = fs / RATE_HZ, len(signal) - 1
    taps, previous, absent = max(1, int(step + 0.5)), math.nan, 0
    for point in range(-1, POINTS):
        start = last - taps - (POINTS - 1 - point) * step
        first = math.floor(start)
        total = (start - first) * (signal[(first + taps) & mask] - signal[first & mask])
        for tap in range(taps):
            total += signal[(first + tap) & mask]
        if point >= 0:
            missing = lead.missing[point] = math.isnan(total - previous)
            lead.slope[point] = 0.0 if missing else (total - previous) / taps
            absent = absent + 1 if missing else 0
        previous = total
    lead.is_alive = absent < MISSING_S * RATE_HZ


@inlined_part
def point_of(position: float, fs: float, last: int) -> float:
    """Where a sample position lies in the strip that ends at `last`."""
    return POINTS - (last - position) * RATE_HZ / fs


@vector_part
def present(judge: np.record, lead: np.record, last: int) -> None:
    """Write the network's input: the waveform, the beats found in it, and how usual they are."""
    inputs, usual = judge.inputs, lead.usual
    size = _typical_slope(lead)
    is_known = usual.support > 0
    gain = 1 / (max(size, _LEAST_SCALE * usual.strength * is_known) + 1e-30)
    level = lean = 0.0
    for point in range(POINTS):
        level = _LEAK * level + gain * lead.slope[point]
        inputs[point * CHANNELS + LEVEL] = level / 3
        lean += level * abs(level)
    sign = np.float32(math.copysign(1.0, lean))
    relative = math.log(min(max(size / usual.strength, 0.02), 50.0)) / 2 if is_known else 0.0
    usual_breadth = breadth(usual) if is_known else 0.0
    for point in range(POINTS):
        at = point * CHANNELS
        inputs[at + LEVEL] = _compressed(sign * inputs[at + LEVEL])
        inputs[at + SLOPE] = _compressed(sign * np.float32(gain) * lead.slope[point])
        inputs[at + PEAK_CONFIDENCE] = inputs[at + PEAK_FIT] = 0.0
        inputs[at + SIZE] = -3.0 if lead.missing[point] else relative
        inputs[at + USUAL_BREADTH] = usual_breadth
    for index in range(max(judge.peak_count - PEAKS, 0), judge.peak_count):
        peak = judge.peaks[index % PEAKS]
        centre = point_of(peak.position, judge.fs, last)
        if centre < 2:
            continue
        fit = likeness(usual, lead, centre)[0] if is_known else 0.0
        for point in range(int(centre) - 1, min(int(centre) + 3, POINTS)):
            inputs[point * CHANNELS + PEAK_CONFIDENCE] = 1 + _closeness(peak.confidence)
            inputs[point * CHANNELS + PEAK_FIT] = _closeness(fit) - 0.7 if is_known else 0.0


@inlined_part
def _closeness(share: float) -> float:
    """From 0 to 2, spreading out the values near 1."""
    return -0.5 * math.log(1.02 - max(share, 0.0))


@inlined_part
def _compressed(value: np.float32) -> np.float32:
    """Small waves are raised, so that P waves and faint noise are seen beside a QRS."""
    root = value / np.sqrt(np.float32(0.05) + abs(value))
    return min(max(root, np.float32(-_LARGEST)), np.float32(_LARGEST))


@vector_part
def _typical_slope(lead: np.record) -> float:
    """The steepest slope of each second is taken, and the second highest of those."""
    highest = second = np.float32(0)
    for first in range(0, POINTS, int(RATE_HZ)):
        steepest = np.float32(0)
        for point in range(first, first + int(RATE_HZ)):
            steepest = max(steepest, abs(lead.slope[point]))
        highest, second = max(highest, steepest), max(second, min(highest, steepest))
    return float(second if second > 0 else highest)
