"""The tables of COSMED, Cortex and Vyntus carts, and any other with a time and an oxygen uptake."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np

from streamhrv.formats import limits, names
from streamhrv.formats.carts.facts import Facts, facts_in, pairs_in
from streamhrv.formats.carts.quantities import in_our_units
from streamhrv.formats.carts.recording import cart_recording
from streamhrv.formats.carts.sheet import Sheet, find_sheet
from streamhrv.formats.carts.titles import plain
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables import layout
from streamhrv.formats.tables.clock import Clock, is_clock, moment, unix_moment
from streamhrv.formats.tables.columns import carried_down
from streamhrv.formats.tables.numbers import BadCellError, is_missing, looks_numeric, to_numbers
from streamhrv.model.messages import Floats
from streamhrv.model.visit import Mark
from streamhrv.support.errors import InputError

_TRIED_ROWS = 1500
_WORDS = ("time", "phase", "marker")
_QUICKEST_BREATH_S = 0.4
_MAKERS = {"COSMED": ("trel", "feo2"), "Cortex": ("phase", "marker", "rer"), "Vyntus": ("vtex",)}
"""Titles that give a maker away."""
_WHOLE_ML = re.compile(r"\d{0,3}|[1-9]\d?[.,]\d{3}")
"""No one takes up 2.266 mL a minute, so the mark separates thousands."""
_TEST_ID = re.compile(r"idtest|testid|test|testnumber")


def is_cart_table(source: Source) -> bool:
    """A table whose rows are beats or ECG samples is not one, though it may hold the uptake."""
    sheet = find_sheet(source, _TRIED_ROWS)
    return sheet is not None and not _rows_are_of_the_heart(sheet)


def without_summaries(sheets: dict[str, Source]) -> dict[str, Source]:
    """Beside a cart's table, a workbook's other sheets count only if they name the heart."""
    if len(sheets) < 2 or not any(map(is_cart_table, sheets.values())):
        return sheets

    def names_heart(sheet: Source) -> bool:
        titles = (sheet.head_text.splitlines() or [""])[0].split("\t")
        return any(names.is_interval(title) or names.is_ecg(title) for title in titles)

    return {title: own for title, own in sheets.items() if is_cart_table(own) or names_heart(own)}


def open_cart_table(source: Source, options: ReadOptions) -> list[Recording]:
    sheet = find_sheet(source)
    assert sheet is not None
    if sheet.place_of("time") is None:
        raise InputError(
            "it holds gas exchange, but no column is named as its time; name one `time (s)`"
        )
    # COSMED writes the person to the left of its table.
    beside = (cells[: min(sheet.titles)] for cells in sheet.rows[sheet.header :][:30])
    facts = facts_in(pairs_in([*sheet.rows[: sheet.header], *beside]))
    tests = _rows_by_test(sheet)
    recordings, failures = [], []
    for ending, rows in tests.items():
        try:
            own = Facts() if ending else facts
            recordings.append(_recording(source.stem + ending, sheet, rows, own))
        except InputError as error:
            failures.append(f"subject {ending[1:]}: {error}" if ending else str(error))
    if not recordings:
        raise InputError(failures[0])
    if untimed := _untimed_lines(sheet):
        recordings[0].warnings.append(
            f"{len(untimed):,} row(s) have no time and are left out, the first in line {untimed[0]}"
        )
    recordings[0].warnings += [f"left out {failure}" for failure in failures[:20]]
    return recordings


def _recording(name: str, sheet: Sheet, rows: list[int], facts: Facts) -> Recording:
    time_s, start, notes = _times(sheet, rows)
    found = {
        title: _numbers(sheet, place, rows)
        for place, title in sheet.titles.items()
        if title.quantity not in _WORDS
    }
    quantities = in_our_units(found, facts.person.mass_kg if facts.person else None)
    quantities.notes += notes
    facts = replace(facts, start=start) if start else facts
    titles = set(map(plain, sheet.names))
    maker = next((maker for maker, own in _MAKERS.items() if titles >= set(own)), "a cart's table")
    phases, remarks = (_texts(sheet, kind, rows, time_s) for kind in ("phase", "marker"))
    return cart_recording(name, maker, time_s, quantities, facts, phases, remarks)


def _data_rows(sheet: Sheet) -> list[int]:
    """Those with a time, up to a second table or the words below this one."""
    place = sheet.place_of("time")
    every = list(range(sheet.first_data, len(sheet.rows)))
    if place is None:
        return [row for row in every if sheet.rows[row]]
    rows: dict[tuple[str, ...], int] = {}
    for row, cell in zip(every, sheet.cells(place, every), strict=True):
        cells = sheet.rows[row]
        if _is_time(cell) and not layout.is_total(cells):
            rows.setdefault(tuple(cells), row)
    return list(rows.values())


def _untimed_lines(sheet: Sheet) -> list[int]:
    every = list(range(sheet.first_data, len(sheet.rows)))
    times, uptakes = (
        sheet.cells(sheet.place_of(name) or 0, every) for name in ("time", "vo2_ml_min")
    )
    return [
        row + 1
        for row, time, uptake in zip(every, times, uptakes, strict=True)
        if looks_numeric(uptake) and not (_is_time(time) or layout.is_total(sheet.rows[row]))
    ]


def _is_time(cell: str) -> bool:
    return looks_numeric(cell) or is_clock(cell)


def _rows_by_test(sheet: Sheet) -> dict[str, list[int]]:
    """By the end of each one's name."""
    rows = _data_rows(sheet)
    if not rows:
        raise InputError("it has the titles of a cart's table, and no row with a time below them")
    if not sheet.is_xml and (long := [r for r in rows if len(sheet.rows[r]) > len(sheet.names)]):
        raise InputError(
            f"line {long[0] + 1} has more cells than there are titles; correct it, or if its "
            "numbers have decimal commas, separate cells with ;"
        )
    places = [p for p, name in enumerate(sheet.names) if _TEST_ID.fullmatch(plain(name))]
    places += [p for p, name in enumerate(sheet.names) if names.is_person(name)]
    for place in places:
        keys = carried_down(sheet.cells(place, rows))
        # COSMED's first titles are those of the person's details, and head no column.
        if 1 < len(set(keys)) <= len(rows) / 2 and not sheet.names[place].endswith(":"):
            if len(set(keys)) > limits.SUBJECTS:
                raise InputError(f"it holds over {limits.SUBJECTS:,} people; split the table")
            tests: dict[str, list[int]] = {}
            for key, row in zip(keys, rows, strict=True):
                tests.setdefault(key, []).append(row)
            if sum(len(own) == 1 for own in tests.values()) > len(tests) / 2:
                continue
            is_name = "name" in sheet.names[place].lower()
            return {
                f"-{n if is_name else key}": own for n, (key, own) in enumerate(tests.items(), 1)
            }
    return {"": rows}


