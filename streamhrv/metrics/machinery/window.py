"""Keeps a window of one subject's series, and says when it cannot be trusted."""

import math
from typing import NamedTuple

import numpy as np

from streamhrv.metrics.machinery.batch import BEAT, COLUMNS, IS_EXCLUDED, RR, TIME, Batch, known_by
from streamhrv.metrics.machinery.calculator import NEEDS_ECG
from streamhrv.metrics.machinery.sheet import VERDICT
from streamhrv.metrics.series.grid import Spreader
from streamhrv.metrics.series.inputs import Flags, Ints
from streamhrv.metrics.series.preparation import Preparation, from_beat_before, seed_of
from streamhrv.metrics.series.stretch import GAP_S, SERIES, TIE, Span, Stretch
from streamhrv.metrics.series.trend import remove_trailing_mean
from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.settings import Settings
from streamhrv.support.compiled import inlined_part, kernel, part

MAX_LAG = 64
"""So many entries are always kept, so that a slider may wait for a row before it takes them."""
WITHHELD, SKIPPED = 0, -1
"""In place of a stop: the window cannot be trusted, or the row is withheld whatever it holds."""
_EMPTY, _STALE, _SHORT, _FEW, _SPOILT, _REJECTED, _CONSTANT = range(1, 8)
_NO_BEATS, _SOME_BEATS, _MANY_BEATS = range(3)

_NEEDS = np.dtype(
    [("min_beats", "i8"), ("max_rejected", "f8"), ("variation", "i8"), ("sinus", "i8")]
)
_MEMORY = np.dtype(
    [
        ("capacity", "i8"),
        ("seconds", "f8"),
        ("min_s", "f8"),
        ("stale_after_s", "f8"),
        ("start", "i8"),
        ("end", "i8"),
        ("latest_beat", "i8"),  # whether it entered or not
        ("spoilt_until", "i8"),
        ("excluded", "i8"),  # beats so far that a person took out, and that are no rejections
    ]
)


class Needs(NamedTuple):
    """What a measure asks of its window."""

    min_beats: int
    max_rejected: float
    variation: bool
    sinus: bool


class Shape(NamedTuple):
    """Measures that agree in this share a window."""

    series: tuple[str, ...]
    span: Span
    preparation: Preparation


