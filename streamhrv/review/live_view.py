"""A visit that is still running, read from its stored recording as that grows."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from streamhrv.events.regions import RegionFinder
from streamhrv.model.messages import is_heart
from streamhrv.model.rows import Rows
from streamhrv.review.view import BLANK_FACTS, Tables, View
from streamhrv.store.stored import StoredRecording
from streamhrv.summaries.stored import digest_of, outputs_of
from streamhrv.support.errors import InputError


class LiveView(View):
    def __init__(self, scratch: Path) -> None:
        super().__init__(scratch)
        self.stored: StoredRecording | None = None
        self._tables: Tables | None = None
        self._chunk_s = self._row_s = -1.0
        self._beat = -1
        self._regions: RegionFinder | None = None

    @property
    def tables(self) -> Tables:
        if self._tables is None:
            raise InputError("it is still being read")
        return self._tables

    def catch_up(
        self, read: Callable[[], StoredRecording], left_out: list[tuple[float, float]]
    ) -> None:
        stored = read()
        tables = self._tables or Tables(self.scratch, stored.index_names)
        for item in stored.sent(self._chunk_s):
            if is_heart(item) and item.time_s > self._chunk_s:
                self._chunk_s = item.time_s
                self.keep_samples(item)
        new = itertools.chain(stored.beats(self._beat), stored.indices(self._row_s))
        digest = digest_of(stored)
        digest.regions = self._regions = self._regions or digest.regions
        for output in outputs_of(stored, new):
            rows = Rows.joined(tables.names, output.rows)
            tables.beats.append(output.beats)
            tables.add_rows(rows)
            digest.regions.add_table(output.beats)
            self._beat = int(output.beats["beat"].max(initial=self._beat))
            self._row_s = float(rows.time_s.max(initial=self._row_s))
        tables.events, tables.summary = stored.events(), digest.outline(stored.duration_s, left_out)
        self.stored, self._tables = stored, tables

    def facts(self) -> dict[str, Any]:
        stored = self.stored
        assert stored is not None
        person, is_cut = stored.visit.person, bool(stored.meta.get("lacks_samples"))
        start = stored.start.replace(tzinfo=None).isoformat()
        return (
            BLANK_FACTS
            | self.result_facts()
            | {
                "name": stored.name,
                "person": (person and person.name) or "",
                "start": start if stored.meta.get("is_dated", True) else None,
                "warnings": ["Not all of the ECG was kept; use --record to keep it."] * is_cut,
                "is_live": True,
                "revision": f"{id(self)}.{stored.duration_s}.{len(self.tables.events)}",
            }
        )
