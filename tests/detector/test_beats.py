"""The beats are found, and timed, whatever the rate, scale and polarity."""

import numpy as np
import pytest

from benchmarks.detection import detect
from streamhrv.settings.detector import DetectorSettings
from streamhrv.signals.ecg.detector import RDetector
from streamhrv.simulator import Episode
from tests.detector.signals import FS, between, errors_s, heart, offsets_ms, white


def bells(times_s, centres_s, width_s):
    return np.exp(-0.5 * ((times_s[:, None] - centres_s) / width_s) ** 2)


@pytest.mark.parametrize("fs", [100, 130, 513.625, 2000])
@pytest.mark.parametrize("bpm", [30, 75, 240])
def test_every_beat_is_found_from_the_first_and_timed_between_samples(fs, bpm):
    ecg, _, beats_s = heart(20, fs, heart_rate_bpm=bpm)
    found = detect(ecg, fs)
    assert errors_s(beats_s, found, excused=(19.95, 20)) == []
    assert offsets_ms(beats_s, found)[:-1].std() < 0.5
    assert np.quantile(found.delays_s, 0.9) < 0.25
    assert found.peaks["after_break"].tolist() == [1] + [0] * (len(found.peaks) - 1)


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_the_r_time_of_a_symmetric_complex_is_its_centre(fs):
    times_s, beats_s = np.arange(20 * fs) / fs, np.arange(0.5, 19.5, 0.8137)
    found = detect(bells(times_s, beats_s, 0.012).sum(axis=1), fs)
    assert found.times_s == pytest.approx(beats_s, abs=3e-4)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (-2621, 8e6)])
def test_polarity_scale_and_offset_change_nothing(gain, offset):
    ecg, _, _ = heart()
    assert detect(gain * ecg + offset, FS).times_s == pytest.approx(
        detect(ecg, FS).times_s, abs=1e-5
    )


@pytest.mark.parametrize(("gain", "recovery_s"), [(0.02, 5), (0.2, 0), (5, 0), (50, 5)])
def test_a_sudden_change_of_size_is_followed(gain, recovery_s):
    ecg, times_s, beats_s = heart()
    ecg[times_s > 30] = ecg[30 * FS] + gain * (ecg[times_s > 30] - ecg[30 * FS])
    assert errors_s(beats_s, detect(ecg, FS), excused=(30, 30 + recovery_s)) == []


def test_a_t_wave_taller_than_r_is_not_a_beat():
    ecg, times_s, beats_s = heart()
    ecg[:, 0] += 1.5 * ecg.max() * bells(times_s, beats_s + 0.27, 0.04).sum(axis=1)
    assert errors_s(beats_s, detect(ecg, FS)) == []


def test_the_r_point_stays_put_when_two_peaks_take_turns_at_being_taller():
    times_s, beats_s = np.arange(40 * FS) / FS, np.arange(0.5, 39.5, 0.8)
    swing = 0.12 * np.sin(beats_s * 1.5)
    ecg = bells(times_s, beats_s, 0.01) @ (1 + swing) + bells(times_s, beats_s + 0.04, 0.01) @ (
        1 - swing
    )
    assert np.diff(detect(ecg + white(len(ecg), 0.005), FS).times_s) == pytest.approx(
        0.8, abs=0.002
    )


@pytest.mark.parametrize(
    "episode",
    [
        Episode(kind="ventricular_ectopy", start_s=10, every_beats=2),
        Episode(kind="ventricular_run", start_s=20, duration_s=20, heart_rate_bpm=170),
        Episode(kind="atrial_fibrillation", start_s=10),
    ],
    ids=lambda episode: episode.kind,
)
def test_arrhythmias_are_followed(episode):
    ecg, _, beats_s = heart(episodes=(episode,))
    found = detect(ecg, FS)
    assert errors_s(beats_s, found, excused=(59.9, 60)) == []


def test_no_two_beats_are_closer_than_the_refractory_period():
    ecg, _, beats_s = heart(20, heart_rate_bpm=240)
    found = detect(ecg, FS, RDetector(FS, 1, DetectorSettings(refractory_ms=400)))
    assert np.diff(found.times_s).min() >= 0.4 > np.diff(beats_s).max()


@pytest.mark.parametrize("lead", range(3))
@pytest.mark.parametrize("fault", ["missing", "flat", "silent", "noisy"])
def test_beats_and_their_timing_survive_the_loss_of_any_lead(lead, fault):
    ecg, times_s, beats_s = heart(leads=("II", "V1", "V5"))
    lost = between(times_s, 20, 40)
    spoilt = {
        "missing": np.nan,
        "flat": 0.0,
        "silent": white(20 * FS, 0.01),
        "noisy": white(20 * FS, 2),
    }
    ecg[lost, lead] = spoilt[fault]
    found = detect(ecg, FS)
    assert errors_s(beats_s, found) == []
    assert np.ptp(offsets_ms(beats_s, found)) < 4
    assert lead not in found.peaks["lead"][between(found.times_s, 22, 40)]
    assert found.peaks["after_break"].sum() == 1


def test_a_run_that_starts_on_a_t_wave_loses_at_most_that_first_beat():
    run = Episode(kind="ventricular_run", start_s=20, duration_s=20, heart_rate_bpm=200)
    ecg, _, beats_s = heart(episodes=(run,))
    first_s = beats_s[1:][np.diff(beats_s) < 0.35][0]
    assert set(errors_s(beats_s, detect(ecg, FS), excused=(59.9, 60))) <= {first_s}