class Window:
    """The beats that entered, in arrays whose front is dropped when they fill.

    After `advance`, the window of a row is entries `starts[row]` to `stops[needs, row] - 1`.
    """

    def __init__(self, shape: Shape, needs: list[Needs], settings: Settings) -> None:
        self.shape, self.needs = shape, needs
        self._needs = np.array(needs, _NEEDS)
        self._picks = np.array([COLUMNS.index(name) for name in shape.series])
        self._waits_for_resp = "resp" in shape.series
        self._earlier = [COLUMNS.index(name) for name in from_beat_before(shape.series)]
        self._beat_before = np.full((1, len(COLUMNS)), np.nan)
        self._spreads, self._trend_beats = shape.preparation
        self._spreader = Spreader(list(map(seed_of, shape.series)))
        span, capacity = shape.span, shape.span.capacity(settings.window.beats)
        self._capacity = capacity
        self._kept = max(capacity, MAX_LAG, self._trend_beats)
        limits = (capacity, span.seconds or math.inf, span.min_s, settings.window.stale_after_s)
        self._memory = np.array([(*limits, 0, 0, -1, -1, 0)], _MEMORY)

        self.end = 0
        self.dropped = 0
        """Entries that have left the front: `dropped + at` counts from the last restart."""
        self.measured = self._spread = self.values = np.empty((len(shape.series), 0))
        """Each series as it came, and as measures take it."""
        self.times_s: Floats = np.empty(0)
        self.beats: Ints = np.empty(0, np.int64)
        self._places: Ints = np.empty(0, np.int64)
        """Each beat's number, were the excluded ones not counted."""
        self.joined: Flags = np.empty(0, np.bool_)
        self._make_rows(1)

    def restart(self) -> None:
        self.end = self.dropped = 0
        self._spreader = Spreader(list(map(seed_of, self.shape.series)))
        self._memory[["start", "end", "spoilt_until"]] = 0, 0, -1

    def advance(self, batch: Batch) -> bool:
        """Take the beats and judge each row. Says whether any is withheld."""
        series, rows = batch.series, batch.rows
        if self._waits_for_resp and len(batch.late_beats):
            series, rows = batch.with_late_beats()
        if self._earlier and len(series):
            series = self._paired(series)
        if self.end + len(series) > len(self.times_s):
            self._make_room(len(series))
        if len(rows) > len(self.starts):
            self._make_rows(len(rows))
        first = self.end
        self.end, withheld = _advance(
            series,
            rows,
            self._picks,
            self._needs,
            self._memory,
            self.measured,
            self.times_s,
            self.beats,
            self._places,
            self.joined,
            self.starts,
            self.stops,
            self.verdicts,
        )
        if self.values is not self.measured and self.end > first:
            self._prepare(first)
        return withheld

    def _prepare(self, first: int) -> None:
        """Make `values` from what was measured, for the entries from `first` on."""
        if self._spreads:
            self._spreader.spread(self.measured, self._spread, first, self.end)
        if self._trend_beats:
            remove_trailing_mean(self._spread, self.values, first, self.end, self._trend_beats)

    def _paired(self, series: Floats) -> Floats:
        before, self._beat_before = np.vstack((self._beat_before, series[:-1])), series[-1:].copy()
        paired = series.copy()
        paired[:, self._earlier] = before[:, self._earlier]
        return paired

    def stretch(self, start: int, stop: int, as_measured: bool = False) -> Stretch:
        """Views that are valid until the next `advance`."""
        table = self.measured if as_measured else self.values
        columns = [table[at, start:stop] for at in range(len(table))]
        newest = self.beats.item(stop - 1)
        measured = None if table is self.measured else list(self.measured[:, start:stop])
        return Stretch(columns, self.joined[start:stop], self.times_s[start:stop], newest, measured)

    def is_full(self, start: int, stop: int) -> bool:
        """Whether it has its number of beats or, if it is timed, a beat has already left it."""
        return start + self.dropped > 0 or stop - start >= self._capacity

    def wording(self, needs: Needs, has_ecg: bool, reason: int, number: int) -> str:
        series = self.shape.series
        if reason == _EMPTY:
            if not has_ecg and number != _NO_BEATS and set(series) - {"rr", "resp"}:
                return NEEDS_ECG
            if "resp" in series and number == _MANY_BEATS:
                return "no respiration"
            return f"filling: 0 of {needs.min_beats} beats"
        if reason == _STALE:
            return f"no usable {' with '.join(SERIES[s].label for s in series)} for {number} s"
        if reason == _SHORT:
            return f"filling: {number} of {self.shape.span.min_s:g} s"
        if reason == _FEW:
            return f"filling: {number} of {needs.min_beats} beats"
        if reason == _SPOILT:
            return "waiting for a spell of non-sinus rhythm to leave the window"
        if reason == _REJECTED:
            cause = "rejected" if series == ("rr",) else "rejected or not measured"
            return f"{number}% of beats {cause}; limit {needs.max_rejected:.0%}"
        return f"{SERIES[series[number]].label} is constant"

    def _make_room(self, needed: int) -> None:
        kept = min(self.end, self._kept)
        held, size = slice(self.end - kept, self.end), kept + max(2 * needed, 2 * MAX_LAG)

        def moved(old: Table) -> Table:
            new = np.empty((*old.shape[:-1], size), old.dtype)
            new[..., :kept] = old[..., held]
            return new

        self.times_s, self.beats = moved(self.times_s), moved(self.beats)
        self._places = moved(self._places)
        self.joined, self.measured = moved(self.joined), moved(self.measured)
        self._spread = moved(self._spread) if self._spreads else self.measured
        self.values = moved(self.values) if self._trend_beats else self._spread
        self._memory["start"] -= held.start
        self._memory["end"] = self.end = kept
        self.dropped += held.start

    def _make_rows(self, count: int) -> None:
        self.starts: Ints = np.empty(count, np.int64)
        self.stops: Ints = np.empty((len(self.needs), count), np.int64)
        self.verdicts: Table = np.empty(self.stops.shape, VERDICT)


