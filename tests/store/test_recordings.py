import json
import random
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import edfio
import msgspec
import numpy as np
import pytest
import wfdb

import streamhrv
from streamhrv import Beat, Indices, InputError
from streamhrv.model.messages import Chunk
from streamhrv.offline.export import EXPORTERS
from streamhrv.offline.export.signals import even_signals
from streamhrv.simulator import load_scenario, simulate
from streamhrv.sources.files import open_input
from streamhrv.store.recorder import Recorder
from streamhrv.store.stored import StoredRecording
from tests.live.process import MonitorProcess, wait_for
from tests.support import run_cli
from tests.tables import read_summary, read_table


@pytest.fixture
def version_1(tmp_path):
    path = tmp_path / "old.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(Path(__file__).with_name("version_1.sql").read_text("utf-8"))
    return path


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """The folder of a recorded replay with respiration, a marker and a gap."""
    folder = tmp_path_factory.mktemp("session")
    (folder / "test.toml").write_text(
        'duration_s = 200\nstages = [{name = "rest", duration_s = 200, heart_rate_bpm = 70}]\n'
        'episodes = [{kind = "gap", start_s = 50, duration_s = 4}]\n',
        encoding="utf-8",
    )
    options = ["--speed", "max", "--exit-at-end", "--no-browser", "--port", 0, "--record", "."]
    done = run_cli(
        "replay", "test.toml", *options, "--out", "live", "--profile", "bedside", cwd=folder
    )
    assert done.returncode == 0, done.stderr
    return folder


def stored_in(folder):
    (path,) = folder.glob("*.sqlite")
    return path


