"""Where a file lies on a recording's time: as given, by the clocks, or by the heart rates."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np

from streamhrv.offline.placing.courses import Course
from streamhrv.offline.placing.matching import (
    MIN_OVERLAP_S,
    Match,
    match_effort,
    match_rates,
    miss_bpm,
    rise_after_work_bpm,
)
from streamhrv.support.errors import InputError

_SAME_HEART_BPM, _OTHER_HEART_BPM = 3.0, 4.0
"""Mean differences: a search may find one up to the first, and a clock is doubted at the second."""
_LEAST_CONTRAST = 1.4
_EXPLAINED, _LEAST_EFFORT_CONTRAST = 0.25, 1.25
"""The share of the rate's spread that an effort may leave unexplained."""
_MOST_RISE_BPM = 1.0
"""After the work. The start of a longer test on the same protocol fits as well as its own."""
_CLOCKS_AGREE_S = 5.0
_ZONES_APART_S = 27 * 3600.0
_BY_HAND = "give --with-offset S if it is of this session"


@dataclass(frozen=True)
class Placing:
    offset_s: float
    placed_by: Literal["clock", "heart_rate", "user"]
    how: str
    doubt: str = ""


def clock_offset_s(start: datetime | None, other: datetime | None) -> float | None:
    if start is None or other is None:
        return None
    if (start.tzinfo is None) != (other.tzinfo is None):
        start, other = start.replace(tzinfo=None), other.replace(tzinfo=None)
    return round((other - start).total_seconds(), 3)


def by_hand(own: Course, other: Course, offset_s: float) -> Placing:
    if not _overlaps(own, other, offset_s, 1):
        raise InputError(
            f"at an offset of {offset_s:g} s, its {other.duration_s:.0f} s lie outside the "
            f"recording's {own.duration_s:.0f} s; give the recording's time at its time 0"
        )
    miss = miss_bpm(own.rate_bpm, other.rate_bpm, round(offset_s))
    doubt = "its heart rate is not the recording's at that offset" * (miss > _OTHER_HEART_BPM)
    return Placing(offset_s, "user", "by hand", doubt)


def found(own: Course, other: Course, clock_s: float | None) -> Placing:
    """Clocks are often wrong, so heart rates check them wherever both files have one."""
    fits = clock_s is not None and _overlaps(own, other, clock_s, MIN_OVERLAP_S)
    by_clock = Placing(clock_s or 0.0, "clock", "by the two clocks")
    if not (own.has_rate and other.has_rate):
        if fits:
            return by_clock
        if clock_s is not None and abs(clock_s) > _ZONES_APART_S:
            raise InputError(f"by the clocks it began {_apart(clock_s)} the recording; {_BY_HAND}")
        return _by_effort(own, other)
    match = match_rates(own.rate_bpm, other.rate_bpm)
    is_clear = match and match.miss_bpm <= _SAME_HEART_BPM and match.contrast >= _LEAST_CONTRAST
    if (
        match
        and is_clear
        and not (fits and abs(match.offset_s - by_clock.offset_s) <= _CLOCKS_AGREE_S)
    ):
        how = f"by matching heart rates, which then differ by {match.miss_bpm:.1f} bpm"
        doubt = ""
        if clock_s is not None:
            doubt = f"its clock was not used, which puts it {_apart(clock_s - match.offset_s)} that"
        return Placing(match.offset_s, "heart_rate", how, doubt)
    if (
        fits
        and not miss_bpm(own.rate_bpm, other.rate_bpm, round(by_clock.offset_s)) > _OTHER_HEART_BPM
    ):
        return by_clock
    raise InputError(f"it does not match the recording: {_mismatch(match)}; {_BY_HAND}")


def _by_effort(own: Course, other: Course) -> Placing:
    if not (own.has_rate or other.has_rate):
        raise InputError(f"neither a clock nor a heart rate says where it belongs; {_BY_HAND}")
    heart, effort = (own, other) if own.has_rate else (other, own)
    match = match_effort(heart.rate_bpm, effort)
    if (
        match is None
        or match.miss_bpm > _EXPLAINED * np.nanstd(heart.rate_bpm)
        or match.contrast < _LEAST_EFFORT_CONTRAST
    ):
        raise InputError(
            "it does not match the recording: only one of them has a heart rate, and that does "
            f"not follow the other's effort at any one offset; {_BY_HAND}"
        )
    if (rise_bpm := rise_after_work_bpm(heart.rate_bpm, effort, match.offset_s)) > _MOST_RISE_BPM:
        raise InputError(
            f"it does not match the recording: the heart rate of one climbs {rise_bpm:.0f} bpm "
            f"more after the work of the other has ended, as in a longer test; {_BY_HAND}"
        )
    placing = Placing(
        match.offset_s,
        "heart_rate",
        "by matching the heart rate of one to the effort of the other",
        "only one of the files has a heart rate, so the offset may be some seconds out, and "
        "another person's test of the same protocol would fit too",
    )
    return placing if heart is own else replace(placing, offset_s=0.0 - match.offset_s)


def _mismatch(match: Match | None) -> str:
    if match is None:
        return f"they have under {MIN_OVERLAP_S} s of heart rate to compare"
    if match.miss_bpm > _SAME_HEART_BPM:
        return f"at best their heart rates differ by {match.miss_bpm:.0f} bpm or more"
    return "their heart rates fit no better at one offset than at others"


def _overlaps(own: Course, other: Course, offset_s: float, least_s: float) -> bool:
    shared_s = min(own.duration_s, offset_s + other.duration_s) - max(offset_s, 0)
    return shared_s >= min(least_s, own.duration_s / 2, other.duration_s / 2)


def _apart(seconds: float) -> str:
    size = abs(seconds)
    length = f"{size / 86_400:.0f} days" if size > 172_800 else f"{size / 3600:.1f} h"
    return f"{length if size > 3000 else f'{size:.0f} s'} {'after' if seconds > 0 else 'before'}"
