"""WFDB: a header, 16-bit samples, and beats, events and markers in an `.atr` file."""

import re
import zlib
from pathlib import Path

import numpy as np

from streamhrv.offline.export.signals import EvenSignal, even_signals
from streamhrv.store.stored import StoredRecording

_INVALID = -32768
_SYMBOLS = {"X": "|"}
_INTERVALS_ONLY_HZ = 1000
_MAX_NAME_LENGTH = 50


def export_wfdb(stored: StoredRecording, out: Path) -> Path:
    name = _record_name(stored.name)
    rates_hz = {kind: fs for kind, fs, _, _ in stored.layouts()}
    # The layouts come in the order of the kinds, which begins with the best of the heart.
    fs = next(iter(rates_hz.values()), None) or _INTERVALS_ONLY_HZ
    if next(iter(rates_hz.values()), None):
        _write_signals(even_signals(stored, dict.fromkeys(rates_hz, fs)), stored, name, out)
    else:
        (out / f"{name}.hea").write_text(f"{name} 0 {fs}\n", encoding="ascii")
    notes = [(beat.time_s, _SYMBOLS.get(beat.label, beat.label), "") for beat in stored.beats()]
    for event in stored.events():
        notes.append((event.start_s, '"', f"{event.kind} {event.detail}".strip()))
        if event.end_s is not None and event.end_s > event.start_s:
            notes.append((event.end_s, '"', f"end of {event.kind}"))
    if notes:
        _write_annotations(sorted(notes), fs, name, out)
    return out / f"{name}.hea"


def _record_name(wanted: str) -> str:
    """A name that WFDB allows. A checksum stands for what is lost, to keep two people apart."""
    name = re.sub(r"[^A-Za-z0-9_-]", "_", wanted)
    if wanted.isascii() and len(name) <= _MAX_NAME_LENGTH and not name.startswith("-"):
        return name
    checksum = f"_{zlib.crc32(ascii(wanted).encode()):08x}"
    return name.lstrip("-")[: _MAX_NAME_LENGTH - len(checksum)] + checksum


def _write_signals(
    signals: list[EvenSignal], stored: StoredRecording, name: str, out: Path
) -> None:
    import wfdb

    digital = np.empty((len(signals[0].values), len(signals)), np.int16)
    gains, baselines = [], []
    for column, signal in enumerate(signals):
        low, high = signal.limits
        gain = float(f"{min(60_000 / (high - low), 2e9 / max(abs(low), abs(high))):.3g}")
        baseline = -round((low + high) / 2 * gain)
        counts = np.round(signal.values.astype(float) * gain) + baseline
        digital[:, column] = np.nan_to_num(counts, nan=_INVALID)
        gains.append(gain)
        baselines.append(baseline)
    wfdb.wrsamp(
        name,
        fs=signals[0].fs,
        units=[re.sub(r"[^A-Za-z]", "", signal.unit) or "NU" for signal in signals],
        sig_name=[signal.name for signal in signals],
        d_signal=digital,
        fmt=["16"] * len(signals),
        adc_gain=gains,
        baseline=baselines,
        base_datetime=stored.start.replace(tzinfo=None, microsecond=0),
        write_dir=str(out),
    )


def _write_annotations(
    notes: list[tuple[float, str, str]], fs: float, name: str, out: Path
) -> None:
    import wfdb

    # A note holds at most 255 bytes, of one byte a character.
    texts = [re.sub(r"[^ -~]", "?", text.replace("µ", "u"))[:255] for _, _, text in notes]
    # Readers take a note at sample 0 for a definition, and hide it.
    samples = [max(1, round(time_s * fs)) for time_s, _, _ in notes]
    wfdb.wrann(
        name,
        "atr",
        np.array(samples),
        symbol=[symbol for _, symbol, _ in notes],
        aux_note=texts,
        fs=fs,
        write_dir=str(out),
    )
