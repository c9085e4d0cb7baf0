"""`streamhrv analyze` as a whole process, from start to exit."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import earlier
from benchmarks.speed.table import STREAMHRV, Row, process_s
from public_data import data_folder
from streamhrv.simulator import Scenario, simulate

FS = 360
HOURS = 8.0
RR_INDICES = "hr_bpm,rr_mean_ms,rr_sdnn_ms,rr_rmssd_ms,rr_kld,rr_sampen"
_LOOP_S = 1440
_PEER_HOURS = 0.8
"""NeuroKit2 gets a tenth of the record, which favours it: it slows down on longer ones."""
_PEER = """
import sys, time, neurokit2, wfdb
ecg = wfdb.rdrecord(sys.argv[1]).p_signal[:, 0]
started = time.perf_counter()
neurokit2.ecg_process(ecg, sampling_rate=int(sys.argv[2]))
print(time.perf_counter() - started)
"""


def write_record(folder: Path, name: str, hours: float) -> Path:
    """A WFDB record that repeats one simulated stretch, cut from R peak to R peak."""
    run = simulate(Scenario(duration_s=_LOOP_S, fs=FS, heart_rate_bpm=75, resp_fs=0))
    first, last = np.round(run.truth.time_s[[1, -2]] * FS).astype(int)
    loop = np.round(run.ecg_mv[first:last, 0] * 1000).astype("<i2")
    frames = round(hours * 3600 * FS)
    np.resize(loop, frames).tofile(folder / f"{name}.dat")
    header = folder / f"{name}.hea"
    lines = f"{name} 1 {FS} {frames}\n{name}.dat 16 1000/mV 16 0 0 0 0 II\n"
    header.write_text(lines, encoding="ascii")
    return header


def _neurokit_speed(header: Path) -> float:
    """Of `ecg_process` alone, without its imports and the reading of the file."""
    command = [sys.executable, "-c", _PEER, str(header.with_suffix("")), str(FS)]
    return _PEER_HOURS * 3600 / float(subprocess.check_output(command))


def analyze() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = (*STREAMHRV, "analyze", "--out", folder / "out")
        short, night = write_record(folder, "short", _PEER_HOURS), write_record(folder, "a", HOURS)
        process_s(*command, short, repeats=1)  # Compiles.
        peer = _neurokit_speed(short)
        night_s = process_s(*command, night)
        rr_only_s = process_s(*command, night, "--indices", RR_INDICES)
        for what, taken_s, target in (("", night_s, "50"), (", RR indices", rr_only_s, "")):
            ours = HOURS * 3600 / taken_s
            cells = f"{taken_s:.1f} s, {ours:,.0f} x", f"NeuroKit2 {peer:.0f} x"
            yield Row(
                f"analyze, {HOURS:g} h at {FS} Hz{what}", *cells, f"{ours / peer:.1f}", target
            )
        long_s = process_s(*command, write_record(folder, "long", 10 * HOURS), repeats=1)
        cells = f"{long_s:.1f} s", f"itself at {HOURS:g} h", f"{long_s / night_s:.1f}"
        yield Row(f"analyze, {10 * HOURS:g} h", *cells, "at most 10")
        four = [write_record(folder, stem, HOURS) for stem in "bcde"]
        all_s, one_s = (process_s(*command, *four, *j, repeats=1) for j in ((), ("--jobs", 1)))
        cells = f"{all_s:.1f} s", f"itself on one, {one_s:.1f} s", f"{one_s / all_s:.2f}"
        yield Row(f"analyze, four of {HOURS:g} h, on every core", *cells)


def _beside_first_release(what: str, target: str, source: Path, *options: str, repeats: int) -> Row:
    with tempfile.TemporaryDirectory() as out:
        command = (*STREAMHRV, "analyze", "--out", out, *options)
        times_s = []
        for cwd in (None, earlier.folder(earlier.FIRST_RELEASE)):
            process_s(
                *command, write_record(Path(out), "short", 0.1), repeats=1, cwd=cwd
            )  # Compiles.
            times_s.append(process_s(*command, source, repeats=repeats, cwd=cwd))
    ours_s, first_s = times_s
    return Row(
        what, f"{ours_s:.1f} s", f"first release {first_s:.1f} s", f"{first_s / ours_s:.1f}", target
    )


def intervals() -> Iterator[Row]:
    day = min((data_folder() / "nsr2db").glob("*.gz")).resolve()
    yield _beside_first_release("analyze, a day of RR intervals", "4", day, repeats=3)


def catalogue() -> Iterator[Row]:
    listed = subprocess.check_output(
        [*STREAMHRV, "indices", "--json"], cwd=earlier.folder(earlier.FIRST_RELEASE)
    )
    names = [index["name"] for index in json.loads(listed)]
    with tempfile.TemporaryDirectory() as name:
        record = write_record(Path(name), "long", 0.5)
        what = f"analyze, 30 min, its {len(names)} indices"
        yield _beside_first_release(what, "2.5", record, "--indices", ",".join(names), repeats=1)
