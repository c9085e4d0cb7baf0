import numpy as np
import pytest

import streamhrv
from benchmarks import actes
from benchmarks import thresholds as benchmark
from streamhrv import Beat, Settings
from streamhrv.summaries.exercise import ExerciseLog, exercise_in_brief
from streamhrv.summaries.exercise.heart_rate import HeartRate
from streamhrv.summaries.exercise.ramp import find_ramp
from streamhrv.summaries.exercise.stages import find_stages
from streamhrv.summaries.exercise.thresholds import find_thresholds

RAMP = [(0, 70), (120, 70), (150, 105), (900, 190), (960, 160), (1020, 135), (1200, 110)]


def log_of(course, markers=(), missing=(0, 0)):
    """Beats whose rate runs straight through (time, bpm) points, varying less with effort."""
    log, time_s, noise = ExerciseLog(), 0.0, np.random.default_rng(1)
    while time_s < course[-1][0]:
        rate_bpm = np.interp(time_s, *zip(*course, strict=True))
        rr_ms = 60_000 / rate_bpm + noise.normal(0, np.interp(rate_bpm, [70, 120], [20, 2]))
        time_s += rr_ms / 1000
        if not missing[0] < time_s < missing[1]:
            log.add_beat(Beat(beat=0, time_s=time_s, emitted_s=0, rr_ms=rr_ms, label="N", used=1))
    log.markers += markers
    return log


@pytest.mark.parametrize("markers", [[], [(0, "rest"), (120, "stage 100 W"), (900, "recovery")]])
def test_peak_and_recovery_follow_the_heart_rate(markers):
    found = exercise_in_brief(log_of(RAMP, markers), ended=True)
    assert found["peak_hr_bpm"] == pytest.approx(190, abs=1.5)
    assert found["recovery_60s_bpm"] == pytest.approx(30, abs=3)
    assert found["recovery_120s_bpm"] == pytest.approx(55, abs=3)
    first, second = found["thresholds"]["vt1"], found["thresholds"]["vt2"]
    assert first["hr_interval_bpm"][0] < first["hr_bpm"] < second["hr_bpm"] < 190
    for threshold in (first, second):
        at_that_time = np.interp(threshold["time_s"], *zip(*RAMP, strict=True))
        assert threshold["hr_bpm"] == pytest.approx(at_that_time, abs=1)
        assert threshold["load"] == (100 if markers else None)


@pytest.mark.parametrize(
    ("course", "reason"),
    [
        ([(0, 65), (1200, 70)], "to only"),
        ([(0, 70), (100, 150)], "under five minutes"),
        ([(0, 70), (120, 70), (900, 125), (1000, 90)], "to only"),
        ([(0, 70), (120, 70), (200, 160), (1500, 168), (1600, 110)], "did not keep rising"),
        ([(0, 70), (400, 70), (430, 180), (600, 90)], "took"),
        ([(0, 70), (200, 170), (400, 110), (600, 175), (800, 110), (999, 185)], "fell back"),
    ],
)
def test_what_is_no_ramp_gets_no_threshold_and_a_reason(course, reason):
    thresholds = exercise_in_brief(log_of(course), ended=True)["thresholds"]
    assert (thresholds["vt1"], thresholds["vt2"]) == (None, None)
    assert reason in thresholds["reason"]


def test_an_empty_recording_has_nothing_but_a_reason():
    found = exercise_in_brief(ExerciseLog(), ended=True)
    assert (found["stages"], found["peak_hr_bpm"], found["thresholds"]["vt1"]) == ([], None, None)


def test_thresholds_wait_for_the_end_of_the_test():
    rising = log_of(RAMP[:4])
    assert "under way" in exercise_in_brief(rising, ended=False)["thresholds"]["reason"]
    assert exercise_in_brief(rising, ended=True)["thresholds"]["vt1"]
    assert exercise_in_brief(rising, ended=True)["recovery_60s_bpm"] is None
    assert exercise_in_brief(log_of(RAMP), ended=False)["thresholds"]["vt1"]


def thresholds_of(course, **details):
    beats = log_of(course).series()
    rate = HeartRate.of(beats)
    return find_thresholds(beats, rate, [], find_ramp(rate, []), **details)


