"""A cart's file laid on a strap's: by the clocks, by the heart rates, or by hand."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import streamhrv
from streamhrv.cli import cli
from streamhrv.formats import open_file
from streamhrv.model.edits import With
from streamhrv.offline.placing import with_added
from tests.gas.athlete import cart_rows, ramp, write_cart, write_strap
from tests.tour.user import command

LIGHT = "--profile", "exercise", "--indices", "hr_bpm"
SETTINGS = streamhrv.Settings.load("exercise", overrides=["publish.indices=hr_bpm"])


@pytest.fixture
def strap(tmp_path):
    return write_strap(tmp_path / "strap 2026-03-01 10-00-00.txt")


def placed(strap, cart, offset_s=None):
    recording = with_added(open_file(strap)[0], [With(str(cart), offset_s)])
    return recording.placed[0], " ".join(recording.warnings)


@pytest.mark.parametrize(
    ("start", "by", "warning"),
    [
        ("", "heart_rate", ""),
        ("2026-03-01 10:01:23", "clock", ""),
        ("2026-03-01 10:03:00", "heart_rate", "its clock was not used"),
        ("2026-03-01 09:01:23", "heart_rate", "1.0 h before"),
    ],
)
def test_heart_rates_check_the_clocks(tmp_path, strap, start, by, warning):
    cart = write_cart(tmp_path / "cart.csv", cart_rows(from_s=83), f"Start,{start}\n")
    found, warnings = placed(strap, cart)
    assert (found["placed_by"], found["offset_s"]) == (by, pytest.approx(83, abs=1))
    assert warning in warnings if warning else not warnings


def test_another_test_is_refused_unless_it_is_placed_by_hand(tmp_path, strap):
    rows = cart_rows(ramp(5, peak_bpm=172, ramp_s=420))
    cart = write_cart(tmp_path / "cart.csv", rows, "Start,2026-03-01 10:00:10\n")
    with pytest.raises(streamhrv.InputError, match=r"cart\.csv: it does not match"):
        placed(strap, cart)
    found, warnings = placed(strap, cart, 10.0)
    assert (found["placed_by"], found["offset_s"]) == ("user", 10)
    assert "not the recording's" in warnings
    with pytest.raises(streamhrv.InputError, match="lie outside"):
        placed(strap, cart, 5000.0)


def test_either_file_may_be_the_recording(tmp_path, strap):
    cart = write_cart(tmp_path / "cart.csv", cart_rows(from_s=83))
    one, other = (
        streamhrv.analyze(own, SETTINGS, with_files=[added]).summary
        for own, added in ((strap, cart), (cart, strap))
    )
    assert other["with"][0]["offset_s"] == -one["with"][0]["offset_s"]
    assert one["gas"]["hr_from"] == other["gas"]["hr_from"] == "beats"
    first, same = one["thresholds"]["vt1"], other["thresholds"]["vt1"]
    assert first["time_s"] - same["time_s"] == pytest.approx(83, abs=1.5)
    assert first["hr_bpm"] == pytest.approx(same["hr_bpm"], abs=0.5)


def test_the_option_the_study_table_and_the_edits_file_agree(tmp_path, strap):
    cart = write_cart(tmp_path / "cart.csv", cart_rows(from_s=83), "Weight (kg),70\n")
    (table := tmp_path / "study.csv").write_text(f"file,with\n{strap.name},cart.csv\n")
    (edits := tmp_path / "e.json").write_text(
        '{"format": 2, "edits": [{"op": "with", "file": "cart.csv", "offset_s": 83}]}'
    )
    summaries = []
    for n, words in enumerate(
        ([strap, "--with", cart], ["--study", table], [strap, "--edits", edits])
    ):
        command("analyze", *words, "--out", tmp_path / str(n), *LIGHT)
        summaries.append(json.loads(next(tmp_path.glob(f"{n}/*/summary.json")).read_bytes()))
    assert [each["with"][0]["placed_by"] for each in summaries] == ["heart_rate"] * 2 + ["user"]
    peaks = [each["gas"]["vo2_peak_ml_kg_min"] for each in summaries]
    assert np.allclose(peaks, 4000 / 70, 0.04)


def test_a_file_of_another_person_is_refused(tmp_path):
    rows = np.array(cart_rows())
    own = write_cart(tmp_path / "own.csv", rows, "Sex,F\n")
    with pytest.raises(streamhrv.InputError, match="another person, male and not female"):
        placed(own, write_cart(tmp_path / "other.csv", rows, "Sex,M\n"))


def test_a_watch_is_placed_on_a_cart_that_has_no_heart_rate(data):
    watch = data / "carts/zan-ramp-watch.tcx"
    assert abs(placed(data / "carts/zan-ramp.dat", watch)[0]["offset_s"]) <= 5
    with pytest.raises(streamhrv.InputError, match="does not match"):
        placed(data / "carts/zan-steps.dat", watch)
    with pytest.raises(streamhrv.InputError, match="as in a longer test"):
        placed(data / "ramps/ramp03.dat", watch)


@pytest.mark.parametrize(("job", "out"), [("analyze", "results"), ("report", "report.html")])
def test_edits_beside_a_file_that_is_named_alone_are_pointed_out(tmp_path, job, out):
    cart = write_cart(tmp_path / "cart.csv", cart_rows()[:20])
    (edits := tmp_path / "cart.csv.edits.json").write_text('{"format": 1, "edits": []}')
    done = CliRunner().invoke(cli, [job, str(cart), "--out", str(tmp_path / out)])
    assert f"add --edits {edits}" in done.stderr
