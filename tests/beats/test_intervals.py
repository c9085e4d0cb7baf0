import numpy as np
import pytest

from benchmarks.cleaning import usable
from streamhrv.signals.ecg.beats import IntervalLabeller

REST = [800.0, 815.0, 790.0, 805.0] * 15


@pytest.mark.parametrize(
    ("fault", "outcomes"),
    [
        ([520, 1080], [("S", False), ("N", False)]),
        ([1600], [("N", False)]),
        ([150, 650], [("X", False), ("S", False), ("N", False)]),
        ([float("nan")], [("X", False), ("N", False)]),
        ([60_000], [("N", False)]),
    ],
    ids=["premature", "missed", "false", "not a number", "dropout"],
)
def test_a_fault_costs_only_the_intervals_that_it_touches(fault, outcomes):
    labeller = IntervalLabeller()
    found = [labeller.label(rr_ms) for rr_ms in REST + fault + REST]
    assert [outcome for outcome in found if outcome != ("N", True)] == outcomes


def test_a_small_prematurity_shows_in_a_steady_exercise_rhythm():
    kept = usable([350, 352] * 50 + [305, 396] + [351] * 5)
    assert list(np.flatnonzero(~kept)) == [100, 101]


def test_deep_sinus_arrhythmia_is_kept():
    assert usable(1000 + 200 * np.sin(2 * np.pi * np.arange(300) / 6.3)).all()


def test_a_fast_rise_and_fall_of_heart_rate_are_kept():
    rise = 400 + 600 * 0.85 ** np.arange(40)
    assert usable(np.r_[[1000] * 60, rise, 1000 - 600 * 0.93 ** np.arange(40)]).all()


@pytest.mark.parametrize("new_ms", [300, 500, 680, 1300, 1600, 2500])
def test_no_lock_up_after_a_step(new_ms):
    assert usable(REST + [new_ms] * 30)[-22:].all()


@pytest.mark.parametrize("start", [REST, [], [1080]])
def test_bigeminy_is_rejected_wherever_it_starts(start):
    kept = usable(start + [520, 1080] * 40 + REST)
    assert not kept[len(start) + 16 : -len(REST)].any()
    assert kept[-len(REST) + 2 :].all()


def test_restart_forgets_the_rate():
    labeller = IntervalLabeller()
    for rr_ms in REST:
        labeller.label(rr_ms)
    labeller.restart()
    assert labeller.label(400) == ("N", True)


def test_a_vagal_burst_is_kept_and_a_missed_beat_is_not():
    breaths = np.tile([700, 660, 630, 610, 625, 650], 12).tolist()
    for long_ms, is_kept in ((990, True), (1320, False)):
        labeller = IntervalLabeller()
        verdicts = [labeller.label(rr_ms)[1] for rr_ms in [*breaths, long_ms]]
        assert verdicts[-1] is is_kept
