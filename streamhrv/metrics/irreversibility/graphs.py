"""Directed horizontal visibility graphs, and the indices read from them, by definition."""

import math
from typing import TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamhrv.metrics.series.inputs import Ints, aligned, closed_up
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import EmptyDegrees
from streamhrv.support.compiled import kernel
from streamhrv.support.errors import InputError

Counts: TypeAlias = NDArray[np.int32]

_HALF, _SKIP = 0.0, -1.0


def kld(values: ArrayLike, *, empty: EmptyDegrees = "half", epsilon: float = 1e-10) -> float:
    """The Kullback-Leibler divergence of the out-degrees from the in-degrees, in nats.

    `empty` treats a degree that occurs on one side only: `half` adds ½ to every count, `skip`
    leaves the term out, and `epsilon` gives the missing side that probability.

    >>> round(kld([812, 790, 795, 801, 801, 860, 779, 785, 822, 830, 868, 808]), 6)
    0.623472
    """
    return _of_varying(closed_up(values), empty_rule(empty, epsilon))[0]


def jsd(values: ArrayLike) -> float:
    """The Jensen-Shannon divergence between the out-degrees and the in-degrees, in nats."""
    return _of_varying(closed_up(values), _HALF)[1]


def _of_varying(values: Floats, rule: float) -> tuple[float, float]:
    return (math.nan, math.nan) if (values == values[:1]).all() else divergences(values, rule)


def avo(first: ArrayLike, second: ArrayLike, *more: ArrayLike) -> float:
    """The average edge overlap of two or more series over the same beats.

    >>> avo([3, 1, 2], [1, 2, 3])  # three edges and two, of three in all
    0.8333333333333334
    """
    return edge_overlap(np.array(aligned(first, second, *more)[0]))


@kernel
def edge_overlap(series: Floats) -> float:
    """Of the rows. A node's edges are counted once by marking their tails with that node."""
    layers, nodes = series.shape
    if nodes < 2:
        return math.nan
    stacks, depths = np.empty((layers, nodes), np.int64), np.zeros(layers, np.int64)
    marks = np.zeros(nodes, np.int64)
    edges = distinct = 0
    for node in range(nodes):
        for layer in range(layers):
            depth, value = depths[layer], series[layer, node]
            while depth:
                seen = stacks[layer, depth - 1]
                edges += 1
                distinct += marks[seen] != node
                marks[seen] = node
                depth -= series[layer, seen] <= value
                if series[layer, seen] >= value:
                    break
            stacks[layer, depth], depths[layer] = node, depth + 1
    return float(edges / (layers * distinct))


def davo(first: ArrayLike, second: ArrayLike) -> float:
    """How far the nodes' mean overlap of incoming edges is from that of outgoing ones."""
    return directed_overlap(pair_degrees(*aligned(first, second)[0]))


def imi(first: ArrayLike, second: ArrayLike) -> float:
    """The mutual information between a node's degrees in the two graphs, in nats."""
    return degree_information(pair_degrees(*aligned(first, second)[0]))


def empty_rule(empty: EmptyDegrees, epsilon: float) -> float:
    """The convention as one number, for the kernels: a positive one is ε."""
    if empty not in get_args(EmptyDegrees):
        raise InputError(f"empty is {empty!r}; give half, skip or epsilon")
    if not isinstance(epsilon, float) or not 0 < epsilon < 1:
        raise InputError(f"epsilon is {epsilon!r}; give a probability above 0 and below 1")
    return {"half": _HALF, "skip": _SKIP, "epsilon": epsilon}[empty]


def edges(values: Floats) -> tuple[Ints, Ints]:
    """The earlier and the later node of every edge."""
    tails, heads, stack = np.empty((3, 2 * len(values)), np.int64)
    count = find_edges(values, tails, heads, stack)
    return tails[:count], heads[:count]


def divergences(values: Floats, rule: float) -> tuple[float, float]:
    """KLD and JSD."""
    return divergences_in(np.ascontiguousarray(values), *room_for(len(values)), rule)


def room_for(nodes: int) -> tuple[Ints, Counts]:
    return np.empty((3, 2 * nodes), np.int64), np.empty((4, nodes), np.int32)


