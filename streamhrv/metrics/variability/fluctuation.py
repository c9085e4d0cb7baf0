"""Detrended fluctuation analysis."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.measure import MAX_BEATS, NEVER, Measure, Request, Values
from streamhrv.metrics.machinery.window import Window
from streamhrv.metrics.series.inputs import Ints, closed_up, not_negative, whole_number
from streamhrv.metrics.series.stretch import TIE, Span, Stretch
from streamhrv.metrics.series.trend import without_smooth_trend
from streamhrv.metrics.variability.moments import FAMILY
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import inlined_part, kernel, part

_SMALLEST, _LARGEST = 4, 64
_EXERCISE_LARGEST = 16


def dfa(
    values: ArrayLike,
    smallest: int = 4,
    largest: int = 12,
    *,
    smoothing: float | None = None,
    overlap: bool = False,
) -> float:
    """The scaling exponent over boxes of every size in a range; it takes two of the largest.

    By default α1; α2 is `dfa(rr, 13, 64)`. `smoothing` is λ of smoothness-priors detrending, and
    `overlap` starts a box at every value: the exercise α1 is
    `dfa(rr, 4, 16, smoothing=500, overlap=True)`.
    """
    smallest = whole_number("smallest", smallest, 3)
    largest = whole_number("largest", largest, smallest + 1)
    series = closed_up(values)
    if smoothing is not None:
        series = without_smooth_trend(series, not_negative("smoothing", smoothing))
    return _exponent(series, smallest, largest, overlap)


def fluctuations(values: Floats) -> tuple[Floats, Floats]:
    """The box sizes of α1 and α2 that fit twice, and the fluctuation at each."""
    boxes = np.arange(_SMALLEST, min(_LARGEST, len(values) // 2) + 1.0)
    variances = np.zeros(len(boxes))
    _residual_variances(values, _SMALLEST, variances)
    return boxes, np.sqrt(variances)


class SlidingExponent:
    """`dfa` of the last `window` values. Each box is fitted once, when its last value arrives."""

    def __init__(self, window: int, smallest: int, largest: int) -> None:
        self._newest_first = np.zeros(largest)
        self._errors = np.zeros((largest - smallest + 1, window))
        self._seen = 0

    def slide(self, values: Floats, first: int, end: int, stops: Ints, out: Floats) -> None:
        """Take `values[0, first:end]`; a row of `out` gets the exponent as it is at its stop."""
        origin = self._seen - first
        _slide(self._newest_first, self._errors, origin, values, first, end, stops, out)
        self._seen = origin + end


def _exponent(values: Floats, smallest: int, largest: int, overlap: bool = False) -> float:
    if len(values) < 2 * largest:
        return math.nan
    variances = np.zeros(largest - smallest + 1)
    (_overlapping_variances if overlap else _residual_variances)(values, smallest, variances)
    return _slope(variances, smallest)


@kernel
def _residual_variances(values: Floats, smallest: int, variances: Floats) -> None:
    """By box size, the mean square of the running sum about a straight line in each box."""
    for row in range(len(variances)):
        size = smallest + row
        boxes = len(values) // size
        total = 0.0
        for box in range(boxes):
            # The line absorbs any offset, so a box sums from zero and about one of its values.
            inside = values[box * size + 1 : (box + 1) * size]
            profile = squares = level = level_sums = 0.0
            for value in inside:
                profile += value - inside[0]
                squares += profile * profile
                level += profile
                level_sums += level
            total += _error(size, squares, level, level_sums)
        variances[row] = total / (boxes * size)


@kernel
def _overlapping_variances(values: Floats, smallest: int, variances: Floats) -> None:
    """The same over boxes at every position; those with one start share their sums."""
    largest = smallest + len(variances) - 1
    for start in range(len(values) - smallest + 1):
        profile = squares = level = level_sums = 0.0
        size = 1
        for value in values[start + 1 : start + largest]:
            size += 1
            profile += value - values[start + 1]
            squares += profile * profile
            level += profile
            level_sums += level
            if size >= smallest:
                variances[size - smallest] += _error(size, squares, level, level_sums)
    for row in range(len(variances)):
        variances[row] /= (len(values) - smallest - row + 1) * (smallest + row)


@inlined_part
def _error(size: int, squares: float, level: float, level_sums: float) -> float:
    """A line's squared error, from the sums of the squares, the points and their running sums."""
    tilt = (size + 1) / 2 * level - level_sums
    return squares - (level * level + tilt * tilt * 12 / (size * size - 1)) / size


@kernel
def _slope(variances: Floats, smallest: int) -> float:
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    for row in range(len(variances)):
        if not variances[row] > TIE * TIE * TIE:
            return math.nan
        x, y = math.log(smallest + row), math.log(variances[row]) / 2
        sum_x += x
        sum_y += y
        sum_xx += x * x
        sum_xy += x * y
    sizes = len(variances)
    return (sizes * sum_xy - sum_x * sum_y) / (sizes * sum_xx - sum_x * sum_x)


