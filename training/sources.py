"""Turns the public recordings, and runs of the simulator, into hearts to learn from.

fieldwiz states no licence, so nothing is fitted to it. polar_ectopy is kept for measuring too.
"""

from collections.abc import Callable, Collection
from functools import cache

import numpy as np
from scipy.ndimage import binary_opening, median_filter, uniform_filter1d
from scipy.signal import find_peaks

from public_data.folds import fold_of
from public_data.records import Record, icu_alarms, read_record, record_names, resample, within
from streamhrv.model.messages import Floats
from streamhrv.signals.ecg.reader import find_peaks_in
from streamhrv.simulator import Episode, Scenario, simulate
from training.hearts import FS, NO_SPANS, Heart, spans_of
from training.icu_runs import FIBRILLATION_S, TACHYCARDIA_S

NEVER_SEEN = {"mitdb": ("118",), "wrist": ("s4_run",)}
"""The noise stress records are made from the first; the beats of the second are doubtful."""
_ALWAYS = np.array([[-1, 1e9]])
_MASK_HZ = 20
_SILENT_S = 2.3


def load_hearts(folds: Collection[int]) -> dict[str, list[Heart]]:
    """By database. The QT Database's excerpts of other databases here are left out."""
    borrowed = {f"sel{name}" for database in ("mitdb", "svdb") for name in record_names(database)}
    return {
        database: [
            heart
            for name in record_names(database)
            if fold_of(database, name) in folds
            and name not in (*borrowed, *NEVER_SEEN.get(database, ()))
            for heart in _hearts(database, name)
        ]
        for database in _READERS
    } | {"simulated": [_simulated(seed) for seed in range(120)]}


@cache
def _hearts(database: str, name: str) -> list[Heart]:
    record = read_record(database, name, "pu0" if database == "qtdb" else "atr")
    return _READERS[database](record)


def _two_leads(record: Record) -> Floats:
    ecg = record.ecg[:, [0, -1]].copy()
    for lead in ecg.T:
        valid = np.flatnonzero(np.isfinite(lead))
        lead[:] = np.interp(np.arange(len(lead)), valid, lead[valid]) if len(valid) else 0
    return resample(ecg, record.fs, FS).astype(np.float32)


def _annotated(record: Record) -> list[Heart]:
    notes = record.notes
    fusion_s = np.add.outer(notes.beats_s[notes.classes == "F"], [-0.1, 0.1])
    ventricular_s = notes.beats_s[notes.classes == "V"]
    flutter_s = notes.flutter_s
    return [Heart(_two_leads(record), notes.beats_s, flutter_s, ventricular_s, flutter_s, fusion_s)]


def _roughly_annotated(record: Record) -> list[Heart]:
    return [_doubting(_annotated(record)[0])]


def _doubting(heart: Heart, shortest: float = 0.5) -> Heart:
    """Where labels were made by a program or only roughly, an odd interval may be a mistake."""
    edges_s = np.concatenate([[0], heart.beats_s, [heart.duration_s]])
    intervals_s = np.diff(edges_s)
    ratios = intervals_s / median_filter(intervals_s, 61)
    odd = np.flatnonzero((ratios < shortest) | ((ratios > 1.65) & (intervals_s > 0.9)))
    spans_s = np.column_stack([edges_s[odd] - 0.15, edges_s[odd + 1] + 0.15])
    return heart._replace(unknown_s=np.vstack([heart.unknown_s, spans_s]))


def _before_fibrillation(record: Record) -> list[Heart]:
    """cudb labels every beat N, so only its slow stretches are known to hold no run."""
    heart = _doubting(_annotated(record)[0], shortest=0)
    intervals_s = np.diff(heart.beats_s)
    pairs_s = np.column_stack([heart.beats_s[:-1], heart.beats_s[1:]])
    no_beats_s = pairs_s[intervals_s > 3]
    return [
        heart._replace(
            runs_unknown_s=np.vstack([pairs_s[intervals_s < 0.5], no_beats_s]),
            fibrillation_unknown_s=np.vstack([pairs_s[intervals_s < 0.33], no_beats_s]),
        )
    ]


