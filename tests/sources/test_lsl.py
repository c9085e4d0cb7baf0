import asyncio
import json

import numpy as np
import pylsl
import pytest

from streamhrv import Settings
from streamhrv.formats.recording import ReadOptions
from streamhrv.metrics import catalogue
from streamhrv.model.messages import Indices
from streamhrv.sources.lsl import LslOutput, lsl_source
from streamhrv.sources.lsl.clock import ClockOffset
from tests.formats import files
from tests.sources.listening import Listener, run
from tests.sources.senders import gaps
from tests.support import run_cli


def outlet(name, kind="ECG", fs=130, values="float32", source_id="myuid2424", channels=({},)):
    info = pylsl.StreamInfo(name, kind, len(channels), fs, values, source_id)
    parent = info.desc().append_child("channels")
    for fields in channels:
        node = parent.append_child("channel")
        for key, value in fields.items():
            node.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def listen(*wanted, **options):
    return Listener(lsl_source(wanted, Settings.load(), ReadOptions(**options)))


@pytest.mark.parametrize("is_remote", [False, True])
@run
async def test_an_ecg_that_appears_later_is_joined_by_its_belt_and_markers(
    name, is_remote, monkeypatch
):
    if is_remote:
        # The markers come from a computer of the same name, whose clock is 500 s behind.
        measure = pylsl.StreamInlet.time_correction

        def correction(inlet, timeout):
            return measure(inlet, timeout) + 500 * (inlet.channel_format == pylsl.cf_string)

        monkeypatch.setattr(pylsl.StreamInlet, "time_correction", correction)
    async with listen(f"{name} ECG") as heard:
        await heard.until(lambda: heard.status("").state == "live")
        ecg = outlet(f"{name} ECG", channels=[{"name": "ECG", "unit": "microvolts"}])
        belt = outlet(f"{name} belt", "Respiration", 10, source_id=f"{name}1")
        notes = outlet(f"{name} markers", "Markers", 0, "string", f"{name}2")
        await heard.until(lambda: all(o.have_consumers() for o in (ecg, belt, notes)))
        start_s = pylsl.local_clock()
        ecg.push_chunk(np.arange(260.0), list(start_s + np.arange(260) / 130))
        belt.push_chunk(np.arange(10.0), list(start_s + 0.5 + np.arange(10) / 10))
        notes.push_sample([b"5 \xb5g"], start_s + 1.25 - 500 * is_remote)
        subject = f"{name} ECG"
        await heard.until(lambda: len(heard.values(subject, "resp")) == 10)
        await heard.until(lambda: any(m.text == "5 \ufffdg" for m in heard.markers(subject)))
    assert heard.values(subject) == pytest.approx(np.arange(260) / 1000)
    assert heard.chunks(subject, "resp")[0].time_s == pytest.approx(0.5, abs=0.05)
    assert pytest.approx(1.25, abs=0.05) in [marker.time_s for marker in heard.markers(subject)]


@run
async def test_an_outlet_that_restarts_keeps_its_subject_and_leaves_one_gap(name):
    start_s = pylsl.local_clock()
    async with listen(name) as heard:
        for first in (0, 1300):
            strap = outlet(name)
            await heard.until(strap.have_consumers)
            places = np.arange(first, first + 390)
            for piece in np.split(places, 6):
                strap.push_chunk(1000.0 * piece, list(start_s + piece / 130))
                await asyncio.sleep(0.05)
            await heard.until(lambda last=places[-1]: last in heard.values(name).round())
            assert heard.status(name).state == "live"
            del strap
            await heard.until(lambda: heard.status(name).detail == "the LSL stream has gone")
    assert heard.subjects() == {name}
    assert gaps(heard.chunks(name)) == [(pytest.approx(1300), pytest.approx(7.0))]
    assert heard.status(name).state == "lost"


@run
async def test_straps_that_share_a_name_and_source_id_are_never_mixed(name):
    straps = {1.0: outlet(name), 2.0: outlet(name)}

    async def each_sends(subjects):
        await heard.until(lambda: all(strap.have_consumers() for strap in straps.values()))
        for level, strap in straps.items():
            strap.push_chunk([[1000 * level]] * 73)
        await heard.until(lambda: len(heard.subjects()) == subjects)

    async with listen(name) as heard:
        await each_sends(2)
        straps.clear()
        await heard.until(lambda: {heard.status(s).state for s in heard.subjects()} == {"lost"})
        straps[3.0] = outlet(name)
        await each_sends(3)
    levels = sorted(np.unique(heard.values(subject)).tolist() for subject in heard.subjects())
    assert levels == [[1.0], [2.0], [3.0]]


