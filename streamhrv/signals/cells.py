"""Brings a signal of any rate to a fixed one, by averaging it over equal cells of stream time."""

import math
from bisect import bisect_right
from collections import deque

import numpy as np

from streamhrv.model.messages import Chunk, Floats
from streamhrv.support.compiled import kernel

NUMBER, KNOWN_S, VALUES = range(3)
"""A cell's columns: its place in time, when its last sample came, then a mean for each channel."""
_SLOWEST_HZ = 5.0
MAX_WAITING_S = 3600.0
"""A companion that runs further ahead of the beats loses its oldest part."""


class Cells:
    """Cell `n` ends at `n / rate_hz`. One that lacks a sample is NaN, and stands for a whole gap.

    Samples are timed by their count, so that rounding does not depend on where chunks end.
    """

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.end_s = -math.inf
        """When the next sample is expected."""
        self.newest_s = -math.inf
        self._rate_hz = rate_hz
        self._open = np.full(VALUES + channels, np.nan)
        self._start_s, self._fs, self._count = 0.0, 0.0, 0

    def add(self, chunk: Chunk) -> Floats:
        """The cells that the chunk completes. Samples from before the newest are left out."""
        fs, values = float(chunk.true_fs or chunk.fs or 0), chunk.values
        if not (fs >= _SLOWEST_HZ and math.isfinite(chunk.time_s)):
            return np.empty((0, len(self._open)))
        late = (chunk.time_s - self.end_s) * fs
        if late > 0.5:
            self._start_s, self._fs, self._count = float(chunk.time_s), fs, 0
            self._open[:] = np.nan
            self._open[NUMBER] = math.floor(chunk.time_s * self._rate_hz + 1e-6)
        elif fs != self._fs:
            self._start_s, self._fs, self._count = self.end_s, fs, 0
        if late < -0.5:
            values = values[round(-late) :]
        values = np.ascontiguousarray(values, np.float64).reshape(-1, len(self._open) - VALUES)
        cells = np.empty((int(len(values) * self._rate_hz / fs) + 3, len(self._open)))
        made = _fill(values, self._start_s, fs, self._count, self._rate_hz, self._open, cells)
        self._count += len(values)
        self.end_s = self._start_s + self._count / fs
        self.newest_s = self._start_s + (self._count - 1) / fs
        return cells[:made]


@kernel
def _fill(
    values: Floats, start_s: float, fs: float, count: int, hz: float, cell: Floats, cells: Floats
) -> int:
    """Each sample holds since the one before. `cell` is open, and notes how far it is filled."""
    made = 0
    for at in range(len(values)):
        time_s = start_s + (count + at) / fs
        reach = time_s * hz
        while made < len(cells):
            is_full = reach >= cell[NUMBER] - 1e-6
            until = cell[NUMBER] if is_full else reach
            share, cell[KNOWN_S] = until - cell[KNOWN_S], until
            for channel in range(values.shape[1]):
                cell[VALUES + channel] += share * values[at, channel]
            if not is_full:
                break
            cells[made, NUMBER], cells[made, KNOWN_S] = until, time_s
            for column in range(VALUES, len(cell)):
                cells[made, column], cell[column] = cell[column], 0.0
            cell[NUMBER] += 1
            made += 1
            if reach < until + 1e-6:
                break
    return made


class Backlog:
    """A companion's samples, which wait as they came until the beats catch up with them."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._cells = Cells(rate_hz, channels)
        self._ahead: deque[Chunk] = deque()

    def keep(self, chunk: Chunk) -> None:
        self._ahead.append(chunk)
        while self._ahead[0].time_s < chunk.time_s - MAX_WAITING_S:
            self._ahead.popleft()

    def take(self, until_s: float) -> list[Floats]:
        """The cells of every chunk that has begun by then."""
        taken = []
        while self._ahead and self._ahead[0].time_s <= until_s + 1e-6:
            taken.append(self._cells.add(self._ahead.popleft()))
        return taken


def known_by(cells: Floats, time_s: float) -> int:
    """How many of the cells were."""
    return bisect_right(cells[:, KNOWN_S], time_s + 1e-6)
