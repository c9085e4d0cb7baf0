"""Motion and cadence from three axes. Only lengths are used, so any orientation serves."""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.cells import KNOWN_S, VALUES
from streamhrv.support.compiled import kernel, part

CELLS_HZ = 25.0
MOTION_S, CADENCE_S = 2.0, 6.0
SILENT_AFTER_S = 3.0
LOWEST_PER_MIN, _STEP_PER_MIN, _BINS = 30.0, 4.0, 56
_MOTION_CELLS, _CADENCE_CELLS = int(MOTION_S * CELLS_HZ), int(CADENCE_S * CELLS_HZ)
_TAPER = np.sin(np.pi * (np.arange(_CADENCE_CELLS) + 0.5) / _CADENCE_CELLS) ** 2
_TWICE_COS = 2 * np.cos(
    2 * np.pi * (LOWEST_PER_MIN + _STEP_PER_MIN * np.arange(_BINS)) / (60 * CELLS_HZ)
)

AGE_S, MOTION_G, X, Y, Z, GRAVITY_G, RATE_PER_MIN, SWING_G, SHARE, LATELY = range(10)
"""What `measure` gives: X, Y and Z are the mean vector, and GRAVITY_G is its length. SWING_G is the
RMS of the strongest swing in the vector's length, SHARE its part of all that swings, and LATELY the
size of the last second's swings against the window's. NaN while a window is not full."""
MEASURES = LATELY + 1


@kernel
def measure(cells: Floats, first_s: float, found: Floats, work: Floats) -> int:
    """A row of `found` for each second from `first_s`. Gives how many cells the last one knew."""
    end = 0
    for row in range(len(found)):
        while end < len(cells) and cells[end, KNOWN_S] <= first_s + row + 1e-6:
            end += 1
        if end:
            found[row, AGE_S] = first_s + row - cells[end - 1, KNOWN_S]
        if end >= _MOTION_CELLS:
            _size(cells, end, found, row)
        if end >= _CADENCE_CELLS and found[row, MOTION_G] > 0.01:
            _rhythm(cells, end, found, row, work)
    return end


def workspace() -> Floats:
    return np.empty((3, _CADENCE_CELLS))


@part
def _size(cells: Floats, end: int, found: Floats, row: int) -> None:
    variance = gravity = 0.0
    for axis in range(3):
        total = squares = 0.0
        for at in range(end - _MOTION_CELLS, end):
            value = cells[at, VALUES + axis]
            total, squares = total + value, squares + value * value
        found[row, X + axis] = mean = total / _MOTION_CELLS
        variance, gravity = variance + squares / _MOTION_CELLS - mean * mean, gravity + mean * mean
    found[row, MOTION_G], found[row, GRAVITY_G] = math.sqrt(abs(variance)), math.sqrt(gravity)


@part
def _rhythm(cells: Floats, end: int, found: Floats, row: int, work: Floats) -> None:
    mean = power = lately = 0.0
    for at in range(_CADENCE_CELLS):
        cell = end - _CADENCE_CELLS + at
        x, y, z = cells[cell, VALUES], cells[cell, VALUES + 1], cells[cell, VALUES + 2]
        work[0, at] = math.sqrt(x * x + y * y + z * z)
        mean += work[0, at] * _TAPER[at] * (2 / _CADENCE_CELLS)
        work[1, at] = work[2, at] = 0.0
    # Goertzel's recurrence, for all rates at once.
    for at in range(_CADENCE_CELLS):
        swing = work[0, at] - mean
        tapered = swing * _TAPER[at]
        power += swing * tapered * (2 / _CADENCE_CELLS)
        lately += swing * swing / CELLS_HZ if at >= _CADENCE_CELLS - CELLS_HZ else 0.0
        for k in range(_BINS):
            work[1, k], work[2, k] = tapered + _TWICE_COS[k] * work[1, k] - work[2, k], work[1, k]
    best = 1
    for k in range(_BINS):
        last, before = work[1, k], work[2, k]
        work[0, k] = last * last + before * before - _TWICE_COS[k] * last * before
        best = k if 0 < k < _BINS - 1 and work[0, k] > work[0, best] else best
    below, peak, above = math.log(work[0, best - 1]), work[0, best], math.log(work[0, best + 1])
    shift = 0.5 * (below - above) / (below - 2 * math.log(peak) + above)
    if abs(shift) <= 0.5:
        found[row, RATE_PER_MIN] = LOWEST_PER_MIN + _STEP_PER_MIN * (best + shift)
    swing_g = math.sqrt(8 * peak) / _CADENCE_CELLS
    found[row, SWING_G], found[row, SHARE] = swing_g, swing_g * swing_g / power
    found[row, LATELY] = math.sqrt(lately / power)
