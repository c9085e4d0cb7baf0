"""Removing slow trends from a series."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.series.inputs import closed_up, whole_number
from streamhrv.metrics.series.spline import spline
from streamhrv.metrics.series.stationarity import stationary
from streamhrv.metrics.series.stretch import TIE, is_constant
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import Detrend, SeriesSettings
from streamhrv.support.compiled import kernel
from streamhrv.support.errors import InputError

_TICK_MS = 250.0
_NEARBY_BEATS = 101
_SIFTS = 8
_MOST_MODES = 20
_MIRRORED = 2
_LONGEST_REMEMBERED = 20_000


def detrend(
    values: ArrayLike, mode: Detrend = "cubic", *, trend_beats: int = 50, emd_modes: int = 4
) -> Floats:
    """What is left of a series, closed up, without its trend.

    `causal` subtracts the mean of the last `trend_beats` values, `cubic` a least-squares cubic,
    and `emd` all but the `emd_modes` fastest empirical modes. With `emd_modes=0` it drops the
    slowest mode, one after another, until what is left is `stationary`.
    """
    series = closed_up(values)
    if mode == "none":
        return series
    if mode == "causal":
        beats, residuals = whole_number("trend_beats", trend_beats, 2), np.empty((1, len(series)))
        remove_trailing_mean(series[np.newaxis], residuals, 0, len(series), beats)
        return residuals.ravel()
    if mode not in ("cubic", "emd"):
        raise InputError(f"mode is {mode!r}; give none, causal, cubic or emd")
    if len(series) <= 4 or is_constant(series):
        return np.zeros(len(series))
    if mode == "cubic":
        return _without_cubic(series)
    sift = _fast_modes if len(series) <= _LONGEST_REMEMBERED else _fast_modes.__wrapped__
    return sift(series.tobytes(), whole_number("emd_modes", emd_modes, 0)).copy()


def reworked(
    columns: list[Floats], series: Sequence[str], options: SeriesSettings, seed: int
) -> list[Floats]:
    """A window after the steps that take it as a whole: a cubic or EMD, and then added noise."""
    if options.detrend in ("cubic", "emd"):
        columns = [detrend(x, options.detrend, emd_modes=options.emd_modes) for x in columns]
    if not options.dither_sd:
        return columns
    random = np.random.default_rng(seed)
    return [
        random.normal(x, options.dither_sd * x.std()) if name in (options.dithered or series) else x
        for name, x in zip(series, columns, strict=True)
    ]


def without_smooth_trend(values: Floats, smoothing: float = 500.0) -> Floats:
    """Smoothness-priors detrending: less the z that minimises |x − z|² + λ²·|z″|²."""
    centred: Floats = values - values[:1]
    trend = centred.copy()
    _smooth(trend, smoothing * smoothing, np.zeros((3, len(values) + 2)))
    return centred - trend


def swings_about_trend(values: Floats) -> Floats:
    """Without what changes more slowly than about once in 140 beats."""
    return without_smooth_trend(values, 500.0)


def evened(values: Floats) -> Floats:
    """The swings about the trend, in units of their size nearby."""
    swings = swings_about_trend(values)
    near = np.ones(min(_NEARBY_BEATS, len(swings)))
    sizes = np.convolve(np.abs(swings), near, "same")
    sizes /= np.convolve(np.ones(len(swings)), near, "same")
    return swings / np.maximum(sizes, TIE)


def levelled_intervals(rr_ms: Floats, smoothing: float) -> Floats:
    """Intervals without their smoothness-priors trend, and with their mean (Tarvainen 2002).

    The trend is fitted at 4 Hz, so that λ = 500 cuts at about 0.035 Hz whatever the heart rate.
    """
    if len(rr_ms) < 4 or not smoothing:
        return rr_ms
    ticks = np.cumsum(rr_ms) / _TICK_MS
    grid = np.arange(ticks[0], ticks[-1] + 1)
    even_ms = np.interp(grid, ticks, rr_ms)
    trend_ms = np.interp(ticks, grid, even_ms - without_smooth_trend(even_ms, smoothing))
    return rr_ms - (trend_ms - float(trend_ms.mean()))


def _without_cubic(series: Floats) -> Floats:
    residual: Floats = series - series.mean()
    position = np.linspace(-1, 1, len(series))
    square = position * position
    cube = square * position
    # On an even grid these three are orthogonal to each other and to a constant.
    for term in (
        position,
        square - square.mean(),
        cube - position * (square @ square) / square.sum(),
    ):
        residual -= term * (residual @ term) / (term @ term)
    return residual


@lru_cache(maxsize=16)  # the indices of one publication mostly ask about the same few windows
def _fast_modes(series: bytes, modes: int) -> Floats:
    values = np.frombuffer(series)
    rest = values - values.mean()
    sums = [np.zeros(len(values))]
    knots = np.empty((2, len(values) + 2 * _MIRRORED))
    for _ in range(modes or _MOST_MODES):
        mode = _sifted(rest, knots)
        if mode is None:
            break
        sums.append(sums[-1] + mode)
        rest -= mode
    while not modes and len(sums) > 2 and stationary(sums[-1]) == 0:
        sums.pop()
    return sums[-1]


def _sifted(values: Floats, knots: Floats) -> Floats | None:
    """The fastest empirical mode, or None when only a trend is left."""
    mode = values.copy()
    for sift in range(_SIFTS):
        envelopes = []
        for sign in (1.0, -1.0):
            count = _extrema(mode, sign, knots)
            if not count:
                return mode if sift else None
            envelopes.append(spline(knots[0, :count], knots[1, :count], 0, 1, len(mode)))
        mode -= (envelopes[0] + envelopes[1]) / 2
    return mode


@kernel
def remove_trailing_mean(values: Floats, out: Floats, first: int, end: int, beats: int) -> None:
    """In each line, take from a value the mean of the last `beats`, itself included."""
    for line in range(len(values)):
        for at in range(first, end):
            start = at + 1 - beats if at >= beats else 0
            # The sum carries its rounding error, so that equal stretches give equal residuals.
            total = error = 0.0
            for value in values[line, start : at + 1]:
                before, total = total, total + value
                added = total - before
                error += (before - (total - added)) + (value - added)
            out[line, at] = values[line, at] - (total + error) / (at + 1 - start)


@kernel
def _extrema(values: Floats, sign: float, knots: Floats) -> int:
    """Places and heights of the maxima (or minima), mirrored past both ends; 0 if too few."""
    count = _MIRRORED
    top = 0
    for at in range(1, len(values)):
        change = sign * (values[at] - values[at - 1])
        if change > 0:
            top = at
        elif change < 0 and top:
            knots[0, count], knots[1, count] = (top + at - 1) / 2, values[top]
            count += 1
            top = 0
    if count < 2 * _MIRRORED:
        return 0
    for step in range(_MIRRORED):
        outer, inner = _MIRRORED - 1 - step, _MIRRORED + step
        knots[0, outer], knots[1, outer] = -knots[0, inner], knots[1, inner]
        outer, inner = count + step, count - 1 - step
        knots[0, outer], knots[1, outer] = 2 * len(values) - 2 - knots[0, inner], knots[1, inner]
    return count + _MIRRORED


@kernel
def _smooth(values: Floats, weight: float, bands: Floats) -> None:
    """Solve (I + weight·D₂ᵀD₂) z = values in place; `bands` is zeroed room for the matrix."""
    count = len(values)
    diagonal, first, second = bands[0], bands[1], bands[2]
    for at in range(count - 2):
        diagonal[at] += weight
        diagonal[at + 1] += 4 * weight
        diagonal[at + 2] += weight
        first[at] -= 2 * weight
        first[at + 1] -= 2 * weight
        second[at] += weight
    for at in range(count):
        scale = 1 / (diagonal[at] + 1)
        near, far = first[at] * scale, second[at] * scale
        diagonal[at + 1] -= near * first[at]
        first[at + 1] -= near * second[at]
        diagonal[at + 2] -= far * second[at]
        if at + 1 < count:
            values[at + 1] -= near * values[at]
        if at + 2 < count:
            values[at + 2] -= far * values[at]
        values[at] *= scale
        first[at], second[at] = near, far
    following = after = 0.0
    for at in range(count - 1, -1, -1):
        values[at] -= first[at] * following + second[at] * after
        following, after = values[at], following
