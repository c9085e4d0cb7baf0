"""A Movesense's ECG and acceleration, through its sensor data service."""

import asyncio
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from streamhrv.model.kinds import KINDS, STANDARD_GRAVITY_M_S2
from streamhrv.sources.ble import sensor
from streamhrv.sources.ble.sensor import Sensor, malformed
from streamhrv.sources.timing import Packet

COMMANDS = "34800001-7185-4d5d-b431-630e7050e8f0"
DATA = "34800002-7185-4d5d-b431-630e7050e8f0"
_SUBSCRIBE, _UNSUBSCRIBE, _HOLDS_DATA = 1, 2, 2
_HEADER_BYTES = 6


class _Path(NamedTuple):
    name: str
    fs: int
    signal: str
    sample: np.dtype[Any]
    scale: float


_PATHS = {
    1: _Path("ECG", 250, "ecg", np.dtype("(1,)<i4"), 0.38147e-3),
    2: _Path("Acc", 52, "acc", np.dtype("(3,)<f4"), 1 / STANDARD_GRAVITY_M_S2),
}
"""By the number that we give each. At these rates no packet is long enough to come in two parts."""


class Movesense(Sensor):
    characteristic = COMMANDS

    async def start(self, client: Any) -> str:
        self._has_ecg = asyncio.Event()
        await self._listen(client, DATA, self._packets)
        for number, path in _PATHS.items():
            command = bytes([_SUBSCRIBE, number]) + f"/Meas/{path.name}/{path.fs}".encode()
            await client.write_gatt_char(COMMANDS, command, response=True)
        # The answers differ between firmwares, and the data do not.
        try:
            async with asyncio.timeout(sensor.ANSWER_S):
                await self._has_ecg.wait()
        except TimeoutError:
            self._warn("gives no ECG: none follows the request")
            return ""
        return "ECG and acceleration"

    async def stop(self, client: Any) -> None:
        for number in _PATHS:
            await client.write_gatt_char(COMMANDS, bytes([_UNSUBSCRIBE, number]), response=True)

    def _packets(self, frame: bytes) -> Iterator[Packet]:
        if len(frame) < 2 or frame[0] != _HOLDS_DATA or (path := _PATHS.get(frame[1])) is None:
            return
        body = frame[_HEADER_BYTES:]
        if not body or len(body) % path.sample.itemsize:
            raise malformed("Movesense", frame)
        if path.signal == "ecg":
            self._has_ecg.set()
        yield Packet(
            signal=path.signal,
            values=np.frombuffer(body, path.sample).astype(np.float64) * path.scale,
            arrival_s=self.heard_s,
            fs=float(path.fs),
            unit=KINDS[path.signal].unit,
            stamp_s=int.from_bytes(frame[2:_HEADER_BYTES], "little") / 1000,
            in_order=True,
        )
