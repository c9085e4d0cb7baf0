"""Heart rate on a one-second grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamhrv.model.messages import Floats, Reading
from streamhrv.model.records import Table
from streamhrv.signals.gas.breaths import means_over
from streamhrv.summaries.exercise.log import BeatSeries

_MIN_COVERAGE = 0.5


@dataclass(frozen=True)
class HeartRate:
    """Running totals of the beats and of the time that they took, which give any span's mean."""

    time_s: Floats
    """Every second from the first used beat to the last."""
    _ends_s: Floats
    _total_ms: Floats
    _total_beats: Floats
    origin: str = "beats"

    @classmethod
    def of(cls, beats: BeatSeries) -> "HeartRate":
        beat_s = beats.time_s[beats.used]
        return cls._of(beat_s, beats.rr_ms[beats.used], np.ones(len(beat_s)), "beats")

    @classmethod
    def of_table(cls, beats: Table) -> "HeartRate":
        used = beats[beats["used"] == 1]
        return cls._of(used["time_s"], used["rr_ms"], np.ones(len(used)), "beats")

    @classmethod
    def of_readings(cls, readings: Sequence[Reading], origin: str) -> "HeartRate":
        """From the rate that a cart or a watch gave."""
        own = sorted((r.time_s, r.values["hr_bpm"]) for r in readings if "hr_bpm" in r.values)
        time_s, rate_bpm = np.array(own).reshape(-1, 2).T
        seconds = np.arange(np.ceil(time_s[0]), time_s[-1] + 1e-9) if own else time_s
        rate_bpm = means_over(time_s, rate_bpm, seconds, 1.0)
        seconds, rate_bpm = seconds[np.isfinite(rate_bpm)], rate_bpm[np.isfinite(rate_bpm)]
        return cls._of(seconds, np.full(len(seconds), 1000.0), rate_bpm / 60, origin)

    @classmethod
    def _of(cls, ends_s: Floats, lengths_ms: Floats, beats: Floats, origin: str) -> "HeartRate":
        grid = np.arange(np.ceil(ends_s[0]), ends_s[-1]) if len(ends_s) else np.empty(0)
        total_ms, total_beats = (np.append(0.0, np.cumsum(each)) for each in (lengths_ms, beats))
        return cls(grid, ends_s, total_ms, total_beats, origin)

    def smoothed(self, span_s: float) -> Floats:
        """The mean over a centred span at each second; NaN where under half of it has beats."""
        return self.means(self.time_s - span_s / 2, self.time_s + span_s / 2)

    def between(self, start_s: float, end_s: float) -> float:
        return float(self.means(np.array([start_s]), np.array([end_s]))[0])

    def around(self, time_s: float, span_s: float) -> float:
        return self.between(time_s - span_s / 2, time_s + span_s / 2)

    def covered_s(self, start_s: float, end_s: float) -> float:
        """How much of a span has a rate."""
        first, last = np.searchsorted(self._ends_s, start_s), self._place(np.array(end_s))
        return float(self._total_ms[last] - self._total_ms[first]) / 1000

    def means(self, start_s: Floats, end_s: Floats) -> Floats:
        first, last = self._place(start_s), self._place(end_s)
        total_ms = self._total_ms[last] - self._total_ms[first]
        covered = (total_ms >= _MIN_COVERAGE * 1000 * (end_s - start_s)) & (last > first)
        beats = self._total_beats[last] - self._total_beats[first]
        rate_bpm: Floats = 60_000 * beats / np.where(covered, total_ms, np.nan)
        return rate_bpm

    def _place(self, time_s: Floats) -> np.ndarray:
        return np.searchsorted(self._ends_s, time_s, "right")
