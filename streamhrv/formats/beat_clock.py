"""Tests a list of intervals against the times beside it.

Intervals add up to their times. That shows their unit, their order, whether a value that is
repeated is one beat, and where beats were lost.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats import names, shapes
from streamhrv.formats.intervals import lost_time
from streamhrv.formats.repeats import DROPOUT_S, Rows, fullness, held_beats, without_copies
from streamhrv.formats.stamps import Stamps, in_order, measured_pace, own_times
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_BLUETOOTH_TICK_S = 1 / 1024
_MOST_COPIES = 4.5
_TOGETHER_S = 0.05


@dataclass
class Beats:
    rr_ms: Floats
    lost_s: Floats
    """The time that passed, unrecorded, before each interval."""
    rows: Rows
    """Where each interval was written."""
    basis: str
    is_proved: bool = False
    """By the times."""
    warnings: list[str] = field(default_factory=list)

    def without(self, is_no_beat: NDArray[np.bool_]) -> "Beats":
        """Those intervals become gaps of their own length."""
        lost_s = np.cumsum(self.lost_s + np.where(is_no_beat, self.rr_ms / 1000, 0))[~is_no_beat]
        rr_ms, rows = self.rr_ms[~is_no_beat], self.rows[~is_no_beat]
        return replace(self, rr_ms=rr_ms, lost_s=np.diff(lost_s, prepend=0), rows=rows)


def from_intervals(
    name: str, values: Floats, stamps: Stamps | None, stated: str, given: str | None
) -> Beats:
    """`values` has a row for each stamp, and a column for each interval that a row may hold.

    `stated` is the file's unit and `given` the user's; either may be empty.
    """
    rows, how = in_order(values, stamps)
    listed = _Listed(name, values[rows], stamps and stamps.of(rows), stated, given)
    beats = listed.beats()
    beats.rows, beats.basis = rows[beats.rows], beats.basis + how
    return beats


def unit_of(name: str, intervals: Floats, stated: str, given: str | None) -> tuple[float, str]:
    """The file's unit if the values bear it out, else the user's, else by their size."""
    stated_s, given_s = names.seconds_per(stated), names.seconds_per(given)
    if not np.any(intervals > 0):
        return 1.0, ""
    if stated_s and shapes.interval_unit_s(intervals * stated_s) == 1:
        return stated_s, "as the file says"
    median = np.median(intervals[intervals > 0])
    if given_s:
        if not 0.05 <= median * given_s <= 10:
            raise InputError(
                f"with --unit {given}, {name} is no heart's beats; give the other of ms and s"
            )
        return given_s, "from --unit"
    fitting_s = shapes.interval_unit_s(intervals)
    if stated_s or not fitting_s:
        raise InputError(
            f"{name} gives intervals of about {median:.4g}, unlike a person's in "
            f"{'the unit that it names' if stated_s else 'ms or s'}, and a heart rate will not do; "
            "if they are right, give --unit ms or --unit s"
        )
    return fitting_s, "by their size"


class _Listed:
    """Intervals in the order of time, as they are written."""

    def __init__(
        self, name: str, values: Floats, stamps: Stamps | None, stated: str, given: str | None
    ) -> None:
        self._name, self._stated, self._given = name, stated, given
        self._warnings: list[str] = []
        first = values[:, 0]
        if len(first) > 3 and np.isclose(first[-1], np.nansum(values[:-1]), rtol=1e-6):
            self._warnings.append("the last value is the sum of the others, and is left out")
            values, first = values[:-1], first[:-1]
        self._first = first
        self._rows, places = np.nonzero(np.abs(values) > 0)
        self._signed = values[self._rows, places]
        self._values = np.abs(self._signed)
        self._stamps = stamps if stamps and np.isfinite(stamps.values).sum() > 2 else None
        # A row's stamp belongs to the last of its intervals.
        is_last = np.diff(self._rows, append=-1) != 0
        self._times = np.where(is_last, stamps.values[self._rows] if stamps else np.nan, np.nan)

    def beats(self) -> Beats:
        self._check_signs()
        self._unit_s, self._why = self._unit()
        self._check_one_unit()
        beats = next(self._readings())
        beats.warnings = self._warnings
        if self._why == "as the file says" and names.seconds_per(self._given) not in (
            None,
            self._unit_s,
        ):
            self._warnings.append(f"--unit {self._given} is not used: the file says")
        if zeros := np.count_nonzero(self._first == 0):
            self._warnings.append(f"{zeros:,} interval(s) of 0 are left out")
        return beats

    def _readings(self) -> Iterator[Beats]:
        """The ways to read them that the times bear out, the plainest first."""
        stamps = self._stamps
        if stamps is not None and len(self._values) > 2:
            # Steps of exactly 1, in no stated unit, may be seconds or only count the rows.
            may_count = len(stamps.units_s) > 1 and np.all(np.diff(stamps.values) == 1)
            is_counter = may_count and names.seconds_per(self._given)
            for unit_s in stamps.units_s:
                yield from self._held(unit_s)
            for unit_s in () if is_counter else stamps.units_s:
                yield from self._stored_again(unit_s)
                yield from self._one_each(unit_s)
            if self._is_evenly_spaced() and not is_counter:
                remedy = "give --unit ms or s" if may_count else f"remove {stamps.name}"
                raise InputError(
                    f"its rows are evenly spaced in {stamps.name}, and {self._name} does not add "
                    "up to that time, so it was resampled or lacks beats; export every interval, "
                    f"or {remedy} to read the values as they stand"
                )
            for unit_s in () if is_counter else stamps.units_s:
                if 1.6 < (full := self._fullness(unit_s)) < _MOST_COPIES:
                    times = "twice" if round(full) == 2 else f"{full:.1f} times"
                    raise InputError(
                        f"its intervals add up to {times} "
                        f"the time that passed in {stamps.name}, so beats are stored more than "
                        "once, and the copies differ; export them from one source only"
                    )
            self._warnings.append(
                f"{stamps.name} does not keep pace with the intervals, and is not used"
            )
        if np.any(self._signed < 0) or (shapes.is_held(self._values) and not self._given):
            raise InputError(
                f"{self._name} repeats each value for several rows, and no times show how many "
                "beats that is; give the rate of the rows with --fs HZ"
            )
        yield self._beats(self._missing_s("as long as the median interval"), "")

    def _beats(self, lost_s: Floats, proof: str, kept: Rows | slice = slice(None)) -> Beats:
        rr_ms = np.round(self._values[kept] * (self._unit_s * 1000), 7)
        basis = f"{self._name}, in {names.time_unit(self._unit_s)} {self._why}{proof}"
        return Beats(rr_ms, lost_s, self._rows[kept], basis, bool(proof))

    def _unit(self) -> tuple[float, str]:
        """Times that are surely in seconds show any tick that the intervals are counted in."""
        stamps, is_told = self._stamps, self._stated or names.seconds_per(self._given)
        if stamps and not is_told and (ratio := own_times(self._times, self._values)):
            is_sure = len(stamps.units_s) == 1 or np.any(self._times % 1 > 0)
            ticks = 1 / (ratio * stamps.units_s[0])
            is_human = shapes.interval_unit_s(self._values / ticks) == 1
            if is_sure and is_human and ticks > 50 and abs(ticks / 1000 - 1) > 0.01:
                return 1 / (1024 if abs(ticks - 1024) < 5 else round(ticks)), "by the times"
        return unit_of(self._name, self._values, self._stated, self._given)

    def _check_signs(self) -> None:
        """Some loggers turn the sign at each beat, to tell two equal intervals apart."""
        changes = np.flatnonzero(np.diff(self._signed))
        turns = self._signed[changes] * self._signed[changes + 1] < 0
        if np.any(self._signed < 0) and not (len(turns) > 3 and turns.mean() > 0.9):
            raise InputError(
                f"{self._name}: value {self._rows[np.argmax(self._signed < 0)] + 1} is negative; "
                "correct it or leave it empty"
            )

    def _check_one_unit(self) -> None:
        rr_ms = self._values * (self._unit_s * 1000)
        scaled = rr_ms * 1000 / np.median(rr_ms) if len(rr_ms) else rr_ms
        if np.any(odd := (scaled > 0.4) & (scaled < 2.5) & (rr_ms < 2.5)):
            raise InputError(
                f"{self._name}: interval {np.argmax(odd) + 1} is a thousand times shorter than the "
                "others; write them all in one unit, without thousands separators"
            )

    def _is_evenly_spaced(self) -> bool:
        assert self._stamps
        steps = np.diff(self._stamps.values[np.isfinite(self._stamps.values)])
        usual = np.median(steps)
        return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.1 * usual) > 0.85)

    def _missing_s(self, length: str) -> Floats:
        """The time that empty cells stand for, before each interval."""
        empty = np.diff(np.cumsum(np.isnan(self._first))[self._rows], prepend=0)
        # Where most cells are empty, the rows are not beats, and an empty one is no loss.
        if not 0 < empty.sum() <= len(empty):
            return np.zeros(len(empty))
        self._warnings.append(f"{empty.sum():,} missing interval(s) count as gaps, {length}")
        missing_s: Floats = empty * np.median(self._values) * self._unit_s
        return missing_s

    def _fullness(self, stamp_unit_s: float, kept: Rows | slice = slice(None)) -> float:
        assert self._stamps
        times_s = self._stamps.values[self._rows[kept]] * stamp_unit_s
        known = np.isfinite(times_s)
        rr_s = self._values[kept][known] * self._unit_s
        return fullness(times_s[known], rr_s) if known.any() else np.nan

    def _stored_again(self, stamp_unit_s: float) -> Iterator[Beats]:
        """The intervals outrun their times, and no longer do without their exact copies."""
        assert self._stamps
        if not 1.05 < (full := self._fullness(stamp_unit_s)) < _MOST_COPIES:
            return
        times = self._stamps.values[self._rows]
        kept = without_copies(times, self._values, max(2, round(full)))
        if len(kept) < 0.97 * len(times) and 0.95 < self._fullness(stamp_unit_s, kept) < 1.04:
            once = Stamps(self._stamps.name, times[kept], (stamp_unit_s,))
            values = self._values[kept, None]
            beats = _Listed(self._name, values, once, self._stated, self._given).beats()
            beats.rows = self._rows[kept[beats.rows]]
            dropped = f"{len(times) - len(kept):,} interval(s) are stored again, and are read once"
            self._warnings += [dropped, *beats.warnings]
            yield beats

    def _one_each(self, stamp_unit_s: float) -> Iterator[Beats]:
        """Each value is a beat, stamped at its own time or when it arrived."""
        assert self._stamps
        known = np.flatnonzero(np.isfinite(self._times))
        if len(known) < 3 or np.any(self._signed < 0):
            return
        times_s = (self._times - self._times[known[0]]) * stamp_unit_s
        # Of intervals that arrive together, only the last has just ended.
        is_last = np.abs(np.diff(times_s[known], append=np.inf)) > _TOGETHER_S
        if is_batched := 3 <= is_last.sum() < 0.4 * len(known):
            times_s[known[~is_last]], known = np.nan, known[is_last]
            times_s -= times_s[known[0]]
        stamped_s, summed_s = times_s[known], np.cumsum(self._values)[known] * self._unit_s
        pace, error = measured_pace(stamped_s, summed_s)
        if not 0.8 < pace < 1.25:
            return
        # Lost beats make the sum too short, never too long.
        is_fast = error < 0.012 and abs(pace - _BLUETOOTH_TICK_S * 1000) < 0.009
        unit_s = _BLUETOOTH_TICK_S if is_fast and self._unit_s == 1e-3 else self._unit_s
        is_off = abs(pace * self._unit_s / unit_s - 1) > 0.015 + 2 * error
        # Rows that come by the clock hold no interval, one or several, as the beats fall.
        is_by_clock = self._is_evenly_spaced() and not own_times(stamped_s, self._values[known])
        step_s = np.nanmedian(np.diff(self._stamps.values)) * stamp_unit_s
        is_beat_long = abs(step_s / (np.median(self._values) * unit_s) - 1) < 0.015
        holds_one = len(known) == len(self._values) == len(self._first)
        if is_by_clock and is_off and (pace < 1 or (holds_one and not is_beat_long)):
            return
        if unit_s != self._unit_s and names.seconds_per(self._given):
            self._warnings.append("by their times, the intervals are in 1/1024 s; check --unit")
        elif unit_s != self._unit_s:
            if self._stated:
                self._warnings.append(f"{self._name} is said to be in ms; its times show 1/1024 s")
            self._unit_s, self._why = unit_s, "by the times"
        elif is_off and abs(pace - 1) > 0.04:
            self._warnings.append(
                f"the intervals add up to {1 / pace:.0%} of the time in {self._stamps.name}, so "
                f"some are {'missing' if pace > 1 else 'repeated, or in another unit'}"
            )
        is_complete = is_by_clock and not (is_beat_long and is_off)
        missing_s = None if is_complete else self._missing_s("as long as the times show")
        lost_s = lost_time(times_s, self._values * (self._unit_s * 1000), missing_s)
        if is_batched:
            # What is missing from a batch's time was lost before its first interval.
            firsts = np.append(0, known + 1)[np.searchsorted(known, np.arange(len(lost_s)))]
            lost_s = np.bincount(firsts, lost_s, len(lost_s)).astype(np.float64)
        read_s = summed_s[-1] - summed_s[0] + lost_s[known[0] + 1 : known[-1] + 1].sum()
        if not self._warnings and abs(read_s - stamped_s[-1]) > 0.04 * summed_s[-1] + 6:
            self._warnings.append(
                f"the intervals and gaps add up to {read_s:.0f} s, and {self._stamps.name} spans "
                f"{stamped_s[-1]:.0f} s, so some beats are missing or repeated"
            )
        yield self._beats(lost_s, f", timed by {self._stamps.name}")

    def _held(self, stamp_unit_s: float) -> Iterator[Beats]:
        """Each row repeats the latest interval, and the rows come faster than the beats."""
        assert self._stamps
        times_s, rr_s = self._times * stamp_unit_s, self._values * self._unit_s
        firsts = np.flatnonzero(np.diff(self._signed, prepend=0))
        if not np.isfinite(times_s).all() or not 3 < len(firsts) < 0.9 * len(rr_s):
            return
        # Stamps may be coarser than the rows, or the rows uneven.
        steps_s = np.diff(times_s)
        step_s = float(np.percentile(steps_s[steps_s > 0], 90)) if np.any(steps_s > 0) else np.inf
        pace = np.median(np.diff(times_s[firsts]) / rr_s[firsts[1:]])
        if not (step_s < 0.95 * np.percentile(rr_s[firsts], 2) and 0.4 < pace < 2.5):
            return
        lasts = np.append(np.flatnonzero(steps_s > max(DROPOUT_S, 3 * step_s)), len(rr_s) - 1)[::-1]
        until_s = np.full(len(firsts), np.nan)
        until_s[np.searchsorted(firsts, lasts, "right") - 1] = times_s[lasts]
        counts, lost_s = held_beats(times_s[firsts], rr_s[firsts], until_s, step_s)
        if np.mean(lost_s > 0) < 0.1:
            each_lost_s = np.zeros(counts.sum())
            each_lost_s[np.cumsum(counts) - counts] = lost_s
            proof = f", each held until the next beat, timed by {self._stamps.name}"
            yield self._beats(each_lost_s, proof, np.repeat(firsts, counts))


def from_times(name: str, times: Floats, is_beat: NDArray[np.bool_], unit_s: float) -> Beats:
    """The intervals between the rows that are beats. A NaN between two of them makes a gap."""
    beats = np.flatnonzero(is_beat & np.isfinite(times))
    steps = np.diff(times[beats])
    if np.any(steps < 0):
        raise InputError(
            f"{name}: the times go back at value {beats[np.argmax(steps < 0) + 1] + 1}; "
            "sort them, or split the file"
        )
    # Unix times in floating point are good to a quarter of a microsecond.
    is_coarse = len(beats) > 0 and times[beats[0]] * unit_s > 1e8
    rr_ms = np.round(steps * (unit_s * 1000), 3 if is_coarse else 6)
    is_whole = (np.diff(np.cumsum(np.isnan(times))[beats]) == 0) & (rr_ms > 0)
    lost_so_far_s = np.cumsum(np.where(is_whole, 0, rr_ms))[is_whole] / 1000
    basis = f"{name}, in {names.time_unit(unit_s)}"
    return Beats(rr_ms[is_whole], np.diff(lost_so_far_s, prepend=0), beats[1:][is_whole], basis)
