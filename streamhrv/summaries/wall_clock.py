"""The time of day in a recording, across a change of the clocks.

A recording says when it began, but not by which country's rules, so this computer's are used.
"""

from datetime import datetime, timedelta


def clock_at(start: datetime, time_s: float) -> datetime:
    """What a clock on the wall shows so long after `start`."""
    later = timedelta(seconds=time_s)
    if (local := _local(start)) is None:
        return (start + later).replace(tzinfo=None)
    return (local + later).astimezone().replace(tzinfo=None)


def seconds_until(start: datetime, shown: datetime) -> float:
    """The way back from `clock_at`."""
    if (local := _local(start)) is None:
        return (shown - start.replace(tzinfo=None)).total_seconds()
    return (shown.astimezone() - local).total_seconds()


def _local(start: datetime) -> datetime | None:
    """None for a start in another zone, or in a year that not every system has rules for."""
    if not 1970 < start.year < 3000:
        return None
    local = start.astimezone()
    return local if start.utcoffset() in (None, local.utcoffset()) else None
