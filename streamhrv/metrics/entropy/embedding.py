"""Information between binned series, with lags chosen one by one and gated by shuffles."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamhrv.metrics.entropy.distribution import BINS, binned
from streamhrv.metrics.series.inputs import Flags, Ints, aligned, generator, shuffles, whole_number
from streamhrv.metrics.series.stretch import unbroken
from streamhrv.metrics.series.trend import evened
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel
from streamhrv.support.errors import InputError

Lags: TypeAlias = Sequence[Sequence[int]]
Term: TypeAlias = tuple[int, int]
"""A series (0 is the target) and a lag."""
_Codes: TypeAlias = NDArray[np.unsignedinteger[Any]]

_MAX_LAG = 5
_MAX_TERMS = 4
_SHUFFLES = (6, 6, 12, 76)
"""A hundred, in lots: a term that is no better than chance is soon found out."""
_MAY_BEAT = 4  # of the shuffles: the 5% level
_SHIFTS = 99
_MIN_ROWS = 30
_ROUNDING = 1e-12


class Embedding:
    """The lagged terms that explain a target, the first of `columns`."""

    def __init__(
        self, columns: Sequence[Floats], joined: Flags, longest_lag: int = _MAX_LAG
    ) -> None:
        self._columns = list(columns)
        self._symbols = [binned(column) for column in columns]
        self._rows = np.flatnonzero(unbroken(joined, longest_lag + 1)) + longest_lag
        self._target = self._column((0, 0))
        self._defined = len(self._rows) > 0
        self.terms: list[Term] = []
        self._zero_lag: Sequence[bool] = ()

    def select(self, zero_lag: Sequence[bool], random: np.random.Generator) -> "Embedding":
        """Add the most telling term while it beats the best of the shuffled ones."""
        self._defined, self._zero_lag = len(self._rows) >= _MIN_ROWS, zero_lag
        if not self._defined:
            return self
        candidates = [(0, lag) for lag in range(1, _MAX_LAG + 1)]
        candidates += [
            (source, lag)
            for lag in range(_MAX_LAG + 1)
            for source, allowed in enumerate(zero_lag, 1)
            if lag or allowed
        ]
        while candidates and len(self.terms) < _MAX_TERMS:
            best = self._significant(candidates, random)
            if best is None:
                break
            self.terms.append(candidates.pop(best))
        return self

    def only(self, source: int) -> "Embedding":
        """The same rows with one source, and no terms yet."""
        single = copy(self)
        single._columns = [self._columns[0], self._columns[source]]
        single._symbols, single.terms = [self._symbols[0], self._symbols[source]], []
        return single

    def uncertainty(self, *series: int) -> float:
        """The target's entropy, given the terms of these series."""
        if not self._defined:
            return math.nan
        given = self._cells([term for term in self.terms if term[0] in series])
        total = _count_log_sum(given) - _count_log_sum(given * BINS + self._target)
        return max(0.0, total / len(self._rows))

    def transfer(self, *sources: int) -> float:
        """What these sources' terms add to all the others; exactly 0 if they have none."""
        everything = range(len(self._symbols))
        others = (series for series in everything if series not in sources)
        gain = self.uncertainty(*others) - self.uncertainty(*everything)
        return 0.0 if gain < 0 else gain

    def p_value(self, *sources: int) -> float:
        """How often these sources' best term tells as much when shifted round the window.

        Unlike a shuffle, a shift keeps a source's own rhythm. The others' terms stay as selected.
        A shift would also part two trends, or two swings that shrink together, and so take them
        for coupling: the test is made on what is left without either.
        """
        if not self._defined:
            return math.nan
        level = copy(self)
        level._symbols = [binned(evened(column)) for column in self._columns]
        level._target = level._column((0, 0))
        return level._against_shifts(sources)

    def _against_shifts(self, sources: Sequence[int]) -> float:
        candidates = [
            (source, lag)
            for source in sources
            for lag in range(0 if self._zero_lag[source - 1] else 1, _MAX_LAG + 1)
        ]
        given = [term for term in self.terms if term[0] not in sources]
        remaining, rows = self._remaining(given, candidates), np.arange(len(self._rows))
        # A shift by a few beats would only exchange one lag for another.
        shifts = np.linspace(2 * _MAX_LAG, len(rows) - 2 * _MAX_LAG, _SHIFTS).astype(np.int64)
        least = remaining((rows + np.append(0, shifts)[:, None]) % len(rows)).min(axis=1)
        return np.count_nonzero(least <= least[0] + _ROUNDING) / (1 + _SHIFTS)

    def _column(self, term: Term) -> Ints:
        return self._symbols[term[0]][self._rows - term[1]]

    def _cells(self, terms: Sequence[Term]) -> Ints:
        """A number below the count of rows for each combination of the terms' bins."""
        cells = np.zeros(len(self._rows), np.int64)
        for term in terms:
            cells = cells * BINS + self._column(term)
            cells = (np.cumsum(np.bincount(cells) > 0) - 1)[cells]
        return cells

    def _remaining(self, terms: list[Term], candidates: list[Term]) -> Callable[[Ints], Floats]:
        """The target's entropy given the terms and each candidate, for each order of its rows."""
        rows = len(self._rows)
        given, joint = self._cells(terms), self._cells([*terms, (0, 0)])
        joint += given.max() + 1
        symbols = np.array([self._column(term) for term in candidates], np.uint8)
        # A row that is alone in its cell stays alone whatever is added, and so adds nothing.
        shared = np.flatnonzero(np.bincount(given)[given] > 1)
        cells = np.array([given[shared], joint[shared]], np.uint32) * np.uint32(BINS)
        counts = np.arange(rows + 1)
        increments = np.diff(counts * np.log(np.maximum(counts, 1))) / rows
        table = np.zeros((joint.max() + 1) * BINS, np.uint32)

        def remaining(orders: Ints) -> Floats:
            entropies = np.empty((len(orders), len(candidates)))
            taken = np.ascontiguousarray(orders[:, shared], np.uint32)
            _uncertainties(symbols, taken, cells, increments, table, entropies)
            return entropies

        return remaining

    def _significant(self, candidates: list[Term], random: np.random.Generator) -> int | None:
        remaining, rows = self._remaining(self.terms, candidates), np.arange(len(self._rows))
        found = remaining(rows[None])[0]
        bar, beaten = found.min() + _ROUNDING, 0
        for count in _SHUFFLES:
            beaten += int((remaining(shuffles(rows, count, random)).min(axis=1) <= bar).sum())
            if beaten > _MAY_BEAT:
                return None
        return int(np.argmax(found <= bar))


