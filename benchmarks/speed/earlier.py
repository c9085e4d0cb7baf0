"""An earlier commit, unpacked from git beside this one, as a peer."""

import io
import subprocess
import tarfile
from functools import cache
from pathlib import Path

FIRST_RELEASE, BASELINE = "d83f11f", "b82b695"
ROOT = Path(__file__).resolve().parents[2]


@cache
def folder(commit: str) -> Path:
    """Started in it, `python -m streamhrv` is that commit, with the same dependencies."""
    path = ROOT / "build" / commit
    if not path.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(path, filter="data")
    return path
