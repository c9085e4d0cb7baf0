"""An exercise test's results, as `summary.json` and the page give them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.visit import MeasurementKind, Person
from streamhrv.settings.indices import SeriesSettings
from streamhrv.signals.gas.breaths import Breaths
from streamhrv.summaries.exercise.best_thresholds import Evidence
from streamhrv.summaries.exercise.contrast import rest_against_exercise
from streamhrv.summaries.exercise.gas import GasTest
from streamhrv.summaries.exercise.heart_rate import HeartRate
from streamhrv.summaries.exercise.lactate import by_stage, lactate_thresholds
from streamhrv.summaries.exercise.log import BeatSeries, ExerciseLog
from streamhrv.summaries.exercise.measures import or_none, stage_measures
from streamhrv.summaries.exercise.panels import panels_of
from streamhrv.summaries.exercise.ramp import PEAK_SPAN_S, find_ramp
from streamhrv.summaries.exercise.stages import Stage, find_stages, work_end_s
from streamhrv.summaries.exercise.thresholds import find_thresholds
from streamhrv.summaries.exercise.zones import zones_and_trimp

_STAGE_END_S = 30.0
_MEASURED: dict[MeasurementKind, str] = {"lactate": "lactate_mmol_l", "rpe": "rpe"}
_RECOVERING_BPM, _RECOVERING_S = 20.0, 180
_SAME_END_S, _LEVEL_BPM = 30.0, 3.0


def exercise_in_brief(log: ExerciseLog, ended: bool) -> dict[str, Any]:
    """Stages with their heart rates, peak, recovery, thresholds, and the gas with its panels."""
    test = _overview(log, *_beats_and_stages(log), ended)
    return test | {"panels": panels_of(test)}


def exercise_in_full(log: ExerciseLog, ended: bool, options: SeriesSettings) -> dict[str, Any]:
    """Also each stage's indices, and rest against exercise."""
    beats, stages = _beats_and_stages(log)
    summary = _overview(log, beats, stages, ended)
    for row, stage in zip(summary["stages"], stages, strict=True):
        row |= stage_measures(beats, stage)
    return summary | {"rest_against_exercise": rest_against_exercise(beats, stages, options)}


def _beats_and_stages(log: ExerciseLog) -> tuple[BeatSeries, list[Stage]]:
    beats, marks = log.series(), log.stage_marks()
    # A marker placed just now lies a moment after the last finished beat.
    ends_s = beats.time_s[-1:].tolist() + [time_s + 1e-3 for time_s, _ in marks]
    end_s = max(ends_s + [own[-1].time_s for own in log.readings.values() if own], default=0)
    return beats, find_stages(marks, log.loads, end_s)


