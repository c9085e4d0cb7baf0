"""A large ward's engines give R peaks at once, and the rest later: the same rest."""

import asyncio
import itertools

import numpy as np
import pytest
from msgspec.structs import replace

from streamhrv import Beat, Engine, Event, RPeak, Settings
from streamhrv.live import monitor as monitor_module
from streamhrv.live.options import LiveOptions
from streamhrv.model.messages import Chunk, Marker
from streamhrv.simulator import Episode, Scenario, simulate

FS, PACKET = 250, 50


@pytest.fixture(scope="module")
def packets():
    episodes = (
        Episode(kind="pause", start_s=40, duration_s=5),
        Episode(kind="ventricular_run", start_s=70, duration_s=8),
        Episode(kind="noise", start_s=100, duration_s=6),
    )
    run = simulate(Scenario(duration_s=160, fs=FS, episodes=episodes))
    items, belt = [], round(run.resp_fs)
    for start in range(0, len(run.ecg_mv), PACKET):
        time_s = start / FS
        if start % FS == 0:
            values = run.resp[start // FS * belt :][:belt]
            items.append(Chunk(subject="", signal="resp", time_s=time_s, values=values, fs=belt))
        if time_s == 25:
            items.append(Marker(subject="", text="turned over"))
        if not 130 <= time_s < 132:
            values = run.ecg_mv[start : start + PACKET]
            items.append(Chunk(subject="", signal="ecg", time_s=time_s, values=values, fs=FS))
    return items


def heard(packets, feed, catch_up_every=0):
    """Each message with how much ECG had been fed when it came, R peaks apart from the rest."""
    engine, peaks, rest = Engine(settings=Settings.load("bedside")), [], []

    fed_s = 0.0

    def keep(messages):
        for message in messages:
            (peaks if isinstance(message, RPeak) else rest).append((fed_s, message))

    for number, item in enumerate(packets, 1):
        fed_s += PACKET / FS * (getattr(item, "signal", None) == "ecg")
        keep(feed(engine, item))
        if catch_up_every and number % catch_up_every == 0:
            keep(engine.catch_up())
    keep(engine.finish())
    return peaks, rest


@pytest.mark.parametrize("catch_up_every", [0, 7])
def test_nothing_changes_and_only_what_is_calm_waits(packets, catch_up_every):
    peaks, rest = heard(packets, Engine.feed)
    lazy_peaks, lazy_rest = heard(packets, Engine.feed_lazily, catch_up_every)
    assert lazy_peaks == peaks
    assert [message for _, message in lazy_rest] == [message for _, message in rest]
    late_s = np.array([lazy[0] - prompt[0] for lazy, prompt in zip(lazy_rest, rest, strict=True)])
    assert 0.9 < late_s.max() < 3.01
    urgent = {"pause", "ventricular_run"}
    opened = [
        (event.kind, delay_s)
        for (_, event), delay_s in zip(rest, late_s, strict=True)
        if isinstance(event, Event) and event.kind in urgent and event.end_s is None
    ]
    assert set(opened) == {(kind, 0) for kind in urgent}


def test_each_bed_of_a_large_ward_gets_its_turn(packets, tmp_path, monkeypatch):
    monkeypatch.setattr(monitor_module, "MOST_PROMPT_BEDS", 2)
    monkeypatch.setattr(monitor_module, "TURN_EVERY_S", 0.05)
    ecg = [item for item in packets if isinstance(item, Chunk) and item.signal == "ecg"][:114]
    beds = [f"bed{number}" for number in range(13)]

    class Beats(list):
        def send(self, message):
            if isinstance(message, Beat):
                self.append(message.subject)

    async def source():
        for chunk, bed in itertools.product(ecg, beds):
            yield replace(chunk, subject=bed)

    async def session():
        monitor, beats = monitor_module.Monitor(Settings.load(), LiveOptions(), tmp_path), Beats()
        monitor.outputs.append(beats)
        await monitor.consume(source(), "test")
        before = [beats.count(bed) for bed in beds]
        rounds = asyncio.create_task(monitor.catch_up_in_rounds())
        async with asyncio.timeout(30):
            for subject in monitor.subjects.values():
                while subject.run.analyser.engine.is_holding:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
        rounds.cancel()
        return before, [beats.count(bed) for bed in beds]

    engine = Engine()
    due = sum(isinstance(message, Beat) for chunk in ecg for message in engine.feed(chunk))
    before, after = asyncio.run(session())
    assert max(before) < due
    assert after == [due] * len(beds)
