"""From bare RR intervals to blocks of timed beats."""

import math
from collections.abc import Iterator

import numpy as np

from streamhrv.model.blocks import R_PEAK, Block, blank_beats
from streamhrv.model.messages import Chunk, Floats
from streamhrv.model.records import LABELS, Table
from streamhrv.settings import Settings
from streamhrv.signals.ecg.beats import IntervalLabeller

_LOST_BEATS_MS = 30_000.0
"""No heart pauses this long and then goes on: the device lost the beats in between."""
_MAX_BLOCK_MS = 500_000.0
_CODES: dict[str, int] = {label: code for code, label in enumerate(LABELS)}


class IntervalTrack:
    """Gives one beat for each interval, at the interval's end."""

    def __init__(self, settings: Settings, start_s: float, first_beat: int) -> None:
        self.end_s = start_s
        self.next_beat = first_beat
        self._cleaning = settings.series.cleaning != "off"
        self._labeller = IntervalLabeller()
        self._after_gap = False
        self._last_qt_ms = math.nan

    def push(self, chunk: Chunk) -> Iterator[Block]:
        """Zero or NaN stands for an interval that the device could not measure."""
        first = 0
        for intervals_ms in _pieces(chunk.values.tolist()):
            start_s = self.end_s
            if intervals_ms[0] > _LOST_BEATS_MS:
                gap = Block(start_s, start_s + intervals_ms[0] / 1000, is_gap=True)
                start_s = gap.end_s
                yield gap
            block = self._block(start_s, intervals_ms)
            if chunk.series:
                self._add_series(block.beats, chunk.series, first)
            first += len(intervals_ms)
            yield block

    def jump(self, time_s: float) -> Iterator[Block]:
        start_s, self.end_s = self.end_s, time_s
        self._after_gap, self._last_qt_ms = True, math.nan
        self._labeller.restart()
        yield Block(start_s, time_s, is_gap=True)

    def finish(self) -> Iterator[Block]:
        """No beat is ever held back."""
        return iter(())

    hand_over = finish

    def still(self, time_s: float) -> Block:
        """A block in which no time passes."""
        return Block(time_s, time_s)

    def _add_series(self, beats: Table, series: dict[str, Floats], first: int) -> None:
        for name, values in series.items():
            beats[name] = values[first : first + len(beats)]
        if "qt_ms" in series and "di_ms" not in series:
            beats["di_ms"] = beats["rr_ms"] - np.append(self._last_qt_ms, beats["qt_ms"][:-1])
            self._last_qt_ms = beats["qt_ms"][-1]

    def _block(self, start_s: float, intervals_ms: list[float]) -> Block:
        rr_ms = np.array(intervals_ms)
        labels, used = self._labeller.label_all(rr_ms)
        if not self._cleaning:
            used = rr_ms > 0
        # Added one by one, so that rounding does not depend on where a chunk ends.
        ends_s = np.array([self.end_s, *(ms / 1000 if ms > 0 else 0.0 for ms in intervals_ms)])
        ends_s = ends_s.cumsum()[1:]
        self.end_s = ends_s.item(-1)
        # Leaving out the first interval after a gap keeps differences from spanning it.
        used[0] &= not self._after_gap
        self._after_gap = False

        peaks, beats = np.empty(len(used), R_PEAK), blank_beats(len(used))
        peaks["beat"] = beats["beat"] = np.arange(self.next_beat, self.next_beat + len(used))
        peaks["rr_ms"] = beats["rr_ms"] = rr_ms
        peaks["time_s"] = peaks["known_s"] = ends_s
        beats["time_s"] = beats["known_s"] = beats["emitted_s"] = ends_s
        beats["label"], beats["used"] = labels, used
        self.next_beat += len(used)
        return Block(start_s, self.end_s, peaks, beats)


def _pieces(intervals_ms: list[float]) -> Iterator[list[float]]:
    """A gap begins a new block. So does a lost beat, which follows what fell due at its time."""
    piece: list[float] = []
    length_ms = 0.0
    for interval_ms in intervals_ms:
        if piece and not (0 < interval_ms <= _LOST_BEATS_MS and length_ms < _MAX_BLOCK_MS):
            yield piece
            piece, length_ms = [], 0.0
        if interval_ms > 0:
            length_ms += interval_ms
            piece.append(interval_ms)
        else:
            piece.append(math.nan)
    yield piece
