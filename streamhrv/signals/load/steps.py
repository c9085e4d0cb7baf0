"""Cuts a measured load into steady steps and ramps, though it wobbles, by optimal partitioning."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats, Reading

_LEAST_STEP = {"power_w": 8.0, "speed_kmh": 0.3, "level": 0.5, "grade_pct": 0.4}
"""A smaller change is no new step. Of the first three, the first that is ever above 0 leads."""
_BRIEFEST_S, _SHORTEST_S, _SHORTEST_RAMP_S = 3, 15, 90
_STAIR_S, _STAIRS = 40.0, 4
"""So many rising steps, none longer than this, are a ramp that a machine made in stairs."""
_SILENT_S = 30.0
_CONTRAST_S, _MOST_CUTS = 10, 400


class Step(NamedTuple):
    start_s: float
    end_s: float
    load: float
    """The mean."""
    rise: float = 0.0
    """On a ramp, how much higher the load is at its end than at its start."""


class LoadCourse:
    """Each reading holds until the next, unless the sensor has fallen silent."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        in_order = sorted(readings, key=lambda reading: reading.time_s)
        self._series = {name: _series(in_order, name) for name in _LEAST_STEP}
        leading = [name for name in _LEAST_STEP if name != "grade_pct"]
        given = [name for name in leading if len(self._series[name][0])]
        moving = [name for name in given if self._series[name][1].any()]
        self._name = [*moving, *given, leading[0]][0]
        self.unit = KINDS["load"].columns[self._name].unit
        self._times_s, self._values = self._series[self._name]
        waits_s = np.diff(self._times_s)
        # A source that tells only of changes is never silent.
        usual_s = float(np.median(waits_s)) if len(waits_s) else math.inf
        patience_s = max(_SILENT_S, 10 * usual_s)
        is_silent = np.append(waits_s, math.inf) > patience_s
        last_s = self._times_s + (patience_s if patience_s > _SILENT_S else usual_s)
        self._until_s = np.where(is_silent, last_s, np.append(self._times_s[1:], math.inf))
        self._lasts = np.flatnonzero(is_silent | (self._until_s == math.inf))

    def mean(self, start_s: float, end_s: float) -> float | None:
        held_s = np.clip(self._until_s, start_s, end_s) - np.clip(self._times_s, start_s, end_s)
        total_s = held_s.sum()
        return round(float(held_s @ self._values / total_s), 1) if total_s > 0 else None

    def steps(self, end_s: float) -> list[Step]:
        steps: list[Step] = []
        for first, last in zip([0, *(self._lasts + 1)], self._lasts, strict=False):
            from_s, to_s = float(self._times_s[first]), min(float(self._until_s[last]), end_s)
            if to_s > from_s:
                steps += self._with_stairs_as_ramps(self._steps_within(from_s, to_s))
        return steps

    def _steps_within(self, from_s: float, to_s: float) -> list[Step]:
        seconds_s = np.arange(from_s, to_s)
        names = [self._name]
        # On a treadmill, a stage may be steeper at the same speed.
        if self._name == "speed_kmh" and len(self._series["grade_pct"][0]):
            names.append("grade_pct")
        loads = [_held(*self._series[name], seconds_s) / _LEAST_STEP[name] for name in names]
        pieces = _pieces(np.array(loads))
        starts_s = [self._told_s(seconds_s[first]) for first, _ in pieces]
        return [
            Step(start_s, end_s, self.mean(start_s, end_s) or 0.0, rise * _LEAST_STEP[self._name])
            for start_s, end_s, (_, rise) in zip(
                starts_s, [*starts_s[1:], to_s], pieces, strict=True
            )
        ]

    def _told_s(self, second_s: float) -> float:
        """When the reading came that first holds in this second."""
        told_s = self._times_s[self._times_s.searchsorted(second_s, "right") - 1]
        return float(told_s if second_s - told_s < 1 else second_s)

    def _with_stairs_as_ramps(self, steps: list[Step]) -> list[Step]:
        runs: list[list[Step]] = []
        for before, step in itertools.pairwise([None, *steps]):
            if (
                before
                and step
                and _is_stair(before)
                and _is_stair(step)
                and step.load > before.load
            ):
                runs[-1].append(step)
            elif step:
                runs.append([step])
        return [step for run in runs for step in ([self._ramp(run)] if run[_STAIRS - 1 :] else run)]

    def _ramp(self, stairs: list[Step]) -> Step:
        first, last = stairs[0], stairs[-1]
        mean = self.mean(first.start_s, last.end_s) or 0.0
        seconds_s = np.arange(first.start_s, last.end_s)
        per_s = np.polyfit(seconds_s, _held(self._times_s, self._values, seconds_s), 1)[0]
        return Step(first.start_s, last.end_s, mean, float(per_s) * (last.end_s - first.start_s))


def _is_stair(step: Step) -> bool:
    return step.load > 0 and (step.rise > 0 or step.end_s - step.start_s <= _STAIR_S)


