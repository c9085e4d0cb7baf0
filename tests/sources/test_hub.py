import asyncio
import time

import numpy as np
import pytest
from msgspec.structs import replace

import streamhrv
from streamhrv.model.messages import Chunk, RPeak
from streamhrv.simulator import Scenario, simulate
from streamhrv.sources import allowance, backlog, hub
from streamhrv.sources.lsl.reader import bursts
from streamhrv.sources.timing import Packet
from tests.sources.listening import Listener, run
from tests.sources.senders import device, gaps, receive, unmarked_joins


def listen(to):
    return Listener(to.items(asyncio.Event().wait()))


@run
async def test_a_backlog_stays_bounded_and_its_loss_is_reported_to_its_own_subject(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_BYTES", 200_000)
    source = hub.Hub("test")
    packets = device(600)
    for packet in packets[:3]:
        source.add("calm", packet)
    async with listen(source) as heard:
        source.add("flood", packets[0])
        await heard.until(lambda: heard.chunks("flood"))
        source.add("calm", packets[3])
        for packet in packets[1:]:
            source.add("flood", packet)
        await heard.until(lambda: 149_999 in heard.values("flood"))
        await heard.until(lambda: heard.status("flood").samples_lost)
    kept = heard.values("flood")
    assert kept.nbytes < 200_000
    assert heard.status("flood").samples_lost == 150_000 - len(kept)
    assert (len(gaps(heard.chunks("flood"))), unmarked_joins(heard.chunks("flood"))) == (1, [])
    assert (len(heard.values("calm")), heard.status("calm").samples_lost) == (200, 0)


def test_what_has_waited_too_long_is_dropped_in_one_piece():
    dropped = []
    waiting = backlog.Backlog(dropped.append)
    for second in range(40):
        waiting.put(Chunk(subject="a", signal="rr", time_s=second, values=np.ones(1)), second)
    assert [waiting.take(40).time_s for _ in range(15)] == list(range(25, 40))
    assert (len(dropped), waiting.take(40), waiting.bytes) == (25, None, 0)


@run
async def test_subjects_and_message_rates_are_limited(monkeypatch):
    monkeypatch.setattr(hub, "MAX_SUBJECTS", 3)
    monkeypatch.setattr(allowance, "PACKET_BURST", 10)
    source, now_s = hub.Hub("test"), time.monotonic()
    async with listen(source) as heard:
        for subject in "abcde":
            source.add(subject, device(1)[0])
        for packet in device(3)[1:]:
            source.add("a", replace(packet, arrival_s=now_s + 1000))
        await heard.until(lambda: heard.status("a").messages_refused == 4)
    assert (heard.subjects(), heard.status("").messages_refused) == (set("abc"), 2)


@pytest.mark.parametrize("true_fs", [128.0, 131.0])
def test_a_strap_that_is_off_its_rate_gives_the_true_rmssd_and_heart_rate(true_fs):
    simulation = simulate(Scenario(duration_s=240, fs=true_fs, resp_fs=0))
    count = len(simulation.ecg_mv) // 73
    sent_s = 73 * np.arange(1, count + 1) / true_fs + np.random.default_rng(0).random(count) * 0.06
    stamps_s = np.repeat(sent_s, 73) + np.tile(np.arange(73) * 1e-5, count)
    packets = [
        Packet(
            signal="ecg",
            values=simulation.ecg_mv[start:stop, :1],
            fs=130.0,
            arrival_s=float(stamps_s[stop - 1]),
            stamp_s=float(stamps_s[stop - 1]),
            stamped=stop - 1 - start,
            in_order=True,
        )
        for start, stop in bursts(stamps_s, 130)
    ]
    engine = streamhrv.Engine()
    messages = [message for chunk in receive(packets) for message in engine.feed(chunk)]
    ours_ms = np.array([m.rr_ms for m in messages if isinstance(m, RPeak)][1:])
    rmssd_ms = [m for m in messages if hasattr(m, "withheld")][-1].values["rr_rmssd_ms"]
    true_ms = 1000 * np.diff(simulation.truth.time_s)[: len(ours_ms)]
    assert rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), abs=2)
    later = np.cumsum(true_ms) > 120_000
    for window in np.array_split(np.flatnonzero(later), 10):
        assert ours_ms[window].mean() == pytest.approx(true_ms[window].mean(), rel=0.003)


@run
async def test_a_long_backlog_goes_whole_and_in_turn_with_the_others():
    source = hub.Hub("test")
    source.add("late", device(800, size=200_000)[0])
    for packet in device(1):
        source.add("calm", packet)
    async with listen(source) as heard:
        await heard.until(lambda: len(heard.values("late")) == 200_000)
    chunks = [item for item in heard.items if isinstance(item, Chunk)]
    last = max(place for place, chunk in enumerate(chunks) if chunk.subject == "calm")
    assert sum(len(chunk.values) for chunk in chunks[:last]) < 50_000
    assert heard.values("late").tolist() == list(range(200_000))
    assert not gaps(heard.chunks("late"))


@pytest.mark.parametrize("is_counted", [True, False])
@run
async def test_samples_beyond_the_allowance_are_a_gap_of_their_own_subject(monkeypatch, is_counted):
    monkeypatch.setattr(allowance, "VALUE_BURST", 1000)
    monkeypatch.setattr(allowance, "VALUES_PER_S", 500)
    source = hub.Hub("test")
    async with listen(source) as heard:
        for packet in device(3.5, fs=1000.0, seq=is_counted, stamps=is_counted):
            source.add("flood", packet)
        for packet in device(3):
            source.add("calm", packet)
        await heard.until(lambda: heard.status("flood").samples_lost)
    assert (len(gaps(heard.chunks("flood"))), unmarked_joins(heard.chunks("flood"))) == (1, [])
    assert heard.values("calm").tolist() == list(range(750))


@run
async def test_a_silent_subject_is_lost_and_a_long_marker_is_cut(monkeypatch):
    monkeypatch.setattr(hub, "SILENT_AFTER_S", 0.1)
    source = hub.Hub("test")
    async with listen(source) as heard:
        source.add("a", device(1)[0])
        source.mark("a", "x" * 999, None)
        await heard.until(lambda: heard.status("a").state == "lost", 10)
    assert heard.status("a").detail == "no data is arriving"
    assert [marker.text for marker in heard.markers("a")] == ["x" * 200]
