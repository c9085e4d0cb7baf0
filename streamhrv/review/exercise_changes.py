"""The page's changes to an exercise test: its thresholds, and other devices' files."""

import os
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from streamhrv.model.edits import Edit, Threshold, With, described, located
from streamhrv.offline.placing import with_added
from streamhrv.review.edit_history import AddFile, Forget
from streamhrv.review.file_view import FileView
from streamhrv.review.library import Library
from streamhrv.support.errors import InputError


def change_test(
    view: FileView, library: Library, change: Threshold | With | AddFile | Forget, request_id: str
) -> None:
    """A threshold or a file has one edit at most, whose place a later one takes."""
    old, edits_path = view.edit_history.content, view.entry.edits_path

    def subject_of(edit: Edit | Forget) -> object:
        if isinstance(edit, Threshold):
            return edit.name
        if isinstance(edit, Forget) and edit.name:
            return edit.name
        return (
            (edits_path.parent / edit.file).resolve() if isinstance(edit, With | Forget) else None
        )

    if isinstance(change, AddFile):
        change = With(str(library.find(change.id).path), change.offset_s)
    others = tuple(edit for edit in old.edits if subject_of(edit) != subject_of(change))
    if isinstance(change, Forget):
        what = (
            f"find {change.name.upper()} anew" if change.name else f"drop {Path(change.file).name}"
        )
        view.edit_history.do(what, replace(old, edits=others), request_id)
        return
    if isinstance(change, With):
        library.check_within(path := edits_path.parent / change.file)
        change = replace(change, file=_from_beside(edits_path, path))
        # One that does not fit is refused before it is saved.
        with_added(
            view.recording,
            [e for e in located((*others, change), edits_path) if isinstance(e, With)],
        )
    else:
        _check_place(change, view.tables.summary)
    view.edit_history.do(described(change), replace(old, edits=(*others, change)), request_id)


def _from_beside(edits_path: Path, path: Path) -> str:
    """Relative where it can be, so that a study's folder can be moved."""
    try:
        return Path(os.path.relpath(path.resolve(), edits_path.parent.resolve())).as_posix()
    except ValueError:  # It is on another drive.
        return str(path)


def _check_place(edit: Threshold, summary: dict[str, Any]) -> None:
    gas_s = summary["gas"]["series"]["time_s"] if summary.get("gas") else []
    if edit.time_s > (end_s := max([summary["duration_s"], *gas_s[-1:]])):
        raise InputError(f"the recording ends at {end_s:.0f} s")
    known = summary.get("thresholds") or {}
    times_s = {name: known[name]["time_s"] for name in ("vt1", "vt2") if known.get(name)}
    times_s[edit.name] = edit.time_s
    if times_s.get("vt1", -1.0) >= times_s.get("vt2", end_s + 1):
        raise InputError("VT1 must come before VT2; move the other one first")
