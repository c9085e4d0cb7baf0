import asyncio
import itertools
import json
import logging
import shutil
import subprocess

import aiomqtt
import numpy as np
import pytest

from streamhrv import Settings
from streamhrv.model.messages import Beat, Event, Indices, RPeak
from streamhrv.sources.mqtt import MqttOutput, mqtt_source, output
from streamhrv.sources.mqtt.routes import Routes
from streamhrv.support.errors import InputError
from tests.live.process import MonitorProcess
from tests.sources.listening import Listener, run
from tests.sources.senders import gaps
from tests.support import require, run_cli


def client(broker, **options):
    return aiomqtt.Client("127.0.0.1", broker.port, **options)


def ecg(seq, **changes):
    samples = list(range(50 * seq, 50 * seq + 50))
    return json.dumps({"fs": 250, "unit": "mV", "seq": seq, "samples": samples, **changes})


def listen(url, **overrides):
    settings = Settings.load(overrides={f"mqtt.{key}": value for key, value in overrides.items()})
    return Listener(mqtt_source(url, settings))


async def connected(heard):
    await heard.until(lambda: heard.status("").state == "live")


@run
async def test_each_topic_is_a_subject_with_its_signals_and_markers(broker):
    async with listen(broker.url) as heard, client(broker) as device:
        await connected(heard)
        await device.publish("streamhrv/in/bed 1/marker", '{"text": "start", "t": 1000.1}')
        await device.publish("streamhrv/in/bed 1/ecg", ecg(0, unit="uV", t=1000))
        await device.publish("streamhrv/in/bed 1/resp", '{"fs": 25, "t": 1000.4, "samples": [1]}')
        await device.publish(
            "streamhrv/in/two/ecg", '{"fs": 500, "samples": [[1, 2], [NaN, null]]}'
        )
        await device.publish("streamhrv/in/strap/rr", '{"seq": 4, "samples": [800, 812.5]}')
        await heard.until(lambda: heard.chunks("strap", "rr") and heard.chunks("bed 1", "resp"))
    assert heard.values("bed 1") == pytest.approx(np.arange(50) / 1000)
    assert heard.chunks("bed 1", "resp")[0].time_s == pytest.approx(0.4)
    assert [(m.text, m.time_s) for m in heard.markers("bed 1")] == [("start", pytest.approx(0.1))]
    assert heard.chunks("two")[0].unit == "counts"
    np.testing.assert_array_equal(heard.chunks("two")[0].values, [[1, 2], [np.nan, np.nan]])
    assert heard.values("strap", "rr").tolist() == [800, 812.5]


BAD = {
    "malformed": [
        b"",
        b"\xff\xfe",
        b"[1, 2]",
        b"[" * 100_000,
        b'{"fs": 250, "samples": [], "seq": 1}',
        b'{"fs": 250, "samples": ["a"]}',
        b'{"fs": 250, "samples": [[1, 2], [3]]}',
        b'{"fs": 250, "samples": [1e999]}',
        b'{"fs": 250, "samples": [1], "unit": "\xff"}',
        b'{"fs": 250, "samples": [1], "x": ' + b"[" * 100_000,
        ecg(1, t=1e300),
        ecg(1, samples=[[0] * 500]),
        ecg(10**30, samples=[1]),
    ],
    "absurd rate": [ecg(1, fs=0), ecg(1, fs=-250), ecg(1, fs=1e9), b'{"samples": [1]}'],
    "oversized": [ecg(1, samples=[0.123456] * 200_000)],
}


@pytest.mark.parametrize("qos", [0, 1, 2])
@run
async def test_a_burst_comes_whole_at_each_quality_of_service(broker, qos):
    async with listen(broker.url, qos=qos) as heard, client(broker) as device:
        await connected(heard)
        for seq in range(300):
            await device.publish("streamhrv/in/a/ecg", ecg(seq), qos=qos * (seq % 3 == 0))
        await heard.until(lambda: len(heard.values("a")) >= 15_000)
    assert heard.values("a").tolist() == list(range(15_000))


