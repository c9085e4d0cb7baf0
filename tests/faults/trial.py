"""A real monitor behind a real broker, taken through a random sequence of work and faults.

The strap sends all the time. Its first lead counts its samples, so that each can be traced.
"""

import itertools
import json
import queue
import random
import sqlite3
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import streamhrv
from benchmarks.broker import Mosquitto
from streamhrv.model.messages import Chunk
from streamhrv.simulator import Scenario, simulate
from streamhrv.store.stored import StoredRecording
from tests.browser.straps import sending
from tests.support import free_port

FS, PACKET, SPEED = 130, 26, 2
KILL_COSTS_S = 1.0
PATIENCE_S = 60
STEPS = {
    "data": 5, "begin": 3, "end": 2, "entry": 4, "look_back": 2, "download": 2, "read": 2,
    "lock": 1.5, "fill_disk": 1.5, "mend": 2, "terminate": 1, "kill": 2,
}  # fmt: skip
"""With how often each is drawn. The monitor is started again after the last two."""


def steps_of(seed, count=12):
    return random.Random(seed).choices(list(STEPS), list(STEPS.values()), k=count)


def failure_of(seed, launcher):
    """None, or what went wrong, with the shortest sequence that still shows it."""
    steps = steps_of(seed)
    if (failure := _tried(seed, steps, launcher)) is None:
        return None
    for place in reversed(range(len(steps))):
        shorter = steps[:place] + steps[place + 1 :]
        if (again := _tried(seed, shorter, launcher)) is not None:
            steps, failure = shorter, again
    return f"seed {seed}: {', '.join(steps)}: {failure}"


def _tried(seed, steps, launcher):
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        trial = Trial(seed, Path(folder), launcher, stack)
        try:
            trial.run(steps)
        except Exception as error:
            return f"{error!r}\n{trial.log.read_text(errors='replace')[-1500:]}"
    return None


@cache
def _ecg_mv():
    return simulate(Scenario(fs=FS, duration_s=60, resp_fs=0)).ecg_mv[:, 0].round(3)


def _packets():
    for first in itertools.count(0, PACKET):
        numbers = np.arange(first, first + PACKET)
        leads = np.column_stack([numbers / 10_000, _ecg_mv()[numbers % len(_ecg_mv())]])
        yield {"fs": FS, "unit": "mV", "samples": leads.tolist()}


