"""What waits for the engine: bounded in size and in age, and served in turn."""

import math
from collections import deque
from collections.abc import Callable
from typing import TypeAlias

from streamhrv.model.messages import Chunk, Marker, Reading, Status

Item: TypeAlias = Chunk | Reading | Marker | Status

MAX_BYTES = 64 << 20
MAX_WAIT_S = 30.0
_OVERHEAD_BYTES = 512
_TURN_ITEMS, _TURN_VALUES, _TURN_S = 64, 8192, 30.0


class Backlog:
    """Each subject has its own line, so one that floods or lags loses only its own items.

    Half a line goes at once, oldest first: one long gap does less harm than many short ones.
    """

    def __init__(self, on_drop: Callable[[Item], None]) -> None:
        self._on_drop = on_drop
        self._lines: dict[str, deque[tuple[Item, float]]] = {}
        self._line_bytes: dict[str, int] = {}
        self._turns: deque[str] = deque()
        self.bytes = 0
        self.opened_s = -math.inf
        """Ages count from here at the earliest."""
        self.taken_since_s = 0.0
        """When the item that was taken last had been put."""

    def put(self, item: Item, now_s: float) -> None:
        subject, size = item.subject, _size(item)
        if subject not in self._lines:
            self._lines[subject], self._line_bytes[subject] = deque(), 0
            self._turns.append(subject)
        self._lines[subject].append((item, now_s))
        self._line_bytes[subject] += size
        self.bytes += size
        if self.bytes > MAX_BYTES:
            largest = max(self._line_bytes, key=self._line_bytes.__getitem__)
            keep_bytes = self._line_bytes[largest] // 2
            while self._line_bytes[largest] > keep_bytes:
                self._on_drop(self._pop(largest))

    def take(self, now_s: float) -> Item | None:
        while self._turns:
            subject = self._turns.popleft()
            line = self._lines[subject]
            if line and now_s - max(line[0][1], self.opened_s) > MAX_WAIT_S:
                while line and now_s - line[0][1] > MAX_WAIT_S / 2:
                    self._on_drop(self._pop(subject))
            item = self._pop_piece(subject) if line else None
            if line:
                self._turns.append(subject)
            else:
                del self._lines[subject], self._line_bytes[subject]
            if item is not None:
                return item
        return None

    def subjects(self) -> list[str]:
        """Those of whom something waits. A transport's own name is empty."""
        return [subject for subject, line in self._lines.items() if line]

    def take_line(self, subject: str) -> list[Item]:
        return [self._pop(subject) for _ in range(len(self._lines.get(subject, ())))]

    def _pop_piece(self, subject: str) -> Item:
        """A long chunk goes in several turns, so that the others need not wait for all of it."""
        since_s, item = self._lines[subject][0][1], self._pop(subject)
        self.taken_since_s = since_s
        if not isinstance(item, Chunk) or (turns := share_of_turn(item)) < 2:
            return item
        piece, rest = item.split(item.time_s + (item.end_s - item.time_s) / turns)
        if piece is None or rest is None:
            return item
        self._lines[subject].appendleft((rest, since_s))
        self._line_bytes[subject] += _size(rest)
        self.bytes += _size(rest)
        return piece

    def _pop(self, subject: str) -> Item:
        item, _ = self._lines[subject].popleft()
        self._line_bytes[subject] -= _size(item)
        self.bytes -= _size(item)
        return item


def share_of_turn(item: Item) -> float:
    """The work that an item makes, where 1 is what a subject may ask for at a time."""
    if not isinstance(item, Chunk):
        return 1 / _TURN_ITEMS
    seconds = item.end_s - item.time_s
    return 1 / _TURN_ITEMS + max(item.values.size / _TURN_VALUES, seconds / _TURN_S)


def _size(item: Item) -> int:
    return _OVERHEAD_BYTES + (item.values.nbytes if isinstance(item, Chunk) else 0)
