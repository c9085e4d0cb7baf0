"""What the stages of an engine hand to each other.

Everything carries the stream time at which it became known, `known_s`. Whatever falls due at a
time comes after all that was known by then, and before the rest. That one rule makes results
independent of where blocks begin and end.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Generic, TypeVar

import msgspec
import numpy as np

from streamhrv.model.messages import Beat, Marker, Reading
from streamhrv.model.records import (
    FIT_FOR_WAVES,
    LABELS,
    MEASURED_BEAT,
    NO_REASON,
    NO_VERDICTS,
    UNKNOWN,
    Table,
)
from streamhrv.model.sample_clock import SampleClock
from streamhrv.model.signal_history import SignalHistory

_State = TypeVar("_State")

R_PEAK = np.dtype([("beat", "i8"), ("time_s", "f8"), ("rr_ms", "f8"), ("known_s", "f8")])

BEAT_COLUMNS = Beat.__struct_fields__[1:]
"""Those of `beats.csv`. In a table NaN stands for None, and `label` is a place in LABELS."""
BEAT = np.dtype(
    [
        *((name, "i8" if name in ("beat", "label", "used") else "f8") for name in BEAT_COLUMNS),
        ("known_s", "f8"),
        ("change", "i8"),  # 0 for a beat that is as it was measured
        ("ecg", MEASURED_BEAT),  # all that the ECG's stages said of it; blank without an ECG
    ]
)

EDITED, EXCLUDED, MENDED = 1, 2, 3
"""A beat's `change`. To MENDED is added the kind of fault, from `engine.faults`."""

NO_PEAKS = np.empty(0, R_PEAK)
NO_BEATS = np.empty(0, BEAT)
_BLANK_BEAT = np.zeros(1, BEAT)
for _table in (_BLANK_BEAT, _BLANK_BEAT["ecg"]):
    for _name in _table.dtype.names or ():
        if _table.dtype[_name].kind == "f":
            _table[_name] = np.nan


def blank_beats(count: int) -> Table:
    """Rows in which nothing has been measured."""
    return _BLANK_BEAT.repeat(count)


def is_sound_pulse(beats: Table) -> Table:
    """Which are trusted beats of a pulse wave. They have no label, and stand for normal ones."""
    is_pulse = np.isfinite(beats["ecg"]["similarity"]) & np.isnan(beats["ecg"]["position"])
    is_sound: Table = is_pulse & (beats["label"] == UNKNOWN) & (beats["quality"] > 0)
    return is_sound


def as_messages(beats: Table, subject: str = "") -> list[Beat]:
    """Each row of a beat table as a `Beat`."""
    messages = []
    for row in beats.tolist():
        cells = {
            name: None if cell != cell else cell
            for name, cell in zip(BEAT_COLUMNS, row, strict=False)
        }
        cells["label"] = LABELS[cells["label"]]  # type: ignore[index]
        messages.append(Beat(subject=subject, **cells))  # type: ignore[arg-type]
    return messages


def as_table(beats: Sequence[Beat]) -> Table:
    """The way back from `as_messages`, as far as a `Beat` tells."""
    table = blank_beats(len(beats))
    for name in BEAT_COLUMNS:
        cells = [getattr(beat, name) for beat in beats]
        table[name] = list(map(LABELS.index, cells)) if name == "label" else np.array(cells, float)
    table["known_s"] = table["emitted_s"]
    return table


class Course(Generic[_State]):
    """A state through one block: as the block found it, and after each change."""

    __slots__ = ("known_s", "states")

    def __init__(self, first: _State) -> None:
        self.states = [first]
        self.known_s: list[float] = []
        """When each state but the first became known."""

    @property
    def last(self) -> _State:
        return self.states[-1]

    def change(self, known_s: float, state: _State) -> None:
        if state != self.states[-1]:
            self.known_s.append(known_s)
            self.states.append(state)

    def changes(self) -> list[tuple[float, _State]]:
        return list(zip(self.known_s, self.states[1:], strict=True))

    def at(self, time_s: float) -> _State:
        return self.states[bisect_right(self.known_s, time_s)]

    def at_each(self, times_s: Sequence[float]) -> list[_State]:
        return list(map(self.at, times_s)) if self.known_s else self.states * len(times_s)

    def runs(self, times_s: Sequence[float]) -> Sequence[tuple[int, int, _State]]:
        """For rising times: where each stretch of them with one state starts and stops."""
        if not self.known_s:
            return ((0, len(times_s), self.states[0]),) if times_s else ()
        edges = [0, *(bisect_left(times_s, known_s) for known_s in self.known_s), len(times_s)]
        runs = zip(edges, edges[1:], self.states, strict=False)
        return [run for run in runs if run[0] < run[1]]


