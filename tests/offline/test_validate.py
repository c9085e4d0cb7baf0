import json
import shutil

import numpy as np
import pytest
import wfdb

import streamhrv
from streamhrv import Settings
from streamhrv.offline.validation.sliding import check_sliding, with_tolerances
from streamhrv.offline.validation.validation import validate
from streamhrv.sources.files import open_input
from tests.support import run_cli


def test_a_sound_file_passes_against_neurokit_and_gets_its_plots(record, tmp_path):
    done = run_cli("validate", record, "--json", "--out", tmp_path / "plots.html")
    assert done.returncode == 0, done.stdout + done.stderr
    found = json.loads(done.stdout)
    assert found["beats"][0]["against"] == "NeuroKit2"
    for question, least in (("beats", 1), ("sliding", 8), ("neurokit2", 9)):
        assert sum(check["passed"] is True for check in found[question]) >= least
    assert (tmp_path / "plots.html").read_text("utf-8").count('"Bland-Altman plots"') == 5
    assert found["alternans"][0]["passed"]
    by_name = {check["name"]: check for check in found["indices"]}
    assert by_name["rr_sdnn_ms"]["agrees"]
    low, high = by_name["rr_kld"]["limits_of_agreement"]
    assert low < by_name["rr_kld"]["bias"] < high


def test_annotations_that_disagree_make_it_exit_1(record, tmp_path):
    for ending in (".hea", ".dat"):
        shutil.copy(record.with_suffix(ending), tmp_path)
    samples = np.arange(100, 90_000, 333)
    wfdb.wrann("bed", "atr", samples, ["N"] * len(samples), write_dir=str(tmp_path))
    done = run_cli("validate", tmp_path / "bed.hea")
    assert done.returncode == 1
    (line,) = [line for line in done.stdout.splitlines() if "F1" in line]
    assert "annotations" in line
    assert line.endswith("FAILED")


def test_an_index_that_differs_between_leads_or_from_the_annotated_beats_is_named(data):
    settings = Settings.load(overrides=["publish.indices=rr_sdnn_ms,rr_kld"])
    found = validate(open_input(str(data / "stdb/301.hea"))[0], settings)
    agrees = {(each.name, each.against[:6]): each.agrees for each in found.checks["indices"]}
    assert agrees == {
        (name, against): name == "rr_sdnn_ms"
        for name in ("rr_sdnn_ms", "rr_kld")
        for against in ("annota", "lead 1")
    }
    assert "Against annotations, these differ: rr_kld." in found.conclusion


@pytest.mark.parametrize("detrend", ["none", "causal", "cubic"])
def test_recomputation_holds_across_a_restart_and_catches_a_drift(tmp_path, detrend):
    scenario = tmp_path / "gap.toml"
    scenario.write_text(
        'duration_s = 600\nepisodes = [{kind = "gap", start_s = 250, duration_s = 40}]\n', "utf-8"
    )
    names = "rr_kld,rr_qt_avo,rr_sampen,rr_rmssd_ms,rr_lf_hf,rr_dfa_a1_2min,rr_kld_ir"
    overrides = [f"publish.indices={names}", f"series.detrend={detrend}", "window.beats=200"]
    settings = with_tolerances(Settings.load(overrides=overrides))
    analysis = streamhrv.analyze(scenario, settings)

    def verdicts():
        return [c.passed for c in check_sliding(analysis.beats, analysis.indices, settings)][:7]

    assert verdicts() == [True] * 7
    for row in analysis.indices[-20:]:
        row.values["rr_qt_avo"] += 1e-8
    assert verdicts() == [True, False, *[True] * 5]


def test_nothing_to_check_is_no_pass(tmp_path):
    (tmp_path / "few.txt").write_text("800\n810\n" * 10, encoding="utf-8")
    found = validate(open_input(str(tmp_path / "few.txt"))[0], Settings.load())
    assert (found.passed, found.conclusion) == (False, "Nothing could be checked.")


@pytest.mark.parametrize(
    "name",
    [
        "mitdb/101.hea",
        "qtdb/sel16265.hea",
        "formats/kubios-rr.txt",
        "mitdb/208.hea",
        "formats/lifecard-beats.txt",
        "formats/polar.hrm",
        "formats/wearable.edf",
    ],
)
def test_public_recordings_pass(data, name, monkeypatch):
    monkeypatch.setattr("streamhrv.offline.validation.beats.NEUROKIT_S", 400.0)
    monkeypatch.setattr("streamhrv.offline.validation.peer.MAX_WINDOWS", 4)
    found = validate(open_input(str(data / name))[0], Settings.load())
    assert found.passed, found.as_json()
    judged = [check.name for check in found.checks["beats"] if check.passed]
    assert ("T end, ms from R" in judged) == name.startswith("qtdb")
