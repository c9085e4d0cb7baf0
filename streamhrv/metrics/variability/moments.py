"""Time-domain and Poincaré measures.

They are summed afresh from the window at each reading: vectorised, that takes under a microsecond,
and nothing drifts.
"""

import math
from collections.abc import Iterator

from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import ANY_LENGTH, Measure, Request, Values
from streamhrv.metrics.machinery.window import Window
from streamhrv.metrics.series.inputs import Flags, Ints, closed_up, with_breaks
from streamhrv.metrics.series.stretch import SERIES, TIE, Stretch
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel, vector_kernel

FAMILY = "variability"
_KEYS = (
    *("mean_ms", "sdnn_ms", "rmssd_ms", "pnn50"),
    *("sd1_ms", "sd2_ms", "sd2_sd1", "poincare_area_ms2"),
)


def sdnn(values: ArrayLike) -> float:
    """The sample standard deviation.

    >>> sdnn([790, 800, 810])
    10.0
    """
    return mean_and_sd(closed_up(values))[1]


def rmssd(values: ArrayLike) -> float:
    """The root mean square of successive differences; none is taken across a NaN.

    >>> rmssd([800, 810, float("nan"), 900, 890])
    10.0
    """
    return time_domain(values)["rmssd_ms"]


def time_domain(values: ArrayLike) -> dict[str, float]:
    """Mean, SDNN, RMSSD, pNN50 and the Poincaré measures, keyed as the indices are named."""
    return summary(*with_breaks(values))


def summary(values: Floats, joined: Flags) -> dict[str, float]:
    return dict(zip(_KEYS, _moments(values, joined), strict=True))


def quantile(ordered: Floats, share: float) -> float:
    """As `numpy.quantile` on sorted values, at a fiftieth of its cost."""
    whole, part = divmod(share * (len(ordered) - 1), 1)
    low = float(ordered[int(whole)])
    return low + part * (float(ordered[int(whole) + 1]) - low) if part else low


@vector_kernel
def mean_and_sd(values: Floats) -> tuple[float, float]:
    count = len(values)
    if count < 2:
        return (values[0] if count else math.nan), math.nan
    # About the first value, so that a constant series gives exactly zero.
    origin = values[0]
    total = squares = 0.0
    for at in range(count):
        total += values[at] - origin
    mean = origin + total / count
    for at in range(count):
        squares += (values[at] - mean) * (values[at] - mean)
    return mean, math.sqrt(squares / (count - 1))


@vector_kernel
def _moments(values: Floats, joined: Flags) -> tuple[float, ...]:
    """In the order of _KEYS."""
    mean, sd = mean_and_sd(values)
    count = large = across = along = across_squares = along_squares = 0.0
    for at in range(len(values) - 1):
        weight = 1.0 if joined[at + 1] else 0.0
        difference = weight * (values[at + 1] - values[at])
        total = weight * (values[at + 1] + values[at] - 2 * mean)
        count += weight
        large += 1.0 if abs(difference) > 50 + TIE else 0.0
        across += difference
        along += total
        across_squares += difference * difference
        along_squares += total * total
    sd1 = sd2 = math.nan
    if count > 1:
        sd1 = math.sqrt(abs(across_squares - across * across / count) / (2 * count - 2))
        sd2 = math.sqrt(abs(along_squares - along * along / count) / (2 * count - 2))
    rms, elongation = math.sqrt(across_squares / count), sd2 / sd1 if sd1 > TIE else math.nan
    return mean, sd, rms, 100 * large / count, sd1, sd2, elongation, math.pi * sd1 * sd2


@kernel
def _each_row(values: Floats, joined: Flags, starts: Ints, stops: Ints, out: Floats) -> None:
    for row in range(out.shape[1]):
        if stops[row] > 0:
            start, stop = starts[row], stops[row]
            found = _moments(values[0, start:stop], joined[start:stop])
            for key in range(len(out)):
                out[key, row] = found[key]


class Moments:
    """The slider."""

    keys: tuple[str, ...] = _KEYS

    def __init__(self, request: Request) -> None:
        pass

    def run(self, window: Window, first: int, stops: Ints, out: Floats) -> None:
        _each_row(window.values, window.joined, window.starts, stops, out)


def _compute(stretch: Stretch, request: Request) -> Values:
    return summary(stretch.columns[0], stretch.joined)


def _measure(series: str) -> Measure:
    return Measure(
        family=FAMILY,
        series=(series,),
        compute=_compute,
        slider=Moments,
        needs_variation=False,
        max_rejected=0.3,
        undefined="no successive differences to compare",
        whole_beats=ANY_LENGTH,
    )


def _basic(measure: Measure) -> Iterator[Index]:
    prefix = "" if measure.series == ("rr",) else SERIES[measure.series[0]].label + " "
    yield measure.index("mean_ms", "Mean {}", "ms", meaning="The mean interval.", formula="mean(x)")
    yield measure.index(
        "sdnn_ms",
        f"{prefix}SDNN",
        "ms",
        meaning="Overall variability.",
        formula="SD(x), divisor N − 1",
    )
    yield measure.index(
        "rmssd_ms",
        f"{prefix}RMSSD",
        "ms",
        meaning="Beat-to-beat variability; for RR, mostly vagal.",
        formula="√mean(Δ²)",
    )


_RR = _measure("rr")

INDICES = (
    *_basic(_RR),
    *(index for series in ("qt", "qtp", "di") for index in _basic(_measure(series))),
    _RR.index(
        "pnn50",
        "pNN50",
        "%",
        meaning="How often the interval changes by more than 50 ms.",
        formula="100·share of abs(Δ) > 50 ms",
    ),
    _RR.index(
        "sd1_ms",
        "SD1",
        "ms",
        meaning="The width of the Poincaré plot: short-term variability, close to RMSSD / √2.",
        formula="SD(Δ / √2)",
    ),
    _RR.index(
        "sd2_ms",
        "SD2",
        "ms",
        meaning="The length of the Poincaré plot: longer-term variability.",
        formula="SD((xᵢ₋₁ + xᵢ) / √2)",
    ),
    _RR.index("sd2_sd1", "SD2/SD1", meaning="How elongated that plot is.", formula="SD2 / SD1"),
    _RR.index(
        "poincare_area_ms2",
        "Poincaré area",
        "ms²",
        meaning="The area of that plot's ellipse.",
        formula="π·SD1·SD2",
    ),
)
