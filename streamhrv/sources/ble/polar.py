"""Polar's measurement service: an H10's ECG or a Verity Sense's pulse wave, with acceleration."""

import asyncio
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats
from streamhrv.sources.ble import sensor
from streamhrv.sources.ble.sensor import Sensor, malformed
from streamhrv.sources.timing import Packet

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
_ECG, _PULSE, _ACCELERATION = range(3)
_SIGNALS = {_ECG: "ecg", _PULSE: "ppg", _ACCELERATION: "acc"}
_START, _STOP, _REPLY = 2, 3, 0xF0
_RATE, _BITS, _RANGE_G, _CHANNELS, _FACTOR = 0, 1, 2, 4, 5
_NOT_OFFERED, _ALREADY_STARTED = (2, 3), 6
_ERRORS = {
    **dict.fromkeys(_NOT_OFFERED, "it does not measure that"),
    10: "this computer's Bluetooth packets are too small",
    12: "it is busy with another measurement",
    13: "it is charging",
}
_TRIES = 3
"""Some straps drop the link whenever they are asked for ECG."""
_HEADER_BYTES, _COMPRESSED = 10, 0x80
_SAMPLE_BYTES = {(_ECG, 0): 3, (_PULSE, 0): 3, (_ACCELERATION, 0): 1, (_ACCELERATION, 1): 2}
"""By measurement and type of frame."""
_WIDTHS = {_ECG: 1, _PULSE: 4, _ACCELERATION: 3}


class _Request(NamedTuple):
    measurement: int
    settings: dict[int, int]

    @property
    def command(self) -> bytes:
        return bytes([_START, self.measurement]) + b"".join(
            bytes([key, 1]) + value.to_bytes(1 if key == _CHANNELS else 2, "little")
            for key, value in self.settings.items()
        )


_H10 = (
    _Request(_ECG, {_RATE: 130, _BITS: 14}),
    _Request(_ACCELERATION, {_RATE: 50, _BITS: 16, _RANGE_G: 8}),
)
_VERITY_SENSE = (
    _Request(_PULSE, {_RATE: 55, _BITS: 22, _CHANNELS: 4}),
    _Request(_ACCELERATION, {_RATE: 52, _BITS: 16, _RANGE_G: 8, _CHANNELS: 3}),
)


def decode_polar(frame: bytes, factor: float | None = None) -> tuple[float, Floats]:
    """The last sample's time on the strap's clock, and the samples in their kind's unit."""
    body = frame[_HEADER_BYTES:]
    if not body or (frame[0], frame[9] & ~_COMPRESSED) not in _SAMPLE_BYTES:
        raise malformed("Polar", frame)
    measurement, is_compressed = frame[0], frame[9] & _COMPRESSED
    size, width = _SAMPLE_BYTES[measurement, frame[9] & ~_COMPRESSED], _WIDTHS[measurement]
    try:
        if not is_compressed:
            values = _signed(body, 8 * size).reshape(-1, width)
        else:
            values = _added_up(body, max(size, 2), width)
    except ValueError:
        raise malformed("Polar", frame) from None
    if measurement == _PULSE:
        # Three light sensors, and one for the light of the room.
        values = values[:, :3].mean(axis=1) - values[:, 3]
    elif frame[9] == _COMPRESSED:
        if measurement == _ECG or factor is None:
            raise malformed("Polar", frame)
        values *= factor
    else:
        values *= (factor if is_compressed and factor else 1.0) / 1000
    return int.from_bytes(frame[1:9], "little") / 1e9, values


def _signed(data: bytes, bits: int, count: int = -1) -> Floats:
    """Numbers of any width, packed with the lowest bit first."""
    unpacked = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
    weights = 2.0 ** np.arange(bits)
    weights[-1:] *= -1
    return (unpacked if count < 0 else unpacked[: count * bits]).reshape(count, bits) @ weights


def _added_up(body: bytes, size: int, width: int) -> Floats:
    """A first sample, then groups of differences, each group with its own number of bits."""
    at = size * width
    parts = [_signed(body[:at], 8 * size, width)]
    while at < len(body):
        bits, count = body[at : at + 2]
        stop = at + 2 + -(-bits * count * width // 8)
        parts.append(_signed(body[at + 2 : stop], bits, count * width))
        at = stop
    return np.concatenate(parts).reshape(-1, width).cumsum(axis=0)


class Polar(Sensor):
    characteristic = CONTROL
    _tries_in_vain = 0

    async def start(self, client: Any) -> str:
        self._started: dict[int, _Request] = {}
        self._factors: dict[int, float] = {}
        self._tries_in_vain += 1
        if self._tries_in_vain > _TRIES:
            self._warn(f"gives no ECG: {_TRIES} requests brought none; pair it, and start again")
            return ""
        self._replies: asyncio.Queue[bytes] = asyncio.Queue(16)
        try:
            await client.start_notify(CONTROL, self._on_control)
            await self._listen(client, DATA, self._packets)
            heart, motion = _H10
            if (error := await self._ask(client, heart)) in _NOT_OFFERED:
                heart, motion = _VERITY_SENSE
                error = await self._ask(client, heart)
            if not self._accepted(heart, error):
                return ""
            self._accepted(motion, await self._ask(client, motion))
        except Exception as failure:  # Each system's backend has kinds of its own.
            if not client.is_connected:
                raise
            self._warn(f"refuses a request: {failure}; pair it with this computer")
        return " and ".join(KINDS[_SIGNALS[measurement]].label for measurement in self._started)

    async def stop(self, client: Any) -> None:
        for measurement in self._started:
            await client.write_gatt_char(CONTROL, bytes([_STOP, measurement]), response=True)

    async def _ask(self, client: Any, request: _Request) -> int | None:
        """Gives the error, which is 0 for none, or None without an answer."""
        # The first frame may come before the answer.
        self._started[request.measurement] = request
        try:
            await client.write_gatt_char(CONTROL, request.command, response=True)
            async with asyncio.timeout(sensor.ANSWER_S):
                while (reply := await self._replies.get())[2] != request.measurement:
                    pass
        except Exception as error:
            del self._started[request.measurement]
            if isinstance(error, TimeoutError):
                return None
            raise
        if reply[3] not in (0, _ALREADY_STARTED):
            del self._started[request.measurement]
        return reply[3]

    def _accepted(self, request: _Request, error: int | None) -> bool:
        if request.measurement not in self._started:
            cause = "it does not answer" if error is None else _ERRORS.get(error, "it refuses")
            label = KINDS[_SIGNALS[request.measurement]].label
            self._warn(f"gives no {label}: {cause}{f' (error {error})' if error else ''}")
        return request.measurement in self._started

    def _on_control(self, _: object, frame: bytearray) -> None:
        if len(frame) > 3 and frame[:2] == bytes([_REPLY, _START]) and not self._replies.full():
            self._replies.put_nowait(bytes(frame))
            if len(frame) >= 11 and frame[5] == _FACTOR:
                (self._factors[frame[2]],) = struct.unpack_from("<f", frame, 7)

    def _packets(self, frame: bytes) -> Iterator[Packet]:
        if frame and (request := self._started.get(frame[0])):
            stamp_s, values = decode_polar(frame, self._factors.get(frame[0]))
            kind, self._tries_in_vain = KINDS[_SIGNALS[frame[0]]], 0
            yield Packet(
                signal=kind.name,
                values=values,
                arrival_s=self.heard_s,
                fs=float(request.settings[_RATE]),
                unit=kind.unit,
                stamp_s=stamp_s,
                stamped=len(values) - 1,
                in_order=True,
            )
