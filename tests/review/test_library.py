"""Which files the library lists, and how it compares them."""

import csv

import numpy as np
import pytest

from streamhrv import Settings
from streamhrv.formats.recording import ReadOptions
from streamhrv.offline.cohort.features import Task, extract
from streamhrv.offline.cohort.workers import Cache
from streamhrv.review.library import Library
from tests.review.holter import write_holter
from tests.review.test_open_recordings import RR_MS, Opened, write_list
from tests.tour.user import until


def test_a_record_is_listed_once_and_hides_no_namesake(tmp_path):
    write_holter(tmp_path, 1, "106")
    write_list(tmp_path / "106.txt")
    for paths, names in (([""], ["106.hea", "106.txt"]), (["106.dat"], ["106.dat"])):
        library = Library([tmp_path / path for path in paths], ReadOptions())
        library.scan()
        assert [entry.path.name for entry in library.entries()] == names


def test_a_missing_file_costs_a_comparison_only_its_own_row(tmp_path):
    opened = Opened(tmp_path, "off")
    write_list(gone := tmp_path / "library/gone.txt")
    opened.library.scan()
    ids = ",".join([*(entry.id for entry in opened.library.entries()), "unknown"])
    gone.unlink()
    opened.library.scan()
    until(lambda: opened.ask("compare", ids=ids), lambda table: not table["waiting"])
    lines = (
        opened.recordings.table("compare.csv", {"ids": ids, **opened.choices}).decode().splitlines()
    )
    rows = {row["file"]: row for row in csv.DictReader(lines)}
    assert "no such file" in rows["gone.txt"]["problem"].lower()
    assert "no such recording" in rows["?"]["problem"]
    mean_ms = 1000 * opened.ends_s[-1] / len(RR_MS)
    assert float(rows["rest.txt"]["rr_mean_ms"]) == pytest.approx(mean_ms)
    assert (rows["rest.txt"]["cleaning"], rows["rest.txt"]["smoothness_priors"]) == ("off", "0.0")


@pytest.mark.parametrize("stage", [None, "rest"])
def test_a_cohort_applies_saved_edits_and_notices_new_ones(tmp_path, monkeypatch, stage):
    opened, source = Opened(tmp_path), str(tmp_path / "library/rest.txt")
    monkeypatch.setattr("streamhrv.offline.cohort.periods.stage", lambda *_: ([(200, 1200)], ""))
    overrides = ["publish.indices=rr_mean_ms", "window.beats=120", "series.cleaning=off"]
    settings, options = Settings.load(overrides=overrides), ReadOptions()
    task = Task(
        source=source, subject="", settings=settings, options=options, night=False, stage=stage
    )
    cached, before = Cache(tmp_path).path(task), extract(task)
    opened.settle()
    for beat in (10, 750):
        opened.change("edit", edit={"op": "remove", "time_s": float(opened.ends_s[beat])})
    opened.change("edit", edit={"op": "exclude", "start_s": 400, "end_s": 500})
    excluded = np.count_nonzero((opened.ends_s > 400) & (opened.ends_s <= 500)) + 1
    after = extract(task)
    assert after.beats == before.beats - excluded - (1 if stage else 2)
    assert after.rejected_share == before.rejected_share == 0
    assert Cache(tmp_path).path(task) != cached