def _numbers(sheet: Sheet, place: int, rows: list[int], clock: Clock | None = None) -> Floats:
    cells = sheet.cells(place, rows)
    title = sheet.titles.get(place)
    if title and title.unit == "mlmin" and all(map(_WHOLE_ML.fullmatch, cells)):
        cells = [re.sub("[.,]", "", cell) for cell in cells]
    try:
        return clock.seconds(cells) if clock else to_numbers(cells)
    except BadCellError as bad:
        raise InputError(
            f"line {rows[bad.place] + 1}: {cells[bad.place][:40]!r} under {sheet.names[place]} is "
            f"not {bad.expected}; correct it or leave it empty"
        ) from None


def _times(sheet: Sheet, rows: list[int]) -> tuple[Floats, datetime | None, list[str]]:
    """Seconds from the cart's own zero, or from the first row where it has none."""
    place = sheet.place_of("time")
    assert place is not None
    title, cells = sheet.titles[place], sheet.cells(place, rows)
    notes, start = [], None
    if any(map(is_clock, cells[:20])):
        time_s = _numbers(sheet, place, rows, Clock())
        if not (time_s % 60).any() and (title.unit in ("min", "mmss") or np.ptp(time_s) > 4 * 3600):
            time_s = time_s / 60
            notes.append(f"{title.written}: a spreadsheet made hours of its minutes")
        start = moment(cells[int(time_s.argmin())])
        start = start if start and start.year > 1970 else None
        is_time_of_day = time_s.min() >= 3600 or start is not None
    else:
        time_s = _numbers(sheet, place, rows)
        time_s = time_s * (title.scale or _unit_s(title.written, time_s, notes))
        start = unix_moment(float(np.nanmin(time_s)))
        is_time_of_day = start is not None
        notes += ["start: in UTC"] * is_time_of_day
    if is_time_of_day or np.nanmin(time_s) < 0:
        notes.append("time 0 is the first row")
        time_s = time_s - np.nanmin(time_s)
    return time_s, start, notes


