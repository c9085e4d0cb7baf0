"""The ECG around each event, for the page and the report."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamhrv.engine.output import Output
from streamhrv.model.messages import Chunk, Event

RECENT_S = 30.0
KEPT_FOR_REPORT = 5000
_BEFORE_S, _AFTER_S = 4.0, 6.0
_MAX_HZ = 500.0


@dataclass(frozen=True)
class Strip:
    """The first lead; NaN where it is missing."""

    time_s: float
    fs: float
    unit: str
    values: NDArray[np.float32]


def span_of_strip(event: Event) -> tuple[float, float]:
    # The start of a slow event may have left the buffer by the time that it is raised.
    earliest_s = event.raised_s - RECENT_S + 2 * _BEFORE_S
    from_s = max(0.0, max(event.start_s, earliest_s) - _BEFORE_S)
    return from_s, from_s + _BEFORE_S + _AFTER_S


class StripKeeper:
    """Keeps the strips of the last `limit` events. Give it each chunk, then that chunk's events."""

    def __init__(self, limit: int) -> None:
        self.strips: dict[int, Strip] = {}
        self.recent: deque[Chunk] = deque()
        self._limit = limit
        self._wanted: dict[int, float] = {}
        self._newest_id = -1

    def add_step(self, item: object, output: Output) -> None:
        """What went into an engine, and what came out."""
        if isinstance(item, Chunk) and item.signal == "ecg":
            self.add_chunk(item)
        for _, event in output.events:
            self.add_event(event)

    def add_chunk(self, chunk: Chunk) -> None:
        self._cut_ready()
        while self.recent and self.recent[0].end_s < chunk.time_s - RECENT_S:
            self.recent.popleft()
        self.recent.append(chunk)

    def add_event(self, event: Event) -> None:
        if event.id <= self._newest_id:
            return
        self._newest_id = event.id
        if self.recent and event.kind not in ("marker", "gap"):
            self._wanted[event.id] = span_of_strip(event)[0]

    def get(self, event_id: int) -> Strip | None:
        """The strip, as far as it has arrived."""
        if event_id in self._wanted:
            return self._cut(self._wanted[event_id])
        return self.strips.get(event_id)

    def all(self) -> dict[int, Strip]:
        return self.strips | {key: self._cut(start_s) for key, start_s in self._wanted.items()}

    def _cut_ready(self) -> None:
        for event_id, start_s in list(self._wanted.items()):
            if start_s + _BEFORE_S + _AFTER_S <= self.recent[-1].end_s:
                self.strips[event_id] = self._cut(self._wanted.pop(event_id))
                if len(self.strips) > self._limit:
                    del self.strips[next(iter(self.strips))]

    def _cut(self, start_s: float) -> Strip:
        newest = self.recent[-1]
        fs = newest.true_fs or newest.fs or 1.0
        length_s = min(_BEFORE_S + _AFTER_S, max(0.0, newest.end_s - start_s))
        values = np.full(round(length_s * fs), np.nan, np.float32)
        for chunk in self.recent:
            first = round((chunk.time_s - start_s) * fs)
            low, high = max(first, 0), min(first + len(chunk.values), len(values))
            if low < high and chunk.fs == newest.fs:
                values[low:high] = chunk.values[low - first : high - first, 0]
        step = math.ceil(fs / _MAX_HZ)
        return Strip(start_s, fs / step, newest.unit, values[::step].copy())
