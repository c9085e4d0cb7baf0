"""A monitor's memory over 500 visits, and what a locked and a flooding bed cost the others."""

import itertools
import json
import sqlite3
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import psutil

from benchmarks.broker import Mosquitto
from benchmarks.speed.table import Row
from streamhrv.simulator import Episode, Scenario, simulate
from streamhrv.store.stored import StoredRecording
from tests.browser.straps import device, sending
from tests.live.process import MonitorProcess, ask, wait_for

VISITS = (100, 300, 500)
FS, PACKET, BEDS, WATCHED_S = 250, 50, 4, 30


def rows() -> Iterator[Row]:
    yield from _memory()
    for is_troubled in (False, True):
        yield _neighbours(is_troubled)


def _memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        options = ("--loop", "--speed", "200", "--record", name)
        with MonitorProcess("replay", "rest", *options) as monitor, monitor.connect() as client:
            client.send('{"type": "subscribe", "types": ["beat", "visit"]}')
            process, first_mb = psutil.Process(monitor.process.pid), None
            for number in range(1, VISITS[-1] + 1):
                client.send(
                    json.dumps({"type": "begin", "subject": "rest", "person": {"name": "A"}})
                )
                wait_for(client, lambda message: message["type"] == "visit")
                wait_for(client, lambda message: message.get("time_s", 0) > 40)
                if number in VISITS:
                    resident_mb = process.memory_info().rss / 1e6
                    first_mb = first_mb or resident_mb
                    cells = f"{resident_mb:.0f} MB", f"itself after {VISITS[0]}"
                    yield Row(
                        f"memory after {number} visits",
                        *cells,
                        f"{resident_mb / first_mb:.2f}",
                        "flat",
                    )


def _neighbours(is_troubled: bool) -> Row:
    """Each bed's heart stops for a while. The monitor is killed at the end."""
    stop = Episode(kind="pause", start_s=WATCHED_S - 12, duration_s=6)
    ecg_mv = simulate(Scenario(duration_s=WATCHED_S + 30, fs=FS, episodes=(stop,))).ecg_mv[:, 0]
    packets = ecg_mv.round(3).reshape(-1, PACKET).tolist()
    payloads = [{"fs": FS, "unit": "mV", "samples": samples} for samples in packets]
    with tempfile.TemporaryDirectory() as name, Mosquitto() as broker, ExitStack() as stack:
        options = ("--mqtt", broker.url, "--profile", "bedside", "--record", name)
        monitor = stack.enter_context(MonitorProcess("monitor", *options))
        client = stack.enter_context(monitor.connect())
        beds = [f"bed{number}" for number in range(BEDS)]
        client.send(json.dumps({"type": "subscribe", "subjects": beds, "types": ["event"]}))
        time.sleep(1)
        started = time.monotonic()
        for bed in (*beds, "locked"):
            stack.enter_context(sending(broker, f"{bed}/ecg", payloads, PACKET / FS))
        time.sleep(3)
        if is_troubled:
            (path,) = Path(name).glob("locked-*.sqlite")
            stack.enter_context(closing(sqlite3.connect(path))).execute("BEGIN IMMEDIATE")
            _flood(stack, broker, {"fs": FS, "samples": ecg_mv[:2500].round(3).tolist()})
        late_s: dict[str, float] = {}
        while len(late_s) < BEDS:
            event = wait_for(client, lambda message: message.get("kind") == "pause")
            late_s.setdefault(event["subject"], time.monotonic() - started - event["raised_s"])
        time.sleep(max(0.0, started + WATCHED_S - time.monotonic()))
        assert is_troubled == any("locked" in line for line in ask(client, "monitor")["warnings"])
        sent_s = time.monotonic() - started
        monitor.kill()
        stored = [StoredRecording(path) for path in Path(name).glob("bed*.sqlite")]
        gaps = sum(event.kind == "gap" for each in stored for event in each.events())
        lost_s = sent_s - min(each.duration_s for each in stored)
    return Row(
        f"{BEDS} beds {'beside a locked and a flooding one' if is_troubled else 'undisturbed'}",
        f"alarms at most {1000 * np.max([0, *late_s.values()]):.0f} ms late",
        f"{gaps} gaps; a kill cost {max(0.0, lost_s):.1f} s",
        target="no gap, 1 s",
    )


def _flood(stack: ExitStack, broker: Mosquitto, payload: dict[str, object]) -> None:
    stopped, send = threading.Event(), stack.enter_context(device(broker, "flood/ecg"))

    def flood() -> None:
        for _ in itertools.takewhile(lambda _: not stopped.is_set(), itertools.count()):
            send(payload).wait_for_publish(5)

    thread = threading.Thread(target=flood)
    thread.start()
    stack.callback(thread.join)
    stack.callback(stopped.set)
