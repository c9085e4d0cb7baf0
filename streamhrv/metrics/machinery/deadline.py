"""Keeps a live monitor from waiting for a user's own function, however slow it is."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

PATIENCE_S = 2.0
TOO_SLOW = "its function is too slow to keep up live"
_Result = TypeVar("_Result")


class LiveExecutor(ThreadPoolExecutor):
    """An engine that is given one of these sets deadlines. Any other waits for every value."""


class Deadline(Future[_Result], Generic[_Result]):
    """The result of some work, or `otherwise` once it is late. Each owner has a thread."""

    def __init__(
        self,
        owner: object,
        work: Callable[[], _Result],
        otherwise: _Result,
        patience_s: float = PATIENCE_S,
    ) -> None:
        super().__init__()
        self.work = work
        self._otherwise, self._due_s = otherwise, time.monotonic() + patience_s
        lane = _lane(owner)
        if lane.busy_until_s < time.monotonic():
            self.set_result(otherwise)  # It is stuck, so a queue would grow without limit.
        else:
            lane.jobs.put(self)

    def done(self) -> bool:
        return super().done() or time.monotonic() >= self._due_s

    def result(self, timeout: float | None = None) -> _Result:
        try:
            return super().result(max(0.0, self._due_s - time.monotonic()))
        except TimeoutError:
            return self._otherwise


class _Lane:
    def __init__(self) -> None:
        self.jobs: SimpleQueue[Deadline[Any]] = SimpleQueue()
        self.busy_until_s = float("inf")
        # A daemon, so that a function that never returns cannot keep the program from ending.
        threading.Thread(target=self._serve, name="own index", daemon=True).start()

    def _serve(self) -> None:
        while True:
            job = self.jobs.get()
            if not job.done():
                self.busy_until_s = time.monotonic() + PATIENCE_S
                job.set_result(job.work())
                self.busy_until_s = float("inf")


@cache
def _lane(owner: object) -> _Lane:
    return _Lane()
