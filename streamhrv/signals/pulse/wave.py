"""The newest part of one unbroken stretch of a pulse wave, as its smoothed slope."""

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.cells import KNOWN_S, NUMBER, VALUES

CELLS_HZ = 64.0
_ROUNDING = 1e-12
_KEPT = round(10 * CELLS_HZ)
_SMOOTHING_S, _REACH = 0.035, 7
_OFFSETS = np.arange(-_REACH, _REACH) + 0.5
_BELL = np.exp(-0.5 * (_OFFSETS / (_SMOOTHING_S * CELLS_HZ)) ** 2)
_BELL /= _BELL.sum()


class Wave:
    """Cells go by their numbers. The slope at one is that of the wave `_REACH` cells earlier."""

    def __init__(self, first_cell: Floats) -> None:
        self.first = self.stop = int(first_cell[NUMBER])
        self._held = np.empty((2, 0))
        self._before = np.full(len(_BELL), first_cell[VALUES])

    def add(self, cells: Floats) -> None:
        """Forgets all but ten seconds of what it held."""
        values = np.concatenate((self._before, cells[:, VALUES]))
        self._before = values[-len(_BELL) :]
        steps = values[1:] - values[:-1]
        # Averaging a flat line leaves rounding errors, and those repeat as a pulse does.
        steps[abs(steps) <= _ROUNDING * abs(values[1:])] = 0
        slope = np.convolve(steps, _BELL, "valid")
        self._held = np.concatenate((self._held[:, -_KEPT:], (slope, cells[:, KNOWN_S])), axis=1)
        self.stop += len(cells)

    def slope(self, first: int, stop: int) -> Floats:
        origin = self.stop - self._held.shape[1]
        return self._held[0, first - origin : stop - origin]

    def known_s(self, cell: int) -> float:
        return float(self._held[1, cell - self.stop])

    def time_s(self, cell: float) -> float:
        return (cell - _REACH) / CELLS_HZ
