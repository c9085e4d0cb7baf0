"""The rows that `make bench` prints, and the timing that they share."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

STREAMHRV = (sys.executable, "-m", "streamhrv")


class Row(NamedTuple):
    what: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""

    def __str__(self) -> str:
        return "{:48}{:26}{:30}{:8}{}".format(*self).rstrip()


def best_s(work: Callable[[], object], repeats: int = 5) -> float:
    """The quickest run, since other programs can only slow one down."""
    times_s = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started)
    return min(times_s)


def process_s(*command: object, repeats: int = 3, **options: object) -> float:
    arguments = list(map(str, command))
    run = partial(subprocess.run, arguments, check=True, capture_output=True, **options)
    return best_s(run, repeats)
