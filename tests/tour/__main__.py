"""`make tour`: real recordings through every output that a user can ask for."""

import argparse
import multiprocessing
import sys
import time
from collections import Counter
from pathlib import Path

from public_data import data_folder
from tests.tour import files
from tests.tour.steps import STEPS
from tests.tour.touring import work

_VERDICTS = ("result", "refusal", "failure")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="only these recordings")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--per-set", type=int, default=1, help="recordings from each large set")
    parser.add_argument("--sample", type=int, metavar="N", help="only N of all the recordings")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path, default=Path("build/tour"), help="gets the PDFs")
    given, started = parser.parse_args(), time.monotonic()
    paths = (given.files or files.chosen(data_folder(), given.seed, given.per_set))[: given.sample]
    given.keep.mkdir(parents=True, exist_ok=True)
    context = multiprocessing.get_context("spawn")
    waiting, outcomes = context.Queue(), context.Queue()
    for path in [*paths, *[None] * given.jobs]:
        waiting.put(path)
    arguments = waiting, outcomes, given.seed, given.keep
    workers = [context.Process(target=work, args=arguments) for _ in range(given.jobs)]
    for worker in workers:
        worker.start()
    counts, seconds = Counter(), Counter()
    for _ in workers:
        for each in iter(outcomes.get, None):
            counts[each.step, each.verdict] += 1
            seconds[each.step] += each.seconds
            line = f"{each.verdict:8}{each.file} {each.step} ({each.seconds:.1f} s) {each.detail}"
            print(line, flush=True)
    print(f"\n{'':22}{'results':>9}{'refusals':>9}{'failures':>9}{'s':>7}")
    for name in (step.__name__ for step in STEPS):
        cells = "".join(f"{counts[name, verdict]:9}" for verdict in _VERDICTS)
        print(f"{name:22}{cells}{seconds[name]:7.0f}")
    print(f"{len(paths)} files in {(time.monotonic() - started) / 60:.1f} min")
    for worker in workers:
        worker.join()
    has_failed = any(verdict == "failure" for _, verdict in counts)
    sys.exit(not counts or has_failed or any(worker.exitcode for worker in workers))


if __name__ == "__main__":
    main()
