"""The series of one span of time, thinned to what its pixels can show."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from streamhrv.model.blocks import EXCLUDED
from streamhrv.model.messages import Floats
from streamhrv.model.records import LABELS, Table
from streamhrv.review.view import View
from streamhrv.summaries.thinning import extremes

_POINTS_PER_PIXEL = 4
_DRAWN = np.dtype(
    [("time_s", "f8"), ("rr_ms", "f8"), ("label", "i8"), ("used", "i8"), ("change", "i8")]
)


class ThinnedSpan:
    def __init__(self, view: View, from_s: float, to_s: float, width_px: int) -> None:
        self._view, self._span, self._width_px = view, (from_s, to_s), width_px
        self._pixel_s = (to_s - from_s) / width_px

    def of(self, names: Sequence[str], lead: int) -> dict[str, Any]:
        waveform, known = self._view.waveform, self._view.tables.names
        ranges = waveform.ranges(*self._span, min(lead, waveform.leads - 1)) if waveform else ()
        return {
            "beats": self._beats(),
            "trends": {name: self._trend(known.index(name)) for name in names if name in known},
            "ecg": self._series(ranges),
        }

    def _columns(self, times_s: Floats) -> Table:
        columns = (times_s - self._span[0]) / self._pixel_s
        return np.clip(columns, 0, self._width_px - 1).astype(np.intp)

    def _beats(self) -> dict[str, Any]:
        beats, thinned = np.empty(0, _DRAWN), False
        for block in self._view.beats_to_draw(*self._span):
            beats = np.concatenate([beats, block[list(_DRAWN.names or ())].astype(_DRAWN)])
            if thinned := thinned or len(beats) > 2 * self._width_px:
                beats = beats[np.isfinite(beats["rr_ms"])]
                lanes = 2 * self._columns(beats["time_s"]) + beats["used"]
                beats = beats[extremes(lanes, beats["rr_ms"])]
        return {
            "time_s": beats["time_s"],
            "rr_ms": beats["rr_ms"].round(1),
            "label": "".join(LABELS[code] for code in beats["label"].tolist()),
            "used": beats["used"],
            "changed": ((beats["change"] != 0) & (beats["change"] != EXCLUDED)).astype(int),
            "thinned": thinned,
        }

    def _trend(self, column: int) -> dict[str, Floats | None]:
        blocks = self._view.tables.rows.blocks(*self._span)
        return self._series((b["time_s"], *[b["values"][:, column]] * 2) for b in blocks)

    def _series(self, blocks: Iterable[tuple[Floats, ...]]) -> dict[str, Floats | None]:
        """The points themselves where they are few, or else the range in each column of pixels."""
        low, high = np.full((2, self._width_px), np.nan)
        few: list[tuple[Floats, Floats]] = [(np.empty(0), np.empty(0))]
        count, are_points = 0, True
        for times_s, lows, highs in blocks:
            if not len(times_s):
                continue
            count += len(times_s)
            if are_points := lows is highs and count <= _POINTS_PER_PIXEL * self._width_px:
                few.append((times_s, lows))
            columns = self._columns(times_s)
            starts = np.flatnonzero(np.diff(columns, prepend=-1))
            np.fmin.at(low, columns[starts], np.fmin.reduceat(lows, starts))
            np.fmax.at(high, columns[starts], np.fmax.reduceat(highs, starts))
        if are_points:
            times_s, values = map(np.concatenate, zip(*few, strict=True))
            return {"time_s": times_s.round(4), "low": values.round(5), "high": None}
        centres_s = self._span[0] + (np.arange(self._width_px) + 0.5) * self._pixel_s
        return {"time_s": centres_s.round(4), "low": low.round(5), "high": high.round(5)}
