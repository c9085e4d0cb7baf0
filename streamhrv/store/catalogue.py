"""The catalogue of a folder: its beds, their visits and logs, and their alarms."""

import sqlite3
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import msgspec

from streamhrv.model.messages import Event, StBaselines
from streamhrv.model.visit import VisitRecord
from streamhrv.settings.protocol import TimedStage
from streamhrv.store.database import Database
from streamhrv.support.errors import InputError

FILE = ".beds.db"
FORMAT_VERSION = 2
Key: TypeAlias = tuple[str, str, int]
"""A subject, the kind of row, and its number."""
_Row = TypeVar("_Row")


class ProtocolRun(msgspec.Struct, frozen=True):
    start_s: float
    stages: tuple[TimedStage, ...]
    begun: int = 0
    """How many of the stages have been marked."""

    @property
    def next_s(self) -> float | None:
        begun_s = sum(stage.duration_s for stage in self.stages[: self.begun])
        return self.start_s + begun_s if self.begun < len(self.stages) else None


class Visit(msgspec.Struct, frozen=True, omit_defaults=True):
    """One person's time on a bed. Number 0 is the time outside, which pauses for the others.

    Once that is over for good, it has a negative number until its files are complete.
    """

    number: int
    record: VisitRecord = VisitRecord()
    protocol: ProtocolRun | None = None
    folder: str = ""
    recording: str = ""
    """The names of its files, given once it has any content."""
    origin_s: float | None = None
    """Its 0 on the bed's time axis; None until its first sample, like `start`."""
    start: datetime | None = None
    time_s: float = 0.0
    next_beat: int = 0
    """Like `time_s`, as of when it was last left."""
    ended_unix_s: float | None = None
    ended_by: str = ""
    """What ended it, if no person did."""
    warnings: tuple[str, ...] = ()
    is_filed: bool = False
    """Whether its files hold all of this."""
    st_baselines: StBaselines = {}
    """Kept, or a restart in the middle of an ST episode would take that for the baseline."""


class Segment(msgspec.Struct, frozen=True):
    """Signal from a strap's return on. It stays in the catalogue until its visit's file has it."""

    key: int
    since_s: float
    """On the bed's time axis."""
    visit: int | None = None
    """None while nobody has said whose it is."""
    away_s: float = 0.0
    """How long there had been no beats."""
    earlier_ids: tuple[int, ...] = ()
    """Entries made meanwhile for the person before."""


class Bed(msgspec.Struct, frozen=True, omit_defaults=True):
    """A bed or a strap. Its time axis runs on through visits and restarts."""

    name: str
    origin: str = ""
    device: str = ""
    """Its transport, and what that calls it. Both are empty for a replay."""
    folder: str = ""
    label: str = ""
    open: int = 0
    last_number: int = 0
    axis_from: int = 0
    """The first visit on this axis: a replay begins a new one each time that it starts."""
    time_s: float = 0.0
    zero_unix_s: float | None = None
    is_expected: bool = False
    """Whether silence is an alarm. It is not from the end of a visit until the next person."""
    is_removed: bool = False
    is_ignored: bool = False
    """It was removed while it was sending."""
    segments: tuple[Segment, ...] = ()
    replies: dict[str, dict[str, Any]] = {}
    """To the latest commands, by their request ids."""

    @property
    def doubt(self) -> Segment | None:
        return next((segment for segment in self.segments if segment.visit is None), None)


class Alarm(msgspec.Struct, frozen=True):
    event: Event
    visit: int
    is_seen: bool = False
    starts_s: dict[int, float] = {}
    """Its start in each visit that it has gone on from, since that may be taken up again."""


