"""Sample entropy against shuffles, in its Tsallis form, and at coarser scales."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.entropy.flows import STUDIED
from streamhrv.metrics.entropy.regularity import FAMILY
from streamhrv.metrics.entropy.templates import count_pairs, log_ratio, template_length, tolerance
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Measure, Noted, Request, Values
from streamhrv.metrics.series.inputs import closed_up, generator, ratio, whole_number
from streamhrv.metrics.series.stretch import Span, Stretch
from streamhrv.metrics.variability.moments import mean_and_sd
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_SHUFFLES = 10
_Q = np.arange(-100, 101) / 100
_MIN_POINTS = 200
_SCALES = (2, 3, 5, 10, 20)
_SCALED_KEYS = ("sampen", "q_max", "sdiff_qmax")
_NO_MATCH = "no two templates match, in the series or in a shuffle"


def sampen_surrogates(
    values: ArrayLike,
    m: int = 2,
    r: float | None = None,
    *,
    r_sd: float = 0.2,
    surrogates: Iterable[ArrayLike] | None = None,
    seed: int = 0,
) -> dict[str, float]:
    """`sampen`, and against ten shuffles, or the `surrogates` given: `sampen_diff`,
    `sampen_ratio`, and the Tsallis form's `q_max`, `sdiff_qmax` and `q_zero`."""
    series = closed_up(values)
    others = _shuffles(series, seed) if surrogates is None else list(map(closed_up, surrogates))
    if len(others) < 2 or any(len(other) != len(series) for other in others):
        raise InputError(f"give two or more surrogates, each of {len(series)} values")
    return _against(series, others, template_length(m), tolerance(series, r, r_sd))


def multiscale(
    values: ArrayLike, scale: int, m: int = 2, *, r_sd: float = 0.2, seed: int = 0
) -> dict[str, float]:
    """`sampen_surrogates` of the means of blocks of `scale` values, with the tolerance of the
    series itself. It takes 200 blocks."""
    series = closed_up(values)
    means = block_means(series, whole_number("scale", scale, 1))
    r = tolerance(series, None, r_sd) if len(means) >= _MIN_POINTS else math.nan
    return _against(means, _shuffles(means, seed), template_length(m), r)


