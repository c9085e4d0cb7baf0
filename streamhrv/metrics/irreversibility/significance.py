"""How often chance alone gives a graph index so large.

KLD is held against shuffles. A graph sees only the order of values, so the shuffles of every
series without ties have one distribution, which is drawn once for each length. A pair is held
against itself with one series shifted round the window: that keeps both graphs, and breaks only
their alignment.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from streamhrv.metrics.irreversibility import graphs
from streamhrv.metrics.irreversibility.bias import is_tilted, kld_of_twins, prepared
from streamhrv.metrics.irreversibility.graphs import Counts
from streamhrv.metrics.series.grid import uniform
from streamhrv.metrics.series.inputs import Ints, aligned, closed_up
from streamhrv.metrics.series.stretch import is_constant
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import SeriesSettings
from streamhrv.support.compiled import kernel, vector_kernel

LEVEL = 0.05
FEWEST_BEATS = 40
_SHUFFLES = 999
_IMI_SHIFTS = 100
_LENGTHS_PER_DOUBLING = 2
_USUAL_BEATS = 600
_MOST_BEATS = 20_000
_SMALLEST = round(_LENGTHS_PER_DOUBLING * math.log2(FEWEST_BEATS / _USUAL_BEATS))
_ROUNDING = 1e-12
_AS_MEASURED, _HALF = SeriesSettings(), graphs.empty_rule("half", 1e-10)


class Tested(NamedTuple):
    value: float
    p: float
    """The share of the surrogates, the series itself among them, that are at least as large."""
    chance: float
    """The value that must be passed for p to fall below 0.05."""


class Chance(NamedTuple):
    """`Tested`, and the value less the mean of the surrogates."""

    value: float
    p: float
    chance: float
    excess: float


_UNTESTED = Chance(math.nan, math.nan, math.nan, math.nan)


def kld_test(values: ArrayLike) -> Tested:
    """`kld`, its p value against 999 shuffles, and the limit of chance. Ties raise p.

    It allows for a trend, but cannot know of ties that were tilted by detrending: `spread` first.

    >>> kld_test([1, 2, 3, 4, 5] * 20).p
    0.001
    """
    series = closed_up(values)
    return Tested(graphs.kld(series), *kld_against_chance(series, series)[1:3])


def avo_test(first: ArrayLike, second: ArrayLike) -> Tested:
    """`avo`, its p value against every shift of the second series, and the limit of chance."""
    return Tested(*overlap_against_shifts(*aligned(first, second)[0])[:3])


def imi_test(first: ArrayLike, second: ArrayLike) -> Tested:
    """`imi`, its p value against 99 shifts of the second series, and the limit of chance."""
    return Tested(*information_against_shifts(*aligned(first, second)[0])[:3])


def kld_against_chance(
    values: Floats,
    measured: Floats,
    series: str = "rr",
    options: SeriesSettings = _AS_MEASURED,
    rule: float = _HALF,
    seed: int = 0,
) -> Chance:
    """Of `values`, which `options` made from `measured`.

    Where reversible twins of the series give more than shuffles, chance is scaled up to them.
    Tilted ties can hide irreversibility as well as feign it, so such a window is tested with its
    ties spread, and its limit of chance is moved by what the tilt adds.
    """
    beats = len(values)
    if not FEWEST_BEATS <= beats <= _MOST_BEATS or is_constant(measured):
        return _UNTESTED
    kld = graphs.divergences(values, rule)[0]
    if is_tilted(measured, options):
        options = replace(options, ties="spread")
        untilted = prepared(measured, series, options, seed)
        fair = kld_against_chance(untilted, measured, series, options, rule, seed)
        return Chance(kld, fair.p, max(0.0, fair.chance + kld - fair.value), fair.excess)
    of_twins = kld_of_twins(measured, series, options, rule, seed)
    shuffled, mean = _by_chance(beats, rule)
    if of_twins > mean:
        shuffled = shuffled * (of_twins / mean)
        mean = float(shuffled.mean())
    larger = len(shuffled) - int(shuffled.searchsorted(kld))
    p = (1 + larger) / (1 + len(shuffled))
    return Chance(kld, p, _limit(shuffled), kld - mean)


@lru_cache(maxsize=16)
def _by_chance(beats: int, rule: float) -> tuple[Floats, float]:
    """The KLDs of the shuffles, sorted, and their mean."""
    shuffled = _shuffled(_size(beats), rule) / beats
    return shuffled, float(shuffled.mean())


def _size(beats: int) -> int:
    """Numbers a few lengths from 0, so that a window that is filling needs few simulations."""
    return round(_LENGTHS_PER_DOUBLING * math.log2(beats / _USUAL_BEATS)) - _SMALLEST


@lru_cache(maxsize=128)
def _shuffled(size: int, rule: float) -> Floats:
    """Sorted, and times the length: KLD by chance falls nearly in proportion to that."""
    beats = round(_USUAL_BEATS * 2 ** ((size + _SMALLEST) / _LENGTHS_PER_DOUBLING))
    klds = np.empty(_SHUFFLES)
    work = np.empty((3, 2 * beats), np.int64), np.empty((4, beats), np.int32)
    _of_noise(np.empty(beats), *work, rule, klds)
    return np.sort(klds * beats)


@kernel
def _of_noise(values: Floats, edges: Ints, counts: Counts, rule: float, klds: Floats) -> None:
    beats = len(values)
    for draw in range(len(klds)):
        for node in range(beats):
            values[node] = uniform(beats, draw * beats + node)
        klds[draw] = graphs.divergences_in(values, edges, counts, rule)[0]


def overlap_against_shifts(first: Floats, second: Floats) -> Chance:
    if len(first) < FEWEST_BEATS:
        return _UNTESTED
    one, other = graphs.edges(first), graphs.edges(second)
    shared = np.zeros(len(first), np.int32)
    _count_shared(*one, *other, shared)
    edges = len(one[0]) + len(other[0])
    return first_against_all(edges / (2 * (edges - shared)))


def information_against_shifts(first: Floats, second: Floats) -> Chance:
    if len(first) < FEWEST_BEATS:
        return _UNTESTED
    count = min(_IMI_SHIFTS, len(first) - 2)
    return first_against_all(_shifted_information(graphs.pair_degrees(first, second), count))


def first_against_all(values: Floats) -> Chance:
    larger = int(np.count_nonzero(values >= values[0] - _ROUNDING))
    value, others = float(values[0]), np.sort(values[1:])
    return Chance(value, larger / len(values), _limit(others), value - float(others.mean()))


def _limit(surrogates: Floats) -> float:
    """Of sorted surrogates, the one that a value must pass for p to fall below the level."""
    return float(surrogates[1 - math.ceil(LEVEL * (len(surrogates) + 1) - _ROUNDING)])


@vector_kernel
def _count_shared(
    tails: Ints, heads: Ints, others: Ints, other_heads: Ints, shared: Counts
) -> None:
    """Add up, for each shift of the second graph, the edges that it shares with the first."""
    nodes = len(shared)
    first, following = _chained_by_length(tails, heads, nodes)
    other_first, other_following = _chained_by_length(others, other_heads, nodes)
    shared += nodes - 1  # neighbours are always joined
    starts = np.zeros(2 * nodes, np.int32)
    for length in range(2, nodes):
        if first[length] < 0 or other_first[length] < 0:
            continue
        starts[:] = 0
        edge = other_first[length]
        while edge >= 0:
            starts[others[edge]] = starts[others[edge] + nodes] = 1
            edge = other_following[edge]
        edge = first[length]
        while edge >= 0:
            shifted = starts[tails[edge] :]
            for shift in range(nodes):
                shared[shift] += shifted[shift]
            edge = following[edge]


@kernel
def _chained_by_length(tails: Ints, heads: Ints, nodes: int) -> tuple[Ints, Ints]:
    """The first edge of each length, and for each edge the next of its length; −1 for none."""
    first, following = np.full(nodes, -1), np.empty(len(tails), np.int64)
    for edge in range(len(tails)):
        length = heads[edge] - tails[edge]
        following[edge], first[length] = first[length], edge
    return first, following


@kernel
def _shifted_information(degrees: Counts, count: int) -> Floats:
    """Each shift turns the second series round within blocks of at least `count` nodes.

    That keeps what the two share without coupling: the low degrees of the window's two ends, and
    any slow change in how many values tie.
    """
    inner = degrees.shape[1] - 2
    blocks = inner // count
    shifted, found = degrees.copy(), np.empty(count)
    for number in range(count):
        for block in range(blocks):
            first = 1 + block * inner // blocks
            size = 1 + (block + 1) * inner // blocks - first
            shift = number * size // count
            for side in range(2, 4):
                for node in range(size):
                    source = node + shift - size * (node + shift >= size)
                    shifted[side, first + node] = degrees[side, first + source]
        found[number] = graphs.degree_information(shifted)
    return found