def test_a_version_1_file_opens_whole(version_1, tmp_path):
    stored = StoredRecording(version_1)
    assert (stored.subject, stored.start.hour, stored.settings.window.beats) == ("bed 4", 22, 300)
    resp, ecg, marker, load, intervals = stored.inputs()
    assert (resp.values.tolist(), resp.fs) == ([0.1], 25)
    assert ecg.values.tolist() == [[1, 2], [3, 4]]
    assert (marker.text, intervals.values.tolist()) == ("rest", [800])
    assert [load.values] == [each.values for each in stored.readings()] == [{"power_w": 50}]
    (beat,) = stored.beats()
    assert (beat.time_s, beat.qt_ms, beat.di_ms, beat.quality) == (20.8, 400, 390, 0.9)
    assert [row.withheld for row in stored.indices()] == [{"rr_kld": "filling"}]
    assert [(event.kind, event.end_s) for event in stored.events()][1] == ("pause", 20.8)
    folder = EXPORTERS["csv"](stored, tmp_path)
    assert read_table(folder / "indices.csv") == [
        {"time_s": "20.0", "beat": "0", "hr_bpm": "75.0", "rr_kld": ""}
    ]
    assert [beat.rr_ms for beat in streamhrv.analyze(version_1).beats] == [800]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("PRAGMA user_version = 99", "later release"),
        ("PRAGMA application_id = 0", "another program"),
        ("DROP TABLE meta", "cannot be read"),
        ("DELETE FROM meta", "cannot be read"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(version_1, change, cause):
    with closing(sqlite3.connect(version_1)) as database:
        database.executescript(change)
    with pytest.raises(InputError, match=cause):
        open_input(str(version_1))


@pytest.mark.parametrize("command", ["analyze", "export"])
def test_a_recording_gives_the_live_results_again(session, tmp_path, command):
    done = run_cli(command, stored_in(session), "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    live, again = session / "live/test", tmp_path / stored_in(session).stem
    for name in ("beats.csv", "indices.csv", "events.csv"):
        assert (again / name).read_bytes() == (live / name).read_bytes()
    for key in ("settings", "indices", "whole", "regions"):
        assert read_summary(again)[key] == read_summary(live)[key]


def test_wfdb_reads_the_export_back(session, tmp_path):
    stored = StoredRecording(stored_in(session))
    name = str(EXPORTERS["wfdb"](stored, tmp_path).with_suffix(""))
    signals, notes = wfdb.rdrecord(name), wfdb.rdann(name, "atr")
    original = simulate(load_scenario(str(session / "test.toml"))).ecg_mv[:, 0]
    lost = np.isnan(signals.p_signal[:, 0])
    assert np.flatnonzero(lost)[[0, -1]].tolist() == [50 * signals.fs, 54 * signals.fs - 1]
    assert signals.p_signal[~lost, 0] == pytest.approx(original[~lost], abs=1e-4)
    assert signals.sig_name == ["ECG", "Resp"]
    normal = notes.sample[np.array(notes.symbol) == "N"] / signals.fs
    assert normal == pytest.approx([b.time_s for b in stored.beats() if b.label == "N"], abs=0.003)
    assert "marker rest" in notes.aux_note


def test_edfio_reads_the_export_back(session, tmp_path):
    stored = StoredRecording(stored_in(session))
    edf = edfio.read_edf(EXPORTERS["edf"](stored, tmp_path))
    first = next(item for item in stored.inputs() if getattr(item, "signal", "") == "ecg")
    samples = edf.get_signal("ECG").data
    assert samples[: len(first.values)] == pytest.approx(first.values[:, 0], abs=1e-4)
    assert (edf.duration, edf.labels) == (200, ("ECG", "Resp"))
    texts = [note.text for note in edf.annotations]
    assert texts.count("N") == sum(beat.label == "N" for beat in stored.beats())
    assert "rest" in texts
    assert [(n.onset, n.duration) for n in edf.annotations if n.text.startswith("gap")] == [(50, 4)]


def recorded(path, items):
    meta = {"subject": "s", "start": "2026-01-01T00:00:00", "settings": {}, "indices": []}
    recorder = Recorder(path, meta)
    recorder.write(items)
    recorder.close()
    return StoredRecording(path)


def test_rows_are_thinned_evenly_and_the_newest_are_kept(tmp_path):
    rows = [Indices(time_s=n, beat=0, values={"x": n / 2}, withheld={}) for n in range(50_000)]
    kept = list(recorded(tmp_path / "s.sqlite", rows).indices(most=4096))
    time_s = [row.time_s for row in kept]
    assert len(kept) <= 4096
    assert (time_s[0], time_s[-1000:]) == (0, [*range(49_000, 50_000)])
    assert np.diff(time_s).max() < 50_000 / 2000
    assert [row.values["x"] for row in kept] == [t / 2 for t in time_s]


def test_a_version_1_file_is_migrated_when_more_is_recorded_in_it(version_1):
    before = StoredRecording(version_1)
    beats, rows, events = list(before.beats()), list(before.indices()), before.events()
    row = Indices(subject="bed 4", time_s=20.5, beat=0, values={}, withheld={}, notes={"x": "why"})
    after = recorded(version_1, [row])
    assert (list(after.beats()), list(after.indices())) == (beats, [*rows, row])
    assert (after.events(), after.settings, after.start) == (events, before.settings, before.start)
    with closing(sqlite3.connect(version_1)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)


def test_a_device_off_its_nominal_rate_is_put_on_an_even_grid(tmp_path):
    time_s = np.arange(73 * 40) / 128.3
    chunks = [
        Chunk(subject="s", signal="ecg", time_s=t[0], values=t[:, None], fs=130.0, true_fs=128.3)
        for t in time_s.reshape(40, 73)
    ]
    (signal,) = even_signals(recorded(tmp_path / "s.sqlite", chunks), {"ecg": 130.0})
    assert signal.values[:2900] == pytest.approx(np.arange(2900) / 130, abs=1e-5)


@pytest.mark.parametrize("file_format", ["edf", "wfdb"])
def test_intervals_alone_export_as_annotations(tmp_path, file_format):
    chunk = Chunk(subject="s", signal="rr", time_s=0.0, values=np.full(5, 800.0), unit="ms")
    beats = [m for m in streamhrv.Engine().feed(chunk) if isinstance(m, Beat)]
    path = EXPORTERS[file_format](recorded(tmp_path / "s.sqlite", [chunk, *beats]), tmp_path)
    if file_format == "edf":
        times = [note.onset for note in edfio.read_edf(path).annotations]
    else:
        times = wfdb.rdann(str(path.with_suffix("")), "atr").sample / 1000
    assert times == pytest.approx([0.8, 1.6, 2.4, 3.2, 4.0])


def test_any_name_gives_a_wfdb_record_of_its_own(tmp_path):
    names = ["bed 4", "-a", "_a", "ü", "ö", "a" * 50, "a" * 60 + "1", "a" * 60 + "2"]
    paths = []
    for name in names:
        chunk = Chunk(subject="s", signal="ecg", time_s=0.0, values=np.ones((130, 1)), fs=130.0)
        paths.append(EXPORTERS["wfdb"](recorded(tmp_path / f"{name}.sqlite", [chunk]), tmp_path))
        assert wfdb.rdheader(str(paths[-1].with_suffix(""))).sig_len == 130
    assert len(set(paths)) == len(names)
    assert (paths[0].stem, paths[5].stem) == ("bed_4", "a" * 50)


@pytest.mark.parametrize("seed", range(3))
def test_a_killed_monitor_loses_at_most_its_last_second(tmp_path, seed):
    speed, shown = 10, []
    arguments = ("replay", "rest", "--speed", speed, "--record", tmp_path)
    with MonitorProcess(*arguments) as monitor, monitor.connect() as client:
        newest_s = wait_for(client, lambda m: m["type"] == "beat" and m["beat"] > 15)["time_s"]
        until = time.monotonic() + random.Random(seed).uniform(0.5, 1.5)
        while time.monotonic() < until:
            message = json.loads(client.recv())
            if message["type"] == "samples":
                newest_s = message["time_s"]
            elif message["type"] == "beat":
                shown.append(msgspec.convert({**message, "subject": ""}, Beat))
        monitor.kill()
    analysis = streamhrv.analyze(stored_in(tmp_path))
    duration_s = analysis.summary["duration_s"]
    assert duration_s >= newest_s - speed * 1.0
    finished = [beat for beat in shown if beat.time_s < duration_s - 2]
    again = [msgspec.structs.replace(analysis.beats[beat.beat], subject="") for beat in finished]
    assert again == finished
    stored = list(StoredRecording(stored_in(tmp_path)).beats())
    assert len(stored) > 10
    assert [b.time_s for b in stored] == [b.time_s for b in analysis.beats[: len(stored)]]
