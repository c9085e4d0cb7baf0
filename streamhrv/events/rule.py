"""What the rules are told, and the hysteresis of those that weigh evidence over time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from streamhrv.events.ledger import Ledger


class Verdict(NamedTuple):
    """A row of `model.records.VERDICT`, in stream time."""

    now_s: float
    span_s: float
    """Since the verdict before."""
    since_s: float
    """From when its grade holds."""
    grade: int
    reason: int
    has_live_lead: bool
    readable: float
    short_run: float
    long_run: float
    fibrillation: float
    contact_lost: float
    wave_bpm: float
    still_s: float


class LatchedRule(ABC):
    """Opens or closes its event once the evidence for that adds up (Page's cumulative sum).

    Evidence for the present state takes from the sum, so a brief return does not start the count
    again, and the moment at which the sum left zero dates the change.
    """

    kind: str
    to_close: float

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.is_open = False
        self.doubt = 0.0
        self.since_s = 0.0
        """When the evidence behind the latest change, or the present doubt, began."""

    def interrupt(self, time_s: float) -> None:
        """The condition can no longer be followed: end its event, and start afresh."""
        self._ledger.close(self.kind, time_s)
        self.is_open, self.doubt = False, 0.0

    def weigh(self, evidence: float, time_s: float) -> None:
        """Add evidence, dating from `time_s`, for (positive) or against the condition."""
        against = -evidence if self.is_open else evidence
        if against <= 0:
            if self.doubt:
                self.doubt = max(0.0, self.doubt + against)
            return
        if not self.doubt:
            self.since_s = time_s
        self.doubt += against
        if self.doubt < (self.to_close if self.is_open else self._to_open()):
            return
        self.is_open, self.doubt = not self.is_open, 0.0
        if self.is_open:
            self._ledger.open(self.kind, self.since_s, self._detail())
        else:
            self._ledger.close(self.kind, self.since_s)

    @abstractmethod
    def _to_open(self) -> float:
        """How much evidence it takes."""

    @abstractmethod
    def _detail(self) -> str:
        """What to say when the event opens."""


class IndexRule(LatchedRule):
    """Follows index rows. Without the first index that it `reads`, it counts as switched off."""

    reads: tuple[str, ...]

    @abstractmethod
    def add(self, time_s: float, span_s: float, values: Sequence[float]) -> None:
        """`span_s` is the time since the row before, and NaN is withheld."""
