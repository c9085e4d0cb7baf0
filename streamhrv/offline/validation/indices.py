"""The headline indices from our beats against those from the reference's, and between leads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamhrv.formats.recording import Recording
from streamhrv.metrics.catalogue import select
from streamhrv.metrics.machinery.bank import IndexBank
from streamhrv.metrics.machinery.calculator import Setup
from streamhrv.model.blocks import Block
from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.model.rows import FILLING, Rows
from streamhrv.offline.analyze import analyze, analyze_rr
from streamhrv.offline.matching import match_beats
from streamhrv.offline.validation.checks import Check, concordance
from streamhrv.settings import Settings
from streamhrv.sources.files import one_subject, open_input
from streamhrv.summaries.analysis import Analysis
from streamhrv.support.errors import InputError

HEADLINE = (
    "hr_bpm", "rr_sdnn_ms", "rr_rmssd_ms", "rr_kld", "qt_kld", "rr_sampen", "rr_dfa_a1",
    "rr_dfa_a1_2min", "rr_qt_avo_excess", "rr_qt_avo", "rr_qtp_avo_excess", "rr_qtp_avo", "twa_uv",
)  # fmt: skip
_NOT_OF_PEAKS = ("hr_bpm", "qt_kld", "twa_uv")
_EVERY_S = 10.0
_FEWEST_BEATS = 120
_SLACK_S = 0.15


def check_against_reference(
    analysis: Analysis, reference_s: Floats, against: str, fs: float, settings: Settings
) -> list[Check]:
    """Both sets of peaks go on the sampling grid, through one cleaning, and get our QT.

    Our peaks are timed between samples and a reference's are not, and KLD would tell them apart.
    """
    names = [n for n in HEADLINE if n in analysis.index_table.names and n not in _NOT_OF_PEAKS]
    beats = analysis.beat_table
    found_s = beats["time_s"]
    ours_s = found_s[(found_s > reference_s[0] - _SLACK_S) & (found_s < reference_s[-1] + _SLACK_S)]
    if not names or min(len(ours_s), len(reference_s)) < _FEWEST_BEATS:
        return []
    rows_s = np.arange(reference_s[0], reference_s[-1], _EVERY_S).tolist()
    try:
        ours, theirs = (
            _rows_of_peaks(np.unique(np.round(peaks_s * fs)) / fs, beats, names, rows_s, settings)
            for peaks_s in (ours_s, reference_s)
        )
    except InputError as error:
        return [Check(name="Indices", against=against, note=str(error))]
    return _compared(names, against, ours, theirs)


def check_between_leads(
    recording: Recording, analysis: Analysis, settings: Settings
) -> list[Check]:
    """Against the first ECG lead that the analysis did not use."""
    try:
        other = _other_lead(recording)
        if other is None:
            return []
        theirs = analyze(other, settings).index_table
    except InputError as error:
        return [Check(name="Indices", against="another lead", note=str(error))]
    ours = analysis.index_table
    place, lead = next((n, c) for n, c in enumerate(other.channels) if c.used_as == "ecg")
    against = f"lead {place} ({lead.name[:20]!r})"
    return _compared([name for name in HEADLINE if name in ours.names], against, ours, theirs)


def _other_lead(recording: Recording) -> Recording | None:
    def opened(channel: str) -> Recording:
        found = open_input(recording.source, replace(recording.options, channels=(channel,)))
        return one_subject(found, recording.name if found[1:] else None)

    if recording.path is None or all(channel.used_as for channel in recording.channels):
        return None
    try:
        leads = opened("all").channels
    except InputError:  # Nothing is named as a lead.
        return None
    pairs = enumerate(zip(recording.channels, leads, strict=False))
    unused = [place for place, (ours, lead) in pairs if lead.used_as == "ecg" and not ours.used_as]
    if not unused:
        return None
    name = leads[unused[0]].name
    is_unique = [lead.name for lead in leads].count(name) == 1
    return opened(name if is_unique else str(unused[0]))


def _rows_of_peaks(
    peaks_s: Floats, measured: Table, names: Sequence[str], rows_s: list[float], settings: Settings
) -> Rows:
    only_rate = Settings.load(
        overrides={"publish.indices": ["hr_bpm"], "series.cleaning": settings.series.cleaning}
    )
    beats = analyze_rr(1000 * np.diff(peaks_s), only_rate).beat_table.copy()
    beats["time_s"] += peaks_s[0]
    beats["known_s"] = beats["time_s"]
    match = match_beats(beats["time_s"], measured["time_s"])
    for column in ("qt_ms", "qtp_ms"):
        beats[column][match.reference] = measured[column][match.found]
    bank = IndexBank(Setup(settings), select(names))
    bank.run(Block(0.0, rows_s[-1], beats=beats, rows_s=rows_s))
    return Rows.joined(names, bank.ready(wait=True))


def _compared(names: Sequence[str], against: str, ours: Rows, theirs: Rows) -> list[Check]:
    """In the rows where both windows are full or, if they never are, in all."""
    _, *shared = np.intersect1d(ours.time_s, theirs.time_s, return_indices=True)
    values, is_full = [], []
    for rows, kept in zip((ours, theirs), shared, strict=True):
        codes, texts = rows.remarks()
        values.append(rows.values[kept])
        is_full.append(np.array([FILLING not in text for text in texts])[codes[kept]])
    known = np.isfinite(values[0]) & np.isfinite(values[1])
    full = known & is_full[0] & is_full[1]
    checks = []
    for name in names:
        at = ours.names.index(name)
        used = (full if full[:, at].any() else known)[:, at]
        checks.append(concordance(name, against, values[0][used, at], values[1][used, at]))
    return checks
