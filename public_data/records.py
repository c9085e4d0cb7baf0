"""ECG records, with whatever their annotators marked in them."""

import csv
import re
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
import wfdb
from scipy.signal import resample_poly

from public_data import data_folder
from streamhrv.model.messages import Floats
from streamhrv.offline.matching import match_beats

CLASSES = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
CLASS_OF = {symbol: name for name, symbols in CLASSES.items() for symbol in symbols}
PACED = ("102", "104", "107", "217")
"""Of mitdb."""


class Notes(NamedTuple):
    beats_s: Floats = np.empty(0)
    classes: np.ndarray = np.empty(0, str)
    """A key of CLASSES for each beat."""
    flutter_s: Floats = np.empty((0, 2))
    """A row for each episode of ventricular flutter or fibrillation: its start and its end."""
    rhythms: tuple[tuple[float, float, str], ...] = ()

    def spans_s(self, *rhythms: str) -> Floats:
        return np.array([span[:2] for span in self.rhythms if span[2] in rhythms]).reshape(-1, 2)


class Record(NamedTuple):
    database: str
    name: str
    fs: float
    ecg: Floats
    """Of shape (samples, leads)."""
    notes: Notes = Notes()

    @property
    def duration_s(self) -> float:
        return len(self.ecg) / self.fs

    def at_rate(self, fs: float) -> "Record":
        return self._replace(fs=float(fs), ecg=resample(self.ecg, self.fs, fs))


@cache
def record_names(database: str) -> list[str]:
    return sorted(path.stem for path in (data_folder() / database).glob("*.hea"))


def read_record(database: str, name: str, annotator: str = "atr") -> Record:
    record = wfdb.rdrecord(str(data_folder() / database / name))
    notes = read_notes(database, name, annotator, record.sig_len / record.fs)
    return Record(database, name, float(record.fs), record.p_signal, notes)


def read_records(database: str) -> list[Record]:
    return [read_record(database, name) for name in record_names(database)]


def read_notes(database: str, name: str, annotator: str = "atr", end_s: float = np.inf) -> Notes:
    path = data_folder() / database / name
    if not path.with_suffix(f".{annotator}").exists():
        return Notes()
    marks = wfdb.rdann(str(path), annotator)
    times_s, symbols = marks.sample / marks.fs, np.array(marks.symbol)
    is_beat = np.isin(symbols, list(CLASS_OF))
    starts_s, ends_s = times_s[symbols == "["], np.append(times_s[symbols == "]"], end_s)
    changes = [
        (time_s, text.strip("(\0"))
        for time_s, text in zip(times_s, marks.aux_note, strict=True)
        if text.startswith("(")
    ]
    until_s = [*(time_s for time_s, _ in changes[1:]), end_s]
    return Notes(
        times_s[is_beat],
        np.array([CLASS_OF[symbol] for symbol in symbols[is_beat]]),
        np.column_stack([starts_s, ends_s[np.searchsorted(ends_s, starts_s)]]),
        tuple((start, end, text) for (start, text), end in zip(changes, until_s, strict=False)),
    )


def st_peaks(name: str) -> list[tuple[float, int, float]]:
    """For each ST episode of an edb record: the time of its peak, its lead, and its size in µV."""
    marks = wfdb.rdann(str(data_folder() / "edb" / name), "atr")
    notes = (re.match(r"AST(\d)([+-]\d+)", text) for text in marks.aux_note)
    peaks = zip(marks.sample / marks.fs, notes, strict=True)
    return [(time_s, int(note[1]), float(note[2])) for time_s, note in peaks if note]


@cache
def icu_alarms() -> dict[str, tuple[str, bool]]:
    """For each record of alarms2015: the monitor's alarm, and whether the experts found it true."""
    rows = _table("alarms2015", "alarms.csv")
    return {row["record"]: (row["alarm"], row["true"] == "1") for row in rows}


@cache
def strip_classes() -> dict[str, str]:
    """For each record of handheld2017: N, A, O or ~."""
    return {row["record"]: row["class"] for row in _table("handheld2017", "classes.csv")}


def _table(database: str, name: str) -> list[dict[str, str]]:
    with (data_folder() / database / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def within(times_s: Floats, spans_s: Floats) -> np.ndarray:
    """Which of some rising times lie in one of the spans."""
    inside = np.zeros(len(times_s), bool)
    for start_s, end_s in spans_s:
        inside[np.searchsorted(times_s, start_s) : np.searchsorted(times_s, end_s, "right")] = True
    return inside


def true_classes(found_s: Floats, notes: Notes) -> np.ndarray:
    """Each found beat's annotated class: X where there is no beat, and - within flutter."""
    pairs, classes = match_beats(notes.beats_s, found_s), np.full(len(found_s), "X")
    classes[pairs.found] = notes.classes[pairs.reference]
    return np.where(within(found_s, notes.flutter_s), "-", classes)


def resample(signal: Floats, fs: float, new_fs: float) -> Floats:
    ratio = Fraction(new_fs / fs).limit_denominator(1000)
    return resample_poly(signal, ratio.numerator, ratio.denominator, axis=0, padtype="line")
