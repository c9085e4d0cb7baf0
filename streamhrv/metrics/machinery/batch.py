"""What every calculator is given: a block's beats and rows, cut where the windows restart."""

import math
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np

from streamhrv.metrics.series.stretch import SERIES
from streamhrv.model.blocks import EXCLUDED, Block, Rhythm
from streamhrv.model.messages import Floats
from streamhrv.model.records import NO_SIGNAL, Table
from streamhrv.settings import Settings
from streamhrv.support.compiled import kernel, part

NO_BEAT_S = 5.0
SILENCES = (
    "",
    "no signal",
    "gap in the data",
    f"no beat for over {NO_BEAT_S:g} s",
    "starting again after a long gap",
)
"""Why a row has no index of the beats at all."""
_BEATING, _NO_SIGNAL, _GAP, _NO_BEAT, _RESTARTING = range(len(SILENCES))
_SPOILING_BEATS = 10
"""Used beats outside sinus rhythm that spoil a window; a ventricular run brings fewer."""

COLUMNS = (*SERIES, "time_s", "beat", "is_excluded")
RR, TIME, BEAT, IS_EXCLUDED = map(COLUMNS.index, ("rr", "time_s", "beat", "is_excluded"))

ROW = np.dtype(
    [
        ("time_s", "f8"),
        ("known", "i8"),  # how many of the batch's beats were known by then
        ("beat", "i8"),  # the newest that was used; -1 for none
        ("silence", "i8"),  # into SILENCES
        ("not_sinus", "i8"),
        ("spoils", "i8"),  # 1 where the windows hold too many beats of another rhythm
    ]
)
_NO_ROWS = np.empty(0, ROW)
_MEMORY = np.dtype(
    [
        ("restart_after_s", "f8"),
        ("last_peak_s", "f8"),
        ("last_beat_s", "f8"),
        ("newest_used", "i8"),
        ("used_since_sinus", "i8"),
        ("after_gap", "i8"),
    ]
)


class Batch(msgspec.Struct):
    """Beats that follow one another without a long gap, and the rows that fell due among them."""

    block: Block
    """For the waveform, and the courses of the grade, the breathing and the rhythm."""
    beats: Table
    series: Floats
    """The same beats by COLUMNS. A series is NaN where the beat is not used."""
    rows: Table
    rows_s: Sequence[float]
    restarts: bool
    """Whether a long gap came before."""
    has_silence: bool
    late_beats: Table
    fibrillating_since_s: Sequence[float | None]
    """For each beat; empty while the heart is not fibrillating, or nothing is cleaned."""

    def with_late_beats(self) -> tuple[Floats, Table]:
        """`series` and `rows`, with each beat whose respiration came late put in a second time."""
        late = np.empty((len(self.late_beats), len(COLUMNS)))
        _tabulate(self.late_beats, late)
        known_s = np.append(self.beats["known_s"], self.late_beats["known_s"])
        order = known_s.argsort(kind="stable")
        rows = self.rows.copy()
        rows["known"] = known_s[order].searchsorted(self.rows_s, "right")
        return np.concatenate((self.series, late))[order], rows


