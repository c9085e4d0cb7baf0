"""Series of RR intervals, with their reference rhythms where there are any."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from public_data import data_folder
from public_data.records import read_notes, record_names, within
from streamhrv.model.messages import Floats


class Intervals(NamedTuple):
    name: str
    rr_ms: Floats
    rhythms: tuple[tuple[float, float, str], ...] = ()
    """In seconds from the first beat."""

    def in_rhythm(self, times_s: Floats, *names: str) -> np.ndarray:
        return within(times_s, [span[:2] for span in self.rhythms if span[2] in names])


@cache
def intervals(database: str) -> list[Intervals]:
    """Every RR series of a database."""
    folder = data_folder() / database
    if database == "actes":
        return _ramp_tests(folder / "test_measure.csv")
    if record_names(database):
        return [_annotated(database, name) for name in record_names(database)]
    to_ms = 1000 if database == "fantasia" else 1
    return [
        Intervals(path.name.partition(".")[0], to_ms * np.loadtxt(path, encoding="ascii"))
        for path in sorted(folder.glob("*.txt*"))
    ]


def with_watch_faults(random: np.random.Generator, rr_ms: Floats, share: float) -> Floats:
    """This share of the beats is missed, and as many are found twice, or found misplaced."""
    times_ms = np.cumsum(rr_ms)
    fault = random.random(len(rr_ms)) / share
    doubled_ms = (times_ms - rr_ms * random.uniform(0.3, 0.7, len(rr_ms)))[fault < 0.5]
    times_ms += rr_ms * random.uniform(-0.25, 0.25, len(rr_ms)) * ((fault >= 0.5) & (fault < 1))
    found_ms = np.sort(np.append(times_ms[(fault < 1) | (fault >= 2)], doubled_ms))
    return np.diff(found_ms, prepend=0)


def _annotated(database: str, name: str) -> Intervals:
    notes = read_notes(database, name)
    times_s = np.unique(
        (read_notes(database, name, "qrs") if database == "afdb" else notes).beats_s
    )
    rhythms = ((start - times_s[0], end - times_s[0], text) for start, end, text in notes.rhythms)
    return Intervals(name, 1000 * np.diff(times_s), tuple(rhythms))


def _ramp_tests(path: Path) -> list[Intervals]:
    athletes: dict[str, list[float]] = {}
    with path.open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            if row["RR"].strip() not in ("", "NA", "NaN", "nan"):
                athletes.setdefault(row["ID"], []).append(float(row["RR"]))
    return [Intervals(f"athlete {name}", np.array(rr_ms)) for name, rr_ms in athletes.items()]
