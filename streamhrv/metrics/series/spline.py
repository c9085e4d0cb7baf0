"""Cubic splines, compiled here because importing SciPy's would double the start-up time."""

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel


def spline(
    x: Floats, y: Floats, start: float, step: float, count: int, straight_over: float = np.inf
) -> Floats:
    """A not-a-knot spline through four or more points, sampled on an even grid.

    Between points more than `straight_over` apart, where a cubic would swing, it is a line.
    """
    slopes, scratch, samples = np.empty(len(x)), np.empty(len(x)), np.empty(count)
    _solve_slopes(x, y, slopes, scratch)
    _sample(x, y, slopes, float(start), float(step), float(straight_over), samples)
    return samples


@kernel
def _solve_slopes(x: Floats, y: Floats, slopes: Floats, upper: Floats) -> None:
    """The slope at each point, by one sweep down a tridiagonal system and one back."""
    last = len(x) - 1
    left, right = x[1] - x[0], x[2] - x[1]
    rise_left, rise_right = (y[1] - y[0]) / left, (y[2] - y[1]) / right
    both = left + right
    upper[0] = both / right
    slopes[0] = ((left + 2 * both) * right * rise_left + left * left * rise_right) / (both * right)
    right, rise_right = left, rise_left
    for at in range(1, last):
        left, rise_left = right, rise_right
        right = x[at + 1] - x[at]
        rise_right = (y[at + 1] - y[at]) / right
        scale = 1 / (2 * (left + right) - right * upper[at - 1])
        upper[at] = left * scale
        slopes[at] = (3 * (right * rise_left + left * rise_right) - right * slopes[at - 1]) * scale
    both = left + right
    end = (right * right * rise_left + (2 * both + right) * left * rise_right) / both
    slopes[last] = (end - both * slopes[last - 1]) / (left - both * upper[last - 1])
    for at in range(last - 1, -1, -1):
        slopes[at] -= upper[at] * slopes[at + 1]


@kernel
def _sample(
    x: Floats,
    y: Floats,
    slopes: Floats,
    start: float,
    step: float,
    straight_over: float,
    samples: Floats,
) -> None:
    piece = 0
    for at in range(len(samples)):
        position = start + at * step
        while piece < len(x) - 2 and position > x[piece + 1]:
            piece += 1
        width, rise = x[piece + 1] - x[piece], y[piece + 1] - y[piece]
        along = (position - x[piece]) / width
        samples[at] = y[piece] + along * rise
        if width <= straight_over:
            bow_left, bow_right = slopes[piece] * width - rise, rise - slopes[piece + 1] * width
            samples[at] += along * (1 - along) * (bow_left * (1 - along) + bow_right * along)
