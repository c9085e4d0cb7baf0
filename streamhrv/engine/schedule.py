"""The stage that says what falls due in a block: seconds, index rows, markers and readings."""

import heapq
import itertools
import math

from msgspec.structs import replace

from streamhrv.model.blocks import Block
from streamhrv.model.messages import Marker, Reading
from streamhrv.model.records import Table
from streamhrv.settings import Settings
from streamhrv.support.errors import InputError

GAP_ROWS_S = 60.0
"""A gap gets withheld index rows for this long, and none after."""
MAX_WAITING_NOTES = 1_000_000


class Schedule:
    def __init__(self, settings: Settings, subject: str, row_per_window: bool) -> None:
        self.now_s = 0.0
        self._stages = settings.protocol.stages
        self._subject = subject
        self._has_begun = False
        self._per_window = _RowPerWindow(settings) if row_per_window else None
        self._every_s = math.inf if row_per_window else settings.publish.every_s
        self._next_row = 1
        self._next_second = 1
        self._notes: list[tuple[float, int, bool, Marker | Reading]] = []
        """A heap by time, then order of arrival. The flag marks those that were only planned."""
        self._arrivals = itertools.count()

    def add_due(self, block: Block) -> Block:
        """For a block of data, or a gap."""
        if not self._has_begun:
            self._begin(block.start_s)
        end_s = block.end_s
        if self._notes:
            self.add_notes(block)
        if block.is_gap:
            # Nothing was observed meanwhile, so the rules that run each second are left out.
            limit_s = block.start_s + GAP_ROWS_S
            block.rows_s = self._rows_until(end_s if end_s <= limit_s else limit_s - 1e-9)
            self.go_on_from(end_s)
            return block
        if self._next_second <= end_s:
            block.seconds = range(self._next_second, math.floor(end_s) + 1)
            self._next_second = block.seconds.stop
        if self._per_window:
            block.rows_s = self._per_window.rows_s(block.beats)
        elif self._next_row * self._every_s <= end_s:
            block.rows_s = self._rows_until(end_s)
        if end_s > self.now_s:
            self.now_s = end_s
        return block

    def add_notes(self, block: Block) -> Block:
        """The last block also gets those that lie ahead, unless they were only planned."""
        notes = []
        while self._notes and (block.is_last or self._notes[0][0] <= block.end_s):
            time_s, _, planned, note = heapq.heappop(self._notes)
            if not (planned and block.is_last):
                notes.append((min(max(time_s, self.now_s), block.end_s), note))
        block.notes = notes
        return block

    def keep(self, note: Marker | Reading, planned: bool = False) -> bool:
        """Keep a marker or reading until its time. Says whether that has come already."""
        time_s = self.now_s if note.time_s is None else note.time_s
        if not math.isfinite(time_s):
            raise InputError(f"a marker or reading has the time {time_s}; give seconds")
        if time_s > self.now_s and len(self._notes) >= MAX_WAITING_NOTES:
            raise InputError(f"more than {MAX_WAITING_NOTES} markers lie ahead of the signal")
        timed = replace(note, time_s=time_s)
        heapq.heappush(self._notes, (time_s, next(self._arrivals), planned, timed))
        return time_s <= self.now_s

    def go_on_from(self, time_s: float) -> None:
        """Leave out the seconds and rows that were due until `time_s`."""
        self._next_row = max(self._next_row, math.floor(time_s / self._every_s) + 1)
        self._next_second = max(self._next_second, math.floor(time_s) + 1)
        self.now_s = max(self.now_s, time_s)

    def _begin(self, start_s: float) -> None:
        self._has_begun = True
        time_s = 0.0
        for stage in self._stages:
            if time_s >= self.now_s:
                marker = Marker(subject=self._subject, text=stage.label, time_s=time_s)
                self.keep(marker, planned=True)
            time_s += stage.duration_s
        self.go_on_from(start_s)

    def _rows_until(self, time_s: float) -> list[float]:
        rows_s = []
        while (due_s := self._next_row * self._every_s) <= time_s:
            rows_s.append(due_s)
            self._next_row += 1
        return rows_s


class _RowPerWindow:
    """A row is due each time the window has filled with new beats."""

    def __init__(self, settings: Settings) -> None:
        self._window = settings.window
        self._last_s = math.inf
        self._new_beats = 0

    def rows_s(self, beats: Table) -> list[float]:
        rows_s = []
        for time_s, used, known_s in beats[["time_s", "used", "known_s"]].tolist():
            if time_s - self._last_s > self._window.restart_after_s:
                self._new_beats = 0
            self._last_s = time_s
            self._new_beats += used
            if self._new_beats == self._window.beats:
                self._new_beats = 0
                rows_s.append(known_s)
        return rows_s
