"""Alternans through the whole engine, on simulated ECG."""

import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from benchmarks.alternans_signals import at_half_the_rate, measure, with_alternans
from streamhrv import Engine, Settings
from streamhrv.metrics.alternans import INDICES, parity, state
from streamhrv.model.messages import Chunk, Indices
from streamhrv.model.records import LABELS
from streamhrv.simulator import Episode, Scenario, Stage, simulate

NAMES = [index.name for index in INDICES]
ALTERNANS = Episode(kind="alternans", amplitude_uv=50)
BASE = Scenario(duration_s=200, heart_rate_bpm=90, variability_ms=15, episodes=(ALTERNANS,))


def run_of(*episodes, **changes):
    return simulate(replace(BASE, **{"episodes": (ALTERNANS, *episodes), **changes}))


def engine_of(names=("twa_uv",), fs=250):
    return Engine(fs, Settings.load(overrides={"publish.indices": names}), keep_whole=True)


def rows_of(messages):
    return [message for message in messages if isinstance(message, Indices)]


def assert_steady(answer, after_s=110, amplitude_uv=50, rel=0.1):
    assert answer.reasons(after_s) == set()
    assert answer.column()[answer.time_s > after_s] == pytest.approx(amplitude_uv, rel=rel)


def test_every_method_reads_its_own_convention():
    run = run_of(episodes=(), breathing_depth=0, muscle_uv=2, variability_ms=2)
    answer = measure(with_alternans(run.ecg_mv, run.fs, run.truth.t_peak_s, 80), run.fs, NAMES)
    rms_uv = 80 * np.sqrt(3 / 8)
    expected = {
        "twa_uv": 80,
        "twa_mma_uv": 80,
        "twa_spectral_uv": rms_uv / 2,
        "twa_sliding_uv": rms_uv / 2,
        "twa_klt_uv": rms_uv,
        "twa_demodulation_uv": 40,
        "twa_poincare_uv": 40,
        "twa_klt_share": 1,
        "twa_probability": 1,
        "twa_correlation_run": 128,
        "twa_verdict": 1,
        "twa_onset_bpm": 90,
    }
    last = answer.rows[-1]
    assert {name: last.values[name] for name in expected} == pytest.approx(expected, rel=0.06)
    assert 40 < last.values["twa_correlation_uv"] < 80
    assert (last.withheld, last.notes) == ({}, {"twa_verdict": "positive"})
    assert answer.whole["twa_uv"] == pytest.approx(80, rel=0.03)


@pytest.mark.parametrize("fs", [125, 130, 360, 2000])
def test_any_rate_gives_a_value_by_120_beats(fs):
    run = run_of(fs=fs, duration_s=100)
    answer = measure(run.ecg_mv, fs)
    assert_steady(answer, after_s=run.truth.time_s[120])
    assert ("250 Hz" in answer.rows[-1].notes.get("twa_uv", "")) == (fs < 250)


def test_polarity_offset_and_a_strap_filter_do_not_matter():
    ecg_mv = run_of().ecg_mv
    assert_steady(measure(300 - ecg_mv, 250))
    filtered = signal.lfilter(*signal.butter(1, 0.5, "high", fs=250), ecg_mv, axis=0)
    assert_steady(measure(filtered, 250), rel=0.25)


@pytest.mark.parametrize("kind", ["ventricular_ectopy", "supraventricular_ectopy"])
def test_parity_survives_ectopic_beats(kind):
    assert_steady(measure(run_of(Episode(kind=kind, every_beats=23)).ecg_mv, 250))


@pytest.mark.parametrize("lost_beats", [1, 2, 3])
@pytest.mark.parametrize("as_gap", [False, True])
def test_parity_survives_missed_beats(lost_beats, as_gap):
    run = run_of(wander_uv=0)
    start, stop = (round((run.truth.time_s[beat] - 0.2) * 250) for beat in (170, 170 + lost_beats))
    engine = engine_of()
    engine.push(run.ecg_mv[:start])
    if as_gap:
        engine.skip((stop - start) / 250)
    else:
        engine.push(np.random.default_rng(0).normal(0, 0.008, stop - start))
    values = [row.values["twa_uv"] for row in rows_of(engine.push(run.ecg_mv[stop:]))]
    assert values[10:] == pytest.approx([50] * len(values[10:]), rel=0.1)


