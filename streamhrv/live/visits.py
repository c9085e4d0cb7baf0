"""One bed's visits as they are kept: their rows in the catalogue, and their recordings."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from streamhrv.live.options import About
from streamhrv.live.storage import Storage, VisitFiles
from streamhrv.metrics import catalogue as indices
from streamhrv.model.messages import Chunk, Input, Marker, Reading
from streamhrv.settings import Settings
from streamhrv.settings.protocol import ProtocolSettings
from streamhrv.store.anonymous import AnonymousRecording
from streamhrv.store.catalogue import Bed, Key, ProtocolRun, Segment, Visit
from streamhrv.store.recorder import Fact
from streamhrv.store.results import ResultFolder
from streamhrv.store.schema import INPUT_ROW, input_of, input_row
from streamhrv.store.stored import StoredRecording
from streamhrv.support.errors import InputError
from streamhrv.support.version import __version__

LISTED_PAST = 50


class Visits:
    def __init__(self, bed: Bed, about: About, settings: Settings, storage: Storage) -> None:
        self.bed, self.about, self.storage, self.given_settings = bed, about, storage, settings
        stages = settings.protocol.stages
        self._blank = Visit(0, protocol=ProtocolRun(0.0, stages) if stages else None)
        # A visit marks the protocol itself, so that its stages can be corrected like others.
        self.settings = replace(settings, protocol=ProtocolSettings())
        self.index_names = [index.name for index in indices.select(settings.publish.indices)]
        self.running: int | None = None
        """The one that signal goes to."""
        self.open = storage.catalogue.get((bed.name, "visit", bed.open), Visit) or self._blank
        self._past: list[dict[str, object]] | None = None
        self._held = 0

    def get(self, number: int) -> Visit | None:
        """One whose recording was taken away is gone."""
        if number == self.open.number:
            return self.open
        visit = self.storage.catalogue.get((self.bed.name, "visit", number), Visit)
        if not number:
            return visit or self._blank
        return None if visit and visit.is_filed and not self.has_recording(visit) else visit

    def find(self, number: int | None) -> Visit:
        if (visit := self.open if number is None else self.get(number)) is None:
            raise InputError(f"{self.bed.name!r} has no visit {number}")
        return visit

    def has_recording(self, visit: Visit) -> bool:
        return bool(visit.recording) and os.path.lexists(self.storage.recordings / visit.recording)

    def past(self, most: int = LISTED_PAST) -> list[dict[str, object]]:
        if most == LISTED_PAST and self._past is not None:
            return self._past
        first = max(1, self.bed.last_number - most + 1)
        found = self.storage.catalogue.rows(self.bed.name, "visit", Visit, first).values()
        past = [self.brief(visit) for visit in found if visit.ended_unix_s]
        self._past = past if most == LISTED_PAST else self._past
        return past

    def brief(self, visit: Visit) -> dict[str, object]:
        return {
            "number": visit.number,
            "person": visit.record.person,
            "zero_unix_s": visit.start and visit.start.timestamp(),
            "time_s": visit.time_s,
            "ended_unix_s": visit.ended_unix_s,
            "ended_by": visit.ended_by,
            "warnings": visit.warnings,
            "can_resume": visit.number >= self.bed.axis_from,
        }

    def save(self, bed: Bed, visits: Mapping[int, Visit], firmly: bool = False) -> None:
        """With `firmly`, it is on the disk on return; or this raises, and nothing has changed."""
        rows: dict[Key, object] = {(bed.name, "visit", n): visit for n, visit in visits.items()}
        catalogue = self.storage.catalogue
        (catalogue.commit if firmly else catalogue.note)(rows | {(bed.name, "bed", 0): bed})
        self.bed, self.open = bed, visits.get(bed.open) or self.find(bed.open)
        if any(visits):
            self._past = None

    def update(self, number: int, **changes: Any) -> Visit:
        visit = replace(self.find(number), **{"is_filed": False, **changes})
        self.save(self.bed, {number: visit})
        return visit

    def mark_filed(self, number: int) -> None:
        row = replace(self.find(number), is_filed=True) if number >= 0 else None
        self.storage.catalogue.note({(self.bed.name, "visit", number): row})
        self.open = row if row and number == self.open.number else self.open

    def retire_outside(self) -> int | None:
        """Gives the number that it has until its files are complete, if they are not."""
        old, name = self.find(0), self.bed.name
        number = -self.storage.new_id() if old.recording and not old.is_filed else None
        kept = {(name, "visit", number): replace(old, number=number)} if number else {}
        self.storage.catalogue.note({(name, "visit", 0): None, **kept})
        self.open = self.open if self.open.number else self._blank
        return number

    def files(self, number: int) -> VisitFiles:
        """They are named when the visit first has something to put in them."""
        visit, storage = self.find(number), self.storage
        if is_new := not visit.recording:
            start = (
                datetime.now() if number or self.bed.origin else self.about.start or datetime.now()
            )
            stem = f"{self.bed.folder[:100]}-{start:%Y%m%dT%H%M%S}"
            recording = storage.claim_recording(stem)
            folder = recording.removesuffix(".sqlite") if number else self.bed.folder
            folder = storage.claim_folder(visit.folder or folder)
            visit = self.update(number, recording=recording, folder=folder)
        if (files := storage.open_files.get(visit.recording)) is None:
            files = VisitFiles(storage, visit.recording, self._meta(visit))
            if is_new and storage.results is not None:
                files.preview_in(ResultFolder(storage.results / visit.folder, self.index_names))
        return files

    def reader(
        self, visit: Visit, more: Sequence[object] = (), anonymous: bool = False
    ) -> Callable[[], StoredRecording]:
        """To be called on any thread. It has all that is known by now, whatever the disk does."""
        files = self.storage.open_files.get(visit.recording)
        meta = {} if self.has_recording(visit) else self._meta(visit)
        own = {"visit": visit.record, "warnings": visit.warnings}
        waiting = [
            *itertools.starmap(Fact, meta.items()),
            *(files.sink.waiting if files else ()),
            *itertools.starmap(Fact, own.items()),
            *more,
        ]

        def read() -> StoredRecording:
            path = self.storage.recordings / visit.recording
            if anonymous:
                return AnonymousRecording(path, waiting)
            stored = StoredRecording(path, waiting)
            stored.name, stored.source = self.bed.name, stored.meta["source"]
            return stored

        return read

    def hold(self, segment: Segment, item: Chunk | Marker | Reading) -> None:
        self._held += 1
        row = input_row(item)
        self.storage.catalogue.note({(self.bed.name, f"segment {segment.key}", self._held): row})

    def held(self, segment: Segment) -> list[Input]:
        rows: dict[int, Any] = self.storage.catalogue.rows(
            self.bed.name, f"segment {segment.key}", INPUT_ROW
        )
        self._held = max([self._held, *rows])
        return [input_of(row, self.bed.name) for row in rows.values()]

    def drop(self, segment: Segment) -> None:
        self.save(
            replace(self.bed, segments=tuple(s for s in self.bed.segments if s != segment)), {}
        )
        self.storage.catalogue.forget(self.bed.name, f"segment {segment.key}")

    def _meta(self, visit: Visit) -> dict[str, object]:
        about = self.about
        return {
            "subject": self.bed.name,
            "source": about.source,
            "simulated": about.simulated,
            "input": about.input,
            "version": __version__,
            "settings": self.settings,
            "indices": self.index_names,
            "start": visit.start or about.start or datetime.now().astimezone(),
            "is_dated": bool(self.bed.origin or about.start),
            "played": {} if visit.number else about.record,
        }
