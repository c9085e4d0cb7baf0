"""Beats from a pulse wave, and a pulse wave beside an ECG."""

import msgspec
import numpy as np
import pytest

from streamhrv import Settings, analyze
from streamhrv.formats import ReadOptions
from streamhrv.metrics.pulse import NEEDS_ECG
from streamhrv.model.blocks import as_table
from streamhrv.model.edits import Remove
from streamhrv.simulator import Episode, Scenario, Stage, open_scenario, simulate
from streamhrv.summaries.stretches import measure
from tests.motion.running import Ran, changed, chunks, cut
from tests.sources.test_end_to_end import rows
from tests.tour.user import command


def resting(*episodes, duration_s=70, ppg_fs=64, **more):
    return Scenario(
        duration_s=duration_s, fs=125, resp_fs=0, ppg_fs=ppg_fs, episodes=episodes, **more
    )


@pytest.mark.parametrize(
    ("ppg_fs", "gain", "bpm"), [(20, 1, 65), (55, -3e5, 42), (135, 1e-6, 170), (500, -1, 110)]
)
def test_every_pulse_is_timed_at_any_rate_unit_and_polarity(ppg_fs, gain, bpm):
    scenario = resting(ppg_fs=ppg_fs, heart_rate_bpm=bpm, variability_ms=20)
    ran = Ran(changed(chunks(scenario, "PPG"), "ppg", lambda values, _: values * gain))
    true_s = simulate(scenario).truth.time_s
    true_s = true_s[(true_s > 5) & (true_s < 68)] + 0.26
    found_s = np.array(
        [b.time_s for b in ran.beats if true_s[0] - 0.1 < b.time_s < true_s[-1] + 0.1]
    )
    assert found_s == pytest.approx(true_s, abs=0.045)
    assert np.std(np.diff(found_s) - np.diff(true_s)) < 0.005
    assert np.mean([beat.used for beat in ran.beats[6:]]) > 0.95


def test_it_says_what_it_is_and_withholds_what_needs_an_ecg():
    of_ecg = "qt_avg_ms", "qt_kld", "twa_uv", "ectopy_per_min"
    scenario = resting(duration_s=130, heart_rate_bpm=80)
    ran = Ran(chunks(scenario, "PPG"), "rr_rmssd_ms", *of_ecg)
    true_ms = np.sqrt(np.mean(np.diff(simulate(scenario).truth.rr_ms) ** 2))
    assert ran.at(129, "rr_rmssd_ms") == pytest.approx(true_ms, rel=0.1)
    assert "pulse rate variability" in ran.rows[129].notes["rr_rmssd_ms"]
    assert "movement can pass for a pulse" in ran.rows[129].notes["hr_bpm"]
    assert all("a pulse wave shows neither" in ran.at(129, name) for name in of_ecg)
    assert not set(of_ecg) & set(ran.engine.whole())
    assert {beat.label for beat in ran.beats} == {"Q"}
    assert not ran.events()


def test_an_edit_keeps_the_neighbouring_pulses_in_use():
    items = chunks(resting(), "PPG")
    gone_s = Ran(items).beats[20].time_s
    beats = Ran(items, edits=[Remove(time_s=gone_s)]).beats
    assert [beat.used for beat in beats[18:23]] == [1, 1, 0, 1, 1]


@pytest.mark.parametrize("channel", ["PPG", "II"])
def test_chunk_size_changes_nothing(channel):
    stages = (Stage(duration_s=45, heart_rate_bpm=100, cadence_per_min=150),)
    gap = Episode(kind="gap", start_s=30, duration_s=1.7)
    items = chunks(resting(gap, duration_s=45, ppg_fs=55, acc_fs=25, stages=stages), channel)
    indices = "pulse_arrival_ms", "signal_grade", "motion_g"
    assert Ran(cut(items, 11), *indices).messages == Ran(items, *indices).messages


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (lambda count: np.full(count, 10.1), "signal_loss"),
        (lambda count: np.full(count, np.nan), "signal_loss"),
        (lambda count: np.random.default_rng(count).normal(10, 1, count), "noise"),
    ],
)
def test_no_rate_comes_from_a_flat_line_or_noise_and_it_recovers(fault, kind):
    def spoil(values, time_s):
        return np.where((time_s > 20) & (time_s < 45), fault(len(values)), values)

    ran = Ran(changed(chunks(resting(ppg_fs=55), "PPG"), "ppg", spoil))
    assert all(isinstance(ran.at(second, "hr_bpm"), str) for second in range(26, 45))
    assert not any(beat.used for beat in ran.beats if 21 < beat.time_s < 45)
    assert ran.at(60, "hr_bpm") == pytest.approx(65, abs=6)
    assert {event.kind for event in ran.events()} == {kind}


