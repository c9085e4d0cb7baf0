"""A belt's recent samples with their times, and its value between them."""

import math

import numpy as np

from streamhrv.model.messages import Chunk, Floats
from streamhrv.support.compiled import kernel

_LOOK_BACK_S = 8.0
"""Longer than any beat's row takes to be finished."""
_MAX_AHEAD_S = 600.0
"""How much is kept while the heart signal stands still."""


class Belt:
    """Samples `times_s[:count]` and `values[:count]`; those from `unread` on are new."""

    def __init__(self) -> None:
        self.times_s: Floats = np.empty(0)
        self.values: Floats = np.empty(0)
        self.count = 0
        self.unread = 0
        self._rate = math.nan
        self._anchor_s = math.nan
        self._since_anchor = 0

    def append(self, chunk: Chunk, rate: float) -> None:
        # Times count from an anchor, so that their rounding does not depend on the chunking.
        expected_s = self._anchor_s + self._since_anchor / self._rate
        if rate != self._rate or abs(chunk.time_s - expected_s) > 0.5 / rate:
            self._rate, self._anchor_s, self._since_anchor = rate, chunk.time_s, 0
        values = np.array(chunk.values, dtype=np.float64).reshape(-1)
        if self.count + len(values) > len(self.values):
            self._make_room(len(values))
        self.count = _store(
            self.times_s, self.values, self.count, values, self._anchor_s, self._since_anchor, rate
        )
        self._since_anchor += len(values)

    def value_at(self, time_s: float, now_s: float) -> float:
        """NaN where the belt has no valid samples, or none yet."""
        return _interpolate(self.times_s, self.values, self.count, time_s, now_s)

    def _make_room(self, needed: int) -> None:
        look_back = math.ceil(_LOOK_BACK_S * self._rate) + 4
        first = max(0, self.unread - look_back, self.count - math.ceil(_MAX_AHEAD_S * self._rate))
        kept = self.count - first
        spare = np.empty(needed + look_back)
        self.times_s = np.concatenate((self.times_s[first : self.count], spare))
        self.values = np.concatenate((self.values[first : self.count], spare))
        self.count, self.unread = kept, max(0, self.unread - first)


@kernel
def _store(
    times_s: Floats, values: Floats, count: int, new: Floats, anchor_s: float, first: int, fs: float
) -> int:
    for i in range(len(new)):
        time_s = anchor_s + (first + i) / fs
        if count == 0 or time_s > times_s[count - 1]:
            times_s[count] = time_s
            values[count] = new[i]
            count += 1
    return count


@kernel
def _count_until(times_s: Floats, count: int, time_s: float) -> int:
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if times_s[middle] <= time_s:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _interpolate(times_s: Floats, values: Floats, count: int, time_s: float, now_s: float) -> float:
    """The cubic through the four nearest samples that are no later than `now_s`."""
    stop = min(_count_until(times_s, count, time_s) + 2, _count_until(times_s, count, now_s))
    first = stop - 4
    if first < 0:
        return np.nan
    step_s = (times_s[stop - 1] - times_s[first]) / 3
    spans_gap = False
    for i in range(first + 1, stop):
        spans_gap |= times_s[i] - times_s[i - 1] > 1.25 * step_s
    if spans_gap or time_s > times_s[stop - 1] + step_s or time_s < times_s[first]:
        return np.nan
    total = 0.0
    for i in range(first, stop):
        term = values[i]
        for j in range(first, stop):
            if j != i:
                term *= (time_s - times_s[j]) / (times_s[i] - times_s[j])
        total += term
    return total
