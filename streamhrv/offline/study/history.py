"""Each person's readings against their own earlier ones."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import groupby
from statistics import fmean
from typing import Any

from msgspec.structs import asdict

from streamhrv.metrics import pulse
from streamhrv.offline.study.readings import NONLINEAR, Reading
from streamhrv.settings.loading import OWN_INDICES
from streamhrv.store.text_cells import table_csv
from streamhrv.summaries.stretches import readings_table

WEEK_DAYS, USUAL_DAYS, FEWEST_DAYS = 7, 60, 7
USUAL_SHARE = 0.9
"""Of a person's ordinary days, this share falls within their usual range."""
LEAST_CHANGE = {
    "rr_kld": 0.13, "rr_qtp_avo": 0.03, "rr_sampen": 1.24, "rr_apen": 0.47, "rr_dfa_a1": 0.78,
}  # fmt: skip
"""The largest that `python -m benchmarks.repeatability` found in nine people or more."""
COLUMNS = (
    "subject", "start", "file", "hr_bpm", "ln_rmssd", "ln_rmssd_7d", "ln_rmssd_cv_7d",
    "normal_low", "normal_high", "days_7d", "verdict", "label", "start_s", "end_s", "coverage",
    *(f"{name}{ending}" for name in NONLINEAR for ending in ("", "_change", "_is_real")),
)  # fmt: skip


@dataclass
class Day:
    """A reading, and a row of `history.csv`."""

    reading: Reading
    cells: dict[str, Any]
    side: str = ""
    """`below` or `above` its usual range."""


def histories(readings: Iterable[Reading]) -> dict[str, list[Day]]:
    """By person, in order of time. No row depends on a later one."""
    ordered = sorted(readings, key=lambda r: (r.subject.casefold(), r.start, r.file))
    people = [list(own) for _, own in groupby(ordered, lambda r: r.subject.casefold())]
    return {own[0].subject: _like_with_like(own) for own in people}


def _like_with_like(readings: Sequence[Reading]) -> list[Day]:
    """A pulse wave varies more than the ECG of the same heart, so each has its own usual range."""
    days = {kind: _days([r for r in readings if r.is_pulse == kind]) for kind in (False, True)}
    return [next(days[reading.is_pulse]) for reading in readings]


def doubts_about(days: Sequence[Day]) -> list[str]:
    """Folders that were taken for one person's, and have readings of the same days."""
    folders: dict[date, set[str]] = {}
    for reading in (day.reading for day in days):
        if len(parts := reading.file.split("/")) > 2 and parts[0] == reading.subject:
            folders.setdefault(reading.start.date(), set()).add("/".join(parts[:2]))
    shared = [sorted(names) for names in folders.values() if len(names) > 1]
    doubt = "were taken for one person's; if they are not, give the folder that holds the people's"
    return [f"{' and '.join(names[:3])} {doubt}" for names in shared[:1]]


def history_csv(people: dict[str, list[Day]]) -> bytes:
    days = (day for own in people.values() for day in own)
    columns = (*COLUMNS, *OWN_INDICES)
    rows: list[Any] = [
        (list(map(day.cells.get, columns)), {}, day.reading.settings) for day in days
    ]
    return table_csv(readings_table(columns, rows))


def _days(readings: Sequence[Reading]) -> Iterator[Day]:
    """A day with several readings counts once, by their mean."""
    taken: dict[str, dict[date, list[float]]] = {name: {} for name in ("ln_rmssd", *NONLINEAR)}

    def means(name: str, last: date, count: int) -> list[float]:
        days = (taken[name].get(last - _days_ago(n)) for n in range(count))
        return [fmean(values) for values in days if values]

    for reading in readings:
        today, values, stretch = reading.start.date(), reading.values, reading.stretch
        for name in values.keys() & taken.keys():
            taken[name].setdefault(today, []).append(values[name])
        start = (reading.start if reading.has_time else today).isoformat()[:19]
        cells: dict[str, Any] = {"subject": reading.subject, "start": start, "file": reading.file}
        cells |= values | (asdict(stretch) if stretch else {})
        week, yesterday = means("ln_rmssd", today, WEEK_DAYS), today - timedelta(1)
        cells |= {"days_7d": len(week), "ln_rmssd_7d": fmean(week) if week else None}
        if len(week) > 1 and cells["ln_rmssd_7d"] > 0:
            cells["ln_rmssd_cv_7d"] = 100 * _sd(week) / cells["ln_rmssd_7d"]
        earlier = means("ln_rmssd", yesterday, USUAL_DAYS)
        if len(earlier) >= FEWEST_DAYS:
            half = _spread(len(earlier)) * _sd(earlier)
            cells |= {"normal_low": fmean(earlier) - half, "normal_high": fmean(earlier) + half}
        for name in values.keys() & set(NONLINEAR):
            if before := means(name, yesterday, USUAL_DAYS):
                cells[f"{name}_change"] = change = values[name] - fmean(before)
                cells[f"{name}_is_real"] = int(abs(change) > LEAST_CHANGE[name])
        day = Day(reading, cells)
        day.side, cells["verdict"] = _verdict(day, len(earlier), taken["ln_rmssd"].get(today, []))
        cells["verdict"] += f" ({pulse.NAME})" * reading.is_pulse
        yield day


def _verdict(day: Day, earlier_days: int, todays: Sequence[float]) -> tuple[str, str]:
    cells = day.cells
    if day.reading.reason:
        return "", f"no value: {day.reading.reason}"
    if "normal_low" not in cells:
        return "", f"too few earlier days to tell: {earlier_days} of {FEWEST_DAYS}"
    value = fmean(todays)
    side = (
        "below" if value < cells["normal_low"] else "above" if value > cells["normal_high"] else ""
    )
    mean = f", by the mean of the day's {len(todays)} readings, {value:.2f}" * (len(todays) > 1)
    return side, f"{side or 'within'} the usual range{mean}"


def _sd(values: Sequence[float]) -> float:
    middle = fmean(values)
    return math.sqrt(sum((value - middle) ** 2 for value in values) / (len(values) - 1))


@cache
def _days_ago(count: int) -> timedelta:
    return timedelta(count)


@cache
def _spread(days: int) -> float:
    """Half of the interval in which the next value is expected, in SDs of so many earlier ones."""
    from scipy.special import stdtrit

    return float(stdtrit(days - 1, (1 + USUAL_SHARE) / 2)) * math.sqrt(1 + 1 / days)
