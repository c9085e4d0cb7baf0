"""Huge and hostile files under a cap on memory and time: `python -m benchmarks.large_files`.

It needs 2 GB of temporary disk. Linux only.
"""

import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from tests.formats import device_files as made

MOST_MB, READ_S, REFUSAL_S = 300, 120, 5
LISTS = 10_000
STEPS = (
    '<Record type="HKQuantityTypeIdentifierStepCount" sourceName="Watch" unit="count" '
    'startDate="2024-03-14 09:30:07 +0100" endDate="2024-03-14 09:35:07 +0100" value="40"/>\n'
)


def write_export(stream):
    head, tail = made.apple_export("\0").split("\0")
    beats, filler = made.apple_list(made.START), STEPS * (200_000 // len(STEPS))
    stream.write(head.encode())
    for number in range(LISTS):
        dated = beats.replace(str(made.START), str(made.at(7200 * number)))
        stream.write((filler + dated).encode())
    stream.write(tail.encode())


def cases(folder):
    """Each file, and whether it should be read."""
    with (path := folder / "export.xml").open("wb") as stream:
        write_export(stream)
    yield path, True
    with (
        zipfile.ZipFile(path := folder / "export.zip", "w", zipfile.ZIP_DEFLATED, True, 1) as file,
        file.open("apple_health_export/export.xml", "w", force_zip64=True) as stream,
    ):
        write_export(stream)
    yield path, True
    with zipfile.ZipFile(path := folder / "swelling.zip", "w") as file:
        file.writestr("export.xml", made.apple_export())
        file.getinfo("export.xml").file_size = 10**11
    yield path, False
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    for name, text, size in (
        ("deep.sml", "<sml>" + "<a>" * 10**7, 0),
        ("deep.xml", "<HealthData>" + "<a>" * 10**7, 0),
        ("entities.sml", f'<!DOCTYPE sml [<!ENTITY e0 "x">{entities}]><sml>&e12;</sml>', 0),
        ("long.sml", made.sml() + " " * 9000, 10**9),
        ("long.xml", made.apple_export(STEPS * 99), 3 * 10**10),
    ):
        (path := folder / name).write_text(text, encoding="utf-8")
        os.truncate(path, size or path.stat().st_size)
        yield path, False


def measure(path, most_s):
    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (most_s, most_s))
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    command = [sys.executable, "-c", "from streamhrv.cli import main; main()", "info", path]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=cap)
    recordings = process.stdout.read().count("read as")
    _, status, used = os.wait4(process.pid, 0)
    code = os.waitstatus_to_exitcode(status)
    return code, recordings, used.ru_maxrss / 1024, used.ru_utime + used.ru_stime


def main():
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        for path, is_sound in cases(Path(folder)):
            code, recordings, peak_mb, cpu_s = measure(path, READ_S if is_sound else REFUSAL_S)
            outcome = f"{recordings:,} recordings" if code == 0 else f"exit status {code}"
            size_mb = path.stat().st_size / 1e6
            print(f"{path.name} ({size_mb:,.0f} MB): {outcome}, {peak_mb:.0f} MB, {cpu_s:.1f} s")
            is_right = (code, recordings) == ((0, LISTS) if is_sound else (2, 0))
            failures += not is_right or peak_mb > MOST_MB
            path.unlink()
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