def _unit_s(title: str, times: Floats, notes: list[str]) -> float:
    step, span = float(np.nanmedian(np.abs(np.diff(times)))), np.nanmax(times) - np.nanmin(times)
    if len(times) > 10 and span < 45 and step >= _QUICKEST_BREATH_S:
        raise InputError(f"{title} may be in seconds or in minutes; put (s) or (min) in its title")
    unit, unit_s = "seconds", 1.0
    if step > 300:
        unit, unit_s = "ms", 1e-3
    elif 0 < step < 1e-3:
        unit, unit_s = "days", 86_400.0
    elif 0 < step < _QUICKEST_BREATH_S and span < 180:
        unit, unit_s = "minutes", 60.0
    notes.append(f"{title} has no unit; by its steps, it is in {unit}")
    return unit_s


def _texts(sheet: Sheet, quantity: str, rows: list[int], time_s: Floats) -> list[Mark]:
    """Each where it first appears."""
    if (place := sheet.place_of(quantity)) is None:
        return []
    cells = [cell[:100] for cell in sheet.cells(place, rows)]
    changes = zip(time_s.tolist(), cells, ["", *cells], strict=False)
    return [
        (when_s, cell)
        for when_s, cell, before in changes
        if cell != before and cell.isprintable() and not (is_missing(cell) or looks_numeric(cell))
    ][: limits.MARKERS]


def _rows_are_of_the_heart(sheet: Sheet) -> bool:
    """Carts have a column RR too: the breathing rate, a blood pressure, or one beat of a breath."""
    heart = [p for p, name in enumerate(sheet.names) if names.is_interval(name)]
    has_ecg = any(re.match(r"e[ck]g", plain(name)) for name in sheet.names[min(sheet.titles) :])
    rows = _data_rows(sheet)[:300]
    if len(rows) < 3 or not (heart or has_ecg):
        return False
    try:
        intervals = [np.nanmedian(_numbers(sheet, place, rows)) for place in heart]
        intervals_s = [each / 1000 if each > 200 else each for each in intervals]
        intervals_s = [each for each in intervals_s if 0.2 < each < 2.5]
        if (place := sheet.place_of("time")) is None:
            return has_ecg or bool(intervals_s)
        clock = Clock() if is_clock(sheet.cells(place, rows)[0]) else None
        steps = np.abs(np.diff(_numbers(sheet, place, rows, clock)))
    except InputError:
        return False
    if has_ecg and not intervals_s:
        return (
            len(set(sheet.cells(min(p for p in sheet.titles if p != place), rows))) < len(rows) / 20
        )
    step = float(np.nanmean(steps[steps <= np.nanpercentile(steps, 95)]))
    return any(0.8 < step / unit / each < 1.2 for each in intervals_s for unit in (1, 1000))
