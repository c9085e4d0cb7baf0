"""Proposes what a table may hold, by its names, and takes the reading that its values bear out."""

import numpy as np

from streamhrv.formats import names, shapes
from streamhrv.formats.channels import find_channel, menu
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables.beats import BeatColumn
from streamhrv.formats.tables.clock import moment_in_name
from streamhrv.formats.tables.columns import Columns
from streamhrv.formats.tables.ecg import open_ecg, rate_from_times, traces_of
from streamhrv.formats.tables.table import Table
from streamhrv.model.kinds import KINDS
from streamhrv.support.errors import InputError

_MOST_UNNAMED = 6
"""Among more columns than this, adding up to the times is no proof of being beats."""


def recordings_in(table: Table, source: Source, options: ReadOptions) -> list[Recording]:
    columns = Columns(table)
    chosen = _choose(columns, options)
    if chosen is None:
        recordings = open_ecg(source.stem, columns, options)
    else:
        stems = [f"{source.stem}-{c.place}" if len(chosen) > 1 else source.stem for c in chosen]
        recordings = [r for c, stem in zip(chosen, stems, strict=True) for r in c.recordings(stem)]
    start = table.facts.start
    for recording in recordings:
        recording.format = table.device or recording.format
        if recording.start is None and (
            found := start or moment_in_name(source.inner_stem or source.stem)
        ):
            recording.start = found
            origin = "the lines above the data" if start else "the file's name"
            recording.notes.append(f"start: from {origin}")
    return recordings


def _choose(columns: Columns, options: ReadOptions) -> list[BeatColumn] | None:
    """The columns of beats to read; None for an ECG or a pulse wave."""
    traces = traces_of(columns)
    asked = [find_channel(traces, word) for word in options.channels if word.lower() != "all"]
    kinds = {p: names.kind_named(columns.named(p), p in asked) for p in (*asked, *columns.values)}
    waves = [place for place, kind in kinds.items() if kind and KINDS[kind].gives_beats]
    if set(waves) & set(asked):
        return None
    asked = [place for place in asked if not kinds[place]]
    if any(traces[p].is_signal and names.is_ecg(columns.named(p)) for p in asked or columns.all):
        return None
    if named := _named(columns, asked, options):
        return _best(named, columns, options)
    places = asked or [p for p in columns.values if not names.is_other(columns.named(p))]
    unnamed = [BeatColumn(columns, p, columns.rises(p), options) for p in places]
    joined = _joined(unnamed)
    if proved := [column for column in joined if column.is_proved]:
        if len(joined) > _MOST_UNNAMED and not options.channels:
            raise InputError(
                f"none of its {len(joined)} columns is named as RR intervals, and among so many, "
                "breaths or another quantity may pass for beats; if one is, choose it with "
                f"--channel from: {menu(traces)}"
            )
        return _best(proved, columns, options)
    columns.table.head.refuse_extra_cells()
    if waves and not places:
        return None
    if not places:
        raise InputError(
            "it has no column of ECG, RR intervals, beat times or pulse wave, and a heart rate or "
            "respiration will not do; if one is there, choose it with --channel from: "
            + menu(traces)
        )
    if len(unnamed) == 1 and unnamed[0].are_times:
        return unnamed
    if _is_sampled(columns, places, options):
        return None
    if any(shapes.looks_like_ecg(columns.head(place)) for place in places[:16]) and len(places) > 1:
        raise InputError(
            "it does not say at what rate the ECG was sampled; give --fs HZ, and choose the lead "
            f"with --channel from: {menu(traces)}"
        )
    chosen = _best(joined, columns, options, needs_proof=True)
    for column in chosen:
        _check_unnamed(columns, column.place, options)
    return chosen


