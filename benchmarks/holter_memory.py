"""Peak memory of `streamhrv analyze` on a three-lead Holter of 24 hours, and of a tenth of that."""

import argparse
import binascii
import re
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from streamhrv.simulator import Scenario, simulate

_FS = 200
_LOOP_S = 864
_LIMIT_MB = 500
_GROWTH = 1.2


def write_holter(path: Path, hours: float) -> None:
    """An ISHNE file that repeats one simulated stretch, cut from R peak to R peak."""
    simulation = simulate(Scenario(duration_s=_LOOP_S, fs=_FS, leads=("II", "V1", "V5")))
    counts = np.round(simulation.ecg_mv * 1000).astype("<i2")
    first, last = (
        start + int(np.argmax(counts[start : start + 2 * _FS, 0]))
        for start in (0, len(counts) - 2 * _FS)
    )
    loop, frames = counts[first:last], round(hours * 3600 * _FS)
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 0, frames, 522, 522)
    struct.pack_into("<4h", header, 156, 3, 6, 11, 15)
    struct.pack_into("<3h", header, 206, 1000, 1000, 1000)
    struct.pack_into("<h", header, 272, _FS)
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    with path.open("wb") as file:
        file.write(header)
        for done in range(0, frames, len(loop)):
            file.write(loop[: frames - done].tobytes())


def resident_bytes(process: psutil.Process) -> int:
    """The process with its children; on Linux its own high-water mark, which misses no spike."""
    status = Path(f"/proc/{process.pid}/status")
    marks = re.findall(r"VmHWM:\s*(\d+)", status.read_text("ascii")) if status.exists() else []
    own = int(marks[0]) * 1024 if marks else process.memory_info().rss
    return own + sum(child.memory_info().rss for child in process.children(recursive=True))


def peak_mb(folder: Path, hours: float) -> float:
    path = folder / "holter.ecg"
    write_holter(path, hours)
    command = [sys.executable, "-m", "streamhrv", "analyze", str(path), "--channel", "all"]
    command += ["--profile", "holter", "--out", str(folder / f"{hours}")]
    return command_peak_mb(command)


def command_peak_mb(command: list[str]) -> float:
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            with suppress(psutil.Error, OSError):
                peak = max(peak, resident_bytes(psutil.Process(child.pid)))
            time.sleep(0.05)
    if child.returncode:
        sys.exit(f"{command} ended with status {child.returncode}")
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0)
    hours = parser.parse_args().hours
    with tempfile.TemporaryDirectory() as name:
        # Compiling takes memory of its own, so a short run fills the cache first.
        peak_mb(Path(name), 0.2)
        short_mb, long_mb = (peak_mb(Path(name), length) for length in (hours / 10, hours))
    print(f"{'hours':>6} {'peak MB':>8}")
    print(f"{hours / 10:>6g} {short_mb:>8.0f}\n{hours:>6g} {long_mb:>8.0f}")
    print(f"ratio {long_mb / short_mb:.2f}; targets: under {_LIMIT_MB} MB, ratio {_GROWTH} at most")
    sys.exit(long_mb >= _LIMIT_MB or long_mb > _GROWTH * short_mb)


if __name__ == "__main__":
    main()
