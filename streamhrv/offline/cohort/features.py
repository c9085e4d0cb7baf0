"""One recording's features, through the same engine as the live monitor."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from streamhrv.engine import Engine
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.metrics import catalogue, own
from streamhrv.metrics.chance import companion_of
from streamhrv.model.blocks import EXCLUDED
from streamhrv.model.edits import (
    NEAR_S,
    NO_EDITS,
    BeatEdit,
    Edit,
    EditsFile,
    Exclude,
    Stretch,
    Threshold,
    With,
    located,
)
from streamhrv.model.messages import Reading
from streamhrv.model.records import Table
from streamhrv.model.rows import Rows
from streamhrv.offline.cohort import periods
from streamhrv.offline.placing import with_added
from streamhrv.offline.saved_edits import edited_beats, edits_paths, finished, saved_edits
from streamhrv.settings import Settings
from streamhrv.sources.files import one_subject, open_input
from streamhrv.store.statistics import IndexStatistics
from streamhrv.summaries.exercise import ExerciseLog, exercise_in_brief
from streamhrv.summaries.remarks import cautions_of
from streamhrv.summaries.stretches import compared_stretch, measure, span_of, values_only
from streamhrv.support.errors import InputError
from streamhrv.support.version import __version__

EXTREMES = ("min", "max")
STATISTICS = ("mean", *EXTREMES)
TEST_RESULTS = {"peak_hr_bpm": "Peak heart rate", "vt1_hr_bpm": "VT1", "vt2_hr_bpm": "VT2"}
"""Further features of a whole recording under the `exercise` profile."""
_SETTLING_S = 10.0
"""An engine that starts inside a recording may not find the beats that an edit there names."""
_MINUTE_S = 60.0
_STATIONARY = "rr_stationary"
_NOT_FEATURES = ("window_fill", _STATIONARY)


class Task(msgspec.Struct, frozen=True, kw_only=True):
    """Everything that the features depend on, but for the file's content."""

    source: str
    subject: str
    added: tuple[str, ...] = ()
    settings: Settings
    options: ReadOptions
    night: bool
    stage: str | None
    with_whole: bool = False
    """Whether it also gets one value for each index, as the review gives it."""
    plugins: tuple[own.Plugin, ...] = ()
    version: str = __version__


class Features(msgspec.Struct, kw_only=True):
    period: str = ""
    beats: int = 0
    windows: int = 0
    longest_run: int = 0
    """The most clean beats that no long gap divides."""
    how_read: str = ""
    edits: int = 0
    rejected_share: float | None = None
    nonstationary_share: float | None = None
    values: dict[str, float] = {}
    readings: dict[str, int] = {}
    """How many lie behind each index's values."""
    cautions: list[str] = []
    whole: dict[str, float] = {}
    stretch: str = ""
    """The one chosen in the review that `whole` is of; empty where it is of the period."""
    withheld: dict[str, str] = {}
    """The commonest reason, for each index that no window gave."""
    problem: str | None = None
    """Why the recording has nothing to offer this study."""
    error: str | None = None
    """Why it could not be read; unlike everything else, this is not cached."""


def feature_indices(settings: Settings) -> list[str]:
    names = [index.name for index in catalogue.select(settings.publish.indices)]
    return [
        name
        for name in names
        if name not in _NOT_FEATURES and not name.endswith("_r_ms") and not companion_of(name)
    ]


def read_each_minute(names: Sequence[str]) -> list[str]:
    """Those with windows of their own, most of which a reading per beat window would miss."""
    return [
        index.name
        for index in catalogue.select(names)
        if index.window != "window.beats" and (index.every_s or 0) <= _MINUTE_S
    ]


def extract(task: Task) -> Features:
    """Never raises: one bad file must not end a study."""
    if task.version != __version__:
        return Features(error=f"a worker has streamhrv {__version__}; install {task.version} there")
    try:
        own.load(task.plugins)
        recordings = open_input(task.source, task.options)
        recording = one_subject(recordings, task.subject if recordings[1:] else None)
        beside = edits_paths(Path(task.source), recordings)[recordings.index(recording)]
        saved = saved_edits(beside)
        saved = msgspec.structs.replace(saved, edits=located(saved.edits, beside))
        wanted = [*map(With, task.added), *(edit for edit in saved.edits if isinstance(edit, With))]
        return _extract(task, with_added(recording, wanted), saved)
    except InputError as error:
        return Features(error=str(error).removeprefix(f"{task.source}: "))
    except Exception as error:
        return Features(error=f"internal error: {error!r}")


