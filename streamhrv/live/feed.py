"""Hands messages to websocket clients without ever waiting for one."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable

import msgspec

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk

MAX_CLIENTS = 64
MAX_WAITING_BYTES = 8 << 20


class NewAxis(msgspec.Struct, kw_only=True, tag="visit"):
    """A visit has begun or ended: what a client has kept of this subject no longer holds."""

    subject: str
    number: int


class Deleted(msgspec.Struct, kw_only=True, tag="deleted"):
    """The marker with this `id` was deleted."""

    subject: str
    id: int


def samples_message(chunk: Chunk) -> dict[str, object]:
    """`signal`, `time_s`, `fs`, `unit` and `values`: of the first lead, or a list of the axes."""
    kind = KINDS[chunk.signal]
    values = chunk.values[:, 0] if chunk.values.ndim == 2 and not kind.axes else chunk.values
    return {
        "type": "samples",
        "subject": chunk.subject,
        "signal": kind.public_name,
        "time_s": chunk.time_s,
        "fs": chunk.true_fs or chunk.fs,
        "unit": chunk.unit,
        "values": (values.round(4) if kind.unit else values).tolist(),
    }


class Client:
    """One client's subscription and bounded queue."""

    def __init__(self, can_control: bool) -> None:
        self.can_control = can_control
        self.subjects: frozenset[str] | None = None
        self.types: frozenset[str] | None = None
        self.overflowed = asyncio.Event()
        self._queue: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._has_work = asyncio.Event()

    def wants(self, kind: str, subject: str) -> bool:
        return (self.types is None or kind in self.types) and (
            self.subjects is None or subject in self.subjects
        )

    def offer(self, data: bytes, expendable: bool = False) -> bool:
        """Queue a message if there is room. Missing one that is not expendable ends the client."""
        if self._waiting_bytes > (MAX_WAITING_BYTES // 2 if expendable else MAX_WAITING_BYTES):
            if not expendable:
                self.overflowed.set()
            return False
        if not self._queue:
            self._has_work.set()
        self._queue.append(data)
        self._waiting_bytes += len(data)
        return True

    def reply(self, message: object) -> None:
        self.offer(msgspec.json.encode(message))

    async def deliver(self, send: Callable[[bytes], Awaitable[None]]) -> None:
        while True:
            await self._has_work.wait()
            while self._queue:
                await send(self._queue[0])
                self._waiting_bytes -= len(self._queue.popleft())
            self._has_work.clear()

    @property
    def is_idle(self) -> bool:
        return not self._has_work.is_set()


class Feed:
    def __init__(self) -> None:
        self.clients: set[Client] = set()
        self.dropped = 0

    def wanted(self, kind: str, subject: str) -> bool:
        for client in self.clients:  # noqa: SIM110 - a generator would cost more than the test
            if client.wants(kind, subject):
                return True
        return False

    def offer(self, subject: str, item: object) -> None:
        """Publish whatever a visit sends. Nothing is built or encoded unless a client wants it."""
        if isinstance(item, Chunk):
            if item.fs and self.wanted("samples", subject):
                self.publish("samples", subject, samples_message(item))
        elif isinstance(item, msgspec.Struct):
            self.publish(str(item.__struct_config__.tag), subject, item)

    def publish(self, kind: str, subject: str, message: object) -> None:
        data = None
        for client in self.clients:
            if client.wants(kind, subject):
                data = data or msgspec.json.encode(message)
                self.dropped += not client.offer(data, expendable=kind == "samples")
