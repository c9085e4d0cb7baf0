"""The limits of what an engine takes."""

import math

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from streamhrv.model.kinds import KINDS, MAX_LEADS, kind_of
from streamhrv.model.messages import Chunk, Floats, Reading
from streamhrv.support.errors import InputError

MIN_FS, MAX_FS = KINDS["ecg"].fs_hz
MAX_INTERVAL_MS = 86_400_000.0
_BEAT_SERIES = ("qt_ms", "qtp_ms", "di_ms", "qrs_amp_mv", "t_amp_mv", "resp")
_LARGEST_VALUE = 1e12


def numbers(values: ArrayLike, what: str) -> Floats:
    try:
        return np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None


def checked_rate(fs: float | None) -> float:
    if fs is None or not MIN_FS <= fs <= MAX_FS:
        raise InputError(
            f"ECG at {fs} Hz cannot be analysed: the rate must be {MIN_FS:g} to {MAX_FS:g} Hz; "
            "check --fs"
        )
    return float(fs)


def checked_ecg(chunk: Chunk) -> Chunk:
    """The chunk with a row of values for each sample."""
    values = chunk.values
    if values.ndim == 1:
        values = values[:, np.newaxis]
    if values.ndim != 2 or not 1 <= values.shape[1] <= MAX_LEADS:
        raise InputError(
            f"ECG of shape {values.shape}: give (samples,) or (samples, leads), "
            f"with at most {MAX_LEADS} leads"
        )
    true_fs = None if chunk.true_fs is None else float(chunk.true_fs)
    return msgspec.structs.replace(
        chunk, time_s=float(chunk.time_s), values=values, fs=checked_rate(chunk.fs), true_fs=true_fs
    )


def checked_intervals(chunk: Chunk) -> Chunk:
    values = chunk.values.ravel()
    impossible = values[(values < 0) | (values > MAX_INTERVAL_MS)]
    if len(impossible):
        raise InputError(
            f"an RR interval of {impossible[0]:g} ms is impossible: give milliseconds, "
            f"from 0 to {MAX_INTERVAL_MS:.0f}"
        )
    series = chunk.series and {
        name: _checked_series(name, given, len(values)) for name, given in chunk.series.items()
    }
    return msgspec.structs.replace(
        chunk, time_s=float(chunk.time_s), values=values, fs=None, true_fs=None, series=series
    )


def _checked_series(name: str, given: ArrayLike, count: int) -> Floats:
    if name not in _BEAT_SERIES:
        raise InputError(f"intervals cannot carry {name!r}: give {', '.join(_BEAT_SERIES)}")
    values = numbers(given, name).ravel()
    if len(values) != count:
        raise InputError(f"{name} has {len(values)} values for {count} intervals: give one each")
    return np.where(np.abs(values) > _LARGEST_VALUE, np.nan, values)


def checked_samples(chunk: Chunk) -> Chunk:
    """The chunk in the shape that its kind has."""
    kind = kind_of(chunk.signal)
    if chunk.fs is None or not 0 < chunk.fs < math.inf:
        raise InputError(f"{kind.label} at {chunk.fs} Hz: give its sampling rate")
    values = np.array(chunk.values, dtype=np.float64)
    if kind.channels is None:
        values = values.ravel()
    elif fault := kind.fault_in_shape(values.shape):
        raise InputError(fault)
    values[np.isinf(values)] = np.nan
    return msgspec.structs.replace(chunk, values=values)


def checked_pulse(chunk: Chunk) -> Chunk:
    lowest, highest = kind_of(chunk.signal).fs_hz
    if chunk.fs is None or not lowest <= chunk.fs <= highest:
        raise InputError(
            f"a pulse wave at {chunk.fs} Hz cannot be analysed: the rate must be {lowest:g} to "
            f"{highest:g} Hz; check --fs"
        )
    return checked_samples(chunk)


def checked_reading(reading: Reading) -> Reading:
    """Without what no person gives. Its source has said so, and the beats must go on."""
    faults = kind_of(reading.signal).faults_in(reading.values)
    values = {name: x for name, x in reading.values.items() if name not in faults}
    return msgspec.structs.replace(reading, values=values)
