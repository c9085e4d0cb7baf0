"""The stages of a test, from its markers or else from its load."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from streamhrv.model.messages import Reading
from streamhrv.model.visit import Effort, Mark, StageKind
from streamhrv.signals.load.steps import LoadCourse, Step

_SAME_MOMENT_S = 15.0
"""A marker this near a change of load was meant for it."""


@dataclass(frozen=True)
class Stage:
    kind: StageKind
    label: str
    load: float | None
    load_unit: str | None
    start_s: float
    end_s: float
    rise: float = 0.0
    """On a ramp `load` is the mean, and its end is this much above its start."""


def find_stages(
    markers: Collection[Mark] | dict[Mark, Effort], loads: Sequence[Reading], end_s: float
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
    course = LoadCourse(loads)
    if not any(stage.kind == "stage" for stage in marked) and (steps := course.steps(end_s)):
        return _overruled(_named(steps, course.unit), marked)
    ends_s = [stage.start_s for stage in marked[1:]] + [end_s]
    stages = [replace(s, end_s=min(end, end_s)) for s, end in zip(marked, ends_s, strict=False)]
    return [_with_load(stage, course) for stage in stages if stage.end_s > stage.start_s]


def work_end_s(stages: Sequence[Stage]) -> float | None:
    return max((stage.end_s for stage in stages if stage.kind == "stage"), default=None)


def load_at(stages: Sequence[Stage], time_s: float) -> tuple[float | None, str | None]:
    for stage in stages:
        if stage.start_s <= time_s < stage.end_s:
            return _part(stage, time_s, time_s).load, stage.load_unit
    return None, None


def _part(stage: Stage, start_s: float, end_s: float) -> Stage:
    per_s = stage.rise / (stage.end_s - stage.start_s)
    shift = per_s * (start_s + end_s - stage.start_s - stage.end_s) / 2
    load = round(stage.load + shift, 1) if shift and stage.load else stage.load
    return replace(stage, start_s=start_s, end_s=end_s, load=load, rise=per_s * (end_s - start_s))


def _with_load(stage: Stage, course: LoadCourse) -> Stage:
    if stage.load is not None or (mean := course.mean(stage.start_s, stage.end_s)) is None:
        return stage
    return replace(stage, load=mean, load_unit=course.unit)


def _named(steps: Sequence[Step], unit: str) -> list[Stage]:
    """No load is rest, and what follows the last heavy step at under half of it is recovery."""
    tops = [step.load + abs(step.rise) / 2 for step in steps]
    last_heavy = max((n for n, top in enumerate(tops) if top >= max(tops) / 2 > 0), default=-1)
    stages: list[Stage] = []
    for number, (start_s, end_s, load, rise) in enumerate(steps):
        # The first and last turns of the pedals fall into the rest beside them.
        is_work = load > 0.02 * max(tops)
        kind: StageKind = "recovery" if 0 <= last_heavy < number else "stage" if is_work else "rest"
        if kind != "stage" and stages and stages[-1].kind == kind:
            stages[-1] = replace(stages[-1], end_s=end_s)
            continue
        first, last = (round(load + side * rise / 2, 0 if unit == "W" else 1) for side in (-1, 1))
        label = f"ramp {max(0, first):g} to {last:g} {unit}" if rise else f"stage {last:g} {unit}"
        label = label.strip() if kind == "stage" else kind
        stages.append(Stage(kind, label, load, unit, start_s, end_s, round(rise, 1)))
    return stages


def _overruled(stages: list[Stage], marked: Sequence[Stage]) -> list[Stage]:
    """A rest or warm-up that a person marked lasts until the load changes; a recovery goes on."""
    for mark in marked:
        later = [stage for stage in stages if stage.end_s > mark.start_s + _SAME_MOMENT_S]
        if not later:
            continue
        own, *after = later
        earlier = stages[: len(stages) - len(later)]
        start_s = own.start_s if mark.start_s < own.start_s + _SAME_MOMENT_S else mark.start_s
        earlier += [_part(own, own.start_s, start_s)] * (start_s > own.start_s)
        own = replace(_part(own, start_s, own.end_s), kind=mark.kind, label=mark.label)
        if mark.kind == "recovery":
            own, after = replace(own, end_s=later[-1].end_s, rise=0.0), []
        stages = [*earlier, own, *after]
    return stages
