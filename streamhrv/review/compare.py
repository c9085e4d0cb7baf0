"""Several recordings in one table: a person's visits, or a squad."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from streamhrv.edits import Stretch
from streamhrv.errors import InputError
from streamhrv.offline.saved_edits import edited_beats, saved_edits
from streamhrv.review.analyst import Analyst, Work
from streamhrv.review.choices import Choices, Given
from streamhrv.review.library import Entry, Library, stamp_of
from streamhrv.review.view import named
from streamhrv.settings import Settings
from streamhrv.summaries import stretches

MAX_COMPARED = 200
_REMEMBERED = 2000


@dataclass
class _Row:
    stretch: Stretch | None = None
    readings: stretches.Readings = field(default_factory=dict)
    settings: Settings | None = None
    problem: str = ""


class Comparer:
    """Each row is a recording's first chosen stretch, or else the whole of it."""

    def __init__(self, library: Library, analyst: Analyst, given: Given) -> None:
        self._library, self._analyst, self._given = library, analyst, given
        self._rows: dict[object, _Row] = {}

    def table(self, ids: Sequence[str], choices: Choices) -> dict[str, Any]:
        rows = self._found(ids, choices)
        return {
            "indices": [named(name) for name in stretches.USUAL_NAMES],
            "rows": [
                {
                    "entry": entry,
                    "stretch": row.stretch,
                    "problem": row.problem,
                    "values": stretches.values_only(row.readings),
                }
                for entry, row in rows
            ],
            "waiting": sum(not (row.stretch or row.problem) for _, row in rows),
        }

    def csv(self, ids: Sequence[str], choices: Choices) -> bytes:
        lines = []
        for entry, row in self._found(ids, choices):
            if not (row.stretch or row.problem):
                raise InputError("some recordings are still being analysed")
            span = (row.stretch.start_s, row.stretch.end_s) if row.stretch else (None, None)
            cells = (entry["person"], entry["date"], entry["name"], *span, row.problem)
            lines.append((cells, row.readings, row.settings))
        return stretches.readings_csv(
            ("person", "date", "file", "start_s", "end_s", "problem"), lines
        )

    def _found(self, ids: Sequence[str], choices: Choices) -> list[tuple[dict[str, Any], _Row]]:
        if len(ids) > MAX_COMPARED:
            raise InputError(f"at most {MAX_COMPARED} recordings can be compared; choose fewer")
        rows = [self._described_row(each, choices) for each in ids]
        return sorted(rows, key=lambda pair: (pair[0]["person"], pair[0]["date"]))

    def _described_row(self, wanted: str, choices: Choices) -> tuple[dict[str, Any], _Row]:
        try:
            entry = self._library.find(wanted)
        except InputError as error:
            return {"id": wanted, "name": "?", "person": "", "date": ""}, _Row(problem=str(error))
        key = entry.id, stamp_of(entry.path), stamp_of(entry.edits_path), choices
        if key not in self._rows:
            if len(self._rows) >= _REMEMBERED:
                self._analyst.drop(oldest := next(iter(self._rows)))
                del self._rows[oldest]
            row = self._rows[key] = _Row()
            work = self._filled(row, entry, choices)
            self._analyst.start(key, work, lambda problem: setattr(row, "problem", problem))
        return self._library.described(entry), self._rows[key]

    def _filled(self, row: _Row, entry: Entry, choices: Choices) -> Work:
        recording, content = self._library.open(entry), saved_edits(entry.edits_path)
        row.settings, _ = self._given.settings(choices, recording.settings)
        beats, outline = yield from edited_beats(recording, row.settings, content.edits)
        stretch = stretches.compared_stretch(content, outline["duration_s"])
        row.readings = stretches.measure(
            beats[stretches.span_of(beats["time_s"], stretch)], outline
        )
        row.stretch = stretch