@pytest.mark.parametrize(
    ("beats", "count"),
    [
        ([("V", 500), ("N", 1100)], 2),
        ([("S", 500), ("N", 850)], 2),
        ([("X", 300), ("N", 500)], 1),
        ([("N", 400), ("N", 400)], 1),
        ([("N", 1330)], 1),
        ([("N", 1600)], 2),
        ([("N", 3200)], 4),
        ([("N", 4800)], 0),
        ([("Q", 800)] * 8 + [("N", 800)], 9),
    ],
)
def test_counting(beats, count):
    heart, time_s, steps = np.zeros(1, state.HEART).view(np.recarray)[0], 0.0, []
    for label, rr_ms in [("N", 800)] * 10 + beats:
        time_s += rr_ms / 1000
        steps.append(parity.step(heart, time_s, rr_ms, LABELS.index(label))[0])
    assert [step for step in steps[10:] if step != parity.ONLY_COUNTED] == [count]


def test_a_long_loss_starts_the_window_again():
    run = run_of(Episode(kind="loose_lead", start_s=100, duration_s=10), duration_s=220)
    answer = measure(run.ecg_mv, 250)
    assert np.isnan(answer.column()[(answer.time_s > 116) & (answer.time_s < 170)]).all()
    assert_steady(answer, after_s=200)


def test_too_many_ectopic_beats_are_a_reason():
    answer = measure(run_of(Episode(kind="ventricular_ectopy", every_beats=6)).ecg_mv, 250)
    assert answer.reasons(after_s=110) == {"over 25 of 128 beats are ectopic or noisy"}


def test_the_segment_follows_the_heart_rate():
    ramp = Stage(duration_s=500, heart_rate_bpm=170, ramp=True)
    run = run_of(heart_rate_bpm=60, stages=(ramp,), duration_s=500)
    answer = measure(run.ecg_mv, 250)
    assert_steady(answer, after_s=130, rel=0.15)


def test_the_largest_lead_is_given_and_a_dead_one_ignored():
    run = run_of(leads=("aVL", "V3", "I"))
    run.ecg_mv[:, 2] = np.nan
    assert_steady(measure(run.ecg_mv, 250))
    assert measure(run.ecg_mv[:, 0], 250).column()[-1] < 10


def test_breathing_at_half_the_heart_rate_is_withheld():
    run = run_of(episodes=(), breathing_bpm=45, variability_ms=2)
    with_belt = measure(run.ecg_mv, 250, belt=(run.resp, run.resp_fs))
    assert with_belt.reasons(after_s=110) == {state.REASONS[state.BREATHS]}
    without = measure(run.ecg_mv, 250)
    assert state.REASONS[state.QRS] in without.reasons()
    assert not (without.given() > 0).any()
    assert not with_belt.whole.get("twa_uv") and not without.whole.get("twa_uv")


@pytest.mark.parametrize("phase", [0, 0.8, 1.6, 2.4])
def test_pedalling_at_half_the_heart_rate_is_withheld(phase):
    run = run_of(episodes=(), heart_rate_bpm=130, duration_s=120)
    answer = measure(run.ecg_mv + 0.06 * at_half_the_rate(run, phase), 250)
    assert not (answer.given() > 0).any()
    assert not answer.whole.get("twa_uv")
    assert state.REASONS[state.BASELINE] in answer.reasons()


def test_noise_that_would_hide_alternans_is_not_called_zero():
    run = run_of(episodes=(), muscle_uv=40)
    assert measure(run.ecg_mv, 250).column()[-1] == 0
    answer = measure(run.ecg_mv, 250, **{"alternans.max_noise_uv": 0.5})
    assert answer.reasons(after_s=110) == {state.REASONS[state.NOISY]}


def test_the_whole_record_gives_an_episode_its_full_size():
    run = run_of(episodes=(replace(ALTERNANS, start_s=300, duration_s=150),), duration_s=900)
    answer, seldom = measure(run.ecg_mv, 250), measure(run.ecg_mv, 250, **{"publish.every_s": 60})
    assert answer.whole["twa_uv"] == pytest.approx(50, rel=0.1)
    assert seldom.whole == answer.whole


