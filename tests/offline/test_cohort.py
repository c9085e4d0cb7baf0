import json
import subprocess
import sys
import time
from contextlib import ExitStack
from datetime import datetime

import numpy as np
import pytest

from benchmarks import cohort as benchmark
from streamhrv import InputError, Settings, metrics
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.model.messages import Chunk
from streamhrv.offline.cohort import periods
from streamhrv.offline.cohort.features import Task, extract
from streamhrv.offline.cohort.models import MODELS
from streamhrv.offline.cohort.table import read_cohort
from tests.support import free_port, run_cli
from tests.tables import read_table

RESULTS = ("features.csv", "comparisons.csv", "models.json", "report.html")
INDICES = ("--indices", "rr_sdnn_ms,rr_kld,rr_qt_avo")


def write_intervals(path, sd_ms, count, seed):
    intervals = np.round(np.random.default_rng(seed).normal(800, sd_ms, count), 1)
    path.write_text("\n".join(map(str, intervals)), encoding="utf-8")
    return intervals


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("cohort"), ["file,group,age,sex"]
    for number in range(12):
        write_intervals(folder / f"{number}.txt", 8 + 10 * (number % 2), 3000, number)
        group = "Healthy" if number % 2 else "=<i>ill</i>"
        lines.append(f"{number}.txt,{group},{40 + number},{'fmm'[number % 3]}")
    write_intervals(folder / "short.txt", 10, 200, 0)
    (folder / "bad.txt").write_bytes(b"\x00\x01\x02")
    lines += ["short.txt,healthy,,", "bad.txt,healthy,,"]
    (folder / "table.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "table.csv"


@pytest.fixture(scope="module")
def local(table):
    out = table.with_name("local")
    done = run_cli("cohort", table, "--out", out, *INDICES, "--workers", 1)
    assert done.returncode == 2, done.stderr
    assert [line.split()[1] for line in sorted(done.stderr.splitlines())] == [
        "bad.txt",
        "short.txt",
    ]
    return out


def test_a_study_lists_its_exclusions_and_finds_the_difference(local):
    features = {row["file"]: row for row in read_table(local / "features.csv")}
    assert len(features) == 14
    assert "fill no window of 600" in features["short.txt"]["excluded"]
    assert features["bad.txt"]["excluded"]
    assert (features["0.txt"]["group"], features["0.txt"]["rr_qt_avo_mean"]) == ("'=<i>ill</i>", "")
    strata = [
        row for row in read_table(local / "strata.csv") if row["feature"] == "rr_sdnn_ms_mean"
    ]
    assert [(row["level"], row["n_Healthy"], row["auc"]) for row in strata] == [
        ("f", "2", ""),
        ("m", "4", "0.0"),
    ]
    rows = {row["feature"]: row for row in read_table(local / "comparisons.csv")}
    assert float(rows["rr_sdnn_ms_mean"]["p_holm"]) < 0.05 < float(rows["age"]["p"])
    assert (rows["rr_sdnn_ms_mean"]["auc"], rows["sex"]["test"]) == ("0.0", "Fisher's exact")
    models = json.loads((local / "models.json").read_bytes())
    assert all(models[name]["auc"] > 0.9 for name in MODELS)
    # Of the 924 ways to split twelve into two sixes, two leave the groups wholly apart.
    assert float(rows["rr_sdnn_ms_mean"]["p_ks"]) == pytest.approx(2 / 924)
    assert models["logistic"]["gain"] == pytest.approx([0.2, 0.4, 0.6, 0.8, 1, 1, 1, 1, 1, 1])
    page = (local / "report.html").read_text("utf-8")
    assert "<i>ill" not in page
    for words in (
        "ROC curves and gain charts",
        "Within sex = m",
        "Distributions by group",
        "6-fold",
        "rr_qt_avo is left out",
    ):
        assert words in page


def test_a_cluster_that_loses_a_worker_gives_the_same_files(table, local, tmp_path):
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    address, python = f"tcp://127.0.0.1:{port}", [sys.executable, "-m"]
    on_loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*python, "dask", "worker", address, "--nthreads", "1", "--no-nanny", *on_loopback]
    study = [*python, "streamhrv", "cohort", table, "--out", tmp_path, *INDICES]
    with ExitStack() as stack:

        def start(command):
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **quiet))
            stack.callback(process.kill)
            return process

        from distributed import Client

        start([*python, "dask", "scheduler", "--port", str(port), *on_loopback])
        doomed, _ = start(worker), start(worker)
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        running = start([*study, "--scheduler", address])
        while (done := len(list(tmp_path.glob("cache/*")))) < 3 and running.poll() is None:
            time.sleep(0.01)
        doomed.kill()
        assert done < 13
        assert running.wait(timeout=200) == 2
    for name in RESULTS:
        assert (tmp_path / name).read_bytes() == (local / name).read_bytes()


