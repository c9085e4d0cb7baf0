"""What needs the waveform, on simulated ECG."""

import numpy as np
import pytest

import streamhrv
from benchmarks.events import scenario_delays, scenario_events
from streamhrv.model.messages import Event
from streamhrv.simulator import load_scenario
from tests.events.signals import QUICK, ecg_events, kinds, simulated

FS = 250.0
# As docs/evidence/alarms.md states them, from the start of each episode of the `alarms` scenario.
RAISED_WITHIN_S = {
    "pause": 4,
    "bradycardia": 25,
    "tachycardia": 20,
    "apnea": 20,
    "long_qt": 75,
    "alternans": 60,
    "noise": 15,
    "signal_loss": 4,
    "gap": 8.1,
    "irregular_rhythm": 60,
    "ventricular_run": 10,
    "ventricular_fibrillation": 10,
}


def test_each_episode_of_the_alarms_scenario_is_found_once_in_its_stated_time():
    scenario = load_scenario("alarms")
    delays_s = scenario_delays(scenario, scenario_events(scenario))
    assert delays_s.keys() == RAISED_WITHIN_S.keys()
    for kind, found_s in delays_s.items():
        assert len(found_s) == 1, kind
        assert 0 < found_s[0] <= RAISED_WITHIN_S[kind], kind


@pytest.mark.parametrize("name", ["rest", "exercise"])
def test_healthy_scenarios_raise_nothing_but_their_markers(name):
    settings = streamhrv.Settings.load(name, overrides=["publish.indices=twa_uv"])
    assert set(kinds(streamhrv.analyze(name, settings).events)) <= {"marker"}


@pytest.mark.parametrize(
    ("fs", "gain", "offset"), [(100, 1, 0), (130, -1, 0), (250, 0.2, 0), (360, -8, 5), (1000, 1, 0)]
)
def test_fibrillation_is_only_fibrillation_at_any_rate_polarity_and_scale(fs, gain, offset):
    ecg = gain * simulated("ventricular_fibrillation", fs=fs, seed=fs) + offset
    (event,) = ecg_events(ecg, fs)
    assert (event.kind, event.priority) == ("ventricular_fibrillation", "high")
    assert event.raised_s <= 50
    assert (event.start_s, event.end_s) == pytest.approx((40, 60), abs=3)


def test_one_lead_with_complexes_overrules_waves_in_another():
    waves = simulated("ventricular_fibrillation")
    beating = simulated("apnea")
    assert ecg_events(np.hstack([waves, beating]), FS, "ventricular_fibrillation") == []


def test_a_dead_lead_does_not_hide_fibrillation_in_another():
    waves = simulated("ventricular_fibrillation")
    ecg = np.hstack([np.full_like(waves, np.nan), waves])
    assert len(ecg_events(ecg, FS, "ventricular_fibrillation")) == 1


@pytest.mark.parametrize("length_s", [12.0, 90.0])
def test_asystole_is_raised_while_it_lasts_and_becomes_urgent(length_s):
    engine = streamhrv.Engine(FS, QUICK)
    messages = [*engine.push(simulated("pause", length_s=length_s)), *engine.finish()]
    raised, urgent, ended = (it for it in messages if isinstance(it, Event))
    assert (raised.kind, raised.end_s, raised.priority) == ("pause", None, "medium")
    assert raised.raised_s <= 44
    assert (urgent.id, urgent.end_s, urgent.priority) == (raised.id, None, "high")
    assert "asystole" in urgent.detail
    assert ended.end_s == pytest.approx(40 + length_s, abs=1.5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("amplitude_uv", [400, 800, 3000])
def test_noise_raises_no_rhythm_alarm(amplitude_uv, seed):
    ecg = simulated("noise", length_s=60, episode={"amplitude_uv": amplitude_uv}, seed=seed)
    found = set(kinds(ecg_events(ecg, FS)))
    assert found <= {"noise", "signal_loss"}
    assert found or amplitude_uv < 800


@pytest.mark.parametrize("value", [np.nan, 0.0, 5.0])
def test_a_loose_lead_is_lost_signal_and_no_pause(value):
    ecg = simulated("apnea")
    ecg[int(40 * FS) : int(60 * FS)] = value
    (event,) = ecg_events(ecg, FS)
    assert (event.kind, event.priority) == ("signal_loss", "technical")
    assert (event.start_s, event.end_s) == pytest.approx((40, 60), abs=2.5)


def test_a_stream_that_never_shows_a_beat_is_not_passed_in_silence():
    (event,) = ecg_events(simulated("pause", start_s=0, length_s=60)[500:], FS)
    assert event.kind == "signal_loss"
    assert event.raised_s <= 16


def test_an_overloaded_amplifier_is_no_pause():
    ecg = simulated("pause", length_s=5)
    ecg[10_100:, 0] += 4 * np.exp(-np.arange(len(ecg) - 10_100) / FS)
    assert ecg_events(ecg, FS, "pause") == []


def test_a_gap_is_no_pause():
    ecg = simulated("apnea")
    engine = streamhrv.Engine(FS, QUICK)
    messages = engine.push(ecg[:10_000])
    engine.skip(6)
    messages += [*engine.push(ecg[11_500:]), *engine.finish()]
    assert kinds(it for it in messages if isinstance(it, Event)) == ["gap"]


def test_single_ventricular_beats_raise_nothing():
    ecg = simulated("ventricular_ectopy", length_s=120, episode={"every_beats": 3})
    assert ecg_events(ecg, FS) == []


def test_chunk_size_changes_no_event():
    ecg = np.vstack(
        [simulated(kind, 20, 12) for kind in ("ventricular_fibrillation", "pause")]
        + [simulated("noise", 20, 12, {"amplitude_uv": 3000})]
    )
    found = []
    for size in (len(ecg), 73):
        engine = streamhrv.Engine(FS, QUICK)
        pushed = [engine.push(ecg[start : start + size]) for start in range(0, len(ecg), size)]
        found.append([it for part in pushed for it in part if isinstance(it, Event)])
    assert found[0] == found[1]
    assert {"ventricular_fibrillation", "pause", "noise"} <= set(kinds(found[0]))
