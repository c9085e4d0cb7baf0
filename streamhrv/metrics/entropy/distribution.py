"""Entropies of how values, or the disorder of short runs, are distributed."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.entropy.regularity import FAMILY
from streamhrv.metrics.machinery.measure import Measure, Noted, Request, Values
from streamhrv.metrics.series.inputs import Ints, closed_up, not_negative, whole_number
from streamhrv.metrics.series.stretch import SERIES, Stretch
from streamhrv.metrics.variability.geometric import BIN_MS
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel
from streamhrv.support.errors import InputError

BINS = 10
_FEW_BINS = 6


def shannon(values: ArrayLike, *, bin_width: float | None = None) -> float:
    """Shannon entropy in nats, over ten bins from the least value to the greatest.

    With `bin_width`, the bins are centred on its multiples instead.

    >>> round(shannon([0, 0, 1, 2]) / math.log(2), 6)
    1.5
    """
    return renyi_nats(_shares(closed_up(values), bin_width), 1)


def renyi(values: ArrayLike, order: float = 2, *, bin_width: float | None = BIN_MS) -> float:
    """Rényi entropy in bits; bins are as for `shannon`, and the order may be infinite."""
    order = order if order == math.inf else not_negative("order", order)
    return renyi_nats(_shares(closed_up(values), bin_width), order) / math.log(2)


def tsallis(values: ArrayLike, q: float = 2, *, bin_width: float | None = None) -> float:
    """Tsallis entropy, which is Shannon's at q = 1; bins are as for `shannon`."""
    nats = renyi_nats(_shares(closed_up(values), bin_width), not_negative("q", q))
    return nats if q == 1 else math.expm1((1 - q) * nats) / (1 - q)


def bubble_entropy(values: ArrayLike, m: int = 10) -> float:
    """How fast the disorder of runs, counted in bubble-sort swaps, spreads from m to m + 1."""
    series, m = closed_up(values), whole_number("m", m, 2, 1000)
    if len(series) <= m:
        return math.nan
    return (swap_entropy(series, m + 1) - swap_entropy(series, m)) / math.log((m + 1) / (m - 1))


def swap_entropy(values: Floats, m: int) -> float:
    runs, counts = len(values) - m + 1, np.zeros(m * (m - 1) // 2 + 1, np.int64)
    _count_swaps(np.ascontiguousarray(values), m, counts)
    return abs(math.log(int(counts @ counts) / runs**2))


@kernel
def _count_swaps(values: Floats, m: int, counts: Ints) -> None:
    """How many runs of `m` take each number of swaps to sort."""
    swaps = 0
    for newest in range(len(values)):
        oldest = max(0, newest - m + 1)
        for at in range(oldest, newest):
            swaps += values[at] > values[newest]
        if newest >= m - 1:
            counts[swaps] += 1
            for at in range(oldest + 1, newest + 1):
                swaps -= values[oldest] > values[at]


@kernel
def binned(values: Floats) -> Ints:
    low, high, bins = math.inf, -math.inf, np.zeros(len(values), np.int64)
    for value in values:
        low, high = min(low, value), max(high, value)
    for at in range(len(values) if low < high else 0):
        bins[at] = min(BINS - 1, int(BINS * (values[at] - low) / (high - low)))
    return bins


def _shares(values: Floats, bin_width: float | None) -> Floats:
    """The share of the values in each occupied bin."""
    if bin_width is None:
        counts = np.bincount(binned(values))
        return counts[counts > 0] / len(values)
    if not_negative("bin_width", bin_width) < 1e-100:
        raise InputError(f"bin_width is {bin_width!r}; give a positive width")
    return _run_shares(np.sort(np.floor(values / bin_width + 0.5)))


@kernel
def _run_shares(ordered: Floats) -> Floats:
    shares, first, found = np.empty(len(ordered)), 0, 0
    for stop in range(1, len(ordered) + 1):
        if stop == len(ordered) or ordered[stop] != ordered[first]:
            shares[found], first, found = (stop - first) / len(ordered), stop, found + 1
    return shares[:found]


@kernel
def _renyi_nats(shares: Floats, order: float) -> float:
    top = total = 0.0
    for share in shares:
        top = max(top, share)
    for share in shares:
        # Scaled by the largest share, so that a high order does not underflow.
        total += share * math.log(share) if order == 1 else (share / top) ** order
    if order == 1 or order == math.inf:
        return abs(total if order == 1 else math.log(top))
    return abs((order * math.log(top) + math.log(total)) / (1 - order))


def renyi_nats(shares: Floats, order: float) -> float:
    return _renyi_nats(shares, float(order)) if len(shares) else math.nan


def _over_ten_bins(stretch: Stretch, request: Request) -> Values:
    shares = _shares(stretch.columns[0], None)
    found = {"shannon": renyi_nats(shares, 1), "tsallis": 1 - float(shares @ shares)}
    if len(shares) > _FEW_BINS:
        return found
    note = f"only {len(shares)} of {BINS} bins are occupied"
    return {key: Noted(value, note) for key, value in found.items()}


def _renyi(stretch: Stretch, request: Request) -> Values:
    return {"renyi": renyi(stretch.columns[0], request.settings.indices.renyi_order)}


def _bubble(stretch: Stretch, request: Request) -> Values:
    return {"bubble": bubble_entropy(stretch.columns[0], request.settings.indices.bubble_m)}


_TEN_BINS = {
    series: Measure(family=FAMILY, series=(series,), compute=_over_ten_bins, detrended=True)
    for series in SERIES
}

INDICES = (
    *(
        measure.index(
            "shannon",
            "{} Shannon entropy",
            "nats",
            meaning="How evenly the values fill their range; one outlier lowers it.",
            formula="−Σ p·ln p over ten equal bins from the window's minimum to its maximum",
            noise_floor=1.9,
        )
        for measure in _TEN_BINS.values()
    ),
    _TEN_BINS["rr"].index(
        "tsallis",
        "RR Tsallis entropy",
        meaning="The chance that two intervals fall in different bins.",
        formula="(1 − Σ p^q) / (q − 1) at q = 2, over the same ten bins",
        noise_floor=0.83,
    ),
    Measure(family=FAMILY, compute=_renyi, max_rejected=0.3).index(
        "renyi",
        "RR Rényi entropy",
        "bits",
        meaning="How widely the intervals spread, weighted towards the commonest.",
        formula="log₂(Σ p^α) / (1 − α) at α = 2, over bins of 7.8125 ms",
    ),
    Measure(family=FAMILY, compute=_bubble, max_rejected=0.3).index(
        "bubble",
        "RR bubble entropy",
        meaning="The variety in how runs of beats are ordered; it needs no tolerance.",
        formula="(G(m+1) − G(m)) / ln((m+1) / (m−1)); G = −ln Σ q², q the shares of swap counts",
        noise_floor=0.66,
    ),
)
