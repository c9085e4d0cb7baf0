"""WFDB annotation files.

Decoded here because `wfdb.rdann` takes a second for a day of beats, and never returns from a file
that begins with a `## ` note which it does not know.
"""

import re
from pathlib import Path

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.intervals import interval_recording
from streamhrv.formats.recording import Recording, ReferenceBeats
from streamhrv.support.errors import InputError

EXTENSIONS = ("atr", "ecg", "qrs", "qrsc", "ann", "ari", "wqrs", "gqrs", "sqrs", "xqrs")
"""The annotators whose beats are looked for beside a record, the most trusted first."""
_BEATS = dict(enumerate("NLRaVFJASEj/Q", start=1)) | {
    25: "B", 30: "?", 34: "e", 35: "n", 38: "f", 41: "r",
}  # fmt: skip
BEAT_SYMBOLS = frozenset(_BEATS.values())
_SKIP, _AUX = 59, 63
_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*)")


def read_beats(path: Path, fs: float | None) -> ReferenceBeats:
    """The beats in a file whose ticks are at `fs`, unless it states a rate of its own."""
    limits.check_whole(path.stat().st_size * 20, "an annotation file, unpacked,")
    data = path.read_bytes()
    stated = _RESOLUTION.search(data[:256])
    fs = float(stated[1]) if stated else fs
    ticks, symbols, is_cut_off = _decode(
        path.name, np.frombuffer(data, "<u2", len(data) // 2).tolist()
    )
    if not fs:
        raise InputError(
            f"the annotations have no rate; put {path.stem}.hea beside them, or give --fs HZ"
        )
    return ReferenceBeats(np.array(ticks, dtype=np.float64) / fs, tuple(symbols), is_cut_off)


def _decode(name: str, words: list[int]) -> tuple[list[int], list[str], bool]:
    """The beats' ticks and symbols, and whether the file is cut off.

    Each word is a 6-bit code and a 10-bit step in time, or the length of what follows.
    """
    ticks: list[int] = []
    symbols: list[str] = []
    now = place = 0
    while place < len(words):
        code, step = divmod(words[place], 1024)
        place += 1
        if code == step == 0:
            if any(words[place:]):
                break
            return ticks, symbols, False
        if code == _SKIP and place + 2 <= len(words):
            jump = words[place] << 16 | words[place + 1]
            now += jump - (jump >> 31 << 32)
            place += 2
        elif code == _AUX:
            place += (step % 256 + 1) // 2
        elif code < _SKIP:
            now += step
            if code in _BEATS:
                ticks.append(now)
                symbols.append(_BEATS[code])
    else:
        # With no end mark, only a heart's rhythm shows that these are annotations at all.
        steps = np.diff(ticks)
        if len(ticks) > max(10, len(words) / 4) and np.mean(steps > np.median(steps) / 2) > 0.9:
            return ticks, symbols, True
    raise InputError(f"{name} is cut off, or is no file of WFDB annotations; copy it again")


def beats_beside(header: Path, fs: float) -> tuple[Path, ReferenceBeats] | None:
    """The record's first annotation file that holds beats; some hold rhythms only."""
    for path in annotation_files(header):
        beats = read_beats(path, fs)
        if beats.is_cut_off:
            raise InputError(f"{path.name} is cut off; copy it again, or name it to read its beats")
        if beats.symbols:
            return path, beats
    return None


def annotation_files(header: Path) -> list[Path]:
    return [path for name in EXTENSIONS if (path := header.with_suffix(f".{name}")).is_file()]


def annotation_recording(path: Path, beats: ReferenceBeats) -> Recording:
    """The intervals between the beats, on the record's own time axis."""
    times_s = np.unique(beats.time_s[beats.time_s >= 0])
    if len(times_s) < 2:
        raise InputError(
            f"{path.name} marks no beats; name the record's beat annotations, such as its .qrs file"
        )
    lost_s = np.zeros(len(times_s) - 1)
    lost_s[0] = times_s[0]
    rr_ms = np.round(np.diff(times_s) * 1000, 7)
    basis = f"the {len(beats.symbols):,} beats in {path.name}"
    recording = interval_recording(path.stem, "WFDB annotations", rr_ms, lost_s, basis=basis)
    if beats.is_cut_off:
        recording.warnings.append(f"{path.name} is cut off; what it holds up to there is read")
    recording.reference = lambda: beats
    return recording