def _overview(
    log: ExerciseLog, beats: BeatSeries, stages: Sequence[Stage], ended: bool
) -> dict[str, Any]:
    rate = _heart_rate(log, beats)
    readings = log.readings["gas"]
    gas = GasTest(Breaths.of(readings), rate, stages) if readings else None
    rows = [
        asdict(stage)
        | {
            "hr_bpm": or_none(rate.between(stage.start_s, stage.end_s)),
            "end_hr_bpm": or_none(
                rate.between(max(stage.start_s, stage.end_s - _STAGE_END_S), stage.end_s)
            ),
        }
        | (gas.of_stage(stage) if gas else {})
        for stage in stages
    ]
    for kind, key in _MEASURED.items():
        for row, value in zip(rows, by_stage(stages, log.visit.measurements(kind)), strict=True):
            row[key] = value
    short_bpm = rate.smoothed(PEAK_SPAN_S)
    known_bpm = short_bpm[np.isfinite(short_bpm)]
    ramp = "it is over six hours long" if log.too_long else find_ramp(rate, stages)
    recovering = len(known_bpm) > 0 and known_bpm.max() - known_bpm[-1] > _RECOVERING_BPM
    past_ramp = not isinstance(ramp, str) and (recovering or bool(_marked_recovery(stages)))
    past_ramp |= gas is not None and (gas.is_recovering or bool(_marked_recovery(stages)))
    person = log.visit.person or Person()
    by_rule = find_thresholds(
        beats,
        rate,
        stages,
        ramp,
        finished=ended or past_ramp,
        rest_hr_bpm=person.rest_hr_bpm,
        max_hr_bpm=person.max_hr_bpm,
        age=person.age,
    )
    evidence = Evidence(rate, stages, gas, person.mass_kg)
    thresholds = evidence.best(by_rule, log.placed_s, ended or past_ramp)
    peak: dict[str, Any] = dict.fromkeys(("peak_hr_bpm", "recovery_60s_bpm", "recovery_120s_bpm"))
    if log.too_long or not len(known_bpm):
        peak["recovery_reason"] = (
            ramp if log.too_long or len(beats.time_s) else "there is no heart rate"
        )
    elif not isinstance(ramp, str) and not ramp.peak_was_seen:
        peak["recovery_reason"] = "the work ended in a gap"
    else:
        peak["peak_hr_bpm"] = float(known_bpm.max())
        peak |= _recovery(rate, short_bpm, stages, not isinstance(ramp, str))
    test = {"stages": rows, "thresholds": thresholds, "lactate": lactate_thresholds(rows), **peak}
    test |= {"gas": gas.summary(person.mass_kg, ended or past_ramp)} if gas else {}
    return test | zones_and_trimp(known_bpm[: 0 if log.too_long else None], test, person)


def _heart_rate(log: ExerciseLog, beats: BeatSeries) -> HeartRate:
    """From the beats, or else as the cart or a watch gave it."""
    rate = HeartRate.of(beats)
    for kind, origin in (("gas", "the cart"), ("load", "a watch or an ergometer")):
        if not len(rate.time_s):
            rate = HeartRate.of_readings(log.readings[kind], origin)
    return rate


def _marked_recovery(stages: Sequence[Stage]) -> Stage | None:
    """The recovery that follows the last work."""
    end_s = work_end_s(stages) or 0.0
    return next((s for s in stages if s.kind == "recovery" and s.start_s >= end_s), None)


def _recovery(
    rate: HeartRate, short_bpm: Floats, stages: Sequence[Stage], is_ramp: bool
) -> dict[str, Any]:
    """From where work stopped: at the mark, or else at a ramp's peak, if a fall shows it."""
    half_s, top = PEAK_SPAN_S / 2, int(np.nanargmax(short_bpm))
    if recovery := _marked_recovery(stages):
        stop_s = recovery.start_s
        stop_bpm = rate.between(stop_s - half_s, stop_s + half_s)
    elif is_ramp and np.nanmin(short_bpm[top:][:_RECOVERING_S]) < short_bpm[top] - _RECOVERING_BPM:
        stop_s, stop_bpm = float(rate.time_s[top]), short_bpm[top]
        # A stage that lasts as long as the recording does not say when the work ended.
        end_s = work_end_s(stages)
        if end_s and end_s < rate.time_s[-1] - _SAME_END_S and abs(stop_s - end_s) > _SAME_END_S:
            if stop_s > end_s or not rate.around(end_s, PEAK_SPAN_S) > stop_bpm - _LEVEL_BPM:
                apart = f"{abs(stop_s - end_s):.0f} s {'after' if stop_s > end_s else 'before'}"
                return {"recovery_reason": f"heart rate peaked {apart} the last stage ended"}
            stop_s, stop_bpm = end_s, rate.around(end_s, PEAK_SPAN_S)
    else:
        return {"recovery_reason": "no recovery was marked, and none follows a ramp"}
    found: dict[str, Any] = {}
    for after_s in (60, 120):
        then_bpm = rate.between(stop_s + after_s - half_s, stop_s + after_s + half_s)
        has_passed = stop_s + after_s + half_s <= rate.time_s[-1] + 1
        found[f"recovery_{after_s}s_bpm"] = or_none(stop_bpm - then_bpm) if has_passed else None
    reason = "it needs clean beats as the work stops, and 60 and 120 s later"
    return found | {"recovery_reason": reason if None in found.values() else None}
