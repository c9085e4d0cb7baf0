"""The filters, scores and ranking of unusual regions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamhrv
from benchmarks.disturbances import disturbed
from streamhrv import metrics
from streamhrv.events.filters import clean
from streamhrv.events.regions import SCORES, RegionFinder
from streamhrv.model.messages import Beat
from tests.events.signals import QUICK, sinus, with_limits

X = np.array([800, 810, 790, 800, 810, 790, 800, 860, 740, 800, 810, 800], float)


def ranked(rr_ms, *limits):
    finder = RegionFinder(with_limits(*(f"regions.{limit}" for limit in limits)))
    for time_s, interval_ms in zip(np.cumsum(rr_ms) / 1000, rr_ms, strict=True):
        finder.add_interval(time_s, interval_ms)
        finder.top()  # asking must change nothing
    return finder.top()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("avg", 800.833333),
        ("rate", 74.921956),
        ("std", 26.443192),
        ("rmssd", 45.726459),
        ("shannon", 1.424130),
        ("renyi", 1.847997),
        ("apen", 0.179106),
        ("sampen", 0.916291),
    ],
)
def test_scores(name, expected):
    assert SCORES[name](X) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mean", [800, 810, 790, 800]),
        ("median", [800, 810, 790, 800, 800]),
        ("successor", [800, 810, 1200, 800, 800]),
    ],
)
def test_each_filter(name, expected):
    assert clean([800, 810, 790, 1200, 800], [name]).tolist() == expected


def test_zeros_are_removed_before_the_mean_is_taken():
    assert clean([0, 0, 0, 800, 810]).tolist() == [800, 810]
    assert clean([0, 0]).tolist() == []


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("zeros", [0, 0, 0]),
        ("x3", [2400, 2430, 2370]),
        ("A B+C", [800, 1600]),
        ("A x B-x C", [800, 486, 324, 790]),
        ("A x B C", [800, 486, 810, 790]),
        ("A x C", [800, 486, 1114]),
    ],
)
def test_each_disturbance(kind, expected):
    assert disturbed([800, 810, 790], kind) == pytest.approx(expected)


def test_a_tie_goes_to_the_earlier_window_and_the_unfinished_one_is_left_out():
    found = ranked(X, "window_s=2.5", "detectors=rmssd")["rmssd"]
    assert [(it["start_s"], it["end_s"]) for it in found] == [(5, 7.5), (0, 2.5), (2.5, 5)]
    assert [it["score"] for it in found] == pytest.approx([94.868330, 15.811388, 15.811388])


@given(
    rr_ms=st.lists(st.sampled_from([400.0, 800.0, 810.0, 1300.0, 7000.0]), max_size=80),
    scale=st.integers(2, 5),
)
def test_the_streamed_ranking_is_that_of_the_whole_series(rr_ms, scale):
    limits = ("window_s=4", "count=3", "detectors=std,haar", f"haar_scale={scale}")
    found = ranked(rr_ms, *limits)
    rr_ms = np.array(rr_ms)
    windows = (np.cumsum(rr_ms) / 1000 // 4).astype(int)
    sizes = np.abs(metrics.haar(rr_ms, scale=scale))
    owners = windows[2 ** (scale - 1) :][: len(sizes)]
    finished = np.unique(windows)[:-1]
    scores = {
        "std": {it: metrics.sdnn(rr_ms[windows == it]) for it in finished},
        "haar": {it: sizes[owners == it].max() for it in finished if it in owners},
    }
    for name, by_window in scores.items():
        best = sorted((score for score in by_window.values() if score >= 0), reverse=True)[:3]
        assert [it["score"] for it in found[name]] == pytest.approx(best)
        assert [by_window[it["start_s"] // 4] for it in found[name]] == pytest.approx(best)


def test_every_detector_ranks_and_filters_erase_a_spike():
    rr_ms = sinus(600)
    rr_ms[300] = 2000
    everything = f"detectors={','.join([*SCORES, 'haar'])}"
    raw = ranked(rr_ms[:400], everything)
    assert all(len(windows) == 4 for windows in raw.values())
    assert raw["rmssd"][0]["start_s"] == raw["haar"][0]["start_s"] == 240
    assert ranked(rr_ms, "filters=zeros,mean,median,successor")["rmssd"][0]["score"] < 50


def test_lost_beats_in_a_list_of_intervals_make_a_region():
    rr_ms = sinus(1500)
    rr_ms[700:730] = 0
    finder = RegionFinder(QUICK)
    for message in streamhrv.Engine(settings=QUICK).push_rr(rr_ms):
        if isinstance(message, Beat):
            finder.add(message)
    assert finder.top()["std"][0]["start_s"] == 540
