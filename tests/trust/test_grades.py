"""The one judgement of what the signal is fit for, and what obeys it."""

import numpy as np
import pytest

import streamhrv
from benchmarks.watching import gathered, profile, watch_ecg
from public_data.records import read_record
from streamhrv.model.records import FIT_FOR_NOTHING, NO_SIGNAL, TOO_NOISY
from streamhrv.signals.ecg.reader import read_whole
from tests.detector.signals import FS, between, heart, white
from tests.detector.test_streaming import eventful

SPAN = 20 * FS
TIMES_S = np.arange(SPAN)[:, None] / FS
NOBODY = {
    "missing": np.full((SPAN, 1), np.nan),
    "flat": np.zeros((SPAN, 1)),
    "one count": 0.005 * np.random.default_rng(0).integers(-1, 2, (SPAN, 1)),
    "hum": 2 * np.sin(2 * np.pi * 50 * TIMES_S) + white((SPAN, 1), 0.01),
    "rail to rail": 5 * np.sign(np.sin(2 * np.pi * 50.3 * TIMES_S)),
}


def interrupted(filling):
    ecg, times_s, _ = heart()
    ecg[between(times_s, 20, 40)] = filling
    return ecg


def rows_of(ecg):
    settings = streamhrv.Settings.load(overrides=["publish.indices=hr_bpm,signal_grade"])
    engine = streamhrv.Engine(FS, settings)
    return gathered([*engine.push(ecg), *engine.finish()]).rows


@pytest.mark.parametrize(
    ("filling", "reason"),
    [
        (np.nan, NO_SIGNAL),
        (5.0, NO_SIGNAL),
        (NOBODY["hum"], NO_SIGNAL),
        (white((SPAN, 1), 1.0), TOO_NOISY),
    ],
    ids=["missing", "railed", "hum", "noise"],
)
def test_a_fault_is_known_within_three_seconds_with_its_reason(filling, reason):
    grades = read_whole(interrupted(filling), FS).grades
    times_s, is_unfit = grades["emitted"] / FS, grades["grade"] == FIT_FOR_NOTHING
    assert is_unfit[between(times_s, 23, 40)].all()
    assert not is_unfit[between(times_s, 4, 20) | (times_s > 44)].any()
    assert np.median(grades["reason"][between(times_s, 23, 40)]) == reason


def test_no_heart_rate_is_given_while_the_signal_is_fit_for_nothing():
    rows = rows_of(interrupted(white((SPAN, 1), 1.0)))
    unfit = [row for row in rows if row.values["signal_grade"] == 0]
    assert len(unfit) >= 17
    assert {row.values["hr_bpm"] for row in unfit} == {None}
    assert unfit[0].withheld["hr_bpm"] == "too much noise"
    assert rows[-1].values["signal_grade"] == 2


@pytest.mark.parametrize("name", NOBODY)
def test_with_nobody_attached_there_is_no_heart_rate_and_no_pause(name):
    found = watch_ecg(np.vstack([NOBODY[name]] * 3), FS, profile("bedside", 1))
    assert {row.values["hr_bpm"] for row in found.rows} == {None}
    assert {event.priority for event in found.events} == {"technical"}


@pytest.mark.parametrize("name", ["missing", "flat", "hum", "rail to rail"])
def test_a_lead_that_comes_off_is_no_pause(name):
    assert {it.priority for it in watch_ecg(interrupted(NOBODY[name]), FS).events} == {"technical"}


def test_counts_are_judged_as_millivolts_are():
    ecg = interrupted(white((SPAN, 1), 0.4))
    plain, counted = read_whole(ecg, FS).grades, read_whole(512 * ecg + 2048, FS).grades
    assert counted["grade"].tolist() == plain["grade"].tolist()


def test_chunk_size_changes_no_verdict():
    ecg = eventful(FS)
    whole, pieces = read_whole(ecg, FS), read_whole(ecg, FS, 37)
    assert len(set(whole.grades["reason"])) >= 3
    for name in whole.grades.dtype.names:
        np.testing.assert_array_equal(pieces.grades[name], whole.grades[name])


def test_a_verdict_does_not_depend_on_what_follows():
    ecg = eventful(FS)
    whole = read_whole(ecg, FS).grades
    for count in range(3, len(whole), 9):
        altered, last = ecg.copy(), whole["emitted"][count - 1]
        altered[last + 1 :] = white(altered[last + 1 :].shape, 5)
        other = read_whole(altered, FS).grades
        for name in whole.dtype.names:
            np.testing.assert_array_equal(other[name][:count], whole[name][:count])


def test_noise_is_found_where_the_stress_test_adds_it(data):
    record = read_record("nstdb", "118e_6")
    grades = read_whole(record.ecg[:, 0], record.fs).grades
    minutes = grades["emitted"][grades["grade"] == FIT_FOR_NOTHING] / record.fs / 60
    bursts, into_burst_min = divmod(minutes[minutes > 0.1] - 5, 4)
    assert set(bursts) == set(range(7))
    assert into_burst_min.max() < 2.05
