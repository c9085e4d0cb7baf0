"""Variability over hours, from a summary of each minute."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.calculator import BeatByBeat, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import Reading
from streamhrv.metrics.series.inputs import intervals
from streamhrv.metrics.series.stretch import MIN_COVERED
from streamhrv.metrics.variability.moments import FAMILY, mean_and_sd
from streamhrv.metrics.variability.spectrum import ULF_MAX_HZ, bins_up_to, hann_power
from streamhrv.model.messages import Floats, Label

_DAY_MINUTES = 1440
_WHOLE_MINUTES = 31 * _DAY_MINUTES
_SEGMENT_MINUTES = 5
_MIN_SEGMENTS = 3
_ULF_MINUTES = 60
_FIBRILLATING = (math.nan, 0.0, 0.0)
"""A minute that no later interval can make sound."""


class _Minutes:
    """The count, sum and sum of squares of the intervals that end in each complete minute."""

    def __init__(self, limit: int) -> None:
        self.closed: deque[tuple[float, float, float]] = deque(maxlen=limit)
        self.minute = 0
        self._limit = limit
        self._origin_s: float | None = None
        self._open = (0.0, 0.0, 0.0)

    def add(self, time_s: float, rr_ms: float) -> None:
        if self._origin_s is None:
            self._origin_s = time_s - rr_ms / 1000
        reached = max(self.minute, self._minute_of(time_s))
        for _ in range(min(reached - self.minute, self._limit + 1)):
            self.closed.append(self._open)
            self._open = (0.0, 0.0, 0.0)
        self.minute = reached
        count, total, squares = self._open
        self._open = (count + 1, total + rr_ms, squares + rr_ms * rr_ms)

    def forget_since(self, start_s: float) -> None:
        back = min(self.minute - self._minute_of(start_s), len(self.closed))
        for age in range(1, back + 1):
            self.closed[-age] = _FIBRILLATING
        self._open = _FIBRILLATING

    def _minute_of(self, time_s: float) -> int:
        return math.ceil((time_s - (self._origin_s or 0.0)) / 60 - 1e-8) - 1

    def readings(self, minutes: int) -> dict[str, Reading]:
        table = np.array(self.closed).reshape(-1, 3)[-minutes:]
        fibrillating = np.isnan(table[:, 0])
        table[fibrillating] = 0
        if np.count_nonzero(fibrillating) > np.count_nonzero(table[:, 0]):
            reason = "not sinus rhythm for over half of the window"
            return dict.fromkeys(("sdann_ms", "asdnn_ms", "ulf_ms2"), reason)
        # Segments keep their places as the oldest minutes leave.
        return {
            **_by_segment(table[(len(table) - self.minute) % _SEGMENT_MINUTES :]),
            **_ulf(table),
        }


def long_term(rr_ms: ArrayLike) -> dict[str, float]:
    """SDANN and ASDNN, from three five-minute segments on, and ULF power, from an hour on."""
    values = intervals(rr_ms)[0]
    minutes = _Minutes(_WHOLE_MINUTES)
    for time_s, interval in zip((np.cumsum(values) / 1000).tolist(), values.tolist(), strict=True):
        minutes.add(time_s, interval)
    readings = minutes.readings(_WHOLE_MINUTES)
    return {key: math.nan if isinstance(value, str) else value for key, value in readings.items()}


def _by_segment(table: Floats) -> dict[str, Reading]:
    complete = len(table) // _SEGMENT_MINUTES
    segments = table[: complete * _SEGMENT_MINUTES].reshape(-1, _SEGMENT_MINUTES, 3).sum(axis=1)
    covered = (segments[:, 1] >= MIN_COVERED * _SEGMENT_MINUTES * 60000) & (segments[:, 0] > 1)
    count, total, squares = segments[covered].T
    if len(count) < _MIN_SEGMENTS:
        reason = f"filling: {len(count)} of {_MIN_SEGMENTS} five-minute segments"
        return {"sdann_ms": reason, "asdnn_ms": reason}
    sds = np.sqrt(np.maximum(0, squares - total * total / count) / (count - 1))
    return {"sdann_ms": mean_and_sd(total / count)[1], "asdnn_ms": float(sds.mean())}


def _ulf(table: Floats) -> dict[str, Reading]:
    present = np.flatnonzero(table[:, 0])
    if len(present) < _ULF_MINUTES:
        return {"ulf_ms2": f"filling: {len(present)} of {_ULF_MINUTES} minutes"}
    minutes = np.arange(present[0], present[-1] + 1)
    if len(present) < MIN_COVERED * len(minutes):
        return {"ulf_ms2": "gaps take up too much of the window"}
    means = np.interp(minutes, present, table[present, 1] / table[present, 0])
    return {
        "ulf_ms2": float(hann_power(means, bins_up_to(ULF_MAX_HZ, 1 / (60 * len(means)))).sum())
    }


class _LongTerm(BeatByBeat):
    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self._minutes = _Minutes(_WHOLE_MINUTES if setup.keep_whole else _DAY_MINUTES)
        self._held: dict[str, Reading] = {}
        self._held_minute = -1

    def add(self, time_s: float, rr_ms: float | None, label: Label, used: bool) -> None:
        if used and rr_ms:
            self._minutes.add(time_s, rr_ms)

    def forget_since(self, start_s: float) -> None:
        self._minutes.forget_since(start_s)
        self._held_minute = -1

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if self._held_minute != self._minutes.minute:
            self._held_minute = self._minutes.minute
            self._held = self._named(_DAY_MINUTES)
        return self._held

    def whole(self) -> Mapping[str, float]:
        if self._minutes.minute > len(self._minutes.closed):
            return {}
        readings = self._named(_WHOLE_MINUTES)
        return {name: value for name, value in readings.items() if not isinstance(value, str)}

    def _named(self, minutes: int) -> dict[str, Reading]:
        return {f"rr_{key}": value for key, value in self._minutes.readings(minutes).items()}


INDICES = tuple(
    Index(
        name=f"rr_{key}",
        unit=unit,
        label=label,
        family=FAMILY,
        meaning=meaning,
        formula=formula,
        series=("rr",),
        window=f"24 h, from {first}",
        calculator=_LongTerm,
        min_beats=0,
        max_rejected=1,
        departure="Given before a day is complete; published ranges hold only for a whole day.",
    )
    for key, unit, label, first, meaning, formula in (
        ("sdann_ms", "ms", "SDANN", "15 min", "Slow variability.", "SD of five-minute means"),
        ("asdnn_ms", "ms", "ASDNN", "15 min", "Typical SDNN.", "mean of five-minute SDs"),
        (
            "ulf_ms2",
            "ms²",
            "ULF power",
            "1 h",
            "Swings slower than about five minutes.",
            "power up to 0.003 Hz; Hann-windowed FFT of one-minute means",
        ),
    )
)