def test_steps_that_drown_the_pulse_are_not_taken_for_it():
    stages = (Stage(duration_s=60, heart_rate_bpm=125, cadence_per_min=164),)
    scenario = resting(
        duration_s=60, heart_rate_bpm=125, variability_ms=10, acc_fs=25, stages=stages
    )
    ran = Ran(chunks(scenario, "PPG"))
    rates = [ran.at(second, "hr_bpm") for second in range(1, 60)]
    assert [r for r in rates if not isinstance(r, str)] == [pytest.approx(125, abs=8)] * sum(
        not isinstance(r, str) for r in rates
    )
    assert rates[-1] == pytest.approx(125, abs=8)


def test_beside_an_ecg_it_gives_the_arrival_time_and_changes_no_beat():
    items = chunks(resting())
    ran = Ran(items, "pulse_arrival_ms")
    assert ran.at(60, "pulse_arrival_ms") == pytest.approx(260, abs=15)
    assert ran.beats == Ran([item for item in items if item.signal == "ecg"]).beats
    stopped = changed(items, "ppg_beside", lambda values, time_s: values[time_s < 30])
    assert "has stopped" in Ran(stopped, "pulse_arrival_ms").at(60, "pulse_arrival_ms")


@pytest.mark.parametrize("kind", ["ventricular_fibrillation", "pause"])
def test_a_regular_pulse_speaks_against_an_arrest_and_a_lost_one_delays_nothing(kind):
    arrested = chunks(resting(Episode(kind=kind, start_s=40, duration_s=20)))
    ecg = [item for item in arrested if item.signal == "ecg"]
    assert Ran(arrested).grave_s(kind) == Ran(ecg).grave_s(kind) < 48
    beating = Ran([item for item in chunks(resting()) if item.signal != "ecg"] + ecg)
    assert beating.grave_s(kind) is None
    assert any(40 < event.raised_s < 60 for event in beating.events()), "it must not be silent"


def test_the_summary_and_its_stretches_say_so_too():
    analysis = analyze(open_scenario(resting(), ReadOptions(("PPG",))))
    assert analysis.summary["variability"] == "pulse rate variability"
    found = measure(analysis.beat_table, analysis.summary, ["ectopy_per_min", "hr_bpm"])
    assert found == {"ectopy_per_min": NEEDS_ECG, "hr_bpm": pytest.approx(65, abs=3)}


def test_a_persons_pulse_waves_are_marked_and_kept_out_of_their_usual_range(tmp_path):
    (folder := tmp_path / "squad" / "anna").mkdir(parents=True)
    for day in range(1, 9):
        np.savetxt(folder / f"2026-03-0{day}.txt", np.random.default_rng(day).normal(900, 20, 80))
    wave = simulate(resting()).ppg
    table = np.column_stack([np.arange(len(wave)) / 64, wave])
    np.savetxt(folder / "2026-03-09.csv", table, delimiter=",", header="time_s,PPG", comments="")
    for name in ("history", "analyze"):
        command(name, folder.parent, "--out", tmp_path, "--jobs", 1)
    *_, strap, wrist = rows(tmp_path / "history.csv")
    assert "the usual range" in strap["verdict"]
    assert wrist["verdict"] == "too few earlier days to tell: 0 of 7 (pulse rate variability)"
    marks = [row["variability"] for row in rows(tmp_path / "stretches.csv")]
    assert marks == [""] * 8 + ["pulse rate variability"]


def test_a_few_trusted_beats_give_no_rate_of_the_whole():
    ran = Ran(chunks(resting(duration_s=40), "PPG"))
    beats, summary = as_table(ran.beats), {"settings": msgspec.to_builtins(Settings.load())}
    assert isinstance(measure(beats, summary, ["hr_bpm"])["hr_bpm"], float)
    beats["quality"][:-4] = beats["used"][:-4] = 0
    assert "can be trusted" in measure(beats, summary, ["hr_bpm"])["hr_bpm"]
