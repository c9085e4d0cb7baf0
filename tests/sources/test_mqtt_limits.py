"""Brokers that offer less than most, and beds that send more than most."""

import asyncio
import json
import socket

import pytest

from benchmarks.broker import plain_frame
from streamhrv import Settings
from streamhrv.model.messages import Event
from streamhrv.sources.mqtt import MqttOutput, inbox
from tests.sources.listening import run
from tests.sources.senders import gaps, unmarked_joins
from tests.sources.test_mqtt import client, connected, ecg, listen, next_message

CONNECT = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01x"


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ("", []),
        ("retain_available false", ["does not retain"]),
        ("max_qos 0", ["does not offer QoS 1"]),
        ("max_qos 0\nretain_available false", ["does not offer QoS 1", "does not retain"]),
    ],
)
@run
async def test_events_reach_a_broker_that_offers_less(mosquitto, caplog, config, said):
    with mosquitto(f"allow_anonymous true\n{config}") as broker:
        async with client(broker) as reader:
            await reader.subscribe("streamhrv/out/a/event", qos=1)
            results = MqttOutput(broker.url, Settings.load())
            for second in range(3):
                results.send(Event(subject="a", kind="gap", start_s=second, end_s=9, raised_s=9))
            sending = asyncio.create_task(results.run())
            events = [await asyncio.wait_for(anext(reader.messages), 30) for _ in range(3)]
            sending.cancel()
            await asyncio.gather(sending, return_exceptions=True)
    assert [json.loads(event.payload)["start_s"] for event in events] == [0, 1, 2]
    assert {event.qos for event in events} == {0 if "max_qos 0" in config else 1}
    warnings = [line for line in caplog.messages if line.startswith("MQTT")]
    assert len(warnings) == len(said)
    assert all(words in line for words, line in zip(said, warnings, strict=True))


@pytest.mark.parametrize("config", ["", "max_qos 0\nretain_available false"])
@run
async def test_a_monitor_whose_connection_breaks_is_announced_as_lost(mosquitto, config):
    class Breaking(MqttOutput):
        async def _send_waiting(self, client):
            client.link.socket().shutdown(socket.SHUT_RDWR)

    with mosquitto(f"allow_anonymous true\n{config}") as broker:
        async with client(broker) as reader:
            await reader.subscribe("streamhrv/out/status")
            sending = asyncio.create_task(Breaking(broker.url, Settings.load()).run())
            states = [(await next_message(reader))[1]["state"] for _ in range(2)]
            sending.cancel()
            await asyncio.gather(sending, return_exceptions=True)
    assert states == ["live", "lost"]


def send_at_once(broker, messages):
    with socket.create_connection(("127.0.0.1", broker.port)) as device:
        device.sendall(CONNECT)
        device.recv(4)
        frames = (plain_frame(f"streamhrv/in/{bed}/ecg", body.encode()) for bed, body in messages)
        device.sendall(b"".join(frames))


@pytest.mark.parametrize("room_bytes", [inbox.MAX_BYTES, 300_000])
@run
async def test_a_flood_is_passed_by_the_others_and_only_it_has_gaps(
    broker, monkeypatch, room_bytes
):
    is_roomy = room_bytes == inbox.MAX_BYTES
    monkeypatch.setattr(inbox, "MAX_BYTES", room_bytes)
    samples = [list(range(2000 * seq, 2000 * seq + 2000)) for seq in range(100)]
    flood = [json.dumps({"fs": 250, "seq": n, "samples": each}) for n, each in enumerate(samples)]
    async with listen(broker.url) as heard:
        await connected(heard)
        send_at_once(broker, [("flood", flood[0]), ("calm", ecg(0))])
        await heard.until(lambda: heard.chunks("calm"))
        send_at_once(broker, [*(("flood", body) for body in flood[1:]), ("calm", ecg(1))])
        await heard.until(lambda: 199_999 in heard.values("flood"))
    assert heard.values("calm").tolist() == list(range(100))
    assert unmarked_joins(heard.chunks("flood")) == []
    assert (len(heard.values("flood")) == 200_000) == (not gaps(heard.chunks("flood"))) == is_roomy
    order = [id(item) for item in heard.items]
    assert order.index(id(heard.chunks("calm")[-1])) < order.index(id(heard.chunks("flood")[-1]))
