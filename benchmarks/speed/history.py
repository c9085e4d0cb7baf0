"""`streamhrv history` on a year of one-minute mornings."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.table import Row
from tests.offline.mornings import write_mornings
from tests.support import run_cli

PEOPLE, DAYS = 20, 365


def rows() -> Iterator[Row]:
    _seconds(1, 3)  # Compiles.
    tenth_s, whole_s = _seconds(PEOPLE // 10, DAYS), _seconds(PEOPLE, DAYS)
    yield Row(f"history of {PEOPLE * DAYS:,} files", f"{whole_s:.1f} s", target="under 60 s")
    cells = f"{whole_s:.1f} s", f"{tenth_s:.1f} s for a tenth", f"{whole_s / tenth_s:.1f}"
    yield Row("ten times the files", *cells, "at most 12")


def _seconds(people: int, days: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        for person in range(people):
            write_mornings(Path(name, "squad", f"person {person}"), days, seed=person)
        started = time.perf_counter()
        run_cli("history", "squad", "--out", "out", cwd=name, check=True)
        return time.perf_counter() - started
