"""Beats and waves against a file's annotations, or else NeuroKit2's."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats.recording import Recording, ReferenceBeats
from streamhrv.model.messages import Beat, Chunk, Event, Floats
from streamhrv.offline.matching import match_beats
from streamhrv.offline.validation.checks import Check, Statistic, agreement

MIN_F1_PERCENT = {"annotations": 98.0, "NeuroKit2": 95.0}
MAX_RR_ERROR_MS = 15.0
MAX_WAVE_ERROR_MS = {"q_onset_s": 30.0, "t_peak_s": 50.0, "t_end_s": 50.0}
NEUROKIT_S = 1800.0
"""NeuroKit2 gets the first stretch of unbroken signal, up to this long."""
_MIN_STRETCH_S = 10.0
_EDGE_S = 1.0
_FEWEST_COMPARED = 8
_UNREADABLE = ("noise", "signal_loss", "ventricular_fibrillation")
_MEAN: Statistic = "mean absolute difference"
_WAVE_NAMES = {"q_onset_s": "Q onset", "t_peak_s": "T peak", "t_end_s": "T end"}
_NEUROKIT_WAVES = {
    "q_onset_s": "ECG_R_Onsets",
    "t_peak_s": "ECG_T_Peaks",
    "t_end_s": "ECG_T_Offsets",
}

_Marks = dict[str, Floats]
"""By `Beat` field, a time for each of the reference's beats; NaN where it has none."""


class References(NamedTuple):
    annotated: ReferenceBeats | None = None
    waves: _Marks | None = None
    peer: _Marks | None = None

    @classmethod
    def of(cls, recording: Recording) -> "References":
        if not any(channel.used_as == "ecg" for channel in recording.channels):
            return cls()
        annotated, waves = recording.reference(), _annotated_waves(Path(recording.source))
        if annotated is not None and len(annotated.time_s) < 2:
            annotated = None
        peer = _neurokit_marks(recording) if annotated is None or waves is None else None
        return cls(annotated, waves, peer)

    def peaks(self) -> tuple[Floats, str] | None:
        """Their times, and whose they are."""
        if self.annotated is not None:
            return self.annotated.time_s, "annotations"
        return None if self.peer is None else (self.peer["time_s"], "NeuroKit2")


def check_beats(
    recording: Recording,
    beats: Sequence[Beat],
    events: Sequence[Event] = (),
    references: References | None = None,
) -> list[Check]:
    if not any(channel.used_as == "ecg" for channel in recording.channels):
        return [Check(name="R peaks", note="the file holds no ECG")]
    found = [beat for beat in beats if beat.label != "X"]
    annotated, waves, peer = references or References.of(recording)
    if annotated is not None:
        is_normal = np.isin(annotated.symbols, list("NLRB"))
        checks = _peak_checks(found, annotated.time_s, "annotations", events, is_normal)
    elif peer is not None:
        checks = _against_peer(beats, peer["time_s"], events)
    else:
        checks = [Check(name="R peaks", note="no annotations, and NeuroKit2 found no beats")]
    if waves is not None:
        return checks + _wave_checks(found, waves, "annotations")
    return checks + ([] if peer is None else _wave_checks(found, peer, "NeuroKit2"))


def _against_peer(beats: Sequence[Beat], peer_s: Floats, events: Sequence[Event]) -> list[Check]:
    """NeuroKit2 finds peaks in any noise, so it is no reference where there is nothing else."""
    spans_s = [(e.start_s, e.end_s or math.inf) for e in events if e.kind in _UNREADABLE]
    spans_s += [(b.time_s - _EDGE_S, b.time_s + _EDGE_S) for b in beats if b.label == "X"]
    ours_s = np.array([beat.time_s for beat in beats])
    is_ours, is_theirs = np.ones(len(ours_s), bool), np.ones(len(peer_s), bool)
    for span_s in spans_s:
        is_ours[slice(*np.searchsorted(ours_s, span_s))] = False
        is_theirs[slice(*np.searchsorted(peer_s, span_s))] = False
    if is_theirs.sum() < _FEWEST_COMPARED:
        return [Check(name="R peaks", note="no annotations, and the signal is too poor to compare")]
    checks = _peak_checks(list(compress(beats, is_ours)), peer_s[is_theirs], "NeuroKit2", events)
    if left_out := int((~is_theirs).sum()):
        checks.append(
            Check(name="Noise", note=f"{left_out} of NeuroKit2's peaks lie in it, and are left out")
        )
    return checks


def _peak_checks(
    beats: Sequence[Beat],
    reference_s: Floats,
    against: str,
    events: Sequence[Event],
    is_normal: NDArray[np.bool_] | None = None,
) -> list[Check]:
    """Only where the reference reaches: annotations often cover part of a record."""
    first_s, last_s = reference_s[0] - 0.15, reference_s[-1] + 0.15
    found_s = np.array([beat.time_s for beat in beats if first_s <= beat.time_s <= last_s])
    match = match_beats(reference_s, found_s)
    adjacent = (np.diff(match.reference) == 1) & (np.diff(match.found) == 1)
    if is_normal is not None:
        # A broad complex has no one peak, and annotators mark it up to 100 ms from where we do.
        adjacent &= is_normal[match.reference[1:]] & is_normal[match.reference[:-1]]
    ours_ms, theirs_ms = (
        1000 * np.diff(times_s)[adjacent]
        for times_s in (found_s[match.found], reference_s[match.reference])
    )
    rr_limit, rr_note = (
        (MAX_RR_ERROR_MS, "") if against == "annotations" else (None, "for interest")
    )
    return [
        Check(
            name="R peaks",
            against=against,
            count=len(reference_s),
            statistic="F1, %",
            value=100 * match.f1,
            limit=MIN_F1_PERCENT[against],
            at_least=True,
            note=_where(
                np.delete(reference_s, match.reference), np.delete(found_s, match.found), events
            ),
        ),
        agreement("RR, ms", against, ours_ms, theirs_ms, _MEAN, rr_limit, rr_note),
    ]


