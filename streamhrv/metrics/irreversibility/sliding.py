"""Horizontal visibility graphs over a sliding window, in amortised O(1) per value.

An edge depends only on the values between its ends, so the window's graph is the stream's graph
cut to the window. All state is in integers: nothing drifts.

A node's neighbours form two chains. Going back from the node before it, each is the nearest
higher one (`_BACK`); going on from the node after it, likewise (`_ON`).
"""

import math

import numpy as np

from streamhrv.metrics.irreversibility.graphs import (
    Counts,
    count_divergences,
    degree_information,
    directed_overlap,
    empty_rule,
)
from streamhrv.metrics.series.inputs import Ints, is_skipped, whole_number
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import EmptyDegrees
from streamhrv.support.compiled import kernel, part

# Rows of a graph. A node's slot is its number in the stream, wrapped; links are distances.
_IN, _OUT, _BACK, _ON, _LAST_SEEN = range(5)
# These two are indexed by degree, not by slot.
_COUNT_IN, _COUNT_OUT = 5, 6
_ROWS = 7


def _slots(window: int) -> int:
    """A power of two, so that a mask wraps it."""
    return 1 << window.bit_length()


class SlidingKLD:
    """`kld` of the last `window` values. NaN is skipped; `get` is NaN while all are equal.

    >>> window = SlidingKLD(3)
    >>> for value in (5, 3, 1, 2):
    ...     window.update(value)
    >>> window.get()  # 3, 1, 2 has the degrees 0, 1 and 2 once each way
    0.0
    """

    def __init__(
        self, window: int, *, empty: EmptyDegrees = "half", epsilon: float = 1e-10
    ) -> None:
        self._window = whole_number("window", window, 2)
        self._rule = empty_rule(empty, epsilon)
        self._values = np.zeros(_slots(self._window))
        self._graph = np.zeros((_ROWS, len(self._values)), np.int32)
        self._seen = self._changed_at = 0
        self._last = math.nan
        self._kld = self._jsd = math.nan

    def update(self, value: float) -> None:
        if not is_skipped(value):
            self._kld, self._jsd = _slide_and_compare(
                self._values, self._graph, self._seen, self._window, float(value), self._rule
            )
            if value != self._last:
                self._last, self._changed_at = value, self._seen
            self._seen += 1
            if not self._changed_at or self._seen - self._changed_at >= self._window:
                self._kld = self._jsd = math.nan

    def get(self) -> float:
        return self._kld

    def jsd(self) -> float:
        """`jsd` of the same window."""
        return self._jsd


class SlidingAVO:
    """`avo` of the last `window` pairs. A pair with a NaN is skipped.

    >>> window = SlidingAVO(3)
    >>> for pair in ((3, 1), (1, 2), (2, 3)):
    ...     window.update(*pair)
    >>> window.get()  # three edges and two, of three in all
    0.8333333333333334
    """

    def __init__(self, window: int) -> None:
        self._window = whole_number("window", window, 2)
        slots = _slots(self._window)
        self._values = np.zeros((2, slots))
        # The third layer holds only the degrees of the edges that both graphs have.
        self._layers = np.zeros((3, _ROWS, slots), np.int32)
        self._seen = self._edges = self._shared = 0

    def update(self, first: float, second: float) -> None:
        if is_skipped(first) | is_skipped(second):
            return
        edges, shared = _slide_pair(
            self._values, self._layers, self._seen, self._window, float(first), float(second)
        )
        self._edges += edges
        self._shared += shared
        self._seen += 1

    def get(self) -> float:
        return self._edges / (2 * (self._edges - self._shared)) if self._edges else math.nan

    def _degrees(self) -> Counts:
        """As `pair_degrees` gives them."""
        return held_degrees(self._layers, self._seen, self._window)


class BlockKLD(SlidingKLD):
    def slide(self, values: Floats, first: int, end: int, stops: Ints, out: Floats) -> None:
        """Take `values[0, first:end]`; a row of `out` gets KLD and JSD as they are at its stop."""
        node = self._seen - first
        _kld_block(
            self._values,
            self._graph,
            node,
            self._window,
            self._rule,
            values,
            first,
            end,
            stops,
            out,
        )
        self._seen = node + end


class BlockAVO(SlidingAVO):
    def __init__(self, window: int) -> None:
        super().__init__(window)
        self._totals = np.zeros(2, np.int64)

    def slide(self, values: Floats, first: int, end: int, stops: Ints, out: Floats) -> None:
        """As `BlockKLD.slide`, for AVO and, if `out` has the lines, DAVO and IMI."""
        node = self._seen - first
        _avo_block(
            self._values,
            self._layers,
            node,
            self._window,
            self._totals,
            values,
            first,
            end,
            stops,
            out,
            out[1:] if len(out) > 1 else None,
        )
        self._seen = node + end


@kernel
def _kld_block(
    ring: Floats,
    graph: Counts,
    origin: int,
    window: int,
    rule: float,
    values: Floats,
    at: int,
    end: int,
    stops: Ints,
    out: Floats,
) -> None:
    rows = out.shape[1]
    for row in range(rows + 1):
        while at < (stops[row] if row < rows else end):
            _slide(ring, graph, origin + at, window, values[0, at])
            at += 1
        if row < rows and stops[row] > 0:
            nodes = min(origin + at, window)
            out[0, row], out[1, row] = count_divergences(
                graph[_COUNT_IN], graph[_COUNT_OUT], nodes, rule
            )


