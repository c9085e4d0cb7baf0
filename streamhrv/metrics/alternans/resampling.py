"""Reads the ECG between its samples, through a 40 Hz low-pass filter."""

import math
from functools import lru_cache

import numpy as np

from streamhrv.metrics.alternans.layout import POINTS, STEP_MS
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import vector_part

_CUTOFF_HZ = 40.0
_HALF_WIDTH_S = 0.025
_PHASES_PER_S = 32_000


@lru_cache(maxsize=16)
def filter_bank(fs: float) -> Floats:
    """A windowed sinc for each place between two samples, which also turns mV into µV."""
    half = max(math.ceil(_HALF_WIDTH_S * fs), 4)
    phases = np.linspace(0, 1, math.ceil(_PHASES_PER_S / fs) + 1)
    distance = np.arange(1 - half, half + 1) - phases[:, None]
    cutoff = min(_CUTOFF_HZ / fs, 0.3)
    taps = np.sinc(2 * cutoff * distance) * np.cos(np.pi * distance / (2 * half)) ** 2
    bank: Floats = 1000 * taps / taps.sum(axis=1, keepdims=True)
    return bank


def room_for_samples(fs: float) -> Floats:
    """Enough for `resample` to copy the samples behind a whole row."""
    return np.empty(int(STEP_MS / 1000 * fs * POINTS) + filter_bank(fs).shape[1] + 3)


@vector_part
def resample(
    ring: Floats, bank: Floats, room: Floats, start: float, step: float, newest: int, out: Floats
) -> None:
    """Fill `out` from position `start` of one lead on. Samples after `newest` repeat that one."""
    phases, width = bank.shape
    mask = len(ring) - 1
    origin = math.floor(start)
    for i in range(int(step * len(out)) + width + 2):
        room[i] = ring[min(origin + 1 - width // 2 + i, newest) & mask]
    for point in range(len(out)):
        offset = start - origin + point * step
        first = int(offset)
        phase = np.uint64((offset - first) * (phases - 1) + 0.5)
        total = 0.0
        for tap in range(width):
            # Unsigned indices spare the test for negative ones, so the loop vectorises.
            total += bank[phase, np.uint64(tap)] * room[np.uint64(first + tap)]
        out[point] = total
