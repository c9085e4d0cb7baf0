"""How long a user waits after pressing Enter."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.earlier import FIRST_RELEASE, folder
from benchmarks.speed.table import STREAMHRV, Row, process_s
from tests.live.process import MonitorProcess, wait_for

HEADLINE = ("rr_kld", "rr_qt_avo", "rr_sampen", "twa_uv")


def demo_s(cwd: Path | None = None, **environment: str) -> tuple[float, float]:
    """Until a websocket client has the first index, and until one subject has the headline four."""
    started = time.perf_counter()
    with (
        MonitorProcess("demo", env=os.environ | environment, cwd=cwd) as demo,
        demo.connect() as client,
    ):
        wait_for(client, lambda message: _has(message, "hr_bpm"))
        first_s = time.perf_counter() - started
        wait_for(client, lambda message: _has(message, *HEADLINE))
        return first_s, time.perf_counter() - started


def _has(message: dict, *names: str) -> bool:
    return message["type"] == "indices" and None not in map(message["values"].get, names)


def rows() -> Iterator[Row]:
    yield Row("streamhrv --help", f"{process_s(*STREAMHRV, '--help'):.2f} s", target="0.3 s")
    with tempfile.TemporaryDirectory() as cache:
        _, cold_s = demo_s(NUMBA_CACHE_DIR=cache)
        first_s, four_s = min(demo_s(NUMBA_CACHE_DIR=cache) for _ in range(3))
    earlier_s, _ = min(demo_s(folder(FIRST_RELEASE)) for _ in range(3))
    yield Row(
        "demo to the first index, compiled", f"{first_s:.1f} s", f"first release {earlier_s:.1f} s"
    )
    yield Row("demo to the four headline indices, compiled", f"{four_s:.1f} s")
    yield Row("the same at the first start, compiling", f"{cold_s:.1f} s", target="30 s")
