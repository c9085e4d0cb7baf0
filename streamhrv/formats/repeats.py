"""Rows that repeat an interval: held until the next beat, or stored more than once."""

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Floats

Rows = NDArray[np.intp]

DROPOUT_S = 2.5
_LONGEST_REPEAT = 12
"""A value that is held for more beats than this is a logger's that has lost its strap."""


def held_beats(seen_s: Floats, rr_s: Floats, until_s: Floats, step_s: float) -> tuple[Rows, Floats]:
    """How many beats each run of one value stands for, and the time lost before it.

    A beat ended within one step before its value was first seen. Two equal intervals in a row
    show as one run of twice the length. `until_s` is the time of a run's last row if the rows
    break off there, and else NaN.
    """
    counts, lost_s = np.ones(len(rr_s), np.intp), np.zeros(len(rr_s))
    seen, lengths = seen_s.tolist(), rr_s.tolist()
    end_s = seen[0] - step_s / 2

    def last_repeats(run: int) -> int:
        repeats = int((until_s[run] - end_s) / lengths[run])
        return repeats if 0 < repeats < 3 else 0

    for run in range(1, len(seen)):
        if is_broken := not np.isnan(until_s[run - 1]):
            counts[run - 1] += (repeats := last_repeats(run - 1))
            end_s += repeats * lengths[run - 1]
        spare_s = seen[run] - step_s / 2 - lengths[run] - end_s
        repeats = max(0, round(spare_s / lengths[run - 1]))
        miss_s = spare_s - repeats * lengths[run - 1]
        is_loss = is_broken or repeats >= _LONGEST_REPEAT
        if is_loss or abs(miss_s) > step_s + 0.05:
            lost_s[run], miss_s = max(spare_s, step_s), 0.0
        else:
            counts[run - 1] += repeats
        end_s = seen[run] - step_s / 2 - min(max(miss_s, -step_s / 2), step_s / 2)
    counts[-1] += last_repeats(-1)
    return counts, lost_s


def fullness(times_s: Floats, rr_s: Floats) -> float:
    """The sum of the intervals over the time that passed, dropouts aside. It should be 1."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    sums_s = np.add.reduceat(rr_s, firsts)[1:]
    passed_s = np.minimum(np.diff(times_s[firsts]), sums_s + DROPOUT_S).sum()
    return float(sums_s.sum() / passed_s) if passed_s > 10 else np.nan


def without_copies(times_s: Floats, rr_s: Floats, copies: int) -> Rows:
    """Of the rows with one time and value, the first of every so many: neighbours can be equal."""
    order = np.lexsort((rr_s, times_s))
    is_new = (np.diff(times_s[order], prepend=np.nan) != 0) | (np.diff(rr_s[order], prepend=0) != 0)
    firsts, group = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    sizes = np.diff(firsts, append=len(order))
    return np.sort(order[np.arange(len(order)) - firsts[group] < np.ceil(sizes / copies)[group]])
