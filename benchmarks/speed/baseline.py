"""The first start, long files and a ward, beside an earlier commit and in one run."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import earlier, ward
from benchmarks.speed.batch import HOURS, write_record
from benchmarks.speed.earlier import BASELINE
from benchmarks.speed.table import STREAMHRV, Row, process_s
from public_data import data_folder

SMALL_WARD, LARGE_WARD = 50, 300


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours, theirs = (
            {"cwd": tree, "env": os.environ | {"NUMBA_CACHE_DIR": str(folder / cache)}}
            for tree, cache in ((earlier.ROOT, "ours"), (earlier.folder(BASELINE), "theirs"))
        )
        day = min((data_folder() / "nsr2db").glob("*.gz")).resolve()
        for what, source, turns, target in (
            ("the first analyze, nothing compiled", write_record(folder, "a", 0.2), 1, "0.5"),
            (f"analyze, {HOURS:g} h of ECG", write_record(folder, "b", HOURS), 2, "1"),
            ("analyze, a day of RR intervals", day, 3, "1"),
        ):
            command = (*STREAMHRV, "analyze", "--out", folder / "out", source)
            times_s = [
                [process_s(*command, repeats=1, **each) for each in (ours, theirs)]
                for _ in range(turns)
            ]
            our_s, their_s = map(min, zip(*times_s, strict=True))
            cells = f"{our_s:.1f} s", f"{BASELINE} {their_s:.1f} s", f"{our_s / their_s:.2f}"
            yield Row(what, *cells, f"at most {target}")
        now, before = (ward.measure(SMALL_WARD, **each) for each in (ours, theirs))
        yield ward.row(f"{SMALL_WARD} beds", now)
        yield ward.row(f"the same with {BASELINE}", before)
        shares = f"{now.cpu_share:.0%}", f"{BASELINE} {before.cpu_share:.0%}"
        ratio = f"{now.cpu_share / before.cpu_share:.2f}"
        yield Row("their share of a core", *shares, ratio, "at most 1")
        yield ward.row(f"{LARGE_WARD} beds", ward.measure(LARGE_WARD, **ours))