def _series(readings: Sequence[Reading], name: str) -> tuple[Floats, Floats]:
    pairs = [(each.time_s, each.values[name]) for each in readings if name in each.values]
    times_s, values = np.array(pairs, float).reshape(-1, 2).T
    return times_s, values


def _held(times_s: Floats, values: Floats, seconds_s: Floats) -> Floats:
    return values[np.maximum(times_s.searchsorted(seconds_s, "right") - 1, 0)]


def _pieces(loads: Floats) -> list[tuple[int, float]]:
    """The first second and the rise of each. `loads[column, second]` is in least steps."""
    count = loads.shape[1]
    if count < 2 * _SHORTEST_S:
        return [(0, 0.0)]
    cuts = _possible_cuts(loads)
    sums, moments, squares = (
        np.pad(np.cumsum(each, axis=1), ((0, 0), (1, 0)))[:, cuts]
        for each in (loads, loads * np.arange(count), loads**2)
    )
    # Seen over five seconds, a wobble shows even if it is slow, and steps are still rare.
    wobble = np.median(np.abs(loads[:, 5:] - loads[:, :-5]), axis=1) / 0.954
    price = 4.0 + 4 * math.log(count) * float(wobble @ wobble)
    least, choices = np.zeros(len(cuts)), [(0, 0.0)] * len(cuts)
    for stop in range(1, len(cuts)):
        lengths, middles = cuts[stop] - cuts[:stop], (cuts[stop] + cuts[:stop] - 1) / 2
        total, moment, square = (x[:, stop, None] - x[:, :stop] for x in (sums, moments, squares))
        spread = np.maximum(lengths * (lengths**2 - 1.0) / 12, 1.0)
        slopes = (moment - middles * total) / spread
        level = least[:stop] + price + (square - total**2 / lengths).sum(axis=0)
        level[lengths < _BRIEFEST_S] = math.inf
        sloping = level + price / 2 - (slopes**2 * spread).sum(axis=0)
        # An athlete who tires a little is still on one step.
        rises = np.abs(slopes * lengths).max(axis=0)
        sloping[(lengths < _SHORTEST_RAMP_S) | (rises < 4)] = math.inf
        is_ramp, first = divmod(int(np.argmin([level, sloping])), stop)
        least[stop] = min(level[first], sloping[first])
        choices[stop] = first, float(slopes[0, first] * lengths[first]) if is_ramp else 0.0
    pieces, stop = [], len(cuts) - 1
    while stop:
        stop, rise = choices[stop]
        pieces.append((int(cuts[stop]), rise))
    return _without_small_steps(loads, _without_brief_ones(loads[0], pieces[::-1]))


def _possible_cuts(loads: Floats) -> np.ndarray:
    """Where the load changes most, and evenly between, for the ends of a ramp."""
    count = loads.shape[1]
    padded = np.pad(loads, ((0, 0), (_CONTRAST_S + 1, _CONTRAST_S - 1)), "edge").cumsum(axis=1)
    before, at, after = (padded[:, n * _CONTRAST_S :][:, :count] for n in range(3))
    contrast = np.abs(after - 2 * at + before).max(axis=0)
    peaks = np.flatnonzero((contrast > np.roll(contrast, 1)) & (contrast >= np.roll(contrast, -1)))
    sharpest = peaks[np.argsort(-contrast[peaks], kind="stable")[:_MOST_CUTS]]
    return np.union1d([*sharpest, count], np.arange(0, count, max(5, count // _MOST_CUTS)))


def _without_brief_ones(load: Floats, pieces: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """Each joins the neighbour that it is more like, unless it is a last step that was set."""
    place = 0
    while len(pieces) > 1 and place < len(pieces):
        first, stop = [*(first for first, _ in pieces), len(load)][place : place + 2]
        own = load[first:stop]
        before = load[max(0, first - _BRIEFEST_S) : first].mean() if first else math.inf
        after = load[stop : stop + _BRIEFEST_S].mean() if stop < len(load) else math.inf
        if len(own) >= _SHORTEST_S or (first and own.min() == load.max()):
            place += 1
        elif abs(own.mean() - before) < abs(own.mean() - after):
            del pieces[place]
        else:
            pieces[place : place + 2] = [(first, pieces[place + 1][1])]
    return pieces


def _without_small_steps(loads: Floats, pieces: list[tuple[int, float]]) -> list[tuple[int, float]]:
    kept = pieces[:1]
    stops = [first for first, _ in pieces[2:]] + [loads.shape[1]]
    for (first, rise), stop in zip(pieces[1:], stops, strict=False):
        before, own = loads[:, kept[-1][0] : first], loads[:, first:stop]
        change = np.abs(np.median(own, axis=1) - np.median(before, axis=1))
        wobble = np.minimum(before.std(axis=1), own.std(axis=1))
        # A machine's own setting has no wobble, and then any change of it is meant.
        if rise or kept[-1][1] or (change > np.minimum(1.0, 3 * wobble + 0.01)).any():
            kept.append((first, rise))
    return kept
