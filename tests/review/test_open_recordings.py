"""The review's answers and changes, without a browser."""

import json
import os
import urllib.error
import urllib.request

import numpy as np
import pytest

from streamhrv.formats.recording import ReadOptions
from streamhrv.review.choices import Choices, Given
from streamhrv.review.library import Library
from streamhrv.review.open_recordings import OpenRecordings
from streamhrv.support.errors import InputError
from tests.live.process import MonitorProcess, ask

RR_MS = np.round(850 + 40 * np.sin(np.arange(1500) / 2) + 20 * np.sin(np.arange(1500) / 17))
ENDS_S = np.cumsum(RR_MS) / 1000


def write_list(path):
    faulty = RR_MS.copy()
    faulty[100::100] *= 2
    np.savetxt(path, faulty, "%d")
    return np.cumsum(faulty) / 1000


class Opened:
    def __init__(self, folder, cleaning="auto"):
        (folder / "library").mkdir(exist_ok=True)
        self.ends_s = write_list(folder / "library/rest.txt")
        self.edits_path = folder / "library/rest.txt.edits.json"
        self.library = Library([folder / "library"], ReadOptions())
        self.library.scan()
        self.recordings = OpenRecordings(self.library, Given(None, None, (), ReadOptions()), folder)
        self.choices = {"cleaning": cleaning}
        self.id = self.library.entries()[0].id

    def settle(self):
        self.recordings.view(self.id, Choices(**self.choices)).wait_for_run()

    def ask(self, route, **query):
        return self.recordings.answer(route, {"id": self.id, **self.choices, **query})

    def change(self, op, **fields):
        self.recordings.change(
            {"id": self.id, "choices": self.choices, "change": {"op": op, **fields}}
        )

    def values(self):
        return [each["value"] for each in self.ask("stretch", start=600, end=900)["values"]]


@pytest.mark.parametrize("cleaning", ["off", "auto", "correct"])
def test_an_edit_gives_at_once_what_the_whole_engine_gives_later(tmp_path, cleaning):
    opened = Opened(tmp_path, cleaning)
    opened.settle()
    before, ends_s = opened.values(), opened.ends_s.tolist()
    with opened.recordings._analyst.standing_back():
        for edit in (
            {"op": "add", "time_s": ends_s[800] - 0.85},
            {"op": "remove", "time_s": ends_s[750]},
            {"op": "label", "time_s": ends_s[850], "label": "V"},
            {"op": "exclude", "start_s": 860, "end_s": 875},
        ):
            opened.change("edit", edit=edit)
        at_once = opened.values()
        assert opened.ask("facts")["progress"] is not None
    opened.settle()
    assert before != at_once == pytest.approx(opened.values(), rel=1e-9)
    for _ in range(4):
        opened.change("undo")
    assert opened.values() == pytest.approx(before, rel=1e-9)


@pytest.mark.parametrize(
    ("op", "fields", "cause"),
    [
        ("edit", {"edit": {"op": "remove", "time_s": float(ENDS_S[5] + 0.4)}}, "names no beat"),
        ("edit", {"edit": {"op": "add", "time_s": 9000}}, "the recording ends"),
        ("edit", {"edit": {"op": "exclude", "start_s": 9000, "end_s": 9001}}, "outside"),
        ("choose", {"stretches": [{"start_s": 0, "end_s": 9000}]}, "outside"),
        ("steps", {"every_s": 0.01}, "longer ones"),
        ("person", {"name": "x" * 1000}, "cannot be read"),
        ("redo", {}, "nothing to redo"),
    ],
)
def test_a_change_that_does_not_fit_is_refused_and_loses_nothing(tmp_path, op, fields, cause):
    opened = Opened(tmp_path)
    opened.settle()
    opened.change("edit", edit={"op": "remove", "time_s": float(ENDS_S[20])})
    saved = opened.edits_path.read_bytes()
    with pytest.raises(InputError, match=cause):
        opened.change(op, **fields)
    assert opened.edits_path.read_bytes() == saved


def test_a_save_that_is_cut_short_keeps_the_earlier_edits(tmp_path, monkeypatch):
    opened = Opened(tmp_path)
    opened.settle()
    opened.change("edit", edit={"op": "remove", "time_s": float(ENDS_S[20])})

    def killed(_):
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "fsync", killed)
        opened.change("edit", edit={"op": "remove", "time_s": float(ENDS_S[30])})
    assert len(json.loads(opened.edits_path.read_text())["edits"]) == 1
    opened.change("edit", edit={"op": "remove", "time_s": float(ENDS_S[40])})
    assert Opened(tmp_path).ask("facts")["edits"] == 2


def test_a_broken_edits_file_is_named_and_never_overwritten(tmp_path):
    opened = Opened(tmp_path)
    opened.edits_path.write_text('{"format": 1, "edits": [{"op": "rem')
    for attempt in (lambda: opened.ask("facts"), lambda: opened.change("person", name="A")):
        with pytest.raises(InputError, match=r"rest\.txt\.edits\.json: the edits cannot be read"):
            attempt()
    assert opened.edits_path.read_text().endswith('"rem')


def test_the_server_keeps_to_its_paths_and_to_the_monitors_rules(tmp_path):
    (library := tmp_path / "library").mkdir()
    write_list(library / "rest.txt")
    write_list(tmp_path / "private.txt")
    (library / "link.txt").symlink_to(tmp_path / "private.txt")
    with MonitorProcess("review", library, "--require-token") as server:
        base, token = server.url.split("?")
        viewing = server.next_link().split("?")[1]

        def get(route, **headers):
            request = urllib.request.Request(f"{base}review/{route}", headers=headers)
            try:
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    request
                ) as reply:
                    return json.load(reply)
            except urllib.error.HTTPError as refusal:
                return refusal.code

        assert get("library") in (401, 403)
        assert get(f"library?{token}", Origin="http://example.invalid") == 403
        listing = get(f"library?scan=yes&{viewing}")
        while listing["scanning"]:
            listing = get(f"library?{viewing}")
        (entry,) = listing["entries"]
        assert "leads outside" in listing["refused"][0]
        assert "no such recording" in get(f"facts?id=../private.txt&{token}")["error"]
        assert "no profile" in get(f"facts?id={entry['id']}&profile=../x&{token}")["error"]
        server.ws_url = server.ws_url.replace(token, viewing)
        with server.connect() as client:
            reply = ask(client, "review", id=entry["id"], change={"op": "person", "name": "A"})
        assert "viewing only" in reply["error"]
    assert not list(library.glob("*.json"))


def test_the_page_is_led_to_doubtful_beats_and_shown_the_extremes(tmp_path):
    opened = Opened(tmp_path)
    opened.settle()
    for direction, beat in ((1, 200), (-1, 100)):
        found = opened.ask("next", kind="doubtful", direction=direction, **{"from": 130})
        assert found["time_s"] == pytest.approx(opened.ends_s[beat])
    drawn = opened.ask("series", start=0, end=2000, width=50)["beats"]
    intervals_ms = np.diff(opened.ends_s, prepend=0) * 1000
    assert len(drawn["rr_ms"]) <= 200
    assert [min(drawn["rr_ms"]), max(drawn["rr_ms"])] == pytest.approx(
        np.sort(intervals_ms)[[0, -1]]
    )
    assert max(drawn["rr_ms"][drawn["used"] == 1]) == RR_MS.max()
    measured = opened.ask("stretch", start=0, end=130)
    assert measured["beats"] == np.count_nonzero(opened.ends_s <= 130) > measured["used"]
