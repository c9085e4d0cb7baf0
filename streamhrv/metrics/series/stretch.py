"""The beats that an index looks at."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import msgspec
import numpy as np

from streamhrv.metrics.series.inputs import Flags
from streamhrv.model.messages import Floats


class Series(NamedTuple):
    column: str
    label: str


SERIES = {
    "rr": Series("rr_ms", "RR"),
    "qt": Series("qt_ms", "QT"),
    "qtp": Series("qtp_ms", "QTp"),
    "di": Series("di_ms", "DI"),
    "qrs_amp": Series("qrs_amp_mv", "QRS amplitude"),
    "t_amp": Series("t_amp_mv", "T amplitude"),
    "resp": Series("resp", "respiration"),
}
TIE = 1e-6
"""Values closer than this differ by rounding alone."""
MIN_COVERED = 0.75
"""The share of a stretch of time that its intervals must account for."""
GAP_S = 0.25
"""A beat this much later than its interval explains follows a gap."""
_FASTEST_BEATS_PER_S = 5


class Span(NamedTuple):
    """A window's length in seconds or in beats; with neither, `window.beats`."""

    seconds: float | None = None
    beats: int | None = None
    min_s: float = 0
    """How much of a timed window must have filled."""

    def __str__(self) -> str:
        if self.seconds:
            return f"{self.seconds:g} s, from {self.min_s:g} s"
        return f"{self.beats} beats" if self.beats else "window.beats"

    def capacity(self, window_beats: int) -> int:
        if self.seconds:
            return int(self.seconds * _FASTEST_BEATS_PER_S)
        return self.beats or window_beats


class Stretch(msgspec.Struct):
    """Beats in time order, closed up, with one column per series."""

    columns: list[Floats]
    joined: Flags
    """Whether each beat directly follows the one before; the first flag means nothing."""
    times_s: Floats
    newest_beat: int
    """Seeds random draws, so that they depend on the stream position alone."""
    measured: list[Floats] | None = None
    """The columns before any spreading or detrending, where those may differ."""

    def copy(self) -> "Stretch":
        columns = [column.copy() for column in self.columns]
        measured = self.measured and [column.copy() for column in self.measured]
        return Stretch(columns, self.joined.copy(), self.times_s.copy(), self.newest_beat, measured)

    def part(self, start: int, stop: int) -> "Stretch":
        held = slice(start, stop)
        columns = [column[held] for column in self.columns]
        return Stretch(columns, self.joined[held], self.times_s[held], self.newest_beat)

    def segments(self, seconds: float, step_s: float) -> Iterator["Stretch"]:
        """The complete, well covered segments, where the first column is RR."""
        rr_ms = self.columns[0]
        opening_s = self.times_s[0] - rr_ms[0] / 1000
        # Only the steps that hold a beat, so that a long gap costs nothing.
        starts_s = opening_s + step_s * np.unique((self.times_s - opening_s) // step_s)
        for start_s in starts_s[starts_s + seconds <= self.times_s[-1] + TIE]:
            start, stop = np.searchsorted(self.times_s, (start_s + TIE, start_s + seconds + TIE))
            covered = rr_ms[start:stop].sum() >= MIN_COVERED * 1000 * seconds
            if covered and 3 < stop - start <= seconds * _FASTEST_BEATS_PER_S:
                yield self.part(start, stop)


def is_constant(values: Floats) -> bool:
    return len(values) == 0 or bool(values.max() - values.min() < TIE)


def tied_share(values: Floats) -> float:
    """The share of values that equal the one before."""
    if len(values) < 2:
        return math.nan
    return int(np.count_nonzero(np.abs(values[1:] - values[:-1]) < TIE)) / (len(values) - 1)


def pairs(values: Floats, joined: Flags) -> tuple[Floats, Floats]:
    """The earlier and the later value of each two beats that follow one another."""
    return values[:-1][joined[1:]], values[1:][joined[1:]]


def unbroken(joined: Flags, length: int) -> Flags:
    """For each start, whether the run of `length` beats from it spans no skipped beat."""
    breaks = np.cumsum(~joined)
    whole: Flags = breaks[length - 1 :] == breaks[: max(0, len(joined) - length + 1)]
    return whole
