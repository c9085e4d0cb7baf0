"""What the shape network is told of a candidate in one lead.

Every feature is a ratio, and the waveform is turned so that its main deflection points up. The
verdict is therefore the same at any scale and in either polarity.
"""

import math

import numpy as np

from streamhrv.signals.ecg.detector.grid import ENERGY_LAG, log_ratio
from streamhrv.signals.ecg.detector.state import (
    GRID_HZ,
    LOOK_AHEAD,
    MASK,
    POOL_TICKS,
    POOLS,
    TEMPLATES,
    TINY,
)
from streamhrv.signals.ecg.detector.templates import slide
from streamhrv.support.compiled import part, vector_part

_FINE, _COARSE, _STRIDE = 48, 26, 4
SURROUNDINGS = _FINE + 2 * _COARSE
LIKENESS = SURROUNDINGS + 12
SIZE, FIT = LIKENESS, LIKENESS + 1


@part
def describe_waveform(tracker: np.record, lead: np.record, height: float) -> None:
    """The slope over the last 0.4 s in full, and slope and energy over 0.8 s in outline."""
    features, now = tracker.scratch.features, tracker.clock.tick
    at = now - LOOK_AHEAD
    lean = 0.0
    for away in range(1, 7):
        lean += lead.wave.slope[(at - away) & MASK] - lead.wave.slope[(at + away) & MASK]
    scale = np.float32(math.copysign(1 / (height + TINY), lean))
    for k in range(_FINE):
        features[k] = scale * lead.wave.slope[(now - k) & MASK]
    for k in range(_COARSE):
        rise = energy = np.float32(0)
        for back in range(k * _STRIDE, (k + 1) * _STRIDE):
            rise += lead.wave.slope[(now - back) & MASK]
            energy = max(energy, lead.wave.energy[(now - ENERGY_LAG - back) & MASK])
        features[_FINE + k] = 0.5 * scale * rise
        features[_FINE + _COARSE + k] = abs(scale) * np.sqrt(energy)
    for k in range(SURROUNDINGS):
        features[k] *= np.float32(2) / (np.float32(1) + abs(features[k]))


@vector_part
def describe_surroundings(tracker: np.record, lead: np.record, height: float) -> None:
    """How the candidate stands among the last 2.5 s, and how the lead has been doing."""
    pools = min(POOLS, tracker.clock.tick // POOL_TICKS + 1)
    scale = np.float32(1 / (height + TINY))
    last_second = total = inverse = np.float32(0)
    peers = near_peers = 0
    for index in range(pools):
        pool = lead.wave.pools[index] * scale
        total += pool
        inverse += np.float32(1) / (pool + np.float32(0.005))
        peers += pool > 0.7
        near_peers += pool > 0.35
    newest = tracker.clock.tick // POOL_TICKS % POOLS
    for age in range(4, 20):
        last_second = max(last_second, lead.wave.pools[newest - age] * scale)
    quiet_s = (tracker.clock.tick - tracker.beats.last_beat) / GRID_HZ
    features, k = tracker.scratch.features, SURROUNDINGS
    features[k] = log_ratio(height, lead.wave.recent_height)
    features[k + 1] = log_ratio(1.0, float(last_second))
    features[k + 2] = log_ratio(1.0, float(total / pools))
    features[k + 3] = log_ratio(float(inverse / pools), 1.0)
    features[k + 4] = 3 * peers / pools
    features[k + 5] = 2 * near_peers / pools
    features[k + 6] = 1 - pools / POOLS
    features[k + 7] = log_ratio(min(max(quiet_s, 1.5), 12.0), 1.5)
    features[k + 8] = lead.vote.noise
    features[k + 9] = lead.shapes.usual_fit
    features[k + 10] = 2 * lead.shapes.usual_change
    features[k + 11] = (
        log_ratio(height, lead.shapes.last_height) if lead.shapes.last_height else 0.0
    )


@part
def describe_likeness(tracker: np.record, lead: np.record, height: float) -> None:
    """How the tracker's window compares with the usual beat, and with the next best template."""
    features, k = tracker.scratch.features, LIKENESS
    for unknown in range(k, len(features)):
        features[unknown] = 0.0
    usual = lead.shapes.templates[lead.shapes.usual]
    if usual.weight == 0:
        return
    fit, size, shift = slide(usual.slope, tracker.scratch.window)
    bend_fit, bend_size, bend_shift = slide(usual.bend, tracker.scratch.bends)
    features[SIZE] = log_ratio(height, usual.height)
    features[FIT] = fit
    features[k + 2] = log_ratio(0.3, max(1.01 - fit, 0.01))
    features[k + 3] = log_ratio(size, usual.size)
    features[k + 4] = abs(shift) / 4
    features[k + 5] = bend_fit
    features[k + 6] = log_ratio(0.3, max(1.01 - bend_fit, 0.01))
    features[k + 7] = log_ratio(bend_size, usual.bend_size)
    features[k + 8] = min(abs(bend_shift - shift), 2.0) / 2
    features[k + 9] = 2 * log_ratio(usual.bend_size, usual.size)
    features[k + 10] = math.sqrt(usual.weight) / 4
    features[k + 11] = min(4 * abs(features[k + 7]), 2.0)
    for index in range(TEMPLATES):
        other = lead.shapes.templates[index]
        if index == lead.shapes.usual or other.weight < 0.05:
            continue
        fit, size, _ = slide(other.slope, tracker.scratch.window)
        if fit > features[k + 12]:
            features[k + 12] = fit
            features[k + 13] = log_ratio(0.3, max(1.01 - fit, 0.01))
            features[k + 14] = log_ratio(size, other.size)
            features[k + 15] = math.sqrt(other.weight) / 2
