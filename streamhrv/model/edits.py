"""A person's corrections to the beats of a recording, and the file that keeps them."""

import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle, repeat, takewhile
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import msgspec
from msgspec import Meta

from streamhrv.model.messages import Label
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_text
from streamhrv.support.whole_file import draft_of

FORMAT = 1
FORMAT_WITH_TESTS = 2
"""It adds `threshold` and `with`. A file without those stays one that earlier releases open."""
NEAR_S = 0.15
"""A time names the nearest beat within this."""
MAX_EDITS = 20_000
MAX_STRETCHES = 2000

Seconds: TypeAlias = Annotated[float, Meta(ge=0, le=1e9)]
Name: TypeAlias = Annotated[str, Meta(max_length=100)]
_Item = TypeVar("_Item")


class EditError(InputError):
    """An edit that does not fit the recording."""


class _Edit(msgspec.Struct, frozen=True, tag_field="op", forbid_unknown_fields=True):
    pass


class Add(_Edit, frozen=True, tag="add"):
    time_s: Seconds


class Remove(_Edit, frozen=True, tag="remove"):
    time_s: Seconds


class Relabel(_Edit, frozen=True, tag="label"):
    time_s: Seconds
    label: Label


class Exclude(_Edit, frozen=True, tag="exclude"):
    start_s: Seconds
    end_s: Seconds

    def __post_init__(self) -> None:
        if self.end_s <= self.start_s:
            raise InputError("an excluded stretch must end after it starts")


class Threshold(_Edit, frozen=True, tag="threshold"):
    name: Literal["vt1", "vt2"]
    time_s: Seconds


class With(_Edit, frozen=True, tag="with"):
    """Another device's file of the same session."""

    file: Annotated[str, Meta(min_length=1, max_length=4096, pattern=r"^[^\x00]+$")]
    """In an edits file, relative to that file."""
    offset_s: Annotated[float, Meta(ge=-1e9, le=1e9)] | None = None
    """The recording's time at the file's time 0; by default it is found."""


BeatEdit: TypeAlias = Add | Remove | Relabel | Exclude
Edit: TypeAlias = BeatEdit | Threshold | With
GivenEdits: TypeAlias = str | os.PathLike[str] | Iterable[Edit | Mapping[str, Any]]


class Stretch(msgspec.Struct, frozen=True):
    """It holds the beats after `start_s`, up to and including `end_s`."""

    start_s: Seconds
    end_s: Seconds
    label: Name = ""


class Step(msgspec.Struct, frozen=True):
    """What undoes or redoes a change. Each splice is a start, a stop, and what goes between."""

    what: str
    request_id: str
    edits: tuple[int, int, tuple[Edit, ...]]
    stretches: tuple[int, int, tuple[Stretch, ...]]
    person: Name


class History(msgspec.Struct, frozen=True):
    undo: tuple[Step, ...] = ()
    redo: tuple[Step, ...] = ()
    requests: tuple[str, ...] = ()
    """The ids of the latest requests, so that one that comes again does nothing."""
    changes: int = 0
    checksum: int = 0
    """Of the content that the steps fit, which a person may since have changed by hand."""


class EditsFile(msgspec.Struct, frozen=True):
    format: int
    edits: Annotated[tuple[Edit, ...], Meta(max_length=MAX_EDITS)]
    stretches: Annotated[tuple[Stretch, ...], Meta(max_length=MAX_STRETCHES)] = ()
    """Those chosen on the review page."""
    person: Name = ""
    """Whose recording it is, where the recording does not say."""
    history: History = History()

    @property
    def checksum(self) -> int:
        return zlib.crc32(msgspec.json.encode((self.edits, self.stretches, self.person)))

    @property
    def version(self) -> str:
        """It differs after every change, also after one that is undone or made by hand."""
        return f"{self.history.changes}.{self.checksum}"

    def way_to(self, other: "EditsFile", what: str, request_id: str) -> Step:
        splices = _splice(self.edits, other.edits), _splice(self.stretches, other.stretches)
        return Step(what, request_id, *splices, other.person)

    def after(self, step: Step) -> "EditsFile":
        lists = _spliced(self.edits, *step.edits), _spliced(self.stretches, *step.stretches)
        return EditsFile(self.format, *lists, step.person, self.history)


class Choice(msgspec.Struct, frozen=True):
    """What a person has decided about one analysis, beyond its settings."""

    edits: tuple[Edit, ...] = ()
    start_s: float | None = None
    end_s: float | None = None
    every_s: float | None = None
    stretches: tuple[Stretch, ...] = ()
    person: str = ""
    wants_table: bool = False
    """Whether stretches are to be measured even if none is chosen: the whole is then the one."""
    added: tuple[With, ...] = ()
    """The files of `--with`."""

    @property
    def is_part(self) -> bool:
        return self.start_s is not None or self.end_s is not None


NO_EDITS = EditsFile(FORMAT, ())
WHOLE = Choice()