def block_means(values: Floats, scale: int) -> Floats:
    means: Floats = values[: len(values) // scale * scale].reshape(-1, scale).mean(axis=1)
    return means


def tsallis_sampen(short: int, long: int, pairs: int, q: Floats) -> Floats:
    """ln_q of the share of pairs that match over m points, less that over m + 1."""
    power = np.where(q == 1, 1, 1 - q)
    general = ((short / pairs) ** power - (long / pairs) ** power) / power
    return np.where(q == 1, math.log(short / long), general)


def _shuffles(values: Floats, seed: int) -> list[Floats]:
    random = generator(seed)
    return [random.permutation(values) for _ in range(_SHUFFLES)]


def _against(values: Floats, others: Sequence[Floats], m: int, r: float) -> dict[str, float]:
    counts = [count_pairs(series, m, r) for series in (values, *others)]
    found = dict.fromkeys(("sampen", *_DECLARED), math.nan)
    found["sampen"] = log_ratio(*counts[0])
    if not all(long for _, long in counts):
        return found
    mean, sd = mean_and_sd(np.array([log_ratio(*each) for each in counts[1:]]))
    found["sampen_diff"] = found["sampen"] - mean
    found["sampen_ratio"] = ratio(found["sampen_diff"], sd)
    pairs = math.comb(len(values) - m, 2)
    curves = np.array([tsallis_sampen(*each, pairs, _Q) for each in counts])
    difference = curves[0] - curves[1:].mean(axis=0)
    top = int(difference.argmax())
    found["q_max"], found["sdiff_qmax"] = float(_Q[top]), float(difference[top])
    crossings = top + np.flatnonzero(difference[top:] <= 0)
    if len(crossings) and difference[top] > 0:
        around = [crossings[0], crossings[0] - 1]
        found["q_zero"] = float(np.interp(0, difference[around], _Q[around]))
    return found


def _qualified(found: dict[str, float]) -> Values:
    values: dict[str, float | str | Noted] = dict(found)
    if abs(found["q_max"]) == 1:
        for key in ("q_max", "sdiff_qmax"):
            values[key] = Noted(found[key], "the maximum lies at the end of the range of q")
    if math.isnan(found["q_zero"]) and not math.isnan(found["q_max"]):
        values["q_zero"] = "the difference does not cross zero above its maximum"
    return values


def _compute(stretch: Stretch, request: Request) -> Values:
    options = request.settings.indices
    return _qualified(
        sampen_surrogates(
            stretch.columns[0],
            options.entropy_m,
            r_sd=options.entropy_r_sd,
            seed=stretch.newest_beat,
        )
    )


def _compute_scales(stretch: Stretch, request: Request) -> Values:
    options, values = request.settings.indices, stretch.columns[0]
    found: dict[str, float | str | Noted] = {}
    for scale in _SCALES:
        names = {key: f"{key}_scale{scale}" for key in _SCALED_KEYS}
        if len(values) < _MIN_POINTS * scale:
            reason = f"filling: {len(values)} of {_MIN_POINTS * scale} beats"
            found.update(dict.fromkeys(names.values(), reason))
        elif request.keys.intersection(names.values()):
            m, r_sd = options.entropy_m, options.entropy_r_sd
            scaled = _qualified(multiscale(values, scale, m, r_sd=r_sd, seed=stretch.newest_beat))
            found.update({name: scaled[key] for key, name in names.items()})
    return found


_DECLARED = {
    "sampen_diff": (
        "SampEnDiff",
        "nats",
        "How much more regular the series is than its shuffles; 0 for noise, else negative.",
        "SampEn − mean SampEn of 10 shuffles",
    ),
    "sampen_ratio": (
        "SampEnRatio",
        "",
        "The same in SDs of the shuffles.",
        "SampEnDiff / SD of the shuffles' SampEn",
    ),
    "q_max": (
        "Tsallis q_max",
        "",
        "The Tsallis order at which the series stands highest above its shuffles.",
        "the q in [−1, 1] that maximises SDiff(q) = SampEn_q − mean SampEn_q of 10 shuffles",
    ),
    "sdiff_qmax": (
        "Tsallis SDiff",
        "",
        "How high it stands there.",
        "SDiff(q_max); SampEn_q = ln_q(B / pairs) − ln_q(A / pairs)",
    ),
    "q_zero": (
        "Tsallis q_zero",
        "",
        "The order at which the series and its shuffles look alike.",
        "the first zero of SDiff above q_max",
    ),
}


def _indices(series: str) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        series=(series,),
        compute=_compute,
        matches=True,
        max_rejected=0.3,
        every_s=30,
        costly=True,
        undefined=_NO_MATCH,
        whole_beats=range(120, 10_001),
    )
    for key, (label, unit, meaning, formula) in _DECLARED.items():
        yield measure.index(key, "{} " + label, unit, meaning=meaning, formula=formula)


def _scaled_indices(series: str) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        series=(series,),
        compute=_compute_scales,
        span=Span(beats=_MIN_POINTS * _SCALES[-1]),
        min_beats=_MIN_POINTS * _SCALES[0],
        every_s=120,
        costly=True,
        undefined=_NO_MATCH,
        whole_beats=range(120, 20_001),
    )
    for key in _SCALED_KEYS:
        label, unit = _DECLARED[key][:2] if key in _DECLARED else ("sample entropy", "nats")
        for scale in _SCALES:
            yield measure.index(
                f"{key}_scale{scale}",
                f"{{}} {label}, scale {scale}",
                unit,
                meaning=f"{label[0].upper()}{label[1:]} of slower swings.",
                formula=f"`{key}` of the means of blocks of beats, with r from the single beats",
                min_beats=_MIN_POINTS * scale,
            )


INDICES = (
    *(index for series in (*STUDIED, "qtp") for index in _indices(series)),
    *(index for series in STUDIED for index in _scaled_indices(series)),
)
