"""Paperwork and restarts, one step off the plain path."""

import asyncio
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import streamhrv
from public_data.records import read_record
from streamhrv import InputError
from streamhrv.model.messages import Chunk, Marker, Status
from streamhrv.offline.export import EXPORTERS
from streamhrv.simulator import Episode, Scenario, simulate
from streamhrv.sources.files import open_input
from streamhrv.store.anonymous import AnonymousRecording
from streamhrv.store.stored import StoredRecording
from tests.live.desk import by_person, in_a_loop, open_desk
from tests.tables import read_summary, read_table
from tests.tour.checks import pdf_text

FS, FIBRILLATION = 250, "ventricular_fibrillation"


@pytest.fixture(scope="module")
def cu11(data):
    """It fibrillates from 371 s to its end."""
    (recording,) = open_input(str(data / "cudb/cu11.hea"))
    return np.concatenate([item.values for item in recording.read() if isinstance(item, Chunk)])


def events_in(folder, kind):
    rows = [row for row in read_table(folder / "events.csv") if row["kind"] == kind]
    return [(float(row["start_s"]), float(row["end_s"])) for row in rows]


def recording_of(folder):
    return folder.parent.parent / "record" / f"{folder.name}.sqlite"


@pytest.mark.parametrize("handovers", [["begin"], ["end"], ["end", "begin"]])
@in_a_loop
async def test_a_fibrillation_goes_on_through_a_handover(tmp_path, cu11, handovers):
    async with open_desk(tmp_path, "bedside") as desk:
        desk.source_s = 300
        await desk.play(cu11, FS, 1)
        await desk.do("begin", person={"name": "Ann"})
        await desk.play(cu11, FS, 139)
        (alarm,) = desk.events(FIBRILLATION)
        await desk.do("acknowledge", id=alarm["id"])
        for kind in handovers:
            await desk.do(kind, person={"name": "Bo"})
        await desk.play(cu11, FS, 30)
        assert (alarm["id"] in (await desk.facts())["acknowledged"]) == ("begin" not in handovers)
        assert {(e["id"], e["end_s"]) for e in desk.events(FIBRILLATION)} == {(alarm["id"], None)}
        assert desk.subject.alarms.open.keys() == {FIBRILLATION}
        strip = await desk.ask("strip", id=alarm["id"])
        assert [value for value in strip["values"] if value is not None][:FS] == pytest.approx(
            cu11[440 * FS : 441 * FS, 0], abs=1e-4
        )
    folders = by_person(tmp_path / "out")
    assert events_in(folders["Ann"], FIBRILLATION) == [(pytest.approx(70, abs=2), 139)]
    later = folders["Bo" if "begin" in handovers else None]
    from_s = 0 if "begin" in handovers else 440
    assert events_in(later, FIBRILLATION)[-1] == (from_s, from_s + 30)
    assert events_in(later, "noise") == []


@in_a_loop
async def test_an_asystole_that_begins_with_an_admission_is_raised(tmp_path):
    stop = Episode(kind="pause", start_s=59, duration_s=12)
    ecg_mv = simulate(Scenario(duration_s=130, fs=FS, episodes=(stop,))).ecg_mv
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.play(ecg_mv, FS, 60)
        await desk.do("begin", person={"name": "Ann"})
        await desk.play(ecg_mv, FS, 70)
        assert "high" in {event["priority"] for event in desk.events("pause")}
        assert desk.subject.watch is None, "the visit's own engine has taken over"
    folder = by_person(tmp_path / "out")["Ann"]
    again = streamhrv.analyze(recording_of(folder))
    times_s = [float(row["time_s"]) for row in read_table(folder / "beats.csv")]
    assert times_s == [beat.time_s for beat in again.beats]


@pytest.mark.parametrize("is_killed", [True, False])
@in_a_loop
async def test_alarms_come_back_after_a_restart_with_their_strips(tmp_path, cu11, is_killed):
    folder = tmp_path / "run"
    async with open_desk(folder, "bedside", **{"events.tachycardia.above_bpm": 55}) as desk:
        desk.source_s = 290
        await desk.play(cu11, FS, 1)
        await desk.do("begin", person={"name": "Ann"})
        await desk.play(cu11, FS, 40)
        await desk.do("limits", tachycardia={"enabled": False})
        await desk.play(cu11, FS, 2)
        await desk.do("begin", person={"name": "Bo"})
        await desk.do("limits", tachycardia={"enabled": False})
        await desk.play(cu11, FS, 107)
        over, going_on = desk.events("tachycardia")[0], desk.events(FIBRILLATION)[0]
        await desk.monitor.disk.flush()
        folder = await desk.kill() if is_killed else folder
    async with open_desk(folder, "bedside") as desk:
        earlier = (await desk.facts())["earlier_alarms"]
        assert (1, over["id"]) in [(alarm["visit"], alarm["event"]["id"]) for alarm in earlier]
        for alarm in (over, going_on):
            assert np.isfinite((await desk.ask("strip", id=alarm["id"]))["values"]).sum() == 10 * FS
        desk.source_s = 442
        await desk.play(cu11, FS, 30)
        assert {kind: e.id for kind, e in desk.subject.alarms.open.items()} == {
            FIBRILLATION: going_on["id"]
        }
        await desk.do("acknowledge", id=over["id"])
        facts = await desk.facts()
        assert over["id"] not in [alarm["event"]["id"] for alarm in facts["earlier_alarms"]]
        assert going_on["id"] not in facts["acknowledged"]