def _extract(task: Task, recording: Recording, saved: EditsFile = NO_EDITS) -> Features:
    spans, period = [periods.EVERYTHING], "everything"
    if task.stage is not None:
        spans, period = periods.stage(recording, task.stage)
    elif task.night:
        spans, period = periods.night(recording, task.settings)
    if not spans:
        return Features(problem=period)
    tally = _Tally(task.settings, whole=period == "everything")
    for span in spans:
        tally.run(recording, span, saved.edits)
    found = replace(tally.features(), period=period, how_read=recording.how_read)
    found.edits = len(saved.edits)
    if task.with_whole:
        beats, outline = finished(edited_beats(recording, task.settings, saved.edits))
        if period == "everything" and saved.stretches:
            first = compared_stretch(saved, outline["duration_s"])
            spans = [(first.start_s, first.end_s)]
            found.stretch = f"{first.label} {first.start_s:g}-{first.end_s:g} s".strip()
        parts = [beats[span_of(beats["time_s"], Stretch(*span))] for span in spans]
        names = feature_indices(task.settings)
        found.whole = values_only(measure(np.concatenate(parts), outline, names))
    return found


class _Tally:
    """Every row of the indices, and how clean the beats were."""

    def __init__(self, settings: Settings, whole: bool) -> None:
        self._settings = settings
        self._names = feature_indices(settings)
        self._tables: dict[tuple[str, ...], list[Rows]] = {}
        self._log = ExerciseLog() if whole and settings.profile == "exercise" else None
        self._found = Features()
        self._used = self._run = 0
        self._last_s = 0.0

    def run(self, recording: Recording, span: periods.Span, edits: Sequence[Edit]) -> None:
        from_s, to_s = span[0] + _SETTLING_S * (span[0] > 0), span[1] - NEAR_S
        if self._log:
            self._log.placed_s = {e.name: e.time_s for e in edits if isinstance(e, Threshold)}
            for item in recording.read():
                if isinstance(item, Reading) and item.signal == "gas":
                    self._log.add_reading(item)
        own = (edit for edit in edits if isinstance(edit, BeatEdit))
        edits = [e for e in own if isinstance(e, Exclude) or from_s <= e.time_s < to_s]
        timed = read_each_minute(self._names)
        counted = [name for name in (*self._names, _STATIONARY) if name not in timed]
        by_window = Engine(settings=self._publishing(counted), row_per_window=True, edits=edits)
        engines = [by_window]
        engines += [Engine(settings=self._publishing(timed), edits=edits)] if timed else []
        self._run = 0
        for chunk in chain(periods.chunks_within(recording, span), [None]):
            for engine in engines:
                for output in engine.feed_tables(chunk) if chunk else engine.finish_tables():
                    for rows in output.rows:
                        self._tables.setdefault(tuple(rows.names), []).append(rows)
                        self._found.windows += len(rows) if engine is by_window else 0
                    if engine is by_window and len(output.beats):
                        self._add_beats(output.beats)

    def features(self) -> Features:
        found = self._found
        found.rejected_share = 1 - self._used / found.beats if found.beats else None
        for names, parts in self._tables.items():
            with closing(IndexStatistics(names)) as statistics:
                statistics.add(Rows.joined(names, parts))
                self._enter(statistics.summary())
        known = (f"{name}_{key}" for name in self._names for key in STATISTICS)
        found.values = {name: found.values[name] for name in known if name in found.values}
        if not found.windows:
            found.problem = (
                f"its {self._used} clean beats fill no window of {self._settings.window.beats}; "
                "--set window.beats=N shortens the windows"
            )
        elif not found.values:
            found.problem = f"every index was withheld: {next(iter(found.withheld.values()), '')}"
        elif self._log:
            found.values |= _test_results(self._log, found.cautions)
        return found

    def _publishing(self, names: Sequence[str]) -> Settings:
        publish = replace(self._settings.publish, indices=tuple(names), every_s=_MINUTE_S)
        return replace(self._settings, publish=publish)

    def _enter(self, summary: Mapping[str, Any]) -> None:
        found = self._found
        found.cautions += cautions_of(summary)
        for name, spread in summary["indices"].items():
            if name == _STATIONARY:
                found.nonstationary_share = 1 - spread["mean"] if spread["n"] else None
            elif spread["n"]:
                found.values |= {f"{name}_{key}": spread[key] for key in STATISTICS}
                found.readings[name] = spread["n"]
            else:
                found.withheld[name] = next(iter(summary["withheld"][name]))

    def _add_beats(self, beats: Table) -> None:
        steps_s = np.diff(beats["time_s"], prepend=self._last_s)
        restarts = np.flatnonzero(steps_s > self._settings.window.restart_after_s)
        runs = [int(used.sum()) for used in np.split(beats["used"], restarts)]
        self._used += sum(runs)
        runs[0] += self._run
        self._run, self._last_s = runs[-1], float(beats["time_s"][-1])
        self._found.beats += int(np.count_nonzero(beats["change"] != EXCLUDED))
        self._found.longest_run = max(self._found.longest_run, *runs)
        if self._log:
            self._log.add_beats(beats)


def _test_results(log: ExerciseLog, cautions: list[str]) -> dict[str, float]:
    test = exercise_in_brief(log, ended=True)
    if log.readings["gas"] or log.placed_s:
        cautions += test["thresholds"]["remarks"][:2]
    rates_bpm = [test["peak_hr_bpm"]]
    rates_bpm += [(test["thresholds"][name] or {}).get("hr_bpm") for name in ("vt1", "vt2")]
    return {name: float(rate) for name, rate in zip(TEST_RESULTS, rates_bpm, strict=True) if rate}
