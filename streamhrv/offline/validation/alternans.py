"""Streamed alternans against the textbook spectral method, which shares only the beats with it."""

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline

from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Floats
from streamhrv.model.records import LABELS, Table
from streamhrv.offline.validation.beats import first_stretch
from streamhrv.offline.validation.checks import Check, agreement
from streamhrv.summaries.analysis import Analysis

NAME = "twa_spectral_uv"
MAX_ERROR_UV, MAX_ERROR_SHARE = 2.0, 0.25
_AGAINST = "a plain spectrum"
_BEATS, _BEATS_BEHIND = 128, 2
_MOST_ROWS = 60
_MOST_ABNORMAL = 0.05
_OUTLYING = 3.5
_LOW_PASS_HZ = 40.0
_SEGMENT_S = np.arange(-0.1, 0.1, 0.005)
_PQ_S = np.linspace(-0.02, 0.0, 5)


def check_alternans(recording: Recording, analysis: Analysis) -> list[Check]:
    rows, leads = analysis.index_table, [c for c in recording.channels if c.used_as == "ecg"]
    if NAME not in rows.names or not leads:
        return []
    if len(leads) > 1 or (stretch := first_stretch(recording)) is None:
        return [Check(name=NAME, against=_AGAINST, note="checked for one lead at a time")]
    start_s, fs, ecg_mv = stretch
    time_s, beats = start_s + np.arange(len(ecg_mv)) / fs, analysis.beat_table
    given = np.flatnonzero(np.isfinite(rows.column(NAME)) & (rows.time_s < time_s[-1]))
    if not len(given):
        return [Check(name=NAME, against=_AGAINST, note="withheld throughout")]
    given = given[:: -(-len(given) // _MOST_ROWS)]
    low_pass = signal.butter(4, min(_LOW_PASS_HZ, 0.4 * fs), fs=fs, output="sos")
    ecg_uv = CubicSpline(time_s, 1000 * signal.sosfiltfilt(low_pass, ecg_mv))
    stops = beats["known_s"].searchsorted(rows.time_s[given], "right") - _BEATS_BEHIND
    plain = np.array([_spectral_uv(ecg_uv, beats[max(0, n - _BEATS) : max(0, n)]) for n in stops])
    usual_uv = float(np.nansum(plain)) / max(1, int(np.isfinite(plain).sum()))
    limit = round(max(MAX_ERROR_UV, MAX_ERROR_SHARE * usual_uv), 1)
    return [
        agreement(
            NAME, _AGAINST, rows.column(NAME)[given], plain, "mean absolute difference", limit
        )
    ]


def _spectral_uv(ecg_uv: CubicSpline, beats: Table) -> float:
    """NaN for a window that the plain method cannot take: many bad beats, or a doubtful parity."""
    is_good = (beats["label"] == LABELS.index("N")) & (beats["used"] == 1)
    if len(beats) < _BEATS:
        return np.nan
    if (beats["label"] == LABELS.index("X")).any() or np.isnan(beats["rr_ms"]).any():
        return np.nan
    peaks_s: Floats = beats["time_s"]
    delays_s = np.array([beats[wave] - peaks_s for wave in ("q_onset_s", "t_peak_s")])
    if np.isnan(delays_s).all(axis=1).any():
        return np.nan
    onset_s, t_peak_s = np.nanmedian(delays_s, axis=1)
    knots_s = peaks_s + onset_s
    baseline_uv = CubicSpline(knots_s, ecg_uv(knots_s[:, None] + _PQ_S).mean(axis=1))
    points_s = peaks_s[:, None] + t_peak_s + _SEGMENT_S
    matrix = ecg_uv(points_s) - baseline_uv(np.minimum(points_s, knots_s[-1]))
    distances = np.abs(matrix - np.median(matrix, axis=0)).mean(axis=1)
    is_good &= distances <= _OUTLYING * np.median(distances)
    if 1 - is_good.mean() > _MOST_ABNORMAL:
        return np.nan
    for parity in (0, 1):
        half, good = matrix[parity::2], is_good[parity::2]
        half[~good] = half[good].mean(axis=0)
    power = np.mean(np.abs(np.fft.rfft(matrix, axis=0) / _BEATS) ** 2, axis=1)
    cycles = np.fft.rfftfreq(_BEATS)
    return float(np.sqrt(max(0.0, power[-1] - power[(cycles >= 0.44) & (cycles <= 0.49)].mean())))
