"""From ECG samples to blocks of timed beats."""

import math
from collections.abc import Iterator

import numpy as np

from streamhrv.model.blocks import NO_PEAKS, R_PEAK, Block, Course, Ecg, Grade, blank_beats
from streamhrv.model.messages import Chunk, Floats
from streamhrv.model.records import Table, joined
from streamhrv.model.sample_clock import SampleClock, time_at
from streamhrv.model.signal_history import BLOCK_S
from streamhrv.settings import Settings
from streamhrv.signals.ecg.reader import EcgReader, Found
from streamhrv.signals.ecg.trust.judge import is_in_doubt
from streamhrv.support.compiled import kernel, with_fixed_types

_MEMORY = np.dtype(
    [
        ("next_peak", "i8"),
        ("next_beat", "i8"),
        ("last_peak_s", "f8"),
        ("calm_from_s", "f8"),
        ("last_t_end_s", "f8"),
        ("cleaning", "i8"),
        ("calibrated", "i8"),
    ]
)
_LONGEST_BLOCK_S = 120.0
"""A file comes in long chunks, and long blocks spare it most of the Python between the stages."""
_MOST_PEAKS_PER_S = 16
_CALM_AFTER_S = 3.0
_CALM_RR_S = (0.4, 1.7)
_LONGEST_HOLD_S = 3.0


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
        self._held_peaks, self._held_from_s = NO_PEAKS, start_s
        self._calm_from_s = self._calm_until_s = -math.inf
        cleaning = settings.series.cleaning != "off"
        memory = (first_beat, first_beat, np.nan, np.inf, np.nan, cleaning, calibrated)
        self._memory = np.array([memory], _MEMORY)

    @property
    def next_beat(self) -> int:
        return int(self._memory["next_peak"][0])

    def push(self, chunk: Chunk, rate_hz: float) -> Iterator[Block]:
        """Each block must pass the later stages before the next overwrites its waveform."""
        if rate_hz != self._clock.rate_hz:
            self._clock.anchor(self._history.count, self.end_s, rate_hz)
        for start in range(0, len(chunk.values), self._max_block):
            self.detect(chunk.values[start : start + self._max_block])
            yield self.release()

    @property
    def is_holding(self) -> bool:
        return self.end_s > self._held_from_s

    @property
    def is_calm(self) -> bool:
        """Whether clean beats of the usual shape keep coming at 35 to 150 bpm."""
        return self._calm_from_s <= self.end_s < self._calm_until_s

    @property
    def newest_s(self) -> float:
        return self._clock.time_s(self._history.count - 1)

    def can_hold(self, chunk: Chunk, rate_hz: float) -> bool:
        held_s = self.end_s - self._held_from_s + len(chunk.values) / rate_hz
        return rate_hz == self._clock.rate_hz and held_s <= _LONGEST_HOLD_S

    def detect(self, samples: Floats) -> Table:
        """Give the new R peaks, and hold them with their samples for `release`."""
        found = self._reader.detect(samples)
        self.end_s = self._clock.time_s(self._history.count)
        return self._timed(found) if len(found) else NO_PEAKS

    def release(self) -> Block:
        return self._block(self._reader.read())

    def jump(self, time_s: float) -> Iterator[Block]:
        """Go on at `time_s`, keeping the place of the samples lost until then."""
        lost = max(1, round((time_s - self.end_s) * self._clock.rate_hz))
        yield self._flushed(lost)
        self._memory["last_peak_s"] = np.nan
        self._reader.skip(lost)
        self._clock.anchor(self._history.count, time_s, self._clock.rate_hz)
        start_s, self.end_s, self._held_from_s = self.end_s, time_s, time_s
        yield Block(start_s, time_s, grade=self._grade, ecg=self._ecg, is_gap=True)

    def finish(self) -> Iterator[Block]:
        yield self._flushed(0)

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

    def _timed(self, found: Table) -> Table:
        peaks = np.empty(len(found), R_PEAK)
        self._calm_from_s, self._calm_until_s = _time_peaks(
            found, peaks, self._announced, self._clock.pieces, self._memory
        )
        self._held_peaks = joined((self._held_peaks, peaks))
        return peaks

    def _flushed(self, lost: int) -> Block:
        found = self._reader.flush(lost)
        self._timed(found.peaks)
        return self._block(found)

    def _block(self, found: Found) -> Block:
        clock, peaks = self._clock, self._held_peaks
        block = Block(self._held_from_s, self.newest_s, peaks, grade=self._grade, ecg=self._ecg)
        self.end_s = self._held_from_s = clock.time_s(self._history.count)
        self._held_peaks = NO_PEAKS
        if len(found.beats):
            block.beats = blank_beats(len(found.beats))
            _time_beats(found.beats, block.beats, self._announced, clock.pieces, self._memory)
        if len(found.grades):
            block.ecg = Ecg(self._history, clock, found.grades)
            block.grade = self._graded(found.grades)
            self._grade = Course(block.grade.last)
        return block

    def _graded(self, changes: Table) -> Course[Grade]:
        course, time_s = Course(self._grade.last), self._clock.time_s
        for emitted, position, grade, reason, *_ in changes.tolist():
            course.change(time_s(emitted), Grade(grade, reason, time_s(position)))
        return course


@with_fixed_types
@kernel
def _time_peaks(
    found: Table, peaks: Table, announced: Table, clock: Table, memories: Table
) -> tuple[float, float]:
    """Gives from when to when the signal counts as calm, unless another peak comes."""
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
        if is_in_doubt(found[at]) or peak.rr_ms < 1000 * _CALM_RR_S[0]:
            memory.calm_from_s = peak.time_s + _CALM_AFTER_S
    return memory.calm_from_s, memory.last_peak_s + _CALM_RR_S[1]


@with_fixed_types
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
