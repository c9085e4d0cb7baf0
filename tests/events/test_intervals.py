"""What timing alone gives."""

import numpy as np
import pytest

import streamhrv
from streamhrv.model.messages import Event, Indices
from tests.events.signals import QUICK, fibrillating, interval_events, kinds, sinus, with_limits

RHYTHM = ("pause", "bradycardia", "tachycardia", "irregular_rhythm")


def between(middle_ms):
    """Five minutes of sinus rhythm on each side; also when the middle starts and ends."""
    before_ms = sinus(375)
    start_s = before_ms.sum() / 1000
    rr_ms = np.concatenate([before_ms, middle_ms, sinus(375, seed=1)])
    return rr_ms, start_s, start_s + np.sum(middle_ms) / 1000


@pytest.mark.parametrize(
    ("kind", "middle_ms", "within_s", "slack_s"),
    [
        ("pause", [3200.0], 3.3, 0.01),
        ("bradycardia", sinus(40, 1700), 20, 5),
        ("tachycardia", sinus(150, 400), 13, 3),
        ("irregular_rhythm", fibrillating(300), 50, 15),
    ],
)
def test_an_episode_is_raised_once_and_dated(kind, middle_ms, within_s, slack_s):
    rr_ms, start_s, end_s = between(middle_ms)
    (event,) = interval_events(rr_ms, *RHYTHM)
    assert event.kind == kind
    assert 0 < event.raised_s - start_s <= within_s
    assert (event.start_s, event.end_s) == pytest.approx((start_s, end_s), abs=slack_s)


@pytest.mark.parametrize(
    "rr_ms",
    [
        pytest.param(np.full(900, 800.0), id="constant"),
        pytest.param(sinus(900, 1050, breathing=0.15), id="deep sinus arrhythmia"),
        pytest.param(sinus(900) * np.tile([0.62, 1.38], 450), id="bigeminy"),
        pytest.param(sinus(900) * np.tile([1, 0.65, 1.35], 300), id="trigeminy"),
        pytest.param(sinus(900) * np.tile([1, 1, 1, 0.7, 1.1], 180), id="atrial ectopy"),
        pytest.param(between(sinus(15, 400))[0], id="a short burst"),
    ],
)
def test_harmless_timing_raises_no_rhythm_alarm(rr_ms):
    assert interval_events(rr_ms, *RHYTHM) == []


def test_an_exercise_ramp_is_silent_under_its_profile():
    rr_ms = sinus(2400, 1, breathing=0.01) * np.geomspace(850, 310, 2400)
    assert interval_events(rr_ms, settings=streamhrv.Settings.load("exercise")) == []
    assert "tachycardia" in kinds(interval_events(rr_ms))


def test_a_rate_that_hovers_at_its_limit_is_one_event():
    rate_bpm = 121 + 4 * np.sin(np.arange(1500) / 30)
    assert kinds(interval_events(60_000 / rate_bpm, "tachycardia")) == ["tachycardia"]


def test_two_dropouts_are_not_bradycardia():
    assert kinds(interval_events(between([14e3, 800, 12e3])[0], *RHYTHM)) == ["pause", "pause"]


def test_limits_come_from_the_settings():
    rr_ms = between([2200.0])[0]
    assert interval_events(rr_ms, "pause") == []
    assert interval_events(rr_ms, "pause", settings=with_limits("pause.longer_than_s=2"))


@pytest.mark.parametrize("enabled", [True, False])
def test_indices_are_withheld_in_fibrillation_whether_or_not_it_alarms(enabled):
    rr_ms, start_s, end_s = between(fibrillating(300))
    limit = f"events.irregular_rhythm.enabled={enabled}"
    settings = streamhrv.Settings.load(overrides=["publish.indices=rr_rmssd_ms", limit])
    messages = streamhrv.Engine(settings=settings).push_rr(rr_ms)
    withheld_s = [
        row.time_s
        for row in messages
        if isinstance(row, Indices) and "not sinus" in row.withheld.get("rr_rmssd_ms", "")
    ]
    assert start_s < withheld_s[0] < start_s + 50
    assert end_s < withheld_s[-1] < end_s + 60
    assert any(isinstance(message, Event) for message in messages) == enabled


