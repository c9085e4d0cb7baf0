"""What any method reads from the same beats once their alternation is destroyed."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.alternans.matrices import as_matrix, by_parity, signs
from streamhrv.metrics.irreversibility.significance import Tested, first_against_all
from streamhrv.metrics.series.inputs import generator
from streamhrv.model.messages import Floats

SURROGATES = 39


def method_test(method: Callable[[Floats], float], beats_uv: ArrayLike, *, seed: int = 0) -> Tested:
    """A method's amplitude, its p value, and its noise floor as `chance`.

    The even-to-odd difference is taken out, and the two beats of each pair change places at
    random, 39 times. That keeps the noise, and every slow change.

    >>> method_test(lambda beats: abs(beats[::2].mean() - beats[1::2].mean()), [5, -5] * 64)
    Tested(value=10.0, p=0.025, chance=0.0)
    """
    return against_swaps(method, [as_matrix(beats_uv, 4)], seed)


def against_swaps(
    method: Callable[[Floats], float], matrices: Sequence[Floats], seed: int
) -> Tested:
    """For the largest of several leads, whose beats all change places alike."""
    beats = len(matrices[0])
    swaps = generator(seed).integers(2, size=(SURROGATES, beats // 2)).repeat(2, axis=1)
    orders = np.tile(np.arange(beats), (SURROGATES, 1))
    orders[:, : swaps.shape[1]] ^= swaps
    found = np.full(SURROGATES + 1, math.nan)
    for matrix in matrices:
        even, odd = by_parity(matrix)
        level = matrix - np.outer(signs(beats), even.mean(axis=0) - odd.mean(axis=0)) / 2
        found = np.fmax(found, [method(matrix), *(method(level[order]) for order in orders)])
    if np.isnan(found).any():
        return Tested(*[math.nan] * 3)
    return Tested(*first_against_all(found)[:3])
