"""The one reader of a stored recording, also of one that is being written or was cut short."""

import shutil
import sqlite3
import tempfile
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import msgspec
import numpy as np
from msgspec.structs import replace

from streamhrv.formats.recording import Channel, ReadOptions, Recording
from streamhrv.metrics.own import stand_in
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import (
    Beat,
    Chunk,
    Event,
    Indices,
    Input,
    Limits,
    Marker,
    Reading,
    is_heart,
)
from streamhrv.model.visit import VisitRecord
from streamhrv.settings import Settings
from streamhrv.store.recorder import Fact
from streamhrv.store.schema import (
    APPLICATION_ID,
    BEAT_FIELDS,
    EVENT_FIELDS,
    FORMAT_VERSION,
    READINGS,
    input_of,
)
from streamhrv.support.errors import InputError

_MAGIC = b"SQLite format 3\0"
_SLACK_S = 1e-6
_READING_AHEAD_S = 5.0
_OF_THE_HEART = f"kind IN {tuple(name for name, kind in KINDS.items() if kind.gives_beats)}"
_LAST_TIMES = (
    f"SELECT end_s FROM inputs WHERE {_OF_THE_HEART} ORDER BY id DESC LIMIT 1",
    "SELECT time_s FROM beats ORDER BY beat DESC LIMIT 1",
    "SELECT time_s FROM indices ORDER BY id DESC LIMIT 1",
)


def is_stored_recording(path: Path) -> bool:
    """Not for a file that this process is writing: see `Database`."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_MAGIC)) == _MAGIC
    return False


def file_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so the server of a Windows share goes into the path."""
    text = path.as_posix()
    return f"file://{quote(text if text.startswith('/') else f'/{text}', safe='/:')}"


