"""The methods that follow alternans from beat to beat. Each gives a value per beat.

NaN stands for a beat at which a method has no value, such as those before its window is full.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from streamhrv.metrics.alternans.matrices import as_matrix, filled, signs
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel
from streamhrv.support.errors import InputError

MMA_DIVISOR = 8.0
MMA_STEP_UV = 32.0
SHORT_BEATS = 32
CORRELATION_RUN = 7
_KLT_LOWEST = 0.4
_FLAT_UV = 1e-6


class Correlation(NamedTuple):
    aci: Floats
    """Each beat's projection on the median beat; NaN when that is flat."""
    acm_uv: Floats
    """The full difference that the projection stands for."""

    @property
    def run(self) -> float:
        """How many of the newest beats lie on alternate sides of the median; 7 is a detection."""
        swings = self.aci[::-1] - 1
        alternating = np.append(swings[1:] * swings[:-1] < 0, False)
        return math.nan if np.isnan(swings[0]) else 1.0 + int(alternating.argmin())


class Klt(NamedTuple):
    trend_uv: Floats
    """The full difference, as an RMS over the segment."""
    share: float
    """The leading component's share of the variance; NaN when there is none."""


def moving_average(beats_uv: ArrayLike) -> Floats:
    """The modified moving average: the peak gap between running even and odd templates.

    >>> moving_average([0, 0, 80, 0, 80, 0, 400, 0])[1::2].tolist()
    [0.0, 10.0, 18.75, 50.75]
    """
    matrix = as_matrix(beats_uv, 2)
    trend = np.empty(len(matrix))
    _move_averages(np.ascontiguousarray(matrix), np.full((2, matrix.shape[1]), np.nan), trend)
    return trend


@kernel
def _move_averages(matrix: Floats, templates: Floats, trend: Floats) -> None:
    for number in range(len(matrix)):
        beat, template = matrix[number], templates[number % 2]
        is_first, widest = np.isnan(template[0]), 0.0
        for point in range(len(beat)):
            if is_first:
                template[point] = beat[point]
            elif not np.isnan(beat[0]):
                step = (beat[point] - template[point]) / MMA_DIVISOR
                template[point] += min(max(step, -MMA_STEP_UV), MMA_STEP_UV)
            widest = max(widest, abs(templates[0, point] - templates[1, point]))
        trend[number] = widest + 0 * (templates[0, 0] + templates[1, 0])  # NaN until both began


def sliding_spectral(beats_uv: ArrayLike, window: int = SHORT_BEATS) -> Floats:
    """The root of the power at 0.5 cycles per beat in a short window: half the RMS difference."""
    if window < 2 or window % 2:
        raise InputError(f"a window of {window} beats has no bin at 0.5; give an even number")
    halves = _demodulated(filled(beats_uv, window), np.full(window, 1 / window))
    return _padded(np.sqrt(np.mean(halves**2, axis=1)), window)


def demodulation(beats_uv: ArrayLike) -> Floats:
    """Complex demodulation: the median full difference, through a 32-beat Hann filter."""
    taps = np.sin(np.pi * (np.arange(SHORT_BEATS) + 0.5) / SHORT_BEATS) ** 2 / (SHORT_BEATS / 2)
    halves = _demodulated(filled(beats_uv, SHORT_BEATS), taps)
    return _padded(_medians(2 * np.abs(halves)), SHORT_BEATS)


def correlation(beats_uv: ArrayLike) -> Correlation:
    """The correlation method, which sees only alternans that has the shape of the median beat."""
    matrix = filled(beats_uv, 2)
    median = _medians(matrix.T)
    if np.abs(median).max() < _FLAT_UV:
        return Correlation(*np.full((2, len(matrix)), np.nan))
    aci = matrix @ median / (median @ median)
    return Correlation(aci, 2 * np.abs(aci - 1) * (median @ median) / np.abs(median).sum())


def klt(beats_uv: ArrayLike) -> Klt:
    """The Karhunen–Loève trend: the leading component of what lies above 0.4 cycles per beat."""
    matrix = filled(beats_uv, 8)
    transform = np.fft.rfft(matrix, axis=0)
    transform[np.fft.rfftfreq(len(matrix)) < _KLT_LOWEST] = 0
    fast = np.fft.irfft(transform, len(matrix), axis=0)
    variances, vectors = np.linalg.eigh(fast.T @ fast)
    trend = 2 * np.abs(fast @ vectors[:, -1]) / math.sqrt(matrix.shape[1])
    flat = np.abs(fast).max() < _FLAT_UV
    return Klt(trend, math.nan if flat else float(variances[-1] / variances.sum()))


def _demodulated(matrix: Floats, taps: Floats) -> Floats:
    shifted = matrix * signs(len(matrix))[:, None]
    if len(matrix) == len(taps):
        return np.atleast_2d(taps @ shifted)
    filtered: Floats = sliding_window_view(shifted, len(taps), axis=0) @ taps
    return filtered


def _medians(rows: Floats) -> Floats:
    """As `numpy.median` of each row, at a fraction of its cost."""
    ordered, count = np.sort(rows, axis=1), rows.shape[1]
    medians: Floats = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
    return medians


def _padded(trend: Floats, window: int) -> Floats:
    return np.concatenate([np.full(window - 1, np.nan), trend])
