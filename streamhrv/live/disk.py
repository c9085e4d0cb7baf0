"""Writes to disk off the event loop. A file that fails raises a warning and holds up no other."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from streamhrv.model.messages import Chunk

FLUSH_EVERY_S = 0.5
_TICK_S = 0.05
_GOLDEN = 0.618034
MAX_BACKLOG_BYTES = 256 << 20
"""What may wait for the disk. Each file has an equal share, but no less than 1 MiB."""
_REPLAY_BACKLOG_BYTES = 4 << 20
_BATCH_BYTES = 128 << 10
"""With this much waiting, as after a burst, a file is written before it is due."""
_MESSAGE_BYTES = 800

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Sink:
    """One file or folder, and what is waiting to be written to it."""

    path: Path
    write: Callable[[Sequence[object]], None]
    every_s: float
    due_at: float = 0.0
    waiting: list[object] = field(default_factory=list)
    waiting_bytes: int = 0
    written: int = 0
    failure: str | None = None


class Disk:
    def __init__(self) -> None:
        self.sinks: list[Sink] = []
        self.dropped = 0
        self._thread = ThreadPoolExecutor(1, "disk")
        self._flushing = asyncio.Lock()

    @property
    def backlog_bytes(self) -> int:
        return sum(sink.waiting_bytes for sink in self.sinks)

    def has_room(self, sink: Sink) -> bool:
        return sink.waiting_bytes < max(1 << 20, MAX_BACKLOG_BYTES // len(self.sinks))

    def put(self, sink: Sink, items: Sequence[object]) -> None:
        sink.waiting += items
        for item in items:
            sink.waiting_bytes += _MESSAGE_BYTES + (
                item.values.nbytes if type(item) is Chunk else 0
            )

    def warnings(self) -> list[str]:
        """One line for each kind of trouble, however many subjects share it."""
        lines = {sink.failure: None for sink in self.sinks if sink.failure}
        if self.dropped:
            lines[f"The disk fell behind: {self.dropped} rows and chunks were not saved."] = None
        return list(lines)

    async def room(self) -> None:
        """A replay can wait for a slow disk, as a device cannot. A broken disk holds up nothing."""
        most_bytes = _REPLAY_BACKLOG_BYTES // max(1, len(self.sinks) // 8)
        if full := [s for s in self.sinks if s.waiting_bytes > most_bytes and not s.failure]:
            await asyncio.shield(self.flush(full))

    async def run(self) -> None:
        while True:
            if due := self._take_due():
                await asyncio.shield(self.flush(due))
            await asyncio.sleep(_TICK_S)

    def _take_due(self) -> list[Sink]:
        now, due = time.monotonic(), []
        for place, sink in enumerate(self.sinks):
            is_full = sink.waiting_bytes > _BATCH_BYTES and not sink.failure
            if is_full or (now >= sink.due_at and sink.waiting):
                due.append(sink)
                # Each has its own phase, since many files at once would hold up the event loop.
                late_s = (now - place * _GOLDEN * sink.every_s) % sink.every_s
                sink.due_at = now - late_s + sink.every_s
        return due

    async def flush(self, only: Sequence[Sink] | None = None) -> None:
        async with self._flushing:
            sinks = self.sinks if only is None else only
            batches = [(s, s.waiting[:], s.waiting_bytes) for s in sinks if s.waiting]
            errors = await asyncio.get_running_loop().run_in_executor(
                self._thread, lambda: [attempt(s.write, items) for s, items, _ in batches]
            )
            for (sink, items, size), error in zip(batches, errors, strict=True):
                self.report(sink, error)
                if error is None:
                    del sink.waiting[: len(items)]
                    sink.waiting_bytes -= size
                    sink.written += len(items)

    async def call(self, job: Callable[[], object]) -> str | None:
        """Run `job` on the one thread that writes the files, and give why it failed, if it did."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, attempt, job)

    def report(self, sink: Sink, error: str | None) -> None:
        where = sink.path if error and "locked" in error else sink.path.parent
        failure = error and f"Cannot write to {where}: {error}. Monitoring goes on."
        if failure and all(other.failure != failure for other in self.sinks):
            _log.warning("%s", failure)
        elif sink.failure and not failure:
            _log.info("%r can be written again", str(sink.path))
        sink.failure = failure
        if failure:
            sink.due_at = time.monotonic() + FLUSH_EVERY_S

    def shut_down(self) -> None:
        self._thread.shutdown()


def attempt(job: Callable[..., object], *arguments: object) -> str | None:
    try:
        job(*arguments)
    except OSError as error:
        return error.strerror or str(error)
    except sqlite3.Error as error:
        return str(error)
    return None