def _splice(old: tuple[_Item, ...], new: tuple[_Item, ...]) -> tuple[int, int, tuple[_Item, ...]]:
    def shared(pairs: Iterable[tuple[_Item, _Item]]) -> int:
        return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))

    first = shared(zip(old, new, strict=False))
    last = shared(zip(old[first:][::-1], new[first:][::-1], strict=False))
    return first, len(old) - last, new[first : len(new) - last]


def _spliced(
    old: tuple[_Item, ...], first: int, stop: int, items: tuple[_Item, ...]
) -> tuple[_Item, ...]:
    return (*old[:first], *items, *old[stop:])


def read_edits(path: Path) -> EditsFile:
    try:
        plain = msgspec.json.decode(read_text(path))
        if isinstance(plain, dict) and plain.get("format", FORMAT) not in (
            FORMAT,
            FORMAT_WITH_TESTS,
        ):
            raise InputError(
                f"it has format {plain['format']!r}, and this release reads {FORMAT} and "
                f"{FORMAT_WITH_TESTS}"
            )
        content = msgspec.convert(plain, EditsFile)
        fits = content.history.checksum == content.checksum
        return content if fits else msgspec.structs.replace(content, history=History())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the edits file's path") from None
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: the edits cannot be read ({error}); mend the file, which should look like "
            '{"format": 1, "edits": [{"op": "remove", "time_s": 12.3}]}'
        ) from None


def write_edits(path: Path, content: EditsFile) -> None:
    """The file is replaced in one step, so a kill or a full disk leaves the earlier edits."""
    are_of_beats = all(isinstance(edit, BeatEdit) for edit in _all_edits_in(content))
    content = msgspec.structs.replace(content, format=FORMAT if are_of_beats else FORMAT_WITH_TESTS)
    try:
        with draft_of(path) as draft, draft.open("xb") as file:
            file.write(msgspec.json.format(msgspec.json.encode(content), indent=1) + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}, so the change was not saved; "
            "make room, or copy the recording to a folder that you can write to"
        ) from None


def _all_edits_in(content: EditsFile) -> Iterable[Edit]:
    steps = (*content.history.undo, *content.history.redo)
    return (*content.edits, *(edit for step in steps for edit in step.edits[2]))


def located(edits: Iterable[Edit], edits_path: Path) -> tuple[Edit, ...]:
    """With the files that they add named so that they open from any folder."""
    return tuple(
        With(str((edits_path.parent / edit.file).resolve()), edit.offset_s)
        if isinstance(edit, With)
        else edit
        for edit in edits
    )


def as_edits(given: GivenEdits) -> tuple[Edit, ...]:
    """From a file, or from a list like the one that it holds."""
    if isinstance(given, str | os.PathLike):
        return located(read_edits(Path(given)).edits, Path(given))
    try:
        plain = {"format": FORMAT, "edits": msgspec.to_builtins(list(given), enc_hook=float)}
        return msgspec.convert(plain, EditsFile).edits
    except (msgspec.ValidationError, TypeError) as error:
        raise InputError(f"the edits cannot be read: {error}") from None


def choice_of(given: GivenEdits, start_s: float | None, end_s: float | None) -> Choice:
    """An edits file also brings its stretches and its person."""
    if not isinstance(given, str | os.PathLike):
        return Choice(as_edits(given), start_s, end_s)
    saved = read_edits(Path(given))
    edits = located(saved.edits, Path(given))
    return Choice(edits, start_s, end_s, stretches=saved.stretches, person=saved.person)


def additions(
    files: Sequence[str | os.PathLike[str]], offsets_s: Sequence[float]
) -> tuple[With, ...]:
    """One offset holds for all the files; several go with them in order."""
    if len(offsets_s) not in (0, len(files)) and not (files and len(offsets_s) == 1):
        raise InputError(
            "--with-offset places a --with FILE; give one offset, or one for each file"
        )
    if not all(abs(offset_s) <= 1e9 for offset_s in offsets_s):
        raise InputError("--with-offset must be a number of seconds, such as 83 or -12.5")
    own_s = cycle(offsets_s) if offsets_s else repeat(None)
    return tuple(With(os.fspath(file), next(own_s)) for file in files)


def excluded_spans(edits: Iterable[Edit]) -> list[tuple[float, float]]:
    """In order, with those that overlap joined."""
    spans: list[tuple[float, float]] = []
    for start_s, end_s in sorted((e.start_s, e.end_s) for e in edits if isinstance(e, Exclude)):
        if spans and start_s <= spans[-1][1]:
            start_s, end_s = spans[-1][0], max(spans.pop()[1], end_s)
        spans.append((start_s, end_s))
    return spans


def described(edit: Edit) -> str:
    match edit:
        case Add():
            return f"add a beat at {edit.time_s:.3f} s"
        case Remove():
            return f"remove the beat at {edit.time_s:.3f} s"
        case Relabel():
            return f"label the beat at {edit.time_s:.3f} s as {edit.label}"
        case Exclude():
            return f"exclude {edit.start_s:.1f} to {edit.end_s:.1f} s"
        case Threshold():
            return f"place {edit.name.upper()} at {edit.time_s:.0f} s"
        case With():
            where = "" if edit.offset_s is None else f" at {edit.offset_s:g} s"
            return f"add {PureWindowsPath(edit.file).name}{where}"
