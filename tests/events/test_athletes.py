"""Healthy athletes raise no rhythm alarm, and a collapse among their artefacts still does."""

import numpy as np
import pytest

import streamhrv
from benchmarks import athletes, collapse, respiration
from benchmarks.watching import profile, watch_ecg
from public_data.intervals import intervals, with_watch_faults
from public_data.records import read_record, read_records
from tests.events.signals import ecg_events, interval_events, kinds, simulated

EXERCISE = profile("exercise")
RHYTHM = (*collapse.LETHAL, "irregular_rhythm")


@pytest.mark.parametrize(
    ("name", "until_s"),
    {
        "fit06_1": 900, "run06_1": 1300, "bas02_1": 330, "bas06_1": 1500, "jog04_1": 2300,
        "cro06_1": 4200, "jog04_5": 830,
    }.items(),
)  # fmt: skip
def test_footfalls_and_lost_contact_are_no_rhythm(data, name, until_s):
    record = read_record("sportdb", name)
    found = ecg_events(record.ecg[: 250 * until_s, 0], 250, settings=EXERCISE)
    assert not set(kinds(found)) & set(RHYTHM)
    assert name[:3] in ("fit", "run") or {"noise", "signal_loss"} & set(kinds(found))


def test_a_watch_that_misses_and_doubles_beats_raises_no_irregular_rhythm_in_work(data):
    for seed, series in enumerate(intervals("actes")):
        rr_ms = with_watch_faults(np.random.default_rng(seed), series.rr_ms, 0.05)
        work_ms = rr_ms[np.argmax(np.convolve(rr_ms, np.ones(30) / 30, "valid") < 600) :]
        assert len(work_ms) > 1000
        assert interval_events(work_ms, "irregular_rhythm", settings=EXERCISE) == []


def test_a_flat_line_that_begins_with_an_artefact_is_lost_contact():
    ecg = simulated("pause", length_s=15)
    assert kinds(ecg_events(ecg, 250)) == ["pause"]
    ecg[10_050:, 0] -= 1.5 * np.exp(-np.arange(len(ecg) - 10_050) / 250)
    assert kinds(ecg_events(ecg, 250)) == ["signal_loss"]


@pytest.mark.parametrize("per_min", [100, 120])
def test_chest_compressions_do_not_end_fibrillation(per_min):
    ecg = simulated("ventricular_fibrillation", length_s=90)
    time_s = np.arange(len(ecg)) / 250
    pushes = np.maximum(np.sin(2 * np.pi * per_min / 60 * time_s), 0) ** 2
    ecg[:, 0] += 4 * pushes * ((time_s > 60) & (time_s < 120))
    (event,) = ecg_events(ecg, 250, "ventricular_fibrillation")
    assert event.end_s == pytest.approx(130, abs=4)


def test_fibrillation_without_a_past(data):
    assert np.mean(np.concatenate([*map(collapse.cold_starts, read_records("cudb"))])) >= 0.8


def test_a_race_has_no_thresholds_and_no_recovery(data):
    record = read_record("sportdb", "run06_1")
    summary = streamhrv.analyze(record.ecg / 1000, profile("exercise", 5), fs=250).summary
    assert summary["thresholds"]["vt1"] is None and "race" in summary["thresholds"]["reason"]
    assert summary["recovery_60s_bpm"] is None and summary["recovery_reason"]
    assert summary["zones"]["zones"] == []


@pytest.mark.parametrize("name", ["mid02_1", "run08_1", "fit06_1", "cro10_1"])
def test_steps_and_noise_are_no_alternans(data, name):
    whole_uv, row_uv, raised = athletes.moving_alternans(read_record("sportdb", name))
    assert whole_uv <= 20 and row_uv <= 30 and not raised


def test_a_noisy_session_gives_few_single_beats_that_are_far_out(data):
    counts = athletes.session_counts(read_record("sportdb", "fit04_1"))
    assert counts["qtp"] >= 0.4 * counts["normal"] and counts["qtp_apart"] <= 0.02 * counts["qtp"]
    assert counts["breathing"] >= 0.25 * counts["seconds"]


def test_breathing_from_the_ecg_of_patients(data):
    errors = np.abs(np.concatenate([*map(respiration.bidmc_errors, read_records("bidmc"))]))
    assert np.isfinite(errors).mean() >= 0.7 and np.nanmean(errors) <= 1


def test_beats_lost_in_noise_do_not_lower_the_heart_rate(data):
    ecg_mv = read_record("sportdb", "cro06_1").ecg[: 250 * 600, 0] / 1000
    rate_bpm = watch_ecg(ecg_mv, 250, profile("exercise", 1)).index("hr_bpm")
    assert np.nanmin(rate_bpm[570:]) > 90  # The strap says 112 to 119.


def test_beats_missed_in_a_run_are_no_pause(data):
    record = read_record("edb", "e0103")
    assert ecg_events(record.ecg[: 250 * 1950, 0], 250, "pause") == []
