"""The indices of sample and approximate entropy, on every series."""

import math
from collections.abc import Iterator

from streamhrv.metrics.entropy.templates import BlockSampEn, apen, sampen, tolerance
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import QUADRATIC, Measure, Request, Values
from streamhrv.metrics.machinery.window import Window
from streamhrv.metrics.quality.cautions import MAX_TREND, tied_and_trend
from streamhrv.metrics.series.grid import grid_step
from streamhrv.metrics.series.inputs import Ints
from streamhrv.metrics.series.stretch import SERIES, Stretch
from streamhrv.metrics.variability.moments import mean_and_sd
from streamhrv.model.messages import Floats

FAMILY = "entropy"
NO_MATCH = "no two templates match"
_TOLERANCE_KEYS = {
    "qrs_amp": ("sampen_r_mv", "mV"),
    "t_amp": ("sampen_r_mv", "mV"),
    "resp": ("sampen_r", ""),
}
_SAFE_STEPS = 3
_IN_MS = ("sampen_r_ms", "ms")


class _Slider(BlockSampEn):
    def __init__(self, request: Request) -> None:
        options = request.settings.indices
        super().__init__(request.settings.window.beats, options.entropy_m, options.entropy_r_sd)
        self.keys = ("sampen", _TOLERANCE_KEYS.get(request.series[0], _IN_MS)[0])

    def run(self, window: Window, first: int, stops: Ints, out: Floats) -> None:
        self.slide(window.values, first, window.end, stops, out)


def _caution(stretch: Stretch, request: Request) -> str:
    values, options = stretch.columns[0], request.settings.series
    trend = tied_and_trend(values)[1]
    detrended = options.detrend_sampen and options.detrend == "causal"
    if trend > MAX_TREND and not detrended:
        return "a trend widens the tolerance, which lowers this"
    sd = mean_and_sd(values)[1] * (math.sqrt(max(1 - trend, 0)) if detrended else 1)
    r, step = request.settings.indices.entropy_r_sd * sd, grid_step(values)
    if options.ties == "spread":
        return "the series varies by less than one step of its grid" if sd < step else ""
    if r < step:
        return "the tolerance is below the series' resolution; only ties match"
    if r < _SAFE_STEPS * step:
        return "this jumps when the tolerance crosses a step of the grid; --set series.ties=spread"
    return ""


def _sample(stretch: Stretch, request: Request) -> Values:
    options = request.settings.indices
    values = stretch.columns[0]
    r_key = _TOLERANCE_KEYS.get(request.series[0], _IN_MS)[0]
    return {
        "sampen": sampen(values, options.entropy_m, r_sd=options.entropy_r_sd),
        r_key: tolerance(values, None, options.entropy_r_sd),
    }


def _approximate(stretch: Stretch, request: Request) -> Values:
    options = request.settings.indices
    return {"apen": apen(stretch.columns[0], options.entropy_m, r_sd=options.entropy_r_sd)}


def _sample_indices(series: str) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        series=(series,),
        compute=_sample,
        slider=_Slider,
        caution=_caution,
        matches=True,
        max_rejected=0.3,
        undefined=NO_MATCH,
        whole_beats=QUADRATIC,
    )
    yield measure.index(
        "sampen",
        "{} sample entropy",
        "nats",
        meaning="How seldom patterns that match for two beats still match on the third.",
        formula="ln(B / A); B pairs of templates match within r over m beats, A over m + 1",
        noise_floor=2.19,
        departure="r follows 0.2 SD to within 2%, so that the counts can slide.",
    )
    key, unit = _TOLERANCE_KEYS.get(series, _IN_MS)
    yield measure.index(
        key,
        "{} sample entropy tolerance",
        unit,
        meaning="The tolerance r that sample entropy used.",
        formula="0.2·SD, renewed when it is 2% off",
    )


INDICES = (
    *(index for series in SERIES for index in _sample_indices(series)),
    Measure(
        family=FAMILY, compute=_approximate, matches=True, max_rejected=0.3, whole_beats=QUADRATIC
    ).index(
        "apen",
        "RR approximate entropy",
        "nats",
        meaning="The older form of sample entropy, biased low by counting self-matches.",
        formula="Φ(m) − Φ(m+1); Φ is the mean log share of templates within r = 0.2·SD of each",
        noise_floor=1.43,
    ),
)