def _count_log_sum(cells: Ints) -> float:
    counts = np.bincount(cells)
    return math.fsum((counts * np.log(np.maximum(counts, 1)))[counts > 1].tolist())


@kernel
def _uncertainties(
    symbols: _Codes,
    orders: _Codes,
    cells: _Codes,
    increments: Floats,
    table: _Codes,
    entropies: Floats,
) -> None:
    """H(target | terms, candidate) for each order of the rows, and each candidate."""
    for order in range(len(orders)):
        for candidate in range(len(symbols)):
            total = 0.0
            for row in range(orders.shape[1]):
                symbol = symbols[candidate, orders[order, row]]
                given, joint = cells[0, row] + symbol, cells[1, row] + symbol
                total += increments[table[given]] - increments[table[joint]]
                table[given] += 1
                table[joint] += 1
            for cell in range(len(table)):
                table[cell] = 0
            entropies[order, candidate] = total


def self_information(
    values: ArrayLike, *, lags: Sequence[int] | None = None, seed: int = 0
) -> dict[str, float]:
    """What a series' past leaves unexplained (`new_information`) and explains (`self_entropy`).

    `lags` fixes the embedding in place of the gated selection.
    """
    return own_information(_embed([values], False, None if lags is None else [lags], seed))


def transfer_entropy(
    source: ArrayLike,
    target: ArrayLike,
    *,
    zero_lag: bool = True,
    lags: Lags | None = None,
    seed: int = 0,
) -> float:
    """What the source tells about the target beyond the target's own past, in nats.

    Lags up to 5 are selected and gated, so unrelated series nearly always give exactly 0.
    `lags=(target's, source's)` fixes them instead, with no gate.
    """
    return _embed([target, source], zero_lag, lags, seed).transfer(1)


def transfer_p(
    source: ArrayLike, target: ArrayLike, *, zero_lag: bool = True, seed: int = 0
) -> float:
    """The p value of `transfer_entropy`, against 99 shifts of the source round the window."""
    return _embed([target, source], zero_lag, None, seed).p_value(1)


def joint_transfer(
    first: ArrayLike,
    second: ArrayLike,
    target: ArrayLike,
    *,
    zero_lag: bool = True,
    lags: Lags | None = None,
    seed: int = 0,
) -> dict[str, float]:
    """Transfer from two sources: `joint`, each given the other, and their `interaction`.

    `conditional_interaction` is the joint transfer less the two conditional ones.
    `lags=(target's, first's, second's)` fixes the embedding.
    """
    both = _embed([target, first, second], zero_lag, lags, seed)
    if lags is None:
        return shared_information(both, transfers_alone(both, [zero_lag] * 2, seed))
    alone = sum(both.uncertainty(0) - both.uncertainty(0, source) for source in (1, 2))
    return shared_information(both, alone)


def transfers_alone(both: Embedding, zero_lag: Sequence[bool], seed: int) -> float:
    """The sum of the two sources' transfers, each selected without the other."""
    return sum(
        both.only(source).select([allowed], generator(seed)).transfer(1)
        for source, allowed in enumerate(zero_lag, 1)
    )


def own_information(embedding: Embedding) -> dict[str, float]:
    new = embedding.uncertainty(0)
    return {"new_information": new, "self_entropy": embedding.uncertainty() - new}


def shared_information(both: Embedding, alone: float) -> dict[str, float]:
    joint = both.transfer(1, 2)
    return {
        "joint": joint,
        "first_given_second": both.transfer(1),
        "second_given_first": both.transfer(2),
        "interaction": joint - alone,
        "conditional_interaction": joint - both.transfer(1) - both.transfer(2),
    }


def _embed(series: Sequence[ArrayLike], zero_lag: bool, lags: Lags | None, seed: int) -> Embedding:
    columns, joined = aligned(*series)
    if lags is None:
        return Embedding(columns, joined).select([zero_lag] * (len(series) - 1), generator(seed))
    if len(lags) != len(series) or not all(isinstance(each, Sequence) for each in lags):
        raise InputError(f"lags is {lags!r}; give a list of lags per series, the target's first")
    terms = [
        (at, whole_number("a lag", lag, 0 if at else 1))
        for at, each in enumerate(lags)
        for lag in each
    ]
    embedding = Embedding(columns, joined, max((lag for _, lag in terms), default=0))
    embedding.terms = terms
    return embedding
