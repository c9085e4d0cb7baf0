"""The standard heart rate service, from which any chest strap gives RR intervals."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.sources.ble.sensor import Sensor, malformed, standard_uuid
from streamhrv.sources.timing import Packet

SERVICE = standard_uuid(0x180D)
_WIDE_RATE, _CONTACT, _KNOWS_CONTACT, _ENERGY, _INTERVALS = (1 << bit for bit in range(5))


class HeartRate(NamedTuple):
    bpm: int
    has_contact: bool | None
    """None if the strap cannot tell."""
    intervals_ms: Floats


def decode_heart_rate(frame: bytes) -> HeartRate:
    flags = frame[0] if frame else 0
    rate_end = 3 if flags & _WIDE_RATE else 2
    start = rate_end + (2 if flags & _ENERGY else 0)
    ticks = frame[start:] if flags & _INTERVALS else b""
    if len(frame) < start or len(ticks) % 2:
        raise malformed("heart rate", frame)
    return HeartRate(
        int.from_bytes(frame[1:rate_end], "little"),
        bool(flags & _CONTACT) if flags & _KNOWS_CONTACT else None,
        np.frombuffer(ticks, "<u2") * (1000 / 1024),
    )


class Strap(Sensor):
    characteristic = standard_uuid(0x2A37)
    _beats_without_intervals = 0

    async def start(self, client: Any) -> str:
        await self._listen(client, self.characteristic, self._packets)
        return "RR intervals"

    def _packets(self, frame: bytes) -> Iterator[Packet]:
        reading = decode_heart_rate(frame)
        intervals_ms = reading.intervals_ms[reading.intervals_ms > 0]
        if reading.has_contact is False:
            self._hub.interrupt(self._name, "the strap has no skin contact")
        elif len(intervals_ms):
            self._beats_without_intervals = 0
            yield Packet(signal="rr", values=intervals_ms, arrival_s=self.heard_s, unit="ms")
        elif reading.bpm:
            self._beats_without_intervals += 1
            if self._beats_without_intervals == 10:
                detail = "sends a heart rate but no RR intervals; use a chest strap"
                self._warn(detail)
                self._hub.set_state(self._name, "waiting", f"it {detail}")