class StoredRecording:
    """`waiting` is what a monitor has for the file, but may not have written yet."""

    def __init__(self, path: Path, waiting: Sequence[object] = ()) -> None:
        self.path, self.name, self.source = path, path.stem, str(path)
        self._waiting = waiting
        self._readable = path if path.is_file() else None
        if self._readable is None and not waiting:
            raise InputError(f"{path}: no such file; give a .sqlite file made with --record")
        if self._readable is not None:
            self._check()
        try:
            meta = {
                key: msgspec.json.decode(text) for key, text in self._rows("SELECT * FROM meta")
            }
            self._stored_ids = {entry["id"] for entry in meta.get("visit", {}).get("entries", ())}
            facts = {fact.key: fact.value for fact in waiting if isinstance(fact, Fact)}
            self.meta = meta = meta | msgspec.json.decode(msgspec.json.encode(facts))
            self.subject: str = meta["subject"]
            self.start = datetime.fromisoformat(meta["start"])
            self.settings = msgspec.convert(meta["settings"], Settings)
            self.index_names: list[str] = meta["indices"]
            self.visit = msgspec.convert(meta.get("visit", {}), VisitRecord)
        except (KeyError, msgspec.DecodeError) as error:
            raise self._damaged(error) from None
        stand_in(self.index_names)
        self._withdrawn = set(self.visit.withdrawn)
        self.simulated: bool = meta.get("simulated", False)
        ends_s = [self._value(query) or 0.0 for query in _LAST_TIMES]
        end_s, reached_s = (
            max(ends_s + [c.end_s for c in waiting if is_heart(c)]),
            meta.get("reached_s", 0),
        )
        self.duration_s: float = reached_s if reached_s > end_s - _SLACK_S else end_s

    def as_recording(self, options: ReadOptions) -> Recording:
        leads = self._chosen_leads(options)
        channels = [
            Channel(
                f"{kind} {lead}" if KINDS[kind].channels else kind,
                fs,
                unit,
                kind if kind != "ecg" or leads is None or lead in leads else None,
            )
            for kind, fs, unit, count in self.layouts()
            for lead in range(count)
        ]
        return Recording(
            name=self.name,
            source=self.source,
            format="streamhrv recording",
            channels=channels,
            read=lambda: self.inputs(leads),
            duration_s=self.duration_s,
            start=self.start.replace(tzinfo=None),
            simulated=self.simulated,
            settings=self.settings,
            visit=self.visit,
        )

    def layouts(self) -> list[tuple[Any, ...]]:
        """Each signal's first kind, rate, unit and number of leads."""
        query = "SELECT kind, fs, unit, leads FROM inputs WHERE kind = ? LIMIT 1"
        sampled = (name for name, kind in KINDS.items() if not kind.columns)
        return [row for kind in sampled for row in self._rows(query, kind)]

    def inputs(self, leads: list[int] | None = None) -> Iterator[Input]:
        """What the devices sent, with what people added at its time."""
        withdrawn = Counter(self.visit.withdrawn)
        added: list[Input] = [
            Marker(subject=self.name, text=event.detail, time_s=event.start_s)
            for event in self.visit.events()
        ]
        added += [
            Limits(subject=self.name, time_s=change.time_s, values=change.values)
            for change in self.visit.limit_changes
        ]
        waiting = deque(sorted(added, key=lambda item: item.time_s or 0.0))
        for item in self.sent():
            if isinstance(item, Marker) and withdrawn[mark := (item.time_s or 0.0, item.text)]:
                withdrawn[mark] -= 1
                continue
            if is_heart(item):
                while waiting and (waiting[0].time_s or 0.0) < item.end_s - _SLACK_S:
                    yield waiting.popleft()
                if item.signal == "ecg" and leads is not None:
                    item.values = item.values.take(leads, axis=1, mode="clip")
            yield item
        yield from waiting

    def sent(self, from_s: float = 0.0) -> Iterator[Input]:
        """What the devices sent, from the chunk of heart signal that holds `from_s`."""
        heart = f"SELECT end_s FROM inputs WHERE id >= ? AND {_OF_THE_HEART} LIMIT 1"
        ids = range((self._value("SELECT max(id) FROM inputs") or 0) + 1 if from_s > 0 else 0)
        first = bisect_left(ids, from_s, key=lambda n: self._value(heart, n) or np.inf)
        last_s: dict[str, float] = {}
        for _, *row in self._rows("SELECT * FROM inputs WHERE id >= ? ORDER BY id", first):
            last_s[row[0]] = row[1]
            if not self._is_after_end(item := input_of(tuple(row), self.name)):
                yield item
        for chunk in (item for item in self._waiting if isinstance(item, Chunk)):
            if chunk.time_s > last_s.get(chunk.signal, -np.inf) and chunk.end_s >= from_s:
                yield replace(chunk)

    def readings(self) -> list[Reading]:
        rows = self._rows(f"SELECT * FROM inputs WHERE {READINGS} ORDER BY id")
        found = [*(input_of(row[1:], self.name) for row in rows), *self._waiting]
        own = (r for r in found if isinstance(r, Reading) and not self._is_after_end(r))
        # What was waiting may have been written meanwhile.
        return list({(r.signal, r.time_s, *r.values.items()): r for r in own}.values())

    def _is_after_end(self, item: Input) -> bool:
        """What a machine measured after the strap came off may be the next person's."""
        return isinstance(item, Reading) and 0 < self.duration_s < item.time_s - _READING_AHEAD_S

    def last_beat(self) -> int:
        """Its number, or -1."""
        numbers = [beat.beat for beat in self._waiting if isinstance(beat, Beat)]
        stored = self._value("SELECT max(beat) FROM beats")
        return max([*numbers, -1 if stored is None else stored])

    def beats(self, after: int = -1) -> Iterator[Beat]:
        query = f"SELECT {','.join(BEAT_FIELDS)} FROM beats WHERE beat > ? ORDER BY beat"
        for row in self._rows(query, after):
            after = row[0]
            yield Beat(subject=self.subject, **dict(zip(BEAT_FIELDS, row, strict=True)))
        yield from (beat for beat in self._waiting if isinstance(beat, Beat) and beat.beat > after)

    def indices(self, after_s: float = -1.0, most: int | None = None) -> Iterator[Indices]:
        """With `most`, it gives no more: older rows are thinned evenly."""
        count = self._value("SELECT max(id) FROM indices") or 0
        newest, step = (count - most // 4, count // (most * 3 // 4) + 1) if most else (0, 1)
        query = (
            "SELECT * FROM indices WHERE time_s > ? AND (id > ? OR (id - 1) % ? = 0) ORDER BY id"
        )
        for _, after_s, beat, *texts in self._rows(query, after_s, newest, step):  # noqa: B020
            fields = zip(
                ("values", "withheld", "notes"), map(msgspec.json.decode, texts), strict=False
            )
            yield Indices(subject=self.subject, time_s=after_s, beat=beat, **dict(fields))
        yield from (r for r in self._waiting if isinstance(r, Indices) and r.time_s > after_s)

    def events(self, leave_open: bool = False) -> list[Event]:
        """By their start. One that is going on, or that a crash left open, ends with the rest."""
        rows = self._rows(f"SELECT {','.join(EVENT_FIELDS)} FROM events")
        found = [Event(**dict(zip(EVENT_FIELDS, row, strict=True))) for row in rows]
        found += [event for event in self._waiting if isinstance(event, Event)]
        # The file's markers may be those of an earlier state of the log.
        found = [e for e in found if e.id not in self._stored_ids]
        found = [e for e in found if (e.start_s, e.detail) not in self._withdrawn]
        events = []
        for event in {event.id: event for event in (*found, *self.visit.events())}.values():
            is_cut = event.end_s is None and not leave_open
            end_s = max(self.duration_s, event.start_s) if is_cut else event.end_s
            events.append(replace(event, subject=self.subject, end_s=end_s))
        return sorted(events, key=lambda event: (event.start_s, event.id))

    def _check(self) -> None:
        log = Path(f"{self.path}-wal")
        try:
            self._value("PRAGMA schema_version")
        except InputError:
            if self._waiting or not log.is_file():
                raise
            # A killed recording needs a writable folder for the index of its log.
            self._copy = tempfile.TemporaryDirectory()
            shutil.copyfile(log, Path(self._copy.name, log.name))
            self._readable = Path(shutil.copyfile(self.path, Path(self._copy.name, self.path.name)))
        if self._value("PRAGMA application_id") != APPLICATION_ID:
            raise InputError(
                f"{self.path}: another program's database; give one made with --record"
            )
        if (version := self._value("PRAGMA user_version")) > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: format {version} is from a later release; upgrade streamhrv"
            )

    def _chosen_leads(self, options: ReadOptions) -> list[int] | None:
        """By default all, as the monitor used them."""
        names = [name.lower().removeprefix("ecg").strip() for name in options.channels]
        if not names or "all" in names:
            return None
        count = next((leads for kind, _, _, leads in self.layouts() if kind == "ecg"), 0)
        if not all(name in map(str, range(count)) for name in names):
            raise InputError(
                f"{self.path}: no channel {', '.join(options.channels)}; "
                f"it has {count} ECG leads, numbered from 0"
            )
        return [int(name) for name in names]

    def _value(self, query: str, *parameters: object) -> Any:
        return next((row[0] for row in self._rows(query, *parameters)), None)

    def _rows(self, query: str, *parameters: object) -> Iterator[tuple[Any, ...]]:
        if self._readable is None:
            return
        address = f"{file_uri(self._readable.resolve())}?mode=rw"  # Falls back to reading only.
        try:
            # A replay reads each block on whichever worker thread is free.
            with closing(sqlite3.connect(address, uri=True, check_same_thread=False)) as database:
                yield from database.execute(query, parameters)
        except sqlite3.Error as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_NOTADB":
            return InputError(f"{self.path}: not a stored recording; give one made with --record")
        remedy = "copy it again, with any -wal file beside it"
        remedy = "close the program that holds it" if name == "SQLITE_BUSY" else remedy
        return InputError(f"{self.path}: the recording cannot be read ({error}); {remedy}")
