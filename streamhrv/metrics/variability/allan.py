"""The Allan factor: how the count of beats varies from one stretch of time to the next."""

import math
from array import array
from collections import deque
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.calculator import BeatByBeat, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import MAX_BEATS
from streamhrv.metrics.machinery.sheet import Reading
from streamhrv.metrics.series.inputs import intervals, not_negative, numbers, ratio
from streamhrv.metrics.variability.moments import FAMILY
from streamhrv.model.messages import Floats, Label
from streamhrv.support.errors import InputError

_WINDOW_S = 300
_MIN_FILL = 0.4
_ROUNDING = 1e-7


def allan_factor(rr_ms: ArrayLike, bin_s: float = 10.0) -> float:
    """Over complete bins, timed from the beat that opens the first interval."""
    values = intervals(rr_ms)[0]
    if len(values) < len(numbers(rr_ms)):
        raise InputError("the Allan factor counts every beat; give intervals without NaN")
    if not values.sum() / 1e10 < not_negative("bin_s", bin_s):
        raise InputError(f"bin_s is {bin_s!r}; give a longer counting time in seconds")
    in_bins = np.cumsum(values) / (1000 * bin_s)
    complete = int(in_bins[-1] + _ROUNDING) if len(values) else 0
    counts = np.diff(np.searchsorted(in_bins, np.arange(complete + 1) + _ROUNDING, "right"))
    return _factor(counts.astype(np.float64))[0]


def _factor(counts: Floats) -> tuple[float, int]:
    """With the number of neighbouring bins behind it; NaN is a spoilt bin."""
    steps = np.diff(counts)
    sound = ~np.isnan(steps)
    squares = float(steps[sound] @ steps[sound])
    return ratio(squares, 2 * counts[1:][sound].sum()), int(sound.sum())


class _Allan(BeatByBeat):
    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self._bin_s = setup.settings.indices.allan_bin_s
        self._stale_after_s = setup.settings.window.stale_after_s
        self._bins = int(_WINDOW_S / self._bin_s)
        self._counts: deque[float] = deque(maxlen=self._bins)
        self._every_count = array("d") if setup.keep_whole else None
        self._needed = math.ceil(_MIN_FILL * self._bins)
        self._origin_s: float | None = None
        self._newest_s = math.inf
        self._bin = 0
        self._count = 0.0
        self._assess()

    def restart(self) -> None:
        self._counts.clear()
        self._count = math.nan
        self._assess()

    def add(self, time_s: float, rr_ms: float | None, label: Label, used: bool) -> None:
        if self._origin_s is None:
            self._origin_s = time_s - (rr_ms or 0) / 1000
            if rr_ms is None:
                return
        self._newest_s = time_s
        # Beats may be missing, or false, anywhere since the last one.
        spoilt = rr_ms is None or (label == "X" and not used)
        if spoilt:
            self._count = math.nan
        reached = self._bin_of(time_s)
        for _ in range(min(reached - self._bin, self._bins + 1)):
            self._close_bin()
            self._count = math.nan if spoilt else 0.0
        self._bin = reached
        self._count += 1

    def forget_since(self, start_s: float) -> None:
        self._count = math.nan
        for counts in (self._counts, self._every_count or array("d")):
            for age in range(1, min(self._bin - self._bin_of(start_s), len(counts)) + 1):
                counts[-age] = math.nan
        self._assess()

    def _bin_of(self, time_s: float) -> int:
        return math.ceil((time_s - (self._origin_s or 0.0)) / self._bin_s - _ROUNDING) - 1

    def _close_bin(self) -> None:
        if self._every_count is not None and len(self._every_count) <= MAX_BEATS:
            self._every_count.append(self._count)
        self._counts.append(self._count)
        self._assess()

    def _assess(self) -> None:
        factor, steps = _factor(np.array(self._counts))
        self._reading: Reading = factor
        if steps < self._needed or math.isnan(factor):
            self._reading = f"filling: {steps} of {self._needed} pairs of unbroken bins"

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if now_s - self._newest_s > self._stale_after_s:
            return {"rr_allan": f"no beat for {now_s - self._newest_s:.0f} s"}
        return {"rr_allan": self._reading}

    def whole(self) -> Mapping[str, float]:
        counts = np.array(self._every_count or [])
        factor, steps = _factor(counts)
        is_sound = len(counts) <= min(2 * (steps + 1), MAX_BEATS) and math.isfinite(factor)
        return {"rr_allan": factor} if is_sound else {}


INDICES = (
    Index(
        name="rr_allan",
        unit="",
        label="Allan factor",
        family=FAMILY,
        meaning="How much the count of beats changes from one 10 s bin to the next.",
        formula="mean((Cₖ₊₁ − Cₖ)²) / (2·mean(Cₖ₊₁)) over counts C of R peaks",
        series=("rr",),
        window=f"{_WINDOW_S} s, from 130 s",
        calculator=_Allan,
        min_beats=0,
        max_rejected=1,
        departure="Ectopic beats count; bins with a gap, an artefact or fibrillation are left out.",
    ),
)
