"""The indices that plain functions compute from the window, and what chance gives for them."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from streamhrv.metrics.alternans import clusters, spectra, trends
from streamhrv.metrics.alternans.experimental import (
    cepstral_contrast_db,
    cepstrum,
    scaling_index,
    scaling_mode,
)
from streamhrv.metrics.alternans.matrices import filled
from streamhrv.metrics.alternans.surrogates import against_swaps
from streamhrv.model.messages import Floats

_KLT_DELAY_BEATS = 16
"""The filter wraps round the window, which spoils the beats near its ends."""
_PEAK_HALF_POINTS = 2


class _Lead:
    """A lead's beats, and the results that two indices share."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix

    @cached_property
    def klt(self) -> trends.Klt:
        return trends.klt(self.matrix)

    @cached_property
    def correlation(self) -> trends.Correlation:
        return trends.correlation(self.matrix)

    @cached_property
    def newest(self) -> Floats:
        return filled(self.matrix, 2)[-trends.SHORT_BEATS :]


def _probability(lead: _Lead) -> float:
    matrix = lead.matrix
    peak = int(np.abs(np.nansum(matrix, axis=0)).argmax())
    around = matrix[:, max(peak - _PEAK_HALF_POINTS, 0) : peak + _PEAK_HALF_POINTS + 1]
    return clusters.presence(around.mean(axis=1)).probability


_LARGEST_OF_LEADS: dict[str, Callable[[_Lead], float]] = {
    "twa_sliding_uv": lambda lead: trends.sliding_spectral(lead.newest)[-1],
    "twa_demodulation_uv": lambda lead: trends.demodulation(lead.newest)[-1],
    "twa_correlation_uv": lambda lead: lead.correlation.acm_uv[-trends.CORRELATION_RUN :].mean(),
    "twa_klt_uv": lambda lead: lead.klt.trend_uv[-1 - _KLT_DELAY_BEATS],
    "twa_poincare_uv": lambda lead: clusters.poincare(lead.matrix).amplitude_uv,
    "twa_poincare_m2_uv": lambda lead: clusters.poincare_m2(lead.matrix),
}
_OF_LEADING_LEAD: dict[str, Callable[[_Lead], float]] = {
    "twa_correlation_run": lambda lead: lead.correlation.run,
    "twa_klt_share": lambda lead: lead.klt.share,
    "twa_probability": _probability,
    "twa_cepstral_db": lambda lead: cepstral_contrast_db(cepstrum(lead.matrix)),
    "twa_scaling": lambda lead: scaling_mode(scaling_index(lead.matrix)),
}
TESTED: dict[str, Callable[[_Lead], float]] = {
    "twa_spectral_uv": lambda lead: spectra.spectral(lead.matrix).valt_uv,
    "twa_mma_uv": lambda lead: trends.moving_average(lead.matrix)[-1],
    **_LARGEST_OF_LEADS,
}
"""The amplitudes that have a `_p` and a `_chance`."""


def from_matrices(names: Sequence[str], matrices: Sequence[Floats]) -> list[float]:
    """Each index from the reported leads' beats, the leading lead's first; NaN if undefined."""
    leads = list(map(_Lead, matrices))
    return [
        _OF_LEADING_LEAD[name](leads[0])
        if name in _OF_LEADING_LEAD
        else max(filter(math.isfinite, map(_LARGEST_OF_LEADS[name], leads)), default=math.nan)
        for name in names
    ]


def chances(names: Sequence[str], matrices: Sequence[Floats], seed: int) -> list[float]:
    """The same for names that end in `_p` or `_chance`."""
    found: dict[str, float] = {}
    for index in dict.fromkeys(name.rpartition("_")[0] for name in names):
        _, p, chance = against_swaps(partial(_tested, index), matrices, seed)
        found |= {f"{index}_p": p, f"{index}_chance": chance}
    return [found[name] for name in names]


def _tested(index: str, matrix: Floats) -> float:
    return TESTED[index](_Lead(matrix))
