"""From the samples of a pulse wave to blocks of timed beats."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from msgspec.structs import replace

from streamhrv.model.blocks import R_PEAK, Block, Course, blank_beats
from streamhrv.model.messages import Chunk, Floats
from streamhrv.model.records import UNKNOWN
from streamhrv.settings import Settings
from streamhrv.signals.cells import Cells
from streamhrv.signals.ecg.beats import IntervalLabeller
from streamhrv.signals.pulse.detector import Pulse
from streamhrv.signals.pulse.reader import PulseReader
from streamhrv.signals.pulse.trust import PulseTrust
from streamhrv.signals.pulse.wave import CELLS_HZ

_LONGEST_BLOCK_S = 120.0


class PulseTrack:
    """A pulse does not show where its beat arose, so each is a Q: of quality 0 if not trusted."""

    def __init__(self, settings: Settings, start_s: float, first_beat: int) -> None:
        self.next_beat = first_beat
        self._cleaning = settings.series.cleaning != "off"
        self._reader = PulseReader()
        self._trust = PulseTrust(start_s)
        self._labeller = IntervalLabeller()
        self._begin(start_s)

    def _begin(self, start_s: float) -> None:
        self.end_s = start_s
        self._cells = Cells(CELLS_HZ, 1)
        self._was_trusted = False
        self._labeller.restart()

    def push(self, chunk: Chunk, motion: Callable[[float], Floats | None]) -> Iterator[Block]:
        """`motion` gives the acceleration up to a time, if there is any."""
        step = int(_LONGEST_BLOCK_S * (chunk.fs or 1))
        for first in range(0, len(chunk.values), step):
            piece = replace(chunk, time_s=self.end_s, values=chunk.values[first : first + step])
            block, rows = self.still(self.end_s), []
            assert block.pulse is not None
            for found in self._reader.read(self._cells.add(piece)):
                if isinstance(found, Pulse):
                    rows.append(self._judged(found))
                else:
                    self._trust.follow(found, motion(found.known_s))
                block.grade.change(found.known_s, self._trust.grade)
                block.pulse.change(found.known_s, self._trust.rate_in_motion_bpm)
            self.end_s, block.end_s = self._cells.end_s, self._cells.newest_s
            if rows:
                self._add_beats(block, np.array(rows).T)
            yield block

    def jump(self, time_s: float) -> Iterator[Block]:
        block = replace(self.still(self.end_s), end_s=time_s, is_gap=True)
        self._begin(time_s)
        yield block

    def finish(self) -> Iterator[Block]:
        """A pulse whose end has not come cannot be judged."""
        return iter(())

    hand_over = finish

    def still(self, time_s: float) -> Block:
        """A block in which no time passes."""
        grade, rate = Course(self._trust.grade), Course(self._trust.rate_in_motion_bpm)
        return Block(time_s, time_s, grade=grade, pulse=rate)

    def _judged(self, pulse: Pulse) -> tuple[float, ...]:
        is_trusted, rr_ms = self._trust.judge(pulse), 1000 * pulse.interval_s
        is_used = not math.isnan(rr_ms)
        if self._cleaning:
            is_used &= is_trusted and self._was_trusted
            is_used = is_used and self._labeller.label(rr_ms)[1]
        self._was_trusted = is_trusted
        return pulse.time_s, pulse.known_s, rr_ms, is_used, pulse.likeness, is_trusted

    def _add_beats(self, block: Block, columns: Floats) -> None:
        time_s, known_s, rr_ms, used, likeness, trusted = columns
        peaks, beats = np.empty(len(used), R_PEAK), blank_beats(len(used))
        peaks["beat"] = beats["beat"] = np.arange(self.next_beat, self.next_beat + len(used))
        peaks["time_s"] = beats["time_s"] = time_s
        peaks["rr_ms"] = beats["rr_ms"] = rr_ms
        peaks["known_s"] = beats["known_s"] = beats["emitted_s"] = known_s
        beats["label"], beats["used"] = UNKNOWN, used
        beats["quality"] = np.where(trusted, np.minimum(likeness, 1.0), 0.0)
        beats["ecg"]["similarity"] = likeness
        block.peaks, block.beats = peaks, beats
        self.next_beat += len(used)
