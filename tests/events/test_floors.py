"""Floors on public recordings. Where the benchmark takes minutes, a stated part of it is run."""

from collections import Counter

import numpy as np
import pytest

from benchmarks import disturbances, events, trust
from benchmarks.watching import profile, watch_ecg
from benchmarks.waves import label_counts
from public_data.intervals import intervals
from public_data.records import read_record, read_records, record_names
from tests.events.signals import QUICK, ecg_events, kinds

pytestmark = pytest.mark.usefixtures("data")
GRAVE = ("ventricular_fibrillation", "ventricular_run", "pause")


def first_beats(all_series, beats):
    return [series._replace(rr_ms=series.rr_ms[:beats]) for series in all_series]


def every_nth(database, every):
    return (read_record(database, name) for name in record_names(database)[::every])


def watched(database, name, settings, until_s=3600):
    record = read_record(database, name)
    return watch_ecg(record.ecg[: int(until_s * record.fs), 0], record.fs, settings)


@pytest.mark.parametrize("profile", ["bedside", "exercise"])
def test_atrial_fibrillation_in_the_first_15000_beats_of_each_afdb_record(profile):
    sensitivity, specificity = events.atrial(first_beats(intervals("afdb"), 15_000), profile)
    assert sensitivity >= 96
    assert specificity >= 97


def test_atrial_fibrillation_in_handheld_strips():
    shares = trust.flagged_strips(every_nth("handheld2017", 1))
    assert shares["A"] >= 85 and shares["N"] <= 2 and shares["O"] <= 12


def test_ventricular_fibrillation_in_cudb():
    delays_s, _ = events.ventricular(read_records("cudb"))
    assert np.mean(delays_s <= 10) >= 0.9


def test_false_fibrillation_alarms_in_mitdb():
    _, false = events.ventricular(it for it in read_records("mitdb") if not len(it.notes.flutter_s))
    assert false.total() <= 1


def test_every_third_intensive_care_alarm():
    outcomes = trust.icu_outcomes(every_nth("alarms2015", 3))
    assert trust.challenge_score(sum(outcomes.values(), Counter())) >= 78


def test_early_beats_in_every_third_svdb_record():
    total = sum(map(label_counts, every_nth("svdb", 3)), Counter())
    assert total["right S"] >= 0.78 * max(total["true S"], total["called S"])


@pytest.mark.parametrize(
    ("database", "name"),
    [
        ("fieldwiz", "shirt26"),
        ("fieldwiz", "shirt20"),
        ("fieldwiz", "shirt01"),
        ("hexoskin", "h004"),
    ],
)
def test_a_healthy_person_in_a_loose_shirt_raises_no_grave_alarm(database, name):
    found = watched(database, name, profile("exercise"), until_s=1200)
    assert found.of_kind(*GRAVE) == []
    assert found.of_kind("noise", "signal_loss")


def test_putting_a_strap_on_is_not_learned_as_the_normal_beat():
    found = watched("fieldwiz", "strap16", profile("exercise"), until_s=150)
    assert found.of_kind(*GRAVE) == []
    assert Counter(found.column("label"))["V"] <= 1


def test_a_run_of_complexes_too_wide_for_the_detector_is_raised():
    record = read_record("alarms2015", "v275l")
    found = watch_ecg(record.ecg, record.fs, profile("icu"))
    assert trust.answers_alarm(found.events, "Ventricular_Tachycardia")


@pytest.mark.parametrize("name", ["cu01", "cu03"])
def test_no_heart_rate_is_given_in_fibrillation(name):
    start_s, end_s = read_record("cudb", name).notes.flutter_s[0]
    rows = watched("cudb", name, profile("bedside", 1)).rows
    assert {row.values["hr_bpm"] for row in rows if start_s + 6 < row.time_s < end_s} == {None}


def test_recorded_noise_raises_no_rhythm_alarm():
    """Record 118 at every noise level. Its bursts of atrial beats are an anomaly when clean."""
    for record in read_records("nstdb"):
        found = set(kinds(ecg_events(record.ecg[:, 0], record.fs)))
        if record.name.startswith("118"):
            assert found <= {"noise", "signal_loss", "anomaly"}, record.name
        else:
            assert not found & {"ventricular_fibrillation", "ventricular_run"}, record.name


@pytest.mark.parametrize("lead", [0, 1])
def test_baseline_wander_with_no_heart_is_lost_signal_counted_once(lead):
    record = read_record("nstdb", "bw")
    found = ecg_events(record.ecg[:, lead], record.fs)
    assert set(kinds(found)) <= {"noise", "signal_loss"}
    lost_s = sum(it.end_s - it.start_s for it in found if it.kind == "signal_loss")
    assert 0.9 < lost_s / record.duration_s <= 1


@pytest.mark.parametrize(("database", "every"), [("nsr2db", 14), ("nsrdb", 6)])
def test_healthy_days_are_quiet_in_every_nth_record(database, every):
    rates = events.hourly(intervals(database)[::every])
    assert rates["anomaly"] + rates["irregular_rhythm"] <= 0.5


@pytest.mark.parametrize(("database", "every", "floor"), [("fantasia", 1, 100), ("nsr2db", 7, 95)])
def test_the_six_disturbances_in_every_nth_record(database, every, floor):
    all_series = intervals(database)[::every]
    hits = disturbances.offline_hits(all_series, QUICK.events.regions.detectors)
    assert max(found.mean() for found in hits.values()) >= floor
    assert np.mean(disturbances.live_delays(all_series) <= 60) >= 0.9
