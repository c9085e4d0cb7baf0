"""The pipeline: each source's items go through their subject's engine to every output."""

import asyncio
import itertools
import logging
import time
from collections.abc import AsyncIterator, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from msgspec.structs import replace

from streamhrv.live import recovery
from streamhrv.live.extension import Extension
from streamhrv.live.feed import Feed
from streamhrv.live.filing import Filing
from streamhrv.live.index_worker import IndexWorker
from streamhrv.live.options import About, LiveOptions
from streamhrv.live.storage import MAX_SCRATCH_SUBJECTS, Storage
from streamhrv.live.stream import Outlets
from streamhrv.live.subject import Subject
from streamhrv.live.visits import Visits
from streamhrv.model.messages import (
    Beat,
    Event,
    Indices,
    Input,
    Message,
    Reading,
    State,
    Status,
    is_heart,
)
from streamhrv.settings import Settings
from streamhrv.sources.hub import MAX_SUBJECTS, SILENT_AFTER_S, Hub
from streamhrv.sources.pacing import Pace
from streamhrv.store.catalogue import Bed
from streamhrv.support.errors import InputError

_CHECK_EVERY_S = 0.25
_MAX_WAITING_JOBS = 8
_BURST_S, _BURST_OF_S, _MOST_BURSTS = 0.1, 3.0, 20
_LAST_TRIES = 6
_FOR_OUTPUTS = (Beat, Indices, Status)
_TURN_S = 0.01
"""How long a busy source may keep the event loop before the clients get a turn."""

_log = logging.getLogger(__name__)


class Output(Protocol):
    def send(self, message: Message | Status) -> None: ...

    async def run(self) -> None: ...


