"""Whether the pulses are the heart's: they are alike, and not in time with the movement."""

import math
from collections import deque
from statistics import median

from streamhrv.model.blocks import Grade
from streamhrv.model.messages import Floats
from streamhrv.model.records import FIT_FOR_BEATS, FIT_FOR_NOTHING, NO_REASON, NO_SIGNAL, TOO_NOISY
from streamhrv.signals.motion.gait import CELLS_HZ as AXES_HZ
from streamhrv.signals.pulse.detector import Pulse
from streamhrv.signals.pulse.rate import WINDOW_S, RateInMotion
from streamhrv.signals.pulse.reader import Second
from streamhrv.signals.pulse.wave import CELLS_HZ

LEAST_LIKENESS = 0.88
LONGEST_INTERVAL_S = 2.4
_RECENT, _MOST_UNLIKE, _FEWEST = 7, 2, 3
_NO_PULSE_S = 4.0
_MOVING_G = 0.04
_WINDOW = round(WINDOW_S * CELLS_HZ)


class PulseTrust:
    def __init__(self, start_s: float) -> None:
        self.grade = Grade(FIT_FOR_BEATS, since_s=start_s)
        self._alike: deque[bool] = deque(maxlen=_RECENT)
        self._intervals_s: deque[float] = deque(maxlen=5)
        self._last_s = start_s
        self._in_motion: RateInMotion | None = None

    @property
    def rate_in_motion_bpm(self) -> float | None:
        """The rate that the spectrum gives, while the single pulses cannot be trusted."""
        rate_bpm = self._in_motion.rate_bpm if self._in_motion else math.nan
        return rate_bpm if rate_bpm > 0 and self.grade.reason == TOO_NOISY else None

    def judge(self, pulse: Pulse) -> bool:
        self._last_s = pulse.time_s
        is_alike = pulse.likeness >= LEAST_LIKENESS and not pulse.interval_s > LONGEST_INTERVAL_S
        self._alike.append(is_alike)
        if pulse.interval_s > 0:
            self._intervals_s.append(pulse.interval_s)
        rate_bpm = 60 / median(self._intervals_s) if self._intervals_s else math.nan
        unlike = self._alike.count(False)
        if unlike > _MOST_UNLIKE or (self._in_motion and not self._in_motion.agrees_with(rate_bpm)):
            self._set(TOO_NOISY, pulse.time_s)
        elif len(self._alike) - unlike >= _FEWEST:
            self._set(NO_REASON, pulse.time_s)
            return is_alike
        return False

    def follow(self, second: Second, axes: Floats | None) -> None:
        """`axes` are up to WINDOW_S of acceleration, if there is any."""
        if second.known_s - self._last_s > _NO_PULSE_S:
            self._set(NO_SIGNAL, self._last_s)
            self._alike.clear()
        wave, cell = second.wave, second.cell
        if axes is None or axes.var(axis=0).sum() < _MOVING_G**2 or wave is None:
            self._in_motion = None
        elif cell - _WINDOW < wave.first or len(axes) < WINDOW_S * AXES_HZ:
            self._in_motion = RateInMotion()
        else:
            self._in_motion = self._in_motion or RateInMotion()
            self._in_motion.update(wave.slope(cell - _WINDOW, cell), axes)

    def _set(self, reason: int, since_s: float) -> None:
        if reason != self.grade.reason:
            self.grade = Grade(FIT_FOR_NOTHING if reason else FIT_FOR_BEATS, reason, since_s)
