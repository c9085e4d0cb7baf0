"""A stretch of a recording: its beats, and its indices, computed as `whole` is."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

import msgspec
import numpy as np

from streamhrv.metrics import pulse
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.whole import whole_values
from streamhrv.model.blocks import is_sound_pulse
from streamhrv.model.edits import MAX_STRETCHES, EditsFile, Stretch
from streamhrv.model.records import Table
from streamhrv.settings import Settings
from streamhrv.summaries.wall_clock import clock_at
from streamhrv.support.errors import InputError

Readings: TypeAlias = Mapping[str, float | str]
"""By index: its value, or the reason why it is withheld."""


class Row(NamedTuple):
    file: str
    stretch: Stretch
    readings: Readings
    settings: Settings
    subject: str
    coverage: float
    clock: str
    """When the stretch starts, with or without a date; empty if the recording has no clock."""
    is_pulse: bool = False


USUAL = {
    "Time domain": (
        "hr_bpm", "rr_mean_ms", "rr_sdnn_ms", "rr_rmssd_ms", "rr_pnn50", "rr_stress_index",
    ),
    "Spectrum": (
        "rr_vlf_ms2", "rr_lf_ms2", "rr_hf_ms2", "rr_total_ms2", "rr_lf_hf", "rr_hf_nu",
    ),
    "Nonlinear": ("rr_sd1_ms", "rr_sd2_ms", "rr_apen", "rr_sampen", "rr_dfa_a1", "rr_dfa_a2"),
    "Autonomic": ("rr_pns_index", "rr_sns_index"),
}  # fmt: skip
USUAL_NAMES = tuple(name for names in USUAL.values() for name in names)
"""Every stretch gets these, whichever indices are switched on."""
METHOD_COLUMNS = ("profile", "cleaning", "smoothness_priors", "detrend")
"""The last columns of every table of results, which say what made them."""
_END_SLACK_S = 1.0
_ROUNDING_S = 1e-6


def checked_stretch(start_s: float | None, end_s: float | None, duration_s: float) -> Stretch:
    """Either end may be left open. An end that was rounded up to a second still lies inside."""
    start_s = 0.0 if start_s is None else start_s
    if not 0 <= start_s < duration_s or not (end_s is None or end_s <= duration_s + _END_SLACK_S):
        until = "" if end_s is None else f" to {end_s:g} s"
        raise InputError(
            f"the stretch from {start_s:g} s{until} lies outside the recording, which runs from 0 "
            f"to {duration_s:.1f} s; choose a start and an end within that"
        )
    if end_s is not None and end_s <= start_s:
        raise InputError(f"the stretch ends at {end_s:g} s; choose an end after {start_s:g} s")
    return Stretch(start_s, duration_s if end_s is None else end_s)


def with_choices(
    summary: Mapping[str, Any], stretches: Sequence[Stretch], person: str
) -> dict[str, Any]:
    """With what was chosen in the review. A name that the recording has itself comes first."""
    found, known = dict(summary), summary.get("person") or {}
    for each in stretches:
        checked_stretch(each.start_s, each.end_s, summary["duration_s"])
    if stretches:
        found["stretches"] = msgspec.to_builtins(list(stretches))
    if person and not known.get("name"):
        found["person"] = known | {"name": person}
    return found


def chosen_in(summary: Mapping[str, Any]) -> list[Stretch]:
    return msgspec.convert(summary.get("stretches", []), list[Stretch])


def named_stretches(stretches: Sequence[Stretch]) -> Sequence[Stretch]:
    """Those that mean something beside another recording's, which fixed steps do not."""
    lengths_s = {round(each.end_s - each.start_s, 3) for each in stretches[:-1]}
    is_counted = all(each.label == str(n) for n, each in enumerate(stretches, 1))
    return () if is_counted and len(lengths_s) <= 1 else stretches


def compared_stretch(content: EditsFile, duration_s: float) -> Stretch:
    """The one that stands for a recording beside others: the first chosen, or else the whole."""
    return next(iter(named_stretches(content.stretches)), Stretch(0.0, duration_s))


def coverage_of(beats: Table, stretch: Stretch) -> float:
    """The share of its time that gave usable beats. `beats` are those in it."""
    used = beats[beats["used"] == 1]
    inside_s = np.minimum(used["rr_ms"] / 1000, used["time_s"] - stretch.start_s)
    return min(1.0, float(np.nansum(inside_s)) / max(stretch.end_s - stretch.start_s, 1e-9))


