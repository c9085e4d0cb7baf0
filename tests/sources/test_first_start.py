"""What devices send while the analysis is being compiled."""

import asyncio
import json
import signal
import sys
import time
from datetime import datetime

import pytest

from tests.live.process import MonitorProcess, ask
from tests.sources.listening import run
from tests.sources.test_end_to_end import until_listening, until_logged
from tests.sources.test_mqtt import client
from tests.tables import read_summary, read_table

# The real command, whose compiling lasts until a file appears.
SLOW_START = """
import os, sys, time
from streamhrv.cli import main
from streamhrv.live import session

def rehearse(each_settings, rehearse=session.rehearse, compiled=sys.argv.pop(1)):
    while not os.path.exists(compiled):
        time.sleep(0.05)
    rehearse(each_settings)

session.rehearse, session._SLOW_START_S = rehearse, 0
main()
"""


@pytest.mark.parametrize("stops", [1, 2])
@run
async def test_one_stop_waits_until_it_is_saved_and_a_second_does_not(broker, tmp_path, stops):
    program, out = (sys.executable, "-c", SLOW_START, tmp_path / "compiled"), tmp_path / "out"
    arguments = "monitor", "--mqtt", broker.url, "--out", out
    with MonitorProcess(*arguments, program=program, early=True) as monitor:
        with monitor.connect() as feed:
            assert ask(feed, "monitor")["compiled_share"] is not None
        until_listening(monitor)
        async with client(broker) as device:
            await device.publish("streamhrv/in/a/rr", json.dumps({"samples": [990, 1010] * 15}))
            await device.publish("streamhrv/in/a/rr", "the monitor says when it has come this far")
        sent_s = time.time()
        until_logged(monitor, "skipped a message")
        monitor.process.send_signal(signal.SIGTERM)
        until_logged(monitor, "stop again")
        if stops == 2:
            assert monitor.stop() == 0 and not list(out.glob("*/beats.csv"))
            return
        await asyncio.sleep(3)
        (tmp_path / "compiled").touch()
        assert monitor.process.wait(120) == 0
    (beats,) = out.glob("*/beats.csv")
    assert [float(row["rr_ms"]) for row in read_table(beats) if row["rr_ms"]] == [990, 1010] * 15
    start = datetime.fromisoformat(read_summary(beats.parent)["start"])
    assert start.timestamp() == pytest.approx(sent_s - 30, abs=1.5)