@part
def _fit_boxes(newest_first: Floats, errors: Floats, seen: int, value: float) -> None:
    """Store the error of each box that ends here. Backwards, a box has the same error."""
    largest = len(newest_first)
    for back in range(largest - 1, 0, -1):
        newest_first[back] = newest_first[back - 1]
    newest_first[0] = value
    smallest, slot = largest + 1 - len(errors), seen % errors.shape[1]
    profile = squares = level = level_sums = 0.0
    for size in range(2, largest + 1):
        profile += newest_first[size - 2] - value
        squares += profile * profile
        level += profile
        level_sums += level
        if size >= smallest:
            errors[size - smallest, slot] = _error(size, squares, level, level_sums)


@kernel
def _stored_exponent(errors: Floats, smallest: int, seen: int) -> float:
    sizes, window = errors.shape
    held = seen if seen < window else window
    if held < 2 * (smallest + sizes - 1):
        return math.nan
    variances = np.empty(sizes)
    for row in range(sizes):
        size = smallest + row
        slot, total = (seen - held - 1) % window, 0.0
        for _ in range(held // size):
            slot += size if slot + size < window else size - window
            total += errors[row, slot]
        variances[row] = total / (held // size * size)
    return _slope(variances, smallest)


@kernel
def _slide(
    newest_first: Floats,
    errors: Floats,
    origin: int,
    values: Floats,
    at: int,
    end: int,
    stops: Ints,
    out: Floats,
) -> None:
    rows, smallest = out.shape[1], len(newest_first) + 1 - len(errors)
    for row in range(rows + 1):
        while at < (stops[row] if row < rows else end):
            _fit_boxes(newest_first, errors, origin + at, values[0, at])
            at += 1
        if row < rows and stops[row] > 0:
            out[0, row] = _stored_exponent(errors, smallest, origin + at)


class _ShortSlider(SlidingExponent):
    keys = ("dfa_a1",)

    def __init__(self, request: Request) -> None:
        settings = request.settings
        super().__init__(settings.window.beats, _SMALLEST, settings.indices.dfa_short_max)

    def run(self, window: Window, first: int, stops: Ints, out: Floats) -> None:
        self.slide(window.values, first, window.end, stops, out)


def _short(stretch: Stretch, request: Request) -> Values:
    largest = request.settings.indices.dfa_short_max
    return {"dfa_a1": _exponent(stretch.columns[0], _SMALLEST, largest)}


def _long(stretch: Stretch, request: Request) -> Values:
    smallest = request.settings.indices.dfa_short_max + 1
    return {"dfa_a2": _exponent(stretch.columns[0], smallest, _LARGEST)}


def _exercise(stretch: Stretch, request: Request) -> Values:
    detrended = without_smooth_trend(stretch.columns[0])
    return {"dfa_a1_2min": _exponent(detrended, _SMALLEST, _EXERCISE_LARGEST, overlap=True)}


_UNDEFINED = "too few beats or too little variation for the boxes"
_FORMULA = "slope of ln F(n) against ln n; F is the RMS of the summed series about a line per box"

INDICES = (
    Measure(family=FAMILY, compute=_short, slider=_ShortSlider, undefined=_UNDEFINED).index(
        "dfa_a1",
        "DFA α1",
        meaning="Short-range correlation: about 0.5 for noise, 1 at healthy rest, 1.5 for drift.",
        formula=f"{_FORMULA}; n = 4 to 12",
        departure="Boxes end at 12 beats, as in Kubios; 16 is also common.",
        noise_floor=0.61,
    ),
    Measure(
        family=FAMILY,
        compute=_long,
        min_beats=4 * _LARGEST,
        whole_beats=range(4 * _LARGEST, MAX_BEATS + 1),
        every_s=5,
        undefined=_UNDEFINED,
    ).index(
        "dfa_a2",
        "DFA α2",
        meaning="Correlation over tens of beats.",
        formula=f"{_FORMULA}; n = 13 to 64",
        noise_floor=0.5,
    ),
    Measure(
        family=FAMILY,
        compute=_exercise,
        span=Span(seconds=120, min_s=110),
        min_beats=60,
        max_rejected=0.1,
        undefined=_UNDEFINED,
        whole_beats=NEVER,
    ).index(
        "dfa_a1_2min",
        "DFA α1 (2 min)",
        meaning="Falls with effort; exercise apps mark where it passes 0.75 and 0.5.",
        formula=f"{_FORMULA}; n = 4 to 16, after smoothness-priors detrending with λ = 500",
        departure="A box starts at every beat, so the value does not jump as the window slides. "
        "Rejected beats are left out, not interpolated, and the trend is fitted by beat.",
    ),
)
