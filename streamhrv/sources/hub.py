"""Where a transport's packets become the chunks, markers and statuses that a monitor reads."""

import asyncio
import logging
import math
import threading
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any

from streamhrv.formats.limits import LEADS
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Marker, Reading, Signal, State, Status, is_heart
from streamhrv.sources.allowance import Allowance
from streamhrv.sources.backlog import Backlog, Item, share_of_turn
from streamhrv.sources.timing import Packet, TimeBase
from streamhrv.support.errors import InputError

log = logging.getLogger(__name__)

MAX_SUBJECTS = 1000
MAX_NAME_LENGTH = 200
MAX_MARKER_LENGTH = 200
RR_MS = (5.0, 600_000.0)
MAX_RR_PACKET_S = 6 * 3600.0
SILENT_AFTER_S = 2.5
_COMPLAINT_S = 30.0
_TICK_S = 0.25
_FLOWING_TICK_S = 0.9
"""A subject whose signal is coming through is looked at less often."""
_CHECKED_AT_ONCE = 100
_TURN_S = 0.01


class Refused(InputError):
    """A message that is counted and skipped. Each `kind` is logged once."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(detail)
        self.kind = kind


@dataclass
class _Subject:
    time_base: TimeBase
    state: State = "waiting"
    detail: str = ""
    silent_at_s: float = -math.inf
    checked_s: float = -math.inf
    dropped: int = 0
    refused: int = 0
    complaint: tuple[str, float] = ("", 0.0)
    """Why a message was last refused, and until when its status says so."""
    allowance: Allowance = field(default_factory=Allowance)
    reported: Status | None = None
    early_markers: deque[tuple[str, float | None]] = field(default_factory=lambda: deque(maxlen=16))


class Hub:
    """Make it on the event loop; feed it from any thread. The subject "" is the transport."""

    def __init__(self, transport: str, ready: asyncio.Event | None = None) -> None:
        """Until `ready` is set, what arrives is kept, and does not grow stale."""
        self._ready = ready
        self._transport = transport
        self._loop = asyncio.get_running_loop()
        self._loop_thread = threading.get_ident()
        self._lock = threading.RLock()
        self._subjects = {"": _Subject(TimeBase(""))}
        self._backlog = Backlog(self._count_drop)
        self._filled = asyncio.Event()
        self._logged: set[str] = set()
        self.hurry: Callable[[str], None] = lambda name: None
        """Has the transport hand over at once what it has read for one subject."""

    def add(self, name: str, packet: Packet) -> None:
        with self._lock:
            try:
                _check(packet)
                subject = self._subject(name)
                if KINDS[packet.signal].columns:
                    self._vet_reading(name, subject, packet)
            except Refused as error:
                self.refuse(name, error.kind, str(error))
                return
            if subject.allowance.spend(packet.values.size, packet.arrival_s):
                self._deliver(name, subject, subject.time_base.add(packet))
            else:
                self.drop(name)

    def drop(self, name: str) -> None:
        """A subject has sent more than can be taken. What is dropped becomes a gap of its own."""
        with self._lock:
            self.refuse(name, "too much data", "it sends more than can be analysed")
            if subject := self._subjects.get(name):
                self._deliver(name, subject, subject.time_base.expire(math.inf))
                subject.time_base.interrupt()

    def refuse(self, name: str, kind: str, detail: str) -> None:
        """Count a message against its subject if that exists, else against the transport."""
        with self._lock:
            subject = self._subjects.get(name, self._subjects[""])
            subject.refused += 1
            if name in self._subjects and name:
                complaint = f"a message was refused: {detail[:200]}"
                subject.complaint = complaint, time.monotonic() + _COMPLAINT_S
            self._log_once(kind, f"skipped a message for {name[:60]!r} ({kind}): {detail[:200]}")

    def mark(self, name: str | None, text: str, stamp_s: float | None) -> None:
        """Give a marker to one subject, or to all that have begun."""
        text = text[:MAX_MARKER_LENGTH]
        with self._lock:
            for known in list(self._subjects) if name is None else [name]:
                try:
                    subject = self._subject(known) if name is not None else self._subjects[known]
                except Refused as error:
                    self.refuse("", error.kind, str(error))
                    continue
                time_s = subject.time_base.time_at(stamp_s, time.monotonic())
                if time_s is not None:
                    self._put(Marker(subject=known, text=text, time_s=time_s))
                elif name is not None:
                    subject.early_markers.append((text, stamp_s))

    def set_state(self, name: str, state: State, detail: str = "") -> None:
        with self._lock:
            try:
                subject = self._subject(name) if name else self._subjects[""]
            except Refused as error:
                self.refuse("", error.kind, str(error))
                return
            if state != "waiting" or subject.state == "waiting":
                subject.state = state
            subject.detail = detail
            self._report(name, subject)

    def interrupt(self, name: str | None, detail: str, only: Signal | None = None) -> None:
        """The connection of one subject, or of all, has broken; or `only` that of a companion."""
        with self._lock:
            for known, subject in self._subjects.items():
                if known and name in (None, known):
                    self._deliver(known, subject, subject.time_base.expire(math.inf))
                    subject.time_base.interrupt(only)
                    if not only and subject.state != "waiting":
                        self.set_state(known, "lost", detail)

    async def items(self, receive: Coroutine[Any, Any, None]) -> AsyncGenerator[Item, None]:
        """Run the transport's `receive`, and yield what comes of it until cancelled."""
        receiving = asyncio.create_task(receive)
        ticking = asyncio.create_task(self._tick())
        away_s = 0.0
        try:
            if self._ready:
                await self._ready.wait()
                self._backlog.opened_s = time.monotonic()
            while not (receiving.done() or ticking.done()):
                await self._filled.wait()
                # Analysing a packet takes longer than reading it, and must not be crowded out.
                turn_ends_s = time.monotonic() + _TURN_S + 3 * away_s
                served: dict[str, float] = {}
                while (now_s := time.monotonic()) < turn_ends_s and (item := self._take(now_s)):
                    yield item
                    served[item.subject] = served.get(item.subject, 0.0) + share_of_turn(item)
                    if served[item.subject] >= 1:
                        # One subject's backlog must not keep the others' packets unread.
                        turn_ends_s = 0.0
                if now_s >= turn_ends_s:
                    # Reading on keeps the backlog here, where it is bounded, not in the broker.
                    await asyncio.sleep(0)
                away_s = time.monotonic() - now_s
            await (receiving if receiving.done() else ticking)
        finally:
            receiving.cancel()
            ticking.cancel()
            await asyncio.gather(receiving, ticking, return_exceptions=True)

    @property
    def holds_data(self) -> bool:
        with self._lock:
            return any(self._backlog.subjects())

    @property
    def waited_s(self) -> float:
        """How long ago the item that was given last had arrived."""
        return time.monotonic() - self._backlog.taken_since_s

    def take_waiting(self, name: str) -> list[Item]:
        """All that has arrived from one subject, ahead of its turn."""
        self.hurry(name)
        with self._lock:
            return self._backlog.take_line(name)

    def _take(self, now_s: float) -> Item | None:
        with self._lock:
            item = self._backlog.take(now_s)
            if item is None:
                self._filled.clear()
            return item

    async def _tick(self) -> None:
        try:
            while True:
                await asyncio.sleep(_TICK_S)
                names = list(self._subjects)
                for first in range(0, len(names), _CHECKED_AT_ONCE):
                    # After a stall of the loop, a packet that seems overdue may be waiting unread.
                    await asyncio.sleep(0)
                    self._check_on(names[first : first + _CHECKED_AT_ONCE])
                self._filled.set()
        finally:
            self._filled.set()

    def _check_on(self, names: list[str]) -> None:
        with self._lock:
            now_s = time.monotonic()
            flowing_s = now_s + SILENT_AFTER_S - _TICK_S
            for name in names:
                subject = self._subjects[name]
                if subject.silent_at_s > flowing_s and now_s < subject.checked_s + _FLOWING_TICK_S:
                    continue
                subject.checked_s = now_s
                self._deliver(name, subject, subject.time_base.expire(now_s))
                if subject.state == "live" and name and now_s > subject.silent_at_s:
                    subject.state, subject.detail = "lost", "no data is arriving"
                self._report(name, subject)

    def _subject(self, name: str) -> _Subject:
        if name and (known := self._subjects.get(name)):
            return known
        if not name.strip() or len(name) > MAX_NAME_LENGTH or not name.isprintable():
            raise Refused("bad name", f"a subject has 1 to {MAX_NAME_LENGTH} printable characters")
        if len(self._subjects) > MAX_SUBJECTS:
            raise Refused("too many subjects", f"one monitor takes {MAX_SUBJECTS} at most")
        self._subjects[name] = _Subject(TimeBase(name))
        return self._subjects[name]

    def _vet_reading(self, name: str, subject: _Subject, packet: Packet) -> None:
        """One impossible value does not cost the others of its reading."""
        kind, values = KINDS[packet.signal], packet.values
        if subject.time_base.is_out_of_order(packet):
            raise Refused("out of order", f"a {kind.label} reading is older than the one before")
        given = zip(kind.columns, values.tolist(), strict=True)
        faults = kind.faults_in({column: x for column, x in given if not math.isnan(x)})
        values[[column in faults for column in kind.columns]] = math.nan
        fault = next(iter(faults.values()), "")
        if all(map(math.isnan, values)):
            raise Refused("out of range", fault or f"it has none of {', '.join(kind.columns)}")
        if fault:
            self.refuse(name, "out of range", fault)

    def _deliver(self, name: str, subject: _Subject, chunks: list[Chunk | Reading]) -> None:
        for chunk in chunks:
            if is_heart(chunk):
                subject.silent_at_s = time.monotonic() + SILENT_AFTER_S
                if subject.state != "live":
                    self.set_state(name, "live")
                    while subject.early_markers:
                        self.mark(name, *subject.early_markers.popleft())
            self._put(chunk)

    def _report(self, name: str, subject: _Subject) -> None:
        warning = subject.time_base.warning
        complaint, until_s = subject.complaint
        status = Status(
            subject=name,
            state=subject.state,
            samples_lost=subject.time_base.samples_lost + subject.dropped,
            messages_refused=subject.refused + subject.time_base.strays,
            detail=subject.detail or warning or complaint * (time.monotonic() < until_s),
        )
        if status != subject.reported:
            subject.reported = status
            self._put(status)
            if subject.time_base.strays:
                self._log_once(
                    "stray",
                    f"skipped a stray message for {name!r}; do two devices share that name?",
                )
            if warning:
                self._log_once(f"clock of {name}", f"{name!r}: {warning}")

    def _put(self, item: Item) -> None:
        self._backlog.put(item, time.monotonic())
        if self._filled.is_set():
            return
        if threading.get_ident() == self._loop_thread:
            self._filled.set()
        elif not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._filled.set)

    def _count_drop(self, item: Item) -> None:
        subject = self._subjects[item.subject]
        if isinstance(item, Chunk):
            subject.dropped += len(item.values)
        subject.reported = None
        self._log_once("behind", "the analysis has fallen behind, and the oldest data are dropped")

    def _log_once(self, kind: str, text: str) -> None:
        if kind not in self._logged:
            self._logged.add(kind)
            log.warning("%s: %s", self._transport, text)


