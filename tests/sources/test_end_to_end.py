"""`streamhrv monitor` and `streamhrv publish` as processes, as a user runs them."""

import asyncio
import csv
import json
import subprocess
import sys
import time
from contextlib import contextmanager

import aiomqtt
import numpy as np
import pytest

from tests.live.process import MonitorProcess, ask, wait_for
from tests.sources.listening import run
from tests.support import run_cli


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def until_state(feed, subject, state):
    wait_for(
        feed, lambda m: (m["type"], m["subject"], m.get("state")) == ("status", subject, state)
    )


@contextmanager
def watching(monitor, *types):
    with monitor.connect() as feed:
        wait_for(feed, lambda message: message["type"] == "hello")
        feed.send(json.dumps({"type": "subscribe", "types": types}))
        yield feed


def until_listening(monitor):
    until_logged(monitor, "MQTT: listening")


def until_logged(monitor, text):
    deadline = time.monotonic() + 30
    while text not in monitor.log:
        assert time.monotonic() < deadline, monitor.log
        time.sleep(0.05)


def until_reached(monitor, feed, time_s):
    deadline = time.monotonic() + 60
    while min(subject["time_s"] for subject in ask(feed, "monitor")["subjects"]) < time_s:
        assert time.monotonic() < deadline, monitor.log
        time.sleep(0.2)


@contextmanager
def publishing(*arguments):
    process = subprocess.Popen([sys.executable, "-m", "streamhrv", "publish", *arguments])
    try:
        yield
    finally:
        process.kill()
        process.wait()


def test_a_record_sent_at_top_speed_gives_the_files_of_analyze(data, broker, name, tmp_path):
    record = data / "mitdb" / "101.hea"
    assert run_cli("analyze", record, "--out", tmp_path).returncode == 0
    sources = ("--mqtt", broker.url, "--lsl", name)
    with MonitorProcess("monitor", *sources, "--out", tmp_path) as monitor:
        until_listening(monitor)
        done = run_cli("publish", record, *sources, "--subject", "by-mqtt", "--speed", "max")
        assert done.returncode == 0, done.stderr
        with watching(monitor) as feed:
            until_reached(monitor, feed, 1805.55)
    for subject in (name, "by-mqtt"):
        for file in ("beats.csv", "indices.csv"):
            assert rows(tmp_path / subject / file) == rows(tmp_path / "101" / file)
    assert len(rows(tmp_path / "101" / "beats.csv")) > 1800


def test_a_whole_exercise_test_gives_the_same_live_and_from_its_recording(broker, name, tmp_path):
    options = ("--profile", "exercise", "--out", tmp_path)
    run_cli("analyze", "exercise", *options, check=True)
    sources = ("--mqtt", broker.url, "--lsl", name)
    with MonitorProcess("monitor", *sources, *options, "--record", tmp_path) as monitor:
        until_listening(monitor)
        run_cli("publish", "exercise", *sources, "--subject", "mqtt", "--speed", "max", check=True)
        with watching(monitor) as feed:
            until_reached(monitor, feed, 1499.9)
    (recording,) = tmp_path.glob(f"{name}-*.sqlite")
    run_cli("analyze", recording, "--out", tmp_path, check=True)
    assert rows(tmp_path / recording.stem / "indices.csv") == rows(tmp_path / name / "indices.csv")
    offline, *live = (
        json.loads((tmp_path / subject / "summary.json").read_bytes())
        for subject in ("exercise", "mqtt", name)
    )
    for summary in live:
        for key in ("vo2_peak_ml_min", "ve_vco2_slope"):
            assert summary["gas"][key] == pytest.approx(offline["gas"][key], rel=1e-4)
        for key in ("vt1", "vt2"):
            expected_s = offline["thresholds"][key]["time_s"]
            assert summary["thresholds"][key]["time_s"] == pytest.approx(expected_s, abs=0.01)
        assert summary["indices"]["motion_g"]["n"] > 100
    for key in ("motion_g", "power_w", "cadence_per_min", "vo2_ml_min"):
        assert live[0]["indices"][key] == pytest.approx(offline["indices"][key], rel=1e-3)


def test_outages_of_the_broker_and_the_outlet_are_announced_and_marked(broker, name, tmp_path):
    sources = ("--mqtt", broker.url, "--lsl", name)
    with (
        MonitorProcess("monitor", *sources, "--out", tmp_path) as monitor,
        watching(monitor, "status", "beat") as feed,
    ):

        def until_beating(subject):
            until_state(feed, subject, "live")
            for _ in range(5):
                wait_for(feed, lambda m: m["type"] == "beat" and m["subject"] == subject)

        with publishing("rest", "--mqtt", broker.url, "--speed", "5"):
            until_beating("rest")
            broker.kill()
            until_state(feed, "rest", "lost")
            time.sleep(0.5)
            broker.start()
            until_beating("rest")
        for _ in range(2):
            with publishing("rest", "--lsl", name, "--speed", "5"):
                until_beating(name)
            until_state(feed, name, "lost")
    for subject in ("rest", name):
        (gap,) = (row for row in rows(tmp_path / subject / "events.csv") if row["kind"] == "gap")
        beats = rows(tmp_path / subject / "beats.csv")
        after = [beat for beat in beats if float(beat["time_s"]) > float(gap["start_s"])]
        assert float(after[0]["time_s"]) >= float(gap["end_s"])
        assert after[0]["rr_ms"] == ""


@run
async def test_intervals_alone_odd_names_and_the_last_will(broker, tmp_path):
    intervals_ms = np.random.default_rng(1).normal(800, 30, 200).round().tolist()
    out = tmp_path / "deep" / "out"
    with MonitorProcess("monitor", "--mqtt", broker.url, "--out", out) as monitor:
        until_listening(monitor)
        async with aiomqtt.Client("127.0.0.1", broker.port) as client:
            await client.subscribe([("streamhrv/out/+/indices", 0), ("streamhrv/out/status", 1)])

            async def until(wanted):
                async with asyncio.timeout(60):
                    async for message in client.messages:
                        if wanted(body := json.loads(message.payload)):
                            return body

            await until(lambda body: body.get("state") == "live")
            for subject in ("..", "..\\..\\x", "C:x", "strap"):
                await client.publish(
                    f"streamhrv/in/{subject}/rr", json.dumps({"samples": intervals_ms})
                )
            row = await until(lambda body: body["subject"] == "strap" and body["time_s"] > 150)
            while len(list(out.glob("*"))) < 4:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
            monitor.kill()
            await until(lambda body: body.get("state") == "lost")
    assert row["values"]["rr_rmssd_ms"] == pytest.approx(42, abs=8)
    assert "needs ECG" in row["withheld"]["rr_qt_avo"]
    assert all(out in (path, *path.parents) for path in (tmp_path / "deep").rglob("*"))


def test_publish_explains_what_is_missing():
    done = run_cli("publish", "rest")
    assert (done.returncode, "give --lsl NAME or --mqtt URL" in done.stderr) == (2, True)
