"""Quick forms over the last minute: the measures by which unusual regions are ranked."""

from collections.abc import Callable

from streamhrv.metrics.entropy import regularity
from streamhrv.metrics.entropy.distribution import bubble_entropy, renyi, shannon
from streamhrv.metrics.entropy.templates import apen, sampen
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import (
    ANY_LENGTH,
    Compute,
    Measure,
    Request,
    Values,
    segment_means,
)
from streamhrv.metrics.series.stretch import Stretch
from streamhrv.metrics.variability import moments
from streamhrv.metrics.variability.geometric import BIN_MS
from streamhrv.metrics.variability.short_long import MINUTE
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import IndexSettings

_MOMENTS = {"mean": "Mean RR", "sdnn": "SDNN", "rmssd": "RMSSD"}
_ENTROPIES: dict[str, tuple[str, str, Callable[[Floats, IndexSettings], float]]] = {
    "shannon": ("Shannon entropy", "nats", lambda x, _: shannon(x, bin_width=BIN_MS)),
    "renyi": ("Rényi entropy", "bits", lambda x, by: renyi(x, by.renyi_order)),
    "apen": (
        "Approximate entropy",
        "nats",
        lambda x, by: apen(x, by.entropy_m, r_sd=by.entropy_r_sd),
    ),
    "sampen": (
        "Sample entropy",
        "nats",
        lambda x, by: sampen(x, by.entropy_m, r_sd=by.entropy_r_sd),
    ),
    "bubble": ("Bubble entropy", "", lambda x, by: bubble_entropy(x, by.bubble_m)),
}


def _moments(stretch: Stretch, request: Request) -> Values:
    found = moments.summary(stretch.columns[0], stretch.joined)
    return {f"{key}_1min_ms": found[f"{key}_ms"] for key in _MOMENTS}


def _entropies(stretch: Stretch, request: Request) -> Values:
    values, options = stretch.columns[0], request.settings.indices
    return {key: _ENTROPIES[key.removesuffix("_1min")][2](values, options) for key in request.keys}


def _measure(family: str, compute: Compute, undefined: str) -> Measure:
    return Measure(
        family=family,
        compute=compute,
        whole=segment_means(compute, 60),
        whole_beats=ANY_LENGTH,
        span=MINUTE,
        min_beats=20,
        max_rejected=0.3,
        needs_variation=family == regularity.FAMILY,
        undefined=undefined,
    )


def _entropy_index(measure: Measure, key: str) -> Index:
    label, unit, _ = _ENTROPIES[key]
    bins = ", in bins of 7.8125 ms" if key == "shannon" else ""
    return measure.index(
        f"{key}_1min",
        f"{label} (1 min)",
        unit,
        meaning="Quick to respond, and rough: a minute holds few beats.",
        formula=f"as `rr_{key}`{bins}",
    )


_MOMENT_MEASURE = _measure(moments.FAMILY, _moments, "no successive differences to compare")
_ENTROPY_MEASURE = _measure(regularity.FAMILY, _entropies, "too few runs of beats match")

INDICES = (
    *(
        _MOMENT_MEASURE.index(
            f"{key}_1min_ms",
            f"{label} (1 min)",
            "ms",
            meaning="Follows a changing load, where the long window lags by minutes.",
            formula=f"as `rr_{key}_ms`",
        )
        for key, label in _MOMENTS.items()
    ),
    *(_entropy_index(_ENTROPY_MEASURE, key) for key in _ENTROPIES),
)