class Trial:
    def __init__(self, seed, folder, launcher, stack):
        self._random, self._launcher, self._stack = random.Random(seed), launcher, stack
        self._record, self.log, self._port = folder / "record", folder / "log", free_port()
        self.log.touch()
        broker = stack.enter_context(Mosquitto())
        stack.enter_context(sending(broker, "strap/ecg", _packets(), PACKET / FS / SPEED))
        self._command = [
            "monitor", "--mqtt", broker.url, "--record", self._record, "--port", self._port,
            "--profile", self._random.choice(["bedside", "exercise"]), "--no-browser",
        ]  # fmt: skip
        self._ids = itertools.count(1)
        self._names, self._entries, self._ended = {}, [], set()
        """What the monitor has confirmed."""
        self._shown = {}
        """By each sample's number: its visit, its time there, and when it was seen."""
        self._excused, self._at_risk = set(), set()
        """Samples that may be lost in silence, and those that may be lost in a gap."""
        self._lock, self._is_full, self._sound_since = None, False, 0.0

    def run(self, steps):
        self._start()
        for step in steps:
            getattr(self, step)()
        self.mend()
        self.data()
        self._check_downloads()
        self._stop(self._process.terminate)
        assert "Traceback" not in self.log.read_text(errors="replace")
        self._check_recordings()

    def data(self):
        wanted, deadline = (
            len(self._shown) + self._random.randint(1, 3 * FS),
            time.time() + PATIENCE_S,
        )
        while len(self._shown) < wanted:
            assert time.time() < deadline, "no signal comes through"
            time.sleep(0.02)

    def begin(self):
        name = f"Person {next(self._ids)}"
        if done := self._command_done("begin", person={"name": name}):
            self._ended |= set(self._names)
            self._names[done["visit"]] = name

    def end(self):
        if (number := self._facts()["visit"]["number"]) and self._command_done("end", visit=number):
            self._ended.add(number)

    def entry(self):
        number = self._random.choice([*self._names] or [self._facts()["visit"]["number"]])
        value = 1 + next(self._ids) / 100
        if self._command_done("measurement", visit=number, kind="lactate", value=value):
            self._entries.append((number, value))

    def look_back(self):
        status, body = self._get("review/facts?live=strap")
        assert status == 200 and (self._is_full or "error" not in json.loads(body)), body

    def download(self):
        name = self._random.choice(["beats.csv", "events.csv", "summary.json"])
        number = self._random.choice([0, *self._names])
        status, body = self._get(f"download/{name}?subject=strap&visit={number}")
        assert status == 200 or (status == 503 and self._is_full), (status, body)

    def read(self):
        for path in self._record.glob("*.sqlite"):
            with closing(sqlite3.connect(path)) as database:
                database.execute("SELECT count(*) FROM inputs").fetchall()

    def lock(self):
        if self._lock is None and (paths := sorted(self._record.glob("*.sqlite"))):
            self._lock = sqlite3.connect(max(paths, key=lambda path: path.stem), timeout=10)
            self._stack.callback(self._lock.close)
            self._lock.execute("BEGIN IMMEDIATE")

    def fill_disk(self):
        self._process.rlimit(psutil.RLIMIT_FSIZE, (1, psutil.RLIM_INFINITY))
        self._is_full = True

    def mend(self):
        if self._lock is not None or self._is_full:
            self._process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
            self._lock = self._lock and self._lock.close()
            self._is_full, self._sound_since = False, time.time()

    def terminate(self):
        self._stop(self._process.terminate)
        self._start()

    def kill(self):
        since = time.time() - KILL_COSTS_S
        self._stop(self._process.kill, since)
        self._excused |= {n for n, (*_, seen_at) in self._shown.items() if seen_at > since}
        self._start()

    def _stop(self, how, sound_by=np.inf):
        how()
        self._process.wait(PATIENCE_S)
        self._listener.join()
        if self._lock is not None or self._is_full or self._sound_since > sound_by:
            self._at_risk |= {n for n, (*_, at) in self._shown.items() if at > self._started_at}

    def _start(self):
        self._process, self._is_full = self._launcher.start(self._command, self.log), False
        self._stack.callback(_kill, self._process)
        self._started_at, self._replies = time.time(), queue.Queue()
        while True:
            with suppress(OSError):
                self._client = connect(f"ws://127.0.0.1:{self._port}/ws", proxy=None, max_size=None)
                break
            assert self._process.is_running() and time.time() < self._started_at + PATIENCE_S
            time.sleep(0.05)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        while not self._ask("monitor")["subjects"]:
            time.sleep(0.05)

    def _listen(self):
        visit = None
        with suppress(ConnectionClosed), self._client as client:
            for message in map(json.loads, client):
                if "request_id" in message:
                    self._replies.put(message)
                if message["type"] == "visit":
                    visit = message["number"]
                elif message["type"] == "monitor" and message["subjects"]:
                    visit = message["subjects"][0]["visit"]["number"]
                elif message["type"] == "samples" and visit is not None:
                    for place, value in enumerate(message["values"]):
                        time_s = message["time_s"] + place / message["fs"]
                        self._shown[round(value * 10_000)] = visit, time_s, time.time()

    def _ask(self, kind, /, **fields):
        message = {"type": kind, "subject": "strap", "request_id": next(self._ids), **fields}
        self._client.send(json.dumps(message))
        return self._replies.get(timeout=PATIENCE_S)

    def _facts(self):
        return self._ask("monitor")["subjects"][0]

    def _command_done(self, kind, /, **fields):
        reply = self._ask(kind, **fields)
        if reply["type"] == "error":
            assert self._is_full and "could not be saved" in reply["detail"], reply
        return reply if reply["type"] == "done" else None

    def _get(self, path):
        try:
            with build_opener(ProxyHandler({})).open(
                f"http://127.0.0.1:{self._port}/{path}"
            ) as got:
                return got.status, got.read()
        except HTTPError as error:
            return error.code, error.read()

    def _check_downloads(self):
        facts = self._facts()
        assert {visit["number"] for visit in facts["past"]} >= self._ended
        for number, name in self._names.items():
            status, body = self._get(f"download/summary.json?subject=strap&visit={number}")
            assert status == 200, body
            summary = json.loads(body)
            assert summary["person"] == {"name": name}
            values = sorted(entry["value"] for entry in summary["measurements"])
            assert values == sorted(value for visit, value in self._entries if visit == number)

    def _check_recordings(self):
        numbers = {name: number for number, name in self._names.items()}
        owners, entries, gaps, visits = {}, [], [], []
        for path in self._record.glob("*.sqlite"):
            with closing(sqlite3.connect(path)) as database:
                assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            stored = StoredRecording(path)
            visit = numbers[stored.visit.person.name] if stored.visit.person else 0
            visits.append(visit)
            if stored.layouts():
                streamhrv.analyze(path)
            entries += [(visit, entry.value) for entry in stored.visit.measurements()]
            gaps += [(visit, e) for e in stored.events() if e.kind in ("gap", "disconnected")]
            for chunk in (item for item in stored.sent() if isinstance(item, Chunk)):
                for number in np.rint(chunk.values[:, 0] * 10_000).astype(int).tolist():
                    assert number not in owners, f"sample {number} is stored twice"
                    owners[number] = visit
        assert sorted(filter(None, visits)) == sorted(self._names)
        assert Counter(entries) == Counter(self._entries)
        for number, (visit, time_s, _) in self._shown.items():
            assert owners.get(number, visit) == visit, f"sample {number} is not in visit {visit}"
            if number not in owners and number not in self._excused:
                assert number in self._at_risk, f"visit {visit} has lost its {time_s:.1f} s"
                is_said = any(v == visit and e.start_s - 0.3 <= time_s for v, e in gaps)
                assert is_said, f"visit {visit} has lost its {time_s:.1f} s without a word"


def _kill(process):
    with suppress(psutil.NoSuchProcess):
        process.kill()
