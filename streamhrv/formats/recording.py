"""The one interface behind which every kind of file is read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from pathlib import Path

from streamhrv.model.edits import Stretch, With
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats, Input, Signal
from streamhrv.model.visit import VisitRecord
from streamhrv.settings import Settings


@dataclass(frozen=True)
class ReadOptions:
    """The user's `--channel`, `--fs` and `--unit`."""

    channels: tuple[str, ...] = ()
    fs: float | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Channel:
    name: str
    fs: float | None
    unit: str
    used_as: Signal | None
    """None for a channel that the file holds and this reading leaves out."""


@dataclass(frozen=True)
class ReferenceBeats:
    """A file's own beat annotations, with WFDB's symbols."""

    time_s: Floats
    symbols: tuple[str, ...]
    is_cut_off: bool = False


@dataclass(kw_only=True)
class Recording:
    """One subject's data in a file, opened but not yet read."""

    name: str
    """The subject: the file's stem, with the person's id when a table holds several."""
    source: str
    format: str
    channels: list[Channel]
    read: Callable[[], Iterator[Input]]
    """Yields everything from the start, in blocks of bounded size, each time it is called.

    Markers and companion signals come before the chunk of heart signal that covers their time.
    """
    duration_s: float | None = None
    start: datetime | None = None
    """The local clock time of the first sample."""
    clock: time | None = None
    """Its time of day, where the file gives that but no date."""
    phases: Callable[[], tuple[Stretch, ...]] = tuple
    """Reads its named parts, which are its stretches unless a person has chosen others."""
    person: str | None = None
    """Shared by the recordings in a file that are known to be of one person."""
    basis: str = ""
    """Which column or stream was taken, in which unit, and the evidence for that."""
    series: tuple[str, ...] = ()
    """The other beat series, such as `qt_ms`, that come with its intervals."""
    notes: list[str] = field(default_factory=list)
    """What was inferred, and how."""
    warnings: list[str] = field(default_factory=list)
    reference: Callable[[], ReferenceBeats | None] = lambda: None
    simulated: bool = False
    settings: Settings | None = None
    """The settings that it was recorded with, where it keeps them."""
    visit: VisitRecord = field(default_factory=VisitRecord)
    added: tuple[With, ...] = ()
    """Other devices' files that a study's table lays on it."""
    placed: tuple[dict[str, object], ...] = ()
    """Those that `read` already yields too, as under `with` in a summary."""
    path: Path | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    """The file that was opened, and how."""

    @property
    def has_heart(self) -> bool:
        """False for a cart's or a watch's file, which gives no beats."""
        return any(KINDS[each.used_as].gives_beats for each in self.channels if each.used_as)

    @property
    def how_read(self) -> str:
        """One line, which every command prints, so that a misreading is seen at once."""
        heart, beside = [], []
        for kind in KINDS.values():
            used = [channel for channel in self.channels if channel.used_as == kind.name]
            if used and kind.shape == "samples":
                part = f"{kind.label} from {', '.join(channel.name for channel in used)}"
                if kind.gives_beats:
                    heart.append(part + (f" at {used[0].fs:g} Hz" if used[0].fs else ""))
                else:
                    beside.append(part)
        parts = heart + ([self.basis] if self.basis else []) + beside
        parts += [] if self.duration_s is None else [f"{self.duration_s:,.1f} s"]
        line = f"read as {self.format}: {'; '.join(parts)}"
        # A file's own text must not steer the terminal.
        return "".join(letter if letter.isprintable() else "?" for letter in line)