class Grade(msgspec.Struct, frozen=True):
    """What the signal is fit for."""

    level: int = FIT_FOR_WAVES
    reason: int = NO_REASON
    """A place in `ecg.records.REASONS`."""
    since_s: float = 0.0


class Breathing(msgspec.Struct, frozen=True):
    """Judged once a second."""

    rate_bpm: float | str = "no respiration"
    """Or the reason why there is none."""
    derived: bool = False
    """True while it comes from the ECG rather than a belt."""
    last_breath_s: float | None = None
    """None where stillness could not be told from a dead belt."""
    may_be_steps: bool = False
    """Whether the steps, as the beats sample them, would show at the rate from the ECG."""


class Life(msgspec.Struct, frozen=True):
    """A sign, apart from the ECG, that the heart pumps."""

    since_s: float
    """From when it has gone on without a break or a change."""
    words: str


class Rhythm(msgspec.Struct, frozen=True):
    """What the events mean for the indices."""

    not_sinus: str = ""
    """While this gives a reason, indices that assume sinus rhythm are withheld with it."""
    fibrillating_since_s: float | None = None
    """Beats from then on are taken out of whole values, and of those that look back for hours."""
    no_rate: str = ""
    """While this gives a reason, the heart rate is withheld with it."""


class Ecg(msgspec.Struct):
    """The waveform behind a block."""

    history: SignalHistory
    clock: SampleClock
    verdicts: Table = NO_VERDICTS
    """As the judge of trust gave them, timed in samples."""


class Block(msgspec.Struct):
    """A stretch of one stream, with all that became known or fell due in it."""

    start_s: float
    end_s: float
    """The time of the newest sample, or where a gap ends."""

    # From the intake.
    peaks: Table = NO_PEAKS
    beats: Table = NO_BEATS
    grade: Course[Grade] = Course(Grade())
    ecg: Ecg | None = None
    """None for a source of intervals, or of pulses."""
    pulse: Course[float | None] | None = None
    """None unless a pulse wave gives the beats. A state is its rate while movement hides them."""
    is_gap: bool = False
    """No data came from `start_s` to `end_s`. Such a block has no beats and no seconds."""
    is_last: bool = False

    # From the schedule.
    seconds: range = range(0)
    """The whole seconds that passed."""
    rows_s: Sequence[float] = ()
    """When index rows are due."""
    notes: Sequence[tuple[float, Marker | Reading]] = ()
    """Each with the time at which it is sent."""

    # From the companions.
    measured: dict[str, dict[str, Course[float | str]]] = {}
    """By kind of signal and name of index: its value, or the reason why there is none."""
    life: list[Course[Life | None]] = []
    """One for each companion that can show it."""

    # From respiration, which also fills in the beats' `resp`.
    breathing: Course[Breathing] = Course(Breathing())
    late_beats: Table = NO_BEATS
    """Earlier beats again, now that their respiration has come."""

    # From the events.
    rhythm: Course[Rhythm] = Course(Rhythm())

    @property
    def cadence(self) -> Course[float | str] | None:
        """That of the steps that an accelerometer feels."""
        return self.measured["acc"]["cadence_per_min"] if "acc" in self.measured else None

    def still(self, time_s: float) -> "Block":
        """A block after this one, in which no time passes."""
        ecg = self.ecg and Ecg(self.ecg.history, self.ecg.clock)
        pulse = self.pulse and Course(self.pulse.last)
        return Block(time_s, time_s, grade=Course(self.grade.last), ecg=ecg, pulse=pulse)

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing for a stage to do, as in most short blocks."""
        return not (
            self.seconds
            or self.rows_s
            or len(self.peaks)
            or len(self.beats)
            or self.notes
            or self.grade.known_s
            or self.is_gap
            or self.is_last
            or (self.ecg and len(self.ecg.verdicts))
        )
