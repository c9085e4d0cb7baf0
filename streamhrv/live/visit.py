"""One person's time on a subject, or the time outside any visit: its engine, log and files."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from streamhrv.errors import InputError
from streamhrv.live.absence import Doubt, last_heartbeat_s
from streamhrv.live.analyser import Analyser
from streamhrv.live.feed import NewAxis
from streamhrv.live.files import VisitFiles
from streamhrv.live.history import History
from streamhrv.live.logbook import Logbook, ProtocolRun, checked
from streamhrv.live.place import Place
from streamhrv.live.results import Results
from streamhrv.live.timekeeper import Timekeeper
from streamhrv.messages import Beat, Chunk, Event, Indices, Input, Limits, Load, Message, RPeak
from streamhrv.settings import limits
from streamhrv.settings.protocol import ProtocolSettings, TimedStage
from streamhrv.store.recorder import Cut, Fact, Withdrawal
from streamhrv.version import __version__
from streamhrv.visit import Entry, EntryKind, Person, VisitRecord

_QUICK_WHOLE_S = 6 * 3600.0
_AHEAD_S = 5.0
_BROKEN = "Values for the whole recording are left out after a break; `analyze` gives them."


class Visit:
    """Number 0 is the time outside any visit, which pauses for each of the others."""

    def __init__(self, place: Place, number: int, folder: str, record: VisitRecord) -> None:
        self.place, self.number = place, number
        # The visit marks the protocol itself, so that its stages can be corrected like others.
        self.settings = replace(place.settings, protocol=ProtocolSettings())
        self.log = Logbook(place.name, record)
        settings = self.settings.with_limits(self.log.limits())
        self.analyser = Analyser(settings, place.name, place.executor)
        self.index_names = self.analyser.engine.index_names
        self.clock = Timekeeper(place.about, None if number else 0.0)
        self.history = History(self.index_names)
        self.files = VisitFiles(place.storage, folder, self.index_names)
        self.results = Results(place, self.files, self.log, self.clock)
        stages = place.settings.protocol.stages
        self.protocol = ProtocolRun(0.0, stages) if stages else None
        self.is_running = self.is_shown = True
        self.disconnection: Event | None = None
        self.doubt: Doubt | None = None
        self.last_beat_s: float | None = None
        self.asks = place.about.is_device
        """Whether beats that come back after an absence are in doubt."""
        self.broken_at_s: float | None = None
        self.writing = asyncio.Lock()
        self._left_out: list[tuple[float, float]] = []
        self._whole: dict[str, float] | None = None
        self._left_whole: tuple[float, dict[str, float]] | None = None

    @property
    def person(self) -> Person | None:
        return self.log.record.person

    @property
    def has_content(self) -> bool:
        return bool(self.number or self.clock.has_begun or self.log.record.entries)

    @property
    def now_s(self) -> float:
        if not self.is_running:
            return self.clock.time_s
        newest_s = self.analyser.engine.newest_s if self.broken_at_s is None else self.clock.time_s
        return self.clock.now_s(newest_s)

    def notice(self) -> NewAxis:
        return NewAxis(subject=self.place.name, number=self.number)

    def start_recording(self, stem: str) -> None:
        about = self.place.about
        meta = {
            "subject": self.place.name,
            "source": about.source,
            "simulated": about.simulated,
            "version": __version__,
            "settings": self.settings,
            "indices": self.index_names,
            "start": (about.start or datetime.now().astimezone()).isoformat(),
            "visit": self.log.record,
        }
        self.files.record(stem, meta)

    def feed(self, sent: Input, lazily: bool = False) -> None:
        """Take an item on the source's time axis; `lazily` is as for `Engine.feed_lazily`."""
        clock = self.clock
        if (item := clock.placed(sent)) is None:
            return
        if item.time_s is None:
            item = replace(item, time_s=self.now_s)
        is_heart = isinstance(item, Chunk) and item.signal != "resp"
        if isinstance(item, Chunk):
            if is_heart:
                self._before_heart(item)
            self.history.add_chunk(item)
            self.place.send((item,))
        if self.doubt is not None:
            self.doubt.inputs.append(sent)
        self.files.add_to_recording((item,))
        messages = self.analyser.feed(item, clock.time_s, lazily)
        if is_heart:
            self._after_heart()
        if messages:
            self._from_engine(messages)
        if self.protocol is not None:
            self.follow_protocol()

    def catch_up(self) -> None:
        if self.is_running and self.analyser.engine.is_holding:
            self._from_engine(self.analyser.catch_up(self.clock.time_s))

    def follow_protocol(self) -> None:
        if self.protocol is not None and self.clock.has_begun and self.is_running:
            for time_s, label in self.protocol.due(self.now_s):
                if not self.log.is_full:
                    self._enter(Entry(self.analyser.new_id(), "marker", time_s, label))

    def run_protocol(self, stages: tuple[TimedStage, ...]) -> None:
        self.protocol = ProtocolRun(self.now_s, stages) if stages else None
        self.place.changed()
        self.follow_protocol()

    def add(self, kind: EntryKind, time_s: float | None, text: str, value: float | None) -> None:
        time_s = self.now_s if time_s is None else self._checked_time(time_s)
        entry = checked(Entry(0, kind, time_s, text, value))
        self._enter(replace(entry, id=self.analyser.new_id()))

    def change(self, entry_id: int, changes: Mapping[str, Any] | None) -> None:
        """Change an entry's time, text or value; with None, delete it."""
        old = self.log.find(entry_id)
        new = None if changes is None else checked(replace(old, **changes))
        if new is not None and new.time_s != old.time_s:
            self._checked_time(new.time_s)
        if new is not None and self.log.is_full and old not in self.log.record.entries:
            raise InputError("the visit's log is full")
        if (event := self.log.remove(old)) is not None:
            self.history.events.pop(event.id, None)
            self.files.add_results([Withdrawal(event)])
            self.files.add_to_recording([Withdrawal(event)])
            self._send([Withdrawal(event)])
        if new is None:
            self._save_record()
        else:
            self._enter(new)

    def describe(self, person: Person) -> None:
        self.log.record = replace(self.log.record, person=person)
        self._save_record()

    def set_limits(self, values: Mapping[str, object]) -> None:
        settings = self.analyser.engine.settings
        before = limits.current(settings.events)
        after = limits.current(settings.with_limits(values).events)
        if changes := {key: value for key, value in after.items() if value != before[key]}:
            self.add("limits", None, limits.in_words(changes), None)
            time_s = self.clock.time_s
            self.log.add_limits(time_s, changes)
            self._save_record()
            item = Limits(subject=self.place.name, time_s=time_s, values=changes)
            self._from_engine(self.analyser.feed(item, time_s))

    def raise_disconnected(self, detail: str) -> None:
        if self.disconnection is None and self.analyser.engine.settings.events.disconnected.enabled:
            event = self.analyser.event("disconnected", detail, self.clock.time_s, None)
            self.disconnection = replace(event, raised_s=max(event.start_s, self.now_s))
            self.keep([self.disconnection])

    def keep(self, messages: Sequence[Message]) -> None:
        """Show, record and count messages."""
        self._send(messages)
        rows = [message for message in messages if not isinstance(message, RPeak)]
        if not rows:
            return
        if self.history.add_messages(rows):
            self.place.changed()
        if self.files.is_recording:
            # A load is stored as an input; the engine only echoes it.
            self.files.add_to_recording([row for row in rows if not isinstance(row, Load)])
        if self.doubt is None:
            self.results.add(rows)
        else:
            self.doubt.messages += rows

    def same_person(self) -> None:
        if (doubt := self.doubt) is not None:
            self.doubt = None
            self.results.add(doubt.messages)

    def stop(self, keep_doubt: bool = True) -> list[Input]:
        """End the analysis. Without `keep_doubt`, give back what came since the strap left."""
        if not self.is_running:
            return []
        self._close_disconnection(self.now_s)
        self._from_engine(self.analyser.finish(self.clock.time_s))
        self.is_running = False
        if keep_doubt or (doubt := self.doubt) is None:
            self.same_person()
            return []
        self._cut(doubt)
        return doubt.inputs

    def go_on(self) -> None:
        """With a new engine, the usual limits and an empty screen."""
        self.is_running, self.protocol, self.last_beat_s, self._whole = True, None, None, None
        self.history = History(self.index_names)
        self.analyser.start_again(self.analyser.engine.settings)
        self.analyser.saw_everything = not self.clock.has_begun
        self.broken_at_s = self.clock.time_s if self.clock.has_begun else None
        self.set_limits(limits.current(self.settings.events))

    async def let_engine_go(self) -> None:
        """Keep only what the results of an ended visit need."""
        if self._whole is None:
            self._whole = await asyncio.to_thread(self.analyser.whole_maker())
            self._left_out = self.analyser.engine.left_out
        self.analyser.empty()

    async def summary(self) -> dict[str, Any]:
        whole: Callable[[], dict[str, float]] = self.analyser.whole_maker()
        if self._whole is not None:
            whole = self._whole.copy
        elif self.is_running:
            whole = whole().copy
        summary = await self.results.summary(whole, not self.is_running)
        summary["left_out"] = [
            list(spell) for spell in self._left_out or self.analyser.engine.left_out
        ]
        if not self.analyser.saw_everything:
            summary["warnings"] = [*summary.get("warnings", ()), _BROKEN]
        return summary

    def _send(self, messages: Sequence[object]) -> None:
        """An entry made after the end is not on the time axis that the clients now follow."""
        if self.is_shown:
            self.place.send(messages)

    def _before_heart(self, chunk: Chunk) -> None:
        if self.doubt is not None and self.doubt.is_stale(self.clock.time_s):
            self.same_person()
        left_s = self.last_beat_s
        absent_s = 0.0 if left_s is None else chunk.time_s - left_s
        if absent_s > self.settings.monitor.ask_after_s and self.asks and self.doubt is None:
            self._start_doubt(left_s or 0.0)
        if self.disconnection is not None:
            self._close_disconnection(chunk.time_s)
        if self.broken_at_s is not None:
            start_s, self.broken_at_s = self.broken_at_s, None
            end_s = max(start_s, chunk.time_s)
            self.keep([self.analyser.event("gap", "not part of this recording", start_s, end_s)])

    def _after_heart(self) -> None:
        is_first = not self.clock.has_begun
        self.clock.heard(self.analyser.engine.time_s)
        if is_first:
            self.place.changed()
            if self.clock.start is not None:
                self.files.add_to_recording([Fact("start", self.clock.start.isoformat())])

    def _from_engine(self, messages: list[Message]) -> None:
        for message in messages:
            if isinstance(message, Event) and message.kind == "marker":
                self.log.add_from_device(message)
        if self.asks and (beat_s := last_heartbeat_s(messages)) is not None:
            self.last_beat_s, doubt = beat_s, self.doubt
            if doubt is not None and doubt.back_s is None and beat_s > doubt.since_s:
                doubt.back_s = beat_s
        self.keep(messages)

    def _start_doubt(self, left_s: float) -> None:
        time_s = self.clock.time_s
        # While no beats come, the values for the whole stay as they are.
        if self._left_whole is None or self._left_whole[0] != left_s:
            whole = self.analyser.whole_maker()() if time_s < _QUICK_WHOLE_S else {}
            self._left_whole = left_s, whole
        ongoing = [event for event in self.history.events.values() if event.end_s is None]
        self.doubt = Doubt(
            time_s, self.analyser.next_event_id, ongoing, self._left_whole[1], left_s
        )

    def _cut(self, doubt: Doubt) -> None:
        """Go back to where the strap left this person."""
        end_s, first_id = doubt.since_s, doubt.next_event_id
        self.doubt, self._whole, self.clock.time_s = None, doubt.whole, end_s
        self.log.forget_devices_from(first_id)
        self.history.forget_from(first_id)
        closed = [replace(e, end_s=max(end_s, e.start_s)) for e in doubt.open_events]
        rows = [m for m in doubt.messages if isinstance(m, Beat | Indices) and m.time_s <= end_s]
        entries = self.log.own_events()
        self.history.add_messages([*closed, *entries])
        self.results.add([*rows, *closed])
        self.files.add_to_recording([Cut(end_s, first_id), *closed, *entries])

    def _close_disconnection(self, end_s: float) -> None:
        if (event := self.disconnection) is not None:
            self.disconnection = None
            self.keep([replace(event, end_s=max(end_s, event.start_s))])

    def _checked_time(self, time_s: float) -> float:
        last_s = max([self.now_s, *(entry.time_s for entry in self.log.record.entries)])
        if not 0 <= time_s <= last_s + _AHEAD_S:
            raise InputError(f"{time_s:g} s is outside the visit, which has 0 to {last_s:.0f} s")
        return time_s

    def _enter(self, entry: Entry) -> None:
        self.log.add(entry)
        self._save_record()
        if entry.text:
            events = [self.log.event_of(entry)]
            self.history.add_messages(events)
            self.files.add_results(events)
            self.files.add_to_recording(events)
            self._send(events)

    def _save_record(self) -> None:
        self.files.add_to_recording([Fact("visit", self.log.record)])
        self.place.changed()
