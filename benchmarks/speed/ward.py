"""One monitor process behind a real mosquitto, with many beds at 250 Hz in five packets a second.

The beds play recordings of patients with arrhythmias, under the bedside profile. They, the broker
and the websocket client share the machine with the monitor. The client takes every message.
Windows are filled at full speed first, so that each index costs what it will later.
"""

import asyncio
import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import zip_longest

import msgspec
import numpy as np
import psutil
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.broker import Mosquitto, plain_frame
from benchmarks.speed.table import Row
from public_data.records import read_record, record_names
from tests.live.process import MonitorProcess

FS, PACKET = 250, 50
FILL_S, MEASURED_S = 480, 20
SETTLE_S = 5
"""Played in real time and not measured: the results of the filling are still being written."""
MAX_P99_MS = 50.0
BEDS = (100, 200, 300, 400, 500)
DATABASES = ("mitdb", "svdb", "vfdb")
_CONNECT = b"\x10\x10\x00\x04MQTT\x04\x02\x00\x00\x00\x04ward"
"""The beds use no client library, which would take the core that the monitor needs."""
_PROFILE = ("--profile", "bedside")
_FILL_STEP_S = 12
_SPREAD_S = 10
"""Beds differ in age by up to this much, so that their slower indices do not fall due together."""


class _Message(msgspec.Struct):
    type: str
    subject: str = ""
    time_s: float = 0.0
    samples_lost: int = 0


@dataclass
class Outcome:
    delays_ms: list[float] = field(default_factory=list)
    """From sending a packet to receiving each R peak and beat that it completed."""
    packets_missing: int = 0
    faults: int = 0
    """Reports of lost samples."""
    cpu_share: float = 0.0
    stolen_share: float = 0.0
    """Of this machine's time, by the host of a virtual one. It adds to every delay."""
    resident_mb: float = 0.0

    @property
    def p99_ms(self) -> float:
        return float(np.percentile(self.delays_ms, 99))

    @property
    def held(self) -> bool:
        return not self.faults and not self.packets_missing and self.p99_ms < MAX_P99_MS


@cache
def _patients() -> list[np.ndarray]:
    """The first lead of each record, the databases taken in turn."""
    names = [[(base, name) for name in record_names(base)] for base in DATABASES]
    records = (read_record(*each) for turn in zip_longest(*names) for each in turn if each)
    leads = (record._replace(ecg=np.nan_to_num(record.ecg[:, :1])) for record in records)
    return [np.round(lead.at_rate(FS).ecg[:, 0], 3) for lead in leads]


class Ward:
    """The feed gives a packet's samples just before what was found in it, which dates that."""

    def __init__(self, beds: int) -> None:
        patients = _patients()
        # Beds that share a record play different parts of it.
        self._ecgs = [
            patients[bed % len(patients)][bed // len(patients) * 120 * FS :] for bed in range(beds)
        ]
        self._beds = beds
        self._sent = [0] * beds
        self._counters = [0] * beds
        self._sent_at: dict[tuple[str, int], float] = {}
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
            self._sent_at.clear()
            self.outcome = Outcome(faults=self.outcome.faults)
            process.cpu_percent(), psutil.cpu_times_percent()
            await self._play(MEASURED_S)
            self.outcome.cpu_share = process.cpu_percent() / 100
            self.outcome.stolen_share = getattr(psutil.cpu_times_percent(), "steal", 0) / 100
            self.outcome.resident_mb = process.memory_info().rss / 1e6
            await asyncio.sleep(1)
            listening.cancel()
            self.outcome.packets_missing = len(self._sent_at)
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
            self._sent_at[f"bed{bed}", self._sent[bed] // PACKET] = time.perf_counter()
            self._send(bed, PACKET)

    async def _listen(self, client: ClientConnection) -> None:
        newest_sent_at: dict[str, float | None] = {}
        while True:
            message = self._decode(await client.recv(decode=False))
            self.outcome.faults += message.samples_lost > 0
            if message.type == "samples":
                packet = message.subject, round(message.time_s * FS / PACKET)
                newest_sent_at[message.subject] = self._sent_at.pop(packet, None)
            elif message.type in ("r_peak", "beat") and (at := newest_sent_at.get(message.subject)):
                self.outcome.delays_ms.append(1000 * (time.perf_counter() - at))

    def _send(self, bed: int, count: int) -> None:
        start = self._sent[bed]
        samples = msgspec.json.encode(self._ecgs[bed][start : start + count].tolist())
        fields = FS, self._counters[bed], start / FS, samples
        payload = b'{"fs":%d,"unit":"mV","seq":%d,"t":%.3f,"samples":%s}' % fields
        self._broker.write(plain_frame(f"streamhrv/in/bed{bed}/ecg", payload))
        self._sent[bed] += count
        self._counters[bed] += 1


def measure(beds: int, **process_options: object) -> Outcome:
    ward = Ward(beds)
    environment = process_options.pop("env", os.environ)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Mosquitto("allow_anonymous true\nmax_queued_messages 100000") as broker,
        MonitorProcess(
            "monitor",
            "--mqtt",
            broker.url,
            *_PROFILE,
            env=environment | {"TMPDIR": scratch},
            **process_options,
        ) as monitor,
    ):
        idle_mb = psutil.Process(monitor.process.pid).memory_info().rss / 1e6
        asyncio.run(ward.run(broker.port, monitor))
        monitor.kill()  # Writing the results of every visit would take a minute.
    ward.outcome.resident_mb -= idle_mb
    return ward.outcome


def row(beds: str, outcome: Outcome) -> Row:
    return Row(
        f"{beds}, {outcome.cpu_share:.0%} of a core, {outcome.stolen_share:.0%} stolen",
        f"p50 {np.median(outcome.delays_ms):.0f}, p99 {outcome.p99_ms:.0f} ms",
        f"{outcome.packets_missing} packets missing, {outcome.faults} losses",
        target=f"p99 under {MAX_P99_MS:g} ms",
    )


def rows() -> Iterator[Row]:
    for beds in BEDS:
        outcome = measure(beds)
        yield row(f"{beds} beds", outcome)
        if beds == BEDS[0]:
            each = f"{outcome.resident_mb / beds:.2f} MB"
            yield Row("memory for each, history included", each, target="under 2 MB")
        if not outcome.held:
            return
