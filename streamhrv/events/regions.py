"""Ranks fixed windows of the RR series and keeps the most unusual ones, in flat memory.

A ranking has no threshold, so it names some windows in the healthiest record.
"""

import math
from collections.abc import Callable

import numpy as np

from streamhrv import metrics
from streamhrv.events.filters import Cleaner
from streamhrv.model.messages import Beat, Floats
from streamhrv.model.records import Table
from streamhrv.settings import Settings

_BIN_MS = 1000 / 128
_MAX_WINDOW_BEATS = 4096  # more than any heart fits into the longest window
_FULL_STEP = 0.3
_LONGEST_MS = 2000.0


def _disturbed_beats(rr_ms: Floats) -> float:
    """A count of disturbed beats, which one dropout cannot dominate as it does RMSSD.

    A step of 30% counts fully, as does a lost or very late beat; a smaller step, by its square.
    """
    earlier, later = rr_ms[:-1], rr_ms[1:]
    steps = (later - earlier) / (_FULL_STEP * np.maximum(np.minimum(earlier, later), 1.0))
    steps[(later == 0) | (later > _LONGEST_MS)] = 1.0
    return float(np.minimum(steps * steps, 1.0).sum())


SCORES: dict[str, Callable[[Floats], float]] = {
    "disturbed": _disturbed_beats,
    "rmssd": metrics.rmssd,
    "std": metrics.sdnn,
    "avg": lambda rr_ms: float(rr_ms.mean()),
    "rate": lambda rr_ms: 60_000 / float(rr_ms.mean()) if rr_ms.any() else math.nan,
    "shannon": lambda rr_ms: metrics.shannon(rr_ms, bin_width=_BIN_MS),
    "renyi": metrics.renyi,
    "apen": metrics.apen,
    "sampen": metrics.sampen,
    "bubble": lambda rr_ms: metrics.bubble_entropy(rr_ms, m=10),
}
"""Each detector's score of one window. `haar` is apart: its wavelets reach across windows."""


class _Ranking:
    """The highest-scoring windows. A window offered twice keeps its higher score."""

    def __init__(self, count: int, best: dict[int, float] | None = None) -> None:
        self._count = count
        self.best = dict(best or {})
        """Scores by window number, the highest first, and of equal ones the earliest."""

    def offer(self, window: int, score: float) -> None:
        if len(self.best) == self._count and score < next(reversed(self.best.values())):
            return
        if math.isfinite(score) and score > self.best.get(window, -math.inf):
            self.best[window] = score
            ranked = sorted(self.best.items(), key=lambda entry: (-entry[1], entry[0]))
            self.best = dict(ranked[: self._count])


class RegionFinder:
    """A beat belongs to the window in which it ends. The unfinished last window is left out."""

    def __init__(self, settings: Settings) -> None:
        self._settings = regions = settings.events.regions
        self._cleaner = Cleaner(regions.filters) if regions.filters else None
        self._rankings = {name: _Ranking(regions.count) for name in regions.detectors}
        self._last_s = 0.0
        self._window = 0
        self._rr_ms: list[float] = []
        # The beats before this window that a wavelet ending in it can reach, and their windows.
        self._earlier_ms: list[float] = []
        self._earlier_windows: list[int] = []

    def add(self, beat: Beat) -> None:
        is_lost = beat.time_s == self._last_s  # a zero in a list of intervals
        self._last_s = beat.time_s
        if beat.rr_ms is not None or is_lost:
            self.add_interval(beat.time_s, beat.rr_ms or 0.0)

    def add_table(self, beats: Table) -> None:
        """As `add`, for each row of a beat table."""
        for time_s, rr_ms in zip(beats["time_s"].tolist(), beats["rr_ms"].tolist(), strict=True):
            if rr_ms == rr_ms:
                self.add_interval(time_s, rr_ms)
            elif time_s == self._last_s:
                self.add_interval(time_s, 0.0)
            self._last_s = time_s

    def add_interval(self, time_s: float, rr_ms: float) -> None:
        if self._cleaner is not None:
            released = self._cleaner.add(time_s, rr_ms)
            if released is None:
                return
            time_s, rr_ms = released
        window = int(time_s / self._settings.window_s)
        if window != self._window:
            self._finish_window()
            self._window = window
        if len(self._rr_ms) < _MAX_WINDOW_BEATS:
            self._rr_ms.append(rr_ms)

    def top(self) -> dict[str, list[dict[str, float]]]:
        """Per detector, the `start_s`, `end_s` and `score` of its best windows, best first."""
        rankings = dict(self._rankings)
        if "haar" in rankings:
            rankings["haar"] = _Ranking(self._settings.count, rankings["haar"].best)
            self._rank_wavelets(rankings["haar"], self._window - 1)
        length_s = self._settings.window_s
        return {
            name: [
                {"start_s": window * length_s, "end_s": (window + 1) * length_s, "score": score}
                for window, score in ranking.best.items()
            ]
            for name, ranking in rankings.items()
        }

    def _finish_window(self) -> None:
        if not self._rr_ms:
            return
        rr_ms = np.array(self._rr_ms)
        for name, ranking in self._rankings.items():
            if name != "haar":
                ranking.offer(self._window, SCORES[name](rr_ms))
                continue
            self._rank_wavelets(ranking, self._window)
            reach = 2**self._settings.haar_scale - 1
            self._earlier_ms = (self._earlier_ms + self._rr_ms)[-reach:]
            self._earlier_windows = (self._earlier_windows + [self._window] * len(rr_ms))[-reach:]
        self._rr_ms = []

    def _rank_wavelets(self, ranking: _Ranking, last_window: int) -> None:
        """Offer each coefficient to the window of the first beat of its newer half."""
        scale = self._settings.haar_scale
        sizes = np.abs(metrics.haar(self._earlier_ms + self._rr_ms, scale=scale))
        windows = self._earlier_windows[2 ** (scale - 1) :]
        for window, size in zip(windows, sizes.tolist(), strict=False):
            ranking.offer(window, size)
        if self._window <= last_window and len(sizes) > len(windows):
            ranking.offer(self._window, float(sizes[len(windows) :].max()))
