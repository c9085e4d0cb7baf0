"""Several recordings in one table: a person's visits, or a squad."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from streamhrv.formats.phases import fitted
from streamhrv.model.edits import Stretch, located
from streamhrv.offline.saved_edits import edited_beats, saved_edits
from streamhrv.review.analyst import Analyst, Work
from streamhrv.review.choices import Choices, Given
from streamhrv.review.library import Entry, Library
from streamhrv.review.view import named
from streamhrv.settings import Settings
from streamhrv.summaries import stretches
from streamhrv.support.errors import InputError

MAX_COMPARED = 1000
_REMEMBERED = 4000
_WHOLE = "Whole recording"


@dataclass
class _Found:
    rows: list[stretches.Row] = field(default_factory=list)
    problem: str = ""


class Comparer:
    """A row for each phase or named stretch; without any, for the first chosen or the whole."""

    def __init__(self, library: Library, analyst: Analyst, given: Given) -> None:
        self._library, self._analyst, self._given = library, analyst, given
        self._found: dict[object, _Found] = {}

    def table(self, ids: Sequence[str], choices: Choices) -> dict[str, Any]:
        recordings = self._recordings(ids, choices)
        phases: dict[str, str] = {}
        rows = [
            {
                "entry": entry,
                "stretch": row.stretch,
                "phase": phases.setdefault(row.stretch.label.casefold(), row.stretch.label),
                "coverage": row.coverage,
                "clock": row.clock,
                "values": stretches.values_only(row.readings),
                "withheld": {name: r for name, r in row.readings.items() if isinstance(r, str)},
            }
            for entry, found in recordings
            for row in found.rows
        ]
        return {
            "indices": [named(name) for name in stretches.USUAL_NAMES],
            "rows": rows,
            "problems": [
                f"{e['name']}: {found.problem}" for e, found in recordings if found.problem
            ],
            "waiting": sum(not (found.rows or found.problem) for _, found in recordings),
        }

    def lines(self, ids: Sequence[str], choices: Choices) -> list[Sequence[object]]:
        """The table of `analyze`, with each recording's date and what went wrong with it."""
        rows, more = [], [("person", "date", "problem")]
        blank = stretches.Row("", Stretch(0.0, 0.0), {}, Settings(), "", 0.0, "")
        for entry, found in self._recordings(ids, choices):
            if not (found.rows or found.problem):
                raise InputError("some recordings are still being analysed")
            for row in found.rows or [blank]:
                rows.append(
                    row._replace(file=entry["file"], subject=entry["person"] or entry["name"])
                )
                date = "" if entry["dated_by_file"] else entry["date"]
                more.append((entry["person"], date, found.problem))
        return [(*a, *b) for a, b in zip(stretches.stretches_table(rows), more, strict=True)]

    def _recordings(
        self, ids: Sequence[str], choices: Choices
    ) -> list[tuple[dict[str, Any], _Found]]:
        ids = [entry.id for entry in self._library.entries()] if ids == ["all"] else ids
        if len(ids) > MAX_COMPARED:
            raise InputError(f"at most {MAX_COMPARED:,} recordings can be compared; choose fewer")
        found = [self._described(each, choices) for each in ids]
        return sorted(found, key=lambda pair: (pair[0]["person"], pair[0]["date"]))

    def _described(self, wanted: str, choices: Choices) -> tuple[dict[str, Any], _Found]:
        try:
            entry = self._library.find(wanted)
        except InputError as error:
            blank = dict.fromkeys(("person", "date", "dated_by_file"), "")
            return blank | {"id": wanted, "name": "?", "file": "?"}, _Found(problem=str(error))
        if (key := entry.state(choices)) not in self._found:
            if len(self._found) >= _REMEMBERED:
                self._analyst.drop(oldest := next(iter(self._found)))
                del self._found[oldest]
            found = self._found[key] = _Found()
            work = self._filled(found, entry, choices)
            self._analyst.start(key, work, lambda problem: setattr(found, "problem", problem))
        return self._library.described(entry), self._found[key]

    def _filled(self, found: _Found, entry: Entry, choices: Choices) -> Work:
        member, content = self._library.open(entry), saved_edits(entry.edits_path)
        settings, _ = self._given.settings(choices, member)
        beats, outline = yield from edited_beats(
            member.recording, settings, located(content.edits, member.edits_path)
        )
        phases = fitted(member.recording.phases(), duration_s := outline["duration_s"])
        chosen = stretches.named_stretches(content.stretches) or phases
        wanted = (
            [each for each in chosen if each.label]
            or chosen[:1]
            or [Stretch(0.0, duration_s, _WHOLE)]
        )
        found.rows = stretches.stretch_rows(entry.name, beats, outline, wanted)
