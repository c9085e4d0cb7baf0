"""One recording's edits file, and the changes that the page makes to it, with their history."""

from itertools import accumulate
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from streamhrv.model.edits import (
    MAX_EDITS,
    MAX_STRETCHES,
    NO_EDITS,
    Edit,
    EditsFile,
    History,
    Name,
    Step,
    Stretch,
    described,
    write_edits,
)
from streamhrv.offline.saved_edits import saved_edits
from streamhrv.review.library import stamp_of
from streamhrv.summaries.stretches import checked_stretch, fixed_steps
from streamhrv.support.errors import InputError

_STEP_SIZE, _HISTORY_SIZE = 25, 25_000
"""A thousand steps, or fewer where they hold thousands of stretches."""
_KEPT_REQUESTS = 50
_Steps: TypeAlias = tuple[Step, ...]
_Stretches: TypeAlias = tuple[Stretch, ...]


class _Change(msgspec.Struct, frozen=True, tag_field="op", tag=str.lower):
    pass


class Amend(_Change, frozen=True, tag="edit"):
    edit: Edit


class Undo(_Change, frozen=True):
    pass


class Redo(_Change, frozen=True):
    pass


class Choose(_Change, frozen=True):
    stretches: Annotated[tuple[Stretch, ...], Meta(max_length=MAX_STRETCHES)]
    replace: bool = False


class Drop(_Change, frozen=True):
    stretch: Stretch


class Reshape(_Change, frozen=True):
    stretch: Stretch
    to: Stretch


class Steps(_Change, frozen=True):
    every_s: float


class Person(_Change, frozen=True):
    name: Name


class AddFile(_Change, frozen=True, tag="add_file"):
    id: str
    """Of another recording in the library."""
    offset_s: Annotated[float, Meta(ge=-1e9, le=1e9)] | None = None


class Forget(_Change, frozen=True):
    """Takes back the edit of a threshold, or else that of an added file."""

    name: Literal["", "vt1", "vt2"] = ""
    file: Annotated[str, Meta(max_length=4096, pattern=r"^[^\x00]*$")] = ""


Change: TypeAlias = (
    Amend | AddFile | Forget | Undo | Redo | Choose | Drop | Reshape | Steps | Person
)


class EditHistory:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp, self._content = (0, 0), NO_EDITS
        self.phases: _Stretches = ()
        """They are its stretches while the file has none."""

    @property
    def content(self) -> EditsFile:
        """Read again whenever the file has changed."""
        if (stamp := stamp_of(self._path)) != self._stamp:
            self._content, self._stamp = saved_edits(self._path), stamp
        return replace(self._content, stretches=self._content.stretches or self.phases)

    def next_undo(self) -> Step | None:
        """Edits from before the history can be undone too."""
        content = self.content
        if content.history.undo or not content.edits:
            return content.history.undo[-1] if content.history.undo else None
        before = replace(content, edits=content.edits[:-1])
        return content.way_to(before, described(content.edits[-1]), "")

    def undo(self, request_id: str) -> None:
        if (step := self.next_undo()) is None:
            raise InputError("there is nothing to undo")
        old, new = self.content, self.content.after(step)
        back = new.way_to(old, step.what, step.request_id)
        self._save(new, old.history.undo[:-1], (*old.history.redo, back), request_id)

    def redo(self, request_id: str) -> None:
        if not (redo := self.content.history.redo):
            raise InputError("there is nothing to redo")
        self.do(redo[-1].what, self.content.after(redo[-1]), request_id, redo[:-1])

    def do(self, what: str, new: EditsFile, request_id: str, redo: _Steps = ()) -> None:
        if len(new.edits) > MAX_EDITS:
            raise InputError(f"a recording holds at most {MAX_EDITS:,} edits; exclude a stretch")
        if len(new.stretches) > MAX_STRETCHES:
            raise InputError(f"a recording holds at most {MAX_STRETCHES:,} stretches; drop some")
        new = replace(new, stretches=new.stretches or self.phases)
        if new != (old := self.content):
            undo = *old.history.undo, new.way_to(old, what, request_id)
            self._save(new, undo, redo, request_id)

    def _save(self, new: EditsFile, undo: _Steps, redo: _Steps, request_id: str) -> None:
        new = replace(new, stretches=()) if new.stretches == self.phases else new
        requests = (*new.history.requests, request_id)[-_KEPT_REQUESTS:]
        history = History(
            _latest(undo), _latest(redo), requests, new.history.changes + 1, new.checksum
        )
        write_edits(self._path, content := replace(new, history=history))
        self._content, self._stamp = content, stamp_of(self._path)


def _latest(steps: _Steps) -> _Steps:
    """As many as keep the file quick to write."""
    sizes = accumulate(_STEP_SIZE + len(step.stretches[2]) for step in reversed(steps))
    return steps[-sum(size <= _HISTORY_SIZE for size in sizes) :]


def stretches_after(
    change: Choose | Drop | Reshape | Steps, old: _Stretches, duration_s: float
) -> _Stretches:
    if isinstance(change, Drop):
        return tuple(each for each in old if each != change.stretch)
    if isinstance(change, Reshape):
        checked_stretch(change.to.start_s, change.to.end_s, duration_s)
        return tuple(dict.fromkeys(change.to if each == change.stretch else each for each in old))
    if isinstance(change, Steps):
        return tuple(fixed_steps(Stretch(0.0, duration_s), change.every_s))
    for each in change.stretches:
        checked_stretch(each.start_s, each.end_s, duration_s)
    return tuple(dict.fromkeys((*(() if change.replace else old), *change.stretches)))
