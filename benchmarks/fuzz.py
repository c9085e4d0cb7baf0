"""Our own parsers on spoiled copies of our own files: `python -m benchmarks.fuzz [SECONDS]`.

Anything but a refusal is a fault, and so is a case that needs over 10 s or 4 GB. Linux only.
First, 500 unspoiled layouts of a table must be read right or refused.
"""

import itertools
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.formats import layouts, test_layouts
from tests.formats.test_bad_files import MAKERS, SNIPPETS, everything_said, mutated, placed, sample
from tests.sources.test_spoiled_messages import PARSERS, parse

CASE_S, MEMORY_BYTES = 10, 4 << 30


def spoiled(data, draw):
    edits = [
        (
            draw.randrange(draw.choice([200, 1300, 40_000])),
            draw.choice([None, 0, 1, 9]),
            draw.choice([*SNIPPETS, draw.randbytes(draw.randint(1, 4))]),
        )
        for _ in range(draw.randint(1, 6))
    ]
    return mutated(data, edits)[: draw.choice([None, None, draw.randrange(len(data))])]


def attempt(seed, folder):
    draw = random.Random(seed)
    name = draw.choice([*MAKERS, *PARSERS, *["layout.csv"] * 6])
    if name in PARSERS:
        parse(name, spoiled(PARSERS[name][1], draw))
    else:
        data = sample(name) if name in MAKERS else layouts.write(seed).text.encode()
        everything_said(placed(folder, name, spoiled(data, draw)))


def main():
    def hung(*_):
        raise SystemError(f"no answer within {CASE_S} s")

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGALRM, hung)
    faults = Counter()
    with tempfile.TemporaryDirectory() as folder:
        read = sum(test_layouts.check(seed, Path(folder)) for seed in range(500))
        print(f"500 layouts: {read} read right, {500 - read} refused")
        deadline = time.monotonic() + float([*sys.argv, 120][1])
        for seed in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count()):
            signal.alarm(CASE_S)
            try:
                attempt(seed, Path(folder))
            except Exception as error:
                where = traceback.extract_tb(error.__traceback__)[-1]
                faults[fault := f"{type(error).__name__} at {where.filename}:{where.lineno}"] += 1
                if faults[fault] == 1:
                    print(f"seed {seed}: {fault}: {str(error)[:200]}")
    signal.alarm(0)
    print(f"{seed + 1:,} cases, {faults.total()} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