def test_finished_recordings_are_reused_until_the_file_or_the_settings_change(tmp_path):
    from streamhrv.offline.cohort.workers import Cache, extract_all

    write_intervals(tmp_path / "a.txt", 10, 700, 0)
    cache, task = Cache(tmp_path / "cache"), task_for(tmp_path / "a.txt")
    cache.put(cache.path(task), extract(task))
    assert list(extract_all([task], cache, "tcp://127.0.0.1:1", None)) == [(0, extract(task))]
    assert cache.get(cache.path(task_for(tmp_path / "a.txt", "window.beats=300"))) is None
    write_intervals(tmp_path / "a.txt", 10, 701, 0)
    assert cache.get(cache.path(task)) is None


def task_for(source, *overrides, stage=None):
    settings = Settings.load(overrides=["publish.indices=rr_kld,hr_bpm", *overrides])
    common = {"options": ReadOptions(), "night": False, "subject": ""}
    return Task(source=str(source), settings=settings, stage=stage, **common)


def test_features_come_from_windows_that_do_not_overlap(tmp_path):
    intervals = write_intervals(tmp_path / "a.txt", 20, 2000, 0)
    found = extract(task_for(tmp_path / "a.txt", "series.cleaning=off"))
    klds = [metrics.kld(window) for window in intervals[:1800].reshape(3, 600)]
    assert found.windows == 3
    features = [found.values[f"rr_kld_{key}"] for key in ("mean", "min", "max")]
    assert features == pytest.approx([np.mean(klds), min(klds), max(klds)], abs=1e-9)


def test_an_index_of_one_minute_is_read_every_minute(tmp_path):
    # Calm but for the minute that ends each window of 600 beats.
    sd_ms = np.tile(np.repeat([5.0, 40.0], [525, 75]), 3)
    intervals = write_intervals(tmp_path / "a.txt", sd_ms, 1800, 0)
    found = extract(task_for(tmp_path / "a.txt", "publish.indices=rr_dalton_sd_ms"))
    minute = np.ceil(np.cumsum(intervals) / 60_000)
    expected_ms = np.mean([intervals[minute == n].std(ddof=1) for n in range(1, int(minute[-1]))])
    assert found.values["rr_dalton_sd_ms_mean"] == pytest.approx(expected_ms, rel=0.05)


def test_a_squad_of_five_minute_files_gets_a_table_with_windows_of_one_length(tmp_path):
    counts = {"Ann": 295, "<b>Bo": 340, "Cy": 410}
    for number, count in enumerate(counts.values()):
        write_intervals(tmp_path / f"{number}.txt", 10 + 10 * number, count, number)
    lines = ["file,subject", *(f"{number}.txt,{name}" for number, name in enumerate(counts))]
    (tmp_path / "squad list.csv").write_text("\n".join(lines), encoding="utf-8")
    done = run_cli(
        "cohort", tmp_path / "squad list.csv", "--out", tmp_path, *INDICES, "--workers", 1
    )
    assert done.returncode == 0, done.stderr
    assert "all get windows of 290" in done.stderr
    squad = read_table(tmp_path / "squad.csv")
    assert [row["subject"] for row in squad] == list(counts)
    assert [float(row["rr_sdnn_ms"]) for row in squad] == pytest.approx([10, 20, 30], rel=0.15)
    assert [round(float(row["rr_sdnn_ms_percentile"])) for row in squad] == [17, 50, 83]
    assert "&lt;b&gt;Bo" in (tmp_path / "report.html").read_text("utf-8")


