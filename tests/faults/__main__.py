"""`python -m tests.faults [FIRST] [COUNT]`: random faults for many seeds."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.faults.launcher import Launcher
from tests.faults.trial import failure_of

first, count = map(int, [*sys.argv[1:], *("0", "200")[len(sys.argv) - 1 :]])
failed = 0
with Launcher() as launcher, ThreadPoolExecutor(3) as pool:
    for failure in pool.map(partial(failure_of, launcher=launcher), range(first, first + count)):
        failed += failure is not None
        print(f"\n{failure}" if failure else ".", end="", flush=True)
print(f"\n{count - failed} of {count} seeds pass")
sys.exit(bool(failed))
