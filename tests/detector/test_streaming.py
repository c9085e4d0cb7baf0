"""The detector is causal, blind to chunking, and keeps its place over gaps."""

import numpy as np
import pytest

from benchmarks.detection import detect
from streamhrv.settings.detector import DetectorSettings
from streamhrv.signals.ecg.detector import RDetector
from tests.detector.signals import FS, between, heart, white


def eventful(fs):
    """Two leads with hum, noise, a flat stretch and missing samples."""
    ecg, times_s, _ = heart(40, fs, leads=("II", "V5"))
    ecg += 0.2 * np.sin(2 * np.pi * 50.1 * times_s)[:, None]
    ecg += white(ecg.shape, 0.8) * between(times_s, 8, 16)[:, None]
    ecg[between(times_s, 22, 26)] = 0.3
    ecg[between(times_s, 30, 30.2) | between(times_s, 34, 35)] = np.nan
    return ecg


def cleaned(ecg, fs, chunk):
    detector = RDetector(fs, ecg.shape[1], DetectorSettings())
    return np.vstack([detector.push(ecg[k : k + chunk])[0] for k in range(0, len(ecg), chunk)])


@pytest.mark.parametrize("fs", [100, 130.26, 500])
@pytest.mark.parametrize("chunk", [1, 73])
def test_chunk_size_changes_no_bit(fs, chunk):
    ecg = eventful(fs)
    whole, pieces = detect(ecg, fs), detect(ecg, fs, chunk=chunk)
    assert pieces.peaks.tobytes() == whole.peaks.tobytes()
    np.testing.assert_array_equal(cleaned(ecg, fs, chunk), cleaned(ecg, fs, 1500))


def test_what_is_announced_does_not_depend_on_what_follows():
    ecg = eventful(FS)
    whole = detect(ecg, FS)
    for last in whole.peaks["emitted"][2:-1:4]:
        altered = ecg.copy()
        altered[last + 1 :] = white(altered[last + 1 :].shape, 5)
        ours, theirs = whole.peaks, detect(altered, FS).peaks
        assert ours[ours["emitted"] <= last].tolist() == theirs[theirs["emitted"] <= last].tolist()


def test_records_come_in_order_with_the_sample_that_they_name():
    ecg, detector, positions = eventful(FS), RDetector(FS, 2, DetectorSettings()), []
    for sample in range(len(ecg)):
        _, peaks = detector.push(ecg[sample : sample + 1])
        assert set(peaks["emitted"]) <= {sample}
        assert all(0 < sample - position < 1.5 * FS for position in peaks["position"])
        positions.extend(peaks["position"])
    assert len(positions) > 20
    assert np.diff(positions).min() >= 0.2 * FS


@pytest.mark.parametrize("lost", [1, 40, 10**12])
def test_a_gap_gives_up_the_pending_beat_and_breaks_the_series(lost):
    ecg, _, beats_s = heart(16)
    cut = round((beats_s[8] + 0.1) * FS)
    detector = RDetector(FS, 1, DetectorSettings())
    assert len(detector.push(ecg[:cut])[1]) == 8
    pending = detector.skip(lost)
    assert pending["position"] / FS == pytest.approx([beats_s[8]], abs=0.003)
    assert pending["emitted"].tolist() == [cut - 1]
    after = detect(ecg[cut:], FS, detector).peaks
    assert (after["position"] - lost) / FS == pytest.approx(beats_s[9:], abs=0.003)
    assert after["after_break"].tolist() == [1] + [0] * (len(after) - 1)


def test_an_empty_stream_has_no_beats():
    detector = RDetector(FS, 1, DetectorSettings())
    assert [len(part) for part in detector.push(np.empty((0, 1)))] == [0, 0]
    assert len(detector.finish()) == 0


def test_a_block_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="does not fit"):
        RDetector(FS, 1, DetectorSettings()).push(np.zeros((10, 2)))


@pytest.mark.parametrize("samples", [2, 5, 20])
def test_a_scrap_of_signal_holds_no_beat(samples):
    assert not len(detect(np.arange(2.0 * samples).reshape(-1, 2), FS).peaks)