@run
async def test_rr_streamer_gives_intervals_and_its_heart_rate_is_left_alone(name):
    intervals = outlet(f"RR {name}", "Markers", 0, "int32", f"RR_markers_{name}")
    rates = outlet(f"HR {name}", "Markers", 0, "int32", f"HR_markers_{name}")
    async with listen(f"*{name}") as heard:
        await heard.until(intervals.have_consumers)
        for interval_ms in (800, 0, 820):
            intervals.push_sample([interval_ms])
            rates.push_sample([75])
        await heard.until(lambda: len(heard.values(f"RR {name}", "rr")) == 2)
    assert heard.values(f"RR {name}", "rr").tolist() == [800, 820]
    assert heard.subjects() == {f"RR {name}"}
    assert not rates.have_consumers()


@run
async def test_indices_go_out_with_their_metadata_and_never_come_back_in(name):
    results = LslOutput(catalogue.select(["hr_bpm", "rr_rmssd_ms"]), 1.0)
    sending = asyncio.create_task(results.run())
    values = {"hr_bpm": 61.25, "rr_rmssd_ms": None}
    row = Indices(subject=name, time_s=3.0, beat=2, values=values, withheld={})
    results.send(row)
    (found,) = await asyncio.to_thread(pylsl.resolve_byprop, "name", f"streamhrv {name}", 1, 30)
    inlet = pylsl.StreamInlet(found)
    inlet.open_stream(30)
    results.send(row)
    info = inlet.info(30)
    np.testing.assert_array_equal(inlet.pull_sample(30)[0], [61.25, np.nan, 3.0])
    assert info.get_channel_labels() == ["hr_bpm", "rr_rmssd_ms", "time_s"]
    assert info.get_channel_units() == ["bpm", "ms", "seconds"]

    strap = outlet(name)
    listing = await asyncio.to_thread(run_cli, "streams", "--json", "--lsl", f"*{name}")
    sending.cancel()
    del strap
    rows = {row["name"]: row for row in json.loads(listing.stdout)}
    assert rows[f"streamhrv {name}"]["used_as"] is None
    assert (rows[name]["used_as"], rows[name]["publisher"]) == ("ecg", "PolarBand2lsl")


@run
async def test_an_xdf_file_that_also_holds_our_indices_opens_as_the_strap_alone(name, tmp_path):
    indices = catalogue.select(["all"])
    results = LslOutput(indices, 1.0)
    sending = asyncio.create_task(results.run())
    values = {index.name: 800.0 for index in indices}
    row = Indices(subject=name, time_s=3.0, beat=2, values=values, withheld={})
    results.send(row)
    (found,) = await asyncio.to_thread(pylsl.resolve_byprop, "name", f"streamhrv {name}", 1, 30)
    inlet = pylsl.StreamInlet(found)
    inlet.open_stream(30)
    for _ in range(20):
        results.send(row)
    rows = [inlet.pull_sample(30)[0] for _ in range(20)]
    ours = files.xdf_recorded(2, inlet.info(30), rows, 100.0 + np.arange(20))
    sending.cancel()

    ecg_mv = files.ecg_mv()[:, :1]
    stamps = 100 + np.arange(len(ecg_mv)) / files.FS
    ecg = files.xdf_stream(1, "Strap", "ECG", files.FS, stamps, ecg_mv[:, 0])
    content = files.read(files.save(tmp_path, files.xdf_bytes(ours, ecg)))
    np.testing.assert_array_equal(content.values("ecg"), ecg_mv)
    assert not content.chunks("resp")
    rr = files.xdf_stream(1, "RR strap", "Markers", 0, np.cumsum(files.RR_MS) / 1000, files.RR_MS)
    content = files.read(files.save(tmp_path, files.xdf_bytes(ours, rr)))
    assert content.values("rr").tolist() == files.RR_MS.tolist()
    assert "record the ECG stream too" in files.refusal(files.save(tmp_path, files.xdf_bytes(ours)))


def test_a_drifting_clock_is_followed_without_steps_and_our_own_is_left_alone():
    times_s = np.arange(0, 3600, 0.1)
    noise_s = np.repeat(np.random.default_rng(0).uniform(-3e-4, 3e-4, 1800), 20)
    true_s, own, remote, followed_s = 81.5 + 1e-4 * times_s, ClockOffset(), ClockOffset(), []
    for time_s, offset_s, error_s in zip(times_s, true_s, noise_s, strict=True):
        own.follow(error_s, time_s)
        remote.follow(offset_s + error_s, time_s)
        followed_s.append(remote.offset_s)
    assert own.offset_s == 0
    assert np.abs(followed_s - true_s).max() < 0.002
    assert np.abs(np.diff(followed_s)).max() < 1.1e-4


@run
async def test_a_stream_that_pylsl_cannot_read_here_is_explained_once(name, monkeypatch):
    def as_on_windows(inlet, *_):
        pulls.append(inlet)
        raise NotImplementedError("int64 support isn't enabled on your platform")

    pulls = []
    monkeypatch.setattr(pylsl.StreamInlet, "pull_chunk", as_on_windows)
    async with listen(name) as heard:
        wide = outlet(name, values="int64")
        await heard.until(lambda: "send int32 or double64" in heard.status("").detail)
        await asyncio.sleep(1.5)
    assert len(pulls) == 1
    del wide
