"""Indices over a stage."""

import math

import numpy as np

from streamhrv import metrics
from streamhrv.model.messages import Floats
from streamhrv.summaries.exercise.log import BeatSeries
from streamhrv.summaries.exercise.stages import Stage

ALPHA_WINDOW_S = 120.0
_MIN_STAGE_BEATS = 30
_MAX_REJECTED = 0.1


def alpha1(beats: BeatSeries) -> float:
    """DFA α1 as exercise apps take it; NaN from too few or too noisy beats."""
    if beats.used.sum() < 100 or 1 - beats.used.mean() > _MAX_REJECTED:
        return math.nan
    return metrics.dfa(beats.rr_ms[beats.used], 4, 16, smoothing=500, overlap=True)


def stage_measures(beats: BeatSeries, stage: Stage) -> dict[str, float | None]:
    during = beats.between(stage.start_s, stage.end_s)
    enough = during.used.sum() >= _MIN_STAGE_BEATS and during.used.mean() >= 0.8
    rr_ms = np.where(during.used, during.rr_ms, np.nan)
    measures = {
        "rr_rmssd_ms": metrics.rmssd(rr_ms) if enough else math.nan,
        "rr_sdnn_ms": metrics.sdnn(rr_ms) if enough else math.nan,
        "rr_dfa_a1_2min": alpha1(during.between(stage.end_s - ALPHA_WINDOW_S, stage.end_s)),
        "qt_ms": _median(during.qt_ms[during.used]),
        "qtp_ms": _median(during.qtp_ms[during.used]),
    }
    return {"beats": len(during.time_s), **{k: or_none(v) for k, v in measures.items()}}


def or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _median(values: Floats) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) >= _MIN_STAGE_BEATS / 2 else math.nan
