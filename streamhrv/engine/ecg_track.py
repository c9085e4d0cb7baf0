"""From ECG samples to blocks of timed beats."""

from collections.abc import Iterator

import numpy as np

from streamhrv.model.blocks import R_PEAK, Block, Course, Ecg, Grade, blank_beats
from streamhrv.model.messages import Chunk
from streamhrv.model.records import Table
from streamhrv.model.sample_clock import SampleClock, time_at
from streamhrv.model.signal_history import BLOCK_S
from streamhrv.settings import Settings
from streamhrv.signals.ecg.reader import EcgReader, Found
from streamhrv.support.ahead import one_ahead
from streamhrv.support.compiled import kernel

_MEMORY = np.dtype(
    [
        ("next_peak", "i8"),
        ("next_beat", "i8"),
        ("last_peak_s", "f8"),
        ("last_t_end_s", "f8"),
        ("cleaning", "i8"),
        ("calibrated", "i8"),
    ]
)
_LONGEST_BLOCK_S = 120.0
"""A file comes in long chunks, and long blocks spare it most of the Python between the stages."""
_MOST_PEAKS_PER_S = 16


def layout_of(chunk: Chunk) -> tuple[float | None, int, str]:
    return chunk.fs, chunk.values.shape[1], chunk.unit


class EcgTrack:
    """Serves one sampling rate, number of leads and unit."""

    def __init__(self, settings: Settings, first: Chunk, start_s: float, first_beat: int) -> None:
        assert first.fs is not None
        leads, calibrated = first.values.shape[1], first.unit == "mV"
        self.layout = layout_of(first)
        self.end_s = start_s
        """When the next sample is expected."""
        block_s = min(max(first.end_s - first.time_s, BLOCK_S), _LONGEST_BLOCK_S)
        self._max_block = int(block_s * first.fs)
        self._reader = EcgReader(first.fs, leads, calibrated, settings, block_s)
        self._history = self._reader.history
        self._clock = SampleClock(start_s, first.true_fs or first.fs)
        self._ecg = Ecg(self._history, self._clock)
        self._grade = Course(Grade())
        self._announced = np.zeros(int(_MOST_PEAKS_PER_S * block_s), R_PEAK)
        """A ring, in which each peak waits for its beat."""
        cleaning = settings.series.cleaning != "off"
        memory = (first_beat, first_beat, np.nan, np.nan, cleaning, calibrated)
        self._memory = np.array([memory], _MEMORY)

    @property
    def next_beat(self) -> int:
        return int(self._memory["next_peak"][0])

    def push(self, chunk: Chunk, rate_hz: float) -> Iterator[Block]:
        """Each block must pass the later stages before the next is asked for.

        Meanwhile the next block of a long chunk is read, for which the history has room.
        """
        if rate_hz != self._clock.rate_hz:
            self._clock.anchor(self._history.count, self.end_s, rate_hz)
        samples, step = chunk.values, self._max_block
        starts = range(0, len(samples), step)
        blocks = (self._block(self._reader.push(samples[at : at + step])) for at in starts)
        return one_ahead(blocks) if len(starts) > 1 else blocks

    @property
    def newest_s(self) -> float:
        return self._clock.time_s(self._history.count - 1)

    def jump(self, time_s: float) -> Iterator[Block]:
        """Go on at `time_s`, keeping the place of the samples lost until then."""
        lost = max(1, round((time_s - self.end_s) * self._clock.rate_hz))
        yield self._block(self._reader.flush(lost))
        self._memory["last_peak_s"] = np.nan
        self._reader.skip(lost)
        self._clock.anchor(self._history.count, time_s, self._clock.rate_hz)
        start_s, self.end_s = self.end_s, time_s
        yield Block(start_s, time_s, grade=self._grade, ecg=self._ecg, is_gap=True)

    def finish(self) -> Iterator[Block]:
        yield self._block(self._reader.flush())

    def hand_over(self) -> Iterator[Block]:
        """Finish, and withdraw any complaint about this signal: another one follows."""
        yield from self.finish()
        block = self.still(self.newest_s)
        if block.grade.last.reason:
            block.grade = Course(block.grade.last)
            block.grade.change(block.end_s, Grade(since_s=block.end_s))
            yield block

    def still(self, time_s: float) -> Block:
        """A block in which no time passes."""
        return Block(time_s, time_s, grade=self._grade, ecg=self._ecg)

    def _block(self, found: Found) -> Block:
        clock = self._clock
        block = Block(self.end_s, self.newest_s, grade=self._grade, ecg=self._ecg)
        self.end_s = clock.time_s(self._history.count)
        if len(found.peaks):
            block.peaks = np.empty(len(found.peaks), R_PEAK)
            _time_peaks(found.peaks, block.peaks, self._announced, clock.pieces, self._memory)
        if len(found.beats):
            block.beats = blank_beats(len(found.beats))
            _time_beats(found.beats, block.beats, self._announced, clock.pieces, self._memory)
        if len(found.grades):
            block.ecg = Ecg(self._history, clock, found.grades.copy())
            block.grade = self._graded(found.grades)
            self._grade = Course(block.grade.last)
        return block

    def _graded(self, changes: Table) -> Course[Grade]:
        course, time_s = Course(self._grade.last), self._clock.time_s
        for emitted, position, grade, reason, *_ in changes.tolist():
            course.change(time_s(emitted), Grade(grade, reason, time_s(position)))
        return course


@kernel
def _time_peaks(
    found: Table, peaks: Table, announced: Table, clock: Table, memories: Table
) -> None:
    memory = memories[0]
    for at in range(len(found)):
        peak = peaks[at]
        peak.beat = memory.next_peak
        peak.time_s = time_at(clock, found[at].position)
        peak.known_s = time_at(clock, float(found[at].emitted))
        peak.rr_ms = np.nan if found[at].after_break else (peak.time_s - memory.last_peak_s) * 1000
        announced[peak.beat % len(announced)] = peak
        memory.last_peak_s = peak.time_s
        memory.next_peak += 1


@kernel
def _time_beats(
    found: Table, beats: Table, announced: Table, clock: Table, memories: Table
) -> None:
    memory = memories[0]
    for at in range(len(found)):
        beat, measured, peak = beats[at], found[at], announced[memory.next_beat % len(announced)]
        beat.ecg = measured
        beat.beat, beat.time_s, beat.rr_ms = peak.beat, peak.time_s, peak.rr_ms
        beat.emitted_s, beat.known_s = peak.known_s, time_at(clock, float(measured.emitted))
        beat.label, beat.quality = measured.label, measured.quality
        has_interval = not np.isnan(beat.rr_ms)
        beat.used = has_interval and (measured.usable != 0 or memory.cleaning == 0)
        beat.q_onset_s = time_at(clock, measured.q_onset)
        beat.t_peak_s = time_at(clock, measured.t_peak)
        beat.t_end_s = time_at(clock, measured.t_end)
        beat.qt_ms = (beat.t_end_s - beat.q_onset_s) * 1000
        beat.qtp_ms = (beat.t_peak_s - beat.q_onset_s) * 1000
        if has_interval:
            beat.di_ms = (beat.q_onset_s - memory.last_t_end_s) * 1000
        if memory.calibrated:
            beat.qrs_amp_mv, beat.t_amp_mv = measured.qrs_amp, measured.t_amp
        memory.last_t_end_s = beat.t_end_s
        memory.next_beat += 1
