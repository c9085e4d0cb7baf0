"""Load, gas, acceleration and the pulse wave, through a real broker and real LSL."""

import json

import numpy as np
import pylsl
import pytest

from streamhrv import Settings
from streamhrv.sources.mqtt import mqtt_source
from tests.live.process import MonitorProcess, wait_for
from tests.sources import test_lsl as lsl
from tests.sources.listening import Listener, run
from tests.sources.test_end_to_end import rows, until_listening, watching
from tests.sources.test_mqtt import client, connected, ecg, listen
from tests.support import run_cli


async def send(device, topic, **body):
    await device.publish(f"streamhrv/in/{topic}", json.dumps(body))


@run
async def test_three_wobbling_steps_become_three_stages_live_and_again_from_the_recording(
    broker, tmp_path
):
    wobble_w = np.random.default_rng(1).normal(0, 5, 240)
    options = ("--profile", "exercise", "--out", tmp_path, "--record", tmp_path)
    with MonitorProcess("monitor", "--mqtt", broker.url, *options) as monitor:
        until_listening(monitor)
        with watching(monitor, "reading") as feed:
            async with client(broker) as device:
                for second in range(240):
                    await send(device, "bike/rr", seq=second, samples=[490, 510])
                    power_w = 100 + 50 * (second // 80) + wobble_w[second]
                    await send(device, "bike/load", power_w=power_w, maker="any")
            last = wait_for(feed, lambda message: message["time_s"] >= 240)
    assert (last["signal"], last["values"]) == ("load", {"power_w": power_w})
    stages = json.loads((tmp_path / "bike" / "summary.json").read_bytes())["stages"]
    assert [stage["start_s"] for stage in stages] == pytest.approx([0, 80, 160], abs=2)
    assert [stage["load"] for stage in stages] == pytest.approx([100, 150, 200], abs=2)

    (recording,) = tmp_path.glob("bike-*.sqlite")
    run_cli("analyze", recording, "--out", tmp_path / "again", check=True)
    again = tmp_path / "again" / recording.stem
    assert json.loads((again / "summary.json").read_bytes())["stages"] == stages
    assert rows(again / "indices.csv") == rows(tmp_path / "bike" / "indices.csv")
    assert float(rows(again / "indices.csv")[200]["power_w"]) == pytest.approx(200, abs=10)
    run_cli("export", recording, "--format", "wfdb", "--out", tmp_path / "wfdb", check=True)
    (table,) = (tmp_path / "wfdb").glob("*.load.csv")
    assert rows(table)[-1] == {"time_s": "240.0", "power_w": str(power_w)}


@run
async def test_a_bad_companion_is_named_and_never_harms_the_heart(broker):
    wrong = [
        ("gas", {"vo2_ml_min": 2.4}, "vo2_ml_min is 2.4, outside 20 to 12000 mL/min"),
        ("gas", {"vo2_ml_min": 2400, "ve_l_min": 62_000}, "ve_l_min is 62000"),
        ("load", {"power_w": "high"}, "power_w must be a number"),
        ("load", {"watts": 100}, "none of power_w, speed_kmh"),
        ("load", {"power_w": 100, "t": 999}, "older than the one before"),
        ("acc", {"fs": 50, "unit": "ft/s2", "samples": [[0, 0, 32]]}, "is in g, mg, m/s2"),
        ("acc", {"fs": 50, "samples": [[0, 1]]}, "a list of 3 numbers"),
        ("ppg", {"fs": 2, "samples": [1]}, "ppg needs 20 to"),
    ]
    async with listen(broker.url) as heard, client(broker) as device:
        await connected(heard)
        await send(device, "a/load", power_w=90, t=1000.1)
        await heard.until(lambda: "counts only beside a heart" in heard.status("a").detail)
        for seq, (level, body, said) in enumerate(wrong):
            await device.publish("streamhrv/in/a/ecg", ecg(seq, t=1000 + seq / 5))
            await send(device, f"a/{level}", **body)
            await heard.until(lambda said=said: said in heard.status("a").detail)
        await send(device, "a/acc", fs=50, unit="mg", t=1001, samples=[[0, 0, 1000], [0, 500, 0]])
        await heard.until(lambda: heard.chunks("a", "acc"))
    assert heard.values("a").tolist() == list(range(50 * len(wrong)))
    assert heard.status("a").messages_refused == len(wrong)
    assert [each.values for each in heard.readings("a")] == [{"power_w": 90}, {"vo2_ml_min": 2400}]
    assert heard.readings("a")[0].time_s == pytest.approx(0.1)
    assert heard.values("a", "acc").tolist() == [0, 0, 1, 0, 0.5, 0]


@run
async def test_a_pulse_gives_the_beats_only_of_someone_without_an_ecg(broker):
    async with listen(broker.url) as heard, client(broker) as device:
        await connected(heard)
        for seq in range(5):
            for subject in ("both", "wrist"):
                await send(device, f"{subject}/ppg", fs=50, seq=seq, t=seq / 5, samples=[1] * 10)
            await device.publish("streamhrv/in/both/ecg", ecg(seq, t=seq / 5))
        await heard.until(lambda: len(heard.values("wrist", "ppg")) == 50)
    assert (len(heard.values("both", "ppg_beside")), heard.chunks("both", "ppg")) == (50, [])
    assert heard.chunks("both")[0].time_s == 0


@run
async def test_an_ergometer_of_its_own_kind_is_mapped(broker):
    mapping = {"topic": "bike", "subject": "a", "signal": "load", "column": "power_w"}
    settings = Settings.load(overrides={"mqtt.map": [mapping | {"payload": "numbers"}]})
    async with Listener(mqtt_source(broker.url, settings)) as heard, client(broker) as device:
        await connected(heard)
        await device.publish("streamhrv/in/a/ecg", ecg(0))
        await device.publish("bike", "150")
        await heard.until(lambda: heard.readings("a"))
    assert [(r.time_s, r.values) for r in heard.readings("a")] == [(0.2, {"power_w": 150})]


@run
async def test_lsl_streams_join_their_heart_and_a_strangers_pulse_does_not(name):
    async with lsl.listen(f"{name}*") as heard:
        outlets = heart, acc, bike, pulse, stranger = [
            lsl.outlet(f"{name} {title}", kind, fs, source_id=name + title, channels=channels)
            for title, kind, fs, channels in [
                ("ECG", "ECG", 130, [{"unit": "mV"}]),
                ("Acc", "Accelerometer", 50, [{"unit": "m/s^2"}] * 3),
                ("Load", "", 0, [{"label": "Speed", "unit": "m/s"}, {"label": "Power"}]),
                ("PPG", "PPG", 50, [{}]),
                ("of someone else", "PPG", 50, [{}]),
            ]
        ]
        await heard.until(lambda: all(each.have_consumers() for each in outlets))
        start_s, subject = pylsl.local_clock(), f"{name} ECG"
        heart.push_chunk(np.zeros(260), list(start_s + np.arange(260) / 130))
        for outlet, sample in ((acc, [0, 0, 9.80665]), (pulse, [1]), (stranger, [2])):
            outlet.push_chunk([sample] * 50, list(start_s + 0.5 + np.arange(50) / 50))
        bike.push_sample([5, 200], start_s + 1.5)
        await heard.until(lambda: heard.chunks(f"{name} of someone else", "ppg"))
        await heard.until(lambda: heard.readings(subject))
    assert heard.values(subject, "acc") == pytest.approx([0, 0, 1] * 50)
    assert heard.values(subject, "ppg_beside").tolist() == [1] * 50
    (reading,) = heard.readings(subject)
    assert reading.values == {"speed_kmh": 18, "power_w": 200}
    assert reading.time_s == pytest.approx(1.5, abs=0.01)


@run
async def test_an_lsl_stream_may_carry_them_beside_its_ecg(name):
    labels = {"ECG": "mV", "PPG": "", "ACC_X": "mg", "ACC_Y": "mg", "ACC_Z": "mg"}
    async with lsl.listen(name) as heard:
        channels = [{"label": label, "unit": unit} for label, unit in labels.items()]
        outlet = lsl.outlet(name, "", 100, source_id=name, channels=channels)
        await heard.until(outlet.have_consumers)
        outlet.push_chunk([[1, 2, 0, 0, 1000]] * 50)
        await heard.until(lambda: heard.chunks(name) and heard.chunks(name, "acc"))
    firsts = [heard.chunks(name, signal)[0].values[0] for signal in ("ecg", "ppg_beside", "acc")]
    assert [each.tolist() for each in firsts] == [[1], 2, [0, 0, 1]]