def test_one_marked_stage():
    rest, work, absent = (
        extract(task_for("exercise", "window.beats=120", stage=stage))
        for stage in ("rest", "exercise", "sprint")
    )
    assert rest.windows == 1
    assert rest.values["hr_bpm_max"] < 80 < work.values["hr_bpm_min"]
    assert absent.problem == "it has no stage 'sprint'"


@pytest.mark.parametrize(
    ("start", "span_h"),
    [
        (None, (5, 11)),
        (datetime(2026, 1, 1, 21, 30), (1.5, 8.5)),
        (datetime(2026, 1, 1, 2, 0), (0, 4)),
    ],
)
def test_the_night_is_by_the_clock_or_else_the_slowest_six_hours(start, span_h):
    values = np.repeat([750.0, 1000, 750], [24_000, 21_600, 9600])
    chunks = [Chunk(subject="", signal="rr", time_s=0.0, values=values)]
    about = {"name": "", "source": "", "format": "", "channels": [], "duration_s": 13 * 3600.0}
    spans, _ = periods.night(Recording(read=lambda: iter(chunks), start=start, **about), Settings())
    assert np.ravel(spans) / 3600 == pytest.approx(span_h, abs=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,group\n0.txt,a\ngone.txt,b\n", r"no such file: gone.txt \(line 3\)"),
        ("file,group\n0.txt,a\n1.txt,b\n", "too few subjects: group 'a' has 1"),
        ("file,group\n0.txt,a\n./0.txt,b\n", "lines 2 and 3 are one recording"),
        ("file,group\n0.txt,a\n1.txt,\n", "line 3"),
        ("path,kind\n0.txt,a\n", "file"),
    ],
)
def test_a_table_that_cannot_work_is_refused_at_once(table, text, cause):
    other = table.with_name("other.csv")
    other.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_cohort(other, None)


@pytest.mark.parametrize("encoding", ["gbk", "cp1251", "utf-8", "utf-16"])
def test_a_code_page_that_can_only_be_guessed_is_pointed_out(table, encoding):
    other, groups = table.with_name("coded.csv"), ["здоров", "болен"]
    text = "file,group\n" + "".join(f"{k}.txt,{groups[k % 2]}\n" for k in range(6))
    other.write_text(text, encoding=encoding)
    cohort = read_cohort(other, None)
    is_garbled = cohort.groups != groups
    assert is_garbled == any("save it as CSV UTF-8" in note for note in cohort.notes)
    assert is_garbled != encoding.startswith("utf")
    other.write_text(text + "я.txt,болен\n", encoding=encoding)
    with pytest.raises(InputError, match="CSV UTF-8" if is_garbled else "folder$"):
        read_cohort(other, None)


def test_without_the_extra_the_message_gives_the_install_command(table, tmp_path):
    hide = "import sys; sys.modules['distributed'] = None; from streamhrv.cli import main; main()"
    command = [sys.executable, "-c", hide, "cohort", table, "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert 'pip install ".[cohort]"' in done.stderr


@pytest.fixture(scope="module")
def nights(data, tmp_path_factory):
    options = ("--night", "--set", "series.detrend=cubic")
    return benchmark.run_study(tmp_path_factory.mktemp("nights"), *options)


def test_heart_failure_is_told_from_health_and_night_kld_is_in_its_range(nights):
    models, features = nights
    assert len(features) == 42
    assert max(models[name]["auc"] for name in MODELS) >= 0.85
    assert 0.028 <= benchmark.healthy_kld(features) <= 0.042


def test_shuffled_labels_are_at_chance(nights):
    assert 0.35 < benchmark.shuffled_auc(nights[1], times=5) < 0.6
