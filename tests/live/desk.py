"""A monitor in the test's own process, with a device to feed it and a client to drive it."""

import asyncio
import functools
import json
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np

from streamhrv import Settings
from streamhrv.live import answers
from streamhrv.live.feed import Client
from streamhrv.live.monitor import Monitor
from streamhrv.live.options import LiveOptions
from streamhrv.model.messages import Chunk
from tests.tables import read_summary


class Listener(Client):
    def __init__(self, can_control=True):
        super().__init__(can_control)
        self.heard = []

    def offer(self, data, expendable=False):
        self.heard.append(json.loads(data))
        return True

    def send(self, message):
        """It also stands where MQTT and LSL would."""
        self.heard.append(repr(message))


class Desk:
    def __init__(self, folder, profile, overrides, out=True, device="strap"):
        self.folder, self.device = folder, device
        (folder / "scratch").mkdir(parents=True, exist_ok=True)
        options = LiveOptions(out=folder / "out" if out else None, record=folder / "record")
        settings = Settings.load(profile, overrides=overrides)
        self.monitor = Monitor(settings, options, folder / "scratch")
        self.client, self.output = Listener(), Listener()
        self.monitor.feed.clients.add(self.client)
        self.monitor.outputs.append(self.output)
        self.monitor.remember_beds()
        self.source_s = 0.0

    @property
    def subject(self):
        return self.monitor.subjects[self.device]

    async def download(self, name, visit=None, anonymous=False):
        filing, subject = self.monitor.filing, self.subject
        with tempfile.TemporaryDirectory() as folder:
            read = await filing.reader(subject, subject.visits.find(visit), anonymous)
            await filing.make(read, Path(folder), name)
            return Path(folder, name).read_bytes()  # noqa: ASYNC240

    async def play(self, ecg_mv, fs, seconds):
        """The next seconds of a signal, in packets of half a second."""

        async def packets():
            first = round(self.source_s * fs)
            for at in range(first, first + round(seconds * fs), fs // 2):
                values = ecg_mv[at : at + fs // 2]
                yield Chunk(subject=self.device, signal="ecg", time_s=at / fs, values=values, fs=fs)

        await self.monitor.consume(packets(), "MQTT")
        self.source_s += seconds

    async def kill(self):
        """Leave the files as a killed process would, and give the folder that then has them."""
        folder = self.folder.with_name(f"{self.folder.name}+")
        await self.monitor.disk.call(int)
        # Another process copies, since closing a file here would drop SQLite's locks on it.
        await (await asyncio.create_subprocess_exec("cp", "-r", self.folder, folder)).wait()
        return folder

    async def wear(self, bpm, seconds):
        async def intervals():
            for n in range(round(seconds * bpm / 60)):
                values = np.array([60_000 / bpm + 5 * np.sin(n)])
                chunk = Chunk(subject=self.device, signal="rr", time_s=self.source_s, values=values)
                self.source_s = chunk.end_s
                yield chunk

        await self.monitor.consume(intervals(), "MQTT")

    async def ask(self, kind, /, client=None, **fields):
        """The reply, the error, or None."""
        client = client or self.client
        before = len(client.heard)
        request = {"type": kind, "subject": self.device, **fields}
        await answers.answer(self.monitor, client, json.dumps(request))
        replies = [m for m in client.heard[before:] if m["type"] in (kind, "error", "done")]
        return replies[0] if replies else None

    async def do(self, kind, /, **fields):
        reply = await self.ask(kind, **fields)
        assert reply is None or reply["type"] != "error", reply
        return reply

    async def facts(self):
        return (await self.ask("monitor"))["subjects"][0]

    def events(self, kind):
        return [m for m in self.client.heard if m["type"] == "event" and m["kind"] == kind]


def in_a_loop(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


@asynccontextmanager
async def open_desk(folder, profile="exercise", out=True, device="strap", **overrides):
    desk = Desk(
        folder, profile, {"publish.indices": ["hr_bpm", "rr_rmssd_ms"], **overrides}, out, device
    )
    watching = asyncio.create_task(desk.monitor.watch_for_silence())
    try:
        yield desk
    finally:
        watching.cancel()
        await desk.monitor.close()


def by_person(out):
    """Each result folder by its person's name; None is the time outside any visit."""
    folders = [path.parent for path in out.glob("*/summary.json")]
    named = {(read_summary(path)["person"] or {}).get("name"): path for path in folders}
    assert len(named) == len(folders)
    return named
