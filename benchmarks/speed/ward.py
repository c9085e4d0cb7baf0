"""One monitor process behind a real mosquitto, with many beds at 250 Hz in five packets a second.

The broker, the beds and the websocket client share the machine with the monitor. The client takes
every message. Windows are filled at full speed first, so that each index costs what it will later.
"""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import msgspec
import numpy as np
import psutil
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.broker import Mosquitto, plain_frame
from benchmarks.speed import first_release
from benchmarks.speed.table import Row
from streamhrv import Engine, RPeak
from streamhrv.simulator import Scenario, simulate
from tests.live.process import MonitorProcess

FS, PACKET = 250, 50
FILL_S, MEASURED_S = 510, 30
SETTLE_S = 10
"""Played in real time and not measured: the results of the filling are still being written."""
MAX_P99_MS = 50.0
BEDS = (200, 400, 500, 600, 800, 1000)
RACING_BEDS, RACING_BPM = 200, 160
"""None of these is ever calm, so each packet goes through every stage at once."""
_CONNECT = b"\x10\x10\x00\x04MQTT\x04\x02\x00\x00\x00\x04ward"
"""The beds use no client library, which would take the core that the monitor needs."""
_FILL_STEP_S = 4
_SPREAD_S = 10
"""Beds differ in age by up to this much, so that their slower indices do not fall due together."""


class _Message(msgspec.Struct):
    type: str
    subject: str = ""
    beat: int | None = None
    time_s: float = 0.0
    kind: str = ""
    samples_lost: int = 0


@dataclass
class Outcome:
    delays_ms: list[float] = field(default_factory=list)
    peaks_due: int = 0
    faults: int = 0
    """Gaps, and reports of lost samples."""
    cpu_share: float = 0.0
    stolen_share: float = 0.0
    """Of this machine's time, by the host of a virtual one. It adds to every delay."""
    resident_mb: float = 0.0

    @property
    def p99_ms(self) -> float:
        return float(np.percentile(self.delays_ms, 99))

    @property
    def held(self) -> bool:
        whole = not self.faults and len(self.delays_ms) == self.peaks_due
        return whole and self.p99_ms < MAX_P99_MS


