"""Haar wavelets of RR: their spread at each scale, and their largest recent coefficient."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Measure, Request, Values
from streamhrv.metrics.series.inputs import closed_up, whole_number
from streamhrv.metrics.series.stretch import Span, Stretch
from streamhrv.metrics.variability.moments import FAMILY
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel

_SD_SCALES = range(1, 6)
_SCORE_SCALES = range(2, 11)
_SCORE_S = 60


def haar(values: ArrayLike, scale: int = 2) -> Floats:
    """The coefficient of every run of 2**scale values: older half less newer half, over √length.

    >>> haar([800, 810, 790, 800, 810]).tolist()
    [10.0, -5.0]
    """
    return _coefficients(closed_up(values), whole_number("scale", scale, 1, 30))


def wavelet_sd(values: ArrayLike, scale: int) -> float:
    """The RMS Haar coefficient over complete blocks of 2**scale values, oldest first."""
    return _spread(closed_up(values), whole_number("scale", scale, 1, 30))


@kernel
def _coefficients(values: Floats, scale: int) -> Floats:
    length, half = 1 << scale, 1 << (scale - 1)
    sums, found = np.zeros(len(values) + 1), np.empty(max(0, len(values) + 1 - length))
    for at in range(len(values)):
        sums[at + 1] = sums[at] + (values[at] - values[0])
    for at in range(len(found)):
        found[at] = (2 * sums[at + half] - sums[at] - sums[at + length]) / math.sqrt(length)
    return found


def _spread(values: Floats, scale: int) -> float:
    blocks = _coefficients(values, scale)[:: 1 << scale]
    return math.sqrt(blocks @ blocks / len(blocks)) if len(blocks) else math.nan


def _spreads(stretch: Stretch, request: Request) -> Values:
    return {f"wavelet_{scale}_ms": _spread(stretch.columns[0], scale) for scale in _SD_SCALES}


def _score(scale: int, seconds: float, stretch: Stretch, request: Request) -> Values:
    recent = stretch.times_s.searchsorted(stretch.times_s[-1] - seconds, "right")
    found = _coefficients(stretch.columns[0][max(0, recent + 1 - (1 << scale)) :], scale)
    return {f"haar_{scale}_ms": np.abs(found).max() if len(found) else math.nan}


def _score_index(scale: int) -> Index:
    length = 1 << scale
    measure = Measure(
        family=FAMILY,
        compute=partial(_score, scale, _SCORE_S),
        whole=partial(_score, scale, math.inf),
        span=Span(beats=length + Span(seconds=_SCORE_S).capacity(0)),
        min_beats=length,
        needs_variation=False,
    )
    return measure.index(
        f"haar_{scale}_ms",
        f"Haar score, {length} beats",
        "ms",
        meaning="The sharpest step in RR at this scale during the last minute.",
        formula="largest abs(older half's sum − newer half's sum) / √L, over runs of L beats",
    )


_SPREADS = Measure(
    family=FAMILY,
    compute=_spreads,
    span=Span(seconds=300, min_s=120),
    min_beats=64,
    needs_variation=False,
)

INDICES = (
    *(
        _SPREADS.index(
            f"wavelet_{scale}_ms",
            f"Wavelet SD, {1 << scale} beats",
            "ms",
            meaning="Variability at one time scale.",
            formula="RMS of (first half's sum − second half's sum) / √L over blocks of L beats",
        )
        for scale in _SD_SCALES
    ),
    *map(_score_index, _SCORE_SCALES),
)
