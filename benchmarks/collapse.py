"""Whether quiet was bought with deafness: true emergencies, without a past or under artefact."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.watching import each_record, profile, watch_ecg
from public_data.folds import fold_of
from public_data.noise import typical_size, without_beats
from public_data.records import Record, read_record, record_names
from streamhrv.model.messages import Event, Floats
from streamhrv.signals.ecg.reader import find_peaks_in

FS = 250
LETHAL = ("ventricular_fibrillation", "ventricular_run", "pause")
_BEFORE_S, _AFTER_S = 40, 20
_IN_TIME_S = 15


def cold_starts(record: Record) -> list[bool]:
    """For a cut every 30 s inside fibrillation: whether it is alarmed within 15 s."""
    alarmed = []
    for start_s, end_s in record.notes.flutter_s:
        for cut_s in np.arange(start_s + 30, end_s - _IN_TIME_S, 30):
            ecg = record.ecg[int(cut_s * record.fs) :, 0][: int(_IN_TIME_S * record.fs)]
            alarmed.append(bool(watch_ecg(ecg, record.fs).of_kind("ventricular_fibrillation")))
    return alarmed


def artefacts(random: np.random.Generator, fold: int) -> Iterator[Floats]:
    """Minutes of athletes at work, with their own beats taken out, as shares of their QRS."""
    names = [name for name in record_names("sportdb") if fold_of("sportdb", name) == fold]
    length = (_BEFORE_S + _AFTER_S) * FS
    while True:
        ecg = read_record("sportdb", random.choice(names)).ecg[:, 0]
        ecg = ecg[random.integers(len(ecg) - length) :][:length]
        peaks = find_peaks_in(ecg, FS)["position"].astype(int)
        if len(peaks) > 110 and np.diff([0, *peaks, length]).max() < FS:
            size = np.median([np.ptp(ecg[peak - 15 : peak + 15]) for peak in peaks[1:-1]])
            yield without_beats(ecg, peaks / FS, FS) / size


def _heard(events: list[Event]) -> set[str]:
    """The kinds that were raised in time, and stood after the collapse.

    Fibrillation takes over the time of the alarms before it, which stood until it was raised.
    """
    taken_over_s = {it.start_s for it in events if it.kind == "ventricular_fibrillation"}
    return {
        it.kind
        for it in events
        if (it.end_s > _BEFORE_S + 3 or it.end_s in taken_over_s)
        and it.raised_s < _BEFORE_S + _IN_TIME_S
    }


def under_artefact(is_held_out: bool) -> Counter:
    """Each cudb record's first fibrillation, and a standstill in its place, under `exercise`."""
    counts, random = Counter(), np.random.default_rng(0)
    for record in each_record("cudb", is_held_out):
        onset = int(record.notes.flutter_s[0, 0] * FS) if len(record.notes.flutter_s) else 0
        if onset < (_BEFORE_S + 30) * FS:
            continue
        signal = np.nan_to_num(record.ecg[:, 0])
        fibrillation = signal[onset - _BEFORE_S * FS : onset + _AFTER_S * FS]
        beats_s = record.notes.beats_s
        last = np.searchsorted(beats_s, _BEFORE_S + 5)
        stop = int(np.average(beats_s[last : last + 2], weights=[0.3, 0.7]) * FS)
        asystole = np.pad(signal[stop - _BEFORE_S * FS : stop], (0, _AFTER_S * FS), "edge")
        noises = artefacts(random, fold_of("cudb", record.name))
        for kind, ecg in 3 * [("fibrillation", fibrillation), ("asystole", asystole)]:
            ecg = ecg + typical_size(ecg[: _BEFORE_S * FS], FS) * next(noises)[: len(ecg)]
            kinds = _heard(watch_ecg(ecg, FS, profile("exercise")).events)
            outcome = "technical" if kinds & {"noise", "signal_loss"} else "silent"
            counts[kind, "lethal" if kinds & set(LETHAL) else outcome] += 1
    return counts
