import numpy as np
import pytest

from streamhrv.offline.matching import match_beats
from streamhrv.signals.ecg.reader import read_whole
from streamhrv.simulator import Scenario, Stage, simulate
from tests.beats.support import analyse, bump, draw, labels, peaks_at, qt_ms, steady, upright_t

T_WAVES = {
    "upright": upright_t,
    "inverted": lambda s, end: -upright_t(s, end),
    "low": lambda s, end: upright_t(s, end) / 5,
    "taller than the QRS": lambda s, end: 4 * upright_t(s, end),
    "two-phase": lambda s, end: (
        0.2 * bump(s, end - 0.14, end - 0.07, end)
        - 0.15 * bump(s, end - 0.26, end - 0.17, end - 0.1)
    ),
    "with a U wave": lambda s, end: upright_t(s, end) + 0.06 * bump(s, end, end + 0.08, end + 0.18),
}


@pytest.mark.parametrize("shape", T_WAVES)
def test_qt_of_each_kind_of_t_wave(shape):
    times_s = steady()
    beats = analyse(draw(times_s, t_wave=T_WAVES[shape]), peaks_at(times_s))
    assert qt_ms(beats)[10:] == pytest.approx(390, abs=15)


@pytest.mark.parametrize("qt_s", [0.3, 0.5, 0.62])
def test_short_and_long_qt(qt_s):
    times_s = steady(rr_s=1.0013)
    beats = analyse(draw(times_s, qt_s=qt_s), peaks_at(times_s))
    assert qt_ms(beats)[10:] == pytest.approx(1000 * qt_s, abs=15)


def test_a_flat_t_wave_gives_no_t_end():
    times_s = steady()
    beats = analyse(draw(times_s, t_wave=lambda s, end: 0), peaks_at(times_s))
    assert np.isnan(beats["t_end"]).all()
    assert np.isnan(beats["t_peak"][10:]).mean() > 0.9
    assert beats["usable"][1:].all()


@pytest.mark.parametrize("fs", [100, 130, 360, 2000])
def test_each_qt_is_the_beats_own_to_less_than_a_sample(fs):
    times_s = steady(150)
    true_ms = np.random.default_rng(1).normal(390, 6, len(times_s))
    signal = draw(times_s, fs, true_ms / 1000, noise_mv=0.002)
    measured_ms = qt_ms(analyse(signal, peaks_at(times_s, fs), fs), fs)
    slope, offset = np.polyfit(true_ms[20:], measured_ms[20:], 1)
    assert slope == pytest.approx(1, abs=0.05)
    assert np.std((measured_ms - slope * true_ms - offset)[20:]) < 1.2


def test_a_constant_qt_shows_no_variability_under_baseline_wander():
    times_s = steady(200)
    signal = draw(times_s)
    signal += 0.15 * np.sin(2 * np.pi * 0.25 * np.arange(len(signal)) / 250)
    beats = analyse(signal, peaks_at(times_s))[20:]
    assert np.std(qt_ms(beats)) < 1.5
    assert np.std(beats["t_amp"]) < 0.015


@pytest.mark.parametrize("gain", [-1, 1e-3, -4096])
def test_polarity_and_scale_change_only_the_amplitudes(gain):
    times_s = steady()
    signal, peaks = draw(times_s), peaks_at(times_s)
    plain, scaled = analyse(signal, peaks), analyse(gain * (signal + 300), peaks)
    assert labels(scaled) == labels(plain)
    assert qt_ms(scaled) == pytest.approx(qt_ms(plain), abs=0.01)
    assert scaled["qrs_amp"] == pytest.approx(1.25 * abs(gain), rel=0.04)
    assert scaled["t_amp"] == pytest.approx(0.3 * gain, rel=0.06)


def test_a_ramp_to_200_bpm_on_a_chest_strap_keeps_the_t_peak():
    stages = (Stage(duration_s=400, heart_rate_bpm=200, ramp=True),)
    stages += (Stage(duration_s=30, heart_rate_bpm=200), Stage(duration_s=120, heart_rate_bpm=90))
    run = simulate(Scenario(fs=130, max_heart_rate_bpm=200, stages=stages))
    beats = read_whole(run.ecg_mv, 130).beats
    pairs = match_beats(run.truth.time_s, beats["position"] / 130)
    beats, true = beats[pairs.found][5:-1], pairs.reference[5:-1]
    bpm = 60_000 / run.truth.rr_ms[true]
    assert beats["usable"].mean() > 0.995
    assert beats["q_onset"] / 130 == pytest.approx(run.truth.q_onset_s[true], abs=0.01)
    assert beats["t_peak"] / 130 == pytest.approx(run.truth.t_peak_s[true], abs=0.015)
    end_error_s = beats["t_end"] / 130 - run.truth.t_end_s[true]
    assert np.isfinite(end_error_s[bpm < 150]).all()
    assert np.nanmax(np.abs(end_error_s)) < 0.02


def test_quality_falls_with_noise():
    times_s = steady()
    clean, noisy, buried = (
        np.median(analyse(draw(times_s, noise_mv=noise), peaks_at(times_s))["quality"])
        for noise in (0.005, 0.08, 0.3)
    )
    assert clean > 0.95 and 0.4 < noisy < 0.9 and buried < 0.35