def check_rate(signal: Signal, fs: float | None) -> None:
    lowest, highest = KINDS[signal].fs_hz
    if fs is None or not lowest <= fs <= highest:
        raise Refused("absurd rate", f"{signal} needs {lowest:g} to {highest:g} Hz, not {fs}")


def _check(packet: Packet) -> None:
    values, kind = packet.values, KINDS[packet.signal]
    if not values.size:
        raise Refused("malformed", "it holds no samples")
    if kind.shape == "samples":
        check_rate(packet.signal, packet.fs)
    elif kind.shape == "readings":
        pass
    elif not (values.min() > 0 and RR_MS[0] <= values.max() <= RR_MS[1]):
        raise Refused("absurd interval", f"intervals are {RR_MS[0]:g} to {RR_MS[1]:g} ms")
    elif values.sum() > 1000 * MAX_RR_PACKET_S:
        raise Refused("oversized", f"one message holds at most {MAX_RR_PACKET_S:g} s of intervals")
    if values.ndim > 1 and values.shape[1] > LEADS:
        raise Refused("malformed", f"at most {LEADS} leads are taken, one row for each sample")
    if fault := kind.fault_in_shape(values.shape):
        raise Refused("malformed", fault)
    if packet.stamp_s is not None and not abs(packet.stamp_s) < 1e12:
        raise Refused("malformed", f"its time, {packet.stamp_s:g}, is not in seconds")
