"""The engine's stage for a pulse wave beside an ECG: its arrival time, and that it goes on."""

import math
from collections import deque
from statistics import median

import numpy as np

from streamhrv.model.blocks import Block, Course, Life
from streamhrv.model.kinds import Kind
from streamhrv.model.messages import Chunk, Floats
from streamhrv.settings import Settings
from streamhrv.signals.cells import VALUES, Backlog, known_by
from streamhrv.signals.pulse.detector import Pulse
from streamhrv.signals.pulse.reader import PulseReader, Second
from streamhrv.signals.pulse.trust import LEAST_LIKENESS, LONGEST_INTERVAL_S
from streamhrv.signals.pulse.wave import CELLS_HZ

ARRIVAL_S = (0.1, 0.9)
WINDOW_S, FEWEST_PAIRS = 10.0, 5
_MOST_SCATTER_MS = 20.0
_SILENT_AFTER_S = 3.0
_REGULAR, _WEAKEST, _FASTEST_S = 0.2, 0.5, 0.33
"""A pulse goes on while it keeps its interval within this share, and this share of its size."""
_OVERDUE_S = 3.0
"""Without such a pulse. It lets an early beat pass, and is over before an alarm is due."""


class PulseStage:
    def __init__(self, settings: Settings, kind: Kind) -> None:
        self._backlog = Backlog(CELLS_HZ, 1)
        self._cells: Floats = np.empty((0, VALUES + 1))
        self._reader = PulseReader()
        self._newest_s = math.nan
        self._absence = kind.absence
        self._arrival: float | str = kind.absence
        self._peaks_s: deque[float] = deque(maxlen=64)
        self._pairs: deque[tuple[float, float]] = deque(maxlen=64)
        """When a pulse came, and how many ms after its R peak."""
        self._life: Life | None = None
        self._regular_s = self._usual_s = self._usual_size = math.nan

    def keep(self, chunk: Chunk) -> None:
        self._backlog.keep(chunk)

    def add_to(self, block: Block) -> None:
        if block.is_gap:
            self._arrival, self._life = "gap in the data", None
        arrival, life = Course(self._arrival), Course(self._life)
        block.measured["ppg_beside"] = {"pulse_arrival_ms": arrival}
        block.life.append(life)
        peaks = deque(block.peaks.tolist())
        found = deque(self._pulses(block.seconds[-1]) if block.seconds else ())
        for second in block.seconds:
            while peaks and peaks[0][3] <= second:
                self._peaks_s.append(peaks.popleft()[1])
            while found and found[0].known_s <= second + 1e-6:
                self._take(found.popleft())
            if not second - self._regular_s < _OVERDUE_S:
                self._life = None
            self._arrival = self._arrival_ms(second, block.ecg is not None)
            arrival.change(second, self._arrival)
            life.change(second, self._life)
        self._peaks_s.extend(peak[1] for peak in peaks)

    def _pulses(self, until_s: float) -> list[Pulse | Second]:
        if taken := self._backlog.take(until_s):
            self._cells = np.concatenate((self._cells, *taken))
        known = known_by(self._cells, until_s)
        cells, self._cells = self._cells[:known], self._cells[known:]
        return list(self._reader.read(cells))

    def _take(self, pulse: Pulse | Second) -> None:
        self._newest_s = pulse.known_s
        if isinstance(pulse, Second):
            return
        is_alike = pulse.likeness >= LEAST_LIKENESS
        self._follow(pulse, is_alike)
        latest_s = pulse.time_s - ARRIVAL_S[0]
        peak_s = next((time_s for time_s in reversed(self._peaks_s) if time_s <= latest_s), None)
        if is_alike and peak_s is not None and pulse.time_s - peak_s < ARRIVAL_S[1]:
            self._pairs.append((pulse.time_s, 1000 * (pulse.time_s - peak_s)))

    def _follow(self, pulse: Pulse, is_alike: bool) -> None:
        """An arrest changes the rate or the size of what pulse is left, and so do compressions."""
        interval_s = pulse.interval_s
        is_regular = abs(interval_s / self._usual_s - 1) < _REGULAR
        is_sound = is_alike and _FASTEST_S < interval_s < LONGEST_INTERVAL_S
        if is_sound and is_regular and pulse.size > _WEAKEST * self._usual_size:
            self._life = self._life or Life(pulse.time_s, "the pulse goes on regularly")
            self._regular_s = pulse.time_s
            self._usual_s += (interval_s - self._usual_s) / 8
            self._usual_size += (pulse.size - self._usual_size) / 32
        elif self._life is None:
            self._usual_s, self._usual_size = interval_s, pulse.size

    def _arrival_ms(self, now_s: float, has_ecg: bool) -> float | str:
        if math.isnan(self._newest_s):
            return self._absence
        if not has_ecg:
            return "needs ECG; intervals do not say when a beat was"
        if now_s - self._newest_s > _SILENT_AFTER_S:
            return "the pulse wave has stopped"
        times_ms = [ms for time_s, ms in self._pairs if time_s > now_s - WINDOW_S]
        if len(times_ms) < FEWEST_PAIRS:
            return "too few clear pulses follow an R peak"
        middle_ms = median(times_ms)
        if median(abs(ms - middle_ms) for ms in times_ms) > _MOST_SCATTER_MS:
            return "the pulses do not keep in time with the R peaks"
        return middle_ms
