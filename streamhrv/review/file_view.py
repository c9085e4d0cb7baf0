"""A recording of the library. An edit shows in its beats at once, and elsewhere after a run."""

import shlex
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from streamhrv.engine.editing import Editor
from streamhrv.engine.mending import Mender
from streamhrv.engine.output import Output
from streamhrv.formats.recording import Recording
from streamhrv.model.blocks import BEAT, Block
from streamhrv.model.edits import (
    BeatEdit,
    Choice,
    Edit,
    Exclude,
    Stretch,
    With,
    excluded_spans,
    located,
)
from streamhrv.model.records import Table, joined
from streamhrv.model.rows import Rows
from streamhrv.offline.analyze import Run
from streamhrv.review.analyst import Analyst, Work
from streamhrv.review.disk_tables import DiskTable
from streamhrv.review.edit_history import EditHistory
from streamhrv.review.library import Entry
from streamhrv.review.view import BLANK_FACTS, Tables, View, own_folder
from streamhrv.settings import Settings
from streamhrv.store.statistics import IndexStatistics
from streamhrv.summaries.analysis import Analysis
from streamhrv.summaries.excerpt import excerpt
from streamhrv.summaries.stretches import with_choices
from streamhrv.summaries.strips import KEPT_FOR_REPORT, Strip, StripKeeper
from streamhrv.support.errors import InputError

_BEFORE_S, _AFTER_S = 300.0, 30.0
"""The mending of a beat looks at a hundred before it, and a few after."""
_DRAWN_AT_ONCE_S = 3600.0
_RUN_WAIT_S = 600.0