@run
async def test_bad_messages_are_counted_logged_once_and_skipped(broker, caplog):
    caplog.set_level(logging.WARNING)
    payloads = [payload for kind in BAD.values() for payload in kind]
    async with client(broker) as device:
        await device.publish("streamhrv/in/old/ecg", ecg(0), retain=True, qos=1)
        async with listen(broker.url) as heard:
            await connected(heard)
            await device.publish("streamhrv/in/bad/ecg", ecg(0))
            for seq, payload in enumerate(payloads):
                await device.publish("streamhrv/in/bad/ecg", payload)
                await device.publish("streamhrv/in/good/ecg", ecg(seq))
            await device.publish("streamhrv/in/strap/rr", '{"samples": [0.8]}')
            await device.publish("streamhrv/in/bed/spo2", "97")
            await device.publish("streamhrv/in//ecg", ecg(0))
            await device.publish(f"streamhrv/in/{'x' * 999}/ecg", ecg(0))
            await device.publish("streamhrv/in/bad/ecg", ecg(1))
            await heard.until(lambda: heard.status("").messages_refused == 5)
            await heard.until(lambda: heard.status("bad").messages_refused == len(payloads))
    assert heard.subjects() == {"good", "bad"}
    assert heard.values("good").tolist() == list(range(50 * len(payloads)))
    assert heard.values("bad").tolist() == list(range(100))
    for kind in (*BAD, "retained", "absurd interval", "unknown topic", "bad name"):
        assert caplog.text.count(f"({kind})") == 1


@run
async def test_other_topics_and_payloads_are_mapped(broker):
    mappings = [
        {"topic": "esp/{subject}/x", "samples_key": "b", "time_unit": "ms", "fs": 200},
        {"topic": "bare", "subject": "ann", "payload": "numbers", "fs": 100, "unit": "V"},
        {"topic": "hr/+/ibi", "signal": "rr", "payload": "numbers", "unit": "s"},
        {"topic": "bin/#", "payload": "int16", "fs": 250, "leads": 2, "big_endian": True}
        | {"gain": 0.5, "offset": 2048, "unit": "uV"},
    ]
    async with listen(broker.url, map=mappings) as heard, client(broker) as device:
        await connected(heard)
        for millis in (4_294_967_286, 0):
            await device.publish("esp/bo/x", json.dumps({"b": [1, 2], "t": millis}))
        await device.publish("bare", "0.001")
        await device.publish("bare", "0.002, 0.003\r\n")
        await device.publish("hr/cy/ibi", "0.75")
        await device.publish("bin/w/3", b"\x00")
        await device.publish("bin/w/3", np.array([2048, 4048, 48, -1952], ">i2").tobytes())
        await heard.until(lambda: heard.chunks("w-3") and len(heard.values("ann")) == 3)
    assert heard.values("bo").tolist() == [1, 2, 1, 2]
    assert gaps(heard.chunks("bo")) == []
    assert heard.values("ann") == pytest.approx([1, 2, 3])
    assert heard.values("cy", "rr").tolist() == [750]
    assert heard.chunks("w-3")[0].values.tolist() == [[0, 1], [-1, -2]]


@run
async def test_a_filter_takes_only_its_own_subjects_and_never_results(broker):
    everything = [{"topic": "streamhrv/out/#", "payload": "numbers", "fs": 250}]
    async with (
        listen(broker.url, topics=["ward1/+/+"], map=everything) as heard,
        client(broker) as device,
    ):
        await connected(heard)
        await device.publish("streamhrv/out/a/indices", "1")
        for topic in ("ward2/b/ecg", "streamhrv/in/c/ecg", "ward1/a/ecg"):
            await device.publish(topic, ecg(0))
        await heard.until(lambda: heard.chunks("a"))
        await asyncio.sleep(0.4)
    assert heard.subjects() == {"a"}
    assert heard.status("").messages_refused == 0


@pytest.mark.parametrize(
    ("url", "overrides", "said"),
    [
        ("http://127.0.0.1", {}, "write mqtt://HOST:PORT"),
        ("mqtt://127.0.0.1:port", {}, "write mqtt://HOST:PORT"),
        ("mqtt://ann:secret@127.0.0.1", {}, "STREAMHRV_MQTT_PASSWORD"),
        ("mqtts://127.0.0.1", {"ca_file": "none.pem"}, "mqtt.ca_file = 'none.pem'"),
        ("mqtt://127.0.0.1", {"ca_file": "none.pem"}, "use mqtts://"),
        ("mqtt://127.0.0.1", {"topics": ["a/#/b"]}, "not a topic filter"),
        ("mqtt://127.0.0.1", {"map": [{"topic": "a", "payload": "int16"}]}, "has no rate"),
        ("mqtt://127.0.0.1", {"map": [{"topic": "a", "unit": "mW"}]}, "use mV"),
        ("mqtt://127.0.0.1", {"map": [{"topic": "bed{subject}"}]}, "a whole level"),
    ],
)
@run
async def test_bad_settings_are_explained_before_any_connection(url, overrides, said):
    with pytest.raises(InputError, match=said) as caught:
        async with listen(url, **overrides) as heard:
            await connected(heard)
    assert "secret" not in str(caught.value)