@pytest.mark.parametrize(
    ("person", "expected_bpm"),
    [
        ({}, (140.6, 178.6)),
        ({"max_hr_bpm": 170, "age": 60}, (140.6, 178.6)),
        ({"max_hr_bpm": 200}, (148, 188)),
        ({"rest_hr_bpm": 40}, (130, 175)),
        ({"rest_hr_bpm": 185}, (140.6, 178.6)),
    ],
)
def test_the_persons_rates_are_used_unless_the_test_contradicts_them(person, expected_bpm):
    found = thresholds_of(RAMP, finished=True, **person)
    assert [found[name]["hr_bpm"] for name in ("vt1", "vt2")] == pytest.approx(expected_bpm, abs=1)
    assert found["provisional"] is None


def test_a_threshold_that_the_test_did_not_reach_is_withheld():
    found = thresholds_of(RAMP, finished=True, max_hr_bpm=210)
    assert found["vt1"]["hr_bpm"] == pytest.approx(155.4)
    assert found["vt2"] is None
    assert "stopped at 189 bpm" in found["reason"]


def test_a_provisional_estimate_is_given_during_the_test():
    halfway = [*RAMP[:3], (591, 155)]
    found = thresholds_of(halfway, finished=False, age=40)
    first, second = found["provisional"]["vt1"], found["provisional"]["vt2"]
    assert (found["vt1"], second["time_s"]) == (None, None)
    assert (first["hr_bpm"], second["hr_bpm"]) == pytest.approx((0.74 * 180, 0.94 * 180))
    assert first["time_s"] == pytest.approx(399, abs=10)
    outrun = thresholds_of(RAMP[:4], finished=False, max_hr_bpm=170)["provisional"]
    assert outrun["vt2"]["hr_bpm"] == pytest.approx(178, abs=1)
    unknown = thresholds_of(RAMP[:3], finished=False)
    assert unknown["provisional"] is None
    assert "an age or a maximal heart rate" in unknown["reason"]


def test_a_peak_inside_a_gap_is_withheld_and_the_thresholds_say_so():
    markers = [(120, "stage 1"), (900, "recovery")]
    found = exercise_in_brief(log_of(RAMP, markers, missing=(780, 930)), ended=True)
    complete = exercise_in_brief(log_of(RAMP, markers), ended=True)
    assert found["peak_hr_bpm"] is None
    assert "extrapolated" in found["thresholds"]["note"]
    expected_bpm = complete["thresholds"]["vt1"]["hr_bpm"]
    assert found["thresholds"]["vt1"]["hr_bpm"] == pytest.approx(expected_bpm, abs=2)


def test_markers_are_read_as_people_write_them():
    texts = [
        "Baseline",
        "Warm up 50W",
        "12,5 km/h",
        "lactate 4",
        "restless",
        "Stage 3",
        "cool-down",
    ]
    stages = find_stages(list(enumerate(texts)), [], end_s=10)
    assert [(s.kind, s.load, s.load_unit, s.start_s, s.end_s) for s in stages] == [
        ("rest", None, None, 0, 1),
        ("warm-up", 50, "W", 1, 2),
        ("stage", 12.5, "km/h", 2, 5),
        ("stage", None, None, 5, 6),
        ("recovery", None, None, 6, 10),
    ]


def test_the_simulated_ramp_is_summarised_stage_by_stage():
    summary = streamhrv.analyze("exercise", Settings.load("exercise")).summary
    work = [stage for stage in summary["stages"] if stage["kind"] == "stage"]
    assert [stage["load"] for stage in work] == list(range(75, 326, 25))
    assert np.diff([stage["hr_bpm"] for stage in work]).min() > 0
    assert work[0]["qtp_ms"] > work[-1]["qtp_ms"]
    assert summary["thresholds"]["vt1"]["load"] < summary["thresholds"]["vt2"]["load"]
    compared = summary["rest_against_exercise"]["indices"]["rr_qtp_avo"]
    assert 120 <= compared["beats"] <= summary["stages"][0]["beats"]


@pytest.mark.parametrize("name", ["kubios-rr.txt", "garmin-run.fit", "polar.hrm"])
def test_real_recordings_that_are_no_ramp_get_no_threshold(data, name):
    settings = Settings.load("exercise", overrides=["publish.indices=hr_bpm"])
    thresholds = streamhrv.analyze(data / "formats" / name, settings).summary["thresholds"]
    assert thresholds["vt1"] is None
    assert thresholds["reason"].startswith("not a ramp test")


def test_errors_against_gas_exchange(data):
    errors = benchmark.errors_bpm(actes.athletes())
    for by_method in errors.values():
        default, baseline = (np.abs(by_method[m]) for m in (benchmark.DEFAULT, benchmark.BASELINE))
        assert len(default) == 9
        assert default.mean() <= baseline.mean() < 10
    assert np.abs(errors["vt2"]["breathing rate"]).mean() < 11
