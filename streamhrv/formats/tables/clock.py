"""Clock times and dates in cells."""

import calendar
import functools
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from streamhrv.formats.tables.numbers import BadCellError, is_missing
from streamhrv.model.messages import Floats

_TIME = re.compile(
    r"['\[]?(?:(?P<date>\S.{4,18}?)[T ,_]+)?"
    r"(?P<first>\d{1,4}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?:[.,:](?P<fraction>\d{1,12}))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?['\]]?",
    re.IGNORECASE | re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", re.ASCII)
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)[ _T-]+(\d\d)[-_.:]?(\d\d)[-_.:]?(\d\d)", re.ASCII
)
_DAY_S = 86_400
_EPOCH = datetime(1970, 1, 1)


def is_clock(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


class Clock:
    """Reads a column of clock times as seconds that run on past midnight, block after block."""

    def __init__(self) -> None:
        self._previous_s: float | None = None
        self._wraps_s = 0.0
        self._date = ""
        self._day = 0

    def seconds(self, cells: Sequence[str]) -> Floats:
        values = np.full(len(cells), np.nan)
        for place, cell in enumerate(cells):
            match = _TIME.fullmatch(cell)
            if match is None:
                if is_missing(cell):
                    continue
                raise BadCellError(place, "a time")
            values[place] = self._unwrapped(match)
        return values

    def _unwrapped(self, match: re.Match[str]) -> float:
        seconds = _seconds_of_day(match)
        if match["sign"]:
            offset_s = int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60
            seconds -= offset_s if match["sign"] == "+" else -offset_s
        if match["date"] and _day_numbers(match["date"]):
            if match["date"] != self._date:
                self._day += _days_between(self._date, match["date"])
                self._date = match["date"]
            return self._day * _DAY_S + seconds
        period_s = _DAY_S if _has_hours(match) else 3600
        step_s = 0.0 if self._previous_s is None else seconds - self._previous_s
        if step_s < -period_s / 2:
            self._wraps_s += period_s
        elif 0.99 * period_s < step_s < period_s:
            # Rows that are written newest first pass midnight backwards.
            self._wraps_s -= period_s
        self._previous_s = seconds
        return seconds + self._wraps_s


def _has_hours(match: re.Match[str]) -> bool:
    """Without a date, 12:34.5 is minutes and seconds."""
    return bool(match["third"] or match["date"] or match["half"])


def _seconds_of_day(match: re.Match[str]) -> float:
    first, second = int(match["first"]), int(match["second"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if not _has_hours(match):
        return first * 60 + second + fraction
    if match["half"]:
        first = first % 12 + 12 * (match["half"].upper() == "PM")
    return first * 3600 + second * 60 + int(match["third"] or 0) + fraction


@functools.lru_cache(maxsize=64)
def _day_numbers(date: str) -> dict[str, int]:
    """The days that a date may mean, by the order of its parts."""
    days = {"": _date(date)}
    if parts := _YEAR_LAST.fullmatch(date):
        first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
        days = {
            "day first": checked_datetime(year, second, first),
            "month first": checked_datetime(year, first, second),
        }
    return {order: day.toordinal() for order, day in days.items() if day}


def _days_between(earlier: str, later: str) -> int:
    """From 01/02/2024 to 02/02/2024 is a day or a month; between two rows, it is the shorter."""
    starts, ends = _day_numbers(earlier), _day_numbers(later)
    alike = [ends[order] - starts[order] for order in starts if order in ends]
    mixed = [end - start for start in starts.values() for end in ends.values()]
    return min(alike or mixed, key=abs, default=0)


def _date(text: str) -> datetime | None:
    if parts := _YEAR_FIRST.fullmatch(text):
        return checked_datetime(*map(int, parts.groups()))
    if parts := _YEAR_LAST.fullmatch(text):
        first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
        if parts[2] == "." or first > 12 or first == second:
            return checked_datetime(year, second, first)
        return checked_datetime(year, first, second) if second > 12 else None
    months = [name.lower() for name in calendar.month_abbr]
    if (parts := re.fullmatch(r"(\d\d?)[ -](\w{3})[ -](\d{4})", text)) and parts[
        2
    ].lower() in months:
        return checked_datetime(int(parts[3]), months.index(parts[2].lower()), int(parts[1]))
    return None


def checked_datetime(*parts: int) -> datetime | None:
    """From the year down to the second; None if there is no such moment."""
    try:
        return datetime(*parts)  # type: ignore[arg-type]
    except (ValueError, OverflowError, TypeError):
        return None


def moment(text: str) -> datetime | None:
    """The date and time on the clock that wrote them, unless day and month could be swapped."""
    match = _TIME.fullmatch(text)
    day = _date(match["date"]) if match and match["date"] else None
    if match is None or day is None or day.year > 9000:
        return None
    return day + timedelta(seconds=_seconds_of_day(match))


def moment_in_name(name: str) -> datetime | None:
    match = _IN_NAME.search(name)
    return checked_datetime(*map(int, match.groups())) if match else None


def unix_moment(seconds: float) -> datetime | None:
    """In UTC, if the number is a Unix time from 2001 to 2096."""
    return _EPOCH + timedelta(seconds=round(seconds, 3)) if 1e9 < seconds < 4e9 else None
