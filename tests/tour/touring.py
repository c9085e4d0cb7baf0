"""Takes recordings through every step, and says what came of each."""

import shutil
import tempfile
import time
import traceback
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.live.process import MonitorProcess
from tests.tour import files
from tests.tour.checks import RefusalError
from tests.tour.steps import STEPS, Stop


class Outcome(NamedTuple):
    file: str
    step: str
    verdict: str
    """`result`, `refusal` or `failure`."""
    detail: str
    seconds: float


def tour(paths, seed, keep=None):
    """Yields each step's outcome. The PDFs are copied into the folder `keep`."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (library := scratch / "library").mkdir()
        servers = {}
        for path in paths:
            name, options = f"{path.parent.name}-{path.name}", files.options_for(path)
            # One server with options at a time, beside the one without.
            for other in set(servers) - {(), options}:
                servers.pop(other).stop()
            if options not in servers:
                servers[options] = stack.enter_context(MonitorProcess("review", library, *options))
            number = zlib.crc32(name.encode())
            copy, out = files.copied(path, library / f"private{number}"), scratch / "out"
            out.mkdir()
            dice = np.random.default_rng([seed, number])
            yield from _visit(name, Stop(copy, out, options, servers[options], dice))
            for pdf in out.glob("*.pdf") if keep else ():
                shutil.copyfile(pdf, keep / f"{name}-{pdf.name}")
            for folder in (copy.parent, out):
                shutil.rmtree(folder)


def work(waiting, outcomes, seed, keep):
    """One of several processes that share two queues, each of which ends with None."""
    try:
        for outcome in tour(iter(waiting.get, None), seed, keep):
            outcomes.put(outcome)
    finally:
        outcomes.put(None)


def _visit(name, stop):
    passed = {None}
    for step, needed in STEPS.items():
        if needed not in passed:
            continue
        started, logged = time.monotonic(), len(stop.review.log)
        try:
            step(stop)
            assert "Traceback" not in (log := stop.review.log[logged:]), log
            verdict, detail = "result", ""
            passed.add(step)
        except RefusalError as refusal:
            verdict, detail = "refusal", str(refusal)
        except Exception:
            verdict, detail = "failure", traceback.format_exc(-3)
        yield Outcome(name, step.__name__, verdict, detail, time.monotonic() - started)
