"""A lead's usual QRS: the yardstick for a change of shape, for noise and for stillness.

It is learned only from trusted beats, and gives way to a rival that has become the commoner.
"""

import math

import numpy as np

from streamhrv.signals.ecg.trust.state import POINTS, QRS_POINTS
from streamhrv.support.compiled import inlined_part, part, vector_part

_HALF = QRS_POINTS // 2
_REACH = 4
_SAME_SHAPE = 0.8
_MOST_SUPPORT = 60.0
_AVERAGED_BEATS = 12.0
MARGIN = _HALF + _REACH + 1
"""Points that a beat needs on each side to be learned from."""


@inlined_part
def _slope_at(lead: np.record, place: float) -> float:
    point = math.floor(place)
    if not 0 <= point < POINTS - 1:
        return 0.0
    return float(lead.slope[point] + (place - point) * (lead.slope[point + 1] - lead.slope[point]))


@vector_part
def likeness(shape: np.record, lead: np.record, centre: float) -> tuple[float, float]:
    """The best cosine between a shape and the strip near `centre`, and the centre that gives it."""
    best, best_centre = 0.0, centre
    for lag in range(-_REACH, _REACH + 1):
        product, energy = 0.0, 1e-60
        for k in range(QRS_POINTS):
            slope = _slope_at(lead, centre + lag - _HALF + k)
            product, energy = product + slope * shape.slope[k], energy + slope * slope
        if product > best * math.sqrt(energy):
            best, best_centre = product / math.sqrt(energy), centre + lag
    return best, best_centre


@part
def learn(lead: np.record, centre: float) -> None:
    """Count the trusted beat at `centre` for the usual shape, or else for its rival."""
    usual, rival = lead.usual, lead.rival
    fit, place = likeness(usual, lead, centre)
    if fit >= _SAME_SHAPE or usual.support == 0:
        _average_in(usual, lead, place)
        rival.support *= 0.9
        return
    fit, place = likeness(rival, lead, centre)
    if fit >= _SAME_SHAPE or rival.support < 1.5:
        rival.support *= fit >= _SAME_SHAPE
        _average_in(rival, lead, place if rival.support else centre)
    else:
        rival.support -= 1
    usual.support *= 0.97
    if rival.support > max(usual.support, 2.5):
        lead.usual = rival
        rival.support = 0.0


@part
def _average_in(shape: np.record, lead: np.record, centre: float) -> None:
    energy, steepest = 1e-60, 1e-30
    for k in range(QRS_POINTS):
        slope = _slope_at(lead, centre - _HALF + k)
        energy, steepest = energy + slope * slope, max(steepest, abs(slope))
    rate = 1 / min(shape.support + 1, _AVERAGED_BEATS)
    length = 1e-30
    for k in range(QRS_POINTS):
        slope = _slope_at(lead, centre - _HALF + k) / math.sqrt(energy)
        shape.slope[k] += rate * (slope - shape.slope[k])
        length += shape.slope[k] ** 2
    for k in range(QRS_POINTS):
        shape.slope[k] /= math.sqrt(length)
    shape.strength = shape.strength ** (1 - rate) * steepest**rate
    shape.support = min(shape.support + 1, _MOST_SUPPORT)


@part
def breadth(shape: np.record) -> float:
    """About 1 for a narrow complex and 3 for a broad one: how slowly its slope changes."""
    bends = 0.07
    for k in range(1, QRS_POINTS):
        bends += (shape.slope[k] - shape.slope[k - 1]) ** 2
    return 1 / math.sqrt(bends)
