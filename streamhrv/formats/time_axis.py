"""Finds the rate and the gaps in a signal's time stamps, which may be rounded, late or bunched."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from streamhrv.formats import limits
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_LONGEST_STALL_S = 3.0
"""Samples that come late and then catch up within this time were not lost."""
_BUNCHED_GAP_S = 0.15
"""The shortest loss that can be told from jitter when stamps are arrival times."""
_RESET_S = 0.5
_GAP_AT_RESET_S = 1.0


@dataclass(frozen=True)
class TimeAxis:
    fs: float
    firsts: list[int]
    """The first sample of each unbroken stretch."""
    starts_s: list[float]
    samples: int
    origin_s: float = 0.0
    """The stamp that stands for time 0."""
    resets: int = 0

    @property
    def duration_s(self) -> float:
        return self.starts_s[-1] + (self.samples - self.firsts[-1]) / self.fs

    def stretches(self, first: int, count: int) -> Iterator[tuple[float, slice]]:
        """The start time and the place of each unbroken part of a block."""
        stretch = int(np.searchsorted(self.firsts, first, side="right")) - 1
        done = 0
        while done < count:
            following = self.firsts[stretch + 1 : stretch + 2] or [first + count]
            stop = min(count, following[0] - first)
            offset_s = (first + done - self.firsts[stretch]) / self.fs
            yield self.starts_s[stretch] + offset_s, slice(done, stop)
            done, stretch = stop, stretch + 1

    def remarks(self) -> list[str]:
        remarks = []
        if gaps := len(self.firsts) - 1:
            lost_s = self.duration_s - self.samples / self.fs
            remarks.append(f"gaps: {gaps:,}, {lost_s:.2f} s in all")
        if self.resets:
            remarks.append(
                f"the clock goes back {self.resets:,} time(s); each is taken for a gap of "
                f"{_GAP_AT_RESET_S:g} s"
            )
        return remarks


def typical_step(stamps: Floats) -> float:
    """The time from one sample to the next, gaps aside; 0 if the stamps do not tell."""
    steps = np.diff(stamps)
    if not len(steps):
        return 0.0
    if is_regular(steps):
        return float(np.mean(steps[np.abs(steps / np.median(steps) - 1) <= 0.51]))
    span = max(1, min(len(stamps) // 3, 2000))
    step = float(np.median(stamps[span:] - stamps[:-span])) / span
    return step if step > 0 else 0.0


def is_regular(steps: Floats) -> bool:
    median = np.median(steps)
    usual = np.abs(steps - median) <= 0.51 * median
    return bool(median > 0 and np.mean(usual) > 0.95 and np.mean(steps <= 0) < 0.001)


def floor_ahead(values: Floats, window: int) -> Floats:
    """The least of each value and the `window - 1` or more that follow it."""
    floor, reach = values.copy(), 1
    while reach < window:
        floor[:-reach] = np.minimum(floor[:-reach], floor[reach:])
        reach *= 2
    return floor


@dataclass
class _Stretch:
    """Running least squares of stamp on sample number."""

    first: int
    first_stamp: float
    after_reset: bool
    count: int = 0
    sum_t: float = 0.0
    sum_it: float = 0.0

    def add(self, stamps: Floats) -> None:
        times = stamps - self.first_stamp
        self.sum_t += float(times.sum())
        self.sum_it += float(np.sum(times * np.arange(self.count, self.count + len(times))))
        self.count += len(times)

    @property
    def covariance(self) -> float:
        return self.sum_it - self.sum_t * (self.count - 1) / 2

    @property
    def variance(self) -> float:
        return self.count * (self.count**2 - 1) / 12

    def start(self, fs: float) -> float:
        return self.first_stamp + self.sum_t / self.count - (self.count - 1) / 2 / fs


def fit_axis(blocks: Iterable[Floats], fs: float | None = None) -> TimeAxis:
    """The axis of stamps in seconds, in bounded memory; a given `fs` replaces the fitted rate."""
    stretches: list[_Stretch] = []
    waiting, step, done = np.empty(0), 0.0, 0
    for block, is_last in _with_last(blocks):
        waiting = _without_glitches(np.concatenate([waiting, block]))
        step = step or typical_step(waiting)
        if not step:
            raise InputError("its times do not advance; give the rate with --fs HZ")
        window = int(min(_LONGEST_STALL_S / step, 100_000)) + 2
        settled = len(waiting) if is_last else max(0, len(waiting) - 2 * window)
        stretches = stretches or [_Stretch(0, float(waiting[0]), False)]
        cursor = 0
        for place, is_reset in _breaks(waiting, step, window):
            if place <= settled:
                stretches[-1].add(waiting[cursor:place])
                stretches.append(_Stretch(done + place, float(waiting[place]), is_reset))
                cursor = place
        stretches[-1].add(waiting[cursor:settled])
        waiting, done = waiting[settled:], done + settled
    return _axis(stretches, done, fs)


def _with_last(blocks: Iterable[Floats]) -> Iterator[tuple[Floats, bool]]:
    previous = None
    for block in blocks:
        if previous is not None:
            yield previous, False
        previous = block
    if previous is not None:
        yield previous, True


def _without_glitches(stamps: Floats) -> Floats:
    """Fill in stamps that are missing, or alone far out of line."""
    steps = np.diff(stamps)
    wild = (np.abs(steps[:-1]) > _RESET_S) & (np.abs(steps[:-1] + steps[1:]) < _RESET_S)
    known = np.isfinite(stamps)
    known[1:-1] &= ~(wild & (steps[:-1] * steps[1:] < 0))
    if known.all():
        return stamps
    places = np.flatnonzero(known)
    if len(places) < 2:
        raise InputError("its time column is empty; give the rate with --fs HZ")
    step = np.median(np.diff(stamps[places]) / np.diff(places))
    ramp = np.arange(len(stamps)) * step
    filled: Floats = np.interp(np.arange(len(stamps)), places, (stamps - ramp)[places]) + ramp
    return filled


def _breaks(stamps: Floats, step: float, window: int) -> list[tuple[int, bool]]:
    """Lateness comes and goes, but a loss raises its floor for good."""
    steps = np.diff(stamps)
    if not len(steps):
        return []
    rises = np.diff(floor_ahead(stamps - stamps[0] - np.arange(len(stamps)) * step, window))
    if is_regular(steps):
        gaps = rises > 0.75 * step
    else:
        gaps = rises > max(_BUNCHED_GAP_S, 2 * step)
        gaps[-window:] &= rises[-window:] > _LONGEST_STALL_S
    resets = steps < -_RESET_S
    return [(int(place) + 1, bool(resets[place])) for place in np.flatnonzero(gaps | resets)]


def _axis(stretches: list[_Stretch], samples: int, fs: float | None) -> TimeAxis:
    covariance = sum(stretch.covariance for stretch in stretches)
    if not 0 < covariance < math.inf:
        raise InputError("its times do not advance; give the rate with --fs HZ")
    measured = sum(stretch.variance for stretch in stretches) / covariance
    fs = fs or _tidy(measured, max(stretch.count for stretch in stretches))
    starts_s = [0.0]
    for before, stretch in pairwise(stretches):
        lost_s = stretch.start(measured) - before.start(measured) - before.count / measured
        lost_s = _GAP_AT_RESET_S if stretch.after_reset else max(1, round(lost_s * fs)) / fs
        starts_s.append(starts_s[-1] + before.count / fs + lost_s)
    firsts = [stretch.first for stretch in stretches]
    resets = sum(stretch.after_reset for stretch in stretches)
    axis = TimeAxis(fs, firsts, starts_s, samples, stretches[0].start(measured), resets)
    limits.check_duration(axis.duration_s)
    return axis


def _tidy(measured: float, samples: int) -> float:
    """A whole number of hertz, if that moves no sample by half a step."""
    whole = round(measured)
    if whole and abs(measured / whole - 1) < min(0.5 / samples, 5e-4):
        return float(whole)
    return float(f"{measured:.8g}")