def _twelve_leads(record: Record) -> list[Heart]:
    """twadb has no beat labels, but twelve quiet leads together leave no doubt."""
    if record.ecg.shape[1] < 12:
        return []
    ecg = resample(np.nan_to_num(record.ecg), record.fs, FS)
    energy = uniform_filter1d(np.median(np.abs(np.gradient(ecg, axis=0)), axis=1), FS // 12)
    peaks, _ = find_peaks(energy, height=0.5 * np.quantile(energy, 0.98), distance=FS // 4)
    pairs = (ecg[:, [lead, lead + 6]].astype(np.float32) for lead in range(6))
    return [_doubting(Heart(pair, peaks / FS)) for pair in pairs]


def _unannotated(record: Record) -> list[Heart]:
    """Beats count as known where the detector is sure of five like ones in a row, in any lead."""
    ecg = _two_leads(record)
    times_s = np.arange(0, record.duration_s, 1 / _MASK_HZ)
    known, beats_s = np.zeros(len(times_s), bool), np.empty(0)
    for lead in ecg.T[: record.ecg.shape[1]]:
        peaks = find_peaks_in(lead, FS)
        if len(peaks) < 6:
            continue
        found_s = peaks["position"] / FS
        sure = (peaks["confidence"] > 0.97) & (peaks["noise"] < 0.3) & (peaks["fit"] > 0.85)
        even = np.diff(found_s) < np.minimum(1.6 * median_filter(np.diff(found_s), 15), 2.5)
        good = binary_opening(sure[1:] & sure[:-1] & even, np.ones(4))
        spans_s = np.column_stack([found_s[:-1] - 0.1, found_s[1:] + 0.1])[good]
        found_s = found_s[within(found_s, spans_s)]
        is_new = np.abs(found_s[:, None] - beats_s).min(axis=1, initial=1) > 0.18
        beats_s = np.sort(np.append(beats_s, found_s[is_new]))
        known |= within(times_s, spans_s)
    return [Heart(ecg, beats_s, spans_of(~known, _MASK_HZ))]


def _athlete(record: Record) -> list[Heart]:
    """A healthy heart neither stops nor fibrillates: where its beats cease, contact was lost."""
    (heart,), peaks = _unannotated(record), find_peaks_in(record.ecg[:, 0], record.fs)
    found_s = peaks["position"] / record.fs
    last_s = found_s[np.diff(found_s, append=record.duration_s) > _SILENT_S]
    was_beating = np.diff(np.searchsorted(heart.beats_s, [last_s - 10, last_s]), axis=0)[0] > 2
    return [heart._replace(contact_lost_s=last_s[was_beating])]


def _with_runs(heart: Heart, spans_s: Floats, least: int) -> Heart:
    """Spread ventricular complexes over each span, at the pace of its strongest wave."""
    times_s = [np.empty(0)]
    for start_s, end_s in spans_s:
        piece = np.diff(heart.ecg[int(start_s * FS) : int(min(end_s, start_s + 8) * FS)], axis=0)
        hz = np.fft.rfftfreq(4096, 1 / FS)
        power = (np.abs(np.fft.rfft(piece, 4096, axis=0)) ** 2).sum(axis=1) / (hz + 1) ** 3
        rate_hz = hz[np.argmax(power * (hz > 1.9) * (hz < 4.5))]
        count = max(least, round(rate_hz * (end_s - start_s)))
        times_s.append(start_s + (np.arange(count) + 0.5) * (end_s - start_s) / count)
    beats_s = heart.beats_s[~within(heart.beats_s, spans_s)]
    unknown_s = np.vstack([heart.unknown_s, spans_s])
    return heart._replace(beats_s=beats_s, unknown_s=unknown_s, ventricular_s=np.hstack(times_s))


def _malignant(record: Record) -> list[Heart]:
    notes = record.notes
    heart = _with_runs(_unannotated(record)[0], notes.spans_s("VT"), 3)
    fibrillating_s = notes.spans_s("VF", "VFIB", "VFL")
    unclear_s = notes.spans_s("NOISE")
    return [
        heart._replace(
            unknown_s=np.vstack([heart.unknown_s, fibrillating_s]),
            fibrillating_s=fibrillating_s,
            runs_unknown_s=np.vstack([unclear_s, notes.spans_s("HGEA", "VER", "SVTA")]),
            fibrillation_unknown_s=unclear_s,
        )
    ]


def _intensive_care(record: Record) -> list[Heart]:
    """A false alarm shows real artefact with no run. Of a true one, only the span is known."""
    (heart,), name = _unannotated(record), record.name
    if name in TACHYCARDIA_S:
        start_s, end_s = TACHYCARDIA_S[name]
        heart = _with_runs(heart, np.array([[start_s, end_s]]), 5)
        return [heart._replace(runs_unknown_s=heart.unknown_s[heart.unknown_s[:, 1] < 106])]
    if name in FIBRILLATION_S:
        span_s = np.array([FIBRILLATION_S[name]], float)
        around_s = np.array([[0, span_s[0, 0]], [span_s[0, 1], 1e9]])
        return [Heart(heart.ecg, np.empty(0), _ALWAYS, np.empty(0), span_s, around_s, around_s)]
    alarm, is_true = icu_alarms()[name]
    may_hold_runs = is_true and alarm != "Bradycardia"
    return [heart._replace(runs_unknown_s=heart.unknown_s if may_hold_runs else NO_SPANS)]


@cache
def _simulated(seed: int) -> Heart:
    random = np.random.default_rng(seed)
    kinds = "ventricular_fibrillation", "ventricular_run", "pause", "noise", "atrial_fibrillation"
    kind, span_s = kinds[seed % len(kinds)], (20.0, 20 + random.uniform(2, 14))
    own = {
        "ventricular_run": {"heart_rate_bpm": random.uniform(120, 220)},
        "noise": {"amplitude_uv": random.uniform(200, 3000)},
    }.get(kind, {})
    bpm = random.uniform(45, 95) if random.random() < 0.7 else random.uniform(95, 205)
    scenario = Scenario(
        duration_s=40,
        seed=1000 + seed,
        leads=("II", str(random.choice(["I", "V1", "V2", "V3", "V5"]))),
        heart_rate_bpm=bpm,
        max_heart_rate_bpm=max(190, bpm + 20),
        variability_ms=40 if bpm < 95 else 5,
        resp_fs=0,
        episodes=(Episode(kind=kind, start_s=20, duration_s=span_s[1] - 20, **own),),
    )
    run = simulate(scenario)
    spans_s = np.array([span_s]) if kind == "ventricular_fibrillation" else NO_SPANS
    beats_s = run.truth.time_s
    return Heart(run.ecg_mv, beats_s, spans_s, beats_s[run.truth.labels == "V"], spans_s)


_READERS: dict[str, Callable[[Record], list[Heart]]] = {
    "mitdb": _annotated,
    "svdb": _annotated,
    "stdb": _roughly_annotated,
    "wrist": _roughly_annotated,
    "qtdb": _roughly_annotated,
    "cudb": _before_fibrillation,
    "twadb": _twelve_leads,
    "vfdb": _malignant,
    "alarms2015": _intensive_care,
    "hexoskin": _unannotated,
    "handheld2017": _unannotated,
    "sportdb": _athlete,
}
