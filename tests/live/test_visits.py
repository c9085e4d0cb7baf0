"""People on one strap, their logs and limits, and what outlives the monitor."""

import asyncio
import logging

import pytest

import streamhrv
from streamhrv.live.analyser import own_event
from streamhrv.live.scratch import scratch_folder
from streamhrv.offline.export import EXPORTERS
from streamhrv.store.stored import StoredRecording
from tests.live.desk import Listener, by_person, in_a_loop, open_desk
from tests.tables import read_summary, read_table


def recording_of(folder):
    (path,) = folder.parent.parent.glob(f"record/{folder.name}.sqlite")
    return path


def rates(folder):
    return {round(60_000 / float(row["rr_ms"]), -1) for row in read_table(folder / "beats.csv")}


def markers(folder):
    rows = read_table(folder / "events.csv")
    return [(float(row["start_s"]), row["detail"]) for row in rows if row["kind"] == "marker"]


@in_a_loop
async def test_the_time_outside_visits_has_one_folder_and_each_person_their_own(tmp_path):
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 20)
        await desk.do("begin", person={"name": "Ann"})
        await desk.wear(90, 40)
        await desk.do("begin", person={"name": "Bo"})
        await desk.wear(120, 30)
        await desk.do("end")
        await desk.wear(70, 12)
        await desk.do("measurement", visit=1, kind="lactate", value=7.5, time_s=39)
    folders = by_person(tmp_path / "out")
    assert {name: rates(path) for name, path in folders.items()} == {
        None: {60, 70}, "Ann": {90}, "Bo": {120},
    }  # fmt: skip
    assert folders[None].name == "strap"
    assert [int(row["beat"]) for row in read_table(folders[None] / "beats.csv")] == [*range(34)]
    late = [{"kind": "lactate", "value": 7.5, "time_s": 39}]
    assert read_summary(folders["Ann"])["measurements"] == late
    assert read_summary(folders["Ann"])["whole"]["hr_bpm"] == pytest.approx(90, abs=0.5)
    assert streamhrv.analyze(recording_of(folders["Ann"])).summary["measurements"] == late
    assert read_summary(folders["Bo"])["measurements"] == []
    assert sorted(path.suffix for path in (tmp_path / "record").iterdir()) == [
        ".db",
        *[".sqlite"] * 3,
    ]


@pytest.mark.parametrize("is_same", [True, False])
@in_a_loop
async def test_a_strap_that_comes_back_is_nobodys_until_someone_says(tmp_path, is_same):
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        await desk.wear(90, 40)
        desk.source_s += 30
        await desk.wear(90, 10)
        assert (await desk.facts())["away_s"] is None
        desk.source_s += 300
        await desk.wear(120, 30)
        assert (await desk.facts())["away_s"] == pytest.approx(300, abs=2)
        if is_same:
            await desk.do("same_person")
        else:
            await desk.do("begin", person={"name": "Bo"}, since_return=True)
        assert (await desk.facts())["away_s"] is None
        await desk.wear(120, 10)
    folders = by_person(tmp_path / "out")
    expected = {"Ann": ({90, 120}, 420)} if is_same else {"Ann": ({90}, 80), "Bo": ({120}, 40)}
    for name, (bpm, duration_s) in expected.items():
        assert rates(folders[name]) == bpm
        summary, again = read_summary(folders[name]), streamhrv.analyze(recording_of(folders[name]))
        assert summary["duration_s"] == pytest.approx(duration_s, abs=0.1)
        for key in ("duration_s", "beats", "whole"):
            assert summary[key] == pytest.approx(again.summary[key])
        assert len(list(StoredRecording(recording_of(folders[name])).beats())) == summary["beats"]


