"""How an index is declared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from streamhrv.metrics.machinery.calculator import Calculator, Setup


class Windowed(Protocol):
    """A `Measure`, which the bank gives a window that it may share."""

    @property
    def series(self) -> tuple[str, ...]: ...


@dataclass(frozen=True, kw_only=True)
class Index:
    """One column of results. Files, feed, page and reference docs all come from this."""

    name: str
    unit: str
    label: str
    family: str
    meaning: str
    formula: str
    series: tuple[str, ...]
    window: str
    """In words, such as "128 beats"."""
    calculator: Windowed | Callable[[Setup, tuple[str, ...]], Calculator]
    """A measure, or what is called once per subject, with the names that share it."""
    min_beats: int = 120
    every_s: float | None = None
    """Stream seconds between computations; None follows every beat."""
    max_rejected: float = 0.2
    """The share of rejected beats above which the index is withheld."""
    assumes_sinus: bool = True
    needs_beats: bool = True
    """Whether it is withheld while there is no signal, or no beat."""
    needs_labels: bool = False
    """Whether it rests on which beats are ectopic, which a pulse wave does not show."""
    noise_floor: float | None = None
    """What independent noise gives in a window of 600 beats."""
    departure: str = ""
    """Where this differs from the usual method."""
    experimental: bool = False
