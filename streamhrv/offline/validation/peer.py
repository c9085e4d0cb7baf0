"""Our plain functions against NeuroKit2's, both given the same clean intervals."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from streamhrv import metrics
from streamhrv.model.messages import Beat, Floats
from streamhrv.offline.validation.checks import Check, agreement

WINDOW_BEATS = 300
MIN_BEATS = 120
MAX_WINDOWS = 24
LIMITS_PERCENT: dict[str, float | None] = {
    "rr_mean_ms": 1e-6,
    "rr_sdnn_ms": 1e-6,
    "rr_rmssd_ms": 1e-6,
    "rr_sd1_ms": 1e-6,
    "rr_sd2_ms": 1e-6,
    "rr_sampen": 1e-6,
    "rr_apen": 1e-6,
    # NeuroKit2 leaves out boxes that a line fits exactly, which coarse intervals can give.
    "rr_dfa_a1": 1.0,
    "rr_dfa_a2": 1.0,
    # It resamples and tapers in its own way, so these are shown without a verdict.
    "rr_lf_ms2": None,
    "rr_hf_ms2": None,
}


def check_against_neurokit(beats: Sequence[Beat]) -> list[Check]:
    rr_ms = np.array([beat.rr_ms for beat in beats if beat.used], dtype=float)
    if len(rr_ms) < MIN_BEATS:
        return [Check(name="indices", note=f"under {MIN_BEATS} clean beats")]
    windows = np.array_split(rr_ms, max(1, len(rr_ms) // WINDOW_BEATS))
    windows = [x for x in windows[:: -(-len(windows) // MAX_WINDOWS)] if np.ptp(x) > 1e-6]
    # NeuroKit2's DFA leaves out boxes that a line fits exactly, as coarse intervals give.
    windows = [x + np.random.default_rng(0).normal(0, 0.01, len(x)) for x in windows]
    ours, theirs = list(map(_ours, windows)), list(map(_neurokit, windows))
    return [
        agreement(
            name,
            "NeuroKit2",
            [values[name] for values in ours],
            [values.get(name, math.nan) for values in theirs],
            "largest, %",
            limit,
            note="" if limit else "another spectral method",
        )
        for name, limit in LIMITS_PERCENT.items()
    ]


def _ours(rr_ms: Floats) -> dict[str, float]:
    found = {
        **metrics.time_domain(rr_ms),
        **metrics.band_powers(rr_ms),
        "sampen": metrics.sampen(rr_ms),
        "apen": metrics.apen(rr_ms),
        "dfa_a1": metrics.dfa(rr_ms, 4, 12),
        "dfa_a2": metrics.dfa(rr_ms, 13, 64),
    }
    return {f"rr_{key}": value for key, value in found.items()}


def _neurokit(rr_ms: Floats) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2 as nk

        intervals = {"RRI": rr_ms, "RRI_Time": np.cumsum(rr_ms) / 1000}
        time = nk.hrv_time(intervals).iloc[0]
        shape = nk.hrv_nonlinear(intervals).iloc[0]
        bands = nk.hrv_frequency(intervals, normalize=False, interpolation_rate=4).iloc[0]
        found = {
            "rr_mean_ms": time["HRV_MeanNN"],
            "rr_sdnn_ms": time["HRV_SDNN"],
            "rr_rmssd_ms": time["HRV_RMSSD"],
            "rr_sd1_ms": shape["HRV_SD1"],
            "rr_sd2_ms": shape["HRV_SD2"],
            "rr_sampen": shape["HRV_SampEn"],
            "rr_apen": shape["HRV_ApEn"],
            "rr_lf_ms2": bands["HRV_LF"],
            "rr_hf_ms2": bands["HRV_HF"],
        }
        for name, boxes in (("rr_dfa_a1", range(4, 13)), ("rr_dfa_a2", range(13, 65))):
            if len(rr_ms) >= 2 * boxes[-1]:
                found[name] = nk.fractal_dfa(rr_ms, scale=np.array(boxes), overlap=False)[0]
    return {name: float(value) for name, value in found.items()}
