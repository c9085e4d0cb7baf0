"""Entropies that count matching templates: runs of values no further apart than a tolerance."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.series.inputs import Ints, closed_up, is_skipped, not_negative, whole_number
from streamhrv.metrics.series.stretch import TIE
from streamhrv.metrics.variability.moments import mean_and_sd
from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.support.compiled import kernel, part, vector_kernel, vector_part

_DRIFT = 0.019
_LANES = 16
_MEMORY = np.dtype(
    [("m", "i8"), ("r_sd", "f8"), ("r", "f8"), ("seen", "i8"), ("short", "i8"), ("long", "i8")]
)


def sampen(values: ArrayLike, m: int = 2, r: float | None = None, *, r_sd: float = 0.2) -> float:
    """Sample entropy, in nats. The tolerance is `r`, in the values' unit, or else `r_sd` SDs.

    >>> round(sampen([1, 2, 1, 2, 1, 2, 1, 2, 2, 1, 2, 1], r=0.5), 6)  # ln(16 / 12)
    0.287682
    """
    series = closed_up(values)
    return log_ratio(*count_pairs(series, template_length(m), tolerance(series, r, r_sd)))


def apen(values: ArrayLike, m: int = 2, r: float | None = None, *, r_sd: float = 0.2) -> float:
    """Approximate entropy, in nats; the tolerance is as for `sampen`."""
    series = closed_up(values)
    m, r = template_length(m), tolerance(series, r, r_sd)
    return _approximate(series, m, r) if len(series) > m and r >= 0 else math.nan


class SlidingSampEn:
    """`sampen` of the last `window` values, in O(window) per value. NaN is skipped.

    Without `r`, the tolerance follows `r_sd` SDs of the window to within 2%; after `get`, the
    attribute `r` is the one that was used.

    >>> window = SlidingSampEn(12, r=0.5)
    >>> for value in (9, 1, 2, 1, 2, 1, 2, 1, 2, 2, 1, 2, 1):
    ...     window.update(value)
    >>> round(window.get(), 6)  # ln(16 / 12)
    0.287682
    """

    def __init__(
        self, window: int, r: float | None = None, *, m: int = 2, r_sd: float = 0.2
    ) -> None:
        self._window = whole_number("window", window, 2)
        self._m = template_length(m)
        self._r = math.nan if r is None else not_negative("r", r)
        self._r_sd = not_negative("r_sd", r_sd) if r is None else None
        self._ring = np.zeros(2 * self._window)
        self._seen = self._short = self._long = 0

    @property
    def r(self) -> float:
        return self._r

    def update(self, value: float) -> None:
        if is_skipped(value):
            return
        short, long = _slide(self._ring, self._seen, self._m, self._r, float(value))
        self._short += short
        self._long += long
        self._seen += 1

    def get(self) -> float:
        if self._r_sd is not None:
            held = self._held()
            wanted = _in_sds(held, self._r_sd)
            if not abs(self._r - wanted) <= _DRIFT * wanted:
                self._r = wanted
                self._short, self._long = count_pairs(held, self._m, wanted)
        return log_ratio(self._short, self._long)

    def _held(self) -> Floats:
        if self._seen < self._window:
            return self._ring[: self._seen]
        start = self._seen % self._window
        return self._ring[start : start + self._window]


class BlockSampEn:
    """`SlidingSampEn` with a tolerance in SDs, for many values at a time."""

    def __init__(self, window: int, m: int, r_sd: float) -> None:
        self._ring = np.zeros(2 * window)
        self._memory = np.array([(m, r_sd, math.nan, 0, 0, 0)], _MEMORY)

    def slide(self, values: Floats, first: int, end: int, stops: Ints, out: Floats) -> None:
        """Take `values[0, first:end]`; a row of `out` gets the entropy and r at its stop."""
        _slide_block(self._ring, self._memory, values, first, end, stops, out)


def template_length(m: int) -> int:
    return whole_number("m", m, 1, 100)


def tolerance(series: Floats, r: float | None, r_sd: float) -> float:
    return _in_sds(series, not_negative("r_sd", r_sd)) if r is None else not_negative("r", r)


@part
def _in_sds(series: Floats, r_sd: float) -> float:
    """NaN, which nothing matches, for a constant series."""
    mean, sd = mean_and_sd(series)
    return r_sd * sd if sd > TIE * TIE * abs(mean) else math.nan


@part
def log_ratio(short: int, long: int) -> float:
    return math.log(short / long) if long else math.nan


@vector_kernel
def _matches(template: Floats, values: Floats, m: int, r: float) -> tuple[int, int]:
    """How many runs of m + 1 in `values` match the template's first m points, and m + 1."""
    short = long = 0
    if m == 2:  # the usual case, without branches so that it vectorises
        first, second, third = template[0], template[1], template[2]
        for at in range(len(values) - 2):
            near = (abs(values[at] - first) <= r) & (abs(values[at + 1] - second) <= r)
            short += near
            long += near & (abs(values[at + 2] - third) <= r)
        return short, long
    for at in range(len(values) - m):
        run = 0
        while run <= m and abs(values[at + run] - template[run]) <= r:
            run += 1
        short += run >= m
        long += run > m
    return short, long


