"""A seeded sample of the tour. `make tour` takes the whole of it."""

import pytest

from tests.tour import checks, files
from tests.tour.steps import STEPS
from tests.tour.touring import tour


def test_a_real_recording_gives_every_output(data, tmp_path):
    """A hand-held strip: short, so that it is quick and has withheld values beside its numbers."""
    (path,) = [each for each in files.chosen(data, 0, 1) if each.parent.name == "handheld2017"]
    outcomes = list(tour([path], 0, tmp_path))
    others = {each.step: each for each in outcomes if each.verdict != "result"}
    assert list(others) == ["cohort"], others
    assert (others["cohort"].verdict, "fill no window" in others["cohort"].detail) == (
        "refusal",
        True,
    )
    assert len(outcomes) == len(STEPS)


def test_new_files_are_taken_by_themselves(tmp_path):
    for name in ("device_files/new.xyz", "big/a.hea", "big/a.dat", "big/b.hea", "big/labels.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert sorted(path.suffix for path in files.chosen(tmp_path, 0, 1)) == [".hea", ".xyz"]


@pytest.mark.parametrize("text", ["SDNN nan ms", "at None bpm", "it is None.", "(p = 0.000)"])
def test_unfinished_text_fails(text):
    with pytest.raises(AssertionError):
        checks.clean(text)


def test_a_number_that_differs_fails():
    page = {"values": [{"name": "a", "label": "A", "unit": "ms", "value": 91.74, "reason": ""}]}
    checks.printed([page], "Values A, ms 91.7 end", "Values")
    with pytest.raises(AssertionError):
        checks.printed([page], "Values A, ms 91.8 end", "Values")
    with pytest.raises(AssertionError):
        checks.same(page, {"a": "91.75"}, "a file")
