"""The first stage: chunks of any size and kind become blocks of beats, and gaps."""

from collections.abc import Callable, Iterator

from streamhrv.engine.ecg_track import EcgTrack, layout_of
from streamhrv.engine.interval_track import IntervalTrack
from streamhrv.engine.pulse_track import PulseTrack
from streamhrv.model.blocks import Block
from streamhrv.model.messages import Chunk, Floats
from streamhrv.settings import Settings

_INTERVAL_SLACK_S = 0.05
_ECG_PREFERRED_S = 10.0
"""Intervals or pulses are taken only once a better signal has been silent for this long."""


class Intake:
    """Follows one track at a time, and starts another when the device changes its format."""

    def __init__(self, settings: Settings, first_beat: int = 0) -> None:
        self.expected_s = 0.0
        """Where the next chunk starts if nothing is lost."""
        self._settings = settings
        self._first_beat = first_beat
        self._track: EcgTrack | IntervalTrack | PulseTrack | None = None

    @property
    def end_s(self) -> float:
        return self._track.end_s if self._track else 0.0

    @property
    def next_beat(self) -> int:
        return self._track.next_beat if self._track else self._first_beat

    def take_ecg(self, chunk: Chunk) -> Iterator[Block]:
        assert chunk.fs is not None
        track, rate_hz = self._track, chunk.true_fs or chunk.fs
        if not isinstance(track, EcgTrack) or track.layout != layout_of(chunk):
            yield from self._leave_track(chunk.time_s)
            start_s = self._start_s(chunk)
            track = self._track = EcgTrack(self._settings, chunk, start_s, self.next_beat)
        elif self._has_skipped(chunk, rate_hz):
            yield from track.jump(self._start_s(chunk))
        self.expected_s = chunk.end_s
        yield from track.push(chunk, rate_hz)

    def take_intervals(self, chunk: Chunk) -> Iterator[Block]:
        track = self._track
        if isinstance(track, EcgTrack) and chunk.time_s < track.end_s + _ECG_PREFERRED_S:
            return
        if not isinstance(track, IntervalTrack):
            yield from self._leave_track(chunk.time_s)
            start_s = self._start_s(chunk)
            track = self._track = IntervalTrack(self._settings, start_s, self.next_beat)
        elif chunk.time_s - self.expected_s > _INTERVAL_SLACK_S:
            yield from track.jump(self._start_s(chunk))
        self.expected_s = chunk.end_s
        yield from track.push(chunk)

    def take_pulse(self, chunk: Chunk, motion: Callable[[float], Floats | None]) -> Iterator[Block]:
        assert chunk.fs is not None
        track = self._track
        if not isinstance(track, PulseTrack):
            if track and chunk.time_s < track.end_s + _ECG_PREFERRED_S:
                return
            yield from self._leave_track(chunk.time_s)
            track = self._track = PulseTrack(self._settings, self._start_s(chunk), self.next_beat)
        elif self._has_skipped(chunk, chunk.true_fs or chunk.fs):
            yield from track.jump(self._start_s(chunk))
        self.expected_s = chunk.end_s
        yield from track.push(chunk, motion)

    def skip(self, seconds: float) -> Iterator[Block]:
        self.expected_s += seconds
        if self._track and seconds > 0:
            yield from self._track.jump(self._track.end_s + seconds)

    def finish(self) -> Iterator[Block]:
        if self._track:
            yield from self._track.finish()

    def still(self, time_s: float) -> Block:
        """A block in which no time passes."""
        return self._track.still(time_s) if self._track else Block(time_s, time_s)

    def _has_skipped(self, chunk: Chunk, rate_hz: float) -> bool:
        return chunk.time_s - self.expected_s > 0.5 / rate_hz

    def _leave_track(self, time_s: float) -> Iterator[Block]:
        if self._track:
            yield from self._track.hand_over()
            yield Block(self._track.end_s, max(time_s, self._track.end_s), is_gap=True)

    def _start_s(self, chunk: Chunk) -> float:
        """Time never runs backwards."""
        return max(chunk.time_s, self._track.end_s) if self._track else chunk.time_s
