"""Finds the steepest point of each pulse's upstroke, and judges the pulse by its shape."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.pulse.wave import CELLS_HZ, Wave

_REFRACTORY_S = 0.24
_BEFORE, _AFTER = round(0.2 * CELLS_HZ), round(0.28 * CELLS_HZ)
"""The cells around an upstroke that make its shape. A pulse is known when the last has come."""
_LEARNING = round(3 * CELLS_HZ)
_WEAKEST = 0.15
"""Of the usual steepness."""
_DICROTIC_S, _DICROTIC_SHARE = 0.45, 0.4
"""So soon after a pulse, a rise with less than this share of its steepness is its dicrotic wave."""
_UNLIKE, _UNLIKE_S, _UNLIKE_SHARE = 0.75, 0.55, 0.7
"""So is a later or a steeper one, if it has not the shape of a pulse."""
_FADES_AFTER_S, _HALVES_IN_S = 2.0, 1.0
_LEAN_S, _TURNS_AT = 20, -0.15
"""The lean is the skew of the slope, from -1 to 1. So far the wrong way, the wave is turned."""
_LARGEST, _SHAPE_GAIN = 3.0, 0.2


class Pulse(NamedTuple):
    time_s: float
    known_s: float
    interval_s: float
    """NaN for the first after a break."""
    likeness: float
    """The correlation of its shape with that of the latest pulses; 0 if it is far too large."""
    size: float
    """Its steepness, in the wave's own unit."""


class Detector:
    """Blood arrives faster than it leaves, which tells a wave's up from its down."""

    def __init__(self) -> None:
        self._sign, self._lean, self._reviews = 0, 0.0, 0
        self._begin()

    def follow(self, wave: Wave) -> None:
        """Go on after a break."""
        self._wave, self._learnt = wave, wave.first
        self._next = wave.first + _BEFORE
        """The first cell that has not been looked at."""
        self._last_s = math.nan

    def _begin(self) -> None:
        self._last_s = math.nan
        self._sizes: deque[float] = deque(maxlen=7)
        self._shape = np.zeros(_BEFORE + _AFTER + 1)

    def pulses(self, until: int) -> list[Pulse]:
        """Those that are known once cell `until` is. Stop at each whole second, and `review`."""
        stop = until - _AFTER + 1
        if not self._sign or stop <= self._next:
            return []
        first, self._next = self._next, stop
        slope = self._sign * self._wave.slope(first - _BEFORE, until + 1)
        inner = slope[_BEFORE - 1 : len(slope) - _AFTER + 1]
        middle = inner[1:-1]
        tops = ((middle > inner[:-2]) & (middle >= inner[2:]) & (middle > 0)).nonzero()[0]
        found = (
            self._weighed(first + at, slope[at : at + _BEFORE + _AFTER + 1]) for at in tops.tolist()
        )
        return [pulse for pulse in found if pulse]

    def review(self, cell: int) -> None:
        """Learn which way is up. It goes by the last three seconds."""
        if cell - self._wave.first < _LEARNING:
            return
        slope = self._wave.slope(cell - _LEARNING, cell)
        rise, fall = float(slope.max()), -float(slope.min())
        if not (rise > 0 and fall > 0):
            return
        self._reviews += 1
        power = slope * slope
        lean = float(power @ slope) / float(power @ abs(slope))
        self._lean += (lean - self._lean) / min(self._reviews, _LEAN_S)
        if not self._sign or self._sign * self._lean < _TURNS_AT:
            self._sign = 1 if self._lean >= 0 else -1
            self._learnt, self._next = cell, max(self._next, cell - _LEARNING - round(CELLS_HZ))
            self._begin()
            self._sizes.append(rise if self._sign > 0 else fall)

    def _weighed(self, cell: int, around: Floats) -> Pulse | None:
        before, size, after = around[_BEFORE - 1 : _BEFORE + 2].tolist()
        time_s = self._wave.time_s(cell + 0.5 * (before - after) / (before - 2 * size + after))
        interval_s, usual = time_s - self._last_s, median(self._sizes)
        if interval_s < _REFRACTORY_S:
            return None
        waited_s = interval_s if interval_s > 0 else (cell - self._learnt) / CELLS_HZ
        least = _WEAKEST * usual * 0.5 ** (max(waited_s - _FADES_AFTER_S, 0) / _HALVES_IN_S)
        share = size / min(self._sizes[-1], _LARGEST * usual)
        if interval_s < _DICROTIC_S and share < _DICROTIC_SHARE:
            return None
        if size < least or around[_BEFORE : _BEFORE + int(_REFRACTORY_S * CELLS_HZ)].max() > size:
            return None
        shape = around - around.sum() / len(around)
        shape /= math.sqrt(shape @ shape)
        length = math.sqrt(self._shape @ self._shape)
        likeness = float(shape @ self._shape) / length if length else 0.0
        if likeness < _UNLIKE and interval_s < _UNLIKE_S and share < _UNLIKE_SHARE:
            return None
        self._shape += _SHAPE_GAIN * (shape - self._shape)
        self._last_s = time_s
        self._sizes.append(size)
        likeness *= size < _LARGEST * usual
        known_s = self._wave.known_s(max(cell + _AFTER, self._learnt))
        return Pulse(time_s, known_s, interval_s, likeness, size)
