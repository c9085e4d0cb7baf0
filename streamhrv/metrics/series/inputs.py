"""Checks on what callers hand to the plain functions and sliding forms."""

import math
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

Flags: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.int64]

LARGEST = 1e50  # cubes and their sums stay finite


def aligned(*series: ArrayLike) -> tuple[list[Floats], Flags]:
    """Drop each beat that is NaN in any series. The flags say which follow the one before."""
    columns = [numbers(values) for values in series]
    if len({len(column) for column in columns}) > 1:
        lengths = " and ".join(str(len(column)) for column in columns)
        raise InputError(f"the series have {lengths} values; give one per beat in each")
    kept = np.flatnonzero(~np.isnan(columns).any(axis=0))
    return [column[kept] for column in columns], np.diff(kept, prepend=-2) == 1


def with_breaks(values: ArrayLike) -> tuple[Floats, Flags]:
    columns, joined = aligned(values)
    return columns[0], joined


def closed_up(values: ArrayLike) -> Floats:
    column = numbers(values)
    return column[~np.isnan(column)]


def intervals(values: ArrayLike) -> tuple[Floats, Flags]:
    """Like `with_breaks`, for formulas that hold only for positive intervals."""
    rr_ms, joined = with_breaks(values)
    if (rr_ms <= 0).any():
        raise InputError(f"an interval is {rr_ms.min():g} ms; give NaN for a skipped beat")
    return rr_ms, joined


def numbers(values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        column = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"values must be a list or array of real numbers: {error}") from None
    if column.ndim != 1:
        raise InputError(f"values have the shape {column.shape}; give one number per beat")
    if (np.abs(column) > LARGEST).any():
        raise InputError("values must be finite; give NaN for a skipped beat")
    return column


def is_skipped(value: float) -> bool:
    """Whether one value for a sliding form is NaN; anything else but a finite number is refused."""
    try:
        if -LARGEST <= value <= LARGEST:
            return False
        if math.isnan(value):
            return True
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{value!r} is not one finite number; give NaN for a skipped beat")


def whole_number(name: str, value: int, least: int, most: int = 10_000_000) -> int:
    if not isinstance(value, Integral) or not least <= value <= most:
        raise InputError(f"{name} is {value!r}; give a whole number from {least} to {most}")
    return int(value)


def not_negative(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 <= value < math.inf:
        raise InputError(f"{name} is {value!r}; give a finite number, 0 or more")
    return float(value)


def ratio(numerator: float, denominator: float) -> float:
    """NaN where the denominator is zero."""
    return float(numerator) / float(denominator) if denominator else math.nan


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number("seed", seed, 0, 2**63))


def shuffles(values: NDArray[Any], count: int, random: np.random.Generator) -> NDArray[Any]:
    """A row for each, the same as that many calls of `random.permutation` give."""
    copies = np.tile(values, (count, 1))
    return random.permuted(copies, axis=1, out=copies)
