"""Messages that have been read from the broker and wait to be decoded.

One connection carries every subject, so whatever slows the reading delays them all. Reading is
therefore kept cheap, and the costly decoding is shared out evenly.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

MAX_BYTES = 128 << 20
_TURN_BYTES = 16 << 10
_OVERHEAD_BYTES = 400
_GATHER_S = 0.01
"""Packets cost less when several are analysed in a row. Each is still read and dated at once."""


@dataclass(slots=True)
class _Line:
    tasks: deque[tuple[int, Callable[[], None]]] = field(default_factory=deque)
    bytes: int = 0
    credit_bytes: int = 0


class Inbox:
    """A line for each subject. When all are too long, the longest loses its older half."""

    def __init__(self, on_drop: Callable[[str], None]) -> None:
        self._on_drop = on_drop
        self._lines: dict[str, _Line] = {}
        self._bytes = 0
        self._filled = asyncio.Event()

    @property
    def subjects(self) -> list[str]:
        return list(self._lines)

    def put(self, subject: str, size_bytes: int, task: Callable[[], None]) -> None:
        if (line := self._lines.get(subject)) is None:
            line = self._lines[subject] = _Line()
            self._filled.set()
        size_bytes += _OVERHEAD_BYTES
        line.tasks.append((size_bytes, task))
        line.bytes += size_bytes
        self._bytes += size_bytes
        if self._bytes > MAX_BYTES:
            subject, line = max(self._lines.items(), key=lambda each: each[1].bytes)
            keep_bytes = line.bytes // 2
            while line.bytes > keep_bytes:
                self._pop(line)
            self._on_drop(subject)

    async def serve(self) -> None:
        while await self._filled.wait():
            await asyncio.sleep(_GATHER_S)
            while self._lines:
                self._serve_each()
                if self._lines:
                    await asyncio.sleep(0)
            self._filled.clear()

    def _serve_each(self) -> None:
        """In each pass of the event loop, every line earns the same number of bytes."""
        for subject, line in list(self._lines.items()):
            line.credit_bytes += _TURN_BYTES
            while line.tasks and line.tasks[0][0] <= line.credit_bytes:
                line.credit_bytes -= line.tasks[0][0]
                self._pop(line)()
            if not line.tasks:
                del self._lines[subject]

    def serve_now(self, subject: str) -> None:
        while (line := self._lines.get(subject)) and line.tasks:
            self._pop(line)()

    def _pop(self, line: _Line) -> Callable[[], None]:
        size_bytes, task = line.tasks.popleft()
        line.bytes -= size_bytes
        self._bytes -= size_bytes
        return task
