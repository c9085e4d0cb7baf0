import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import streamhrv
from streamhrv import metrics
from tests.support import run_cli
from tests.tables import assert_whole, read_summary, read_table


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


@pytest.fixture(scope="module")
def results(record, tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    done = run_cli("analyze", record, "--out", out, "--set", "window.beats=200")
    how_read, *remarks = done.stderr.splitlines()
    assert (done.returncode, "read as" in how_read) == (0, True)
    assert all(line.startswith(("  caution: ", "  withheld: ")) for line in remarks)
    assert "read as WFDB: ECG from" in done.stderr
    return out / "bed"


def test_windows_rebuilt_from_beats_give_the_indices(results):
    beats, checked = read_table(results / "beats.csv"), 0
    rr, qt, used = column(beats, "rr_ms"), column(beats, "qt_ms"), column(beats, "used") == 1
    assert (~used).sum() > 1, "the record should hold beats to skip"
    for row in read_table(results / "indices.csv"):
        if not (row["rr_kld"] and row["rr_qt_avo"] and row["rr_rmssd_ms"] and row["rr_sampen"]):
            continue
        known = used & (np.arange(len(beats)) <= int(row["beat"]))
        window, pairs = np.flatnonzero(known)[-200:], np.flatnonzero(known & ~np.isnan(qt))[-200:]
        steps = np.diff(rr[window])[np.diff(window) == 1]
        expected = {
            "rr_kld": metrics.kld(rr[window]),
            "rr_jsd": metrics.jsd(rr[window]),
            "rr_qt_avo": metrics.avo(rr[pairs], qt[pairs]),
            "rr_sampen": metrics.sampen(rr[window], r=float(row["rr_sampen_r_ms"])),
            "rr_sdnn_ms": rr[window].std(ddof=1),
            "rr_rmssd_ms": np.sqrt(np.mean(steps**2)),
            "window_fill": len(window) / 200,
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=1e-9)
        checked += 1
    assert checked > 200


def test_the_files_hold_what_the_python_function_gives(results, record):
    analysis = streamhrv.analyze(record, streamhrv.Settings.load(overrides={"window.beats": 200}))
    beats, rows = read_table(results / "beats.csv"), read_table(results / "indices.csv")
    assert [float(row["time_s"]) for row in beats] == [beat.time_s for beat in analysis.beats]
    assert beats[0]["rr_ms"] == rows[0]["rr_kld"] == ""
    summary, kld = assert_whole(results), column(rows, "rr_kld")
    assert summary == analysis.summary | {"complete": True}
    given, first_full = np.isfinite(kld).sum(), [b for b in analysis.beats if b.used][199].beat
    kld = kld[column(rows, "beat") >= first_full]
    assert summary["indices"]["rr_kld"] == pytest.approx(
        {
            "mean": np.nanmean(kld),
            "median": np.nanmedian(kld),
            "min": np.nanmin(kld),
            "max": np.nanmax(kld),
            "n": np.isfinite(kld).sum(),
            "n_full": np.isfinite(kld).sum(),
            "n_given": given,
        }
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_stops_no_other_and_equal_stems_keep_apart(tmp_path, jobs):
    for folder, count in (("a", 200), ("b", 300)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "rr.txt").write_text("801\n812\n" * (count // 2), encoding="utf-8")
    files = [tmp_path / "a/rr.txt", tmp_path / "missing.txt", tmp_path / "b/rr.txt"]
    done = run_cli("analyze", *files, "--out", tmp_path / "out", "--jobs", jobs)
    assert done.returncode == 2
    assert "missing.txt" in done.stderr
    assert [read_summary(tmp_path / "out" / name)["beats"] for name in ("rr", "rr-2")] == [200, 300]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--channel", "V9"], "V9"),
        (["--set", "window.beat=5"], "window.beats"),
        (["--indices", "rr_kdl"], "rr_kld"),
        (["--profile", "sport"], "exercise"),
        (["--config", "nowhere.toml"], "nowhere.toml"),
    ],
)
def test_bad_usage_gets_a_short_message(record, tmp_path, arguments, cause):
    done = run_cli("analyze", record, "--out", tmp_path, *arguments)
    assert done.returncode == 2
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_cut_off_header_and_an_output_that_is_a_file_are_explained(record, tmp_path):
    (tmp_path / "bed.hea").write_bytes(record.read_bytes()[:16])
    shutil.copy(record.with_suffix(".dat"), tmp_path)
    for source, out in ((tmp_path / "bed.hea", tmp_path / "out"), (record, tmp_path / "bed.dat")):
        done = run_cli("analyze", source, "--out", out)
        assert done.returncode == 2
        assert str(tmp_path) in done.stderr
        assert len(done.stderr.splitlines()) == 1


def test_ctrl_c_leaves_whole_files(tmp_path):
    (tmp_path / "long.toml").write_text("duration_s = 500000\n", encoding="utf-8")
    command = [sys.executable, "-m", "streamhrv", "analyze", "long.toml", "--out", "."]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "long/beats.csv").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "stopped early" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert assert_whole(tmp_path / "long")["complete"] is False