class Catalogue:
    """One monitor has it: another gets `sqlite3.OperationalError`."""

    def __init__(self, folder: Path) -> None:
        # An exclusive lock needs no shared memory, so the log works on a network share too.
        pragmas = (
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; BEGIN EXCLUSIVE; END;"
        )
        self.database = Database(folder / FILE, pragmas, self._bring_up_to_date)
        self.failure = ""
        self._unsaved: dict[Key, object] = {}
        self.run = (self.get(("", "runs", 0), int) or 0) + 1
        """How many times a monitor has had this folder."""
        self.commit({("", "runs", 0): self.run})

    def commit(self, rows: Mapping[Key, object], durably: bool = True) -> None:
        """All or nothing, where None deletes a row. `durably`, it outlives a power cut as well."""
        with self.database.transaction() as database:
            database.execute(f"PRAGMA synchronous = {'FULL' if durably else 'NORMAL'}")
            _write(database, self._unsaved | dict(rows))
        self._unsaved, self.failure = {}, ""

    def note(self, rows: Mapping[Key, object]) -> None:
        """For what has happened, whatever the disk says. It is tried again with each later one."""
        self._unsaved |= rows
        try:
            self.commit({}, durably=False)
        except (OSError, sqlite3.Error) as error:
            self.failure = (
                f"Cannot write to {self.database.path.parent}: {error}. Monitoring goes on."
            )

    def get(self, key: Key, kind: type[_Row]) -> _Row | None:
        return self.rows(*key[:2], kind, key[2], key[2]).get(key[2])

    def rows(
        self, subject: str, name: str, kind: type[_Row], first: int = -(2**62), last: int = 2**62
    ) -> dict[int, _Row]:
        """In the order of their numbers."""
        query = (
            "SELECT number, state FROM rows "
            "WHERE subject = ? AND kind = ? AND number BETWEEN ? AND ?"
        )
        rows = dict(self.database.connection().execute(query, (subject, name, first, last)))
        for (*place, number), row in self._unsaved.items():
            if place == [subject, name] and first <= number <= last:
                rows[number] = None if row is None else msgspec.json.encode(row)
        return {n: msgspec.json.decode(rows[n], type=kind) for n in sorted(rows) if rows[n]}

    def forget(self, subject: str, name: str) -> None:
        self.note({(subject, name, n): None for n in self.rows(subject, name, msgspec.Raw)})

    def beds(self) -> list[Bed]:
        rows = self.database.connection().execute("SELECT state FROM rows WHERE kind = 'bed'")
        return [msgspec.json.decode(state, type=Bed) for (state,) in rows]

    def close(self) -> None:
        """One without a bed in it is removed."""
        self.note({})
        is_empty = not self.beds()
        self.database.close()
        for ending in ("", "-journal") if is_empty else ("-journal",):
            Path(f"{self.database.path}{ending}").unlink(missing_ok=True)

    def _bring_up_to_date(self, database: sqlite3.Connection) -> None:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(f"{self.database.path} is from a later release; upgrade streamhrv")
        if version < FORMAT_VERSION:
            with database:
                database.execute("BEGIN")
                database.execute("CREATE TABLE IF NOT EXISTS beds (origin, device, state)")
                database.execute(
                    "CREATE TABLE rows (subject, kind, number, state, "
                    "PRIMARY KEY (subject, kind, number))"
                )
                for (state,) in database.execute("SELECT state FROM beds").fetchall():
                    _write(database, _from_version_1(msgspec.json.decode(state)))
                database.execute("DROP TABLE beds")
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _write(database: sqlite3.Connection, rows: Mapping[Key, object]) -> None:
    for key, row in rows.items():
        if row is None:
            database.execute("DELETE FROM rows WHERE subject = ? AND kind = ? AND number = ?", key)
        else:
            database.execute(
                "REPLACE INTO rows VALUES (?, ?, ?, ?)", (*key, msgspec.json.encode(row))
            )


def _from_version_1(old: dict[str, Any]) -> dict[Key, object]:
    """It had a row for each bed, with the open visit in it."""
    name, saved = old["name"] or old["device"], old["visit"]
    bed = {key: old[key] for key in ("origin", "device", "label")} | {"name": name}
    if saved is None:
        return {(name, "bed", 0): bed | {"is_removed": True, "is_ignored": old["ignored"]}}
    number, start = int("person" in saved["record"]), saved["start"]
    bed |= {"open": number, "last_number": number, "is_expected": True, "time_s": saved["time_s"]}
    bed["zero_unix_s"] = start and datetime.fromisoformat(start).timestamp()
    visit = {key: saved[key] for key in ("record", "protocol", "folder", "start", "time_s")}
    visit |= {"number": number, "origin_s": start and 0.0}
    visit["recording"] = saved["recording"] or f"{saved['folder']}.sqlite"
    rows: dict[Key, object] = {(name, "bed", 0): bed, (name, "visit", number): visit}
    for event in saved["alarms"]:
        is_seen = event["id"] in saved["acknowledged"]
        rows[name, "alarm", event["id"]] = {"event": event, "visit": number, "is_seen": is_seen}
    return rows | {("", "runs", 0): 1}
