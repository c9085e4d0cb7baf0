import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamhrv.model.messages import Chunk
from streamhrv.settings.respiration import RespirationSettings
from streamhrv.signals.respiration import RespirationTracker

FS = 25.0


def breathing(seconds, bpm=15.0, fs=FS, noise=0.01):
    times_s = np.arange(int(seconds * fs)) / fs
    return np.sin(2 * np.pi * bpm / 60 * times_s) + noisy(len(times_s), noise)


def noisy(count, size=0.01):
    return np.random.default_rng(0).normal(0, size, count)


def follow(belt, seconds=None, fs=FS, size=25, lead_s=1.0):
    """For each second: the rate, the last breath, and the values at beats given by then."""
    tracker, sent, answers = RespirationTracker(RespirationSettings()), 0, []
    for now_s in range(1, seconds or int(len(belt) / fs)):
        while sent < len(belt) and sent / fs <= now_s + lead_s:
            values = belt[sent : sent + size]
            tracker.push(Chunk(subject="", signal="resp", time_s=sent / fs, values=values, fs=fs))
            sent += size
        value = tracker.at_beat(now_s - 0.43, now_s, 1.0, np.nan, None)
        at_beats = [] if value is None else [(now_s - 0.43, value)]
        at_beats += tracker.late_values(now_s)
        answers.append((tracker.rate_bpm(now_s), tracker.last_breath_s(now_s), at_beats))
    return answers


@pytest.mark.parametrize(("bpm", "fs"), [(4, 25), (6, 2), (15, 5), (15, 1000), (40, 10), (70, 25)])
def test_the_rate_of_steady_breathing_at_any_scale(bpm, fs):
    answers = follow(3e4 + 500 * breathing(120, bpm, fs), fs=fs)
    assert [rate for rate, _, _ in answers[90:]] == pytest.approx([bpm] * 29, abs=0.7)


@pytest.mark.parametrize("lead_s", [1.0, -4.0])
def test_every_beat_gets_the_belts_value_once_even_from_a_late_belt(lead_s):
    answers = follow(breathing(60, noise=0), lead_s=lead_s)
    times_s, values = np.array([pair for _, _, pairs in answers for pair in pairs]).T
    assert values == pytest.approx(np.sin(np.pi / 2 * times_s), abs=1e-5)
    assert np.diff(times_s) == pytest.approx(1)
    assert len(values) > 50


@given(st.integers(1, 400), st.floats(0, 16))
def test_chunking_and_samples_from_the_future_change_nothing(size, lead_s):
    belt = breathing(60, noise=0.1)
    assert follow(belt, size=size, lead_s=lead_s) == follow(belt)


def test_the_heartbeat_on_a_belt_is_not_counted():
    belt = breathing(120, 12) + 0.15 * breathing(120, 70)
    assert follow(belt)[-1][0] == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize("lead_s", [1.0, -6.0])
def test_a_held_breath_is_timed_by_what_the_belt_has_shown(lead_s):
    belt = np.concatenate((breathing(60), noisy(750), breathing(40)))
    answers = follow(belt, lead_s=lead_s)
    still_s = [now_s - last_s for now_s, (_, last_s, _) in enumerate(answers, 1) if last_s]
    assert max(still_s) == pytest.approx(31, abs=2)
    assert max(still_s[:35]) < 4
    assert answers[85][0] == "no breath seen"
    assert answers[-1][0] == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize(
    ("rest", "reason"),
    [(np.zeros(1500), "flat"), (np.full(1500, np.nan), "silent"), (np.empty(0), "silent")],
)
def test_a_dead_belt_is_not_an_apnea(rest, reason):
    answers = follow(np.concatenate((breathing(60), rest)), seconds=120)
    assert max(now_s - last_s for now_s, (_, last_s, _) in enumerate(answers, 1) if last_s) < 10
    assert answers[-1][:2] == (f"the respiration belt is {reason}", None)


def test_a_belt_that_returns_with_another_gain_is_learnt_again():
    belt = np.concatenate((breathing(60), np.zeros(500), 0.01 * breathing(40, 24)))
    assert follow(belt)[-1][0] == pytest.approx(24, abs=0.5)


def test_jolts_do_not_hide_the_breaths_after_them():
    belt = breathing(180)
    belt[1500:2000] *= 30
    assert max(now - last for now, (_, last, _) in enumerate(follow(belt), 1) if last) < 10


@pytest.mark.parametrize("fs", [10, 25, 500])
def test_noise_alone_gives_no_rate(fs):
    assert all(isinstance(rate, str) for rate, _, _ in follow(noisy(600 * fs), fs=fs))
