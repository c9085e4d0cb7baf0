"""Recordings from arrays that a program already holds."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.formats import names, shapes
from streamhrv.formats.intervals import interval_recording
from streamhrv.formats.recording import Channel, Recording
from streamhrv.model.messages import Chunk, Floats
from streamhrv.support.errors import InputError

_BLOCK_SAMPLES = 1 << 18
_MOST_LEADS = 64


def ecg_array(samples: ArrayLike, fs: float | None, unit: str | None, name: str) -> Recording:
    """One lead, or a column for each. Without a unit they are taken as millivolts."""
    values = _numbers(samples, "the ECG")
    if fs is None or not 0 < fs < np.inf:
        raise InputError("an array of ECG needs its sampling rate: give fs=, or use analyze_rr")
    if values.ndim not in (1, 2) or not values.size or values[0].size > _MOST_LEADS:
        raise InputError(
            f"the ECG has the shape {values.shape}; give (samples,) or (samples, leads)"
        )
    leads = values.reshape(len(values), -1)
    scale = None if names.is_counts(unit) else names.millivolts_per(unit or "mV")
    if scale is None and not names.is_counts(unit):
        raise InputError(f"{unit!r} is no unit of an ECG; give mV, uV, V or counts")
    warnings = []
    known = leads[:_BLOCK_SAMPLES, 0][np.isfinite(leads[:_BLOCK_SAMPLES, 0])]
    if unit is None and len(known) and not 0.02 < np.ptp(np.percentile(known, [1, 99])) < 30:
        scale = None
        warnings.append("the values are not millivolts, so amplitudes are withheld; give unit=")
    shown = "counts" if scale is None else "mV"

    def read() -> Iterator[Chunk]:
        for first in range(0, len(leads), _BLOCK_SAMPLES):
            block = leads[first : first + _BLOCK_SAMPLES] * (scale or 1.0)
            yield Chunk(
                subject=name, signal="ecg", time_s=first / fs, values=block, fs=fs, unit=shown
            )

    channels = [Channel(f"column {n}", fs, shown, "ecg") for n in range(leads.shape[1])]
    return Recording(
        name=name,
        source=name,
        format="an array",
        channels=channels,
        read=read,
        duration_s=len(leads) / fs,
        warnings=warnings,
    )


def interval_array(intervals_ms: ArrayLike, name: str) -> Recording:
    """NaN stands for one lost interval, as long as the median."""
    values = _numbers(intervals_ms, "the RR intervals").squeeze()
    if values.ndim > 1:
        raise InputError(f"the RR intervals have the shape {values.shape}; give one list")
    is_known = ~np.isnan(values := np.atleast_1d(values))
    rr_ms = values[is_known]
    if not np.all((rr_ms > 0) & (rr_ms < np.inf)):
        raise InputError("an RR interval is not a positive number; give NaN for one that is lost")
    if len(rr_ms) and shapes.interval_unit_s(rr_ms) != 1e-3:
        raise InputError(
            f"intervals of about {np.median(rr_ms):.4g} are not a person's in ms; give milliseconds"
        )
    lost = np.diff(np.cumsum(~is_known)[is_known], prepend=0)
    lost_s = lost * np.median(rr_ms) / 1000 if len(rr_ms) else None
    recording = interval_recording(name, "RR intervals", rr_ms, lost_s)
    recording.source = name
    return recording


def _numbers(given: ArrayLike, what: str) -> Floats:
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, in an array or a list") from None
