"""Real exports, against the values published with them and against other readers."""

import json

import bioread
import edfio
import numpy as np
import pytest
import wfdb

from tests.formats.files import read, read_all, refusal
from tests.support import run_cli


@pytest.mark.parametrize(
    ("name", "count", "bpm"),
    [
        ("polar.hrm", 19_001, 119.9),
        ("garmin-run.fit", 4360, 155.2),
        ("kubios-rr.txt", 423, 60_000 / 707.5437),
        ("fatmaxxer-rr.csv", 11_463, 112.3),
        ("lifecard-beats.txt", 4763, 62.6),
    ],
)
def test_intervals(name, count, bpm, data):
    rr_ms = read(data / "formats" / name).values("rr")
    assert (len(rr_ms), 60_000 / rr_ms.mean()) == (count, pytest.approx(bpm, abs=0.05))


@pytest.mark.parametrize(
    ("name", "fs", "samples", "unit", "resp_fs"),
    [
        ("formats/lifecard.ecg", 128, 597_376, "mV", None),
        ("formats/wearable.edf", 256, 265_536, "mV", None),
        ("formats/polar-h10.xdf", 130, 11_174, "mV", None),
        ("formats/opensignals.txt", 1000, 22_350, "mV", None),
        ("formats/movesense-ecg.csv", 128, 21_360, "counts", None),
        ("formats/apple-watch.csv", 513.625, 15_409, "mV", None),
        ("formats/biopac.acq", 1000, 61_893, "mV", 3.90625),
        ("formats/multisegment/041s", 500, 8000, "mV", 125),
        ("respiration/03700181", 500, 300_000, "mV", 125),
        ("respiration/mixedsignals", 249.89, 57_600, "mV", 62.4725),
        ("respiration/bidmc_01_Signals.csv", 125, 60_001, "mV", 125),
    ],
)
def test_signals(name, fs, samples, unit, resp_fs, data):
    content = read(data / name)
    first = content.chunks("ecg")[0]
    assert (first.fs, len(content.values("ecg")), first.unit) == (fs, samples, unit)
    assert next((chunk.fs for chunk in content.chunks("resp")), None) == resp_fs
    assert content.gaps("ecg") == content.gaps("resp") == content.recording.warnings == []


def test_a_table_without_times_needs_its_rate(data):
    path = data / "respiration" / "bio_resting_5min_100hz.csv"
    assert "--fs" in refusal(path)
    assert len(read(path, fs=100).values("resp")) == 30_000


def test_the_strap_runs_faster_than_it_says(data):
    content = read(data / "formats" / "polar-h10.xdf")
    assert content.chunks("ecg")[0].true_fs == pytest.approx(130.26, abs=0.005)
    assert len(content.markers) == 4


def test_edf_agrees_with_edfio(data):
    path = data / "formats" / "wearable.edf"
    expected = np.column_stack([signal.data for signal in edfio.read_edf(path).signals]) / 1000
    np.testing.assert_allclose(read(path, "all").values("ecg"), expected, atol=1e-9)


def test_acqknowledge_in_blocks_agrees_with_the_whole(data):
    path = data / "formats" / "biopac.acq"
    _, ecg, belt, _ = bioread.read(str(path)).channels
    content = read(path)
    np.testing.assert_array_equal(content.values("ecg")[:, 0], ecg.data)
    np.testing.assert_array_equal(content.values("resp"), belt.data)
    assert content.markers[-1] == (19.614, "Deep Breath 3")


def test_acqknowledge_cut_off(data, tmp_path):
    (tmp_path / "cut.acq").write_bytes((data / "formats" / "biopac.acq").read_bytes()[:300_000])
    assert "cut off" in refusal(tmp_path / "cut.acq")


@pytest.mark.parametrize("name", ["mitdb/101", "cudb/cu01", "nstdb/118e00"])
def test_annotations_agree_with_wfdb(name, data):
    theirs = wfdb.rdann(str(data / name), "atr")
    beats = [
        pair for pair in zip(theirs.sample, theirs.symbol, strict=True) if pair[1] in "NLRAaVQ"
    ]
    ours = read(data / f"{name}.atr").recording.reference()
    assert list(zip(np.round(ours.time_s * theirs.fs), ours.symbols, strict=True)) == beats


def test_the_ramp_tests_keep_their_time_axis(data):
    subjects = {c.recording.name: c for c in read_all(data / "actes" / "test_measure.csv")}
    assert len(subjects) == 9
    assert subjects["test_measure-11"].gaps("rr")[0][1] == pytest.approx(270, abs=1)
    assert subjects["test_measure-1"].loads[1][0] == pytest.approx(130.84 + 0.672, abs=1)


def test_info_shows_what_was_inferred(data):
    path = data / "formats" / "movesense-ecg.csv"
    assert "rate: 128 Hz, measured from Timestamp" in run_cli("info", path).stdout
    (subject,) = json.loads(run_cli("info", path, "--json").stdout)["subjects"]
    assert (subject["duration_s"], subject["channels"][1]["used_as"]) == (166.875, "ecg")
