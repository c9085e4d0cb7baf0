"""A spoiled Bluetooth frame or MQTT payload is refused, or read as numbers."""

import asyncio
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings

from streamhrv.settings.devices import TopicMapping
from streamhrv.sources.ble import heart_rate, machines, polar
from streamhrv.sources.hub import Hub, Refused
from streamhrv.sources.mqtt.payloads import Decoder
from tests.formats.test_bad_files import EDITS, mutated


def through_a_hub(signal, payload_kind, payload):
    mapping = TopicMapping(topic="#", signal=signal, payload=payload_kind, fs=250)

    async def add():
        Hub("MQTT").add("bed", Decoder(mapping).decode(payload, signal, 0.0))

    asyncio.run(add())


PARSERS = {
    "heart rate": (heart_rate.decode_heart_rate, bytes.fromhex("18 3c ff ff 00 03 10 03")),
    "polar": (polar.decode_polar, bytes(10) + bytes.fromhex("e80300") * 73),
    "polar pulse": (polar.decode_polar, bytes([1, *[0] * 8, 0x80, *range(12), 4, 2, 1, 2, 3, 4])),
    "bike": (machines.Bike(None, "", None).decode, bytes.fromhex("44 00 b80b b400 fa00")),
    "power meter": (
        machines.PowerMeter(None, "", None).decode,
        bytes.fromhex("2000 c800 0100 0004"),
    ),
    "json load": (partial(through_a_hub, "load", "json"), b'{"power_w": 150.5, "t": 1e3}'),
    "json acc": (partial(through_a_hub, "acc", "json"), b'{"unit": "mg", "samples": [[0, 1, 2]]}'),
    "json ecg": (
        partial(through_a_hub, "ecg", "json"),
        b'{"fs": 250, "unit": "mV", "seq": 7, "t": 1000.5, "samples": [[0.1, 2], [null, 3e-1]]}',
    ),
    "json rr": (partial(through_a_hub, "rr", "json"), b'{"seq": 1, "samples": [800, 812.5]}'),
    "binary": (partial(through_a_hub, "ecg", "int16"), bytes(range(100))),
    "text": (partial(through_a_hub, "ecg", "numbers"), b"512, 520, 1023\n515"),
}


def parse(name, data):
    with suppress(Refused):
        return PARSERS[name][0](data) or True
    return False


@pytest.mark.parametrize("name", PARSERS)
@given(edits=EDITS)
@settings(max_examples=100)
def test_nothing_but_a_refusal_is_raised(name, edits):
    assert parse(name, PARSERS[name][1])
    parse(name, mutated(PARSERS[name][1], edits))
