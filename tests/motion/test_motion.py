"""Cadence from three axes, and what the other stages make of it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from streamhrv.simulator import Episode, Scenario, Stage
from tests.motion.running import Ran, changed, chunks, cut

INDICES = "motion_g", "cadence_per_min"


def runner(*episodes, acc_fs=50, cadence=164):
    stages = (
        Stage(duration_s=12, heart_rate_bpm=90),
        Stage(duration_s=58, heart_rate_bpm=120, cadence_per_min=cadence),
    )
    return chunks(
        Scenario(
            fs=125, resp_fs=0, acc_fs=acc_fs, heart_rate_bpm=90, stages=stages, episodes=episodes
        )
    )


@pytest.mark.parametrize(("acc_fs", "cadence"), [(12.5, 104), (52, 164), (200, 62)])
def test_cadence_is_found_at_any_rate_and_in_any_orientation(acc_fs, cadence):
    items, turn = runner(acc_fs=acc_fs, cadence=cadence), Rotation.random(random_state=1)
    ran = Ran(items, *INDICES)
    turned = Ran(changed(items, "acc", lambda values, _: turn.apply(values)), *INDICES)
    assert ran.at(10, "cadence_per_min") == "the person is still"
    assert ran.at(10, "motion_g") < 0.01 < 0.1 < ran.at(30, "motion_g")
    for second in range(22, 69):
        assert ran.at(second, "cadence_per_min") == pytest.approx(cadence, abs=3)
        for name in INDICES:
            assert turned.at(second, name) == pytest.approx(ran.at(second, name))


def test_chunk_size_changes_nothing():
    items = runner(Episode(kind="gap", start_s=30, duration_s=2.3))
    assert Ran(cut(items, 7), *INDICES).messages == Ran(items, *INDICES).messages


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda values, _: values * 9.81, "looks like m/s2"),
        (lambda values, _: values * 1000, "looks like mg"),
        (lambda values, _: values - values.mean(axis=0), "no gravity"),
        (lambda values, time_s: values[time_s < 30], "has stopped"),
        (lambda values, _: values * np.nan, "collecting"),
        (lambda values, _: values[:0], "sensor gives it"),
    ],
)
def test_a_faulty_sensor_is_named_and_leaves_the_heart_alone(change, reason):
    items = runner()
    ran = Ran(changed(items, "acc", change), *INDICES)
    assert all(reason in ran.at(40, name) for name in INDICES)
    assert ran.beats == Ran([item for item in items if item.signal != "acc"]).beats


@pytest.mark.parametrize("kind", ["ventricular_fibrillation", "pause"])
def test_a_grave_alarm_waits_only_while_the_person_keeps_running(kind):
    arrest, fall = Episode(kind=kind, start_s=40, duration_s=25), Episode(kind="fall", start_s=50)
    assert Ran(runner(arrest, acc_fs=0)).grave_s(kind) < 48
    running = Ran(runner(arrest))
    assert running.grave_s(kind) is None
    assert any(40 < event.raised_s < 60 for event in running.events()), "it must not be silent"
    assert 50 <= Ran(runner(arrest, fall)).grave_s(kind) <= 53
    stopped = changed(runner(arrest), "acc", lambda values, time_s: values[time_s < 50])
    assert Ran(stopped).grave_s(kind) <= 53


def test_chest_compressions_are_not_running():
    arrest = Episode(kind="ventricular_fibrillation", start_s=11, duration_s=50)
    compressed = runner(arrest, cadence=110)
    alone = [item for item in compressed if item.signal != "acc"]
    assert Ran(compressed).events() == Ran(alone).events() != []
    # Nor when they began in an asystole, from which the heart goes into fibrillation.
    later = Episode(kind="ventricular_fibrillation", start_s=40, duration_s=25)
    ran = Ran(runner(Episode(kind="pause", start_s=8, duration_s=32), later, cadence=110))
    assert ran.grave_s("ventricular_fibrillation") < 50


def test_steps_that_pass_for_beats_are_not_trusted():
    """The heart's signal is lost, and an electrode draws a ragged spike at each step."""
    dice = np.random.default_rng(0)

    def slipping(values, time_s):
        step, within = np.divmod(time_s * 164 / 60, 1)
        ringing = 0.6 * np.sign(np.sin(step * 2.4)) * np.exp(-0.5 * ((within - 0.62) / 0.06) ** 2)
        spikes = np.exp(-0.5 * ((within - 0.5) / 0.03) ** 2) + ringing
        return np.where(time_s > 12, spikes + dice.normal(0, 0.02, len(step)), values.T).T

    items = changed(runner(), "ecg", slipping)
    alone, ran = Ran([item for item in items if item.signal != "acc"]), Ran(items)
    assert alone.at(60, "hr_bpm") == pytest.approx(164, abs=4)
    assert "keep time with the steps" in ran.at(60, "hr_bpm")
    assert not any(beat.used for beat in ran.beats if beat.time_s > 35)
    assert ran.events("noise")
    assert Ran(cut(items, 23)).messages == ran.messages


def test_a_plain_heart_may_beat_at_the_step_rate():
    items = runner(cadence=120)
    assert Ran(items).beats == Ran([item for item in items if item.signal != "acc"]).beats


@pytest.mark.parametrize(("cadence", "is_imitated"), [(150, True), (120, False)])
def test_alternans_is_withheld_while_each_stride_takes_two_beats(cadence, is_imitated):
    stages = (Stage(duration_s=70, heart_rate_bpm=150, cadence_per_min=cadence),)
    scenario = Scenario(resp_fs=0, acc_fs=25, heart_rate_bpm=150, variability_ms=4, stages=stages)
    found = Ran(chunks(scenario), "twa_uv").at(69, "twa_uv")
    assert "steps differ" in found if is_imitated else found == 0


def test_a_belt_that_swings_with_the_strides_gives_no_rate():
    stages = (Stage(duration_s=50, heart_rate_bpm=90, cadence_per_min=110),)
    items = chunks(Scenario(fs=125, acc_fs=25, stages=stages))
    assert Ran(items, "resp_rate_bpm").at(49, "resp_rate_bpm") < 25
    twisted = changed(items, "resp", lambda _, time_s: np.sin(2 * np.pi * 55 / 60 * time_s))
    assert "swings with the steps" in Ran(twisted, "resp_rate_bpm").at(49, "resp_rate_bpm")