def _named(columns: Columns, asked: list[int], options: ReadOptions) -> list[BeatColumn]:
    """The columns whose names say that they are intervals, or else beat times."""
    pool = asked or columns.all
    named = [place for place in pool if names.is_interval(columns.named(place))]
    if intervals := [place for place in named if not columns.rises(place)]:
        intervals = [place for place in intervals if columns.filled(place).any()] or intervals
        # The beats as they were measured, where a program has put its corrections beside them.
        raw = [place for place in intervals if not names.is_corrected(columns.named(place))]
        is_plain = len(raw) == 1 and "raw" not in names.words(columns.named(raw[0]))
        intervals = raw if is_plain and not options.channels else intervals
        return _joined([BeatColumn(columns, place, False, options) for place in intervals])
    timed = [time.place for time in columns.times if time.place in pool]
    times = [p for p in pool if names.is_beat_time(columns.named(p)) and columns.rises(p)]
    if asked or columns.label is not None or all(map(columns.rises, columns.values)):
        times += timed
    return [BeatColumn(columns, place, True, options) for place in times[:1]]


def _joined(proposed: list[BeatColumn]) -> list[BeatColumn]:
    """Without the columns that only hold a row's further intervals."""
    kept: list[BeatColumn] = []
    for column in proposed:
        if not any(column.place in earlier.places for earlier in kept):
            kept.append(column.with_further_columns())
    return kept


def _best(
    proposed: list[BeatColumn], columns: Columns, options: ReadOptions, needs_proof: bool = False
) -> list[BeatColumn]:
    if len(proposed) == 1 or options.channels:
        return proposed
    standing = [column for column in proposed if column.is_proved]
    if not standing and not needs_proof:
        standing = [column for column in proposed if column.trial]
    if len(standing) != 1:
        raise InputError(
            "several columns could be the one to read; choose with --channel NAME or INDEX, or "
            f"--channel all (and --fs HZ for an ECG), from: {menu(traces_of(columns))}"
        )
    return standing


def _is_sampled(columns: Columns, places: list[int], options: ReadOptions) -> bool:
    """Whether something says that the rows are samples, as fast as an ECG's."""
    values, name = columns.head(places[0]), columns.named(places[0])
    facts, is_ecg = columns.table.facts, shapes.looks_like_ecg(values)
    fits_intervals = shapes.interval_unit_s(values) and not is_ecg
    if timing := rate_from_times(columns):
        # Seconds between rows, in no stated unit, could pass for milliseconds between samples.
        step = 1 / (timing.fs * timing.seconds_per_unit)
        fits_rates = np.mean((values >= 25) & (values <= 250)) > 0.9 and not is_ecg
        is_beat_long = 0.2 < step < 1.9 or 200 < step < 1900
        is_slow = (step > 0.2 and fits_rates) or (is_beat_long and fits_intervals)
        if timing.column.stated_s or not is_slow:
            return True
    if names.seconds_per(options.unit) or names.seconds_per(names.unit_in(name)):
        return False
    # Lists of intervals often state the rate of the ECG that they came from.
    has_rate = options.fs or (facts.fs and not fits_intervals)
    return bool(has_rate or facts.unit or names.millivolts_per(names.unit_in(name)))


def _check_unnamed(columns: Columns, place: int, options: ReadOptions) -> None:
    """With no name, unit or times to go by, the values must look like nothing but intervals."""
    values, name = columns.head(place), columns.table.name(place)
    if names.seconds_per(options.unit) or names.seconds_per(names.unit_in(name)):
        return
    known = values[np.isfinite(values)]
    are_codes = np.all(np.isin(known, (0, 1, 2, 3))) and (len(known) < 10 or np.ptp(known) > 0)
    if columns.rises(place):
        return
    if shapes.is_smooth_wave(values):
        cause = "holds samples of a smooth wave, such as a pulse or breathing, not RR intervals"
    elif are_codes or not shapes.interval_unit_s(values) or shapes.looks_like_ecg(values):
        cause = "is not clearly RR intervals, and has no rate as an ECG"
    else:
        return
    raise InputError(
        f"{name} {cause}; give --fs HZ for an ECG, or --unit ms or --unit s for intervals "
        "(a heart rate in bpm will not do)"
    )