@run
async def test_a_broker_may_start_late_die_and_return(broker):
    broker.kill()
    async with listen(broker.url) as heard:
        await heard.until(lambda: "no connection" in heard.status("").detail)
        for first in (0, 30):
            broker.start()
            await connected(heard)
            async with client(broker) as device:
                for seq in range(first, first + 10):
                    await device.publish("streamhrv/in/a/ecg", ecg(seq))
            await heard.until(lambda last=50 * first + 499: last in heard.values("a"))
            assert heard.status("a").state == "live"
            broker.kill()
            await heard.until(lambda: heard.status("").state == heard.status("a").state == "lost")
    assert gaps(heard.chunks("a")) == [(1500, pytest.approx(4.0))]
    assert heard.status("a").samples_lost == 1000


@pytest.fixture
def signed(tmp_path):
    """A certificate that signs itself, and its key."""
    require(shutil.which("openssl"), "no openssl: apt-get install openssl")
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    return cert, key


@pytest.fixture
def guarded(mosquitto, signed, tmp_path):
    """A broker that wants TLS and a password, and its certificate."""
    (cert, key), users = signed, tmp_path / "users"
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "nurse", "right"], check=True)
    with mosquitto(f"certfile {cert}\nkeyfile {key}\npassword_file {users}") as running:
        yield f"mqtts://nurse@127.0.0.1:{running.port}", cert


@run
async def test_tls_and_a_password_from_the_environment(guarded, monkeypatch, tmp_path):
    url, cert = guarded
    (tmp_path / "rr.txt").write_text("800\n810\n" * 10, encoding="utf-8")
    for password, overrides, said in (
        ("wrong", {"ca_file": cert}, "refused the user name or password"),
        ("right", {}, "certificate that is not trusted"),
    ):
        monkeypatch.setenv("STREAMHRV_MQTT_PASSWORD", password)
        with pytest.raises(InputError, match=said):
            async with listen(url, **overrides) as heard:
                await connected(heard)
    async with listen(url, ca_file=cert) as heard:
        await connected(heard)
        command = ("--mqtt", url, "--set", f"mqtt.ca_file={cert}", "--speed", "max")
        done = await asyncio.to_thread(run_cli, "publish", tmp_path / "rr.txt", *command)
        assert done.returncode == 0, done.stderr
        await heard.until(lambda: len(heard.values("rr", "rr")) == 20)


@run
async def test_a_broker_that_wants_a_client_certificate(mosquitto, signed):
    cert, key = signed
    demands = f"certfile {cert}\nkeyfile {key}\ncafile {cert}\nrequire_certificate true"
    with mosquitto(f"{demands}\nallow_anonymous true") as running:
        url = f"mqtts://127.0.0.1:{running.port}"
        async with listen(url, ca_file=cert) as heard:
            await heard.until(lambda: "mqtt.cert_file" in heard.status("").detail)
        async with listen(url, ca_file=cert, cert_file=cert, key_file=key) as heard:
            await connected(heard)
            own = aiomqtt.TLSParameters(ca_certs=cert, certfile=cert, keyfile=key)
            async with client(running, tls_params=own) as device:
                # Each is longer than a TLS record.
                for seq in range(20):
                    samples = list(range(5000 * seq, 5000 * seq + 5000))
                    await device.publish("streamhrv/in/a/ecg", ecg(seq, samples=samples))
                await heard.until(lambda: len(heard.values("a")) == 100_000)
    assert heard.values("a").tolist() == list(range(100_000))


ROW = Indices(subject="a/b", time_s=1, beat=0, values={"x": float("nan")}, withheld={})


async def next_message(reader):
    message = await asyncio.wait_for(anext(reader.messages), 30)
    return message.topic.value, json.loads(message.payload)


