"""Whether what follows each QRS repeats from beat to beat, as waves do and noise does not."""

import math

import numpy as np

from streamhrv.signals.ecg.trust.state import PEAKS, POINTS
from streamhrv.signals.ecg.trust.strip import point_of
from streamhrv.support.compiled import part, vector_part

_QRS_POINTS = 6
_FIRST, _STOP = 8, 26
"""The points after an R peak that are compared."""
_MOST_CHANGE = 0.065
"""Of the QRS slope. A strap on a runner stays below half of this."""


@part
def is_restless(judge: np.record, lead: np.record, now: int) -> bool:
    """Whether most beats differ from both of the two before them; in bigeminy, one is alike."""
    last = second_last = balance = 0
    for index in range(max(judge.peak_count - PEAKS, 0), judge.peak_count):
        centre = int(point_of(judge.peaks[index % PEAKS].position, judge.fs, now) + 0.5)
        if not _QRS_POINTS <= centre < POINTS - _STOP - 1:
            continue
        if second_last:
            change = min(_change(lead, centre, last), _change(lead, centre, second_last))
            balance += 1 if change > _MOST_CHANGE * _steepest(lead, centre) else -1
        last, second_last = centre, last
    return balance > 1


@vector_part
def _change(lead: np.record, centre: int, other: int) -> float:
    """The noise in one beat's slope, smoothed over three points, if the other has as much."""
    power = 0.0
    for after in range(_FIRST, _STOP):
        difference = 0.0
        for near in range(after - 1, after + 2):
            difference += lead.slope[centre + near] - lead.slope[other + near]
        power += (difference / 3) ** 2
    return math.sqrt(power / (2 * (_STOP - _FIRST)))


@part
def _steepest(lead: np.record, centre: int) -> float:
    steepest = 0.0
    for point in range(centre - _QRS_POINTS, centre + _QRS_POINTS + 1):
        steepest = max(steepest, abs(lead.slope[point]))
    return steepest
