"""The methods that compare 0.5 cycles per beat with the frequencies beside it."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from streamhrv.metrics.alternans.layout import FLAT_UV2
from streamhrv.metrics.alternans.matrices import as_matrix, by_parity, filled
from streamhrv.model.messages import Floats

NOISE_BAND = (0.44, 0.49)
WIDE_BAND = (0.395, 0.49)
SMOOTHING_POINTS = 9
_MIN_BEATS = 64
_INDEPENDENT_PLACES = 10
"""The separate chances that white noise has along an ST-T segment."""


class Spectral(NamedTuple):
    power_uv2: float
    """At 0.5 cycles per beat."""
    noise_uv2: float
    noise_sd_uv2: float

    @property
    def valt_uv(self) -> float:
        """Half the even-to-odd difference, as an RMS over the segment, less the noise."""
        return math.sqrt(max(self.power_uv2 - self.noise_uv2, 0.0))

    @property
    def k(self) -> float:
        """NaN when the noise band is flat."""
        if self.noise_sd_uv2 < FLAT_UV2:
            return math.nan
        return (self.power_uv2 - self.noise_uv2) / self.noise_sd_uv2


class Peak(NamedTuple):
    amplitude_uv: float
    """The full even-to-odd difference at its peak, less the noise, whether significant or not."""
    error_uv: float
    t: float
    """The largest ratio of difference to standard error along the segment."""
    column: int


def band_bins(beats: int, band: tuple[float, float]) -> range:
    return range(math.ceil(band[0] * beats), math.floor(band[1] * beats) + 1)


def spectrum(beats_uv: ArrayLike) -> Floats:
    """The columns' mean power from 0 to 0.5 cycles per beat, in µV², with no taper or doubling."""
    matrix = _even_length(filled(beats_uv, 2))
    transform = np.fft.rfft(matrix - matrix.mean(axis=0), axis=0) / len(matrix)
    power: Floats = np.mean(np.abs(transform) ** 2, axis=1)
    return power


def spectral(beats_uv: ArrayLike) -> Spectral:
    """The spectral method, usually on 128 beats.

    >>> spectral([10, -10] * 64).valt_uv
    10.0
    """
    power = spectrum(as_matrix(beats_uv, _MIN_BEATS))
    noise = power[band_bins(2 * (len(power) - 1), NOISE_BAND)]
    return Spectral(float(power[-1]), float(noise.mean()), float(noise.std(ddof=1)))


def peak(beats_uv: ArrayLike) -> Peak:
    """The peak even-to-odd difference of points 5 ms apart, and how certain it is.

    Its standard error comes from the spectrum just below 0.5 cycles per beat. The peak is where
    the difference, averaged over 45 ms, stands highest above two standard errors.

    >>> peak([10, -10] * 64).amplitude_uv
    20.0
    """
    matrix = _even_length(as_matrix(beats_uv, _MIN_BEATS))
    width = min(SMOOTHING_POINTS, matrix.shape[1])
    size, error = _difference(sliding_window_view(matrix, width, axis=1).mean(axis=2))
    with np.errstate(divide="ignore"):
        t = np.divide(size, error, out=np.zeros_like(size), where=size > 0)
    best = int(np.argmax(size - 2 * error))
    column = best + width // 2
    (height,), (noise,) = _difference(matrix[:, [column]])
    amplitude = math.sqrt(max(height**2 - noise**2, 0.0))
    return Peak(amplitude, float(error[best]), float(t.max()), column)


def _difference(matrix: Floats) -> tuple[Floats, Floats]:
    """The size of each column's even-to-odd difference, and its standard error."""
    even, odd = by_parity(matrix)
    band = np.fft.rfft(filled(matrix, 2), axis=0)[band_bins(len(matrix), WIDE_BAND)]
    per_beat = np.mean(np.abs(band) ** 2, axis=0) / (len(even) + len(odd))
    error = np.sqrt(per_beat * (1 / len(even) + 1 / len(odd)))
    return np.abs(even.mean(axis=0) - odd.mean(axis=0)), error


def critical_t(false_positive_rate: float, good_beats: int = 128) -> float:
    """The `Peak.t` that noise alone passes in this share of windows."""
    z = -NormalDist().inv_cdf(false_positive_rate / (2 * _INDEPENDENT_PLACES))
    freedom = 2 * (WIDE_BAND[1] - WIDE_BAND[0]) * good_beats
    # A close approximation of Student's quantile, which keeps scipy out of the live path.
    return math.sqrt(freedom * math.expm1(z * z * (freedom - 1.5) / (freedom - 1) ** 2))


def _even_length(matrix: Floats) -> Floats:
    """Only an even number of beats has a bin at 0.5; the oldest is left out if need be."""
    return matrix[len(matrix) % 2 :]
