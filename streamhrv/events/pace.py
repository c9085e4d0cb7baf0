"""Whether the normal rhythm marches on through waves that look ventricular.

A run breaks in on the rhythm before it. Strides near the heart's rate do not: they drift on to the
QRS and broaden it, while the beats keep their time.
"""

import math

from streamhrv.events.rule import Verdict
from streamhrv.model.records import FIT_FOR_NOTHING, NORMAL, VENTRICULAR

_IN_TIME = 0.2
"""Of the mean interval. A stride's wave pulls the peak about."""
_SAME_RATE = 0.1
_MEAN_BEATS = 8
_NO_RUN_ODDS = -3.0
_LONGEST_S = 30.0


class Pace:
    def __init__(self) -> None:
        self._beat_s, self._rr_s = -math.inf, math.inf
        self._normal_beats = 0
        """Among the latest that kept time, none of which was ventricular."""
        self._plain_s = -math.inf
        """When these were last seen to be no run."""

    def on_beat(self, time_s: float, label: int) -> None:
        rr_s, self._beat_s = time_s - self._beat_s, time_s
        if label != VENTRICULAR and abs(rr_s - self._rr_s) < _IN_TIME * self._rr_s:
            self._rr_s += (rr_s - self._rr_s) / _MEAN_BEATS
            self._normal_beats += label == NORMAL
        else:
            self._rr_s, self._normal_beats, self._plain_s = rr_s, 0, -math.inf

    def on_verdict(self, verdict: Verdict) -> None:
        is_plain = verdict.grade != FIT_FOR_NOTHING and verdict.long_run < _NO_RUN_ODDS
        if is_plain and self._normal_beats >= _MEAN_BEATS:
            self._plain_s = verdict.now_s

    def explains(self, verdict: Verdict) -> bool:
        """Whether the waves come at the rate of normal beats that have not broken step."""
        return (
            verdict.now_s - self._plain_s < _LONGEST_S
            and verdict.now_s - self._beat_s < 3 * self._rr_s
            and abs(verdict.wave_bpm * self._rr_s / 60 - 1) < _SAME_RATE
        )