@run
async def test_results_go_out_and_the_last_ones_are_not_left_behind(broker):
    results = MqttOutput(broker.url, Settings.load())
    async with client(broker) as reader:
        await reader.subscribe("streamhrv/out/#")
        sending = asyncio.create_task(results.run())
        assert (await next_message(reader))[1]["state"] == "live"
        results.send(RPeak(subject="a", beat=0, time_s=1, rr_ms=None))
        results.send(ROW)
        topic, row = await next_message(reader)
        assert (topic, row["values"]) == ("streamhrv/out/a_b/indices", {"x": None})
        results.send(Event(subject="a", start_s=0, end_s=1, raised_s=1, kind="gap"))
        results.send(
            Beat(subject="a", beat=0, time_s=1, emitted_s=1, rr_ms=None, label="N", used=0)
        )
        sending.cancel()
        await asyncio.gather(sending, return_exceptions=True)
        last = dict([await next_message(reader) for _ in range(3)])
    assert last["streamhrv/out/a/event"]["kind"] == "gap"
    assert last["streamhrv/out/a/beat"]["type"] == "beat"
    assert last["streamhrv/out/status"]["state"] == "ended"


@run
async def test_results_wait_for_the_broker_within_a_bound_and_events_outlast_rows(
    broker, monkeypatch
):
    monkeypatch.setattr(output, "MAX_WAITING", 5)
    results = MqttOutput(broker.url, Settings.load())
    results.send(Event(subject="a", start_s=0, end_s=None, raised_s=1, kind="pause"))
    for _ in range(20):
        results.send(ROW)
    async with client(broker) as reader:
        await reader.subscribe("streamhrv/out/+/+")
        sending = asyncio.create_task(results.run())
        kinds = [(await next_message(reader))[1]["type"] for _ in range(6)]
        sending.cancel()
    assert kinds == ["event", *["indices"] * 5]
    assert results.dropped == 15


@pytest.mark.parametrize(
    "topics", [["lab/+/rr", "lab/one/+", "lab/#"], ["lab/+/rr", "lab/one/+"], ["$share/g/lab/+/rr"]]
)
@run
async def test_overlapping_and_shared_filters_give_each_interval_once(broker, topics):
    mapped = [{"topic": topics[0].replace("+", "{subject}"), "signal": "rr", "payload": "numbers"}]
    async with listen(broker.url, topics=topics, map=mapped) as heard, client(broker) as device:
        await connected(heard)
        for payload in ("800", "810", "820"):
            await device.publish("lab/one/rr", payload)
        await heard.until(lambda: 820 in heard.values("one", "rr"))
    assert heard.values("one", "rr").tolist() == [800, 810, 820]


def test_no_two_subscriptions_match_one_topic():
    def filters(*topics):
        return Routes(Settings.load(overrides={"mqtt.topics": list(topics)}).mqtt).filters

    assert filters("a/+/rr", "a/b/+", "c/#", "c", "d/x", "d/x") == ["d/x", "c/#", "a/+/+"]
    assert filters("a/+", "a/+/+", "b/+") == ["a/+", "a/+/+", "b/+"]


@run
async def test_a_broker_that_delivers_nothing_gets_a_hint(broker, caplog, monkeypatch):
    monkeypatch.setattr("streamhrv.sources.mqtt.source.HINT_AFTER_S", 0.05)
    async with listen(broker.url) as heard:
        await heard.until(lambda: "access list" in caplog.text)


def test_two_monitors_share_one_brokers_beds(broker):
    def monitor(ward):
        own = f"mqtt.topics={ward}/+/+", f"mqtt.out_prefix=out/{ward}", "publish.indices=hr_bpm"
        return MonitorProcess("monitor", "--mqtt", broker.url, *(f"--set={text}" for text in own))

    async def rates():
        found = {}
        async with client(broker) as device, asyncio.timeout(60):
            await device.subscribe("out/+/+/indices")
            for seq in itertools.count():
                for topic, rr_ms in (("east/bed1/rr", 1000), ("west/bed2/rr", 750)):
                    await device.publish(topic, json.dumps({"seq": seq, "samples": [rr_ms]}))
                await asyncio.sleep(0.05)
                while len(device.messages):
                    message = await anext(device.messages)
                    found[message.topic.value] = json.loads(message.payload)["values"]["hr_bpm"]
                if len(found) >= 2 and all(found.values()):
                    return found

    with monitor("east"), monitor("west"):
        assert asyncio.run(rates()) == {"out/east/bed1/indices": 60, "out/west/bed2/indices": 80}
