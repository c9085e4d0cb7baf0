"""KLD against shuffles of the same values, which have no arrow of time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.irreversibility.graphs import (
    Counts,
    divergences,
    divergences_in,
    empty_rule,
    room_for,
)
from streamhrv.metrics.irreversibility.visibility import FAMILY, kld_rule
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import QUADRATIC, Measure, Request, Values
from streamhrv.metrics.series.inputs import (
    Ints,
    closed_up,
    generator,
    ratio,
    shuffles,
    whole_number,
)
from streamhrv.metrics.series.stretch import SERIES, Stretch
from streamhrv.metrics.variability.moments import mean_and_sd
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel

_LOT = 50
"""Shuffles that are held at once."""


def kld_surrogates(values: ArrayLike, count: int = 50, *, seed: int = 0) -> dict[str, float]:
    """KLD's excess over that of `count` shuffles: as a share (`kld_diff`) and in SDs (`kld_ir`)."""
    count = whole_number("count", count, 2)
    return _against_shuffles(closed_up(values), empty_rule("half", 1e-10), count, generator(seed))


def _against_shuffles(
    values: Floats, rule: float, count: int, random: np.random.Generator
) -> dict[str, float]:
    kld = divergences(values, rule)[0]
    shuffled = np.empty(count)
    for first in range(0, count, _LOT):
        lot = shuffled[first : first + _LOT]
        _each_kld(shuffles(values, len(lot), random), *room_for(len(values)), rule, lot)
    mean, sd = mean_and_sd(shuffled)
    return {"kld_diff": ratio(kld - mean, kld), "kld_ir": ratio(kld - mean, sd)}


@kernel
def _each_kld(series: Floats, ends: Ints, counts: Counts, rule: float, klds: Floats) -> None:
    for row in range(len(series)):
        klds[row] = divergences_in(series[row], ends, counts, rule)[0]


def _compute(stretch: Stretch, request: Request) -> Values:
    count = request.settings.indices.kld_surrogates
    random = generator(stretch.newest_beat)
    return _against_shuffles(stretch.columns[0], kld_rule(request), count, random)


def _indices(series: str) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        series=(series,),
        compute=_compute,
        detrended=True,
        max_rejected=0.3,
        every_s=15,
        costly=True,
        undefined="KLD, or its spread over shuffles, is zero",
        whole_beats=QUADRATIC,
    )
    yield measure.index(
        "kld_diff",
        "{} KLDdiff",
        meaning="The share of KLD that shuffling does not account for.",
        formula="(KLD − mean KLD of 50 shuffles) / KLD",
    )
    yield measure.index(
        "kld_ir",
        "{} irreversibility ratio",
        meaning="How far KLD stands above shuffles, in their SDs; noise seldom reaches 3.",
        formula="(KLD − mean KLD of 50 shuffles) / their SD",
        noise_floor=0.0,
    )


INDICES = tuple(index for series in SERIES for index in _indices(series))