@kernel
def _advance(
    series: Floats,
    rows: Table,
    picks: Ints,
    needs: Table,
    memories: Table,
    values: Floats,
    times_s: Floats,
    beats: Ints,
    places: Ints,
    joined: Flags,
    starts: Ints,
    stops: Ints,
    verdicts: Table,
) -> tuple[int, bool]:
    memory = memories[0]
    taken, withheld = 0, False
    for due in range(len(rows) + 1):
        while taken < known_by(rows, due, len(series)):
            _enter(series[taken], picks, memories, values, times_s, beats, places, joined)
            taken += 1
        if due == len(rows):
            break
        row = rows[due]
        if row.spoils and memory.end:
            memory.spoilt_until = beats[memory.end - 1]
        starts[due] = memory.start
        for kind in range(len(needs)):
            stop, reason, number = SKIPPED, 0, 0
            if not (row.silence or (row.not_sinus and needs[kind].sinus)):
                reason, number = _judge(
                    row.time_s, needs[kind], memory, values, times_s, beats, places
                )
                stop = WITHHELD if reason else memory.end
                withheld |= reason != 0
            stops[kind, due] = stop
            verdicts[kind, due].reason, verdicts[kind, due].number = reason, number
    return memory.end, withheld


@inlined_part
def _enter(
    beat: Floats,
    picks: Ints,
    memories: Table,
    values: Floats,
    times_s: Floats,
    beats: Ints,
    places: Ints,
    joined: Flags,
) -> None:
    """A beat may come a second time, once its respiration is known."""
    memory, number, time_s = memories[0], int(beat[BEAT]), beat[TIME]
    at = memory.end
    if number > memory.latest_beat:
        memory.latest_beat = number
        memory.excluded += int(beat[IS_EXCLUDED])
    if at and number <= beats[at - 1]:
        return
    for column in range(len(picks)):
        values[column, at] = beat[picks[column]]
        if np.isnan(values[column, at]):
            return
    times_s[at], beats[at], places[at] = time_s, number, number - memory.excluded
    joined[at] = (
        at > 0
        and number == beats[at - 1] + 1
        and time_s - times_s[at - 1] < beat[RR] / 1000 + GAP_S
    )
    memory.end += 1
    while (
        memory.end - memory.start > memory.capacity
        or times_s[memory.start] <= time_s - memory.seconds
    ):
        memory.start += 1


@inlined_part
def _judge(
    now_s: float,
    needs: Table,
    memory: Table,
    values: Floats,
    times_s: Floats,
    beats: Ints,
    places: Ints,
) -> tuple[int, int]:
    start, end, latest = int(memory["start"]), int(memory["end"]), int(memory["latest_beat"])
    if start == end:
        return _EMPTY, _NO_BEATS + int(latest >= 0) + int(latest >= needs["min_beats"])
    age_s, duration_s = now_s - times_s[end - 1], times_s[end - 1] - times_s[start]
    if age_s > memory["stale_after_s"]:
        return _STALE, int(np.rint(age_s))
    if duration_s < memory["min_s"]:
        return _SHORT, int(duration_s)
    if end - start < needs["min_beats"]:
        return _FEW, end - start
    if beats[start] <= memory["spoilt_until"]:
        return _SPOILT, 0
    spanned = latest - memory["excluded"] - places[start] + 1
    skipped = (spanned - (end - start)) / spanned
    if skipped > needs["max_rejected"]:
        return _REJECTED, math.ceil(100 * skipped)
    for column in range(len(values) if needs["variation"] else 0):
        if _is_constant(values[column, start:end]):
            return _CONSTANT, column
    return 0, 0


@part
def _is_constant(values: Floats) -> bool:
    low = high = values[0]
    for value in values:
        low, high = value if value < low else low, value if value > high else high
        if high - low >= TIE:
            return False
    return True