@in_a_loop
async def test_the_log_is_corrected_everywhere_and_a_note_is_no_stage(tmp_path):
    stages = [{"label": "rest", "duration_s": 20}, {"label": "stage 100 W", "duration_s": 20}]
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        await desk.do("protocol", stages=stages)
        await desk.wear(60, 30)
        await desk.do("note", text="Resting lactate 1.1", time_s=25)
        await desk.do("marker", text="oops")
        from_device = streamhrv.model.messages.Marker(subject="strap", text="step 15 W", time_s=33)
        desk.monitor.take(desk.monitor.subjects["strap"], from_device)
        await desk.wear(60, 20)
        ids = {entry["text"]: entry["id"] for entry in (await desk.ask("log"))["entries"]}
        await desk.monitor.disk.flush()
        await desk.do("edit", id=ids["stage 100 W"], time_s=22)
        await desk.do("edit", id=ids["step 15 W"], time_s=35, text="stage 150 W")
        await desk.do("delete", id=ids["oops"])
    folder = by_person(tmp_path / "out")["Ann"]
    marks = [(0, "rest"), (22, "stage 100 W"), (25, "Resting lactate 1.1"), (35, "stage 150 W")]
    again = streamhrv.analyze(recording_of(folder))
    exported = EXPORTERS["csv"](StoredRecording(recording_of(folder)), tmp_path / "export")
    assert markers(folder) == markers(exported) == marks
    assert [(event.start_s, event.detail) for event in again.events] == marks
    for summary in (read_summary(folder), again.summary, read_summary(exported)):
        assert [(s["start_s"], s["label"]) for s in summary["stages"]] == [*marks[:2], marks[3]]


@in_a_loop
async def test_markers_on_a_silent_strap_keep_their_times(tmp_path):
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 10)
        for text in ("stage 100 W", "stage 150 W"):
            desk.subject.clock._heard_at -= 60
            await desk.do("marker", text=text)
        assert [round(event["start_s"], -1) for event in desk.events("marker")] == [70, 130]
        assert len((await desk.ask("exercise"))["stages"]) == 2


@in_a_loop
async def test_a_limit_holds_from_its_change_also_in_the_recording_and_not_for_the_next(tmp_path):
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        await desk.wear(100, 60)
        await desk.do("limits", tachycardia={"above_bpm": 90})
        await desk.wear(100, 60)
        await desk.do("begin", person={"name": "Bo"})
        await desk.wear(100, 60)
    folders = by_person(tmp_path / "out")
    live = [
        (row["kind"], float(row["raised_s"])) for row in read_table(folders["Ann"] / "events.csv")
    ]
    again = streamhrv.analyze(recording_of(folders["Ann"])).events
    assert live == [(event.kind, event.raised_s) for event in again]
    assert 60 < dict(live)["tachycardia"] < 85
    assert [text for _, text in markers(folders["Ann"])] == ["Limits: tachycardia above 90 bpm"]
    (carried,) = read_table(folders["Bo"] / "events.csv")
    assert (carried["kind"], carried["start_s"]) == ("tachycardia", "0.0")
    assert float(carried["end_s"]) < 2, "under the usual limit again"


