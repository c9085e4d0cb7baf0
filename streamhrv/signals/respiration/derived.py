"""Respiration from the ECG: a small network finds the breathing among the swings of the beats."""

import math

import numpy as np

from streamhrv.model.signal_history import SignalHistory
from streamhrv.signals.respiration import spectra
from streamhrv.signals.respiration.spectra import BINS, LOWEST_BPM, SETTLING_BEATS
from streamhrv.support.compiled import kernel
from streamhrv.support.learned.network import Network, Singles, evaluate, load_network

EVERY_S = 4.0
_NEAR_BPM, _NEAR_SHARE, _ROUGH_BPM = 1.0, 0.1, 10.0
_LEAST_NEAR, _LEAST_ROUGH = 0.3, 0.83
"""The chances that the true rate is near the one given, and roughly there."""
_MOST_PER_BEAT = 0.48
"""Beats sample the breathing, so nothing near or above half the heart rate can be seen."""


class DerivedBreathing:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._spectra = spectra.Spectra(window_s)
        self._network = load_network("breathing")
        self._features = np.zeros(spectra.FEATURES)
        self._last_normal_s = math.nan
        self._rate_bpm: float | str = ""
        self._due_s = -math.inf

    def add(
        self, time_s: float, is_normal: bool, position: float, history: SignalHistory
    ) -> float | None:
        """The QRS size less its slow baseline; None for a beat that is not normal."""
        interval_s = time_s - self._last_normal_s
        self._last_normal_s = time_s if is_normal else math.nan
        if not is_normal:
            return None
        spectra.measure(history.ring, position, interval_s, history.fs, self._features)
        if math.isnan(self._features[spectra.SIZE]):
            return None
        deviation = self._spectra.add(self._features, float(time_s))
        return deviation if self._spectra.count > SETTLING_BEATS else None

    def rate_bpm(self, now_s: float) -> float | str:
        if now_s >= self._due_s:
            self._due_s = now_s + EVERY_S
            self._rate_bpm = self._estimate(now_s)
        return self._rate_bpm

    def _estimate(self, now_s: float) -> float | str:
        beats_bpm = self._spectra.look(now_s)
        if not beats_bpm:
            return f"no belt; needs {self._window_s:g} s of mostly normal beats"
        rate_bpm, near, rough = likeliest(self._network, self._spectra.inputs.ravel())
        if near < _LEAST_NEAR or rough < _LEAST_ROUGH or rate_bpm > _MOST_PER_BEAT * beats_bpm:
            return "no belt, and no clear breathing in the ECG"
        return rate_bpm


@kernel
def likeliest(network: Network, inputs: Singles) -> tuple[float, float, float]:
    """The rate around which the network's odds gather, and its chances of being near and rough."""
    odds = np.empty(BINS, np.float32)
    evaluate(network, inputs, np.int64(BINS), odds)
    best = 0
    for k in range(BINS):
        best = k if odds[k] > odds[best] else best
    total = rough = near = moment = 0.0
    reach = _NEAR_BPM + _NEAR_SHARE * (LOWEST_BPM + best)
    for k in range(BINS):
        weight = math.exp(odds[k] - odds[best])
        total += weight
        rough += weight * (abs(k - best) <= _ROUGH_BPM)
        weight *= min(max(reach + 0.5 - abs(k - best), 0.0), 1.0)
        near, moment = near + weight, moment + weight * k
    return LOWEST_BPM + moment / near, near / total, rough / total