@in_a_loop
async def test_a_stale_command_changes_nothing_and_a_repeated_one_does_nothing(tmp_path):
    off, stages = {"pause": {"enabled": False}}, [{"label": "rest", "duration_s": 9}]
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        desk.monitor.take(desk.subject, Status(subject="strap", state="live", samples_lost=70))
        await desk.do("begin", person={"name": "Bo"})
        assert [m["samples_lost"] for m in desk.client.heard if m["type"] == "status"][-2:] == [
            70,
            0,
        ]
        for kind in ("limits", "end", "protocol", "same_person", "begin", "remove"):
            fields = off if kind == "limits" else {"stages": stages, "person": {"name": "Cy"}}
            assert "is over" in (await desk.ask(kind, visit=1, **fields))["detail"]
        await desk.do("describe", visit=1, person={"name": "Anne", "age": 30})
        facts = await desk.facts()
        assert (facts["visit"]["person"], facts["protocol"]) == ({"name": "Bo"}, None)
        assert "pause" not in facts["alarms_off"]
        for _ in range(2):
            await desk.do("note", text="once", request_id="a")
            await desk.do("limits", visit=2, **off)
        assert [e["text"] for e in (await desk.ask("log"))["entries"]] == [
            "once",
            "Limits: pause off",
        ]
        assert "pause" in (await desk.facts())["alarms_off"]
        await desk.do("end", visit=2)
        assert [v["person"]["name"] for v in (await desk.facts())["past"]] == ["Anne", "Bo"]


@in_a_loop
async def test_an_alarm_without_its_index_is_shown_as_off(tmp_path):
    for indices in (["hr_bpm"], ["hr_bpm", "st_change_uv"]):
        async with open_desk(
            tmp_path / indices[-1], "bedside", **{"publish.indices": indices}
        ) as desk:
            await desk.wear(60, 2)
            assert ("st_change" in (await desk.facts())["alarms_off"]) == (len(indices) == 1)


@pytest.mark.parametrize("answer", ["begin", "end"])
@in_a_loop
async def test_what_is_entered_while_the_page_asks_follows_the_answer(tmp_path, answer):
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        await desk.wear(90, 20)
        await desk.do("measurement", kind="lactate", value=9)
        desk.source_s += 300
        await desk.wear(120, 10)
        await desk.do("stage", visit=1, label="easy", power_w=80)
        await desk.do("measurement", visit=1, kind="lactate", value=1.1)
        await desk.do("measurement", visit=1, kind="lactate", value=11, before_return=True)
        await desk.wear(120, 10)
        await desk.do(answer, person={"name": "Bo"}, since_return=True)
    folders = by_person(tmp_path / "out")
    ann, other = (read_summary(folders[n]) for n in ("Ann", "Bo" if answer == "begin" else None))
    assert (ann["beats"], other["beats"]) == (30, 40 if answer == "begin" else 42)
    assert ([m["value"] for m in ann["measurements"]], ann["stages"]) == ([9, 11], [])
    assert [m["value"] for m in other["measurements"]] == [1.1]
    if answer == "begin":
        assert other["measurements"][0] == pytest.approx(
            {"kind": "lactate", "value": 1.1, "time_s": 10}, abs=0.1
        )
        assert [(stage["label"], stage["load"]) for stage in other["stages"]] == [("easy", 80)]
    else:
        assert "nobody said that it was on the same person" in ann["warnings"][0]


@in_a_loop
async def test_a_stage_stays_one_whatever_it_is_called(tmp_path):
    plan = [{"label": label, "duration_s": 20} for label in ("stage 100 W", "sprint")]
    async with open_desk(tmp_path) as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        await desk.do("protocol", stages=plan)
        await desk.wear(90, 50)
        await desk.do("stage", label="phew", kind="recovery")
        await desk.wear(90, 10)
        await desk.do("edit", id=(await desk.ask("log"))["entries"][0]["id"], text="105")
    folder = by_person(tmp_path / "out")["Ann"]
    for summary in (read_summary(folder), streamhrv.analyze(recording_of(folder)).summary):
        assert [(s["kind"], s["label"], s["load"]) for s in summary["stages"]] == [
            ("stage", "stage 105 W", 105), ("stage", "sprint", None), ("recovery", "phew", None),
        ]  # fmt: skip


