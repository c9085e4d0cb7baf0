"""Finds missed, extra and misplaced beats from their timing.

After Lipponen and Tarvainen (J Med Eng Technol 2019): a jump between intervals is suspect beyond
5.2 quartile deviations of the jumps around it, and the pattern of its neighbours says which fault
it is. We depart from the paper in four ways.

- Its windows are centred. Ours trail, and look `AHEAD` beats on, so that a stream can be mended.
- The threshold is held between two shares of the interval. A steady rhythm would otherwise lose
  its small natural steps, and deep sinus arrhythmia would hide its faults.
- A split, a merger or a move must take away most of the jumps that it is meant to explain. This
  lets the ectopic pattern be looser: its slope is 0.08, where the paper has 0.13.
- A lone long interval must stand out twice as far as a short one, since a sigh makes one.
"""

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel, part

SOUND, MISSED, EXTRA, MISPLACED, ODD, FOLLOWER = range(6)
"""A FOLLOWER is the second interval of an extra or a misplaced beat."""
AHEAD = 3
BEHIND = 90

_QUARTILE_DEVIATIONS = 5.2
_LEAST_SHARE = 0.26
_MOST_SHARE = 0.37
_SLOPE = 0.08
_OFFSET = 0.17
_LEFT_BY_MENDING = 0.25
_LEFT_BY_MOVING = 0.12
_ODD_LIMITS = 0.73
_MOST_PARTS = 3
_MEDIAN_BEHIND = 7
_FEWEST_JUMPS = 10


@kernel
def find_faults(
    rr_ms: Floats,
    mended_ms: Floats,
    faults: NDArray[np.int64],
    first: int,
    reach: NDArray[np.int64],
) -> None:
    """Judge `len(reach)` intervals from `first` on, each looking no further than its `reach`.

    A reach of -1 leaves an interval alone, and NaN breaks the series.
    `mended_ms` begins as a copy of `rr_ms`, and gets what each faulty
    interval should have been: for a missed beat, one of the equal parts.
    """
    room = np.empty(BEHIND + AHEAD + 1)
    for at in range(first, first + len(reach)):
        last = reach[at - first]
        this = rr_ms[at]
        if faults[at] != SOUND or last < at or np.isnan(this):
            continue
        # At either end of an unbroken run, the neighbours that exist stand in for the others.
        usual = _median(rr_ms, mended_ms, at, last, room)
        before = mended_ms[at - 1] if at and not np.isnan(mended_ms[at - 1]) else usual
        following = rr_ms[at + 1] if at + 1 <= last else before
        after = rr_ms[at + 2] if at + 2 <= last else before
        if max(abs(this - before), abs(following - this)) <= _ODD_LIMITS * _LEAST_SHARE * usual:
            continue
        limit = _threshold(rr_ms, at, last, usual, room)
        fault, mended, second = _judge(before, this, following, after, usual, limit)
        if fault in (EXTRA, MISPLACED):
            if at == last:
                continue
            faults[at + 1], mended_ms[at + 1] = FOLLOWER, second
        faults[at], mended_ms[at] = fault, mended


@part
def _judge(
    before: float, this: float, following: float, after: float, usual: float, limit: float
) -> tuple[int, float, float]:
    """The fault of `this` interval, and what it and the following one should have been."""
    into, between, out = this - before, following - this, after - following
    roughness = into**2 + between**2 + out**2

    whole = this + following
    left = (whole - before) ** 2 + (after - whole) ** 2
    if abs(whole - usual) < usual - whole / 2 and left < _LEFT_BY_MENDING * roughness:
        return EXTRA, whole, whole

    parts = round(2 * this / (before + following))
    if 2 <= parts <= _MOST_PARTS and min(into, -between) > limit:
        left = (this / parts - before) ** 2 + (following - this / parts) ** 2
        if left < _LEFT_BY_MENDING * (into**2 + between**2):
            return MISSED, this / parts, following

    # The paper's ectopic pattern: one large jump, with a jump the other way on either side.
    flank = min(-into, -out) if between > 0 else min(into, out)
    if abs(between) > limit and flank > _SLOPE * abs(between) + _OFFSET * limit:
        step = (after - before) / 3
        drift = whole - before - after
        if 3 * step**2 + drift**2 / 2 < _LEFT_BY_MOVING * roughness:
            if abs(drift) < limit:
                return MISPLACED, (whole - step) / 2, (whole + step) / 2
            return MISPLACED, before + step, after - step

    stands_out = min(into, -between) / 2 if into > 0 else min(-into, between)
    if stands_out > _ODD_LIMITS * limit:
        return ODD, (before + following) / 2, following
    return SOUND, this, following


@part
def _median(rr_ms: Floats, mended_ms: Floats, at: int, last: int, room: Floats) -> float:
    count = 0
    for other in range(max(0, at - _MEDIAN_BEHIND), last + 1):
        count = _insert(room, count, mended_ms[other] if other < at else rr_ms[other])
    return float(room[count // 2])


@part
def _threshold(rr_ms: Floats, at: int, last: int, usual: float, room: Floats) -> float:
    count = 0
    for other in range(max(1, at - BEHIND + 1), last + 1):
        count = _insert(room, count, rr_ms[other] - rr_ms[other - 1])
    if count < _FEWEST_JUMPS:
        return _MOST_SHARE * usual
    deviation = float(room[3 * count // 4] - room[count // 4]) / 2
    return min(max(_QUARTILE_DEVIATIONS * deviation, _LEAST_SHARE * usual), _MOST_SHARE * usual)


@part
def _insert(ordered: Floats, count: int, value: float) -> int:
    """Put a value among the first `count`, in order, and give their new count."""
    if np.isnan(value):
        return count
    place = count
    while place and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value
    return count + 1
