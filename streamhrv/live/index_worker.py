"""The thread that computes costly indices, so that beats do not wait for them."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from streamhrv.metrics.machinery.deadline import LiveExecutor

_Result = TypeVar("_Result")


class IndexWorker(LiveExecutor):
    """Runs jobs in order, and knows how far behind it is. Each subject bounds its own backlog."""

    def __init__(self) -> None:
        super().__init__(1, "indices")
        self._submitted = 0
        self._finished = 0

    @property
    def waiting(self) -> int:
        return self._submitted - self._finished

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        def counted() -> _Result:
            try:
                return fn(*args, **kwargs)
            finally:
                self._finished += 1

        self._submitted += 1
        return super().submit(counted)
