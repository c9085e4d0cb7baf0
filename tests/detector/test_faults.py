"""Hum is removed, and no beat is made of a dead lead, noise or a silent heart."""

import numpy as np
import pytest

from benchmarks.detection import detect
from streamhrv.settings.detector import DetectorSettings
from streamhrv.signals.ecg.detector import RDetector
from tests.detector.signals import FS, between, errors_s, heart, white

SPAN = 20 * FS


def hum(times_s, hz, size_mv):
    return size_mv * np.sin(2 * np.pi * hz * times_s + 1)[:, None]


def interrupted(filling):
    """A detection with `filling` for signal from 20 to 40 s, and the beats that remain."""
    ecg, times_s, beats_s = heart()
    ecg[between(times_s, 20, 40)] = filling
    return detect(ecg, FS), beats_s[~between(beats_s, 20, 40)]


@pytest.mark.parametrize(
    "filling",
    [np.nan, np.inf, 1e300, 0.0, 5.0, hum(np.arange(SPAN) / FS, 50, 2) + white((SPAN, 1), 0.01)],
    ids=["missing", "infinite", "absurd", "flat", "railed", "loose"],
)
def test_a_dead_lead_breaks_the_series_and_detection_recovers(filling):
    found, beats_s = interrupted(filling)
    assert errors_s(beats_s, found, excused=(40, 42)) == []
    assert found.peaks["after_break"][found.times_s > 40][0]
    assert not found.peaks["after_break"][found.times_s > 42].any()


@pytest.mark.parametrize("floor_mv", [0.002, 0.01, 0.03])
@pytest.mark.parametrize("p_wave_mv", [0, 0.15])
def test_asystole_gives_no_beats_and_is_not_a_fault(floor_mv, p_wave_mv):
    p_waves = p_wave_mv * np.exp(-0.5 * ((np.arange(SPAN) / FS % 0.9 - 0.45) / 0.024) ** 2)
    found, beats_s = interrupted(white((SPAN, 1), floor_mv) + p_waves[:, None])
    assert errors_s(beats_s, found) == []
    assert found.peaks["after_break"].sum() == 1


def test_noise_alone_gives_hardly_a_beat():
    found, beats_s = interrupted(white((SPAN, 1), 1.0))
    assert len(errors_s(beats_s, found)) <= 2


@pytest.mark.parametrize("ecg", [np.zeros(SPAN), np.full(SPAN, np.nan), white(SPAN, 0.1)])
def test_a_stream_that_never_had_a_heart_gives_no_beats(ecg):
    assert len(detect(ecg, FS).peaks) == 0


def test_a_few_missing_samples_are_bridged_but_no_interval_spans_a_hole():
    ecg, times_s, beats_s = heart()
    ecg[::97] = np.nan
    ecg[between(times_s, beats_s[30] + 0.4, beats_s[30] + 0.6)] = np.nan
    found = detect(ecg, FS)
    assert errors_s(beats_s, found) == []
    assert np.flatnonzero(found.peaks["after_break"]).tolist() == [0, 31]


@pytest.mark.parametrize(
    ("fs", "hz"), [(100, 50), (100, 60), (125, 60), (130, 50.7), (250, 59.8), (1000, 50)]
)
def test_hum_is_found_and_removed(fs, hz):
    ecg, times_s, beats_s = heart(16, fs)
    humming, detector = ecg + hum(times_s, hz, 0.5), RDetector(fs, 1, DetectorSettings())
    clean, _ = detector.push(humming)
    assert detector.mains_hz == round(hz, -1)
    assert (clean - ecg)[times_s > 6].std() < 0.02
    assert errors_s(beats_s, detect(humming, fs)) == []


@pytest.mark.parametrize(("size_mv", "mains"), [(0, "auto"), (0.5, "off"), (0.5, "60")])
def test_the_signal_is_untouched_without_hum_to_remove(size_mv, mains):
    ecg, times_s, _ = heart(16)
    ecg += hum(times_s, 50, size_mv)
    detector = RDetector(FS, 1, DetectorSettings(mains=mains))
    np.testing.assert_array_equal(detector.push(ecg)[0], ecg)
    assert detector.mains_hz is None
