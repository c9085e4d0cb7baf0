"""Turns a series of RR intervals, from any format, into a recording."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.leads import annotated
from streamhrv.formats.recording import Channel, Recording
from streamhrv.formats.time_axis import floor_ahead
from streamhrv.model.kinds import LOAD_UNITS
from streamhrv.model.messages import Chunk, Floats, Marker, Reading
from streamhrv.support.errors import InputError

_CHUNK_INTERVALS = 1024
"""Long chunks are quicker, but a signal beside the beats waits for them for an hour at most."""
_EXACT_S = 0.03
"""Stamps that follow the intervals this closely are the beats' own times."""
_LATE_S = 2.0
"""How far the arrival of intervals at a phone or a watch may slip without any being lost."""
_CATCH_UP_S = 20.0
"""A late batch is made up for within this time."""


def interval_recording(
    name: str,
    kind: str,
    rr_ms: Floats,
    lost_s: Floats | None = None,
    extras: Sequence[Marker | Reading] = (),
    basis: str = "",
    series: dict[str, Floats] | None = None,
) -> Recording:
    """`lost_s` is the time that passed, unrecorded, before each interval began."""
    if not len(rr_ms):
        raise InputError("it holds no RR interval; export a recording of two beats or more")
    limits.check_intervals(len(rr_ms))
    waits_s = np.zeros(len(rr_ms)) if lost_s is None else lost_s
    ends_s = np.cumsum(rr_ms) / 1000 + np.cumsum(waits_s)
    limits.check_duration(ends_s[-1])
    firsts = np.union1d(np.flatnonzero(waits_s), np.arange(0, len(rr_ms), _CHUNK_INTERVALS))

    def chunks() -> Iterator[Chunk]:
        for first, stop in zip(firsts, [*firsts[1:], len(rr_ms)], strict=True):
            time_s = float(waits_s[first] + (ends_s[first - 1] if first else 0.0))
            values = rr_ms[first:stop].copy()
            others = {key: own[first:stop].copy() for key, own in (series or {}).items()} or None
            yield Chunk(
                subject=name, signal="rr", time_s=time_s, values=values, unit="ms", series=others
            )

    notes = [f"{len(rr_ms):,} intervals, {60_000 / np.mean(rr_ms):.1f} bpm on average"]
    if gaps := np.count_nonzero(waits_s[1:]):
        notes.append(f"gaps: {gaps:,}, {waits_s[1:].sum():.1f} s in all")
    beside = f"with {', '.join(series)}" if series else ""
    return Recording(
        name=name,
        source=name,
        format=kind,
        channels=[Channel("RR", None, "ms", "rr")],
        read=lambda: annotated(chunks(), extras),
        duration_s=float(ends_s[-1]),
        basis="; ".join(filter(None, [basis, beside, *notes])),
        series=tuple(series or ()),
        notes=notes,
    )


def load_readings(subject: str, time_s: Floats, values: Floats, unit: str) -> list[Reading]:
    """Of each second, the first value and the first change."""
    known = np.isfinite(values) & np.isfinite(time_s)
    column, scale = LOAD_UNITS[unit]
    time_s, values = np.maximum(time_s[known], 0.0), scale * values[known]
    seconds, changes = np.floor(time_s), np.flatnonzero(np.diff(values, prepend=np.nan))
    firsts = np.unique(seconds, return_index=True)[1]
    rows = np.union1d(firsts, changes[np.unique(seconds[changes], return_index=True)[1]])
    return [
        Reading(subject=subject, signal="load", time_s=at_s, values={column: value})
        for at_s, value in zip(time_s[rows].tolist(), values[rows].tolist(), strict=True)
    ]


def lost_time(stamps_s: Floats, rr_ms: Floats, guessed_s: Floats | None = None) -> Floats:
    """The time missing before each interval, by stamps that may be NaN, exact or arrival times.

    `guessed_s` is what is known to be missing, for where the stamps are too rough to show it.
    """
    rr_s = rr_ms / 1000
    lost_s = np.zeros(len(rr_s)) if guessed_s is None else guessed_s.copy()
    known = np.flatnonzero(np.isfinite(stamps_s))
    if len(known) < 2:
        return lost_s
    # A stamp may mark either end of its interval.
    ends_s = np.cumsum(rr_s)
    slips = [np.diff((stamps_s - elapsed_s)[known]) for elapsed_s in (ends_s, ends_s - rr_s)]
    errors_s = [float(np.percentile(np.abs(slip), 75)) for slip in slips]
    slip, error_s = slips[int(np.argmin(errors_s))], min(errors_s)
    least_s = max(0.02, 4 * error_s)
    steps_s = np.diff(stamps_s[known])
    # Rows that come by the clock fit a steady heart too, but vary less than its beats do.
    is_by_clock = np.percentile(np.abs(steps_s - np.median(steps_s)), 75) < error_s / 4 - 1e-4
    # Stamps that count on from each batch's arrival fit within it, and jump both ways between.
    back = np.count_nonzero(slip < -least_s)
    is_batched = back >= max(2, 0.01 * len(slip), 0.2 * np.count_nonzero(slip > least_s))
    if error_s < _EXACT_S and not (is_by_clock or is_batched):
        lost_s[known[1:]] = np.where(slip > least_s, np.round(slip, 6), 0)
        return lost_s
    ahead = max(16, round(min(_CATCH_UP_S / np.median(rr_s), 256))) if is_batched else 16
    rises = np.diff(floor_ahead((stamps_s - ends_s - np.cumsum(lost_s))[known], ahead))
    lost_s[known[1:]] += np.where(rises > _LATE_S, np.round(rises, 3), 0)
    return lost_s


def mismatch(summed_s: float, stated_s: float) -> list[str]:
    """A warning if intervals without times of their own do not add up to their recording."""
    said = f"the intervals add up to {summed_s:.0f} s"
    if summed_s < 0.98 * stated_s - 5:
        return [
            f"{said} of the recording's {stated_s:.0f} s; "
            "the file does not say where the rest was lost, so later times are early"
        ]
    if summed_s > 1.1 * stated_s + 10 > 10:
        return [f"{said}, and the recording lasted {stated_s:.0f} s; some may be stored twice"]
    return []
