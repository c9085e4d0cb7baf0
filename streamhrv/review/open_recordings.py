"""The library's open recordings: the page's questions, changes and downloads."""

import math
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from streamhrv.formats.phases import fitted
from streamhrv.model.edits import NEAR_S, Add, BeatEdit, Exclude, Name, Remove, Stretch, described
from streamhrv.offline.study.workbook import as_workbook
from streamhrv.review import edit_history, questions
from streamhrv.review.analyst import Analyst
from streamhrv.review.choices import Choices, Given
from streamhrv.review.compare import Comparer
from streamhrv.review.exercise_changes import change_test
from streamhrv.review.file_view import FileView
from streamhrv.review.history import Historian
from streamhrv.review.library import Library, stamp_of
from streamhrv.settings.loading import profile_names
from streamhrv.store.text_cells import table_csv
from streamhrv.summaries.stretches import checked_stretch, stretch_rows, stretches_table
from streamhrv.support.errors import InputError

MAX_OPEN = 4
_SCAN_WAIT_S = 0.5
_SNAP_S = 0.06


class _Wish(msgspec.Struct):
    id: str
    change: edit_history.Change
    choices: Choices = Choices()
    version: str | None = None
    request_id: Name = ""


class OpenRecordings:
    """For one thread at a time, but for `file`."""

    def __init__(self, library: Library, given: Given, scratch: Path) -> None:
        self._library, self._given, self._scratch = library, given, scratch
        self._analyst = Analyst()
        self._comparer = Comparer(library, self._analyst, given)
        self._historian = Historian(library, self._analyst, given)
        self._views: dict[object, FileView] = {}
        self._histories: dict[str, edit_history.EditHistory] = {}

    def answer(self, route: str, query: dict[str, str]) -> dict[str, Any]:
        choices, library = questions.parsed(query, Choices), self._library
        if route == "library":
            if "scan" in query:
                library.scan(_SCAN_WAIT_S)
            return {
                "scanning": library.is_scanning,
                "entries": [library.described(entry) for entry in library.entries()],
                "refused": library.refusals(),
                "profiles": profile_names(),
            }
        if route == "compare":
            return self._comparer.table(query.get("ids", "").split(","), choices)
        if route == "history":
            return self._historian.page(query.get("person", ""), choices)
        with self._analyst.standing_back():
            return questions.answer(self.view(query.get("id", ""), choices), route, query)

    def table(self, name: str, query: dict[str, str]) -> bytes:
        """A download about several recordings."""
        choices = questions.parsed(query, Choices)
        if name == "history.csv":
            return self._historian.csv(choices)
        rows = self._comparer.lines(query.get("ids", "").split(","), choices)
        return as_workbook("Stretches", rows) if name.endswith(".xlsx") else table_csv(rows)

    def change(self, message: object) -> dict[str, Any]:
        """A request that comes again does nothing. One that names an older version is refused."""
        wish, reply = questions.parsed(message, _Wish), {}
        with self._analyst.standing_back():
            view = self.view(wish.id, wish.choices)
            if not (
                wish.request_id and wish.request_id in view.edit_history.content.history.requests
            ):
                if wish.version not in (None, view.edit_history.content.version):
                    raise InputError(
                        "the recording was changed elsewhere; your change was not made"
                    )
                reply = _carry_out(view, self._library, wish.change, wish.request_id)
                view.follow_edits()
            return reply | {"version": view.edit_history.content.version}

    def view(self, wanted: str, choices: Choices) -> FileView:
        entry = self._library.find(wanted)
        key = entry.id, stamp_of(entry.path), choices
        if (view := self._views.pop(key, None)) is None:
            recording = (member := self._library.open(entry)).recording
            history = self._histories.setdefault(
                entry.id, edit_history.EditHistory(entry.edits_path)
            )
            history.phases = fitted(recording.phases(), recording.duration_s or math.inf)
            settings, options = self._given.settings(choices, member)
            view = FileView(
                self._scratch, self._analyst, entry, recording, history, settings, options
            )
        self._views[key] = view
        if len(self._views) > MAX_OPEN:
            self._analyst.drop(self._views.pop(next(iter(self._views))))
        self._library.check_added(view.edit_history.content.edits, entry)
        view.follow_edits()
        return view


def file_of(view: FileView, name: str, query: dict[str, str]) -> bytes:
    """Waits until the latest edits have been through the whole engine."""
    view.wait_for_run()
    if name == "stretches.csv":
        whole = Stretch(0.0, view.duration_s)
        stretches, summary = view.edit_history.content.stretches or [whole], view.tables.summary
        rows = stretch_rows(view.entry.name, view.beats_in(whole), summary, stretches)
        subject = view.entry.person or view.edit_history.content.person or view.entry.owner
        return table_csv(
            stretches_table([row._replace(subject=subject or row.file) for row in rows])
        )
    if name != "report.pdf":
        raise InputError("there is no such file")
    from streamhrv.summaries.report import render_pdf

    span = questions.parsed(query, questions.Span)
    chosen = checked_stretch(span.start, span.end, view.duration_s)
    is_whole = chosen.start_s == 0 and chosen.end_s >= view.duration_s
    return render_pdf(view.entry.name, *view.analysis(None if is_whole else chosen))


def _carry_out(
    view: FileView, library: Library, change: edit_history.Change, request_id: str
) -> dict[str, Any]:
    old = view.edit_history.content
    if isinstance(change, edit_history.Amend):
        if isinstance(change.edit, BeatEdit):
            return _amend(view, change.edit, request_id)
        change_test(view, library, change.edit, request_id)
    elif isinstance(change, edit_history.AddFile | edit_history.Forget):
        change_test(view, library, change, request_id)
    elif isinstance(change, edit_history.Undo | edit_history.Redo):
        (
            view.edit_history.undo
            if isinstance(change, edit_history.Undo)
            else view.edit_history.redo
        )(request_id)
    elif isinstance(change, edit_history.Person):
        view.edit_history.do(
            "name the person", replace(old, person=change.name.strip()), request_id
        )
    else:
        stretches = edit_history.stretches_after(change, old.stretches, view.duration_s)
        view.edit_history.do("change the stretches", replace(old, stretches=stretches), request_id)
    return {}


def _amend(view: FileView, edit: BeatEdit, request_id: str) -> dict[str, Any]:
    if isinstance(edit, Add) and view.waveform:
        edit = Add(round(view.waveform.tallest_near(edit.time_s, _SNAP_S), 4))
    old, reply = view.edit_history.content, {}
    edits = old.edits if old.edits[-1:] == (edit,) else (*old.edits, edit)
    if isinstance(edit, Exclude):
        checked_stretch(edit.start_s, edit.end_s, view.duration_s)
    else:
        view.edited(edits, edit.time_s - NEAR_S, edit.time_s + NEAR_S)
        reply = {"cursor": {"time_s": edit.time_s, "is_beat": not isinstance(edit, Remove)}}
    view.edit_history.do(described(edit), replace(old, edits=edits), request_id)
    return reply
