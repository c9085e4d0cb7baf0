"""Recorded noise, to mix into clean signals."""

from functools import cache

import numpy as np

from public_data.records import read_record, resample
from streamhrv.model.messages import Floats


@cache
def recorded_noise(kind: str, fs: int, for_training: bool) -> Floats:
    """One part of nstdb's `em`, `ma` or `bw` noise, its two channels end to end.

    The noise stress records take their noise from minutes 5-7, 9-11 and so on. Those minutes are
    kept for measuring, and the others for training.
    """
    record = read_record("nstdb", kind)
    minute = np.arange(len(record.ecg)) / record.fs / 60
    stresses = (minute >= 5) & ((minute - 5) % 4 < 2)
    # Joined by their steps, the pieces meet without a jump.
    steps = np.diff(record.ecg, axis=0, prepend=record.ecg[:1])[stresses != for_training]
    return resample(np.cumsum(steps.T), record.fs, fs)


def without_beats(ecg: Floats, beats_s: Floats, fs: float) -> Floats:
    """The artefact in a short stretch: its median beat is taken out, and each QRS bridged."""
    if len(beats_s) < 3:
        return ecg
    peaks, steps = np.rint(beats_s * fs).astype(int), np.diff(ecg, prepend=ecg[0])
    samples = np.arange(len(ecg))
    owner = np.searchsorted(peaks[:-1] + 0.65 * np.diff(peaks), samples)
    after = np.clip(samples - peaks[owner], -int(fs), int(fs)) + int(fs)
    around = np.clip(peaks[:, None] + np.arange(-int(fs), int(fs) + 1), 0, len(ecg) - 1)
    beat = np.median(steps[around], axis=0)[after]
    left = np.cumsum(steps - beat + beat.mean())
    outside = np.abs(after - int(fs)) > 0.045 * fs
    return np.interp(samples, samples[outside], left[outside])


def typical_size(ecg: Floats, fs: float) -> float:
    """The median range of a second, which is that of the QRS."""
    seconds = ecg[: len(ecg) // int(fs) * int(fs)].reshape(-1, int(fs))
    return float(np.nanmedian(np.ptp(seconds, axis=1)))