def _where(missed_s: Floats, extra_s: Floats, events: Sequence[Event]) -> str:
    """How the beats that were not matched divide, and in which kind of event most of them lie."""
    odd_s, inside = np.sort(np.concatenate([missed_s, extra_s])), Counter[str]()
    if not len(odd_s):
        return ""
    for event in events:
        first, stop = np.searchsorted(odd_s, (event.start_s, event.end_s or math.inf))
        inside[event.kind] += int(stop - first)
    text = f"{len(missed_s)} only theirs and {len(extra_s)} only ours, from {odd_s[0]:.0f} s"
    return text + "".join(f"; {n} in {kind}" for kind, n in inside.most_common(1) if n)


def _wave_checks(beats: Sequence[Beat], marks: _Marks, against: str) -> list[Check]:
    match = match_beats(marks["time_s"], [beat.time_s for beat in beats])
    paired = [beats[number] for number in match.found]
    peak_s = np.array([beat.time_s for beat in paired])
    checks = []
    for key, name in _WAVE_NAMES.items():
        ours_s = np.array([getattr(beat, key) for beat in paired], dtype=float)
        ours_ms, theirs_ms = (1000 * (t - peak_s) for t in (ours_s, marks[key][match.reference]))
        # NeuroKit2's wave limits err about as much as ours, so they cannot fail us.
        limit = MAX_WAVE_ERROR_MS[key] if against == "annotations" else None
        check = agreement(
            f"{name}, ms from R", against, ours_ms, theirs_ms, _MEAN, limit, "for interest"
        )
        if limit and check.bias is not None:
            check = replace(check, note=f"a steady offset of {check.bias:+.0f} ms is part of it")
        checks.append(check)
    return checks


def _annotated_waves(header: Path) -> _Marks | None:
    """The QT Database's way: `(` and `)` stand around each wave's peak in a `.q1c` file."""
    if not header.with_suffix(".q1c").is_file():
        return None
    import wfdb

    notes = wfdb.rdann(str(header.with_suffix("")), "q1c")
    symbols, time_s = ["", *notes.symbol, ""], [np.nan, *(notes.sample / notes.fs), np.nan]
    rows: list[list[float]] = []
    for at, symbol in enumerate(symbols):
        if symbol == "t" and rows:
            rows[-1][2:] = time_s[at], time_s[at + 1] if symbols[at + 1] == ")" else np.nan
        elif symbol.isupper():
            onset_s = time_s[at - 1] if symbols[at - 1] == "(" else np.nan
            rows.append([time_s[at], onset_s, np.nan, np.nan])
    return dict(zip(("time_s", *_WAVE_NAMES), np.array(rows).T, strict=True)) if rows else None


def _neurokit_marks(recording: Recording) -> _Marks | None:
    if (stretch := first_stretch(recording)) is None:
        return None
    start_s, fs, samples = stretch
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2 as nk

        try:
            # Its detector looks for upward peaks only.
            clean = nk.ecg_clean(nk.ecg_invert(samples, round(fs))[0], round(fs))
            peaks = np.asarray(nk.ecg_peaks(clean, round(fs))[1]["ECG_R_Peaks"])
            waves = nk.ecg_delineate(clean, peaks, round(fs), method="prominence")[1]
        except (ValueError, IndexError, KeyError, ZeroDivisionError):
            return None
    inside = (peaks > _EDGE_S * fs) & (peaks < len(samples) - _EDGE_S * fs)
    marks = {"time_s": peaks}
    for key, theirs in _NEUROKIT_WAVES.items():
        positions = np.array(waves[theirs], dtype=float)
        marks[key] = positions if len(positions) == len(peaks) else np.full(len(peaks), np.nan)
    return (
        {key: start_s + at[inside] / fs for key, at in marks.items()} if inside.sum() > 1 else None
    )


def first_stretch(recording: Recording) -> tuple[float, float, Floats] | None:
    """Its start, its rate, and the first lead with invalid samples bridged."""
    chunks: list[Chunk] = []
    for item in recording.read():
        if not isinstance(item, Chunk) or item.signal != "ecg":
            continue
        if chunks and item.time_s - chunks[-1].end_s > 0.01:
            if chunks[-1].end_s - chunks[0].time_s >= _MIN_STRETCH_S:
                break
            chunks.clear()
        chunks.append(item)
        if item.end_s - chunks[0].time_s >= NEUROKIT_S:
            break
    samples = np.concatenate([np.empty(0), *(chunk.values[:, 0] for chunk in chunks)])
    valid = np.flatnonzero(np.isfinite(samples))
    if len(valid) < 2:
        return None
    fs = len(samples) / (chunks[-1].end_s - chunks[0].time_s)
    wanted = np.arange(min(len(samples), round(NEUROKIT_S * fs)))
    return chunks[0].time_s, fs, np.interp(wanted, valid, samples[valid])
