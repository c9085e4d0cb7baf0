"""A new kind of signal and a new alarm are each one line, in one place."""

import json
import os
import sqlite3
from contextlib import closing

from tests.live.process import MonitorProcess, wait_for
from tests.sources.conftest import broker, mosquitto  # noqa: F401
from tests.sources.listening import run
from tests.sources.test_end_to_end import until_listening
from tests.sources.test_mqtt import client

# Adds the two lines to the source as it is imported.
SITECUSTOMIZE = """
from importlib.machinery import SourceFileLoader

LINES = {
    "streamhrv.model.kinds": ("_KINDS = (", '    Kind(name="temp", label="skin temperature"),'),
    "streamhrv.settings.events": (
        "= RegionSettings()",
        '    calm: Annotated[Switch, AlarmKind("low", "very calm", "person", (), "toy:Calm")]'
        " = Switch()",
    ),
}
get_code = SourceFileLoader.get_code


def with_line(loader, name):
    if name not in LINES:
        return get_code(loader, name)
    after, line = LINES[name]
    return compile(loader.get_source(name).replace(after, f"{after}\\n{line}"), name, "exec")


SourceFileLoader.get_code = with_line
"""
TOY = """
from streamhrv.events.rule import IndexRule


class Calm(IndexRule):
    kind, to_close, reads = "calm", 5.0, ("hr_bpm",)

    def add(self, time_s, span_s, values):
        self.weigh(span_s if values[0] < 65 else -span_s, time_s)

    def _to_open(self):
        return 5.0

    def _detail(self):
        return "under 65 bpm"
"""


@run
async def test_a_toy_signal_and_a_toy_alarm_reach_the_feed_and_the_recording(broker, tmp_path):  # noqa: F811
    (tmp_path / "sitecustomize.py").write_text(SITECUSTOMIZE)
    (tmp_path / "toy.py").write_text(TOY)
    env = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"}
    arguments = ("monitor", "--mqtt", broker.url, "--record", tmp_path)
    with MonitorProcess(*arguments, env=env) as monitor, monitor.connect() as feed:
        hello = wait_for(feed, lambda message: message["type"] == "hello")
        until_listening(monitor)
        async with client(broker) as device:
            await device.publish("streamhrv/in/a/rr", json.dumps({"samples": [990, 1010] * 15}))
            await device.publish("streamhrv/in/a/temp", '{"fs": 2, "samples": [33.5, 34]}')
        alarm = wait_for(feed, lambda message: message.get("kind") == "calm")
        samples = wait_for(feed, lambda message: message.get("signal") == "temp")
    assert {"kind": "calm", "label": "very calm", "priority": "low", "form": []} in hello["alarms"]
    assert hello["signals"][0]["label"] == "skin temperature"
    assert (alarm["priority"], samples["values"]) == ("low", [33.5, 34])

    # This process knows neither of the two, so it reads the tables as they are.
    (recording,) = tmp_path.glob("a-*.sqlite")
    with closing(sqlite3.connect(recording)) as database:
        assert ("temp", 2) in database.execute("SELECT kind, fs FROM inputs").fetchall()
        assert ("calm", "under 65 bpm") in database.execute("SELECT kind, detail FROM events")