class Batcher:
    def __init__(self, settings: Settings) -> None:
        self._cleaning = settings.series.cleaning != "off"
        memory = (settings.window.restart_after_s, math.inf, math.inf, -1, 0, 0)
        self._memory = np.array([memory], _MEMORY)
        self._restarted_s = -math.inf

    def cut(self, block: Block) -> Iterator[Batch]:
        beats, late, rows_s, restarts = block.beats, block.late_beats, block.rows_s, False
        rows = self._rows(block) if rows_s else _NO_ROWS
        series = np.empty((len(beats), len(COLUMNS)))
        if block.is_gap:
            self._memory["after_gap"] = 1
        while True:
            taken, due, silent = _plan(block.peaks, beats, series, rows, self._memory)
            batch = Batch(block, beats, series, rows, rows_s, restarts, silent, late, ())
            is_last = taken == len(beats)
            if not is_last:
                batch.beats, batch.series = beats[:taken], series[:taken]
                batch.rows, batch.rows_s = rows[:due], rows_s[:due]
                batch.late_beats = late[late["known_s"] < beats["known_s"][taken]]
            if len(late):
                batch.late_beats = batch.late_beats[batch.late_beats["time_s"] >= self._restarted_s]
            if self._cleaning and taken and any(map(_fibrillates, block.rhythm.states)):
                rhythms = block.rhythm.at_each(batch.beats["known_s"].tolist())
                batch.fibrillating_since_s = [rhythm.fibrillating_since_s for rhythm in rhythms]
            if taken or due:
                yield batch
            if is_last:
                return
            beats, series, rows, rows_s = beats[taken:], series[taken:], rows[due:], rows_s[due:]
            self._restarted_s, restarts = beats["time_s"][0], True

    def not_sinus(self, block: Block, rows_s: Sequence[float]) -> Iterator[tuple[int, int, str]]:
        """The stretches of rows in which indices that assume sinus rhythm are withheld."""
        for first, stop, rhythm in block.rhythm.runs(rows_s):
            if rhythm.not_sinus and self._cleaning:
                yield first, stop, rhythm.not_sinus

    def _rows(self, block: Block) -> Table:
        rows = np.zeros(len(block.rows_s), ROW)
        rows["time_s"] = block.rows_s
        for first, stop, grade in block.grade.runs(block.rows_s):
            if grade.reason == NO_SIGNAL:
                rows["silence"][first:stop] = _NO_SIGNAL
        for first, stop, _ in self.not_sinus(block, block.rows_s):
            rows["not_sinus"][first:stop] = 1
        return rows


@part
def known_by(rows: Table, due: int, beats: int) -> int:
    """How many beats come before a row; all of them for the one past the last."""
    return int(rows[due].known) if due < len(rows) else beats


def _fibrillates(rhythm: Rhythm) -> bool:
    return rhythm.fibrillating_since_s is not None


@kernel
def _plan(
    peaks: Table, beats: Table, series: Floats, rows: Table, memories: Table
) -> tuple[int, int, bool]:
    """Fill in `series` and `rows` up to a restart: how many of each, and if a row is silent."""
    memory = memories[0]
    taken = peak = 0
    silent = False
    for due in range(len(rows) + 1):
        now_s = rows[due].time_s if due < len(rows) else np.inf
        while taken < len(beats) and beats[taken].known_s <= now_s:
            beat = beats[taken]
            if beat.time_s - memory.last_beat_s > memory.restart_after_s:
                memory.last_beat_s, memory.newest_used = np.inf, -1
                return taken, due, silent
            memory.last_beat_s = beat.time_s
            if beat.used:
                memory.newest_used = beat.beat
                memory.used_since_sinus += 1
            _copy_columns(beats, series, taken)
            taken += 1
        while peak < len(peaks) and peaks[peak].known_s <= now_s:
            memory.last_peak_s, memory.after_gap = peaks[peak].time_s, 0
            peak += 1
        if due < len(rows):
            row = rows[due]
            row.known, row.beat = taken, memory.newest_used
            row.silence = row.silence or _silence(memories, now_s)
            memory.used_since_sinus *= row.not_sinus
            row.spoils = memory.used_since_sinus >= _SPOILING_BEATS
            silent |= row.silence != _BEATING
    return taken, len(rows), silent


@part
def _silence(memories: Table, now_s: float) -> int:
    memory = memories[0]
    if memory.after_gap:
        return _GAP
    if now_s - memory.last_peak_s > NO_BEAT_S:
        return _NO_BEAT
    return _RESTARTING if now_s - memory.last_beat_s > memory.restart_after_s else _BEATING


@kernel
def _tabulate(beats: Table, series: Floats) -> None:
    for at in range(len(beats)):
        _copy_columns(beats, series, at)


@part
def _copy_columns(beats: Table, series: Floats, at: int) -> None:
    b = beats[at]
    in_order_of_series = (b.rr_ms, b.qt_ms, b.qtp_ms, b.di_ms, b.qrs_amp_mv, b.t_amp_mv, b.resp)
    for column in range(TIME):
        series[at, column] = in_order_of_series[column] if b.used else np.nan
    series[at, TIME], series[at, BEAT] = b.time_s, b.beat
    series[at, IS_EXCLUDED] = b.change == EXCLUDED
