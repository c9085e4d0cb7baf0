"""Rest against exercise, freed of the trend and the time grid that differ between the two."""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec.structs import replace

from streamhrv import metrics
from streamhrv.metrics.irreversibility.significance import (
    Tested,
    kld_against_chance,
    overlap_against_shifts,
)
from streamhrv.metrics.series.preparation import Preparation
from streamhrv.metrics.series.stretch import SERIES
from streamhrv.metrics.series.trend import reworked
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import SeriesSettings
from streamhrv.summaries.exercise.log import BeatSeries
from streamhrv.summaries.exercise.measures import or_none
from streamhrv.summaries.exercise.stages import Stage

MIN_BEATS = 120
COMPARED_S = 300.0
_OUTLIER_SD = 3.0
_COMPARED: dict[str, tuple[Callable[..., float | Tested], tuple[str, ...]]] = {
    "rr_kld": (metrics.kld_test, ("rr",)),
    "rr_kld_diff": (lambda rr_ms: metrics.kld_surrogates(rr_ms)["kld_diff"], ("rr",)),
    "rr_sampen": (metrics.sampen, ("rr",)),
    "qt_kld": (metrics.kld_test, ("qt",)),
    "qtp_kld": (metrics.kld_test, ("qtp",)),
    "rr_qtp_avo_excess": (lambda *pair: overlap_against_shifts(*pair).excess, ("rr", "qtp")),
    "rr_qtp_avo": (metrics.avo_test, ("rr", "qtp")),
    "rr_qtp_davo": (metrics.davo, ("rr", "qtp")),
    "rr_qtp_imi": (metrics.imi_test, ("rr", "qtp")),
    "rr_resp_avo": (metrics.avo_test, ("rr", "resp")),
}
_TRENDS = {
    "causal": "the mean of the last {0.trend_beats} values was removed",
    "cubic": "a cubic was removed",
    "emd": "the slow empirical modes were removed",
}


def rest_against_exercise(
    beats: BeatSeries, stages: Sequence[Stage], options: SeriesSettings
) -> dict[str, object]:
    """The last five minutes of each, cut to equal beat counts: these indices follow length."""
    if options.detrend == "none":  # As they are, the two would differ by their trends alone.
        options = replace(options, ties="spread", detrend="causal")
    work = [stage for stage in stages if stage.kind == "stage"]
    rests = [s for s in stages if s.kind == "rest" and work and s.end_s <= work[0].start_s]
    if not rests:
        return {"indices": {}, "reason": "no rest is marked before the work", "method": None}
    spans_s = [(rests[-1].start_s, rests[-1].end_s), (work[0].start_s, work[-1].end_s)]
    sides = [beats.between(max(start, end - COMPARED_S), end) for start, end in spans_s]
    indices = {}
    for name, (function, series) in _COMPARED.items():
        rest, exercise = (_clean_columns(side, series, options) for side in sides)
        if (count := min(rest.shape[1], exercise.shape[1])) >= MIN_BEATS:
            row: dict[str, float | None] = {"beats": count}
            for side, columns in (("rest", rest), ("exercise", exercise)):
                prepared, measured = np.split(columns[:, -count:], 2)
                values = reworked(list(prepared), series, options, seed=count)
                if function is metrics.kld_test:  # Its chance depends on what was done to the ties.
                    found: float | Tested = Tested(
                        *kld_against_chance(values[0], measured[0], series[0], options)[:3]
                    )
                else:
                    found = function(*values)
                cells = found if isinstance(found, Tested) else (found, np.nan, np.nan)
                keys = (side, f"{side}_p", f"{side}_chance")
                row |= dict(zip(keys, map(or_none, cells), strict=True))
            indices[name] = row
    reason = None if indices else f"rest or exercise has under {MIN_BEATS} clean beats"
    return {"indices": indices, "reason": reason, "method": _method(options)}


def _clean_columns(beats: BeatSeries, series: Sequence[str], options: SeriesSettings) -> Floats:
    """Each series as the indices take it, and then each as it was measured."""
    columns = np.array([getattr(beats, SERIES[name].column) for name in series])
    columns = columns[:, beats.used & np.isfinite(columns).all(axis=0)]
    if columns.shape[1] < MIN_BEATS:
        return columns
    prepared = list(map(Preparation.of(options).applied, columns, series))
    residuals = np.array([metrics.detrend(column) for column in prepared])
    typical = np.abs(residuals) <= _OUTLIER_SD * residuals.std(axis=1, keepdims=True)
    kept: Floats = np.vstack([prepared, columns])[:, typical.all(axis=0)]
    return kept


def _method(options: SeriesSettings) -> str:
    steps = ["ties were spread over the time grid"] if options.ties == "spread" else []
    steps += [_TRENDS[options.detrend].format(options), "values beyond 3 SD were left out"]
    if options.dither_sd:
        noisy = ", ".join(SERIES[name].label for name in options.dithered) or "each series"
        steps.append(f"noise of {options.dither_sd:g} SD was added to {noisy}")
    caution = " Detrending tilts any tied values, which raises KLD." * (options.ties == "keep")
    return (
        "The last five minutes of each, cut to the same number of beats: "
        f"{', '.join(steps[:-1])} and {steps[-1]}.{caution}"
    )
