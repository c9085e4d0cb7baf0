"""Spreading values over the step of the grid that they were measured on.

A recorder at 250 Hz gives intervals in steps of 4 ms. Once the heart varies by little more than
that, equal values block each other's view in a graph, and any detrending tilts them all one way.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.series.inputs import closed_up, whole_number
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel, part

_TIE = 1e-6
_RECENT = 64
_RENEWED_EVERY = 16
_COARSEST_MS = 12.0
"""The coarsest grid that is looked for behind rounded values."""
_NEAR_STEPS = 1 / 6
_ON_GRID, _MOVING = 0.9, 0.2
"""The shares of changes that must be whole steps, and a step or more."""
# A spreader's state: the recent values, room to sort them, and then these.
_SEEN, _STEP, _SEED = range(2 * _RECENT, 2 * _RECENT + 3)


def spread(values: ArrayLike, *, seed: int = 0) -> Floats:
    """The series, closed up, with each value moved at random by up to half a step of its grid.

    The step is found from the values so far; a series without equal values is left as it is.
    Give two series that will be compared different seeds.
    """
    series = closed_up(values)[np.newaxis]
    moved = np.empty_like(series)
    Spreader([whole_number("seed", seed, 0, 2**31)]).spread(series, moved, 0, moved.size)
    return moved.ravel()


class Spreader:
    """`spread` for several series whose values come in blocks, of any size."""

    def __init__(self, seeds: Sequence[int]) -> None:
        self._states = np.zeros((len(seeds), _SEED + 1))
        self._states[:, _SEED] = seeds

    def spread(self, values: Floats, out: Floats, first: int, end: int) -> None:
        """Take `values[:, first:end]`, and fill the same part of `out`."""
        _spread(values, out, first, end, self._states)


@kernel
def grid_step(values: Floats) -> float:
    """The step of the grid that the newest values lie on; 0 if none of them are equal."""
    recent = values[-_RECENT:].copy()
    return _step(recent, np.empty(len(recent)), 0.0)


@kernel
def _spread(values: Floats, out: Floats, first: int, end: int, states: Floats) -> None:
    for line in range(len(values)):
        state = states[line]
        for at in range(first, end):
            seen = int(state[_SEEN])
            state[seen % _RECENT] = values[line, at]
            seen += 1
            if seen < _RECENT or seen % _RENEWED_EVERY == 0:
                held = min(seen, _RECENT)
                state[_STEP] = _step(state[:held], state[_RECENT : _RECENT + held], state[_STEP])
            state[_SEEN] = seen
            shift = uniform(int(state[_SEED]), seen) - 0.5
            out[line, at] = values[line, at] + shift * state[_STEP]


@part
def uniform(seed: int, count: int) -> float:
    """The `count`th draw from 0 to 1 of a seed's SplitMix64 sequence, which needs no state."""
    bits = ((np.uint64(seed) << np.uint64(32)) + np.uint64(count)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@part
def _step(values: Floats, ordered: Floats, earlier: float) -> float:
    """The finest gap between values, unless they are a coarser grid's, rounded in a file."""
    for count in range(len(values)):
        place = count
        while place and ordered[place - 1] > values[count]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = values[count]
    finest, tied = np.inf, False
    for at in range(1, len(values)):
        gap = ordered[at] - ordered[at - 1]
        if gap < _TIE:
            tied = True
        elif gap < finest:
            finest = gap
    if not tied:
        return 0.0
    if finest == np.inf:
        return earlier
    step = max(finest, _fitted_step(values, finest))
    for at in range(1, len(values)):
        gap = ordered[at] - ordered[at - 1]
        if 1.5 * step < gap < _COARSEST_MS and len(values) >= _RENEWED_EVERY:
            step = max(step, _fitted_step(values, gap))
    return step


@part
def _fitted_step(values: Floats, guess: float) -> float:
    """The step near `guess` that the changes between values are multiples of, or 0."""
    size = steps = 0.0
    for at in range(1, len(values)):
        change = abs(values[at] - values[at - 1])
        if 0.5 * guess < change < 3.5 * guess:
            size, steps = size + change, steps + np.rint(change / guess)
    step = size / steps
    on_grid = moving = 0
    for at in range(1, len(values)):
        multiple = abs(values[at] - values[at - 1]) / step
        on_grid += abs(multiple - np.rint(multiple)) <= _NEAR_STEPS
        moving += multiple > 0.5
    changes = len(values) - 1
    return step if on_grid >= _ON_GRID * changes and moving >= _MOVING * changes else 0.0