LONG_VIEWS = ("rr_rmssd_ms", "rr_sdnn_ms", "rr_asdnn_ms", "rr_sdann_ms", "rr_allan")


def whole_and_last_row(rr_ms, *overrides):
    chosen = f"publish.indices=hr_bpm,{','.join(LONG_VIEWS)}"
    settings = streamhrv.Settings.load(overrides=[chosen, *overrides])
    engine = streamhrv.Engine(settings=settings, keep_whole=True)
    rows = [row for row in engine.push_rr(rr_ms) if isinstance(row, Indices)]
    return engine.whole(), rows[-1]


def test_a_spell_of_fibrillation_is_left_out_of_whole_and_day_long_values():
    before_ms, after_ms = sinus(1500), sinus(1500, seed=1)
    rr_ms = np.concatenate([before_ms, fibrillating(1200), after_ms])
    expected, _ = whole_and_last_row(np.concatenate([before_ms, after_ms]))
    whole, row = whole_and_last_row(rr_ms)
    for name in ("rr_rmssd_ms", "rr_sdnn_ms", "rr_asdnn_ms"):
        assert whole[name] == pytest.approx(expected[name], rel=0.02)
    assert row.values["rr_asdnn_ms"] == whole["rr_asdnn_ms"]
    assert whole["rr_sdann_ms"] < 1
    assert whole["rr_allan"] == pytest.approx(expected["rr_allan"], rel=0.1)
    assert whole["hr_bpm"] > expected["hr_bpm"] + 2
    uncleaned, _ = whole_and_last_row(rr_ms, "series.cleaning=off")
    assert uncleaned["rr_rmssd_ms"] == pytest.approx(streamhrv.metrics.rmssd(rr_ms))


def test_a_recording_that_is_mostly_fibrillation_has_only_a_rate():
    whole, row = whole_and_last_row(np.concatenate([fibrillating(4000), sinus(1500)]))
    assert list(whole) == ["hr_bpm"]
    assert "not sinus rhythm" in row.withheld["rr_sdann_ms"]
    assert row.values["rr_rmssd_ms"] is not None


def test_anomaly_names_what_moved():
    (event,) = interval_events(between(sinus(30) * np.tile([1, 0.6, 1.4], 10))[0], "anomaly")
    assert event.detail.startswith("rr_rmssd_ms")
    assert "hr_bpm" not in event.detail
    (event,) = interval_events(between(sinus(90, 400))[0], "anomaly")
    assert "hr_bpm" in event.detail or "rr_sdnn_ms" in event.detail


def test_anomaly_is_judged_against_the_subjects_own_baseline():
    trigeminy_ms = sinus(900) * np.tile([1, 0.6, 1.4], 300)
    assert interval_events(trigeminy_ms, "anomaly") == []
    assert interval_events(between([500.0, 1100.0])[0], "anomaly") == []


def test_a_lasting_change_becomes_the_baseline():
    rr_ms = np.concatenate([sinus(600), sinus(3000) * np.tile([0.7, 1.3], 1500)])
    (event,) = interval_events(rr_ms, "anomaly")
    assert event.end_s < 1000


def test_zeros_are_lost_signal_and_an_anomaly():
    events = interval_events(between(np.zeros(30))[0])
    assert kinds(events) == ["anomaly", "signal_loss"]
    assert any("lost beats" in event.detail for event in events)


def test_an_event_opens_and_closes_under_one_id_and_a_long_gap_ends_it():
    engine = streamhrv.Engine(settings=QUICK)
    messages = engine.push_rr(sinus(100, 400))
    gap_s = engine.time_s
    engine.skip(100)
    messages += [*engine.push_rr(sinus(10)), *engine.mark("<b>sat up</b>"), *engine.finish()]
    opened, ended, gap, marker = (it for it in messages if isinstance(it, Event))
    assert (opened.kind, opened.end_s, opened.priority) == ("tachycardia", None, "medium")
    assert (ended.id, ended.raised_s, ended.end_s) == (opened.id, opened.raised_s, gap_s)
    assert (gap.kind, gap.priority, gap.end_s) == ("gap", "technical", gap_s + 100)
    assert (marker.detail, marker.end_s) == ("<b>sat up</b>", marker.start_s)
    assert [opened.id, gap.id, marker.id] == [1, 2, 3]
