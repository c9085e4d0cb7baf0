"""Wave limits on the QT Database and beat labels on MIT-BIH, for `benchmarks.accuracy`.

Everything runs on lead 0, behind our own R detector.
"""

from collections import Counter

import numpy as np

from benchmarks.watching import each_record
from public_data.records import PACED, true_classes
from public_data.waves import annotated_waves
from streamhrv.model.records import LABELS
from streamhrv.offline.matching import match_beats
from streamhrv.signals.ecg.reader import read_whole

TOLERANCE_S = 0.15
QTDB_FS = 250
TARGETS = {
    "qtdb T ends found, %": "98",
    "qtdb T end, mean absolute error, ms": "23",
    "qtdb T end, mean of per-record SD, ms": "18",
    "qtdb Q onset, mean absolute error, ms": "11",
    "mitdb V beats, sensitivity, %": "90",
    "mitdb V beats, precision, %": "85",
    "mitdb normal beats with a QT, %": "90",
}


def compare_waves(name, found):
    """Errors in ms of `found` rows (R, Q onset, T end) for each mark that the cardiologist made.

    NaN is a mark that was missed: no beat there, withheld, or over 150 ms out.
    """
    truth = annotated_waves(name, "q1c")[:, [0, 1, 4]]
    pairs = match_beats(truth[:, 0] / QTDB_FS, found[:, 0] / QTDB_FS)
    errors = np.full(truth.shape, np.nan)
    errors[pairs.reference] = (found[pairs.found] - truth[pairs.reference]) * 1000 / QTDB_FS
    errors[np.abs(errors) > 1000 * TOLERANCE_S] = np.nan
    return [errors[np.isfinite(truth[:, column]), column] for column in (1, 2)]


def wave_errors(record):
    beats = read_whole(record.ecg[:, 0], record.fs).beats
    found = np.column_stack([beats["position"], beats["q_onset"], beats["t_end"]])
    return compare_waves(record.name, found * QTDB_FS / record.fs)


def neurokit_errors(record):
    import neurokit2 as nk

    clean = nk.ecg_clean(record.ecg[:, 0], sampling_rate=QTDB_FS)
    peaks = nk.ecg_peaks(clean, sampling_rate=QTDB_FS)[1]["ECG_R_Peaks"]
    waves = nk.ecg_delineate(clean, peaks, sampling_rate=QTDB_FS, method="prominence")[1]
    found = np.column_stack([peaks, waves["ECG_R_Onsets"], waves["ECG_T_Offsets"]])
    return compare_waves(record.name, found.astype(float))


def ecgpuwave_errors(record):
    return compare_waves(record.name, annotated_waves(record.name, "pu0")[:, [0, 1, 4]])


def wave_figures(errors_by_record):
    onsets, ends = zip(*errors_by_record, strict=True)
    spreads = [np.nanstd(errors) for errors in ends if np.isfinite(errors).sum() > 1]
    onsets, ends = np.concatenate(onsets), np.concatenate(ends)
    return {
        "qtdb T ends found, %": 100 * np.isfinite(ends).mean(),
        "qtdb T end, mean absolute error, ms": np.nanmean(np.abs(ends)),
        "qtdb T end, mean of per-record SD, ms": np.mean(spreads),
        "qtdb Q onsets found, %": 100 * np.isfinite(onsets).mean(),
        "qtdb Q onset, mean absolute error, ms": np.nanmean(np.abs(onsets)),
    }


def label_counts(record):
    """What a record adds to `label_figures`."""
    beats, classes = read_whole(record.ecg[:, 0], record.fs).beats, record.notes.classes
    truth = true_classes(beats["position"] / record.fs, record.notes)
    labels = np.where(truth == "-", "-", np.array(LABELS)[beats["label"]])
    normal, usable = truth == "N", beats["usable"] == 1
    between_normals = normal & np.r_[False, normal[:-1]]
    counts = Counter(
        normal=(classes == "N").sum(),
        with_qt=(normal & np.isfinite(beats["t_end"] - beats["q_onset"])).sum(),
        between_normals=between_normals.sum(),
        kept=(between_normals & usable).sum(),
        usable=usable.sum(),
    )
    for name in "VS":
        counts[f"true {name}"] = (classes == name).sum()
        counts[f"called {name}"] = (labels == name).sum()
        counts[f"right {name}"] = ((labels == name) & (truth == name)).sum()
    return counts


def label_figures(counts_by_record):
    total = sum(counts_by_record, Counter())
    shares = {
        "mitdb V beats, sensitivity, %": ("right V", "true V"),
        "mitdb V beats, precision, %": ("right V", "called V"),
        "mitdb S beats, sensitivity, %": ("right S", "true S"),
        "mitdb S beats, precision, %": ("right S", "called S"),
        "mitdb normal beats with a QT, %": ("with_qt", "normal"),
        "mitdb normal-to-normal intervals kept, %": ("kept", "between_normals"),
        "mitdb kept intervals that are normal-to-normal, %": ("kept", "usable"),
    }
    return {name: 100 * total[part] / total[whole] for name, (part, whole) in shares.items()}


def figures(is_held_out=False):
    waves = wave_figures(map(wave_errors, each_record("qtdb", is_held_out)))
    return waves | label_figures(map(label_counts, each_record("mitdb", is_held_out, PACED)))


def peer_figures():
    peers = {"NeuroKit2 prominence": neurokit_errors, "ecgpuwave": ecgpuwave_errors}
    return {
        peer: wave_figures(map(errors, each_record("qtdb", is_held_out=False)))
        for peer, errors in peers.items()
    }
