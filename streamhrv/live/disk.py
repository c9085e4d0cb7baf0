"""Writes to disk off the event loop. A failing disk raises a warning and stops nothing else."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from streamhrv.messages import Chunk

FLUSH_EVERY_S = 0.5
_TICK_S = 0.05
_GOLDEN = 0.618034
MAX_BACKLOG_BYTES = 256 << 20
"""What may wait for the disk, over all subjects; later data is dropped and counted."""
_REPLAY_BACKLOG_BYTES = 8 << 20
_BATCH_BYTES = 128 << 10
"""With this much waiting, as after a burst, a file is written before it is due."""
_MESSAGE_BYTES = 800

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")


class Sink:
    """One file or folder, and what is waiting to be written to it."""

    def __init__(
        self, path: Path, write: Callable[[Sequence[object]], None], every_s: float
    ) -> None:
        self.path = path
        self.every_s = every_s
        self.due_at = 0.0
        self.write = write
        self.waiting: list[object] = []
        self.waiting_bytes = 0
        self.dropped = 0
        self.failure: str | None = None


class Disk:
    def __init__(self) -> None:
        self.backlog_bytes = 0
        self._sinks: list[Sink] = []
        self._thread = ThreadPoolExecutor(1, "disk")
        self._flushing = asyncio.Lock()

    def open(
        self, path: Path, write: Callable[[Sequence[object]], None], every_s: float = FLUSH_EVERY_S
    ) -> Sink:
        self._sinks.append(Sink(path, write, every_s))
        return self._sinks[-1]

    async def forget(self, sinks: Sequence[Sink]) -> None:
        """Write what waits for them, and drop those that are left with nothing to report."""
        await self.flush(sinks)
        self._sinks = [s for s in self._sinks if s not in sinks or s.waiting or s.dropped]

    def put(self, sink: Sink, items: Sequence[object]) -> None:
        if self.backlog_bytes > MAX_BACKLOG_BYTES:
            sink.dropped += len(items)
            return
        size = _MESSAGE_BYTES * len(items)
        size += sum([item.values.nbytes for item in items if isinstance(item, Chunk)])
        sink.waiting += items
        sink.waiting_bytes += size
        self.backlog_bytes += size

    @property
    def dropped(self) -> int:
        return sum(sink.dropped for sink in self._sinks)

    def warnings(self) -> list[str]:
        """One line for each kind of trouble, however many subjects share it."""
        lines = {sink.failure: None for sink in self._sinks if sink.failure}
        if self.dropped:
            lines[f"The disk fell behind: {self.dropped} rows and chunks were not saved."] = None
        return list(lines)

    async def room(self) -> None:
        """A replay can wait for a slow disk, as a device cannot. A broken disk holds up nothing."""
        if self.backlog_bytes > _REPLAY_BACKLOG_BYTES and not self.warnings():
            await asyncio.shield(self.flush())

    async def run(self) -> None:
        while True:
            if due := self._take_due():
                await asyncio.shield(self.flush(due))
            await asyncio.sleep(_TICK_S)

    def _take_due(self) -> list[Sink]:
        now, due = time.monotonic(), []
        for place, sink in enumerate(self._sinks):
            is_full = sink.waiting_bytes > _BATCH_BYTES and not sink.failure
            if is_full or (now >= sink.due_at and sink.waiting):
                due.append(sink)
                # Each has its own phase, since many files at once would hold up the event loop.
                late_s = (now - place * _GOLDEN * sink.every_s) % sink.every_s
                sink.due_at = now - late_s + sink.every_s
        return due

    async def flush(self, only: Sequence[Sink] | None = None) -> None:
        async with self._flushing:
            sinks = self._sinks if only is None else only
            batches = [(s, s.waiting[:], s.waiting_bytes) for s in sinks if s.waiting]
            errors = await self.call(lambda: [_attempt(s.write, items) for s, items, _ in batches])
            for (sink, items, size), error in zip(batches, errors, strict=True):
                self.report(sink, error)
                if error is None:
                    del sink.waiting[: len(items)]
                    sink.waiting_bytes -= size
                    self.backlog_bytes -= size

    async def call(self, job: Callable[[], _Result]) -> _Result:
        """Run `job` on the one thread that touches the files."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)

    async def close_sink(self, sink: Sink, close: Callable[[], None]) -> None:
        error = await self.call(lambda: _attempt(lambda _: close(), ()))
        if error is not None:
            self.report(sink, error)

    def report(self, sink: Sink, error: str | None) -> None:
        failure = error and f"Cannot write to {sink.path.parent}: {error}. Monitoring goes on."
        if failure and all(other.failure != failure for other in self._sinks):
            _log.warning("%s", failure)
        elif sink.failure and not failure:
            _log.info("%r can be written again", str(sink.path))
        sink.failure = failure
        if failure:
            sink.due_at = time.monotonic() + FLUSH_EVERY_S

    def shut_down(self) -> None:
        self._thread.shutdown()


def _attempt(write: Callable[[Sequence[object]], None], items: Sequence[object]) -> str | None:
    try:
        write(items)
    except OSError as error:
        return error.strerror or str(error)
    except sqlite3.Error as error:
        return str(error)
    return None
