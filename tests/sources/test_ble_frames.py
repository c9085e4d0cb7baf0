import struct

import pytest

from streamhrv.sources.ble import machines
from streamhrv.sources.ble.heart_rate import decode_heart_rate
from streamhrv.sources.ble.polar import decode_polar
from streamhrv.sources.hub import Refused


@pytest.mark.parametrize(
    ("frame", "bpm", "has_contact", "intervals_ms"),
    [
        ("00 48", 72, None, []),
        ("02 48", 72, None, []),
        ("04 48", 72, False, []),
        ("16 3c 00 04", 60, True, [1000]),
        ("11 2c 01 00 01 00 02", 300, None, [250, 500]),
        ("18 3c ff ff 00 03", 60, None, [750]),
        ("08 3c 00 04", 60, None, []),
    ],
)
def test_heart_rate_flags(frame, bpm, has_contact, intervals_ms):
    reading = decode_heart_rate(bytes.fromhex(frame))
    assert (*reading[:2], reading.intervals_ms.tolist()) == (bpm, has_contact, intervals_ms)


@pytest.mark.parametrize("frame", ["", "00", "01 48", "08 48 00", "10 48 00"])
def test_heart_rate_frames_that_are_cut_short(frame):
    with pytest.raises(Refused):
        decode_heart_rate(bytes.fromhex(frame))


def test_polar_samples_are_signed_microvolts_and_the_stamp_is_nanoseconds():
    last_s, ecg_mv = decode_polar(bytes.fromhex("00 002f685900000000 00 e80300 ffffff 000080"))
    assert last_s == 1.5
    assert ecg_mv.ravel().tolist() == pytest.approx([1.0, -0.001, -8388.608])


@pytest.mark.parametrize(
    ("measurement", "tail"),
    [
        *((0, tail) for tail in ("", "00", "00 e803", "80 e80300")),
        (1, "80" + "00" * 11),
        (1, "80" + "00" * 12 + "08"),
        (1, "80" + "00" * 12 + "08 02 01020304"),
        (2, "80" + "00" * 6),  # without the factor, its unit is unknown
        (9, "00 e80300"),
    ],
)
def test_polar_frames_that_are_cut_short_or_unknown(measurement, tail):
    with pytest.raises(Refused):
        decode_polar(bytes([measurement]) + bytes(8) + bytes.fromhex(tail))


@pytest.mark.parametrize(
    ("kind", "frame", "values"),
    [
        ("Bike", "7e 00 b80b ffff b400 ffff ffffff ffff fa00", (30, 90, 250)),
        ("Bike", "41 00 f6ff", (0,)),
        ("Treadmill", "0c 00 b004 ffffff f1ff ff7f", (12, -1.5)),
        ("Treadmill", "08 00 b004 ff7f ff7f", (12,)),
        ("Rower", "3e 00 38 ffff ff ffffff ffff ffff c800", (28, 200)),
        ("FootPod", "03 0004 aa ffff ffffffff", (14.4, 170)),
        ("PowerMeter", "15 00 2c01 ff ffff ffffffffffff", (300,)),
    ],
)
def test_a_machines_flags_say_which_fields_follow(kind, frame, values):
    machine, frame = getattr(machines, kind)(None, "", None), bytes.fromhex(frame)
    assert tuple(machine.decode(frame).values()) == pytest.approx(values)
    with pytest.raises(Refused):
        machine.decode(frame[:3])


def test_a_power_meters_cadence_comes_from_counters_that_wrap():
    meter, cadences = machines.PowerMeter(None, "", None), []
    cranks = [(65535, 65024), (1, 1024), (1, 1024), (1, 1024), (2, 9000)]
    for meter.heard_s, crank in zip((0, 1, 2, 5, 9), cranks, strict=True):
        found = meter.decode(struct.pack("<HhHH", 0x20, 200, *crank))
        cadences.append(found.get("cadence_per_min"))
    assert cadences == [None, 80, None, 0, None]
