"""Whether something apart from the ECG shows that the heart pumps: steps, or a regular pulse.

Chest compressions draw both. So a sign counts only if it has gone on, unbroken and unchanged, from
a time when the ECG showed normal beats: nobody is being resuscitated then.
"""

import math
from collections.abc import Sequence

from streamhrv.model.blocks import Course, Life

_NORMAL_BEATS = 5


class SignsOfLife:
    def __init__(self) -> None:
        self.courses: Sequence[Course[Life | None]] = ()
        """Those of the block that is being judged."""
        self._streak, self._first_s = 0, 0.0
        self._beating_s = -math.inf
        """When the latest row of normal beats began."""

    def on_beat(self, time_s: float, is_normal: bool) -> None:
        self._streak = self._streak + 1 if is_normal else 0
        if self._streak == 1:
            self._first_s = time_s
        elif self._streak == _NORMAL_BEATS:
            self._streak, self._beating_s = 0, self._first_s

    def at(self, now_s: float) -> str:
        """What speaks against an arrest, or nothing."""
        for course in self.courses:
            if (life := course.at(now_s)) and life.since_s <= self._beating_s:
                return life.words
        return ""