@in_a_loop
async def test_every_lactate_is_in_the_files_of_a_past_visit_after_a_restart(tmp_path):
    values = [1.3, 2.7, 4.9, 8.1]
    async with open_desk(tmp_path, out=False) as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        for number, value in enumerate(values[:3], 1):
            await desk.do("stage", label=f"Stage {number}")
            await desk.wear(90 + 20 * number, 60)
            await desk.do("measurement", kind="lactate", value=value)
        await desk.do("end")
        await desk.do("measurement", visit=1, kind="lactate", value=values[3])
        await desk.do("begin", person={"name": "Bo"})
    async with open_desk(tmp_path, out=False) as desk:
        past = (await desk.facts())["past"]
        assert [visit["ended_by"] for visit in past] == ["", "the monitor was stopped"]
        summary = json.loads(await desk.download("summary.json", 1))
        assert [entry["value"] for entry in summary["measurements"]] == values
        text = pdf_text(await desk.download("report.pdf", 1))
        assert all(str(value) in text for value in ("Ann", *values))
        await desk.do("resume", visit=1)
        await desk.wear(100, 6)
        assert json.loads(await desk.download("summary.json", 1))["beats"] == summary["beats"] + 10


@in_a_loop
async def test_a_copy_without_names_has_none_from_any_field(tmp_path):
    ecg_mv = simulate(Scenario(duration_s=30, fs=FS)).ecg_mv
    topics = {"mqtt.out_prefix": "Zzprefix"}
    async with open_desk(tmp_path, device="Zzstrap", **topics) as desk:
        await desk.play(ecg_mv, FS, 1)
        await desk.do("rename", label="Zzlabel")
        await desk.do("begin", person={"name": "Zzwrong"})
        await desk.do("describe", person={"name": "Zz017", "sex": "Zzsex", "age": 30})
        await desk.do("protocol", stages=[{"label": "Zzplan 90 W", "duration_s": 5}])
        await desk.play(ecg_mv, FS, 10)
        await desk.do("stage", label="Zzstage", power_w=150)
        await desk.do("note", text="Ann_Zzlee")
        await desk.do("marker", text="Zzmarker")
        belt = Chunk(subject="", signal="resp", time_s=11, values=np.ones(25), fs=25, unit="Zzunit")
        for item in (Marker(subject="", text="Zzdevice"), Marker(subject="", text="Zzgone"), belt):
            desk.monitor.take(desk.subject, item)
        await desk.play(ecg_mv, FS, 19)
        (gone,) = (e for e in (await desk.ask("log"))["entries"] if e["text"] == "Zzgone")
        await desk.do("delete", id=gone["id"])
        names = ("beats.csv", "events.csv", "summary.json", "report.html", "report.pdf")
        copies = [await desk.download(name, anonymous=True) for name in names]
        assert b"Zzmarker" in await desk.download("events.csv")
    stored = AnonymousRecording(recording_of(by_person(tmp_path / "out")["Zz017"]))
    (tmp_path / "copy").mkdir()
    for export in EXPORTERS.values():
        export(stored, tmp_path / "copy")
    files = [path for path in (tmp_path / "copy").rglob("*") if path.is_file()]
    everything = [
        *copies,
        pdf_text(copies[-1]).encode(),
        *map(Path.read_bytes, files),
        str(files).encode(),
    ]
    words = b"prefix strap label wrong 017 sex plan stage lee marker device gone unit".split()
    assert [word for word in words if any(b"Zz" + word in part for part in everything)] == []
    summary = json.loads(copies[2])
    assert summary["person"] == {"age": 30}
    assert [stage["label"] for stage in summary["stages"]] == ["stage 90 W", "stage 150 W"]


@in_a_loop
async def test_a_second_monitor_is_refused_the_same_folder(tmp_path):
    async with open_desk(tmp_path):
        with pytest.raises(InputError, match="another monitor is recording"):
            async with open_desk(tmp_path):
                pass


@in_a_loop
async def test_a_folder_that_is_deleted_while_in_use_is_written_again(tmp_path):
    async with open_desk(tmp_path, "bedside") as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        await desk.wear(60, 20)
        await desk.monitor.disk.flush()
        await (await asyncio.create_subprocess_exec("rm", "-r", tmp_path / "record")).wait()
        await desk.wear(60, 10)
        await desk.monitor.disk.flush()
        desk.monitor.storage.check()
        assert "has been written again" in (await desk.ask("monitor"))["notices"][0]
    async with open_desk(tmp_path, "bedside") as desk:
        assert json.loads(await desk.download("summary.json"))["beats"] == 30


