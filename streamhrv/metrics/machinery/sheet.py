"""Where calculators put what they have to say about a batch's rows."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import NamedTuple, TypeAlias

import msgspec
import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.model.rows import Remark, equal_runs

Reading: TypeAlias = float | str
"""A finite value, or the reason why it is withheld."""

VERDICT = np.dtype([("reason", "i8"), ("number", "i8")])
"""How a kernel withholds a row: a reason above 0, and the number that its wording needs."""


class Outcome(NamedTuple):
    """What a calculator in Python found at one time."""

    values: list[float]
    """In the order of its names; NaN is withheld."""
    reasons: Sequence[tuple[Sequence[str], str]] = ()
    notes: Sequence[tuple[Sequence[str], str]] = ()

    @classmethod
    def of(
        cls, names: Sequence[str], readings: Mapping[str, Reading], notes: Mapping[str, str]
    ) -> "Outcome":
        values, reasons = [], []
        for name in names:
            if isinstance(reading := readings[name], str):
                reasons.append(((name,), reading))
                reading = np.nan
            values.append(reading)
        return cls(values, reasons, [((name,), notes[name]) for name in names if name in notes])


class Sheet(msgspec.Struct):
    reasons: list[Remark] = []
    notes: list[Remark] = []
    owed: list[tuple[Floats, int, int, Future[Outcome]]] = []
    """Outcomes that another thread is still working out."""

    def withhold(self, names: Sequence[str], first: int, stop: int, reason: str) -> None:
        """Say why these rows, which the calculator leaves NaN, have no value."""
        self.reasons.append(Remark(names, first, stop, reason))

    def overrule(
        self, names: Sequence[str], out: Floats, first: int, stop: int, reason: str
    ) -> None:
        """Withhold rows that may already have a value, or another reason."""
        out[:, first:stop] = np.nan
        self.withhold(names, first, stop, reason)

    def explain(
        self, names: Sequence[str], verdicts: Table, wording: Callable[[int, int], str]
    ) -> None:
        """Say why, for each row that has a VERDICT."""
        for first, stop, (reason, number) in equal_runs(verdicts.tolist()):
            if reason:
                self.reasons.append(Remark(names, first, stop, wording(reason, number)))

    def note(self, names: Sequence[str], first: int, stop: int, text: str) -> None:
        """Publish a caution beside these values."""
        self.notes.append(Remark(names, first, stop, text))

    def enter(self, out: Floats, first: int, stop: int, outcome: Outcome | Future[Outcome]) -> None:
        if not isinstance(outcome, tuple):
            self.owed.append((out, first, stop, outcome))
            return
        out.T[first:stop] = outcome.values
        for names, text in outcome.reasons:
            self.reasons.append(Remark(names, first, stop, text))
        for names, text in outcome.notes:
            self.notes.append(Remark(names, first, stop, text))
