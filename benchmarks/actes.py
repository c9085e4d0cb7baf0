"""The ACTES ramp tests, analysed once for the benchmarks and tests that use them."""

import csv
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from public_data import data_folder
from streamhrv import Settings
from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Chunk
from streamhrv.offline.analyze import Run
from streamhrv.sources.files import open_input
from streamhrv.summaries.exercise import ExerciseLog
from streamhrv.summaries.exercise.log import BeatSeries
from streamhrv.summaries.exercise.stages import Stage, find_stages


@dataclass(frozen=True)
class Athlete:
    age: float
    beats: BeatSeries
    stages: list[Stage]
    reference_bpm: dict[str, float]
    """The mean heart rate of the stage nearest to the power at which gas exchange put each."""


@cache
def athletes(only_intervals: bool = False) -> list[Athlete]:
    """With `only_intervals`, as a strap's export lists them: no load, and gaps closed up."""
    folder = data_folder() / "actes"
    with (folder / "subject-info.csv").open(encoding="utf-8") as file:
        people = {row["ID"]: row for row in csv.DictReader(file)}
    recordings = open_input(str(folder / "test_measure.csv"))
    if only_intervals:
        pairs = zip(athletes(), recordings, strict=True)
        return [replace(a, beats=_log(_bare(r)).series(), stages=[]) for a, r in pairs]
    return [_athlete(r, people[r.name.rpartition("-")[2]]) for r in recordings]


def _athlete(recording: Recording, person: dict[str, str]) -> Athlete:
    log = _log(recording)
    beats = log.series()
    stages = find_stages([], log.loads, beats.time_s[-1])
    reference = {}
    for name in ("vt1", "vt2"):
        stage = stages[np.argmin([abs(s.load - float(person[f"P_{name}"])) for s in stages])]
        seconds = np.arange(stage.start_s, stage.end_s)
        rates = np.interp(seconds, beats.time_s[beats.used], 60_000 / beats.rr_ms[beats.used])
        reference[name] = float(rates.mean())
    return Athlete(float(person["age"]), beats, stages, reference)


def _log(recording: Recording) -> ExerciseLog:
    run = Run(recording, Settings.load("exercise", overrides=["publish.indices=hr_bpm"]))
    for _ in run.steps():
        pass
    return run.digest.exercise


def _bare(recording: Recording) -> Recording:
    chunks = [item for item in recording.read() if isinstance(item, Chunk)]
    values = np.concatenate([chunk.values for chunk in chunks])
    whole = Chunk(subject=recording.name, signal="rr", time_s=0.0, values=values)
    return replace(recording, read=lambda: iter([whole]))