def _clock_text(summary: Mapping[str, Any], time_s: float) -> str:
    if start := summary.get("start"):
        return clock_at(datetime.fromisoformat(start), round(time_s)).isoformat()[:19]
    if clock := summary.get("clock"):
        return f"{clock_at(datetime.fromisoformat(f'1900-01-01T{clock}'), round(time_s)):%H:%M:%S}"
    return ""


def fixed_steps(within: Stretch, every_s: float, most: int = MAX_STRETCHES) -> list[Stretch]:
    """The last one is shorter where the length does not divide; under a second, it is dropped."""
    length_s = within.end_s - within.start_s
    if not (0 < every_s < math.inf and length_s / every_s <= most):
        raise InputError(f"steps of {every_s:g} s give over {most:,} stretches; choose longer ones")
    count = max(1, math.ceil((length_s - min(_END_SLACK_S, every_s / 2)) / every_s))
    edges_s = [min(within.start_s + n * every_s, within.end_s) for n in range(count + 1)]
    return [Stretch(edges_s[n], edges_s[n + 1], str(n + 1)) for n in range(count)]


def span_of(times_s: Table, stretch: Stretch) -> slice:
    """A beat belongs to the stretch in which its interval ends, whatever rounding did to it."""
    edges_s = (stretch.start_s + _ROUNDING_S, stretch.end_s + _ROUNDING_S)
    first, stop = np.searchsorted(times_s, edges_s).tolist()
    return slice(first if stretch.start_s > 0 else 0, stop)


def measure(
    beats: Table, summary: Mapping[str, Any], names: Iterable[str] = USUAL_NAMES
) -> Readings:
    """The indices of these beats, under the settings of the analysis that `summary` describes."""
    found = whole_values(beats, settings_of(summary), list(names), summary.get("left_out", ()))
    if _is_pulse(beats, summary):
        return {n: pulse.NEEDS_ECG if pulse.needs_ecg(CATALOGUE[n]) else found[n] for n in found}
    return found


def _is_pulse(beats: Table, summary: Mapping[str, Any]) -> bool:
    return "variability" in summary or bool(is_sound_pulse(beats).any())


def settings_of(summary: Mapping[str, Any]) -> Settings:
    return msgspec.convert(summary["settings"], Settings)


def stretch_rows(
    file: str, beats: Table, summary: Mapping[str, Any], stretches: Iterable[Stretch]
) -> list[Row]:
    names = dict.fromkeys([*summary.get("indices", ()), *USUAL_NAMES])
    times_s, settings = np.ascontiguousarray(beats["time_s"]), settings_of(summary)
    subject, rows = (summary.get("person") or {}).get("name") or file, []
    for each in stretches:
        own = beats[span_of(times_s, each)]
        about = subject, coverage_of(own, each), _clock_text(summary, each.start_s)
        rows.append(
            Row(file, each, measure(own, summary, names), settings, *about, _is_pulse(own, summary))
        )
    return rows


def method_cells(settings: Settings) -> list[object]:
    return [settings.profile, *(getattr(settings.series, name) for name in METHOD_COLUMNS[1:])]


def stretches_table(rows: Sequence[Row]) -> list[Sequence[object]]:
    """With its header."""
    lines = [
        (
            (r.file, r.stretch.start_s, r.stretch.end_s, r.stretch.label, r.subject, r.coverage),
            r.readings,
            r.settings,
        )
        for r in rows
    ]
    table = readings_table(("file", "start_s", "end_s", "label", "subject", "coverage"), lines)
    ends = [("clock", "variability"), *((r.clock, pulse.NAME * r.is_pulse) for r in rows)]
    width = 1 + any(row.is_pulse for row in rows)
    return [(*line, *end[:width]) for line, end in zip(table, ends, strict=True)]


def readings_table(
    titles: Sequence[str], rows: Sequence[tuple[Sequence[object], Readings, Settings | None]]
) -> list[Sequence[object]]:
    """Each row's leading cells, a column per index, and the method. What is withheld is None."""
    names = list(dict.fromkeys(name for _, readings, _ in rows for name in readings))
    table: list[Sequence[object]] = [(*titles, *names, *METHOD_COLUMNS)]
    for cells, readings, settings in rows:
        method = method_cells(settings) if settings else [None] * len(METHOD_COLUMNS)
        table.append((*cells, *map(values_only(readings).get, names), *method))
    return table


def values_only(readings: Readings) -> dict[str, float]:
    return {name: value for name, value in readings.items() if not isinstance(value, str)}
