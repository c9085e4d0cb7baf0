"""A monitor in a process of its own, as a user starts it."""

import json
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from urllib.parse import urlsplit

from websockets.sync.client import connect

START_TIMEOUT_S = 200


class MonitorProcess:
    """`with MonitorProcess("replay", "rest") as monitor:`; without --port it takes a free one."""

    def __init__(
        self, *arguments, program=(sys.executable, "-m", "streamhrv"), early=False, **options
    ):
        command = [*map(str, program), *map(str, arguments), "--no-browser"]
        if "--port" not in command:
            command += ["--port", "0"]
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=self._log, encoding="utf-8", **options
        )
        self._lines = queue.Queue()
        threading.Thread(target=self._read_output, daemon=True).start()
        try:
            self.url = self.next_link(early)
        except BaseException:
            self.kill()
            raise
        address = urlsplit(self.url)
        self.port = address.port
        self.ws_url = address._replace(
            scheme=address.scheme.replace("http", "ws"), path="/ws"
        ).geturl()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            self.kill()

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def next_link(self, early=False):
        line = self._lines.get(timeout=START_TIMEOUT_S)
        assert line is not None, f"the monitor did not start:\n{self.log}"
        if "being compiled" in line and not early:
            return self.next_link()
        return re.search(r"https?://\S+", line)[0]

    def connect(self, **options):
        return connect(self.ws_url, proxy=None, max_size=None, max_queue=None, **options)

    def stop(self, how=signal.SIGTERM):
        """Stop it politely, and give its exit status."""
        if self.process.poll() is None:
            self.process.send_signal(how)
        return self.process.wait(timeout=60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _read_output(self):
        with self.process.stdout:
            for line in self.process.stdout:
                self._lines.put(line)
        self._lines.put(None)


def wait_for(client, wanted, timeout_s=60):
    """The first message from a websocket for which `wanted` is true."""
    deadline = time.monotonic() + timeout_s
    while True:
        message = json.loads(client.recv(timeout=max(0, deadline - time.monotonic())))
        if wanted(message):
            return message


def ask(client, kind, **fields):
    """Send a question and give its answer, or the error."""
    client.send(json.dumps({"type": kind, **fields}))
    return wait_for(client, lambda message: message["type"] in (kind, "error"))
