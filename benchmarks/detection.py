"""Running the R detector over a whole recording, and counting what it got right."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from public_data.records import Record, within
from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.offline.matching import BeatMatch, match_beats
from streamhrv.signals.ecg.detector import RDetector
from streamhrv.signals.ecg.reader import find_peaks_in


class Detection(NamedTuple):
    fs: float
    peaks: Table

    @property
    def times_s(self) -> Floats:
        return self.peaks["position"] / self.fs

    @property
    def delays_s(self) -> Floats:
        return self.peaks["emitted"] / self.fs - self.times_s


def detect(
    ecg: Floats, fs: float, detector: RDetector | None = None, chunk: int | None = None
) -> Detection:
    """Stream one lead, or several as columns, through a detector: by default a new one."""
    return Detection(fs, find_peaks_in(ecg, fs, chunk, detector))


def score(record: Record, found_s: Floats) -> BeatMatch:
    """Beats are matched within 150 ms, and episodes of flutter are left out."""
    notes = record.notes
    return match_beats(*(s[~within(s, notes.flutter_s)] for s in (notes.beats_s, found_s)))


def gross_f1(matches: Iterable[BeatMatch]) -> float:
    """F1 in per cent over the beats of all records together."""
    return 100 * BeatMatch(*(np.concatenate(part) for part in zip(*matches, strict=True))).f1
