"""Runs a live source beside a test."""

import asyncio
import contextlib
import functools
import time

import numpy as np

from streamhrv.model.messages import Chunk, Marker, Reading, Status


class Listener:
    """`async with Listener(source) as heard:` collects what the source yields."""

    def __init__(self, source):
        self._source = source
        self.items = []

    async def __aenter__(self):
        self._task = asyncio.create_task(self._collect())
        return self

    async def __aexit__(self, *_):
        self._task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self._task

    async def _collect(self):
        async with contextlib.aclosing(self._source):
            async for item in self._source:
                self.items.append(item)

    async def until(self, condition, timeout_s=40):
        deadline = time.monotonic() + timeout_s
        while not condition():
            if self._task.done():
                self._task.result()
            assert time.monotonic() < deadline, f"still waiting after {self.items[-5:]}"
            await asyncio.sleep(0.02)

    def _of(self, kind, subject):
        return [item for item in self.items if isinstance(item, kind) and item.subject == subject]

    def chunks(self, subject, signal="ecg"):
        return [chunk for chunk in self._of(Chunk, subject) if chunk.signal == signal]

    def values(self, subject, signal="ecg"):
        return np.concatenate([[], *(c.values.ravel() for c in self.chunks(subject, signal))])

    def readings(self, subject):
        return self._of(Reading, subject)

    def markers(self, subject):
        return self._of(Marker, subject)

    def status(self, subject):
        return [Status(subject=subject, state="waiting"), *self._of(Status, subject)][-1]

    def subjects(self):
        return {item.subject for item in self.items if isinstance(item, Chunk)}


def run(test):
    """Makes an `async def` test an ordinary one."""

    @functools.wraps(test)
    def in_a_loop(*arguments, **fixtures):
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(test(*arguments, **fixtures))

    return in_a_loop
