"""The stages of a test, from its markers or else from its load."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from streamhrv.model.messages import Load
from streamhrv.model.visit import Effort, Mark, StageKind

MIN_STEP_S = 15.0
"""A load that changes faster than this is a measurement, and is averaged minute by minute."""


@dataclass(frozen=True)
class Stage:
    kind: StageKind
    label: str
    load: float | None
    load_unit: str | None
    start_s: float
    end_s: float


def find_stages(
    markers: Collection[Mark] | dict[Mark, Effort], loads: Sequence[Load], end_s: float
) -> list[Stage]:
    """Markers that name work come first; a stage without a load of its own takes the file's.

    Unless the markers come with their efforts, their texts say which are stages.
    """
    known = markers if isinstance(markers, dict) else {}
    marked = [
        Stage(effort.kind, text.strip(), effort.load, effort.unit, time_s, time_s)
        for time_s, text in sorted(markers, key=lambda marker: marker[0])
        if (effort := known.get((time_s, text)) or Effort.of_marker(text))
    ]
    if loads and not any(stage.kind == "stage" for stage in marked):
        return _named(_steps(loads, end_s), loads[0].unit)
    ends_s = [stage.start_s for stage in marked[1:]] + [end_s]
    stages = [replace(s, end_s=min(end, end_s)) for s, end in zip(marked, ends_s, strict=False)]
    return [_with_load(stage, loads) for stage in stages if stage.end_s > stage.start_s]


def load_at(stages: Sequence[Stage], time_s: float) -> tuple[float | None, str | None]:
    for stage in stages:
        if stage.start_s <= time_s < stage.end_s:
            return stage.load, stage.load_unit
    return None, None


def _with_load(stage: Stage, loads: Sequence[Load]) -> Stage:
    if stage.load is not None or not loads or stage.end_s <= loads[0].time_s:
        return stage
    mean = _mean_load(loads, max(stage.start_s, loads[0].time_s), stage.end_s)
    return replace(stage, load=mean, load_unit=loads[0].unit)


def _steps(loads: Sequence[Load], end_s: float) -> list[tuple[float, float, float]]:
    """Start, end and load of each step."""
    changes = [next(same) for _, same in itertools.groupby(loads, lambda load: load.value)]
    changes = [load for load in changes if load.time_s < end_s]
    edges_s = [*(load.time_s for load in changes), end_s]
    if not changes:
        return []
    if np.median(np.diff(edges_s)) >= MIN_STEP_S:
        spans = zip(edges_s, edges_s[1:], changes, strict=False)
        return [(start, end, load.value) for start, end, load in spans if end > start]
    minutes_s = [*np.arange(edges_s[0], end_s, 60.0).tolist(), end_s]
    return [(a, b, _mean_load(changes, a, b)) for a, b in itertools.pairwise(minutes_s)]


def _mean_load(loads: Sequence[Load], start_s: float, end_s: float) -> float:
    edges_s = np.clip([*(load.time_s for load in loads), np.inf], start_s, end_s)
    return round(float(np.diff(edges_s) @ [load.value for load in loads]) / (end_s - start_s), 1)


def _named(steps: Sequence[tuple[float, float, float]], unit: str) -> list[Stage]:
    """No load is rest, and what follows the last heavy step at under half of it is recovery."""
    highest = max((load for _, _, load in steps), default=0.0)
    last_heavy = max((n for n, step in enumerate(steps) if step[2] >= highest / 2 > 0), default=-1)
    stages: list[Stage] = []
    for number, (start_s, end_s, load) in enumerate(steps):
        kind: StageKind = (
            "recovery" if 0 <= last_heavy < number else "stage" if load > 0 else "rest"
        )
        if kind != "stage" and stages and stages[-1].kind == kind:
            stages[-1] = replace(stages[-1], end_s=end_s)
        else:
            label = f"stage {load:g} {unit}" if kind == "stage" else kind
            stages.append(Stage(kind, label, load, unit, start_s, end_s))
    return stages
