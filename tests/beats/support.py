"""Beats drawn to order, and an analyser fed with R peaks that the test chooses."""

import numpy as np

from streamhrv.model.records import LABELS, PEAK, VERDICT
from streamhrv.model.signal_history import SignalHistory
from streamhrv.signals.ecg.beats import BeatAnalyser
from streamhrv.signals.ecg.trust import TrustJudge

ONSET_S = -0.04


def bump(times_s, start_s, peak_s, end_s):
    rising = np.interp(times_s, [start_s, peak_s, end_s], [0, 1, 0])
    return np.sin(rising * np.pi / 2) ** 2


def upright_t(after_s, end_s):
    return 0.3 * bump(after_s, end_s - 0.22, end_s - 0.09, end_s)


def narrow_qrs(after_s):
    q, s = bump(after_s, ONSET_S, -0.028, -0.01), bump(after_s, 0.005, 0.026, 0.046)
    p = bump(after_s, -0.2, -0.15, -0.1)
    return bump(after_s, -0.028, 0, 0.026) - 0.1 * q - 0.25 * s + 0.1 * p


def draw(times_s, fs=250, qt_s=0.39, t_wave=upright_t, qrs=narrow_qrs, noise_mv=0.004):
    signal = np.random.default_rng(0).normal(0, noise_mv, int((times_s[-1] + 1) * fs))
    for time_s, qt in zip(times_s, np.broadcast_to(qt_s, len(times_s)), strict=True):
        near = np.arange(int((time_s - 0.3) * fs), int((time_s + 0.9) * fs))
        after_s = near / fs - time_s
        signal[near] += qrs(after_s) + t_wave(after_s, ONSET_S + qt)
    return signal


def steady(count=80, rr_s=0.9013):
    return 1 + rr_s * np.arange(count)


def peaks_at(times_s, fs=250):
    peaks = np.zeros(len(times_s), PEAK)
    peaks["position"], peaks["confidence"] = times_s * fs, 1
    peaks["emitted"] = (times_s + 0.15) * fs
    peaks["after_break"][0] = 1
    return peaks


def analyse(signal, peaks, fs=250, block=None, judged=False):
    """Unless `judged`, the signal is taken to be fit for waves."""
    signal = signal.reshape(len(signal), -1)
    history = SignalHistory(float(fs), signal.shape[1])
    analyser, beats, block = BeatAnalyser(history), [], block or 16 * fs
    judge, no_verdicts = TrustJudge(history), np.empty(0, VERDICT)
    for start in range(0, len(signal), block):
        history.append(signal[start : start + block])
        first, stop = np.searchsorted(peaks["emitted"], [start, history.count])
        verdicts = judge.push(peaks[first:stop]) if judged else no_verdicts
        beats.append(analyser.push(peaks[first:stop], verdicts).copy())
        assert all(start <= emitted < history.count for emitted in beats[-1]["emitted"])
    return np.concatenate([*beats, analyser.push(peaks[:0], no_verdicts, flush=True)])


def qt_ms(beats, fs=250):
    return (beats["t_end"] - beats["q_onset"]) * 1000 / fs


def labels(beats):
    return "".join(LABELS[label] for label in beats["label"])
