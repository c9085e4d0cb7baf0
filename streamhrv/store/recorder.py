"""Writes a stored recording."""

import sqlite3
from collections.abc import Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import msgspec

from streamhrv.model.messages import Beat, Chunk, Event, Indices, Marker, Reading
from streamhrv.model.visit import VisitRecord
from streamhrv.store.database import Database
from streamhrv.store.schema import BEAT_FIELDS, EVENT_FIELDS, MIGRATIONS, input_row, storable

_beat_row, _event_row = attrgetter(*BEAT_FIELDS), attrgetter(*EVENT_FIELDS)


class Fact(NamedTuple):
    """A new value for a key of the table `meta`."""

    key: str
    value: object


class Recorder:
    """`meta` is written if the file is new. On a network share, SQLite's log cannot be used."""

    def __init__(self, path: Path, meta: Mapping[str, object], is_shared: bool = False) -> None:
        self.meta = meta
        pragmas = (
            f"PRAGMA journal_mode = {'TRUNCATE' if is_shared else 'WAL'};"
            "PRAGMA synchronous = NORMAL; PRAGMA cache_size = -128;"
        )
        self.database = Database(path, pragmas, self._bring_up_to_date)

    def write(self, items: Sequence[object]) -> None:
        """All of them, or none."""
        with self.database.transaction() as database:
            for item in items:
                if isinstance(item, Fact) and isinstance(item.value, VisitRecord):
                    _replace_markers(database, item.value)
                _insert(database, item)

    def close(self) -> None:
        """A later `write` opens it again."""
        self.database.close()

    def _bring_up_to_date(self, database: sqlite3.Connection) -> None:
        (found,) = database.execute("PRAGMA user_version").fetchone()
        for version, script in enumerate(MIGRATIONS[found:], found + 1):
            database.executescript(f"BEGIN; {script} PRAGMA user_version = {version}; COMMIT;")
        with database:
            for fact in () if found else self.meta.items():
                _insert(database, Fact(*fact))


def _replace_markers(database: sqlite3.Connection, record: VisitRecord) -> None:
    """Make the events agree with the log."""
    database.execute(
        "DELETE FROM events WHERE id IN (SELECT json_extract(entry.value, '$.id') "
        "FROM meta, json_each(meta.value, '$.entries') AS entry WHERE meta.key = 'visit')"
    )
    withdrawn = "DELETE FROM events WHERE kind = 'marker' AND start_s = ? AND detail = ?"
    database.executemany(withdrawn, record.withdrawn)
    for event in record.events():
        _insert(database, event)


def _insert(database: sqlite3.Connection, item: object) -> None:
    if isinstance(item, Chunk | Marker | Reading):
        table, row = "inputs", (None, *input_row(item))
    elif isinstance(item, Beat):
        table, row = "beats", _beat_row(item)
    elif isinstance(item, Indices):
        texts = map(_json, (item.values, item.withheld, item.notes))
        table, row = "indices", (None, item.time_s, item.beat, *texts)
    elif isinstance(item, Event):
        event = msgspec.structs.replace(item, detail=storable(item.detail))
        table, row = "events", _event_row(event)
    else:
        assert isinstance(item, Fact)
        table, row = "meta", (item.key, _json(item.value))
    database.execute(f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row)


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
