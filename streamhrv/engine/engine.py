"""The engine that live monitoring, replay and batch analysis all drive."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor

from msgspec.structs import replace
from numpy.typing import ArrayLike

from streamhrv.engine import checks
from streamhrv.engine.companions import Companions
from streamhrv.engine.editing import Editor
from streamhrv.engine.intake import Intake
from streamhrv.engine.mending import Mender
from streamhrv.engine.output import Output
from streamhrv.engine.schedule import Schedule
from streamhrv.events.stage import EventStage
from streamhrv.metrics import catalogue
from streamhrv.metrics.machinery.bank import IndexBank
from streamhrv.metrics.machinery.calculator import Setup
from streamhrv.model.blocks import NO_BEATS, NO_PEAKS, Block
from streamhrv.model.edits import Edit
from streamhrv.model.kinds import kind_of
from streamhrv.model.messages import (
    AlternansPicture,
    AveragedBeat,
    Chunk,
    Input,
    Limits,
    Marker,
    Message,
    Reading,
    StBaselines,
)
from streamhrv.model.records import Table
from streamhrv.settings import Settings
from streamhrv.settings.events import EventSettings
from streamhrv.support.errors import InputError


class Engine:
    """Analyses one subject. It is causal, and chunk size never changes its output.

    `fs` is the ECG's sampling rate in Hz; leave it out for intervals only. With an `executor`,
    costly indices are computed there, and their rows follow later with the same values.
    `keep_whole` keeps what `whole()` needs. With `row_per_window`, an index row comes each time
    the window has filled with new beats, not on a clock. `edits` are applied to the beats as
    they come, and one that names no beat raises `InputError`.
    """

    def __init__(
        self,
        fs: float | None = None,
        settings: Settings | None = None,
        *,
        subject: str = "",
        executor: Executor | None = None,
        keep_whole: bool = False,
        row_per_window: bool = False,
        edits: Sequence[Edit] = (),
    ) -> None:
        self.fs = None if fs is None else checks.checked_rate(fs)
        self.settings = settings = settings or Settings.load()
        self.subject = subject
        self.on_measured: Callable[[Table], None] | None = None
        """Is shown each table of beats before any edit or mending."""
        self.st_baselines: StBaselines = {}
        """As they are learned. To go on with a visit, add its own before the first sample."""
        self._executor = executor
        self._intake = Intake(settings)
        self._editor = Editor(enumerate(edits, 1), settings) if edits else None
        self._mender = Mender() if settings.series.cleaning == "correct" else None
        self._schedule = Schedule(settings, subject, row_per_window)
        self._companions = Companions(settings)
        self._events = EventStage(settings, subject)
        setup = Setup(settings, keep_whole, executor, self.st_baselines)
        self._indices = IndexBank(setup, catalogue.select(settings.publish.indices))
        self._outbox: list[Output] = []
        self._finished = False

    def _run(self, blocks: Iterable[Block]) -> None:
        """The line that every block of beats from the intake goes down."""
        blocks = self._companions.screened(blocks)
        if show := self.on_measured:
            blocks = _shown(blocks, show)
        for block in self._editor.apply(blocks) if self._editor else blocks:
            block = self._schedule.add_due(block)
            if not block.is_idle:
                self._analyse(block)

    def _analyse(self, block: Block) -> None:
        block = self._companions.add_to(block)
        block = self._events.judge(block)
        if self._mender:
            block = self._mender.mend(block)
        rows = self._indices.run(block)
        events = self._events.announce(block, rows)
        if self._editor:
            events = [sent for sent in events if self._editor.keeps(sent[1])]
        readings = [(sent_s, note) for sent_s, note in block.notes if isinstance(note, Reading)]
        ready = self._indices.ready(wait=block.is_last)
        self._outbox.append(Output(block.peaks, block.beats, ready, events, readings))

    @property
    def time_s(self) -> float:
        """The length of the stream so far."""
        return self._intake.end_s

    @property
    def newest_s(self) -> float:
        """The time of the newest sample."""
        return self._schedule.now_s

    @property
    def index_names(self) -> list[str]:
        return list(self._indices.names)

    def push(self, ecg_mv: ArrayLike) -> list[Message]:
        """Take the next ECG samples, of shape (samples,) or (samples, leads). NaN is invalid."""
        if self.fs is None:
            raise InputError("this engine has no sampling rate: make it with Engine(fs=...)")
        values, time_s = checks.numbers(ecg_mv, "ECG"), self._intake.expected_s
        return self.feed(Chunk(subject="", signal="ecg", time_s=time_s, values=values, fs=self.fs))

    def push_rr(self, intervals_ms: ArrayLike) -> list[Message]:
        """Take the next RR intervals, from a source that gives no ECG."""
        values, time_s = checks.numbers(intervals_ms, "RR intervals"), self._intake.expected_s
        return self.feed(Chunk(subject="", signal="rr", time_s=time_s, values=values))

    def push_resp(self, samples: ArrayLike, fs: float) -> None:
        """Take the next respiration samples, before the ECG of the same time."""
        values, time_s = (
            checks.numbers(samples, "respiration").ravel(),
            self._companions.breathing.end_s,
        )
        self._take(Chunk(subject="", signal="resp", time_s=time_s, values=values, fs=fs))

    def skip(self, seconds: float) -> None:
        """Say that this much ECG or RR data was lost before the next push."""
        if not 0 <= seconds < math.inf:
            raise InputError(f"cannot skip {seconds} s: give a length of zero or more")
        self._run(self._intake.skip(float(seconds)))

    def mark(self, text: str) -> list[Message]:
        """Place a `marker` event at the newest sample."""
        return self.feed(Marker(subject=self.subject, text=text))

    def set_limits(self, limits: EventSettings) -> None:
        """Change the alarm limits, from the next sample on."""
        self._events.set_limits(limits)
        self.settings = replace(self.settings, events=limits)

    def feed(self, item: Input) -> list[Message]:
        """Take a chunk, marker or reading from a source."""
        return self._messages(self.feed_tables(item))

    def feed_tables(self, item: Input) -> list[Output]:
        """As `feed`, without making a message of each beat and row."""
        self._take(item)
        return self._collect()

    feed_lazily = feed
    is_holding = False

    def catch_up(self) -> list[Message]:
        """The index rows that an `executor` has finished since the last call."""
        return self._messages(self._collect())

    def finish(self) -> list[Message]:
        """End the stream: gives the last beats and closes the open events."""
        return self._messages(self.finish_tables())

    def finish_tables(self) -> list[Output]:
        if not self._finished:
            self._finished = True
            self._run(self._intake.finish())
            for block in self._editor.release(self.newest_s) if self._editor else ():
                self._analyse(block)
            self._analyse(self._still_block())
        return self._collect()

    def whole(self) -> dict[str, float]:
        """One value per index for the whole stream, as an offline tool reports it."""
        found = self._indices.whole()
        return {name: value for name, value in found.items() if not isinstance(value, str)}

    @property
    def left_out(self) -> list[tuple[float, float]]:
        """When each spell of fibrillation that `whole` leaves out began and ended."""
        return self._indices.left_out

    def check_edits_reached(self) -> None:
        """At the end of the data: refuse an edit that lies beyond it."""
        if self._editor:
            self._editor.check_all_reached(self.time_s)

    def corrections(self) -> dict[str, int] | None:
        """How many missed, extra and misplaced beats `series.cleaning = correct` has mended."""
        return dict(self._mender.counts) if self._mender else None

    def alternans_picture(self) -> AlternansPicture | None:
        return self._indices.picture(self.newest_s)

    def averaged_beat(self) -> AveragedBeat | None:
        """None unless one of its indices is published, and there are normal beats to average."""
        return self._indices.averaged_beat(self.newest_s)

    def averaged_beats(self) -> list[AveragedBeat]:
        """With `keep_whole`, up to 128 spread over the stream; none on a ward."""
        return self._indices.averaged_beats()

    def successor(self) -> "Engine":
        """A new engine that goes on counting beats where this one stopped."""
        fresh = Engine(self.fs, self.settings, subject=self.subject, executor=self._executor)
        fresh._intake = Intake(self.settings, self._intake.next_beat)
        fresh.st_baselines.update(self.st_baselines)
        fresh._schedule.go_on_from(self.newest_s)
        return fresh

    def rhythm_watch(self) -> "Engine":
        """A twin that knows the signal's past and its open alarms, but gives only the heart rate.

        Fed the same from here on, it raises the same rhythm alarms, also once this one finishes.
        """
        light = replace(self.settings, publish=replace(self.settings.publish, indices=("hr_bpm",)))
        twin = Engine(self.fs, light, subject=self.subject)
        past = copy.deepcopy((self._intake, self._schedule, self._companions, self._events))
        twin._intake, twin._schedule, twin._companions, twin._events = past
        return twin

    def _take(self, item: Input) -> None:
        if self._finished:
            raise InputError("this engine has finished: make a new one for more data")
        if isinstance(item, Limits):
            self.set_limits(self.settings.with_limits(item.values).events)
        elif not isinstance(item, Chunk):
            if isinstance(item, Reading):
                self._companions.keep(item := checks.checked_reading(item))
            if self._schedule.keep(item):
                self._analyse(self._still_block())
        elif len(item.values) == 0:
            pass
        elif not kind_of(item.signal).gives_beats:
            self._companions.keep(checks.checked_samples(item))
        elif item.signal == "rr":
            self._run(self._intake.take_intervals(checks.checked_intervals(item)))
        elif item.signal == "ppg":
            self._run(self._intake.take_pulse(checks.checked_pulse(item), self._companions.motion))
        else:
            self._run(self._intake.take_ecg(checks.checked_ecg(item)))

    def _still_block(self) -> Block:
        """No time passes in it: it carries the notes that are due, or ends the stream."""
        block = self._intake.still(self.newest_s)
        block.is_last = self._finished
        return self._schedule.add_notes(block)

    def _collect(self) -> list[Output]:
        if rows := self._indices.ready():
            self._outbox.append(Output(NO_PEAKS, NO_BEATS, rows, (), ()))
        outputs, self._outbox = self._outbox, []
        return outputs

    def _messages(self, outputs: list[Output]) -> list[Message]:
        messages: list[Message] = []
        for output in outputs:
            messages += output.messages(self.subject)
        return messages


def _shown(blocks: Iterable[Block], show: Callable[[Table], None]) -> Iterator[Block]:
    for block in blocks:
        show(block.beats)
        yield block
