"""One subject's respiration, for the engine."""

import math
from collections import deque

from streamhrv.model.messages import Chunk
from streamhrv.model.signal_history import SignalHistory
from streamhrv.settings.respiration import RespirationSettings
from streamhrv.signals.respiration.belt import Belt
from streamhrv.signals.respiration.breaths import BreathCounter
from streamhrv.signals.respiration.derived import DerivedBreathing


class RespirationTracker:
    """Uses the belt from its first sample on, and the ECG while there has been none.

    A belt that dies is not replaced by the ECG: the two have different scales and phases, and
    a window holding both would mean nothing. No answer uses a sample later than its `now_s`.
    """

    def __init__(self, settings: RespirationSettings) -> None:
        self._settings = settings
        self._belt = Belt()
        self._belt_fs: float | None = None
        self._belt_start_s = math.inf
        self._breaths: BreathCounter | None = None
        self._from_ecg = DerivedBreathing(settings.window_s)
        self._waiting_s: deque[float] = deque(maxlen=256)
        self._beats_s: deque[float] = deque(maxlen=9)
        self.derived = False
        """True while the answers come from the ECG."""

    @property
    def heart_bpm(self) -> float:
        beats_s = self._beats_s
        return (
            60 * (len(beats_s) - 1) / (beats_s[-1] - beats_s[0]) if len(beats_s) > 1 else math.nan
        )

    def push(self, chunk: Chunk) -> None:
        """Take belt samples, which may be ahead of the ECG or behind it."""
        if chunk.fs is None or not len(chunk.values):
            return
        if chunk.fs != self._belt_fs:
            self._belt_fs = chunk.fs
            self._breaths = BreathCounter(chunk.fs, self._settings.window_s)
        self._belt_start_s = min(self._belt_start_s, chunk.time_s)
        self._belt.append(chunk, float(chunk.true_fs or chunk.fs))

    def at_beat(
        self,
        time_s: float,
        now_s: float,
        qrs_amp: float,
        position: float,
        history: SignalHistory | None,
    ) -> float | None:
        """Respiration at an R peak. Call it for every beat, in order."""
        self._beats_s.append(time_s)
        if now_s < self._belt_start_s:
            self.derived = history is not None and self._settings.derive
            if history is None or not self.derived:
                return None
            return self._from_ecg.add(time_s, math.isfinite(qrs_amp), position, history)
        self.derived = False
        value = self._belt.value_at(float(time_s), float(now_s))
        if math.isfinite(value):
            return value
        self._waiting_s.append(time_s)
        return None

    def late_values(self, now_s: float) -> list[tuple[float, float]]:
        """The time and value of beats whose belt samples came after `at_beat`."""
        waiting_s, belt = self._waiting_s, self._belt
        found = []
        while waiting_s:
            value = belt.value_at(float(waiting_s[0]), float(now_s))
            if math.isfinite(value):
                found.append((waiting_s[0], value))
            elif belt.times_s[belt.count - 1] < waiting_s[0] > now_s - self._settings.max_delay_s:
                break
            waiting_s.popleft()
        return found

    def rate_bpm(self, now_s: float) -> float | str:
        """Breaths a minute, or the reason why there is no rate."""
        if self._breaths is None or now_s < self._belt_start_s:
            return self._from_ecg.rate_bpm(float(now_s)) if self.derived else "no respiration"
        self.derived = False
        return self._belt_fault(self._breaths, now_s) or self._breaths.rate_bpm()

    def last_breath_s(self, now_s: float) -> float | None:
        """When the chest last moved. None where stillness could not be told from a dead belt."""
        breaths = self._breaths
        if breaths is None or self._belt_fault(breaths, now_s) or breaths.last_turn_s is None:
            return None
        # What a late belt has yet to deliver is no evidence of stillness.
        return breaths.last_turn_s + math.floor(now_s - breaths.newest_s)

    def _belt_fault(self, breaths: BreathCounter, now_s: float) -> str | None:
        breaths.read(self._belt, float(now_s))
        if now_s - breaths.newest_s > self._settings.max_delay_s:
            return "the respiration belt is silent"
        if breaths.flat:
            return "the respiration belt is flat"
        rate_bpm = breaths.rate_bpm()
        if (
            isinstance(rate_bpm, float)
            and rate_bpm > 35
            and abs(self.heart_bpm / rate_bpm - 1) < 0.1
        ):
            return "the respiration belt shows only the heartbeat"
        return None