@in_a_loop
async def test_a_killed_recording_opens_where_nothing_can_be_written_beside_it(tmp_path):
    async with open_desk(tmp_path / "run") as desk:
        await desk.wear(60, 20)
        await desk.monitor.disk.flush()
        (path,) = (await desk.kill()).glob("record/*.sqlite")
    # Permissions do not bind every user, but a folder in the place of SQLite's index does.
    index = path.with_name(f"{path.name}-shm")
    index.unlink()
    index.mkdir()
    assert len(list(StoredRecording(path).beats())) == 20


@in_a_loop
async def test_what_the_disk_cannot_take_is_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr("streamhrv.live.disk.MAX_BACKLOG_BYTES", 0)
    async with open_desk(tmp_path) as desk:
        await desk.wear(120, 400)
        await desk.monitor.disk.flush()
        await desk.wear(120, 10)
        assert "were not saved" in (await desk.ask("monitor"))["warnings"][0]
    folder = by_person(tmp_path / "out")[None]
    ((start_s, end_s),) = events_in(folder, "gap")
    times_s = np.array([float(row["time_s"]) for row in read_table(folder / "beats.csv")])
    (before,) = np.flatnonzero(np.diff(times_s) > 1)
    assert (start_s, end_s) == pytest.approx(times_s[before : before + 2], abs=1.1)
    assert not read_summary(folder)["complete"]


@in_a_loop
async def test_the_beds_of_the_last_release_are_taken_up(tmp_path):
    (tmp_path / "record").mkdir()
    for script, name in (("beds_1.sql", ".beds.db"), ("version_1.sql", "old.sqlite")):
        with closing(sqlite3.connect(tmp_path / "record" / name)) as database:
            database.executescript(
                (Path(__file__).parents[1] / "store" / script).read_text("utf-8")
            )
    async with open_desk(tmp_path, "bedside") as desk:
        overview = await desk.ask("monitor")
        (facts,) = overview["subjects"]
        assert (facts["label"], facts["visit"]["person"]) == ("Window", {"name": "Ann", "age": 71})
        assert (facts["rate_limits_bpm"][1], overview["ignored"]) == (55, ["other"])
        assert [e["text"] for e in (await desk.ask("log"))["entries"]][-1] == "asleep"
        assert "tachycardia" in desk.subject.alarms.open
        await desk.wear(60, 5)
        await desk.do("same_person")
        assert json.loads(await desk.download("summary.json"))["beats"] == 6


@in_a_loop
async def test_a_visit_of_which_no_signal_was_saved_says_so_after_a_restart(tmp_path):
    async with open_desk(tmp_path / "run") as desk:
        await desk.wear(60, 2)
        await desk.do("begin", person={"name": "Ann"})
        folder = await desk.kill()
    async with open_desk(folder) as desk:
        await desk.wear(60, 5)
    gaps = read_table(by_person(folder / "out")["Ann"] / "events.csv")
    assert "no signal had been saved before the monitor stopped" in [e["detail"] for e in gaps]


@pytest.mark.parametrize("is_killed", [True, False])
@in_a_loop
async def test_a_restart_in_an_st_episode_keeps_the_baseline(tmp_path, data, is_killed):
    ecg_mv, folder = read_record("edb", "e0103").ecg[: 1100 * FS], tmp_path / "run"
    indices = {"publish.indices": ["hr_bpm", "st_change_uv"]}
    unbroken = streamhrv.analyze(ecg_mv, streamhrv.Settings.load("bedside"), fs=FS)
    async with open_desk(folder, "bedside", **indices) as desk:
        await desk.play(ecg_mv, FS, 1)
        await desk.do("begin", person={"name": "Ann"})
        await desk.play(ecg_mv, FS, 939)
        assert "st_change" in desk.subject.alarms.open
        await desk.monitor.disk.flush()
        folder = await desk.kill() if is_killed else folder
    async with open_desk(folder, "bedside", **indices) as desk:
        desk.source_s = 942
        await desk.play(ecg_mv, FS, 85)
        assert "above" in desk.subject.alarms.open["st_change"].detail
        change_uv = (await desk.ask("history"))["indices"]["values"]["st_change_uv"]
        assert change_uv == pytest.approx(unbroken.indices[1026].values["st_change_uv"], abs=25)
        await desk.do("begin", person={"name": "Bo"})
        assert desk.subject.run.analyser.engine.st_baselines == {}
