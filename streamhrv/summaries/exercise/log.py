"""What is kept of a stream in case it is an exercise test."""

import math
from array import array
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Beat, Floats, Reading
from streamhrv.model.records import Table
from streamhrv.model.visit import Effort, Mark, VisitRecord
from streamhrv.summaries.exercise.stages import find_stages

MAX_TEST_S = 6 * 3600.0
MAX_BEATS = 90_000
MAX_NOTES = 50_000
MAX_READINGS = 100_000
"""Of each kind: four a second for all the six hours."""
_FIELDS = 6


@dataclass(frozen=True)
class BeatSeries:
    """One value per beat, NaN where it was not measured."""

    time_s: Floats
    rr_ms: Floats
    used: NDArray[np.bool_]
    qt_ms: Floats
    qtp_ms: Floats
    resp: Floats

    def between(self, start_s: float, end_s: float) -> "BeatSeries":
        first, last = np.searchsorted(self.time_s, (start_s, end_s), "right")
        return BeatSeries(*(series[first:last] for series in vars(self).values()))


class ExerciseLog:
    """Beats, markers and readings of the first six hours."""

    def __init__(self, visit: VisitRecord | None = None, planned: Collection[str] = ()) -> None:
        """`planned` are the labels of a protocol, which are stages whatever they say."""
        self._planned = planned
        self.visit = visit or VisitRecord()
        self.markers: list[tuple[float, str]] = []
        self.readings: defaultdict[str, list[Reading]] = defaultdict(list)
        """By kind of signal."""
        self.placed_s: dict[str, float] = {}
        """The thresholds that a person has placed."""
        self.too_long = False
        self._beats = array("d")

    def add_beat(self, beat: Beat) -> None:
        if beat.time_s > MAX_TEST_S or len(self._beats) >= MAX_BEATS * _FIELDS:
            self.too_long = True
            return
        values = (beat.time_s, beat.rr_ms, beat.used, beat.qt_ms, beat.qtp_ms, beat.resp)
        self._beats.extend([math.nan if value is None else value for value in values])

    def add_beats(self, beats: Table) -> None:
        room = MAX_BEATS - len(self._beats) // _FIELDS
        kept = beats[: min(room, int(beats["time_s"].searchsorted(MAX_TEST_S, "right")))]
        self.too_long |= len(kept) < len(beats)
        columns = [kept[field.name] for field in fields(BeatSeries)]
        self._beats.frombytes(np.column_stack(columns).tobytes())

    def add_marker(self, time_s: float, text: str) -> None:
        if not self.too_long and len(self.markers) < MAX_NOTES:
            self.markers.append((time_s, text))

    def add_reading(self, reading: Reading) -> None:
        if reading.time_s <= MAX_TEST_S and len(self.readings[reading.signal]) < MAX_READINGS:
            self.readings[reading.signal].append(reading)

    @property
    def loads(self) -> list[Reading]:
        return self.readings["load"]

    def stage_marks(self) -> dict[Mark, Effort]:
        """The markers that begin a stage."""
        return {
            (time_s, text): effort
            for time_s, text in self.markers
            if (effort := self.visit.effort_at(time_s, text, text in self._planned))
        }

    def is_test(self) -> bool:
        return bool(self.readings["gas"] or self.placed_s) or self.has_stages()

    def has_stages(self) -> bool:
        last_s = max((load.time_s for load in self.loads), default=0.0)
        last_s = max([last_s, *(time_s for time_s, _ in self.markers)])
        stages = () if self.too_long else find_stages(self.stage_marks(), self.loads, last_s + 60)
        return any(stage.kind == "stage" for stage in stages)

    def series(self) -> BeatSeries:
        time_s, rr_ms, used, qt_ms, qtp_ms, resp = np.array(self._beats).reshape(-1, _FIELDS).T
        return BeatSeries(time_s, rr_ms, used == 1, qt_ms, qtp_ms, resp)
