import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamhrv import Beat, Event, Indices
from streamhrv.store.names import SafeNames
from streamhrv.store.results import ResultFolder
from tests.tables import read_table


def marker(text, time_s=1.0):
    return Event(start_s=time_s, end_s=time_s, raised_s=time_s, kind="marker", detail=text)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.none(), min_size=1))
def test_numbers_read_back_exactly(tmp_path_factory, numbers):
    folder = ResultFolder(tmp_path_factory.mktemp("numbers"), ["x"])
    rows = [Indices(time_s=1.0, beat=None, values={"x": x}, withheld={}) for x in numbers]
    beats = [Beat(beat=0, time_s=0.1, emitted_s=0.3, rr_ms=x, label="N", used=1) for x in numbers]
    folder.write([*rows, *beats])
    for name, column in (("indices.csv", "x"), ("beats.csv", "rr_ms")):
        cells = [row[column] for row in read_table(folder.path / name)]
        assert [float(cell) if cell else None for cell in cells] == numbers


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2", "@cmd", " =1", "\t=1", "'=1"])
def test_a_formula_stays_text(tmp_path, text):
    folder = ResultFolder(tmp_path, [])
    folder.write([marker(text)])
    folder.close({})
    assert read_table(tmp_path / "events.csv")[0]["detail"] == f"'{text}"


def test_events_end_up_in_order_with_their_text_intact(tmp_path):
    folder = ResultFolder(tmp_path, [])
    texts = ['a, "b"\nc', "<b>ü</b>"]
    folder.write([marker(texts[1], 9.0), marker(texts[0], 2.0)])
    folder.close({})
    assert [row["detail"] for row in read_table(tmp_path / "events.csv")] == texts


def test_a_write_that_failed_half_way_can_be_repeated(tmp_path):
    folder = ResultFolder(tmp_path, [])
    folder.write([])
    (tmp_path / "events.csv").rename(tmp_path / "aside")
    batch = [Beat(beat=0, time_s=0.1, emitted_s=0.3, rr_ms=None, label="N", used=0), marker("a")]
    with pytest.raises(OSError, match="events"):
        folder.write(batch)
    (tmp_path / "aside").rename(tmp_path / "events.csv")
    folder.write(batch)
    assert len(read_table(tmp_path / "beats.csv")) == len(read_table(tmp_path / "events.csv")) == 1


@given(st.lists(st.text(max_size=300) | st.sampled_from(["..", "../x", "a/b", "C:\\x", "a", "A"])))
def test_names_stay_in_their_folder_and_never_clash(tmp_path_factory, wanted):
    root, names = tmp_path_factory.mktemp("names"), SafeNames()
    for name in wanted:
        (root / names.claim(name)).mkdir()
    assert len({path.name.casefold() for path in root.iterdir()}) == len(wanted)


def test_names_that_windows_reserves_are_avoided():
    assert [SafeNames().claim(name) for name in ("NUL", "com1.x", "bed 4")] == [
        "_NUL",
        "_com1.x",
        "bed 4",
    ]