class FileView(View):
    def __init__(
        self,
        scratch: Path,
        analyst: Analyst,
        entry: Entry,
        recording: Recording,
        edit_history: EditHistory,
        settings: Settings,
        options: Sequence[str],
    ) -> None:
        super().__init__(scratch)
        self.entry, self.edit_history = entry, edit_history
        self._analyst, self.recording = analyst, recording
        self._settings, self._options = settings, options
        self._measured: DiskTable | None = None
        """The beats before any edit or mending."""
        self._tables: Tables | None = None
        self._strips: dict[int, Strip] = {}
        self._edits: tuple[Edit, ...] | None = None
        self._applied: tuple[Edit, ...] | None = None
        """The edits that the tables have in them."""
        self._progress: float | None = 0.0
        self._failure = ""
        self._placed: tuple[dict[str, object], ...] = ()
        self._revision = 0

    def follow_edits(self) -> None:
        if (edits := self.edit_history.content.edits) != self._edits:
            self._edits, self._progress, self._failure = edits, 0.0, ""
            self._revision += 1
            self._analyst.start(self, self._run(edits), partial(self._ended, edits))

    @property
    def tables(self) -> Tables:
        if self._failure or self._tables is None:
            raise InputError(self._failure or "it is still being analysed")
        return self._tables

    def facts(self) -> dict[str, Any]:
        content, entry, recording = self.edit_history.content, self.entry, self.recording
        undo, redo = self.edit_history.next_undo(), content.history.redo
        command = ["streamhrv", "analyze", str(entry.path), "--out", "results", *self._options]
        command += ["--subject", entry.subject] if entry.subject else []
        command += [word for each in recording.added for word in ("--with", each.file)]
        command += ["--edits", str(entry.edits_path)] if entry.edits_path.exists() else []
        facts = BLANK_FACTS | {
            "name": entry.name,
            "person": entry.person or content.person,
            "owner": entry.owner,
            "can_name": not entry.person,
            "start": recording.start and recording.start.replace(tzinfo=None).isoformat(),
            "clock": recording.clock and recording.clock.isoformat(),
            "how_read": recording.how_read,
            "warnings": self._tables.summary["warnings"] if self._tables else recording.warnings,
            "added": self._added(content.edits),
            "progress": self._progress,
            "revision": f"{id(self)}.{self._revision}",
            "stretches": content.stretches,
            "excluded": excluded_spans(content.edits),
            "edits": len(content.edits),
            "undo": undo.what if undo else "",
            "undo_request": undo.request_id if undo else "",
            "redo": redo[-1].what if redo else "",
            "version": content.version,
            "command": shlex.join([*command, "--stretches"]),
        }
        return facts | self.result_facts() if self._tables or self._failure else facts

    def _added(self, edits: Sequence[Edit]) -> list[dict[str, Any]]:
        """Also those that could not be placed. Only one that an edit names can be dropped."""
        named = [e.file for e in located(edits, self.entry.edits_path) if isinstance(e, With)]
        placed = {str(each["file"]): each for each in self._placed}
        return [
            {"file": file, "name": Path(file).name, "can_drop": file in named}
            | {key: placed.get(file, {}).get(key) for key in ("offset_s", "placed_by", "how")}
            for file in dict.fromkeys((*placed, *named))
        ]

    def beats(self, from_s: float, to_s: float) -> Table:
        if self._applied == self._edits:
            return super().beats(from_s, to_s)
        beats = self.edited(self._edits or (), from_s, to_s)
        first, stop = np.searchsorted(beats["time_s"], (from_s, to_s))
        return beats[max(first - 1, 0) : stop + 1]

    def beats_to_draw(self, from_s: float, to_s: float) -> Iterable[Table]:
        if to_s - from_s > _DRAWN_AT_ONCE_S:
            return super().beats_to_draw(from_s, to_s)
        return [self.beats(from_s, to_s)]

    def edited(self, edits: Sequence[Edit], from_s: float, to_s: float) -> Table:
        """The beats around a span, by the engine's own stages. Refuses an unfitting edit."""
        duration_s = self.duration_s
        assert self._measured is not None
        from_s, to_s = from_s - _BEFORE_S, to_s + _AFTER_S
        near = [
            (number, edit)
            for number, edit in enumerate(edits, 1)
            if isinstance(edit, BeatEdit)
            and (isinstance(edit, Exclude) or from_s <= edit.time_s <= to_s)
        ]
        editor, beats = Editor(near, self._settings), self._measured.between(from_s - 1, to_s + 1)
        editor.check_all_reached(duration_s)
        end_s = duration_s + _AFTER_S
        blocks = [*editor.apply([Block(0.0, end_s, beats=beats)]), *editor.release(end_s)]
        beats = joined([block.beats for block in blocks])
        if self._settings.series.cleaning == "correct":
            return Mender().mend(Block(0.0, end_s, beats=beats, is_last=True)).beats
        return beats

    def wait_for_run(self) -> None:
        deadline = time.monotonic() + _RUN_WAIT_S
        while self._progress is not None:
            if time.monotonic() > deadline:
                raise InputError("it is still being analysed; try again in a moment")
            time.sleep(0.05)

    def analysis(self, stretch: Stretch | None) -> tuple[Analysis, dict[int, Strip]]:
        tables, name, content = self.tables, self.entry.name, self.edit_history.content
        span = (stretch.start_s, stretch.end_s) if stretch else (0.0, np.inf)
        beats, rows = tables.beats.between(*span), tables.rows_between(*span)
        summary = with_choices(tables.summary, content.stretches, content.person)
        if stretch:
            return excerpt(name, beats, rows, tables.events, summary, stretch), self._strips
        return Analysis.of_tables(name, beats, rows, tables.events, summary), self._strips

    def _ended(self, edits: tuple[Edit, ...], failure: str) -> None:
        if edits == self._edits:
            self._failure, self._progress = failure, None
        self._revision += 1

    def _begun(self, edits: tuple[Edit, ...]) -> Run:
        """An added file that has gone or changed must not keep the page from dropping it."""
        try:
            return Run(self.recording, self._settings, Choice(edits))
        except InputError as error:
            warnings = [*self.recording.warnings, f"no file is added: {error}"]
            alone = replace(self.recording, added=(), warnings=warnings)
            own = tuple(edit for edit in edits if not isinstance(edit, With))
            return Run(alone, self._settings, Choice(own))

    def _run(self, edits: tuple[Edit, ...]) -> Work:
        run = self._begun(located(edits, self.entry.edits_path))
        tables, keeper = Tables(self.scratch, run.engine.index_names), StripKeeper(KEPT_FOR_REPORT)
        measured = self._measured
        # An added file may be the one that brings the beats.
        if is_first := measured is None or self._placed != run.recording.placed:
            measured, self.waveform = (
                DiskTable(own_folder(self, self.scratch) / "beats", BEAT),
                None,
            )
            run.engine.on_measured = measured.append

        def keep(output: Output) -> None:
            rows = Rows.joined(tables.names, output.rows)
            tables.beats.append(output.beats)
            tables.add_rows(rows)
            tables.events += output.closed_events()
            statistics.add(rows)

        with closing(IndexStatistics(tables.names)) as statistics:
            for piece, output in run.steps():
                keep(output)
                keeper.add_step(piece, output)
                if is_first:
                    self.keep_samples(piece)
                if edits == self._edits:
                    self._progress = min(run.time_s / (run.recording.duration_s or np.inf), 1)
                yield
            keep(run.finish())
            tables.summary = run.summary(statistics)
        tables.events.sort(key=lambda event: event.start_s)
        self._measured, self._strips, self._placed = measured, keeper.all(), run.recording.placed
        self._tables, self._applied = tables, edits
