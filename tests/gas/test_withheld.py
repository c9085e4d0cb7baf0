"""What a test that went wrong must not claim."""

import numpy as np
import pytest

import streamhrv
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Reading
from streamhrv.signals.gas.breaths import VCO2, VE, VO2, Breaths
from streamhrv.signals.gas.ramp import PAUSED, find_ramp
from streamhrv.summaries.exercise import ExerciseLog
from streamhrv.summaries.exercise.summary import exercise_in_brief
from tests.gas.athlete import breaths, cart_rows, write_cart

WORK_ENDS_S = 810


def summary_of(rows, *markers, gas_until_s=np.inf, load_until_s=0, placed_s=()):
    log = ExerciseLog()
    log.placed_s.update(placed_s)
    for time_s, vo2, vco2, ve, rate_bpm in rows:
        if time_s < gas_until_s:
            log.add_reading(
                Reading(
                    subject="a", signal="gas", time_s=time_s, values={VO2: vo2, VCO2: vco2, VE: ve}
                )
            )
        load = {"power_w": 100 + time_s / 4} if time_s < load_until_s else {}
        log.add_reading(
            Reading(subject="a", signal="load", time_s=time_s, values=load | {"hr_bpm": rate_bpm})
        )
    for marker in markers:
        log.add_marker(*marker)
    return exercise_in_brief(log, ended=True)


@pytest.mark.parametrize("markers", [(), ((90, "stage"),), ((90, "stage"), (810, "recovery"))])
def test_a_cart_that_stops_before_the_work_gives_no_peak(markers):
    test = summary_of(cart_rows(), *markers, gas_until_s=700)
    gas, first = test["gas"], test["thresholds"]["vt1"]
    assert gas["vo2_peak_ml_min"] is gas["rer_peak"] is gas["ve_peak_l_min"] is None
    assert "before the work ended" in gas["withheld"]["vo2_peak_ml_min"]
    assert first["vo2_share_of_peak"] is None
    assert "before the work ended" in first["cautions"][-1]
    whole = summary_of(cart_rows(), *markers, gas_until_s=WORK_ENDS_S)
    assert whole["gas"]["vo2_peak_ml_min"] == pytest.approx(4000, rel=0.04)


def test_recovery_is_withheld_if_the_rate_peaks_long_after_the_work():
    assert summary_of(cart_rows(), load_until_s=WORK_ENDS_S)["recovery_60s_bpm"] > 20
    early = summary_of(cart_rows(), load_until_s=WORK_ENDS_S - 120)
    assert early["recovery_60s_bpm"] is None
    assert "after the last stage ended" in early["recovery_reason"]


def test_steps_with_pauses_give_no_threshold():
    marks = (90, "stage"), (400, "rest"), (430, "stage"), (WORK_ENDS_S, "recovery")
    assert PAUSED in summary_of(cart_rows(), *marks)["thresholds"]["gas_reason"]
    own = breaths()
    time_s = 4 * own.time_s
    share = 1 - 0.3 * np.exp(-(((time_s % 330 - 165) / 30) ** 2))
    assert find_ramp(Breaths(time_s, {name: share * own[name] for name in own.columns})) == PAUSED


def test_a_threshold_lies_within_its_range_though_the_rate_dips():
    rows = np.array(cart_rows())
    at_s = summary_of(rows)["thresholds"]["vt1"]["time_s"]
    rows[np.abs(rows[:, 0] - at_s) < 15, 4] -= 25
    first = summary_of(rows)["thresholds"]["vt1"]
    assert first["hr_interval_bpm"][0] <= first["hr_bpm"] <= first["hr_interval_bpm"][1]


def test_a_threshold_placed_where_nothing_was_measured_says_so():
    thresholds = summary_of(cart_rows(), placed_s={"vt1": 0.0})["thresholds"]
    assert "no heart rate or uptake was measured" in thresholds["remarks"][0]


def test_breaths_that_no_person_gives_are_left_out(tmp_path):
    faults = KINDS["gas"].faults_in({VO2: 40, VCO2: 2200, "hr_bpm": 150})
    assert set(faults) == {VO2, VCO2}
    assert "per kilogram" in faults[VO2]
    rows = np.array(cart_rows())
    rows[-150:-50, 1] /= 70
    summary = streamhrv.analyze(write_cart(tmp_path / "cart.csv", rows)).summary
    assert "check the units" in " ".join(summary["warnings"])
    assert np.nanmax(np.array(summary["gas"]["series"]["rer"], float)) < 2
