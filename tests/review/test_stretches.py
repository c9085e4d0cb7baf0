"""Stretches, edits and arrays, from the command line and from Python."""

import csv
import json

import numpy as np
import pytest

import streamhrv
from streamhrv import InputError, Settings
from streamhrv.model.blocks import as_table
from streamhrv.simulator import Scenario, simulate
from streamhrv.summaries.stretches import measure
from tests.review.test_open_recordings import ENDS_S, RR_MS
from tests.support import run_cli
from tests.tables import read_summary

UNCLEANED = "--set", "series.cleaning=off"


def plain_rmssd_ms(start_s, end_s):
    return np.sqrt(np.mean(np.diff(RR_MS[(start_s < ENDS_S) & (end_s >= ENDS_S)]) ** 2))


@pytest.fixture
def listed(tmp_path):
    np.savetxt(tmp_path / "rest.txt", RR_MS, "%d")
    return tmp_path / "rest.txt"


def test_each_step_has_the_plain_formula_over_the_intervals_that_end_in_it(listed, tmp_path):
    (other := tmp_path / "=other.txt").write_bytes(listed.read_bytes())
    span = "--start", 100, "--end", 800, "--every", 300
    assert (
        run_cli("analyze", listed, other, "--out", tmp_path / "out", *span, *UNCLEANED).returncode
        == 0
    )
    rows = list(csv.DictReader((tmp_path / "out/stretches.csv").read_text().splitlines()))
    assert [row["file"] for row in rows] == ["rest"] * 3 + ["'=other"] * 3
    for row, edges_s in zip(rows, [(100, 400), (400, 700), (700, 800)] * 2, strict=True):
        assert (float(row["start_s"]), float(row["end_s"])) == edges_s
        assert float(row["rr_rmssd_ms"]) == pytest.approx(plain_rmssd_ms(*edges_s), rel=1e-9)
    whole = read_summary(tmp_path / "out/rest")["whole"]
    assert whole["rr_rmssd_ms"] == pytest.approx(plain_rmssd_ms(100, 800), rel=1e-9)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"start_s": 5000}, "outside the recording"),
        ({"start_s": 50, "end_s": 40}, "choose an end after"),
        ({"end_s": float("nan")}, "outside the recording"),
        ({"edits": [{"op": "remove", "time_s": ENDS_S[5] + 0.4}]}, "edit 1 .* names no beat"),
        ({"edits": [{"op": "remove", "time_s": 5000}]}, "the recording ends"),
        ({"edits": [{"op": "swap"}]}, "cannot be read"),
    ],
)
def test_a_choice_that_does_not_fit_is_refused(choice, cause):
    with pytest.raises(InputError, match=cause):
        streamhrv.analyze_rr(RR_MS, **choice)


def test_a_refused_edit_leaves_earlier_results_as_they_were(listed, tmp_path):
    (out := tmp_path / "out/rest").mkdir(parents=True)
    (out / "beats.csv").write_text("earlier")
    edits = {"format": 1, "edits": [{"op": "remove", "time_s": ENDS_S[1200] + 0.4}]}
    (tmp_path / "edits.json").write_text(json.dumps(edits))
    done = run_cli("analyze", listed, "--out", out.parent, "--edits", tmp_path / "edits.json")
    assert (done.returncode, (out / "beats.csv").read_text()) == (2, "earlier")
    assert "names no beat" in done.stderr


def test_arrays_give_what_files_give(listed):
    assert (
        streamhrv.analyze_rr(RR_MS).summary["whole"] == streamhrv.analyze(listed).summary["whole"]
    )
    ecg_mv = simulate(Scenario(duration_s=60)).ecg_mv[:, 0]
    found, in_microvolts = (
        streamhrv.analyze(ecg_mv * k, fs=250, unit=u) for k, u in ((1, None), (1000, "uV"))
    )
    engine = streamhrv.Engine(250)
    beats = [m for m in [*engine.push(ecg_mv), *engine.finish()] if isinstance(m, streamhrv.Beat)]
    assert found.to_pandas()["time_s"].tolist() == [beat.time_s for beat in beats]
    assert in_microvolts.beats[9].qrs_amp_mv == pytest.approx(beats[9].qrs_amp_mv)
    assert streamhrv.analyze(ecg_mv * 1000, fs=250).beats[9].qrs_amp_mv is None
    for wrong, cause in (
        (lambda: streamhrv.analyze(ecg_mv), "fs="),
        (lambda: streamhrv.analyze_rr(RR_MS / 1000), "milliseconds"),
    ):
        with pytest.raises(InputError, match=cause):
            wrong()


def test_a_notebook_gets_tables_a_figure_and_a_summary():
    found = streamhrv.analyze_rr([*RR_MS[:200], np.nan, *RR_MS[200:400]], Settings.load())
    assert found.to_pandas("events")["kind"].tolist() == ["gap"]
    assert found.to_pandas("indices")["hr_bpm"].iloc[-1] == found.indices[-1].values["hr_bpm"]
    assert found.plot()._repr_png_().startswith(b"\x89PNG")
    assert f"{found.summary['whole']['rr_rmssd_ms']:.1f} ms" in found._repr_html_()


def test_excluded_beats_are_not_rejected_ones():
    settings = Settings.load(overrides=["publish.indices=rr_sdnn_ms,window_rejected"])
    edits = [{"op": "exclude", "start_s": 200, "end_s": 1100}]
    found = streamhrv.analyze_rr(RR_MS, settings, edits=edits)
    kept_ms = RR_MS[(ENDS_S <= 200) | (ENDS_S - RR_MS / 1000 >= 1100)]
    assert 2 * len(kept_ms) < len(RR_MS)
    wanted = {"rr_sdnn_ms": kept_ms.std(ddof=1), "window_rejected": 0}
    assert found.summary["whole"] == pytest.approx(wanted)
    assert found.indices[-1].values == pytest.approx(wanted, rel=0.01)


def test_beats_that_were_stored_give_the_rate_that_the_engine_gave(data):
    """Most of this record is fibrillation, in which a few peaks lie up to three minutes apart."""
    settings = Settings.load("bedside", overrides=["publish.indices=hr_bpm,rr_mean_ms"])
    found = streamhrv.analyze(data / "cudb/cu01.hea", settings)
    whole = found.summary["whole"]
    assert measure(as_table(found.beats), found.summary, whole) == pytest.approx(whole)
    assert whole["hr_bpm"] == pytest.approx(60000 / whole["rr_mean_ms"], rel=0.02)
