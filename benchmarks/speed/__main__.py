"""`make bench`, or `python -m benchmarks.speed [PART...]`."""

import sys

from benchmarks.speed import (
    baseline,
    batch,
    history,
    kernels,
    memory,
    reports,
    review,
    startup,
    visits,
    ward,
)
from benchmarks.speed.table import Row

PARTS = {
    "baseline": baseline.rows,
    "sliding": kernels.sliding,
    "detection": kernels.detection,
    "analyze": batch.analyze,
    "intervals": batch.intervals,
    "catalogue": batch.catalogue,
    "startup": startup.rows,
    "ward": ward.rows,
    "review": review.rows,
    "pdf": reports.pdf,
    "library": reports.library,
    "visits": visits.rows,
    "history": history.rows,
    "days": memory.rows,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"there is no part {unknown.pop()!r}; use {', '.join(PARTS)}")
    print(Row("", "streamhrv", "peer", "ratio", "target"))
    for part in sys.argv[1:] or PARTS:
        for row in PARTS[part]():
            print(row, flush=True)