@kernel
def count_pairs(values: Floats, m: int, r: float) -> tuple[int, int]:
    """The pairs of templates that match over m points, and over m + 1."""
    short = long = 0
    if m == 2 and len(values) > m and 0 <= r < math.inf:
        return _count_near_pairs(values, r)
    for at in range(len(values) - m):
        matched = _matches(values[at:], values[at + 1 :], m, r)
        short += matched[0]
        long += matched[1]
    return short, long


@vector_part
def _count_near_pairs(values: Floats, r: float) -> tuple[int, int]:
    """For m = 2. Filed by first point in bins over r wide, a template matches in two at most."""
    count, low, high = len(values) - 2, values[0], values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
    width = max(1.001 * r, (high - low) / count, 1e-300)
    bins, ends = np.empty(count, np.int64), np.zeros(count + 3, np.int64)
    for at in range(count):
        place = (values[at] - low) / width
        bins[at] = int(place) if place < count else count
        ends[bins[at] + 1] += 1
    for at in range(1, len(ends)):
        ends[at] += ends[at - 1]
    # Padded, so that each search can be a whole number of vectors long.
    points = np.empty((3, count + _LANES))
    for at in range(count + _LANES):
        slot = ends[bins[at]] if at < count else at
        for point in range(3):
            points[point, slot] = values[at + point] if at < count else math.inf
        if at < count:
            ends[bins[at]] += 1
    short = long = own = 0
    for at in range(count):
        while ends[own] <= at:
            own += 1
        first, second, third = points[0, at], points[1, at], points[2, at]
        for step in range(math.ceil((ends[own + 1] - at - 1) / _LANES) * _LANES):
            other = np.uint64(at + 1 + step)
            near = (abs(points[0, other] - first) <= r) & (abs(points[1, other] - second) <= r)
            short += near
            long += near & (abs(points[2, other] - third) <= r)
    return short, long


@kernel
def _slide(ring: Floats, seen: int, m: int, r: float, value: float) -> tuple[int, int]:
    """The change in `count_pairs`. Values are written twice, so the window is one slice."""
    window = len(ring) // 2
    slot = seen % window
    lost = gained = (0, 0)
    if seen >= window > m:
        lost = _matches(ring[slot:], ring[slot + 1 : slot + window], m, r)
    ring[slot] = ring[slot + window] = value
    end = slot + window + 1
    held = seen + 1 if seen < window else window
    if held > m:
        gained = _matches(ring[end - m - 1 :], ring[end - held : end - 1], m, r)
    return gained[0] - lost[0], gained[1] - lost[1]


@kernel
def _slide_block(
    ring: Floats, memories: Table, values: Floats, at: int, end: int, stops: Ints, out: Floats
) -> None:
    memory, rows, window = memories[0], out.shape[1], len(ring) // 2
    for row in range(rows + 1):
        while at < (stops[row] if row < rows else end):
            short, long = _slide(ring, memory.seen, memory.m, memory.r, values[0, at])
            memory.short += short
            memory.long += long
            memory.seen += 1
            at += 1
        if row < rows and stops[row] > 0:
            start = memory.seen % window if memory.seen >= window else 0
            held = ring[start : start + min(memory.seen, window)]
            wanted = _in_sds(held, memory.r_sd)
            if not abs(memory.r - wanted) <= _DRIFT * wanted:
                memory.r = wanted
                memory.short, memory.long = count_pairs(held, memory.m, wanted)
            out[0, row], out[1, row] = log_ratio(memory.short, memory.long), memory.r


@kernel
def _approximate(values: Floats, m: int, r: float) -> float:
    templates = len(values) - m
    short_sum = long_sum = 0.0
    # The last template of m points has no continuation, so `_matches` never sees it.
    last_matches = 1
    for at in range(templates):
        short, long = _matches(values[at:], values, m, r)
        like_last = True
        for point in range(m):
            like_last &= abs(values[at + point] - values[templates + point]) <= r
        last_matches += like_last
        short_sum += math.log((short + like_last) / (templates + 1))
        long_sum += math.log(long / templates)
    short_sum += math.log(last_matches / (templates + 1))
    return short_sum / (templates + 1) - long_sum / templates