class Ward:
    """Every bed plays the same ECG, so the packet that completes each peak is known beforehand."""

    def __init__(self, beds: int, heart_rate_bpm: float) -> None:
        duration_s = FILL_S + _SPREAD_S + SETTLE_S + MEASURED_S + 1
        scenario = Scenario(duration_s=duration_s, fs=FS, heart_rate_bpm=heart_rate_bpm, resp_fs=0)
        self._ecg = np.round(simulate(scenario).ecg_mv[:, 0], 3)
        engine, self._beat_ends = Engine(FS), {}
        for start in range(0, len(self._ecg), PACKET):
            for message in engine.push(self._ecg[start : start + PACKET]):
                if isinstance(message, RPeak):
                    self._beat_ends[start + PACKET] = message.beat
        self._beds = beds
        self._sent = [0] * beds
        self._counters = [0] * beds
        self._encoded: dict[tuple[int, int], bytes] = {}
        self._completed_at: dict[tuple[str, int | None], float] = {}
        self._decode = msgspec.json.Decoder(_Message).decode
        self.outcome = Outcome()

    async def run(self, broker_port: int, monitor: MonitorProcess) -> None:
        reader, self._broker = await asyncio.open_connection("127.0.0.1", broker_port)
        self._broker.write(_CONNECT)
        await reader.readexactly(4)
        process = psutil.Process(monitor.process.pid)
        async with connect(monitor.ws_url, proxy=None, max_queue=None) as client:
            await asyncio.sleep(1)  # The monitor subscribes to the broker meanwhile.
            await client.send('{"type": "subscribe", "types": ["indices"]}')
            await self._fill(client)
            await client.send('{"type": "subscribe"}')
            listening = asyncio.create_task(self._listen(client))
            await self._play(SETTLE_S)
            self._completed_at.clear()
            self.outcome = Outcome(faults=self.outcome.faults)
            process.cpu_percent(), psutil.cpu_times_percent()
            await self._play(MEASURED_S)
            self.outcome.cpu_share = process.cpu_percent() / 100
            self.outcome.stolen_share = getattr(psutil.cpu_times_percent(), "steal", 0) / 100
            self.outcome.resident_mb = process.memory_info().rss / 1e6
            await asyncio.sleep(1)
            listening.cancel()
        self._broker.close()

    async def _fill(self, client: ClientConnection) -> None:
        for reached_s in range(_FILL_STEP_S, FILL_S + 1, _FILL_STEP_S):
            for bed in range(self._beds):
                head_start = (bed * 7 % (_SPREAD_S * FS // PACKET) + 1) * PACKET
                self._send(bed, reached_s * FS + head_start - self._sent[bed])
            waiting = {f"bed{bed}" for bed in range(self._beds)}
            async with asyncio.timeout(60):
                while waiting:
                    row = self._decode(await client.recv(decode=False))
                    if row.time_s >= reached_s:
                        waiting.discard(row.subject)

    async def _play(self, duration_s: float) -> None:
        started, step_s = time.perf_counter(), PACKET / FS / self._beds
        for turn in range(round(duration_s / step_s)):
            if (early_s := started + turn * step_s - time.perf_counter()) > 0:
                await asyncio.sleep(early_s)
            bed = turn % self._beds
            self._send(bed, PACKET)
            if (beat := self._beat_ends.get(self._sent[bed])) is not None:
                self._completed_at[f"bed{bed}", beat] = time.perf_counter()
                self.outcome.peaks_due += 1

    async def _listen(self, client: ClientConnection) -> None:
        while True:
            message = self._decode(await client.recv(decode=False))
            self.outcome.faults += message.kind == "gap" or message.samples_lost > 0
            if message.type == "r_peak" and (
                sent := self._completed_at.pop((message.subject, message.beat), None)
            ):
                self.outcome.delays_ms.append(1000 * (time.perf_counter() - sent))

    def _send(self, bed: int, count: int) -> None:
        start = self._sent[bed]
        if (start, count) not in self._encoded:
            samples = self._ecg[start : start + count].tolist()
            self._encoded[start, count] = msgspec.json.encode(samples)
        fields = FS, self._counters[bed], start / FS, self._encoded[start, count]
        payload = b'{"fs":%d,"unit":"mV","seq":%d,"t":%.3f,"samples":%s}' % fields
        self._broker.write(plain_frame(f"streamhrv/in/bed{bed}/ecg", payload))
        self._sent[bed] += count
        self._counters[bed] += 1


def measure(beds: int, heart_rate_bpm: float = 72, **process_options: object) -> Outcome:
    ward = Ward(beds, heart_rate_bpm)
    with (
        Mosquitto("allow_anonymous true\nmax_queued_messages 100000") as broker,
        MonitorProcess("monitor", "--mqtt", broker.url, **process_options) as monitor,
    ):
        idle_mb = psutil.Process(monitor.process.pid).memory_info().rss / 1e6
        asyncio.run(ward.run(broker.port, monitor))
    ward.outcome.resident_mb -= idle_mb
    return ward.outcome


def _row(beds: str, outcome: Outcome) -> Row:
    return Row(
        f"{beds}, {outcome.cpu_share:.0%} of a core, {outcome.stolen_share:.0%} stolen",
        f"p50 {np.median(outcome.delays_ms):.0f}, p99 {outcome.p99_ms:.0f} ms",
        f"{outcome.peaks_due - len(outcome.delays_ms)} peaks missing, {outcome.faults} losses",
        target=f"p99 under {MAX_P99_MS:g} ms",
    )


def rows() -> Iterator[Row]:
    yield _row(f"{RACING_BEDS} at {RACING_BPM} bpm", measure(RACING_BEDS, RACING_BPM))
    for beds in BEDS:
        outcome = measure(beds)
        yield _row(f"{beds} beds", outcome)
        if beds == BEDS[0]:
            each = f"{outcome.resident_mb / beds:.2f} MB"
            yield Row("memory for each, history included", each, target="under 2 MB")
            first = measure(beds, cwd=first_release.folder())
            shares = f"{outcome.cpu_share:.0%}", f"first release {first.cpu_share:.0%}"
            ratio = f"{outcome.cpu_share / first.cpu_share:.2f}"
            yield Row("their share of a core", *shares, ratio, "0.5")
        if not outcome.held:
            return
