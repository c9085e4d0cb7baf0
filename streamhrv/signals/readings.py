"""The engine's stage for any kind that comes as readings: each column's value at each row."""

from collections import deque
from statistics import fmean

from streamhrv.model.blocks import Block, Course
from streamhrv.model.kinds import Kind
from streamhrv.model.messages import Reading
from streamhrv.settings import Settings

STALE_AFTER_S = 15.0
"""Longer than a resting breath, and than a cart that reports every ten seconds."""
_MOST_AVERAGED = 1000


class ReadingStage:
    def __init__(self, settings: Settings, kind: Kind) -> None:
        self._kind = kind
        self._recent: dict[str, deque[tuple[float, float]]] = {}

    def keep(self, item: Reading) -> None:
        """The schedule holds it until its time, and it comes among a block's notes."""

    def add_to(self, block: Block) -> None:
        due = deque(
            (sent_s, note)
            for sent_s, note in block.notes
            if isinstance(note, Reading) and note.signal == self._kind.name
        )
        courses: dict[str, Course[float | str]] = {}
        for row_s in block.rows_s:
            while due and due[0][0] <= row_s:
                self._take(due.popleft()[1])
            for name in self._recent:
                if name not in courses:
                    courses[name] = Course(self._kind.absence)
                courses[name].change(row_s, self._value(name, row_s))
        for _, reading in due:
            self._take(reading)
        block.measured[self._kind.name] = courses

    def _take(self, reading: Reading) -> None:
        for name, value in reading.values.items():
            recent = self._recent.setdefault(name, deque(maxlen=_MOST_AVERAGED))
            recent.append((reading.time_s, value))
            while recent[0][0] < reading.time_s - self._kind.mean_over_s:
                recent.popleft()

    def _value(self, name: str, now_s: float) -> float | str:
        recent = self._recent[name]
        if now_s - recent[-1][0] > STALE_AFTER_S:
            return f"the {self._kind.label} readings have stopped"
        return fmean(value for _, value in recent)
