"""Plays a recording by the clock, as a device would send it."""

import asyncio
import itertools
import math
import time
from collections import defaultdict, deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from dataclasses import dataclass

import msgspec

from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Chunk, Input, Reading, is_heart
from streamhrv.support.errors import InputError

STEP_S = 0.05
"""Wall-clock seconds between the chunks of a paced replay."""
MAX_CHUNK_S = 8.0
"""The most stream time in one chunk, so that a fast replay shares the event loop."""
MAX_GAP_WAIT_S = 10.0
"""A longer gap in the file is not waited out."""
LOOP_GAP_S = 1.0
"""A gap at the seam of a loop, so that no interval joins the end to the start."""
MAX_SPEED = 100_000.0


@dataclass
class Pace:
    """Shared by the recordings of one replay, and may change while they play."""

    speed: float = 1.0
    """Stream seconds per second; infinite for as fast as possible."""
    paused: bool = False


def parse_speed(speed: str | float) -> float:
    if str(speed).strip().lower() == "max":
        return math.inf
    try:
        factor = float(speed)
    except ValueError:
        factor = math.nan
    if not 0 < factor <= MAX_SPEED:
        raise InputError(f"speed {speed!r}: give a number above 0, such as 1 or 20, or max")
    return factor


class _Playhead:
    """How much of the stream is due. It counts from one fixed instant, so it never drifts."""

    def __init__(self, pace: Pace, rush_s: Callable[[], float]) -> None:
        self._pace = pace
        self._rush_s = rush_s
        self._speed = math.nan
        self._since = self._from_s = self._played_s = 0.0

    async def advance(self, next_s: float) -> float:
        """Wait a step and give the stream time reached; nothing is left to send before `next_s`."""
        if next_s - self._played_s > MAX_GAP_WAIT_S:
            self._played_s, self._speed = next_s, math.nan
        rush_s = self._rush_s()
        is_rushing = self._played_s < rush_s
        speed = math.inf if is_rushing else 0.0 if self._pace.paused else self._pace.speed
        if speed != self._speed:
            self._speed, self._since, self._from_s = speed, time.monotonic(), self._played_s
        limit_s = min(self._played_s + MAX_CHUNK_S, rush_s if is_rushing else math.inf)
        await asyncio.sleep(0 if self._due_s() >= limit_s else STEP_S)
        self._played_s = min(self._due_s(), limit_s)
        return self._played_s

    def _due_s(self) -> float:
        if math.isinf(self._speed):
            return math.inf
        return self._from_s + (time.monotonic() - self._since) * self._speed


async def paced(
    recording: Recording,
    pace: Pace,
    loop: bool = False,
    rush_s: float | Callable[[], float] = 0.0,
    is_over: Callable[[], bool] = bool,
) -> AsyncGenerator[Input, None]:
    """Yield the recording in small pieces as they fall due; up to `rush_s` at full speed."""
    playhead = _Playhead(pace, rush_s if callable(rush_s) else lambda: rush_s)
    beside: defaultdict[str, deque[Input]] = defaultdict(deque)
    """A line for each kind, since one may be read far ahead of another."""
    due_s = -1.0
    async for item in _laps(recording, loop):
        if not is_heart(item):
            beside[getattr(item, "signal", "")].append(item)
            continue
        rest: Chunk | None = item
        while rest is not None:
            piece, rest = rest.split(due_s)
            if piece is not None:
                for line in beside.values():
                    for early in _take_due(line, piece.end_s):
                        yield early
                yield piece
            if rest is not None:
                due_s = await playhead.advance(rest.time_s)
                if is_over():
                    return
    for late in sorted(itertools.chain(*beside.values()), key=lambda item: item.time_s or 0.0):
        # A cart's file may have no heart signal to set the pace.
        while isinstance(late, Reading) and late.time_s > due_s and not is_over():
            due_s = await playhead.advance(late.time_s)
        yield late


def _take_due(waiting: deque[Input], until_s: float) -> list[Input]:
    due: list[Input] = []
    while waiting and (waiting[0].time_s or 0.0) <= until_s:
        item = waiting.popleft()
        head, tail = item.split(until_s) if isinstance(item, Chunk) else (item, None)
        if head is not None:
            due.append(head)
        if tail is not None:
            waiting.appendleft(tail)
            break
    return due


async def _laps(recording: Recording, loop: bool) -> AsyncIterator[Input]:
    """The recording's items on one growing time axis, read off the event loop."""
    offset_s = 0.0
    while True:
        items, end_s = recording.read(), offset_s
        while (item := await asyncio.to_thread(next, items, None)) is not None:
            if offset_s and item.time_s is not None:
                item = msgspec.structs.replace(item, time_s=item.time_s + offset_s)
            if isinstance(item, Chunk):
                end_s = max(end_s, item.end_s)
            yield item
        if not loop or end_s == offset_s:
            return
        offset_s = end_s + LOOP_GAP_S
