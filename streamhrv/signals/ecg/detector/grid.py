"""From input samples to the grid: slope, its energy, and the maxima that become candidates."""

import math
from functools import lru_cache

import numpy as np

from streamhrv.model.records import Table
from streamhrv.signals.ecg.detector.state import (
    GRID_HZ,
    LOOK_AHEAD,
    MASK,
    POOL_TICKS,
    POOLS,
    TINY,
)
from streamhrv.support.compiled import inlined_part, inlined_vector_part, part
from streamhrv.support.learned.network import Singles

PHASES = 64
ENERGY_LAG = 6
"""Ticks by which the energy is known later than the slope."""
_CUTOFF_HZ = 33.0
_FILTER_S = 0.064
_RIVAL_TICKS = 5
_LEAST_HEIGHT = 0.06


@lru_cache(maxsize=16)
def resampling_filter(fs: float) -> tuple[Singles, float]:
    """A low-pass filter for each fraction of a sample, oldest tap first, and its delay."""
    taps = 8 * math.ceil(_FILTER_S * fs / 8)
    centre = _FILTER_S * fs / 2 - 1
    lateness = (np.arange(PHASES)[:, None] + 0.5) / PHASES
    time_s = (np.arange(taps) - (taps - 1) + centre + lateness) / fs
    window = np.cos(np.pi * np.clip(time_s / _FILTER_S, -0.5, 0.5)) ** 2
    filters = np.sinc(2 * _CUTOFF_HZ * time_s) * window
    filters *= fs / GRID_HZ / filters.sum(axis=1, keepdims=True)
    # A difference belongs half a sample before the later of its two samples.
    return filters.astype(np.float32), centre + 0.5


@inlined_vector_part
def extend(
    tracker: np.record, leads: Table, rises: Singles, filters: Singles, sample: float
) -> None:
    """Add to every lead the tick that falls at `sample`."""
    newest, taps = math.ceil(sample), filters.shape[1]
    # Unsigned indices need no check for negative ones, which would stop the loop vectorising.
    phase = np.uint64(min(int((newest - sample) * PHASES), PHASES - 1))
    oldest = np.uint64((newest + 1 - taps) & (rises.shape[1] // 2 - 1))
    energy = 0.0
    for index in range(len(leads)):
        slope = np.float32(0)
        for tap in range(taps):
            slope += filters[phase, tap] * rises[index, oldest + np.uint64(tap)]
        lead = leads[index]
        energy += _add_slope(lead, tracker.clock.tick, slope) * (
            lead.wave.gain if len(leads) > 1 else 1.0
        )
    tracker.grid.energy[(tracker.clock.tick - ENERGY_LAG) & MASK] = energy


@inlined_part
def _add_slope(lead: np.record, tick: int, slope: np.float32) -> float:
    """Extend the lead by a tick, and return its energy ENERGY_LAG ticks ago."""
    ring, power = lead.wave.slope, lead.wave.power
    ring[tick & MASK] = slope
    # Two band-passes a quarter of a cycle apart, so that a QRS gives one hump and not three.
    odd = ring[(tick - 3) & MASK] - np.float32(0.25) * (ring[(tick - 6) & MASK] + slope)
    even = np.float32(0.5) * (ring[(tick - 2) & MASK] - ring[(tick - 4) & MASK])
    power[tick & 7] = odd * odd + even * even
    # Two moving sums in a row: a triangle over seven ticks.
    lead.wave.power_sums[tick & 3] = (
        power[tick & 7] + power[(tick - 1) & 7] + power[(tick - 2) & 7] + power[(tick - 3) & 7]
    )
    sums = lead.wave.power_sums
    energy = (sums[0] + sums[1] + sums[2] + sums[3]) * np.float32(1 / 16)
    lead.wave.energy[(tick - ENERGY_LAG) & MASK] = energy
    return float(energy)


@part
def pool_energy(tracker: np.record, leads: Table) -> None:
    """Every POOL_TICKS, bring the leads' slow measures of size up to date."""
    newest = tracker.clock.tick // POOL_TICKS % POOLS
    for index in range(len(leads)):
        lead = leads[index]
        highest = np.float32(0)
        for back in range(POOL_TICKS):
            highest = max(
                highest, lead.wave.energy[(tracker.clock.tick - ENERGY_LAG - back) & MASK]
            )
        leaving, lead.wave.pools[newest] = lead.wave.pools[newest], np.sqrt(highest)
        lead.wave.recent_height = max(lead.wave.recent_height, lead.wave.pools[newest])
        if leaving == lead.wave.recent_height:
            lead.wave.recent_height = 0.0
            for pool in range(POOLS):
                lead.wave.recent_height = max(lead.wave.recent_height, lead.wave.pools[pool])
        scale = max(lead.wave.recent_height, 0.3 * lead.shapes.templates[lead.shapes.usual].height)
        lead.wave.gain = worth(lead) / (scale * scale + TINY)


@inlined_part
def worth(lead: np.record) -> float:
    """How much a lead's word counts beside the others'."""
    return float(
        (lead.vote.trust + 0.02) ** 2 * (1.05 - max(lead.vote.noise, lead.vote.noise_now)) ** 2
    )


@inlined_part
def is_summit(tracker: np.record) -> bool:
    """Whether the energy of all leads has a maximum LOOK_AHEAD ticks ago."""
    at = tracker.clock.tick - LOOK_AHEAD
    energy = tracker.grid.energy[at & MASK]
    if not tracker.grid.energy[(at + 1) & MASK] <= energy > tracker.grid.energy[(at - 1) & MASK]:
        return False
    highest = True
    for away in range(2, _RIVAL_TICKS + 1):
        highest &= energy > tracker.grid.energy[(at - away) & MASK]
        highest &= energy >= tracker.grid.energy[(at + away) & MASK]
    return highest


@inlined_part
def height_at(lead: np.record, at: int) -> float:
    highest = 0.0
    for away in range(-2, 3):
        highest = max(highest, lead.wave.energy[(at + away) & MASK])
    return math.sqrt(highest)


@inlined_part
def stands_out(lead: np.record, height: float) -> bool:
    """Whether a summit is worth scoring. The bar falls with the signal if the beats shrink."""
    usual = lead.shapes.templates[lead.shapes.usual].height
    level = min(usual, lead.wave.recent_height) if usual > 0 else lead.wave.recent_height
    return bool(height > _LEAST_HEIGHT * level)


@part
def log_ratio(value: float, reference: float) -> float:
    """A ratio as a feature: its logarithm, halved and held within 2.5 of zero."""
    return 0.5 * min(max(math.log((value + TINY) / (reference + TINY)), -5.0), 5.0)
