"""The times beside a list of intervals: their order, and the pace at which they advance."""

from dataclasses import dataclass

import numpy as np

from streamhrv.formats.repeats import DROPOUT_S, Rows
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError


@dataclass(frozen=True)
class Stamps:
    """A time for each row, NaN where there is none."""

    name: str
    values: Floats
    units_s: tuple[float, ...]
    """The units that they may be in; one, if the file says."""

    def of(self, rows: Rows) -> "Stamps":
        return Stamps(self.name, self.values[rows], self.units_s)


def in_order(values: Floats, stamps: Stamps | None) -> tuple[Rows, str]:
    """The rows from the oldest to the newest, each once."""
    rows = np.arange(len(values))
    if stamps is None or np.isfinite(stamps.values).sum() < 3:
        return rows, ""
    steps = np.diff(stamps.values[np.isfinite(stamps.values)])
    back, forward = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if back > 9 * forward:
        (rows, how) = in_order(values[::-1], stamps.of(rows[::-1]))
        return len(values) - 1 - rows, f"{how}, written newest first"
    is_mixed = back > 0.2 * len(steps)
    if is_mixed or (not back and forward < len(steps)):
        _, once, copies = np.unique(
            stamps.values, return_index=True, return_inverse=True, equal_nan=False
        )
        are_copies = np.array_equal(values[once][copies], values, equal_nan=True)
        are_copies = are_copies and bool(np.isfinite(stamps.values).all())
        if are_copies and own_times(stamps.values[once], np.nansum(values[once], axis=1)):
            return once, ", sorted by time" if is_mixed else ", without repeated rows"
        if is_mixed:
            raise InputError(f"the times in {stamps.name} are in no order; sort the rows by them")
    return rows, ""


def own_times(stamps: Floats, intervals: Floats) -> float | None:
    """The stamps' steps per unit of the intervals, if they follow each interval's own length."""
    steps = np.diff(stamps)
    # A stamp may mark either end of its interval.
    for lengths in (intervals[1:], intervals[:-1]):
        known = np.isfinite(steps) & (lengths > 0)
        if known.sum() < 10:
            continue
        step, length = steps[known], lengths[known]
        ratio = np.median(step / length)
        misses = np.abs(step - ratio * length)
        # Late stamps that catch up now and then lengthen most steps, but not eight in a row.
        eight = np.ones(8)
        if np.median(np.convolve(step, eight) / np.convolve(length, eight)) < 0.97 * ratio:
            continue
        if ratio > 0 and np.median(misses) < 0.25 * np.median(np.abs(step - np.median(step))):
            close = misses <= 4 * np.median(misses) + 1e-9 * step
            return float(step[close].sum() / length[close].sum())
    return None


def measured_pace(stamped_s: Floats, summed_s: Floats) -> tuple[float, float]:
    """The time that passes per second of intervals, dropouts aside, and a bound on its error."""
    steps_s, sums_s = np.diff(stamped_s), np.diff(summed_s)
    if exact := own_times(stamped_s, np.diff(summed_s, prepend=0)):
        return exact, 0.0
    # A stamp that is missing leaves a long step, but a long sum too.
    stretch = np.cumsum(np.concatenate([[0], np.abs(steps_s - sums_s) > DROPOUT_S]))
    sizes = np.bincount(stretch)
    x, y = (v - (np.bincount(stretch, v) / sizes)[stretch] for v in (summed_s, stamped_s))
    if len(sizes) > len(x) / 2 or not np.any(x):
        return np.nan, np.inf
    pace = float(x @ y / (x @ x))
    return pace, float(max(np.std(y - pace * x), 0.25) / np.std(x))
