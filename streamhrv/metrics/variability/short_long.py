"""The 13 short- and long-term variability indices that began in fetal monitoring."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.measure import ANY_LENGTH, Measure, Request, Values, segment_means
from streamhrv.metrics.series.inputs import Flags, intervals
from streamhrv.metrics.series.stretch import Span, Stretch, pairs
from streamhrv.metrics.variability.moments import FAMILY, mean_and_sd, quantile
from streamhrv.model.messages import Floats

MINUTE = Span(seconds=60, min_s=54)
_HALF_MINUTE, _TWO_MINUTES = Span(seconds=30, min_s=27), Span(seconds=120, min_s=110)


class _Terms:
    def __init__(self, rr_ms: Floats, joined: Flags) -> None:
        self.rr = rr_ms
        self.rate = 60000 / rr_ms
        self.earlier, self.later = pairs(rr_ms, joined)
        self.steps = self.later - self.earlier
        self.relative = -self.steps / (self.earlier + self.later)
        # Zero across a skipped beat, which ends a run as no change does.
        self.rate_steps = (self.rate[1:] - self.rate[:-1]) * joined[1:]


def _sd(values: Floats) -> float:
    return mean_and_sd(values)[1]


def _iqr(values: Floats) -> float:
    ordered = np.sort(values)
    return quantile(ordered, 0.75) - quantile(ordered, 0.25)


def _median(values: Floats) -> float:
    return quantile(np.sort(values), 0.5)


def _mean_deviation(values: Floats) -> float:
    return float(np.abs(values - _median(values)).mean())


def _van_geijn(terms: _Terms) -> Floats:
    middle = (terms.earlier + terms.later) / 2
    return np.where(middle < 381, 5, (180 / (np.maximum(middle, 381) - 320)) ** 1.5) * terms.steps


def _huey_short(terms: _Terms) -> float:
    steps = terms.rate_steps
    return float(np.abs(steps[1:]) @ (steps[:-1] * steps[1:] < 0))


def _huey_long(terms: _Terms) -> float:
    steps = terms.rate_steps
    onwards = steps[:-1] * steps[1:] > 0
    return float(np.abs(steps[2:]) @ (onwards[:-1] & onwards[1:]))


def _huey_long_as_printed(terms: _Terms) -> float:
    steps = terms.rate_steps
    return float(np.abs(steps[2:]) @ (steps[:-2] * steps[1:-1] * steps[2:] < 0))


class _Entry(NamedTuple):
    label: str
    unit: str
    native: Span
    meaning: str
    formula: str
    compute: Callable[[_Terms], float]


_ENTRIES = {
    "osc_bpm": _Entry(
        "OSC",
        "bpm",
        MINUTE,
        "The range of the beat-by-beat rate H = 60000 / x.",
        "max H − min H",
        lambda terms: float(terms.rate.max() - terms.rate.min()),
    ),
    "yeh_di": _Entry(
        "Yeh DI",
        "",
        _HALF_MINUTE,
        "Short-term: the spread of relative changes.",
        "SD(d), d = (xᵢ₋₁ − xᵢ) / (xᵢ₋₁ + xᵢ)",
        lambda terms: _sd(terms.relative),
    ),
    "yeh_ii": _Entry(
        "Yeh II",
        "",
        _HALF_MINUTE,
        "Long-term: the coefficient of variation.",
        "SD(x) / mean(x), divisor N",
        lambda terms: float(terms.rr.std() / terms.rr.mean()),
    ),
    "de_haan_sti_rad": _Entry(
        "de Haan STI",
        "rad",
        Span(beats=127),
        "Short-term: the spread of angles in the Poincaré plot.",
        "IQR of arctan(xᵢ / xᵢ₋₁)",
        lambda terms: _iqr(np.arctan2(terms.later, terms.earlier)),
    ),
    "de_haan_lti_ms": _Entry(
        "de Haan LTI",
        "ms",
        Span(beats=127),
        "Long-term: the spread of radii in the Poincaré plot.",
        "IQR of √(xᵢ₋₁² + xᵢ²)",
        lambda terms: _iqr(np.hypot(terms.later, terms.earlier)),
    ),
    "organ_band_bpm": _Entry(
        "Organ BAND",
        "bpm",
        _HALF_MINUTE,
        "Long-term: the width of the band in which the rate moves.",
        "2·SD(H)",
        lambda terms: 2 * _sd(terms.rate),
    ),
    "van_geijn_id_ms": _Entry(
        "van Geijn ID",
        "ms",
        _HALF_MINUTE,
        "Short-term: the spread of changes, weighted against the rate.",
        "IQR of g·Δ; g = (180 / (u − 320))^1.5 for a pair's mean u, and 5 for u < 381 ms",
        lambda terms: _iqr(_van_geijn(terms)),
    ),
    "van_geijn_abs_ms": _Entry(
        "van Geijn ID, unsigned",
        "ms",
        _HALF_MINUTE,
        "The variant of van Geijn ID that ignores the direction of a change.",
        "IQR of g·abs(Δ)",
        lambda terms: _iqr(np.abs(_van_geijn(terms))),
    ),
    "huey_stv_bpm": _Entry(
        "Huey STV",
        "bpm",
        Span(beats=100),
        "Short-term: the changes of rate that reverse direction; grows with the window.",
        "Σ abs(eᵢ) where eᵢ₋₁·eᵢ < 0; e is the change in H",
        _huey_short,
    ),
    "huey_ltv_bpm": _Entry(
        "Huey LTV",
        "bpm",
        Span(beats=100),
        "Long-term: the changes of rate that continue a run; grows with the window.",
        "Σ abs(eᵢ) where eᵢ₋₂, eᵢ₋₁ and eᵢ share a sign",
        _huey_long,
    ),
    "huey_ltv_product_bpm": _Entry(
        "Huey LTV, by product",
        "bpm",
        Span(beats=100),
        "A printed variant of Huey LTV, which counts some zigzags and no steady rise.",
        "Σ abs(eᵢ) where eᵢ₋₂·eᵢ₋₁·eᵢ < 0",
        _huey_long_as_printed,
    ),
    "dalton_mabb_ms": _Entry(
        "Dalton MABB",
        "ms",
        _TWO_MINUTES,
        "Short-term: half the mean size of a change.",
        "½·mean(abs(Δ))",
        lambda terms: float(np.abs(terms.steps).mean()) / 2,
    ),
    "dalton_sd_ms": _Entry(
        "Dalton SD",
        "ms",
        _TWO_MINUTES,
        "Long-term: SDNN over a short window.",
        "SD(x)",
        lambda terms: _sd(terms.rr),
    ),
    "zugaib_stv": _Entry(
        "Zugaib STV",
        "",
        Span(beats=128),
        "Short-term: how much the size of relative changes varies.",
        "mean(abs(D − median D)), D = abs(d)",
        lambda terms: _mean_deviation(np.abs(terms.relative)),
    ),
    "zugaib_ltv": _Entry(
        "Zugaib LTV",
        "",
        Span(beats=128),
        "Long-term: the relative deviation from the median.",
        "mean(abs(x − median x)) / median x",
        lambda terms: _mean_deviation(terms.rr) / _median(terms.rr),
    ),
}


def short_long_term(rr_ms: ArrayLike) -> dict[str, float]:
    """The indices of OSC, Yeh, de Haan, Organ, van Geijn, Huey, Dalton and Zugaib."""
    return _chosen(*intervals(rr_ms), _ENTRIES)


def _chosen(rr_ms: Floats, joined: Flags, keys: Iterable[str]) -> dict[str, float]:
    terms = _Terms(rr_ms, joined)
    if len(terms.steps) < 3:
        return dict.fromkeys(keys, math.nan)
    return {key: _ENTRIES[key].compute(terms) for key in keys}


def _compute(stretch: Stretch, request: Request) -> Values:
    return _chosen(stretch.columns[0], stretch.joined, request.keys)


_MEASURES = {
    native: Measure(
        family=FAMILY,
        compute=_compute,
        whole=segment_means(_compute, 60),
        whole_beats=ANY_LENGTH,
        span=MINUTE,
        native_span=native,
        min_beats=12,
        needs_variation=False,
        undefined="too few beats follow one another",
    )
    for native in {entry.native for entry in _ENTRIES.values()}
}

INDICES = tuple(
    _MEASURES[entry.native].index(
        key,
        entry.label,
        entry.unit,
        meaning=entry.meaning,
        formula=entry.formula,
        departure=""
        if entry.native == MINUTE
        else f"Its own window, under `window.native`, is {str(entry.native).partition(',')[0]}.",
    )
    for key, entry in _ENTRIES.items()
)
