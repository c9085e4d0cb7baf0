"""Asymmetry of rises and falls. Here Δ is a value less the next one: positive for a fall."""

import math
from collections.abc import Iterator

from numpy.typing import ArrayLike

from streamhrv.metrics.irreversibility.visibility import FAMILY
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Measure, Request, Values
from streamhrv.metrics.series.inputs import Flags, with_breaks
from streamhrv.metrics.series.stretch import SERIES, Stretch
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import vector_kernel


def porta(values: ArrayLike) -> float:
    """The percentage of changes that are rises, less 50.

    >>> porta([1, 2, 3, 4, 1])
    25.0
    """
    return asymmetry(values)["porta"]


def guzik(values: ArrayLike) -> float:
    """The percentage of the squared changes that comes from falls, less 50."""
    return asymmetry(values)["guzik"]


def ehlers(values: ArrayLike) -> float:
    """The skewness of the changes, times 100; positive when falls are the steeper."""
    return asymmetry(values)["ehlers"]


def asymmetry(values: ArrayLike) -> dict[str, float]:
    """`porta`, `guzik`, `ehlers` and the distance `d` of the first two from symmetry."""
    return _asymmetry(*with_breaks(values))


def _asymmetry(values: Floats, joined: Flags) -> dict[str, float]:
    rises, falls, energy, of_falls, cubes = _sums(values, joined)
    if not (energy**1.5):
        return dict.fromkeys(_DECLARED, math.nan)
    by_count = 100 * rises / (rises + falls) - 50
    by_size = 100 * of_falls / energy - 50
    skewness = 100 * cubes / energy**1.5
    return {
        "porta": by_count,
        "guzik": by_size,
        "ehlers": skewness,
        "d": math.hypot(by_count, by_size),
    }


@vector_kernel
def _sums(values: Floats, joined: Flags) -> tuple[int, int, float, float, float]:
    rises = falls = 0
    energy = of_falls = cubes = 0.0
    for at in range(1, len(values)):
        change = (values[at - 1] - values[at]) * joined[at]
        rises, falls = rises + (change < 0), falls + (change > 0)
        energy += change * change
        of_falls += change * change * (change > 0)
        cubes += change * change * change
    return rises, falls, energy, of_falls, cubes


def _compute(stretch: Stretch, request: Request) -> Values:
    return _asymmetry(stretch.columns[0], stretch.joined)


_DECLARED = {
    "porta": ("Porta", "Whether rises outnumber falls.", "100·#(Δ < 0) / #(Δ ≠ 0) − 50"),
    "guzik": ("Guzik", "Whether falls outweigh rises.", "100·Σ Δ² over Δ > 0 / Σ Δ² − 50"),
    "ehlers": ("Ehlers", "Whether falls are steeper than rises.", "100·Σ Δ³ / (Σ Δ²)^1.5"),
    "d": ("asymmetry D", "The distance from symmetry by both.", "√(Porta² + Guzik²)"),
}


def _indices(series: str) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        series=(series,),
        compute=_compute,
        detrended=True,
        max_rejected=0.3,
        undefined="no change between successive beats",
    )
    for key, (label, meaning, formula) in _DECLARED.items():
        yield measure.index(
            key,
            "{} " + label,
            "%",
            meaning=meaning,
            formula=formula if key == "d" else f"{formula}; Δ = xᵢ − xᵢ₊₁",
            noise_floor=1.5 if key == "d" else None,
        )


INDICES = tuple(index for series in SERIES for index in _indices(series))
