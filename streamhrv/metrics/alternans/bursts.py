"""Alternans too brief for the window of 128 beats.

A beat's bend is its value less the mean of its two neighbours, with the sign of its parity. Steady
alternans makes every bend the full even-to-odd difference; noise makes them differ.
"""

import math

from streamhrv.metrics.alternans import imitators, layout
from streamhrv.metrics.alternans.state import BURST_BEATS, CELLS, POINTS_PER_CELL, Row
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import part

_STEADINESS = 4.5
"""How many times their SD the mean of the bends must be."""
_SMALLEST_UV = 20.0
_ABOVE_SCATTER = 1.5
"""Among thousands of noisy beats a few alternate by chance, by about as much as all scatter."""
_CONTROLS = CELLS - layout.POINTS
"""From a control's column in a row to its cell."""


@part
def follow(lead: Row, usable: bool, first: int, stop: int) -> float:
    """Take the lead's `row`, before it is screened: a burst's first beats look like outliers.

    Gives the size of a burst that has filled the newest beats, or 0.
    """
    lead.unbroken = lead.unbroken + 1 if usable else 0
    if not usable:
        return 0.0
    recent = lead.recent
    for beat in range(BURST_BEATS - 1):
        for cell in range(recent.shape[1]):
            recent[beat, cell] = recent[beat + 1, cell]
    for cell in range(CELLS):
        total = 0.0
        for point in range(POINTS_PER_CELL):
            total += lead.row[cell * POINTS_PER_CELL + point]
        recent[-1, cell] = total / POINTS_PER_CELL
    for column in range(layout.POINTS, layout.COLUMNS):
        recent[-1, column + _CONTROLS] = lead.row[column]
    if lead.unbroken < BURST_BEATS or recent[-1, layout.BREATHING + _CONTROLS]:
        return 0.0
    end = stop // POINTS_PER_CELL - 1
    size_uv, cell = _steadiest(recent, first // POINTS_PER_CELL + 1, end)
    least_uv = max(_SMALLEST_UV * lead.scale, _ABOVE_SCATTER * lead.usual_distance)
    if size_uv < least_uv or _is_imitated(recent, size_uv, cell, end):
        return 0.0
    return float(size_uv / lead.scale)


@part
def _steadiest(recent: Floats, first: int, stop: int) -> tuple[float, int]:
    """The largest steady alternation among some cells, and its cell."""
    largest_uv, place = 0.0, first
    for cell in range(first, stop):
        size_uv, sd_uv = _bends(recent, cell)
        if size_uv > max(largest_uv, _STEADINESS * sd_uv):
            largest_uv, place = size_uv, cell
    return largest_uv, place


@part
def _bends(recent: Floats, cell: int) -> tuple[float, float]:
    """The size of their mean, and their SD."""
    total = squares = 0.0
    for beat in range(1, BURST_BEATS - 1):
        bend = recent[beat, cell] - (recent[beat - 1, cell] + recent[beat + 1, cell]) / 2
        total += -bend if beat % 2 else bend
        squares += bend * bend
    mean = total / (BURST_BEATS - 2)
    return abs(mean), math.sqrt(max(squares - total * mean, 0.0) / (BURST_BEATS - 3))


@part
def _is_imitated(recent: Floats, size_uv: float, cell: int, end: int) -> bool:
    """So few beats cannot show that a control's swing is chance, so its size alone counts."""
    if _bends(recent, end)[0] > imitators.ENDS_SHARE * size_uv:
        return True
    height_uv = abs(recent[-1, cell] + recent[-2, cell]) / 2
    rise_uv = 0.0
    for side in (cell - 1, cell + 1):
        beside_uv = recent[-1, side] + recent[-2, side] - recent[-1, cell] - recent[-2, cell]
        rise_uv = max(rise_uv, abs(beside_uv) / 2)
    per_ms = imitators.T_SHIFT_PER_RR * rise_uv / (POINTS_PER_CELL * layout.STEP_MS)
    explained_uv = max(
        _bends(recent, layout.RR_MS + _CONTROLS)[0] * per_ms,
        _bends(recent, layout.QRS_GAIN + _CONTROLS)[0] * imitators.T_TO_QRS_SWING * height_uv,
        _bends(recent, layout.PQ_LEVEL + _CONTROLS)[0] * 0.5,
        _bends(recent, layout.QRS_LEVEL + _CONTROLS)[0],
    )
    return bool(explained_uv > imitators.EXPLAINED_SHARE * size_uv)
