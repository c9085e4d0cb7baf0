"""Corrected QT, and the QT variability index."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.measure import ANY_LENGTH, Measure, Request, Values, segment_means
from streamhrv.metrics.series.inputs import aligned, intervals
from streamhrv.metrics.series.stretch import TIE, Span, Stretch
from streamhrv.metrics.variability.moments import FAMILY, mean_and_sd, quantile
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_EXPONENTS = {"bazett": 1 / 2, "fridericia": 1 / 3}
_VARIABILITY_S = 256


def qtc(rr_ms: ArrayLike, qt_ms: ArrayLike, method: str = "fridericia") -> float:
    """The median QT corrected to 60 bpm by the mean RR; `method` may also be `bazett`.

    >>> qtc([640], [360], "bazett")
    450.0
    """
    if method not in _EXPONENTS:
        raise InputError(f"method is {method!r}; give bazett or fridericia")
    rr, qt = _checked(rr_ms, qt_ms)
    return _corrected(rr, qt)[f"qtc_{method}_ms"] if len(rr) else math.nan


def qtvi(rr_ms: ArrayLike, qt_ms: ArrayLike) -> float:
    """Berger's index: log₁₀ of QT's squared coefficient of variation over the heart rate's."""
    return _variability(*_checked(rr_ms, qt_ms))


def _checked(rr_ms: ArrayLike, qt_ms: ArrayLike) -> list[Floats]:
    return [intervals(column)[0] for column in aligned(rr_ms, qt_ms)[0]]


def _corrected(rr_ms: Floats, qt_ms: Floats) -> dict[str, float]:
    rr_s, qt = mean_and_sd(rr_ms)[0] / 1000, quantile(np.sort(qt_ms), 0.5)
    return {f"qtc_{method}_ms": qt / rr_s**power for method, power in _EXPONENTS.items()}


def _variability(rr_ms: Floats, qt_ms: Floats) -> float:
    (rate, rate_sd), (qt, qt_sd) = mean_and_sd(60000 / rr_ms), mean_and_sd(qt_ms)
    return 2 * math.log10(qt_sd * rate / (qt * rate_sd)) if min(rate_sd, qt_sd) > TIE else math.nan


def _corrected_of(stretch: Stretch, request: Request) -> Values:
    return _corrected(*stretch.columns)


def _variability_of(stretch: Stretch, request: Request) -> Values:
    return {"qtvi": _variability(*stretch.columns)}


_CORRECTED = Measure(
    family=FAMILY,
    series=("rr", "qt"),
    compute=_corrected_of,
    span=Span(seconds=60, min_s=10),
    min_beats=10,
    max_rejected=0.5,
    needs_variation=False,
    whole_beats=ANY_LENGTH,
)

INDICES = (
    *(
        _CORRECTED.index(
            f"qtc_{method}_ms",
            f"QTc ({method.title()})",
            "ms",
            name=f"qtc_{method}_ms",
            meaning=meaning,
            formula=f"median QT / {root}(mean RR in s)",
            departure="From a minute of beats in one lead, not from a 12-lead ECG.",
        )
        for method, root, meaning in (
            ("bazett", "√", "QT as it would be at 60 bpm; reads too long at high rates."),
            ("fridericia", "∛", "QT as it would be at 60 bpm; the steadier correction."),
        )
    ),
    Measure(
        family=FAMILY,
        series=("rr", "qt"),
        compute=_variability_of,
        whole=segment_means(_variability_of, _VARIABILITY_S),
        span=Span(seconds=_VARIABILITY_S, min_s=120),
        min_beats=60,
    ).index(
        "qtvi",
        "QT variability index",
        name="qtvi",
        meaning="QT variability out of proportion to that of the rate; noise in T ends raises it.",
        formula="log₁₀((var QT / mean QT²) / (var HR / mean HR²))",
        departure="Beat by beat, without resampling or detrending.",
    ),
)