def test_a_record_too_short_for_a_row_still_has_an_estimate():
    answer = measure(run_of(duration_s=50).ecg_mv, 250)
    assert len(answer.given()) == 0
    assert answer.whole["twa_uv"] == pytest.approx(50, rel=0.1)


def test_an_exercise_test_without_alternans_is_negative():
    ramp = Stage(duration_s=400, heart_rate_bpm=125, ramp=True)
    answer = measure(
        run_of(episodes=(), stages=(ramp,), duration_s=400).ecg_mv,
        250,
        ["twa_verdict", "twa_onset_bpm"],
    )
    assert [answer.rows[row].notes["twa_verdict"] for row in (100, -1)] == [
        "incomplete",
        "negative",
    ]
    assert answer.whole == {"twa_verdict": 0}


def test_the_picture_shows_the_two_beats_and_the_line():
    engine = engine_of()
    assert engine.alternans_picture() is None
    run = run_of()
    engine.push(run.ecg_mv)
    picture = engine.alternans_picture()
    gap_uv = np.abs(np.subtract(picture.even_uv, picture.odd_uv))
    assert gap_uv.max() == pytest.approx(50, rel=0.1)
    t_peak_ms = 1000 * np.mean(run.truth.t_peak_s - run.truth.time_s)
    assert picture.start_ms + picture.step_ms * gap_uv.argmax() == pytest.approx(t_peak_ms, abs=15)
    assert (len(picture.spectrum_uv2), np.argmax(picture.spectrum_uv2)) == (65, 64)


def test_counts_and_intervals_are_withheld():
    engine = engine_of(NAMES)
    values = run_of(duration_s=100).ecg_mv * 200
    chunk = Chunk(subject="", signal="ecg", time_s=0, values=values, fs=250, unit="counts")
    for rows, reason in (
        (rows_of(engine.feed(chunk)), "counts"),
        (rows_of(engine_of(NAMES).push_rr([800] * 200)), "intervals only"),
    ):
        assert all(reason in rows[-1].withheld[name] for name in NAMES if "relative" not in name)
    assert engine.whole().keys() == {"twa_relative_pct"}


@pytest.mark.filterwarnings("error")
def test_identical_beats_give_zero_and_no_score():
    still = {"variability_ms": 0, "breathing_depth": 0, "wander_uv": 0, "muscle_uv": 0}
    run = run_of(episodes=(), heart_rate_bpm=75, mains_uv=0, **still)
    last = measure(run.ecg_mv, 250, NAMES).rows[-1]
    assert last.values["twa_uv"] == 0
    assert all(value is None or np.isfinite(value) for value in last.values.values())
    assert "twa_scaling" in last.withheld


def test_neither_chunks_nor_the_future_change_a_row():
    ecg_mv = run_of(Episode(kind="ventricular_ectopy", every_beats=40), duration_s=110).ecg_mv
    whole = rows_of(engine_of(NAMES).push(ecg_mv))
    assert whole[95].values["twa_uv"] > 40
    engine = engine_of(NAMES)
    pieces = [engine.push(ecg_mv[start : start + 73]) for start in range(0, len(ecg_mv), 73)]
    assert rows_of(message for piece in pieces for message in piece) == whole
    ecg_mv[100 * 250 + 1 :] = 5.0
    assert rows_of(engine_of(NAMES).push(ecg_mv))[:100] == whole[:100]


def test_the_headline_indices_load_no_more_of_scipy_than_numba_does():
    script = """
import sys, streamhrv
from streamhrv.simulator import Scenario, simulate
names = ["twa_uv", "twa_spectral_uv", "twa_k", "twa_mma_uv", "twa_verdict"]
engine = streamhrv.Engine(250, streamhrv.Settings.load(overrides={"publish.indices": names}))
engine.push(simulate(Scenario(duration_s=130)).ecg_mv)
assert engine.alternans_picture()
print([name for name in ("special", "signal", "stats") if f"scipy.{name}" in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], encoding="utf-8") == "[]\n"
