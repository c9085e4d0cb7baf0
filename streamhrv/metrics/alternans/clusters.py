"""The methods that split a window's beats into even and odd, and compare the two."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.alternans.matrices import as_matrix, by_parity, filled
from streamhrv.metrics.series.inputs import Ints
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel, part
from streamhrv.support.errors import InputError

_M2_BINS = 9
"""From zero to twice the median rise."""


class Poincare(NamedTuple):
    distance_uv: float
    """Between the even and odd centroids, averaged over the points."""
    m1_uv: float
    """The gap between the two axes' means, which steady alternans cancels."""

    @property
    def amplitude_uv(self) -> float:
        """The full difference, as a mean over the segment."""
        return self.distance_uv / (2 * math.sqrt(2))


class Presence(NamedTuple):
    uncertainty_uv: float
    k: float
    probability: float
    """The coverage of the interval from zero to twice the difference; noise too gives high ones."""


def poincare(beats_uv: ArrayLike) -> Poincare:
    """The map of each beat-to-beat change against the next."""
    changes = np.diff(filled(beats_uv, 4), axis=0)
    x, y = (each[::2].mean(0) - each[1::2].mean(0) for each in (changes[:-1], changes[1:]))
    # The two axes hold the same changes, but for the first and the last.
    gap = np.abs(changes[-1] - changes[0]) / (len(changes) - 1)
    return Poincare(float(np.hypot(x, y).mean()), float(gap.mean()))


def poincare_m2(beats_uv: ArrayLike) -> float:
    """The full difference, from the peaks of the histogram of changes either side of zero.

    It needs no parity, so a reversal of phase leaves it alone; noise has two such peaks as well.

    >>> round(poincare_m2([10, -10] * 32 + [-10, 10] * 32), 6)
    20.0
    """
    changes = np.ascontiguousarray(np.diff(filled(beats_uv, 8), axis=0).T)
    x, y = (_peaks_apart(np.sort(axis, axis=1)) for axis in (changes[:, :-1], changes[:, 1:]))
    return float(np.hypot(x, y).mean() / (2 * math.sqrt(2)))


@kernel
def _peaks_apart(ordered: Floats) -> Floats:
    """For each point, from the commonest fall to the commonest rise."""
    apart, counts = np.empty(len(ordered)), np.empty(_M2_BINS + 2, np.int64)
    for point, changes in enumerate(ordered):
        apart[point] = _commonest(changes, 1, counts) + _commonest(changes, -1, counts)
    return apart


@part
def _commonest(ordered: Floats, sign: int, counts: Ints) -> float:
    """The top of a parabola through the fullest bin of the changes of one sign, and two more."""
    found = 0
    for change in ordered:
        found += sign * change > 0
    half = (found + 1) // 2
    median = sign * ordered[-half if sign > 0 else half - 1] if found else 0.0
    width, top = max(2 * median / _M2_BINS, 1e-12), 1
    # An empty bin on either side gives the outer ones two neighbours.
    for at in range(len(counts)):
        counts[at] = 0
    for change in ordered:
        place = sign * change / width
        if 0 < place <= _M2_BINS:
            counts[math.ceil(place)] += 1
    for at in range(2, _M2_BINS + 1):
        top = at if counts[at] > counts[top] else top
    left, middle, right = counts[top - 1], counts[top], counts[top + 1]
    return float(width * (top - 0.5 + (right - left) / max(4 * middle - 2 * (left + right), 1)))


def presence(t_peaks_uv: ArrayLike, step_uv: float = 1.0) -> Presence:
    """The probability of presence, from T peaks that are quantised in steps of `step_uv`.

    >>> round(presence([3, 0, 5, 2, 1, 1, 3, 1]).probability, 3)
    0.908
    """
    from scipy.special import stdtr

    even, odd = by_parity(as_matrix(t_peaks_uv, 4))
    if even.shape[1] != 1 or min(len(even), len(odd)) < 2:
        raise InputError("give one T peak per beat, with two good even and two good odd beats")
    variance = even.var(ddof=1) / len(even) + odd.var(ddof=1) / len(odd) + step_uv**2 / 6
    uncertainty = math.sqrt(variance)
    k = abs(float(even.mean() - odd.mean())) / uncertainty if uncertainty else math.nan
    return Presence(uncertainty, k, 2 * float(stdtr(len(even) + len(odd) - 2, k)) - 1)