@kernel
def divergences_in(values: Floats, ends: Ints, counts: Counts, rule: float) -> tuple[float, float]:
    """With the arrays of `room_for` to work in."""
    counts[:] = 0
    for edge in range(find_edges(values, ends[0], ends[1], ends[2])):
        counts[0, ends[1, edge]] += 1
        counts[1, ends[0, edge]] += 1
    for node in range(len(values)):
        counts[2, counts[0, node]] += 1
        counts[3, counts[1, node]] += 1
    return count_divergences(counts[2], counts[3], len(values), rule)


def pair_degrees(first: Floats, second: Floats) -> Counts:
    """Each node's in- and out-degree: in the first graph, in the second, and in both."""
    nodes = len(first)
    layers = [_edge_codes(first), _edge_codes(second)]
    layers.append(np.intersect1d(layers[0], layers[1], assume_unique=True))
    ends = [end for codes in layers for end in np.divmod(codes, max(1, nodes))]
    return np.array([np.bincount(end, minlength=nodes) for end in ends], np.int32)


def _edge_codes(values: Floats) -> Ints:
    tails, heads = edges(values)
    return heads * len(values) + tails


@kernel
def find_edges(values: Floats, tails: Ints, heads: Ints, stack: Ints) -> int:
    count = depth = 0
    for node in range(len(values)):
        while depth:
            seen = stack[depth - 1]
            tails[count], heads[count] = seen, node
            count += 1
            if values[seen] <= values[node]:
                depth -= 1
            if values[seen] >= values[node]:
                break
        stack[depth] = node
        depth += 1
    return count


@kernel
def count_divergences(
    counts_in: Counts, counts_out: Counts, nodes: int, rule: float
) -> tuple[float, float]:
    """KLD and JSD from the number of nodes of each degree."""
    if nodes < 2:
        return math.nan, math.nan
    kl = js = 0.0
    occupied = degree = 0
    unseen = 2 * nodes
    while unseen:
        inward, outward = counts_in[degree], counts_out[degree]
        degree += 1
        if not inward + outward:
            continue
        unseen -= inward + outward
        occupied += 1
        if rule == _HALF:
            kl += (outward + 0.5) * math.log((outward + 0.5) / (inward + 0.5))
        elif outward and inward:
            kl += outward * math.log(outward / inward)
        elif outward and rule != _SKIP:
            kl += outward * math.log(outward / (nodes * rule))
        if inward:
            js += inward * math.log(2 * inward / (inward + outward))
        if outward:
            js += outward * math.log(2 * outward / (inward + outward))
    return kl / (nodes + (occupied / 2 if rule == _HALF else 0.0)), js / (2 * nodes)


@kernel
def directed_overlap(degrees: Counts) -> float:
    """DAVO from `pair_degrees`; the order of the nodes does not matter."""
    nodes: int = degrees.shape[1]
    if nodes < 2:
        return math.nan
    difference = 0.0
    for side in range(2):
        for node in range(nodes):
            total = degrees[side, node] + degrees[2 + side, node]
            if total:
                difference += (1 - 2 * side) * total / (2 * (total - degrees[4 + side, node]))
    # Every node has edges on both sides but the first and the last.
    return abs(difference) / (nodes - 1)


@kernel
def degree_information(degrees: Counts) -> float:
    """IMI from `pair_degrees`."""
    nodes: int = degrees.shape[1]
    if nodes < 2:
        return math.nan
    # Degrees can approach the window's length, but few are distinct: number those from 1.
    numbers = np.zeros(nodes, np.int32)
    distinct = 0
    for node in range(nodes):
        for layer in range(2):
            degree = degrees[2 * layer, node] + degrees[2 * layer + 1, node]
            if not numbers[degree]:
                distinct += 1
                numbers[degree] = distinct
    table = np.zeros((distinct + 1, distinct + 1), np.int32)
    for node in range(nodes):
        first = numbers[degrees[0, node] + degrees[1, node]]
        second = numbers[degrees[2, node] + degrees[3, node]]
        table[first, second] += 1
        table[first, 0] += 1
        table[0, second] += 1
    total = 0.0
    for row in range(1, distinct + 1):
        for column in range(1, distinct + 1):
            both = table[row, column]
            if both:
                total += both * math.log(both * nodes / table[row, 0] / table[0, column])
    return total / nodes
