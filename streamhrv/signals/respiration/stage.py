"""The stage that adds respiration to a block: a value at each beat, and a rate each second."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from streamhrv.model.blocks import BEAT, Block, Breathing, Course
from streamhrv.model.messages import Chunk
from streamhrv.model.records import LABELS, Table
from streamhrv.settings import Settings
from streamhrv.signals.respiration import steps
from streamhrv.signals.respiration.tracker import RespirationTracker

MAX_WAITING_RESP_S = 3600.0
"""Respiration that runs further ahead of the beats loses its oldest part."""
MAX_LATE_BEATS = 128
"""How many beats may wait for their respiration; older ones go without."""
_NORMAL = LABELS.index("N")


class BreathingStage:
    def __init__(self, settings: Settings) -> None:
        self.end_s = 0.0
        """Where the belt's next chunk starts if nothing is lost."""
        self._tracker = RespirationTracker(settings.respiration)
        self._ahead: deque[Chunk] = deque()
        self._has_belt = False
        self._unmatched: deque[Table] = deque(maxlen=MAX_LATE_BEATS)
        self._state = Breathing()

    def keep(self, chunk: Chunk) -> None:
        """Keep a belt's samples until the beats catch up with them."""
        self._ahead.append(chunk)
        self.end_s = chunk.end_s
        while self._ahead[0].end_s < chunk.time_s - MAX_WAITING_RESP_S:
            self._ahead.popleft()

    def add_to(self, block: Block) -> None:
        self._release(block.end_s)
        block.breathing = Course(self._state)
        if not (block.ecg or self._has_belt or self._state.derived):
            return
        late: list[Table] = []
        seconds, cadence = deque(block.seconds), block.cadence

        def pass_seconds(before_s: float) -> None:
            while seconds and seconds[0] < before_s:
                second = float(seconds.popleft())
                if self._has_belt:
                    late.extend(self._late_beats(second))
                per_min = cadence.at(second) if cadence else None
                block.breathing.change(second, self._judged(second, per_min))

        beats, history = block.beats, block.ecg.history if block.ecg else None
        for at, (time_s, known_s, label, used, qrs_amp, position) in enumerate(_rows(beats)):
            pass_seconds(known_s)
            qrs_amp = qrs_amp if label == _NORMAL else math.nan
            value = self._tracker.at_beat(time_s, known_s, qrs_amp, position, history)
            if value is not None:
                beats["resp"][at] = value
            elif self._has_belt and used:
                self._unmatched.append(beats[at].copy())
        pass_seconds(math.inf)
        if late:
            block.late_beats = np.array(late, BEAT)
        self._state = block.breathing.last

    def _release(self, until_s: float) -> None:
        while self._ahead:
            known, later = self._ahead.popleft().split(until_s + 1e-6)
            if known is not None:
                self._tracker.push(known)
                self._has_belt = True
            if later is not None:
                self._ahead.appendleft(later)
                return

    def _late_beats(self, now_s: float) -> list[Table]:
        found = []
        for time_s, value in self._tracker.late_values(now_s):
            while self._unmatched and self._unmatched[0]["time_s"] <= time_s:
                beat = self._unmatched.popleft()
                if beat["time_s"] == time_s:
                    beat["resp"], beat["known_s"] = value, now_s
                    found.append(beat)
        return found

    def _judged(self, now_s: float, cadence: float | str | None) -> Breathing:
        tracker = self._tracker
        rate_bpm, may_be_steps = tracker.rate_bpm(now_s), False
        if isinstance(cadence, float) and isinstance(rate_bpm, float):
            if tracker.derived:
                may_be_steps = steps.would_show_at(rate_bpm, cadence, tracker.heart_bpm)
            elif steps.are_counted(rate_bpm, cadence):
                rate_bpm = "the respiration belt swings with the steps"
        return Breathing(rate_bpm, tracker.derived, tracker.last_breath_s(now_s), may_be_steps)


def _rows(beats: Table) -> Iterable[tuple[float, float, int, int, float, float]]:
    if not len(beats):
        return ()
    own = (beats[name].tolist() for name in ("time_s", "known_s", "label", "used"))
    return zip(
        *own, beats["ecg"]["qrs_amp"].tolist(), beats["ecg"]["position"].tolist(), strict=True
    )
