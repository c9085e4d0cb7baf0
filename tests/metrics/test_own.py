"""A user's own index."""

import csv
import sys
import threading
import time

import numpy as np
import pytest

import streamhrv
from streamhrv import Engine, Indices, InputError, Settings
from streamhrv.live.index_worker import IndexWorker
from streamhrv.metrics import own
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.machinery.deadline import TOO_SLOW
from streamhrv.settings.loading import OWN_INDICES
from tests.metrics.support import sinus_rr
from tests.support import run_cli
from tests.tables import read_summary

PLUGIN = """import streamhrv

@streamhrv.index("rr_span_ms", series="rr", unit="ms", label="RR span")
def span(rr):
    return float(rr.max() - rr.min())
"""
SHORT = ("--set", "window.beats=150")


@pytest.fixture(autouse=True)
def forgotten_afterwards():
    yield
    for name in OWN_INDICES:
        del CATALOGUE[name], own._modules[name]
    OWN_INDICES.clear()
    own.PLUGINS.clear()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "span.py").write_text(PLUGIN, "utf-8")
    for seed in range(2):
        np.savetxt(tmp_path / f"{seed}.txt", sinus_rr(400, seed).round(), "%d")
    return tmp_path


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_it_equals_numpy_in_batch_in_processes_and_live(folder):
    given = (*SHORT, "--plugin", "span.py")
    done = run_cli(
        "analyze",
        "0.txt",
        "1.txt",
        "--jobs",
        2,
        "--every",
        150,
        "--out",
        "batch",
        *given,
        cwd=folder,
    )
    assert done.returncode == 0, done.stderr
    beats = [b for b in table(folder / "batch/0/beats.csv") if b["used"] == "1"]
    number, time_s, rr_ms = (
        np.array([float(b[k]) for b in beats]) for k in ("beat", "time_s", "rr_ms")
    )
    rows = [row for row in table(folder / "batch/0/indices.csv") if row["rr_span_ms"]]
    assert len(rows) > 200
    for row in rows:
        assert float(row["rr_span_ms"]) == np.ptp(rr_ms[number <= int(row["beat"])][-150:])
    assert read_summary(folder / "batch/0")["whole"]["rr_span_ms"] == np.ptp(rr_ms)
    assert float(table(folder / "batch/stretches.csv")[0]["rr_span_ms"]) == np.ptp(
        rr_ms[time_s <= 150]
    )

    live = ("--speed", "max", "--exit-at-end", "--no-browser", "--port", 0, "--out", "live")
    assert run_cli("replay", "0.txt", *live, "--record", "kept", *given, cwd=folder).returncode == 0
    assert table(folder / "live/0/indices.csv") == table(folder / "batch/0/indices.csv")
    assert read_summary(folder / "live/0").items() <= read_summary(folder / "batch/0").items()

    again = run_cli(
        "analyze", "0.txt", "--config", "batch/0/summary.json", "--out", "x", cwd=folder
    )
    assert (again.returncode, "--plugin" in again.stderr) == (2, True)

    (kept,) = folder.glob("kept/*.sqlite")
    without = run_cli("analyze", kept, "--out", "without", cwd=folder)
    assert (without.returncode, "--plugin" in without.stderr) == (0, True)
    whole = read_summary(folder / "without" / kept.stem)["whole"]
    assert whole.get("rr_span_ms") is None
    assert whole["rr_mean_ms"] == pytest.approx(rr_ms.mean())
    assert run_cli("report", kept, "--out", "without.html", cwd=folder).returncode == 0


def test_it_reaches_dask_workers(folder):
    (folder / "squad.csv").write_text("file\n0.txt\n1.txt\n", "utf-8")
    given = (*SHORT, "--plugin", "span.py", "--indices", "rr_span_ms", "--workers", 2)
    done = run_cli("cohort", "squad.csv", "--out", "out", *given, cwd=folder)
    assert done.returncode == 0, done.stderr
    assert all(
        100 < float(row["rr_span_ms_mean"]) < 250 for row in table(folder / "out/features.csv")
    )


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda rr: 1 / 0, "raised ZeroDivisionError: division by zero"),
        (lambda rr: sys.exit(3), "raised SystemExit"),
        (lambda rr: "12", "gave str, not a number"),
        (lambda rr: rr, "gave ndarray, not a number"),
        (lambda rr: np.nan, "gave nan"),
        (lambda rr: 10**400, "raised OverflowError"),
        (lambda rr: rr.fill(0), "gave NoneType, not a number"),
    ],
)
def test_rubbish_is_withheld_with_its_reason_and_harms_no_other_index(function, reason):
    usual = streamhrv.analyze_rr(sinus_rr(130)).indices[-1].values
    streamhrv.index("mine")(function)
    found = streamhrv.analyze_rr(sinus_rr(130))
    assert reason in found.indices[-1].withheld["mine"]
    assert found.indices[-1].values == usual | {"mine": None}
    assert "mine" not in found.summary["whole"]


def test_one_that_hangs_holds_up_no_alarm_and_no_other_index():
    release = threading.Event()
    streamhrv.index("stuck")(lambda rr: release.wait(60))
    with IndexWorker() as worker:
        engine = Engine(settings=Settings.load(), executor=worker, keep_whole=True)
        started = time.monotonic()
        messages = engine.push_rr([*sinus_rr(200), 5000, *sinus_rr(10)])
        assert "pause" in [getattr(message, "kind", "") for message in messages]
        rows = [m for m in [*messages, *engine.finish()] if isinstance(m, Indices)]
        assert "stuck" not in engine.whole()
        assert time.monotonic() - started < 30
    release.set()
    assert rows[150].withheld["stuck"] == TOO_SLOW
    assert rows[150].values["rr_kld"] > 0


def test_mistakes_in_a_plugin_are_named(tmp_path):
    for code, cause in (
        (PLUGIN.replace("rr_span_ms", "rr_kld"), "line 3: the name 'rr_kld' is taken"),
        (PLUGIN.replace("rr_span_ms", "a,b"), "cannot name an index"),
        (PLUGIN.replace('"rr"', '"RR interval"'), "choose from rr, qt"),
        ("\nimport no_such_module", "line 2: ModuleNotFoundError"),
        ("def (", "SyntaxError"),
    ):
        (tmp_path / "bad.py").write_text(code, "utf-8")
        with pytest.raises(InputError, match=cause):
            own.load_files([str(tmp_path / "bad.py")])
