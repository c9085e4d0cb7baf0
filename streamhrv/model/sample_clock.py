"""Turns sample positions into stream time."""

import numpy as np

from streamhrv.model.records import Table
from streamhrv.support.compiled import part

_PIECE = np.dtype([("sample", "i8"), ("time_s", "f8"), ("rate_hz", "f8")])
_REMEMBERED_PIECES = 256


class SampleClock:
    """Time by sample count. A new rate or a gap starts a new straight piece."""

    def __init__(self, time_s: float, rate_hz: float) -> None:
        self._room = np.empty(2 * _REMEMBERED_PIECES, _PIECE)
        self.pieces = self._room[:0]
        """For kernels, which give it to `time_at`."""
        self.anchor(0, time_s, rate_hz)

    def anchor(self, sample: int, time_s: float, rate_hz: float) -> None:
        count = len(self.pieces)
        if count == len(self._room):
            count = _REMEMBERED_PIECES
            self._room[:count] = self._room[count:]
        self._room[count] = self._sample, self._time_s, self.rate_hz = sample, time_s, rate_hz
        self.pieces = self._room[: count + 1]

    def time_s(self, position: float) -> float:
        if position < self._sample:
            return float(time_at(self.pieces, position))
        return self._time_s + (position - self._sample) / self.rate_hz

    def sample_at(self, time_s: float) -> int:
        """The last sample taken by a recent `time_s`."""
        return self._sample + int((time_s - self._time_s) * self.rate_hz + 1e-6 + 1) - 1


@part
def time_at(pieces: Table, position: float) -> float:
    """The time of a sample position; NaN for NaN."""
    at = len(pieces) - 1
    while at and position < pieces[at]["sample"]:
        at -= 1
    piece = pieces[at]
    return float(piece["time_s"] + (position - piece["sample"]) / piece["rate_hz"])
