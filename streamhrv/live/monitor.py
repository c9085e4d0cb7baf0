"""The pipeline: each source's items go through their subject's engine to every output."""

import asyncio
import itertools
import logging
import time
from collections.abc import AsyncIterator, Coroutine, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from msgspec.structs import replace

from streamhrv.errors import InputError
from streamhrv.live.beds import Bed, BedFile, SavedVisit, open_bed_file
from streamhrv.live.costly import CostlyWorker
from streamhrv.live.disk import Sink
from streamhrv.live.extension import Extension
from streamhrv.live.feed import Feed
from streamhrv.live.files import MAX_SCRATCH_RECORDINGS, Storage
from streamhrv.live.options import LiveOptions
from streamhrv.live.place import About, Place
from streamhrv.live.subject import Subject
from streamhrv.messages import Beat, Chunk, Event, Indices, Input, Message, State, Status
from streamhrv.settings import Settings
from streamhrv.sources.pacing import Pace

MAX_SUBJECTS = 2000
MOST_PROMPT_BEDS = 50
"""With more, a calm bed gives only its R peaks at once, and the rest in its turn."""
TURN_EVERY_S = 2.0
_ROUNDS = 10
_ROUND_SLICE_S = 0.002
LOST_AFTER_S = 2.5
_CHECK_EVERY_S = 0.25
_MAX_WAITING_JOBS = 8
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
        self.ignored: set[tuple[str, str]] = set()
        """The transport and name of each device that the operator has removed."""
        self.feed = Feed()
        self.storage = Storage(options, scratch)
        self.disk = self.storage.disk
        self.outputs: list[Output] = []
        self.extension: Extension | None = None
        self.pace: Pace | None = None
        self.transports: dict[str, Status] = {}
        self.notices: list[str] = []
        """What the operator should know of how the monitor was started."""
        self.lag_s = 0.0
        """How late the event loop last woke up."""
        self._devices: dict[tuple[str, str], Subject] = {}
        self._beds: tuple[BedFile, Sink] | None = None
        self._changed: set[str] = set()
        self._costly = CostlyWorker()
        self._background: set[asyncio.Task[None]] = set()
        self._troubles: dict[str, None] = {}

    def add_subject(
        self,
        name: str,
        about: About,
        settings: Settings | None = None,
        saved: SavedVisit | None = None,
    ) -> Subject:
        wanted, copies = name, 1
        while name in self.subjects:
            copies += 1
            name = f"{wanted}-{copies}"
        place = Place(
            name=name,
            about=about,
            settings=settings or self.settings,
            storage=self.storage,
            records=self.storage.keeps_recordings or len(self.subjects) < MAX_SCRATCH_RECORDINGS,
            executor=self._costly,
            send=partial(self._send, name),
            changed=partial(self._changed.add, name),
            in_background=self.in_background,
        )
        self.subjects[name] = subject = Subject(place, saved)
        self.feed.publish("status", name, subject.status)
        return subject

    def remember_beds(self) -> None:
        """Keep the devices' visits from now on, and take up those of the last run."""
        folder = self.options.record or self.options.out
        file, trouble = open_bed_file(folder, self.storage.scratch)
        self._beds = file, self.disk.open(file.path, file.write)
        if trouble:
            _log.warning("%s", trouble)
            self.notices.append(trouble)
        for bed in file.read():
            if bed.ignored:
                self.ignored.add((bed.origin, bed.device))
                continue
            about = About(bed.origin, start=datetime.now().astimezone())
            subject = self.add_subject(bed.name, about, saved=bed.visit)
            self._devices[bed.origin, bed.device], subject.label = subject, bed.label
            self._set_state(subject, "lost", "missing since the monitor was restarted")
            subject.visit.raise_disconnected("the monitor was restarted")

    async def consume(self, source: AsyncIterator[Input | Status], origin: str) -> None:
        """Take in a transport's devices. Two transports never share a subject, even by name."""
        turn_ends = time.monotonic() + _TURN_S
        async for item in source:
            if not item.subject and isinstance(item, Status):
                self.transports[origin] = item
            elif subject := self._devices.get((origin, item.subject)) or self._admit(origin, item):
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
        if state != "live" and isinstance(item, Chunk) and item.signal != "resp":
            self._set_state(subject, "live")
        subject.feed(item, lazily=len(self._devices) > MOST_PROMPT_BEDS)

    async def room(self) -> None:
        """A replay waits here for the disk and the costly indices, as a device cannot."""
        await self.disk.room()
        if self._costly.waiting > _MAX_WAITING_JOBS:
            await asyncio.wrap_future(self._costly.submit(int))

    def end(self, subject: Subject, detail: str = "") -> None:
        """Its source has no more data."""
        if subject.status.state != "ended":
            subject.visit.stop()
            self._set_state(subject, "ended", detail)

    def rewind(self, subject: Subject) -> None:
        subject.start_again()
        self._set_state(subject, "waiting")

    def remove(self, subject: Subject) -> None:
        """A device that is sending stays ignored. A silent one is new when it comes back."""
        was_live = subject.status.state == "live"
        self.end(subject)
        self.in_background(subject.close(for_good=True))
        del self.subjects[subject.name]
        self.feed.publish("removed", subject.name, {"type": "removed", "subject": subject.name})
        for key in [key for key, known in self._devices.items() if known is subject]:
            del self._devices[key]
            self._save(Bed(*key, ignored=was_live))
            if was_live:
                self.ignored.add(key)

    def restore(self, device: str) -> None:
        if not (keys := [key for key in self.ignored if key[1] == device]):
            raise InputError(f"no device {device[:60]!r} has been removed")
        for key in keys:
            self.ignored.remove(key)
            self._save(Bed(*key))

    def in_background(self, work: Coroutine[Any, Any, None]) -> None:
        """For work on a subject's files. The monitor waits for it before it stops."""

        def finished(task: asyncio.Task[None]) -> None:
            self._background.discard(task)
            if not task.cancelled() and (error := task.exception()) is not None:
                _log.error("a visit's files could not be completed", exc_info=error)
                self._troubles["A visit's files could not be completed; see the log."] = None

        task = asyncio.create_task(work)
        self._background.add(task)
        task.add_done_callback(finished)

    def warnings(self) -> list[str]:
        lines = [*self.disk.warnings(), *self._troubles]
        for origin, status in self.transports.items():
            if status.state == "lost":
                lines.append(f"{origin}: {status.detail or 'not connected'}")
        for name, subject in self.subjects.items():
            if fault := subject.visit.analyser.last_fault:
                lines.append(f"{name}: analysis was restarted after {fault}")
        if any(subject.visit.files.cut_short for subject in self.subjects.values()):
            lines.append("Downloads hold only the start of a long session; use --out to keep all.")
        return lines

    async def catch_up_in_rounds(self) -> None:
        """Several beds in a row find the code in the processor's cache, which halves its cost."""
        due_at = time.monotonic()
        for turn in itertools.cycle(range(_ROUNDS)):
            due_at = max(due_at + TURN_EVERY_S / _ROUNDS, time.monotonic())
            await asyncio.sleep(due_at - time.monotonic())
            slice_ends = time.monotonic() + _ROUND_SLICE_S
            for subject in list(self._devices.values())[turn::_ROUNDS]:
                subject.visit.catch_up()
                if time.monotonic() > slice_ends:
                    await asyncio.sleep(0)
                    slice_ends = time.monotonic() + _ROUND_SLICE_S

    async def watch_for_silence(self) -> None:
        while True:
            expected = time.monotonic() + _CHECK_EVERY_S
            await asyncio.sleep(_CHECK_EVERY_S)
            now = time.monotonic()
            self.lag_s = max(0.0, now - expected)
            # After a stall of this process, the data that seems to be missing may wait unread.
            if self.lag_s < 1.0:
                for subject in self.subjects.values():
                    if now - subject.heard_at > LOST_AFTER_S and subject.about.is_device:
                        self._note_silence(subject, now - subject.heard_at)
            self._save_changes()

    async def close(self) -> None:
        """End every subject and complete its files. A ward's visits stay open for the next run."""
        stays_open = self.settings.monitor.ward and self._beds is not None
        for subject in self.subjects.values():
            self.end(subject)
        self._save_changes()
        # The recordings come first, since the system may allow only seconds for all this.
        await self.disk.flush()
        for subject in self.subjects.values():
            self.in_background(subject.close(for_good=not stays_open))
        while self._background:
            await asyncio.wait(self._background)
        if self._beds is not None:
            file, sink = self._beds
            await self.disk.close_sink(sink, lambda: file.close(keep=stays_open))
            self._beds = None
        self.disk.shut_down()
        self._costly.shutdown()

    def _admit(self, origin: str, item: Input | Status) -> Subject | None:
        key = (origin, item.subject)
        if key in self.ignored or (isinstance(item, Status) and item.state == "lost"):
            return None
        if len(self.subjects) >= MAX_SUBJECTS:
            self._troubles[f"Subjects beyond the first {MAX_SUBJECTS} are ignored."] = None
            return None
        about = About(origin, start=datetime.now().astimezone())
        self._devices[key] = self.add_subject(item.subject, about)
        return self._devices[key]

    def _note_silence(self, subject: Subject, silent_s: float) -> None:
        if subject.status.state == "live":
            self._set_state(subject, "lost", "no data is arriving")
        visit = subject.visit
        visit.follow_protocol()
        if subject.is_expected and silent_s > visit.settings.monitor.silent_s and visit.is_running:
            transport = self.transports.get(subject.about.source)
            is_cut_off = transport is not None and transport.state == "lost"
            cause = f"no connection to {subject.about.source}" if is_cut_off else None
            visit.raise_disconnected(cause or "no data is arriving; check the device")

    def _save_changes(self) -> None:
        if self._changed and self._beds is not None:
            for key, subject in self._devices.items():
                if subject.name in self._changed:
                    self._save(Bed(*key, subject.name, subject.label, subject.saved()))
        self._changed.clear()

    def _save(self, bed: Bed) -> None:
        if self._beds is not None:
            self.disk.put(self._beds[1], [bed])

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
        record, earlier = subject.visit.log.record, subject.visit.history.events.get(event.id)
        if event.priority == "high" and (earlier is None or earlier.priority != "high"):
            subject.sound_paused_until = 0.0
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
            self._send(subject.name, [status])
