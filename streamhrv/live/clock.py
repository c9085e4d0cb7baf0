"""A bed's time axis: where it lies on its source's, and on the clock."""

import time

from msgspec.structs import replace

from streamhrv.model.messages import Chunk, Input
from streamhrv.store.catalogue import Bed

_QUIET_S = 1.5
_CLOCK_SLACK_S = 2.0
_SHORTEST_BREAK_S = 0.1


def shifted(item: Input, by_s: float) -> Input:
    return replace(item, time_s=max(0.0, (item.time_s or 0.0) + by_s)) if by_s else item


class BedClock:
    def __init__(self, bed: Bed) -> None:
        self.time_s = bed.time_s
        """Where the heart's signal ends."""
        self.zero_unix_s = bed.zero_unix_s
        """Where 0 lies by the newest sample. It moves, since no device keeps perfect time."""
        self.waited_s = 0.0
        """How long the newest item lay in a queue, as it does during the first start."""
        self._is_device = bool(bed.origin)
        self._offset_s = None if bed.time_s else 0.0
        """After a restart, the source counts from 0 again."""
        away_s = time.time() - (bed.zero_unix_s or time.time()) - bed.time_s
        self._heard_at = time.monotonic() - max(0.0, away_s)

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    @property
    def now_s(self) -> float:
        """While a device is silent, time goes on without it."""
        is_silent = self._is_device and self.time_s and self.silent_s > _QUIET_S
        return self.time_s + self.silent_s if is_silent else self.time_s

    def placed(self, item: Input) -> Input:
        if item.time_s is None:
            return replace(item, time_s=self.now_s)
        if self._offset_s is None:
            length_s = item.end_s - item.time_s if isinstance(item, Chunk) else 0.0
            away_s = max(self.silent_s - self.waited_s - length_s, _SHORTEST_BREAK_S)
            self._offset_s = self.time_s + away_s - item.time_s
        return shifted(item, self._offset_s)

    def heard(self, chunk: Chunk) -> None:
        self.time_s, self._heard_at = max(self.time_s, chunk.end_s), time.monotonic()
        if self._is_device:
            zero_s = time.time() - self.waited_s - self.time_s
            if self.zero_unix_s is None or abs(zero_s - self.zero_unix_s) > _CLOCK_SLACK_S:
                self.zero_unix_s = zero_s
