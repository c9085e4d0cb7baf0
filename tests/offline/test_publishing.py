"""What a researcher needs beside the numbers: cautions, full windows and provenance."""

import hashlib
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import wfdb

import streamhrv
from streamhrv import Settings
from streamhrv.metrics import papers
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.model.rows import FILLING, Rows
from streamhrv.offline.cohort.features import Features
from streamhrv.offline.cohort.study import unlike_extremes
from streamhrv.store.statistics import IndexStatistics
from tests.metrics.support import sinus_rr
from tests.support import ROOT, run_cli
from tests.tables import read_summary

FILES = ("beats.csv", "indices.csv", "events.csv", "summary.json")


@pytest.fixture(scope="module")
def tilted():
    rr_ms = np.round(np.random.default_rng(0).normal(800, 10, 1200) / 7.8125) * 7.8125
    return streamhrv.analyze_rr(rr_ms, Settings.load("thesis_night"))


def test_a_summary_is_of_full_windows_where_there_are_any(tilted):
    frame, spread = tilted.to_pandas("indices"), tilted.summary["indices"]["rr_kld"]
    full = frame["rr_kld"][frame["beat"] >= 599]
    assert (spread["n"], spread["n_full"]) == (len(full), len(full))
    assert spread["n_given"] == frame["rr_kld"].count() > len(full)
    assert (spread["mean"], spread["max"]) == pytest.approx((full.mean(), full.max()))
    short = streamhrv.analyze_rr(sinus_rr(300)).summary
    assert short["indices"]["rr_kld"]["n"] > short["indices"]["rr_kld"]["n_full"] == 0
    assert list(short["cautions"]["rr_kld"]) == [FILLING]


def test_cautions_and_reasons_reach_the_summary_and_the_frames(tilted):
    ((caution, share),) = tilted.summary["cautions"]["rr_kld"].items()
    assert "tilts" in caution
    assert share == np.mean([caution in row.notes.get("rr_kld", "") for row in tilted.indices])
    assert "needs ECG" in next(iter(tilted.summary["withheld"]["qt_kld"]))
    said = [row.withheld.get("rr_kld") or row.notes["rr_kld"] for row in tilted.indices]
    assert list(tilted.to_pandas("remarks")["rr_kld"]) == said
    assert caution in tilted.to_pandas("summary").loc["rr_kld", "cautions"]
    stretch = tilted.to_pandas("stretches").iloc[0]
    assert stretch["rr_kld"] == tilted.summary["whole"]["rr_kld"]
    assert "qt_kld: " in stretch["withheld"]


def test_rows_that_were_stored_one_by_one_give_the_same_summary(tilted):
    statistics = IndexStatistics(names := tilted.index_table.names)
    for row in tilted.indices:
        statistics.add(Rows.of_messages(names, [row]))
    assert statistics.summary().items() <= tilted.summary.items()


def test_a_summary_as_config_makes_the_same_files(record, tmp_path):
    signal = wfdb.rdrecord(str(record.with_suffix("")), channels=[0])
    leads = np.hstack([signal.p_signal[::-1], signal.p_signal])
    wfdb.wrsamp(
        "two", signal.fs, ["mV"] * 2, ["I", "II"], leads, fmt=["16"] * 2, write_dir=tmp_path
    )
    chosen = (
        "--channel",
        1,
        "--start",
        20,
        "--profile",
        "thesis_night",
        "--set",
        "window.beats=150",
    )
    first = run_cli("analyze", "two.hea", *chosen, "--out", "a", cwd=tmp_path)
    assert first.returncode == 0, first.stderr
    summary = read_summary(tmp_path / "a/two")
    assert summary["input"]["leads"] == [{"index": 1, "name": "II", "used_as": "ecg"}]
    assert summary["input"]["sha256"] == {
        name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
        for name in ("two.hea", "two.dat")
    }
    # Version 0.1 wrote no `input`, and knew fewer settings.
    del summary["input"], summary["settings"]["respiration"]
    (tmp_path / "old.json").write_text(json.dumps(summary), "utf-8")
    for config, out, names in (("a/two/summary.json", "b", FILES), ("old.json", "c", FILES[:3])):
        run_cli("analyze", "two.hea", "--config", config, "--out", out, cwd=tmp_path)
        for name in names:
            assert (tmp_path / out / "two" / name).read_bytes() == (
                tmp_path / "a/two" / name
            ).read_bytes()


def test_extremes_are_compared_only_between_like_numbers_of_windows():
    class Entry:
        def __init__(self, group):
            self.group = group

    counts = {"rest": {"few": 1, "alike": 10}, "work": {"few": 9, "alike": 11}}
    unlike = unlike_extremes([(Entry(g), Features(readings=n)) for g, n in counts.items()])
    assert set(unlike) == {"few_min", "few_max"}


def test_the_methods_paragraph_follows_the_settings_and_cites_what_was_given(tilted):
    text = tilted.methods()
    for words in (
        streamhrv.__version__,
        "a cubic was subtracted",
        "600 beats",
        "Lacasa et al. (2012)",
    ):
        assert words in text
    assert "AVO" not in text
    assert len(papers.by_paper(CATALOGUE)) == len(papers._METHODS) + 1


def test_the_citation_file_has_this_version():
    assert f"\nversion: {streamhrv.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_researchers_job_in_the_manual_runs(tmp_path):
    page = (ROOT / "docs/jobs/research.md").read_text("utf-8")
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    for language, text in blocks:
        if language == "python":
            (tmp_path / "span.py").write_text(text, "utf-8")
            done = subprocess.run([sys.executable, "span.py"], cwd=tmp_path, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
        for line in text.splitlines() if language == "sh" else ():
            done = run_cli(*shlex.split(line, comments=True)[1:], cwd=tmp_path)
            assert done.returncode == 0, done.stderr
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert "rr_qt_avo_excess" in (tmp_path / "table.csv").read_text("utf-8")
    assert "Sci Rep" in (tmp_path / "methods.txt").read_text("utf-8")
    for name in FILES:
        assert (tmp_path / "again/rest" / name).read_bytes() == (
            tmp_path / "results/rest" / name
        ).read_bytes()
    assert read_summary(tmp_path / "own/rest")["whole"]["rr_span_ms"] > 0
