"""Deceleration and acceleration capacity, by phase-rectified signal averaging."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.measure import Measure, Request, Values
from streamhrv.metrics.series.inputs import Flags, intervals
from streamhrv.metrics.series.stretch import TIE, Stretch, unbroken
from streamhrv.metrics.variability.moments import FAMILY
from streamhrv.model.messages import Floats

_LARGEST_CHANGE = 0.05


def capacities(rr_ms: ArrayLike) -> dict[str, float]:
    """Deceleration (`dc_ms`) and acceleration (`ac_ms`) capacity.

    >>> capacities([800, 810, 820, 830, 820, 810])
    {'dc_ms': 7.5, 'ac_ms': -5.0}
    """
    return _capacities(*intervals(rr_ms))


def _capacities(rr_ms: Floats, joined: Flags) -> dict[str, float]:
    before, anchor = rr_ms[1:-2], rr_ms[2:-1]
    change = anchor - before
    usable = unbroken(joined, 4) & (np.abs(change) <= _LARGEST_CHANGE * before)
    contrast = (rr_ms[3:] + change - rr_ms[:-3]) / 4
    chosen = {
        "dc_ms": contrast[usable & (change > TIE)],
        "ac_ms": contrast[usable & (change < -TIE)],
    }
    return {key: float(found.mean()) if len(found) else math.nan for key, found in chosen.items()}


def _compute(stretch: Stretch, request: Request) -> Values:
    return _capacities(stretch.columns[0], stretch.joined)


_MEASURE = Measure(family=FAMILY, compute=_compute, undefined="no beat qualifies as an anchor")

INDICES = tuple(
    _MEASURE.index(
        key,
        f"{name} capacity",
        "ms",
        meaning=f"How strongly the heart {verb}, on average, when it does.",
        formula=f"mean (xᵢ + xᵢ₊₁ − xᵢ₋₁ − xᵢ₋₂) / 4 where xᵢ is up to 5% {side} than xᵢ₋₁",
        departure="Published risk limits are for 24 hours: compare them with the whole value.",
    )
    for key, name, verb, side in (
        ("dc_ms", "Deceleration", "slows", "longer"),
        ("ac_ms", "Acceleration", "quickens", "shorter"),
    )
)
