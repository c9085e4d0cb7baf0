"""Measures of the shape of the RR histogram."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.measure import Measure, Request, Values, segment_means
from streamhrv.metrics.series.inputs import Ints, intervals
from streamhrv.metrics.series.stretch import Span, Stretch, is_constant
from streamhrv.metrics.series.trend import without_smooth_trend
from streamhrv.metrics.variability.moments import FAMILY, quantile
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

BIN_MS = 1000 / 128
_STRESS_BIN_MS = 50
_WIDEST_SIDE = 256
_HISTOGRAM_SPAN = Span(seconds=1200, min_s=1170)
_STRESS_SPAN = Span(seconds=300, min_s=120)


def triangular_index(rr_ms: ArrayLike) -> float:
    """The number of intervals over the tallest count of their histogram, in bins of 1/128 s."""
    bins = _bins(rr_ms)
    return len(bins) / int(np.unique(bins, return_counts=True)[1].max()) if len(bins) else math.nan


def tinn(rr_ms: ArrayLike) -> float:
    """The base, in ms, of the least-squares triangle whose apex is the histogram's."""
    bins = _bins(rr_ms)
    occupied, counts = np.unique(bins, return_counts=True)
    if len(occupied) < 2:
        return math.nan
    offsets = bins - occupied[counts.argmax()]
    return BIN_MS * (_side(offsets, counts.max()) + _side(-offsets, counts.max()))


def stress_index(rr_ms: ArrayLike) -> float:
    """The square root of Baevsky's index, after smoothness-priors detrending."""
    return _stress(intervals(rr_ms)[0])


def _bins(rr_ms: ArrayLike) -> Ints:
    values = intervals(rr_ms)[0]
    if (values > 1e15).any():
        raise InputError(f"an interval is {values.max():g}; give milliseconds")
    return (values // BIN_MS).astype(np.int64)


def _side(offsets: Ints, height: int) -> int:
    """How many bins from the apex the best line meets zero."""
    counts = np.bincount(offsets[(offsets >= 0) & (offsets < _WIDEST_SIDE)])
    counts = np.append(counts, 0)
    feet = np.arange(1, len(counts))
    lines = height * np.maximum(0, 1 - np.arange(len(counts)) / feet[:, None])
    return int(feet[((lines - counts) ** 2).sum(axis=1).argmin()])


def _stress(rr_ms: Floats) -> float:
    if len(rr_ms) < 4 or is_constant(level := np.sort(without_smooth_trend(rr_ms))):
        return math.nan
    level += rr_ms.mean()
    tallest = np.unique(level // _STRESS_BIN_MS, return_counts=True)[1].max()
    mode_s, range_s = quantile(level, 0.5) / 1000, (level[-1] - level[0]) / 1000
    return (
        math.sqrt(100 * tallest / len(level) / (2 * mode_s * range_s)) if mode_s > 0 else math.nan
    )


def _histogram(stretch: Stretch, request: Request) -> Values:
    if stretch.times_s[-1] - stretch.times_s[0] < _HISTOGRAM_SPAN.min_s:
        return dict.fromkeys(request.keys, math.nan)
    return {"triangular": triangular_index(stretch.columns[0]), "tinn_ms": tinn(stretch.columns[0])}


def _stress_of(stretch: Stretch, request: Request) -> Values:
    return {"stress_index": _stress(stretch.columns[0])}


def _whole_stress(stretch: Stretch, request: Request) -> Values:
    # The range, and so the index, depends on the length: keep to five minutes.
    if stretch.times_s[-1] - stretch.times_s[0] <= 300:
        return _stress_of(stretch, request)
    return segment_means(_stress_of, 300)(stretch, request)


_HISTOGRAM = Measure(
    family=FAMILY,
    compute=_histogram,
    span=_HISTOGRAM_SPAN,
    every_s=15,
    max_rejected=0.3,
    undefined="every interval falls in one bin",
)

INDICES = (
    _HISTOGRAM.index(
        "triangular",
        "Triangular index",
        meaning="Overall variability, little moved by a few wrong beats.",
        formula="N / the tallest count, in bins of 7.8125 ms",
    ),
    _HISTOGRAM.index(
        "tinn_ms",
        "TINN",
        "ms",
        meaning="The width of the histogram at its foot.",
        formula="base of the least-squares triangle with the histogram's apex",
    ),
    Measure(
        family=FAMILY,
        compute=_stress_of,
        whole=_whole_stress,
        span=_STRESS_SPAN,
        min_beats=60,
        every_s=5,
    ).index(
        "stress_index",
        "Stress index",
        meaning="Rises as the rhythm grows rigid, with effort or strain.",
        formula="√(AMo / (2·Mo·MxDMn)): tallest 50 ms bin in %, median and range in s",
        departure="The square root of Baevsky's index, after smoothness-priors detrending.",
    ),
)
