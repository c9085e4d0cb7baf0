"""Two methods whose published descriptions leave choices open. Neither should raise an alarm."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.alternans.matrices import filled
from streamhrv.metrics.alternans.spectra import NOISE_BAND, band_bins
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel, part

_SMALLEST_UV = 1e-6
_RADIUS_POWERS = (0.2, 0.9)
_HISTOGRAM_STEP = 0.1


def cepstrum(beats_uv: ArrayLike) -> Floats:
    """The real cepstrum across beats, averaged over the points.

    >>> cepstrum([2, 1, 0, 0]).round(3).tolist()
    [0.677, 0.275, -0.128, 0.275]
    """
    matrix = filled(beats_uv, 2)
    logs = np.log(np.maximum(np.abs(np.fft.rfft(matrix, axis=0)), _SMALLEST_UV))
    return np.fft.irfft(logs.mean(axis=1), len(matrix))


def cepstral_contrast_db(coefficients: Floats) -> float:
    """How far the cepstrum's part at 0.5 cycles per beat stands above its noise band."""
    logs = np.fft.rfft(coefficients).real
    noise = logs[band_bins(len(coefficients), NOISE_BAND)].mean()
    if noise < math.log(2 * _SMALLEST_UV):
        return math.nan
    return float(20 * (logs[-1] - noise) / math.log(10))


def scaling_index(beats_uv: ArrayLike) -> Floats:
    """For each run of three beats, how fast its neighbours multiply with distance.

    Points that spread over 1 µV or less are left out; if all do, the result is NaN.
    """
    return _mean_exponents(np.ascontiguousarray(filled(beats_uv, 4).T))


@kernel
def _mean_exponents(points: Floats) -> Floats:
    (inner, outer), runs, taken = _RADIUS_POWERS, points.shape[1] - 2, 0
    distances2, sums = np.empty((runs, runs)), np.zeros(runs)
    for point in points:
        widest2 = _fill_distances2(point, distances2)
        if widest2 <= 1:
            continue
        near2, far2, taken = widest2**inner, widest2**outer, taken + 1
        for run in range(runs):
            near = far = 0
            for other in range(runs):
                near += distances2[run, other] <= near2
                far += distances2[run, other] <= far2
            sums[run] += math.log(far / near) / ((outer - inner) * math.log(widest2) / 2)
    for run in range(runs):
        sums[run] /= taken
    return sums


@part
def _fill_distances2(values: Floats, distances2: Floats) -> float:
    """Between all runs of three values. Gives the widest."""
    widest2 = 0.0
    for run in range(len(distances2)):
        first, second, third = values[run], values[run + 1], values[run + 2]
        for at in range(len(distances2)):
            later2 = (third - values[at + 2]) ** 2 + (second - values[at + 1]) ** 2
            distances2[run, at] = later2 + (first - values[at]) ** 2
        for at in range(run):
            widest2 = max(widest2, distances2[run, at])
    return widest2


def scaling_mode(exponents: Floats) -> float:
    """The mean of the fullest bin of their histogram."""
    if np.isnan(exponents[0]):
        return math.nan
    bins, counts = np.unique(exponents // _HISTOGRAM_STEP, return_counts=True)
    return float(exponents[exponents // _HISTOGRAM_STEP == bins[counts.argmax()]].mean())
