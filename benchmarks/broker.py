"""A real mosquitto on a free loopback port, for tests and load benchmarks."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path


def find_mosquitto() -> str | None:
    """The program, which Debian installs outside an ordinary user's PATH."""
    return shutil.which("mosquitto", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")


class Mosquitto:
    """`with Mosquitto() as broker:` serves `broker.url`; `kill` and `start` make an outage.

    `config` holds further lines of mosquitto.conf, in place of anonymous access.
    """

    def __init__(self, config: str = "allow_anonymous true") -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._folder = tempfile.TemporaryDirectory()
        self._config = Path(self._folder.name) / "mosquitto.conf"
        # Started as root it would change user, and could then not read a test's files.
        self._config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nlog_dest none\n"
            f"listener {self.port} 127.0.0.1\n{config}\n",
            encoding="utf-8",
        )
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Mosquitto":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._folder.cleanup()

    def start(self) -> None:
        program = find_mosquitto()
        if program is None:
            raise RuntimeError("mosquitto is not installed: apt-get install mosquitto")
        self.process = subprocess.Popen([program, "-c", str(self._config)])
        deadline = time.monotonic() + 20
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.02)
        self.kill()
        raise RuntimeError(f"mosquitto did not start on port {self.port}")

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None


def plain_frame(topic: str, payload: bytes) -> bytes:
    """A message at QoS 0, for senders that must cost less than a client library does."""
    name = topic.encode()
    head, rest = [0x30], 2 + len(name) + len(payload)
    while rest > 127:
        head.append(rest & 127 | 128)
        rest >>= 7
    return bytes((*head, rest, len(name) >> 8, len(name) & 255)) + name + payload
