"""What a whole record shows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamhrv.metrics.alternans.findings import FEWEST_BEATS
from streamhrv.metrics.alternans.layout import BEATS
from streamhrv.metrics.alternans.tracker import BEATS_PER_LOOK, FILLS
from streamhrv.model.records import Table

_SPANS_WINDOWS = (1, 2, 4, 8)
_MARGIN_ERRORS = 3.0
_PASSING_ERRORS = 4.0
"""Real noise has spells of alternation about this large, which a brief level must clear."""
_PERSISTENT_SHARE = 0.5
_MAXIMA = ("twa_spectral_uv", "twa_k", "twa_mma_uv")
_SHORT_BEATS = 4 * BEATS


class _Level(NamedTuple):
    """The mean amplitude over a stretch that amounts to this many independent windows."""

    amplitude_uv: float
    error_uv: float
    windows: float

    def lower_uv(self, margin: float) -> float:
        return self.amplitude_uv - margin * self.error_uv / math.sqrt(self.windows)

    def merit_uv(self, margin: float) -> float:
        return self.lower_uv(margin) - _PASSING_ERRORS * self.error_uv / self.windows


@dataclass
class _Span:
    """Running means over the looks that a few windows hold, and the best that they have been."""

    looks: int
    seen: int = 0
    amplitude_uv: float = 0.0
    error_uv: float = 0.0
    significant: float = 0.0
    best: _Level | None = None


class SustainedPeak:
    """The highest level that alternans held, at any time scale from 128 to 1024 beats.

    The largest of many noisy windows is too large. Each level is therefore judged by its lower
    confidence limit: steady alternans is then read from a long span, and an episode from a short
    one. The margin grows with the record, so that a long one does not turn positive by chance.
    """

    def __init__(self) -> None:
        self._looks_per_window = BEATS // BEATS_PER_LOOK
        self._spans = [_Span(1 + (span - 1) * self._looks_per_window) for span in _SPANS_WINDOWS]
        self._looks = 0

    def add(self, amplitude_uv: float, error_uv: float, significant: bool) -> None:
        self._looks += 1
        # One window's error can be small by chance.
        usual_error_uv = self._spans[-1].error_uv
        for span in self._spans:
            seen = span.seen = min(span.seen + 1, span.looks)
            span.amplitude_uv += (amplitude_uv - span.amplitude_uv) / seen
            span.error_uv += (error_uv - span.error_uv) / seen
            span.significant += (significant - span.significant) / seen
            if span.significant > 0.5:
                margin, windows = self._margin(span.looks), self._windows(seen)
                level = _Level(span.amplitude_uv, max(span.error_uv, usual_error_uv), windows)
                if span.best is None or level.merit_uv(margin) > span.best.merit_uv(margin):
                    span.best = level

    def get(self) -> float:
        margin = self._margin(self._looks)
        sure = [span.best for span in self._spans if span.best and span.best.lower_uv(margin) > 0]
        return max(sure, key=lambda level: level.merit_uv(margin)).amplitude_uv if sure else 0.0

    def _margin(self, looks: int) -> float:
        # Student's tails are heavier than the normal ones, for which the factor would be 2.
        return math.sqrt(_MARGIN_ERRORS**2 + 8 * math.log(self._windows(max(looks, 1))))

    def _windows(self, looks: int) -> float:
        """How many independent windows this many overlapping looks amount to."""
        return 1 + (looks - 1) / self._looks_per_window


class Summary:
    """The whole-record values of the headline indices, in constant memory."""

    def __init__(self) -> None:
        self._peak = SustainedPeak()
        self._largest = np.full(len(FILLS), np.nan)
        self._looks = self._detections = 0
        self._detected_uv = self._qrs_uv = 0.0
        self._fullest = (0, 0.0, 0.0)
        """The good beats of the fullest window, its `twa_uv` and its `twa_relative_pct`."""

    def add(self, looks: Table) -> None:
        for look in looks:
            values = dict(zip(FILLS, look["values"].tolist(), strict=True))
            if look["is_clear"]:
                self._add_clear(look, values["twa_uv"], values["twa_noise_uv"])
            elif not self._looks and look["good_beats"] >= self._fullest[0]:
                found = np.nan_to_num([values["twa_uv"], values["twa_relative_pct"]]).tolist()
                self._fullest = int(look["good_beats"]), found[0], found[1]

    def get(self, beats: int) -> dict[str, float]:
        """A short record that has no full and clear window is judged by its fullest one."""
        if not self._looks:
            found = dict(zip(("twa_uv", "twa_relative_pct"), self._fullest[1:], strict=True))
            return found if FEWEST_BEATS <= beats < _SHORT_BEATS else {}
        twa_uv = self._peak.get()
        if not twa_uv and self._detections > _PERSISTENT_SHARE * self._looks:
            # Too small for any one window to count, but there through most of the record.
            twa_uv = self._detected_uv / self._detections
        largest = zip(FILLS, self._largest.tolist(), strict=True)
        return {name: value for name, value in largest if name in _MAXIMA and value == value} | {
            "twa_uv": twa_uv,
            "twa_relative_pct": twa_uv and 100 * twa_uv * self._detected_uv / self._qrs_uv,
        }

    def _add_clear(self, look: Table, twa_uv: float, error_uv: float) -> None:
        self._looks += 1
        self._peak.add(float(look["amplitude_uv"]), error_uv, twa_uv > 0)
        np.fmax(self._largest, look["values"], out=self._largest)
        if detected_uv := float(look["detected_uv"]):
            self._detections += 1
            self._detected_uv += detected_uv
            # The QRS of the lead and the time that had the alternans.
            self._qrs_uv += detected_uv * float(look["qrs_uv"])
