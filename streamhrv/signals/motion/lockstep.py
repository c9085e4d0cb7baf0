"""Takes the trust from beats that are steps.

An electrode that slips at each step draws a spike as sharp and regular as a QRS. A real heart also
passes through the step rate, but it gets there gradually and seldom stays, or its QRS is plain.
"""

import math
from collections import deque
from statistics import median

from streamhrv.model.blocks import Block, Course, Ecg, Grade
from streamhrv.model.records import FIT_FOR_NOTHING, IN_STEP, SUPRAVENTRICULAR, UNKNOWN

_WINDOW_S, _FEWEST = 6.0, 3
_NEAR = 0.035
"""Of the cadence."""
_PLAIN = 0.96
"""The likeness to the usual QRS that slipping electrodes do not keep up."""
_PROOF_BEATS = 10
_PASSING_S, _GRADUAL = 45.0, 0.1
_FORGOTTEN_S, _UNSEEN_STEPS_S = 10.0, 8.0


class Lockstep:
    def __init__(self) -> None:
        self.is_locked = False
        self._since_s = self._locked_s = self._heart_s = -math.inf
        self._recent: deque[tuple[float, float, float]] = deque()
        """The time, interval and likeness of each beat that the ECG alone would trust."""
        self._proof, self._heart_bpm = 0, math.nan
        self._unsure: tuple[float, float] | None = None

    def screen(self, block: Block, cadence: Course[float | str]) -> None:
        beats, ecg = block.beats, block.ecg
        if ecg is None or not (len(beats) or self.is_locked):
            return
        locked = Course(self._since_s if self.is_locked else None)
        measured = beats["ecg"]
        columns = beats["known_s"], beats["time_s"], beats["rr_ms"], measured["grade"]
        rows = zip(*(c.tolist() for c in (*columns, measured["similarity"])), strict=True)
        for at, (known_s, time_s, rr_ms, grade, likeness) in enumerate(rows):
            if grade != FIT_FOR_NOTHING and rr_ms > 0:
                self._take(time_s, rr_ms, likeness, cadence.at(known_s))
            else:
                self._proof = 0
                self.is_locked &= time_s - self._locked_s < _FORGOTTEN_S
            locked.change(known_s, self._since_s if self.is_locked else None)
            if self.is_locked:
                beats["used"][at] = beats["quality"][at] = 0
                measured["usable"][at], measured["grade"][at] = 0, FIT_FOR_NOTHING
                if beats["label"][at] <= SUPRAVENTRICULAR:
                    beats["label"][at] = measured["label"][at] = UNKNOWN
        if locked.known_s or self.is_locked:
            _lower_grades(block, ecg, locked)

    def _take(self, time_s: float, rr_ms: float, likeness: float, cadence: float | str) -> None:
        recent = self._recent
        recent.append((time_s, rr_ms, likeness))
        while recent[0][0] < time_s - _WINDOW_S:
            recent.popleft()
        if len(recent) < _FEWEST:
            return
        rate_bpm = 60_000 / median([beat[1] for beat in recent])
        is_near = not isinstance(cadence, str) and abs(rate_bpm / cadence - 1) < _NEAR
        if not is_near or median([beat[2] for beat in recent]) > _PLAIN:
            self._proof += 1
            if self._proof >= _PROOF_BEATS:
                self.is_locked = False
                self._prove(time_s, rate_bpm, is_sure=not isinstance(cadence, str))
            return
        self._proof, self._unsure = 0, None
        is_gradual = abs(rate_bpm / self._heart_bpm - 1) < _GRADUAL
        if self.is_locked or not (is_gradual and time_s - self._heart_s < _PASSING_S):
            self._since_s = self._since_s if self.is_locked else recent[0][0]
            self.is_locked, self._locked_s = True, time_s

    def _prove(self, time_s: float, rate_bpm: float, is_sure: bool) -> None:
        """New steps take a while to give a cadence, so without one the proof must outlast that."""
        if is_sure:
            self._heart_s, self._heart_bpm, self._unsure = time_s, rate_bpm, None
        elif self._unsure is None or time_s - self._unsure[0] > _UNSEEN_STEPS_S:
            self._heart_s, self._heart_bpm = self._unsure or (self._heart_s, self._heart_bpm)
            self._unsure = time_s, rate_bpm


def _lower_grades(block: Block, ecg: Ecg, locked: Course[float | None]) -> None:
    """Where the ECG's own judge had no worse complaint."""

    def lowered(grade: Grade, since_s: float | None) -> Grade:
        is_kept = since_s is None or grade.level == FIT_FOR_NOTHING
        return grade if is_kept else Grade(FIT_FOR_NOTHING, IN_STEP, since_s or 0.0)

    judged, block.grade = block.grade, Course(lowered(block.grade.states[0], locked.states[0]))
    for known_s in sorted({*judged.known_s, *locked.known_s}):
        block.grade.change(known_s, lowered(judged.at(known_s), locked.at(known_s)))
    for verdict in ecg.verdicts:
        known_s = ecg.clock.time_s(verdict["emitted"])
        if verdict["grade"] != FIT_FOR_NOTHING and locked.at(known_s) is not None:
            verdict["grade"], verdict["reason"] = FIT_FOR_NOTHING, IN_STEP
