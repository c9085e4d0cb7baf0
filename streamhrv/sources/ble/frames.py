"""The bytes that straps send. Everything is little-endian."""

from typing import NamedTuple

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.sources.hub import Refused

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
HEART_RATE_MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"
POLAR_CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
POLAR_DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
POLAR_START_ECG = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")
"""Start, ECG; one rate, 130 Hz; one resolution, 14 bits."""
POLAR_STOP_ECG = bytes.fromhex("03 00")
POLAR_ECG_FS = 130.0
POLAR_ERRORS = {
    2: "it has no ECG",
    3: "it has no ECG",
    10: "this computer's Bluetooth packets are too small",
    12: "it is busy with another measurement",
    13: "it is charging",
}

_WIDE_RATE, _CONTACT, _KNOWS_CONTACT, _ENERGY, _INTERVALS = (1 << bit for bit in range(5))
_POLAR_HEADER_BYTES = 10


class HeartRate(NamedTuple):
    bpm: int
    has_contact: bool | None
    """None if the strap cannot tell."""
    intervals_ms: Floats


class PolarEcg(NamedTuple):
    last_sample_s: float
    """On the strap's clock."""
    ecg_mv: Floats


def decode_heart_rate(frame: bytes) -> HeartRate:
    flags = frame[0] if frame else 0
    rate_end = 3 if flags & _WIDE_RATE else 2
    start = rate_end + (2 if flags & _ENERGY else 0)
    ticks = frame[start:] if flags & _INTERVALS else b""
    if len(frame) < start or len(ticks) % 2:
        raise Refused("malformed", f"a heart rate frame is cut short: {frame[:20].hex(' ')}")
    return HeartRate(
        int.from_bytes(frame[1:rate_end], "little"),
        bool(flags & _CONTACT) if flags & _KNOWS_CONTACT else None,
        np.frombuffer(ticks, "<u2") * (1000 / 1024),
    )


def decode_polar_ecg(frame: bytes) -> PolarEcg | None:
    """None for a frame of another measurement, such as acceleration."""
    if frame and frame[0] != 0:
        return None
    body = frame[_POLAR_HEADER_BYTES:]
    if not body or len(body) % 3 or frame[9] != 0:
        raise Refused("malformed", f"not a known Polar ECG frame: {frame[:12].hex(' ')}")
    microvolts = [
        int.from_bytes(body[at : at + 3], "little", signed=True) for at in range(0, len(body), 3)
    ]
    stamp_s = int.from_bytes(frame[1:9], "little") / 1e9
    return PolarEcg(stamp_s, np.array(microvolts, np.float64).reshape(-1, 1) / 1000)


def polar_start_error(frame: bytes) -> int | None:
    """The error code (0 for none) in an answer to `POLAR_START_ECG`; None for other frames."""
    return frame[3] if len(frame) > 3 and frame[:3] == b"\xf0\x02\x00" else None