class Monitor:
    def __init__(self, settings: Settings, options: LiveOptions, scratch: Path) -> None:
        self.settings = settings
        self.options = options
        self.subjects: dict[str, Subject] = {}
        self.feed = Feed()
        self.storage = Storage(options, scratch)
        self.disk, self.filing = self.storage.disk, Filing(self.storage)
        self.outputs: list[Output] = []
        self.extension: Extension | None = None
        self.pace: Pace | None = None
        self.transports: dict[str, Status] = {}
        self.hubs: dict[str, Hub] = {}
        self.ready = asyncio.Event()
        """Set once the analysis is compiled. Until then, `compiled_share` tells how far it is."""
        self.compiled_share = 0.0
        self.lag_s = 0.0
        """How late the event loop last woke up."""
        self._checked_at = time.monotonic()
        self._devices: dict[tuple[str, str], Subject] = {}
        self._costly = IndexWorker()
        self._troubles: dict[str, None] = {}
        self._absent = {bed.name: bed for bed in self.storage.catalogue.beds()}
        """The catalogue's beds that are no subjects now."""
        for bed in self._absent.values():
            self._absent[bed.name] = replace(
                bed, folder=self.storage.names.claim(bed.folder or bed.name)
            )
        self.ignored = {(b.origin, b.device) for b in self._absent.values() if b.is_ignored}
        """The transport and name of each device that the operator has removed."""

    def add_subject(
        self, name: str, about: About, settings: Settings | None = None, is_device: bool = False
    ) -> Subject:
        """It gets the visits that the catalogue has of this device, or of a replay of this name."""
        key = (about.source, name) if is_device else ("", "")
        own = (
            bed.name
            for bed in self._absent.values()
            if is_device and (bed.origin, bed.device) == key
        )
        taken = {*self.subjects, *(bed.name for bed in self._absent.values() if bed.origin)}
        copies = (f"{name}-{n}" if n > 1 else name for n in itertools.count(1))
        name = next(own, None) or next(copy for copy in copies if copy not in taken)
        old = self._absent.pop(name, None) or Bed(name, folder=self.storage.names.claim(name))
        bed = replace(old, origin=key[0], device=key[1], is_removed=False, is_ignored=False)
        keeps_samples = self.storage.keeps_recordings or len(self.subjects) < MAX_SCRATCH_SUBJECTS
        outlets = Outlets(self._costly, partial(self._send, name), self.filing.ask, keeps_samples)
        visits = Visits(bed, about, settings or self.settings, self.storage)
        recovery.mend(visits, self.filing.ask, goes_on=is_device and bool(old.origin))
        self.subjects[name] = subject = Subject(visits, outlets)
        if is_device:
            self._devices[key] = subject
        recovery.take_up(subject)
        self.feed.publish("status", name, subject.status)
        return subject

    def remember_beds(self) -> None:
        """Take up the devices of the last run."""
        for bed in [bed for bed in self._absent.values() if bed.origin and not bed.is_removed]:
            subject = self.add_subject(bed.device, About(bed.origin), is_device=True)
            self._set_state(subject, "lost", "missing since the monitor was restarted")
            if bed.is_expected:
                subject.raise_disconnected("the monitor was restarted")

    def subject_named(self, name: str) -> Subject:
        if (subject := self.subjects.get(name)) is None:
            raise InputError(f"there is no subject {name[:60]!r}")
        return subject

    async def catch_up_with(self, subject: Subject) -> None:
        """Take in all that its device has sent by now, so that a handover falls in its place."""
        bed = subject.visits.bed
        if (hub := self.hubs.get(bed.origin)) is None:
            return
        # After a stall or a backlog, more may wait in the sockets.
        is_behind = max(self.lag_s, time.monotonic() - self._checked_at - _CHECK_EVERY_S) > 0.5
        for _ in range(_MOST_BURSTS):
            before_s = subject.source_s
            if is_behind:
                await asyncio.sleep(_BURST_S)
            for item in hub.take_waiting(bed.device):
                self.take(subject, item)
            if not (is_behind := subject.source_s - before_s > _BURST_OF_S):
                return

    async def consume(self, source: AsyncIterator[Input | Status], origin: str) -> None:
        """Take in a transport's devices. Two transports never share a subject, even by name."""
        hub, turn_ends = self.hubs.get(origin), time.monotonic() + _TURN_S
        async for item in source:
            if not item.subject and isinstance(item, Status):
                self.transports[origin] = item
            elif subject := self._devices.get((origin, item.subject)) or self._admit(origin, item):
                subject.clock.waited_s = hub.waited_s if hub else 0.0
                self.take(subject, item)
            if time.monotonic() > turn_ends:
                await asyncio.sleep(0)
                turn_ends = time.monotonic() + _TURN_S

    def take(self, subject: Subject, item: Input | Status) -> None:
        state = subject.status.state
        if state == "ended":
            return
        if item.subject != subject.name:
            item = replace(item, subject=subject.name)
        if isinstance(item, Status):
            self._set_status(subject, item)
            return
        if state != "live" and (is_heart(item) or (self.pace and isinstance(item, Reading))):
            self._set_state(subject, "live")
        subject.feed(item)

    async def room(self) -> None:
        """A replay waits here for the disk and the costly indices, as a device cannot."""
        await self.disk.room()
        if self._costly.waiting > _MAX_WAITING_JOBS:
            await asyncio.wrap_future(self._costly.submit(int))

    def end(self, subject: Subject, detail: str = "", keep_alarms: bool = False) -> None:
        """Its source has no more data."""
        if subject.status.state != "ended":
            subject.stop(keep_alarms)
            self._set_state(subject, "ended", detail)

    def rewind(self, subject: Subject) -> None:
        subject.stop()
        subject.start_again(self.storage.names.claim(subject.name))
        self._set_state(subject, "waiting")

    def remove(self, subject: Subject) -> None:
        """A device that is sending stays ignored. A silent one is new when it comes back."""
        self.end(subject)
        subject.retire_outside()
        bed = self._absent[subject.name] = subject.visits.bed
        del self.subjects[subject.name]
        self.feed.publish("removed", subject.name, {"type": "removed", "subject": subject.name})
        if self._devices.pop((bed.origin, bed.device), None) and bed.is_ignored:
            self.ignored.add((bed.origin, bed.device))

    def restore(self, device: str) -> None:
        if not (beds := [b for b in self._absent.values() if b.is_ignored and b.device == device]):
            raise InputError(f"no device {device[:60]!r} has been removed")
        for bed in beds:
            self.ignored.discard((bed.origin, device))
            self._absent[bed.name] = bed = replace(bed, is_ignored=False)
            self.storage.catalogue.note({(bed.name, "bed", 0): bed})

    def saving_warnings(self) -> list[str]:
        failures = (*self.disk.warnings(), *self.filing.warnings(), self.storage.catalogue.failure)
        return list(dict.fromkeys(filter(None, failures)))

    def warnings(self) -> list[str]:
        lines = [*self.saving_warnings(), *self._troubles]
        for origin, status in self.transports.items():
            if status.state == "lost" or (status.state == "live" and status.detail):
                lines.append(f"{origin}: {status.detail or 'not connected'}")
        for name, subject in self.subjects.items():
            if subject.last_fault:
                lines.append(f"{name}: analysis was restarted after {subject.last_fault}")
        return lines

    async def watch_for_silence(self) -> None:
        while True:
            expected = time.monotonic() + _CHECK_EVERY_S
            await asyncio.sleep(_CHECK_EVERY_S)
            self._checked_at = time.monotonic()
            self.lag_s = max(0.0, self._checked_at - expected)
            # After a stall of this process, the data that seems to be missing may wait unread.
            for subject in self._devices.values() if self.lag_s < 1.0 else ():
                if subject.clock.silent_s > SILENT_AFTER_S:
                    self._note_silence(subject)
                subject.drop_saved_segments()
            self.storage.check()

    async def close(self) -> None:
        """End every subject and complete its files. A ward's visits stay open for the next run."""
        for subject in self.subjects.values():
            stays_open = self.settings.monitor.ward and bool(subject.visits.bed.origin)
            if not stays_open:
                subject.end_visit("the monitor was stopped")
            self.end(subject, keep_alarms=stays_open)
            if not stays_open:
                subject.retire_outside()
        # The recordings come first, since the system may allow only seconds for all this.
        for _ in range(_LAST_TRIES):
            await self.disk.flush()
            if any("locked" in warning for warning in self.disk.warnings()):
                await asyncio.sleep(0.5)
        for subject in self.subjects.values():
            subject.drop_saved_segments()
        await self.filing.finish()
        for bed in (*self._absent.values(), *(s.visits.bed for s in self.subjects.values())):
            recovery.forget_if_empty(bed, self.storage, self.settings.monitor.ward)
        self.storage.close()
        self._costly.shutdown()

    def _admit(self, origin: str, item: Input | Status) -> Subject | None:
        if (origin, item.subject) in self.ignored or (
            isinstance(item, Status) and item.state == "lost"
        ):
            return None
        if len(self.subjects) >= MAX_SUBJECTS:
            self._troubles[f"Subjects beyond the first {MAX_SUBJECTS} are ignored."] = None
            return None
        return self.add_subject(item.subject, About(origin), is_device=True)

    def _note_silence(self, subject: Subject) -> None:
        """Its hub says that it is lost. Here the silence is timed for the alarm."""
        transport = self.transports.get(subject.about.source)
        is_cut_off = transport is not None and transport.state == "lost"
        cause = f"no connection to {subject.about.source}" if is_cut_off else None
        subject.note_silence(cause or "no data is arriving; check the device")

    def _send(self, name: str, messages: Sequence[object]) -> None:
        for message in messages:
            if self.feed.clients:
                self.feed.offer(name, message)
            if isinstance(message, Event):
                self._send_event(self.subjects[name], message)
            elif isinstance(message, _FOR_OUTPUTS):
                for output in self.outputs:
                    output.send(message)

    def _send_event(self, subject: Subject, event: Event) -> None:
        """Notes and names stay off the devices' networks."""
        record = subject.visits.open.record
        if event.kind == "marker":
            if any(entry.id == event.id and entry.kind == "note" for entry in record.entries):
                return
            event = replace(event, detail=record.without_name_in(event.detail))
        for output in self.outputs:
            output.send(event)

    def _set_state(self, subject: Subject, state: State, detail: str = "") -> None:
        self._set_status(subject, replace(subject.status, state=state, detail=detail))

    def _set_status(self, subject: Subject, status: Status) -> None:
        if status.state != subject.status.state:
            _log.info(
                "%r is %s%s", subject.name, status.state, status.detail and f": {status.detail}"
            )
        if status != subject.status:
            subject.status = status
            self._send(subject.name, [subject.own_status])
