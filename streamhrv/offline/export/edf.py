"""EDF+, with beats, events and markers as annotations."""

import math
from pathlib import Path

import numpy as np

from streamhrv.offline.export.signals import even_signals
from streamhrv.store.names import SafeNames
from streamhrv.store.stored import StoredRecording


def export_edf(stored: StoredRecording, out: Path) -> Path:
    import edfio

    # One-second records need whole rates.
    rates_hz = {kind: float(math.ceil(fs)) for kind, fs, _, _ in stored.layouts() if fs}
    signals = [
        edfio.EdfSignal(
            # EDF has no invalid sample: these are flat, and their `gap` or `signal_loss` says why.
            np.nan_to_num(signal.values.astype(float), nan=float(np.clip(0, *signal.limits))),
            signal.fs,
            label=signal.name,
            physical_dimension=signal.unit.encode("ascii", "replace").decode()[:8],
            physical_range=signal.limits,
        )
        for signal in even_signals(stored, rates_hz)
    ]
    notes = [edfio.EdfAnnotation(round(b.time_s, 6), None, b.label) for b in stored.beats()]
    for event in stored.events():
        text = event.detail if event.kind == "marker" else f"{event.kind} {event.detail}".strip()
        length_s = round(max(0.0, (event.end_s or 0.0) - event.start_s), 6) or None
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        notes.append(edfio.EdfAnnotation(round(event.start_s, 6), length_s, printable))
    path = out / f"{SafeNames().claim(stored.name)}.edf"
    known_date = 1985 <= stored.start.year <= 2084
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=stored.start.date() if known_date else None),
        starttime=stored.start.time().replace(microsecond=0),
        annotations=notes or [edfio.EdfAnnotation(0, None, "no beats")],
    ).write(path)
    return path
