"""What one recording adds to a person's history."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
from msgspec.structs import replace

from streamhrv.metrics.whole import whole_values
from streamhrv.model.blocks import NO_BEATS, is_sound_pulse
from streamhrv.model.edits import Choice, Stretch, located
from streamhrv.model.records import Table, joined
from streamhrv.model.visit import Effort
from streamhrv.offline.analyze import Run
from streamhrv.offline.saved_edits import saved_edits
from streamhrv.offline.study.members import Member
from streamhrv.settings import Settings
from streamhrv.settings.loading import OWN_INDICES
from streamhrv.summaries.exercise import exercise_in_brief
from streamhrv.summaries.stretches import coverage_of, named_stretches, span_of, values_only
from streamhrv.support.errors import InputError

NONLINEAR = ("rr_kld", "rr_qtp_avo", "rr_sampen", "rr_apen", "rr_dfa_a1")
BLOCK_BEATS = 120
"""These change with the length of a series, so they are averaged over blocks of this many beats."""
MAX_BLOCKS = 50
SHORTEST_S = 40.0
_LEAST_COVERAGE = 0.5
_usual_settings = cache(Settings.load)


@dataclass
class Reading:
    subject: str
    start: datetime
    has_time: bool
    file: str
    stretch: Stretch | None = None
    values: dict[str, float] = field(default_factory=dict)
    reason: str = ""
    """Why it has no `ln_rmssd`."""
    test: dict[str, Any] | None = None
    """Its stages and thresholds, if it is an exercise test."""
    settings: Settings | None = None
    warnings: Sequence[str] = ()
    is_pulse: bool = False


def reading_of(member: Member, settings: Settings | None) -> Generator[None, None, Reading | None]:
    """Works a step at a time. Gives None for a monitor's time outside any visit."""
    recording, saved, date = member.recording, saved_edits(member.edits_path), member.date
    subject = member.subject(saved.person, by_any_folder=True)
    if not subject and recording.settings is not None:
        return None
    if isinstance(date, str):
        raise InputError(f"{recording.source}: {date}")
    settings = settings or _usual_settings()
    light = replace(settings, publish=replace(settings.publish, indices=("hr_bpm",)))
    choice = Choice(located(saved.edits, member.edits_path), stretches=saved.stretches)
    run, parts = Run(recording, light, choice), [NO_BEATS]
    for _, output in run.steps():
        parts.append(output.beats)
        yield
    beats, log = joined([*parts, run.finish().beats]), run.digest.exercise
    reading = Reading(subject or recording.name, *date, member.listed.file, settings=settings)
    reading.warnings, reading.is_pulse = run.recording.warnings, bool(is_sound_pulse(beats).any())
    reading.test = exercise_in_brief(log, ended=True) if log.is_test() else None
    stages = [
        Stretch(s["start_s"], s["end_s"], s["kind"]) for s in (reading.test or {}).get("stages", ())
    ]
    reading.stretch = stretch = _at_rest(
        [*named_stretches(run.stretches()), *stages], run.engine.time_s
    )
    if stretch is None:
        reading.reason = "it is an exercise with no phase of rest before it"
        return reading
    beats, spells = beats[span_of(beats["time_s"], stretch)], run.engine.left_out
    coverage, length_s = coverage_of(beats, stretch), stretch.end_s - stretch.start_s
    found = whole_values(beats, settings, ["hr_bpm", "rr_rmssd_ms", *OWN_INDICES], spells)
    rmssd_ms = found["rr_rmssd_ms"]
    if coverage * length_s < SHORTEST_S or coverage < _LEAST_COVERAGE:
        reading.reason = f"only {coverage * length_s:.0f} of its {length_s:.0f} s have usable beats"
    elif isinstance(rmssd_ms, str) or not rmssd_ms:
        reading.reason = str(rmssd_ms or "its intervals are all the same")
    else:
        reading.values = values_only(found) | {"ln_rmssd": math.log(rmssd_ms)}
        reading.values |= by_blocks(beats, settings, NONLINEAR, spells)
    reading.values["coverage"] = coverage
    return reading


def by_blocks(
    beats: Table,
    settings: Settings,
    names: Sequence[str],
    spells: Sequence[tuple[float, float]] = (),
) -> dict[str, float]:
    used = np.flatnonzero(beats["used"])
    starts = range(0, len(used) - BLOCK_BEATS + 1, BLOCK_BEATS)
    blocks = [
        values_only(
            whole_values(beats[used[n] : used[n + BLOCK_BEATS - 1] + 1], settings, names, spells)
        )
        for n in starts[:: len(starts) // MAX_BLOCKS + 1]
    ]
    found = {name: [block[name] for block in blocks if name in block] for name in names}
    return {name: float(np.mean(values)) for name, values in found.items() if values}


def _at_rest(stretches: Sequence[Stretch], duration_s: float) -> Stretch | None:
    """Its first rest; else, unless it is an exercise, its first stretch or the whole of it."""
    efforts = [Effort.of_marker(stretch.label) for stretch in stretches]
    for stretch, effort in zip(stretches, efforts, strict=True):
        if effort is not None:
            return stretch if effort.kind == "rest" else None
    return stretches[0] if stretches else Stretch(0.0, duration_s)
