"""The memory of a day's PDF, and how the review's library grows with its files."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.holter_memory import command_peak_mb, resident_bytes
from benchmarks.speed.table import STREAMHRV, Row
from streamhrv.formats.recording import ReadOptions
from streamhrv.review.library import Library
from tests.live.process import MonitorProcess
from tests.review.holter import ROUND_S, write_holter
from tests.tour.user import answer, get, until


def _command_mb(holter: Path) -> float:
    out = holter.with_name("report.pdf")
    command = [*STREAMHRV, "report", str(holter), "--profile", "holter", "--out", str(out)]
    return command_peak_mb(command)


def _review_mb(holter: Path) -> float:
    with MonitorProcess("review", holter, "--profile", "holter") as server:
        listing = until(lambda: answer(server, "library"), lambda found: found["entries"])
        get(server, "review/report.pdf", id=listing["entries"][0]["id"])
        return resident_bytes(psutil.Process(server.process.pid)) / 1e6


def pdf() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        # Compiling takes memory of its own, so a short run fills the cache first.
        _command_mb(write_holter(Path(folder), 1))
        holter = write_holter(Path(folder), round(24 * 3600 / ROUND_S))
        for what, peak_mb in (("report", _command_mb), ("review", _review_mb)):
            yield Row(f"PDF of 24 h, by {what}", f"{peak_mb(holter):.0f} MB", target="600 MB")


def _library_s(count: int) -> float:
    """CPU time to list one folder of short files, and to find each again."""
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            lines = (f"{800 + (number + 7 * beat) % 45}\n" for beat in range(300))
            Path(folder, f"{number}.txt").write_text("".join(lines), "ascii")
        started, listed = time.process_time(), Library([Path(folder)], ReadOptions())
        listed.scan()
        found = [listed.described(listed.find(entry.id)) for entry in listed.entries()]
        assert len(found) == count
        return time.process_time() - started


def library() -> Iterator[Row]:
    few_s, many_s = (min(_library_s(count) for _ in range(3)) for count in (200, 2000))
    times = f"{many_s:.2f} s", f"for 200, {few_s:.2f} s"
    yield Row("a library of 2,000 files", *times, f"{many_s / few_s:.1f}", "12 at most")
