"""Blood lactate and perceived exertion by stage, and the thresholds of the lactate curve."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from streamhrv.model.messages import Floats
from streamhrv.model.visit import Entry
from streamhrv.summaries.exercise.stages import Stage

FIXED_MMOL_L = {"fixed_2": 2.0, "fixed_4": 4.0}
FIRST_RISE_MMOL_L = 0.4
MIN_CURVE_STAGES = 5
"""A cubic passes through any four points, so it takes five to be a fit."""
_LATE_S = 90.0


def stage_of(time_s: float, spans_s: Sequence[tuple[float, float]]) -> int | None:
    """A value entered early in a stage was taken at the end of the one before."""
    number = max((n for n, (start_s, _) in enumerate(spans_s) if start_s <= time_s), default=None)
    if not number:
        return number
    start_s, end_s = spans_s[number - 1]
    return number - (time_s - end_s < min(_LATE_S, (end_s - start_s) / 2))


def by_stage(stages: Sequence[Stage], measurements: Sequence[Entry]) -> list[float | None]:
    """Each stage's value: the one nearest its end, but of a recovery's lactate the peak."""
    found: list[list[Entry]] = [[] for _ in stages]
    spans_s = [(stage.start_s, stage.end_s) for stage in stages]
    for entry in measurements:
        if (number := stage_of(entry.time_s, spans_s)) is not None:
            found[number].append(entry)

    def rank(entry: Entry, stage: Stage) -> tuple[float, ...]:
        if stage.kind == "recovery" and entry.kind == "lactate":
            return (-(entry.value or 0),)
        # What is entered after the end of the test does not displace the last stage's own value.
        is_after_end = entry.time_s > stages[-1].end_s - 1e-3
        return is_after_end, abs(entry.time_s - stage.end_s), -entry.id

    return [
        min(entries, key=partial(rank, stage=stage)).value if entries else None
        for stage, entries in zip(stages, found, strict=True)
    ]


def lactate_thresholds(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """From the rows of the stages. Where they have no common load, heart rate stands in for it."""
    work = [row for row in rows if row["kind"] == "stage" and row["lactate_mmol_l"] is not None]
    units = {row["load_unit"] for row in work}
    unit = units.pop() if len(units) == 1 else None
    points = [
        {
            "load": row["load"] if unit else None,
            "hr_bpm": row["end_hr_bpm"],
            "lactate_mmol_l": row["lactate_mmol_l"],
        }
        for row in work
    ]
    result: dict[str, Any] = {"points": points, "load_unit": unit, "curve": []}
    result |= dict.fromkeys([*FIXED_MMOL_L, "modified_dmax"])
    effort = np.array([point["load" if unit else "hr_bpm"] for point in points], float)
    lactate = np.array([point["lactate_mmol_l"] for point in points], float)
    if len(points) < 2:
        return result | {"reason": "fewer than two stages of work have a lactate value"}
    if np.isnan(effort).any():
        return result | {"reason": "the stages have no common load, and one has no heart rate"}
    if not (np.diff(effort) > 0).all():
        what = "load" if unit else "heart rate"
        return result | {"reason": f"the {what} does not rise from each measured stage to the next"}
    rate_bpm = np.array([point["hr_bpm"] for point in points], float)

    def at(where: float, level: float) -> dict[str, float | None]:
        hr_bpm = float(np.interp(where, effort, rate_bpm))
        return {
            "load": where if unit else None,
            "hr_bpm": hr_bpm if np.isfinite(hr_bpm) else None,
            "lactate_mmol_l": level,
        }

    reasons = []
    for name, level in FIXED_MMOL_L.items():
        if (where := _last_rise_through(level, effort, lactate)) is None:
            reasons.append(f"lactate does not rise through {level:g} mmol/L")
        else:
            result[name] = at(where, level)
    if len(points) < MIN_CURVE_STAGES:
        reasons.append(f"modified Dmax needs {MIN_CURVE_STAGES} measured stages")
    else:
        curve = Polynomial.fit(effort, lactate, 3)
        result["curve"] = np.column_stack(curve.linspace(40)).tolist()
        if (where := _modified_dmax(curve, effort, lactate)) is None:
            reasons.append("the curve does not bend upwards, so it has no modified Dmax")
        else:
            result["modified_dmax"] = at(where, float(curve(where)))
    return result | {"reason": "; ".join(reasons) or None}


def _last_rise_through(level: float, effort: Floats, lactate: Floats) -> float | None:
    """On the straight line between two stages; never beyond those that were measured."""
    below = np.flatnonzero(lactate < level)
    if not len(below) or below[-1] == len(lactate) - 1:
        return None
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(level, lactate[pair], effort[pair]))


def _modified_dmax(curve: Polynomial, effort: Floats, lactate: Floats) -> float | None:
    """Where the curve lies furthest below the line from before its first rise to its end.

    After Bishop, Jenkins and Mackinnon (1998). There the curve runs parallel to the line.
    """
    rises = np.flatnonzero(np.diff(lactate) > FIRST_RISE_MMOL_L + 1e-9)
    if not len(rises):
        return None
    first = rises[0]
    slope = (lactate[-1] - lactate[first]) / (effort[-1] - effort[first])
    for root in (curve.deriv() - slope).roots():
        where = float(root.real)
        depth = lactate[first] + slope * (where - effort[first]) - curve(where)
        is_lowest = not root.imag and curve.deriv(2)(where) > 0 and depth > 0.05
        if is_lowest and effort[first] < where < effort[-1]:
            return where
    return None
