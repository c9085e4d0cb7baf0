"""The load of an ergometer, treadmill, power meter or foot pod. Nothing is ever written to one."""

import struct
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from streamhrv.model.kinds import KINDS
from streamhrv.sources.ble.sensor import Sensor, malformed, standard_uuid
from streamhrv.sources.timing import Packet

SERVICES = {standard_uuid(number) for number in (0x1826, 0x1818)}
FOOT_POD_SERVICE = standard_uuid(0x1814)
_NOT_AVAILABLE = 0x7FFF
_CRANK_STILL_S = 3.0


class _Field(NamedTuple):
    flag: int | None
    """The bit that says it is there; None if it always is."""
    layout: str
    """As for `struct`: the one number that we want, with the bytes around it passed over."""
    name: str = ""
    scale: float = 1.0


class Machine(Sensor):
    _flags: ClassVar[str] = "<H"
    _inverted: ClassVar[int] = 1
    """A fitness machine's first field is there when its bit is clear."""
    _fields: ClassVar[tuple[_Field, ...]]
    """Up to the last one that we want."""

    async def start(self, client: Any) -> str:
        await self._listen(client, self.characteristic, self._packets)
        return "load"

    def decode(self, frame: bytes) -> dict[str, float]:
        found: dict[str, float] = {}
        at = struct.calcsize(self._flags)
        try:
            flags = struct.unpack_from(self._flags, frame)[0] ^ self._inverted
            for flag, layout, name, scale in self._fields:
                if flag is None or flags >> flag & 1:
                    for number in struct.unpack_from(f"<{layout}", frame, at):
                        if (layout[0], number) != ("h", _NOT_AVAILABLE):
                            found[name] = number * scale
                    at += struct.calcsize(f"<{layout}")
        except struct.error:
            raise malformed(KINDS["load"].label, frame) from None
        # Pedalling backwards is no work, and no fault.
        return found | ({"power_w": max(0.0, found["power_w"])} if "power_w" in found else {})

    def _packets(self, frame: bytes) -> Iterator[Packet]:
        if found := self.decode(frame):
            values = np.array([found.get(name, np.nan) for name in KINDS["load"].columns])
            yield Packet(signal="load", values=values, arrival_s=self.heard_s)


def _passed_over(first_flag: int, *sizes: int) -> Iterator[_Field]:
    return (_Field(flag, f"{size}x") for flag, size in enumerate(sizes, first_flag))


class Bike(Machine):
    characteristic = standard_uuid(0x2AD2)
    _fields = (
        _Field(0, "H", "speed_kmh", 0.01),
        *_passed_over(1, 2),
        _Field(2, "H", "cadence_per_min", 0.5),
        *_passed_over(3, 2, 3, 2),
        _Field(6, "h", "power_w"),
    )


class Treadmill(Machine):
    """Its power is left out, since a treadmill's stages are set by speed and grade."""

    characteristic = standard_uuid(0x2ACD)
    _fields = (
        _Field(0, "H", "speed_kmh", 0.01),
        *_passed_over(1, 2, 3),
        _Field(3, "h2x", "grade_pct", 0.1),
    )


class Rower(Machine):
    characteristic = standard_uuid(0x2AD1)
    _fields = (
        _Field(0, "B2x", "cadence_per_min", 0.5),
        *_passed_over(1, 1, 3, 2, 2),
        _Field(5, "h", "power_w"),
    )


class FootPod(Machine):
    characteristic = standard_uuid(0x2A53)
    _flags, _inverted = "<B", 0
    _fields = (_Field(None, "H", "speed_kmh", 3.6 / 256), _Field(None, "B", "cadence_per_min"))


class PowerMeter(Machine):
    characteristic = standard_uuid(0x2A63)
    _inverted = 0
    _fields = (
        _Field(None, "h", "power_w"),
        _Field(0, "x"),
        _Field(2, "2x"),
        _Field(4, "6x"),
        _Field(5, "H", "turns"),
        _Field(5, "H", "turned_s", 1 / 1024),
    )
    _crank: tuple[float, float, float] | None = None
    """Its count and clock at the last turn, and when we heard of that."""

    def decode(self, frame: bytes) -> dict[str, float]:
        found = super().decode(frame)
        if "turns" not in found:
            return found
        turns, turned_s, before = found.pop("turns"), found.pop("turned_s"), self._crank
        is_recent = before is not None and self.heard_s - before[2] < _CRANK_STILL_S
        if before is None or turned_s != before[1]:
            self._crank = turns, turned_s, self.heard_s
            if before and is_recent:  # Both counters wrap round.
                per_s = (turns - before[0]) % 65536 / ((turned_s - before[1]) % 64)
                found["cadence_per_min"] = 60 * per_s
        elif not is_recent:
            found["cadence_per_min"] = 0.0
        return found
