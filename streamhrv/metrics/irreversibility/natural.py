"""The natural visibility graph, and the exponent of its degrees' tail."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.irreversibility.visibility import FAMILY
from streamhrv.metrics.machinery.measure import QUADRATIC, Measure, Request, Values
from streamhrv.metrics.series.inputs import Ints, closed_up
from streamhrv.metrics.series.stretch import Stretch
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel

_TAIL_FROM = 5
_MIN_TAIL = 10


def natural_exponent(values: ArrayLike) -> float:
    """γ of P(k) ∝ k^(−γ), by discrete maximum likelihood over at least ten degrees of 5 or more."""
    return tail_exponent(natural_degrees(closed_up(values)))


def natural_degrees(values: Floats) -> Ints:
    degrees = np.zeros(len(values), np.int64)
    _count_views(values, degrees)
    return degrees


def tail_exponent(degrees: Ints) -> float:
    from scipy.optimize import minimize_scalar
    from scipy.special import zeta

    tail = degrees[degrees >= _TAIL_FROM]
    if len(tail) < _MIN_TAIL or tail.max() == _TAIL_FROM:
        return math.nan
    mean_log = np.log(tail).mean()
    best = minimize_scalar(
        lambda gamma: gamma * mean_log + math.log(zeta(gamma, _TAIL_FROM)),
        bounds=(1.001, 100),
        options={"xatol": 1e-7},
    )
    return float(best.x)


@kernel
def _count_views(values: Floats, degrees: Ints) -> None:
    for node in range(len(values) - 1):
        # The steepest line of sight so far, as a fraction: whole numbers then compare exactly.
        rise, run = -math.inf, 1.0
        for other in range(node + 1, len(values)):
            if (values[other] - values[node]) * run > rise * (other - node):
                rise, run = values[other] - values[node], float(other - node)
                degrees[node] += 1
                degrees[other] += 1


def _compute(stretch: Stretch, request: Request) -> Values:
    return {"gamma": tail_exponent(natural_degrees(stretch.columns[0]))}


INDICES = tuple(
    Measure(
        family=FAMILY,
        series=(series,),
        compute=_compute,
        detrended=True,
        max_rejected=0.3,
        every_s=10,
        costly=True,
        undefined="too few beats have five or more neighbours",
        whole_beats=QUADRATIC,
    ).index(
        "gamma",
        "{} visibility exponent",
        meaning="How rare the beats are that overlook many others; lower means more of them.",
        formula="γ in P(k) ∝ k^(−γ), over the natural visibility graph's degrees k ≥ 5",
        departure="Fitted by discrete maximum likelihood, not by a line on log axes.",
        noise_floor=2.78,
    )
    for series in ("rr", "qt", "qtp", "di")
)
