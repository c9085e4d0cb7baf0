"""Heart rate on a one-second grid."""

from dataclasses import dataclass

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.summaries.exercise.log import BeatSeries

_MIN_COVERAGE = 0.5


@dataclass(frozen=True)
class HeartRate:
    """Running totals of the used intervals, which give the mean rate over any span."""

    time_s: Floats
    """Every second from the first used beat to the last."""
    _beat_s: Floats
    _total_ms: Floats

    @classmethod
    def of(cls, beats: BeatSeries) -> "HeartRate":
        beat_s = beats.time_s[beats.used]
        grid = np.arange(np.ceil(beat_s[0]), beat_s[-1]) if len(beat_s) else np.empty(0)
        return cls(grid, beat_s, np.concatenate([[0.0], np.cumsum(beats.rr_ms[beats.used])]))

    def smoothed(self, span_s: float) -> Floats:
        """The mean over a centred span at each second; NaN where under half of it has beats."""
        return self._means(self.time_s - span_s / 2, self.time_s + span_s / 2)

    def between(self, start_s: float, end_s: float) -> float:
        return float(self._means(np.array([start_s]), np.array([end_s]))[0])

    def _means(self, start_s: Floats, end_s: Floats) -> Floats:
        first, last = (np.searchsorted(self._beat_s, edge, "right") for edge in (start_s, end_s))
        total_ms = self._total_ms[last] - self._total_ms[first]
        covered = (total_ms >= _MIN_COVERAGE * 1000 * (end_s - start_s)) & (last > first)
        rate_bpm: Floats = 60_000 * (last - first) / np.where(covered, total_ms, np.nan)
        return rate_bpm
