"""The binary and device formats, each test named after the field or rule that it checks."""

import gzip
import re
from datetime import datetime

import numpy as np
import pytest

from streamhrv.formats import limits
from tests.formats import files
from tests.formats.files import FS, RR_MS, ecg_mv, read, read_all, refusal, save


@pytest.mark.parametrize("bdf", [False, True])
def test_edf_scales_each_signal_at_its_own_rate(bdf, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_VALUES", 5000)
    content = read(save(tmp_path, files.edf_bytes(bdf), "misnamed.txt"), "all")
    np.testing.assert_allclose(content.values("ecg"), ecg_mv(), atol=1e-6 if bdf else 1e-4)
    np.testing.assert_allclose(content.values("resp"), np.sin(np.arange(200) / 6), atol=1e-4)
    assert [channel.fs for channel in content.recording.channels] == [10, FS, FS]
    assert (content.markers, content.gaps("ecg")) == ([(12.5, "stage 2")], [])


def test_markers_and_respiration_come_just_before_their_ecg(tmp_path):
    ecg_s = resp_s = 0.0
    for item in read(save(tmp_path, files.edf_bytes())).items:
        if getattr(item, "signal", None) == "ecg":
            ecg_s = item.end_s
            assert ecg_s <= resp_s
        else:
            assert ecg_s <= item.time_s
            resp_s = getattr(item, "end_s", resp_s)
            assert resp_s <= ecg_s + 16


def test_edf_discontinuous_records_leave_a_gap(tmp_path):
    data = files.edf_bytes().replace(b"EDF+C", b"EDF+D")
    data = re.sub(rb"\+1(\d)\x14\x14", b"+7\\1\x14\x14", data)
    content = read(save(tmp_path, data))
    assert content.gaps("ecg") == content.gaps("resp") == [pytest.approx((10, 60))]
    assert content.recording.duration_s == 80


@pytest.mark.parametrize("stated", [b"-1      ", b"5       ", b"20      "])
def test_edf_record_count_comes_from_the_size(stated, tmp_path):
    data = files.edf_bytes()
    content = read(save(tmp_path, data[:236] + stated + data[244:-100]))
    assert len(content.values("ecg")) == 19 * FS
    assert "19 whole" in content.said


def test_edf_gzipped(tmp_path):
    content = read(save(tmp_path, gzip.compress(files.edf_bytes()), "night.edf.gz"))
    assert (content.recording.name, len(content.values("ecg"))) == ("night", 20 * FS)


@pytest.mark.parametrize("stated", [20 * FS, 40 * FS])
def test_ishne_sample_count_is_per_lead_or_in_all(stated, tmp_path):
    content = read(save(tmp_path, files.ishne_bytes(stated), "holter.ecg"), "II", "V5")
    np.testing.assert_allclose(content.values("ecg"), ecg_mv())
    assert content.recording.start == datetime(2024, 3, 5, 9, 30)
    assert content.recording.warnings == []


def test_ishne_without_a_resolution_gives_counts(tmp_path):
    assert read(save(tmp_path, files.ishne_bytes(nanovolts=-9))).chunks("ecg")[0].unit == "counts"


def ecg_stream(identity=1, stamps=None, lead=0):
    stamps = 100 + np.arange(20 * FS) / 251 if stamps is None else stamps
    return files.xdf_stream(identity, "Strap", "ECG", FS, stamps, ecg_mv()[:, lead])


def test_xdf_clock_offsets_align_markers_and_a_belt(tmp_path):
    markers = files.xdf_stream(2, "Keys", "Markers", 0, [5007.0], ["go"], offset_s=-4900)
    belt_s = np.arange(-20, 200) / 10 + 0.05
    belt = files.xdf_stream(3, "Belt", "Respiration", 10, belt_s, belt_s, offset_s=100)
    content = read(save(tmp_path, files.xdf_bytes(ecg_stream(), markers, belt)))
    assert content.markers == [(pytest.approx(7, abs=1e-3), "go")]
    assert (content.chunks("ecg")[0].fs, content.chunks("ecg")[0].true_fs) == (FS, 251)
    assert content.chunks("resp")[0].time_s == pytest.approx(content.values("resp")[0], abs=1e-3)


def test_xdf_short_dropout_is_a_gap(tmp_path):
    stamps = 100 + np.arange(20 * FS) / FS + 0.4 * (np.arange(20 * FS) >= 1000)
    content = read(save(tmp_path, files.xdf_bytes(ecg_stream(stamps=stamps))))
    assert content.gaps("ecg") == [pytest.approx((4, 0.4))]


def test_xdf_gives_a_subject_per_ecg_stream(tmp_path):
    path = save(tmp_path, files.xdf_bytes(ecg_stream(), ecg_stream(2, lead=1)))
    first, second = read_all(path)
    np.testing.assert_array_equal(np.hstack([first.values("ecg"), second.values("ecg")]), ecg_mv())
    np.testing.assert_array_equal(read(path, "1").values("ecg"), ecg_mv()[:, 1:])


def test_xdf_of_intervals_alone(tmp_path):
    stream = files.xdf_stream(1, "RR strap", "Markers", 0, np.cumsum(RR_MS) / 1000, RR_MS)
    assert read(save(tmp_path, files.xdf_bytes(stream))).values("rr").tolist() == RR_MS.tolist()


def test_fit_reads_every_slot_and_finds_a_pause(tmp_path):
    messages = []
    for first in range(0, 80, 2):
        time_s = RR_MS[:first].sum() / 1000 + 60 * (first >= 40)
        messages += [
            ("record", time_s, 100 + 50 * (first >= 20)),
            ("hrv", RR_MS[first : first + 2]),
        ]
    content = read(save(tmp_path, files.fit_bytes(messages)))
    assert content.values("rr").tolist() == RR_MS.tolist()
    assert content.gaps("rr") == [pytest.approx((RR_MS[:40].sum() / 1000, 60), abs=1)]
    assert [load[1:] for load in content.loads] == [("power_w", 100), ("power_w", 150)]


def test_fit_keeps_standing_still_and_starts_on_the_local_clock(tmp_path):
    messages = []
    for second, speed in enumerate([3, 3, 0, 0, 2]):
        messages += [("speed", second, speed), ("hrv", [1000])]
    content = read(save(tmp_path, files.fit_bytes([*messages, ("zone", 2)])))
    assert content.loads == [(0, "speed_kmh", 10.8), (2, "speed_kmh", 0), (4, "speed_kmh", 7.2)]
    assert content.recording.start == datetime(2021, 9, 8, 3, 46, 40)


@pytest.mark.parametrize(("written", "year"), [(b"85", 1985), (b"99", 1999), (b"24", 2024)])
def test_edfs_two_digit_years_begin_in_1985(tmp_path, written, year):
    data = bytearray(files.edf_bytes())
    data[88:168], data[168:184] = b" " * 80, b"05.03." + written + b"09.30.07"
    assert read(save(tmp_path, bytes(data))).recording.start == datetime(year, 3, 5, 9, 30, 7)


def test_an_ishne_lead_fault_is_an_invalid_sample(tmp_path):
    data = bytearray(files.ishne_bytes())
    data[522 + 4 * 100 : 524 + 4 * 100] = b"\x00\x80"
    values = read(save(tmp_path, bytes(data))).values("ecg")
    assert np.flatnonzero(np.isnan(values)).tolist() == [100]


def test_fit_without_hrv_says_how_to_get_it(tmp_path):
    assert "HRV logging" in refusal(save(tmp_path, files.fit_bytes([("record", 0, 100)])))


def test_hrm_holds_intervals_only_under_interval_238(tmp_path):
    content = read(save(tmp_path, files.hrm_text()))
    assert content.values("rr").tolist() == RR_MS.tolist()
    assert content.recording.start == datetime(2024, 3, 5, 9, 30)
    assert "heart rates" in refusal(save(tmp_path, files.hrm_text(interval=5)))


@pytest.mark.parametrize(
    ("device", "bits", "range_mv"), [("bitalino", 10, 3.0), ("biosignalsplux", 16, 3000 / 1019)]
)
def test_opensignals_transfer_function(device, bits, range_mv, tmp_path):
    counts = [0, 2 ** (bits - 1), 3 * 2 ** (bits - 2)] * 20
    content = read(save(tmp_path, files.opensignals_text(counts, device, bits)))
    np.testing.assert_allclose(content.values("ecg")[:3, 0], np.array([-0.5, 0, 0.25]) * range_mv)
    assert set(content.values("resp")) == {500}


def test_opensignals_sequence_numbers_show_lost_rows(tmp_path):
    sequence = np.delete(np.arange(1005), range(500, 505))
    content = read(save(tmp_path, files.opensignals_text([512] * 1000, sequence=sequence)))
    assert content.gaps("ecg") == [pytest.approx((2, 0.02))]


def test_movesense_packets_with_one_lost(tmp_path):
    packets = [(n, [1000] * 16) for n in range(100) if n != 40]
    content = read(save(tmp_path, files.movesense_text(packets), "log.json"))
    assert (content.chunks("ecg")[0].fs, content.values("ecg")[0, 0]) == (
        250,
        pytest.approx(0.38147),
    )
    assert content.gaps("ecg") == [pytest.approx((2.56, 0.064))]
