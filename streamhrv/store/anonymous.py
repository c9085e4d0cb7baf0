"""A recording as it may leave without names. No text that a person or a device chose is in it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Event, Input, Marker
from streamhrv.model.visit import Entry, VisitRecord
from streamhrv.settings import Settings
from streamhrv.store.stored import StoredRecording

_UNITS = ("counts", *(kind.unit for kind in KINDS.values() if kind.unit))
_FACTS = (
    "version",
    "whole",
    "left_out",
    "averaged_beats",
    "warnings",
    "is_dated",
    "is_open",
    "lacks_samples",
    "lost_rows",
)
_SEXES = {"F": "female", "M": "male"}


class AnonymousRecording(StoredRecording):
    """A marker says only which stage it begins, or that it is a marker or a note."""

    def __init__(self, path: Path, waiting: Sequence[object] = ()) -> None:
        super().__init__(path, waiting)
        self.name = f"recording-{self.start:%Y%m%dT%H%M%S}"
        self.subject = self.source = "anonymous"
        self.meta = {key: self.meta[key] for key in _FACTS if key in self.meta}
        usual, record = Settings(), self.visit
        self.settings = replace(
            self.settings, mqtt=usual.mqtt, lsl=usual.lsl, protocol=usual.protocol
        )
        self._named = record
        person = record.person and replace(
            record.person, name=None, sex=_SEXES.get(record.person.sex_letter or "")
        )
        entries = tuple(map(self._entry, record.entries))
        withdrawn = tuple((time_s, self._text(time_s, text)) for time_s, text in record.withdrawn)
        self.visit = VisitRecord(person, entries, withdrawn, record.limit_changes)

    def layouts(self) -> list[tuple[Any, ...]]:
        return [(kind, fs, _unit(unit), leads) for kind, fs, unit, leads in super().layouts()]

    def sent(self, from_s: float = 0.0) -> Iterator[Input]:
        for item in super().sent(from_s):
            if isinstance(item, Marker):
                item.text = self._text(item.time_s or 0.0, item.text)
            elif isinstance(item, Chunk):
                item.unit = _unit(item.unit)
            yield item

    def events(self, leave_open: bool = False) -> list[Event]:
        entries = {entry.id for entry in self.visit.entries}
        return [
            replace(event, detail=self._text(event.start_s, event.detail))
            if event.kind == "marker" and event.id not in entries
            else event
            for event in super().events(leave_open)
        ]

    def _entry(self, entry: Entry) -> Entry:
        if entry.kind == "marker":
            return replace(entry, text=self._text(entry.time_s, entry.text))
        return replace(entry, text="note") if entry.kind == "note" else entry

    def _text(self, time_s: float, text: str) -> str:
        effort = self._named.effort_at(time_s, text)
        return effort.label if effort else "marker"


def _unit(unit: str) -> str:
    return unit if unit in _UNITS else "counts"
