import asyncio
import itertools
import json
import math
import socket
import time
from types import SimpleNamespace

import numpy as np
import pytest
from websockets.asyncio.client import connect

from streamhrv import Settings
from streamhrv.formats.recording import Recording
from streamhrv.live import feed
from streamhrv.live.access import Access
from streamhrv.live.monitor import Monitor
from streamhrv.live.options import About, LiveOptions
from streamhrv.live.server import FeedServer, reserve_port
from streamhrv.model.messages import Chunk
from streamhrv.simulator import Scenario, simulate
from streamhrv.sources import backlog, hub, pacing
from streamhrv.sources.timing import Packet
from tests.tables import assert_whole, read_table


def seconds_of_ecg(subject, count):
    ecg = simulate(Scenario(duration_s=count, fs=250)).ecg_mv
    return [
        Chunk(subject=subject, signal="ecg", time_s=float(n), values=part, fs=250.0)
        for n, part in enumerate(np.split(ecg, count))
    ]


def test_a_fault_restarts_that_subject_only_and_is_reported(tmp_path, caplog):
    async def session():
        monitor = Monitor(Settings.load(), LiveOptions(out=tmp_path), tmp_path)
        faulty, sound = (monitor.add_subject(name, About("test")) for name in ("faulty", "sound"))
        for second, chunk in enumerate(seconds_of_ecg("", 60)):
            if second == 30:
                faulty.run.analyser.engine.feed = lambda _: 1 / 0
            monitor.take(faulty, chunk)
            monitor.take(sound, chunk)
        await monitor.close()
        return monitor.warnings()

    (warning,) = asyncio.run(session())
    assert warning.startswith("faulty: analysis was restarted after ZeroDivisionError")
    assert "ZeroDivisionError" in caplog.text
    assert read_table(tmp_path / "sound/events.csv") == []
    assert "restarted" in read_table(tmp_path / "faulty/events.csv")[0]["detail"]
    beats = read_table(tmp_path / "faulty/beats.csv")
    assert len(beats) >= assert_whole(tmp_path / "sound")["beats"] - 5
    assert float(beats[-1]["time_s"]) > 58
    assert np.diff([int(beat["beat"]) for beat in beats]).min() == 1
    assert max(float(beat["rr_ms"] or 0) for beat in beats) < 1300


def test_a_silent_device_is_lost_and_then_live_again(tmp_path, monkeypatch):
    monkeypatch.setattr(hub, "SILENT_AFTER_S", 0.1)

    async def session():
        monitor, device, states = (
            Monitor(Settings.load(), LiveOptions(), tmp_path),
            hub.Hub("t"),
            [],
        )
        taking = asyncio.create_task(monitor.consume(device.items(asyncio.sleep(200)), "t"))
        for seq, state in enumerate(["live", "lost", "live", "lost"]):
            if state == "live":
                device.add("s", interval(seq // 2))
            while not monitor.subjects or monitor.subjects["s"].status.state != state:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            states.append(state)
        taking.cancel()
        return states

    assert asyncio.run(asyncio.wait_for(session(), 150)) == ["live", "lost", "live", "lost"]


def test_what_comes_during_a_slow_start_is_kept_however_long_that_takes(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_WAIT_S", 0.2)

    async def session():
        device = hub.Hub("t", ready := asyncio.Event())
        chunks = (item async for item in device.items(asyncio.sleep(60)) if isinstance(item, Chunk))
        first = asyncio.ensure_future(anext(chunks))
        device.add("s", interval(0))
        await asyncio.sleep(0.6)
        assert not first.done()
        ready.set()
        return await asyncio.wait_for(first, 5)

    assert asyncio.run(session()).values.tolist() == [800]


def interval(seq):
    return Packet(
        signal="rr", values=np.array([800.0]), arrival_s=time.monotonic(), unit="ms", seq=seq
    )


def test_a_client_that_stops_reading_is_dropped_and_delays_no_one(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "MAX_WAITING_BYTES", 1 << 18)

    async def session():
        options = LiveOptions()
        monitor = Monitor(Settings.load(), options, tmp_path)
        listener = reserve_port("127.0.0.1", 0)
        address = listener.getsockname()
        server = await FeedServer(monitor, Access(options)).start(listener, None)
        url = f"ws://127.0.0.1:{address[1]}/ws"
        async with connect(url, proxy=None) as reader:
            stalled = await connect(url, sock=socket.create_connection(address))
            await asyncio.gather(reader.recv(), stalled.recv())
            stalled.transport.pause_reading()
            # Around each length at which a frame's header grows.
            sizes = itertools.cycle([*range(95, 105), *range(65_505, 65_515)])
            for number, size in zip(range(1200), sizes, strict=False):
                monitor.feed.publish("beat", "s", {"number": number, "padding": "x" * size})
                assert json.loads(await reader.recv())["number"] == number
            assert len(monitor.feed.clients) == 1
            assert monitor.feed.dropped > 0
            stalled.transport.abort()
        await server.cleanup()

    asyncio.run(session())


def test_samples_give_way_to_beats_in_a_filling_queue():
    client, megabyte = feed.Client(can_control=True), bytes(1 << 20)
    assert sum(client.offer(megabyte, expendable=True) for _ in range(20)) == 5
    assert not client.overflowed.is_set()
    assert sum(client.offer(megabyte) for _ in range(20)) == 4
    assert client.overflowed.is_set()


@pytest.fixture
def clock(monkeypatch):
    """A clock whose every sleep runs 40% over."""
    now = SimpleNamespace(s=100.0)

    async def sleep(seconds):
        now.s += seconds * 1.4

    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: now.s))
    monkeypatch.setattr(
        pacing, "asyncio", SimpleNamespace(sleep=sleep, to_thread=asyncio.to_thread)
    )
    return now


def played(clock, pace, until_s=math.inf, on_chunk=lambda chunk: None, **options):
    """The wall time at which each chunk of a ten-minute recording came, and the chunk."""
    whole = Chunk(subject="s", signal="ecg", time_s=0.0, values=np.arange(6e4)[:, None], fs=100.0)
    recording = Recording(name="s", source="", format="", channels=[], read=lambda: iter([whole]))

    async def collect():
        arrivals = []
        async for chunk in pacing.paced(recording, pace, **options):
            arrivals.append((clock.s - 100, chunk))
            on_chunk(chunk)
            if chunk.end_s >= until_s:
                break
        return arrivals

    return asyncio.run(collect())


@pytest.mark.parametrize("speed", [1, 20])
def test_pacing_does_not_drift_when_sleeps_run_late(clock, speed):
    arrivals = played(clock, pacing.Pace(speed))
    assert all(abs(chunk.end_s - wall_s * speed) < 0.011 for wall_s, chunk in arrivals[:-1])
    assert np.concatenate([chunk.values for _, chunk in arrivals]).ravel().tolist() == [
        *range(60_000)
    ]


def test_a_rush_and_a_change_of_speed_skip_nothing(clock):
    pace = pacing.Pace(1)

    def speed_up(chunk):
        pace.speed = 10 if chunk.end_s > 310 else 1

    wall_s, _ = played(clock, pace, on_chunk=speed_up, rush_s=296)[-1]
    assert wall_s == pytest.approx(14 + 29, abs=0.3)


def test_a_loop_leaves_a_gap_at_its_seam(clock):
    chunks = [chunk for _, chunk in played(clock, pacing.Pace(math.inf), 700, loop=True)]
    gaps = [after.time_s - before.end_s for before, after in itertools.pairwise(chunks)]
    assert [round(gap, 6) for gap in gaps if gap > 1e-6] == [pacing.LOOP_GAP_S]