@in_a_loop
async def test_a_name_stays_off_the_network_and_out_of_the_log(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Quirin Zabel", "age": 30})
        await desk.wear(60, 5)
        await desk.do("marker", text="stage 100 W for zabel")
        await desk.do("note", text="Quirin is dizzy")
        await desk.wear(60, 5)
    everything = f"{desk.output.heard} {caplog.text} {list(tmp_path.rglob('*'))}".lower()
    assert "stage 100 w for [name]" in str(desk.output.heard).lower()
    assert "quirin" not in everything
    assert "zabel" not in everything
    assert "dizzy" not in str(desk.output.heard)


BAD_REQUESTS = [
    ("begin", {"subject": "nobody", "person": {"name": "A"}}, "no subject 'nobody'"),
    (
        "begin",
        {"person": {"name": "A", "age": 900}},
        "person.age: expected a number of at most 120",
    ),
    ("begin", {"person": {"name": "A" * 5000}}, "person.name"),
    ("begin", {"person": {"name": "A\nB"}}, "one line"),
    ("begin", {"person": {"age": 30}}, "name is missing"),
    ("begin", {"person": {"name": "A", "rest_hr_bpm": 150, "max_hr_bpm": 140}}, "below the max"),
    ("limits", {"bradycardia": {"below_bpm": 130}}, "out of order"),
    ("limits", {"limits": {"tachycardia.above_bpm": 9000}}, "tachycardia.above_bpm"),
    ("limits", {"tachycardia.above": 100}, "no limit"),
    ("measurement", {"kind": "lactate", "value": 900}, "0.1 to 40 mmol/L"),
    ("measurement", {"kind": "rpe", "value": 12, "time_s": 9000}, "outside the visit"),
    ("measurement", {"kind": "mood", "value": 1}, "kind"),
    ("note", {"text": "x", "visit": 7}, "no visit 7"),
    ("edit", {"id": 99, "time_s": 1}, "no entry 99"),
    ("edit", {"id": 1, "time_s": -1}, "outside the visit"),
    ("protocol", {"stages": [{"label": "rest", "duration_s": 0}]}, "duration_s"),
    ("pause_sound", {"for_s": 86400}, "at most 600"),
    ("restore", {}, "has been removed"),
]


@in_a_loop
async def test_a_bad_request_is_refused_with_its_cause_and_changes_nothing(tmp_path):
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.wear(60, 2)
        assert "no open visit" in (await desk.ask("end"))["detail"]
        await desk.do("begin", person={"name": "../../<b>=Ann</b>"})
        await desk.do("marker", text="first")
        state = lambda: (desk.subject.visits.open, desk.subject.run.analyser.engine.settings)  # noqa: E731
        before = state()
        for kind, fields, cause in BAD_REQUESTS:
            assert cause in (await desk.ask(kind, **fields))["detail"]
        fields = {"person": {"name": "B"}, "text": "x", "id": 1, "label": "x", "stages": []}
        viewer = Listener(can_control=False)
        for kind in (
            "begin", "end", "describe", "same_person", "measurement", "note", "edit", "delete",
            "protocol", "limits", "pause_sound", "rename", "remove", "restore",
        ):  # fmt: skip
            reply = await desk.ask(kind, client=viewer, kind="rpe", value=9, **fields)
            assert "viewing only" in reply["detail"]
        assert state() == before
    assert by_person(tmp_path / "out")["../../<b>=Ann</b>"].name.startswith("strap-2")


@in_a_loop
async def test_a_removed_device_is_ignored_until_it_is_taken_back(tmp_path):
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 5)
        await desk.do("rename", label="Bike 2")
        assert (await desk.facts())["label"] == "Bike 2"
        await desk.do("remove")
        await desk.wear(60, 5)
        overview = await desk.ask("monitor")
        assert (overview["subjects"], overview["ignored"]) == ([], ["strap"])
        await desk.do("restore")
        await desk.wear(60, 5)
        assert (await desk.facts())["state"] == "live"


@in_a_loop
async def test_a_bed_is_missing_after_a_restart_until_it_returns_or_is_discharged(tmp_path):
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        await desk.wear(60, 40)
        await desk.do("note", text="asleep")
    async with open_desk(tmp_path, "bedside", **{"monitor.silent_s": 1}) as desk:
        assert (await desk.facts())["state"] == "lost"
        await desk.wear(90, 20)
        assert [event["end_s"] is None for event in desk.events("disconnected")] == [True, False]
    folder = by_person(tmp_path / "out")["Ann"]
    beats = read_table(folder / "beats.csv")
    assert [int(row["beat"]) for row in beats] == [*range(70)]
    assert sorted(times := [float(row["time_s"]) for row in beats]) == times
    assert read_summary(folder)["beats"] == len(streamhrv.analyze(recording_of(folder)).beats) == 70
    assert read_summary(folder)["whole"] == streamhrv.analyze(recording_of(folder)).summary["whole"]
    assert [text for _, text in markers(folder)] == ["asleep"]
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.do("end")
        assert desk.subject.alarms.open == {}
    assert read_summary(folder)["beats"] == 70
    async with open_desk(tmp_path, "bedside") as desk:
        facts = await desk.facts()
        assert [visit["person"]["name"] for visit in facts["past"]] == ["Ann"]
        assert (facts["expected"], desk.events("disconnected")) == (False, [])


@in_a_loop
async def test_a_pause_of_the_sound_ends_by_itself_and_with_a_grave_alarm(tmp_path):
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.wear(60, 5)
        await desk.do("pause_sound", for_s=0.05)
        await asyncio.sleep(0.06)
        assert (await desk.facts())["sound_paused_s"] == 0
        await desk.do("pause_sound")
        desk.subject.publish([own_event("tachycardia", "", 5, None)])
        assert (await desk.facts())["sound_paused_s"] > 100
        desk.subject.publish([own_event("ventricular_fibrillation", "", 5, None)])
        assert (await desk.facts())["sound_paused_s"] == 0


def test_a_running_monitors_temporary_folder_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with scratch_folder("same") as first, scratch_folder("same") as second:
        assert set(tmp_path.iterdir()) == {first, second}
        assert (first / ".lock").exists()
    assert list(tmp_path.iterdir()) == []
