"""The matrix that the plain methods take: a row per beat and a column per point, in µV."""

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError


def as_matrix(beats_uv: ArrayLike, min_beats: int) -> Floats:
    """A single series becomes one column. A row with NaN is a bad beat."""
    matrix = np.array(beats_uv, dtype=np.float64)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) < min_beats or not matrix.size:
        raise InputError(
            f"beats of shape {matrix.shape}: give (beats, points) with {min_beats} beats or more"
        )
    if np.isfinite(matrix).all():
        return matrix
    matrix[~np.isfinite(matrix).all(axis=1)] = np.nan
    if np.isnan(matrix[::2, 0]).all() or np.isnan(matrix[1::2, 0]).all():
        raise InputError("every even or every odd beat holds NaN; give good beats of both")
    return matrix


def by_parity(matrix: Floats) -> tuple[Floats, Floats]:
    """The good even beats and the good odd ones."""
    even, odd = (half[~np.isnan(half[:, 0])] for half in (matrix[::2], matrix[1::2]))
    return even, odd


def filled(beats_uv: ArrayLike, min_beats: int) -> Floats:
    """The matrix with each bad beat replaced by the mean of the good beats of its parity."""
    matrix = as_matrix(beats_uv, min_beats)
    bad = np.isnan(matrix[:, 0])
    if bad.any():
        for parity, good in enumerate(by_parity(matrix)):
            matrix[parity::2][bad[parity::2]] = good.mean(axis=0)
    return matrix


def signs(beats: int) -> Floats:
    """1 for even beats and -1 for odd ones."""
    return 1.0 - 2.0 * (np.arange(beats) % 2)