@kernel
def _avo_block(
    rings: Floats,
    layers: Counts,
    origin: int,
    window: int,
    totals: Ints,
    values: Floats,
    at: int,
    end: int,
    stops: Ints,
    out: Floats,
    more: Floats | None,
) -> None:
    """Without `more`, the code for DAVO and IMI is not compiled."""
    rows, (edges, shared) = out.shape[1], totals
    for row in range(rows + 1):
        while at < (stops[row] if row < rows else end):
            change = _slide_pair(rings, layers, origin + at, window, values[0, at], values[1, at])
            edges, shared, at = edges + change[0], shared + change[1], at + 1
        if row < rows and stops[row] > 0:
            out[0, row] = edges / (2 * (edges - shared))
            if more is not None:
                degrees = held_degrees(layers, origin + at, window)
                more[0, row], more[1, row] = directed_overlap(degrees), degree_information(degrees)
    totals[0], totals[1] = edges, shared


@kernel
def held_degrees(layers: Counts, seen: int, window: int) -> Counts:
    """As `pair_degrees` gives them."""
    nodes, mask = min(seen, window), layers.shape[2] - 1
    degrees = np.empty((6, nodes), np.int32)
    for line in range(6):
        for node in range(nodes):
            degrees[line, node] = layers[line // 2, line % 2, (seen - nodes + node) & mask]
    return degrees


@kernel
def _slide_and_compare(
    values: Floats, graph: Counts, node: int, window: int, value: float, rule: float
) -> tuple[float, float]:
    """Both in one call, since a call from Python costs more than either."""
    _slide(values, graph, node, window, value)
    return count_divergences(graph[_COUNT_IN], graph[_COUNT_OUT], min(node + 1, window), rule)


@part
def _slide(values: Floats, graph: Counts, node: int, window: int, value: float) -> int:
    """Evict the oldest node of a full window and add `node`. Returns the change in edges."""
    mask = len(values) - 1
    lost = _evict(graph, node - window, mask) if node >= window else 0
    oldest = node - window + 1 if node >= window else 0
    gained = 0
    seen = node - 1
    while seen >= oldest:
        slot = seen & mask
        graph[_COUNT_OUT, graph[_OUT, slot]] -= 1
        graph[_OUT, slot] += 1
        graph[_COUNT_OUT, graph[_OUT, slot]] += 1
        if gained:
            previous = seen + graph[_LAST_SEEN, slot]
            graph[_ON, previous & mask] = node - previous
        graph[_LAST_SEEN, slot] = node - seen
        gained += 1
        if values[slot] <= value:
            seen -= graph[_BACK, slot]
        if values[slot] >= value:
            break
    slot = node & mask
    values[slot] = value
    graph[_BACK, slot] = node - seen if seen >= oldest else window
    graph[_IN, slot], graph[_OUT, slot] = gained, 0
    graph[_COUNT_IN, gained] += 1
    graph[_COUNT_OUT, 0] += 1
    return gained - lost


@part
def _evict(graph: Counts, node: int, mask: int) -> int:
    lost: int = graph[_OUT, node & mask]
    graph[_COUNT_OUT, lost] -= 1
    graph[_COUNT_IN, 0] -= 1
    slot = (node + 1) & mask
    for _ in range(lost):
        graph[_COUNT_IN, graph[_IN, slot]] -= 1
        graph[_IN, slot] -= 1
        graph[_COUNT_IN, graph[_IN, slot]] += 1
        slot = (slot + graph[_ON, slot]) & mask
    return lost


@kernel
def _slide_pair(
    values: Floats, layers: Counts, node: int, window: int, first: float, second: float
) -> tuple[int, int]:
    """Returns the change in the edges of both graphs together, and in those that they share."""
    shared = 0
    # Typed, or numba would compile `_share` once for each literal.
    evicting, adding = np.bool_(True), np.bool_(False)
    if node >= window:
        shared -= _share(layers, node - window, evicting)
    edges = _slide(values[0], layers[0], node, window, first)
    edges += _slide(values[1], layers[1], node, window, second)
    return edges, shared + _share(layers, node, adding)


@part
def _share(layers: Counts, node: int, evicting: np.bool_) -> int:
    """Walk a node's neighbours in both graphs at once, and recount the edges that they share."""
    mask = layers.shape[2] - 1
    side, far_side, link, step = (_OUT, _IN, _ON, 1) if evicting else (_IN, _OUT, _BACK, -1)
    left_first, left_second = layers[0, side, node & mask] + 0, layers[1, side, node & mask] + 0
    to_first = to_second = 1
    shared = 0
    while left_first and left_second:
        nearest = to_first if to_first < to_second else to_second
        slot = (node + step * nearest) & mask
        if to_first == to_second:
            layers[2, far_side, slot] -= step
            shared += 1
        if to_first == nearest:
            to_first += layers[0, link, slot]
            left_first -= 1
        if to_second == nearest:
            to_second += layers[1, link, slot]
            left_second -= 1
    layers[2, side, node & mask], layers[2, far_side, node & mask] = shared, 0
    return shared
