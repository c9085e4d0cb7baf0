"""The four filters that may clean an RR series before its windows are ranked.

Each reads its own unmodified input, and passes an interval that lacks the neighbours to judge it.
"""

from collections import deque
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.model.messages import Floats
from streamhrv.settings.events import RegionFilter

THRESHOLD = 0.25


class Cleaner:
    """The chosen filters in their fixed order, one interval at a time.

    Without `mean_ms`, the `mean` filter uses the mean so far. `successor` holds one beat back.
    """

    def __init__(self, filters: Collection[RegionFilter], mean_ms: float | None = None) -> None:
        self._filters = filters
        self._mean_ms = mean_ms
        self._total_ms = 0.0
        self._count = 0
        self._before_ms: deque[float] = deque(maxlen=3)
        self.held: tuple[float, float] | None = None

    def add(self, time_s: float, rr_ms: float) -> tuple[float, float] | None:
        """The next time and interval of the cleaned series, if this interval releases one."""
        filters = self._filters
        if "zeros" in filters and not rr_ms:
            return None
        if "mean" in filters and self._is_far_from_mean(rr_ms):
            return None
        if "median" in filters:
            rr_ms = self._near_median(rr_ms)
        if "successor" not in filters:
            return time_s, rr_ms
        released, self.held = self.held, (time_s, rr_ms)
        if released is not None and abs(released[1] - rr_ms) > THRESHOLD * rr_ms:
            return released[0], rr_ms
        return released

    def _is_far_from_mean(self, rr_ms: float) -> bool:
        self._total_ms += rr_ms
        self._count += 1
        mean_ms = self._mean_ms or self._total_ms / self._count
        return abs(rr_ms - mean_ms) > THRESHOLD * mean_ms

    def _near_median(self, rr_ms: float) -> float:
        median_ms = sorted(self._before_ms)[1] if len(self._before_ms) == 3 else rr_ms
        self._before_ms.append(rr_ms)
        return median_ms if abs(rr_ms - median_ms) >= THRESHOLD * median_ms else rr_ms


def clean(
    rr_ms: ArrayLike, filters: Collection[RegionFilter] = ("zeros", "mean", "median", "successor")
) -> Floats:
    """A whole record after the filters, with its own mean for the `mean` filter."""
    values = np.asarray(rr_ms, dtype=np.float64)
    counted = values[values != 0] if "zeros" in filters else values
    cleaner = Cleaner(filters, float(counted.mean()) if len(counted) else None)
    released = [cleaner.add(0.0, value) for value in values.tolist()]
    return np.array([beat[1] for beat in (*released, cleaner.held) if beat is not None])
