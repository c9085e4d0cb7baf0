"""Dates as people type them in a table, or as programs put them in a file's name."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, TypeAlias

Order: TypeAlias = Literal["dmy", "mdy"]
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_TIME = (
    r"(?:(?:[ _t,-]+(?:at )?)(?P<hour>\d\d?)[-_.:h]?(?P<minute>\d\d)"
    r"(?:[-_.:]?(?P<second>\d\d))? ?(?P<half>[ap]m)?)?(?!\d)"
)
_FORMS = [
    re.compile(rf"(?<!\d){form}{_TIME}", re.ASCII)
    for form in (
        rf"{_YEAR}[-_./ ](?P<month>\d\d?)[-_./ ](?P<day>\d\d?)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)\.? ?[-_ ]?{_MONTH}[-_ ]?(?P<year>(?:19|20)?\d\d)",
        rf"{_MONTH}[-_ ]?(?P<day>\d\d?),?[-_ ]{_YEAR}",
        rf"(?P<one>\d\d?)(?P<mark>[-_./])(?P<other>\d\d?)(?P=mark) ?{_YEAR}",
        r"^(?P<one>\d\d?)(?P<mark>[./])(?P<other>\d\d?)(?P=mark)(?P<year>\d\d)(?=$| \d)",
    )
]
_SPREADSHEETS_ZERO = datetime(1899, 12, 30)


class Dated(NamedTuple):
    moment: datetime
    has_time: bool


def dates_in(texts: Sequence[str], order: Order | None) -> list[Dated | str | None]:
    """Of texts that were written alike, so that one clear date settles the order of the others.

    Each gives its date, or why that cannot be told, or None if it has none.
    """
    readings = [_readings(text.lower()) for text in texts]
    clear = {next(iter(found)) for found in readings if len(found) == 1} - {""}
    known = order or (clear.pop() if len(clear) == 1 else None)
    dates: list[Dated | str | None] = []
    for text, found in zip(texts, readings, strict=True):
        if len(set(found.values())) > 1 and known is None:
            either = " or ".join(f"{each.moment:%d %B %Y}".lstrip("0") for each in found.values())
            dates.append(
                f"{text!r} could be {either}: give --date-order dmy or mdy, or write 2026-03-01"
            )
        elif found and order and not found.keys() & {order, ""}:
            dates.append(f"{text!r} is no date in the order {order}; correct it")
        else:
            dates.append(found.get(known or "") or next(iter(found.values()), None))
    return dates


def _readings(text: str) -> dict[str, Dated]:
    """By the order of day and month that each assumes; "" where the text itself says."""
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text, re.ASCII):
        days = float(text.replace(",", "."))
        return {
            "": Dated(_SPREADSHEETS_ZERO + timedelta(seconds=round(days * 86400)), days % 1 > 0)
        }
    for match in (match for form in _FORMS for match in form.finditer(text)):
        parts = match.groupdict()
        if "one" not in parts:
            month = MONTHS.index(parts["name"]) + 1 if "name" in parts else parts["month"]
            orders = {"": (parts["day"], month)}
        elif parts["mark"] == ".":  # Nobody who writes dots puts the month first.
            orders = {"": (parts["one"], parts["other"])}
        else:
            orders = {"dmy": (parts["one"], parts["other"]), "mdy": (parts["other"], parts["one"])}
        dated = {key: _dated(parts, int(day), int(month)) for key, (day, month) in orders.items()}
        if found := {key: each for key, each in dated.items() if each}:
            return found
    return {}


def _dated(parts: dict[str, str], day: int, month: int) -> Dated | None:
    year = int(parts["year"])
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    hour = hour % 12 + 12 * (parts["half"] == "pm") if parts["half"] else hour
    has_time = bool(parts["hour"]) and hour < 24 and minute < 60 and second < 60
    try:
        day_at = datetime(year + 2000 * (year < 100), month, day)
    except ValueError:
        return None
    return Dated(day_at + timedelta(0, 3600 * hour + 60 * minute + second) * has_time, has_time)
