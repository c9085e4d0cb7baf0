"""A stored recording's signals on an even grid, as EDF and WFDB need them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk
from streamhrv.store.stored import StoredRecording
from streamhrv.support.errors import InputError

MAX_SAMPLES = 1 << 29
"""Per signal, gaps included: 24 days at 250 Hz."""


@dataclass(frozen=True)
class EvenSignal:
    name: str
    unit: str
    fs: float
    values: NDArray[np.float32]
    """NaN where nothing was recorded."""

    @property
    def limits(self) -> tuple[float, float]:
        if np.isnan(self.values).all():
            return -1.0, 1.0
        low, high = float(np.nanmin(self.values)), float(np.nanmax(self.values))
        return (low, high) if high > low else (low - 1, low + 1)


def even_signals(stored: StoredRecording, rates_hz: dict[str, float]) -> list[EvenSignal]:
    """The sampled signals at the given rates, each a whole number of seconds long.

    Samples that lie on the grid are copied; others, as from a device whose true rate is not its
    nominal one, are interpolated linearly.
    """
    signals: dict[str, list[EvenSignal]] = {}
    for kind, _, unit, leads in stored.layouts():
        if KINDS[kind].shape == "samples":
            count = math.ceil(math.ceil(stored.duration_s - 1e-6) * rates_hz[kind])
            if count > MAX_SAMPLES:
                raise InputError(f"{stored.path} is too long for one file; use --format csv")
            signals[kind] = signals.get(KINDS[kind].public_name) or [
                EvenSignal(name, unit, rates_hz[kind], np.full(count, np.nan, np.float32))
                for name in KINDS[kind].channel_names(leads)
            ]
    earlier: dict[str, Chunk] = {}
    for chunk in stored.inputs():
        if isinstance(chunk, Chunk) and chunk.signal in signals and len(chunk.values):
            _place(chunk, earlier.get(chunk.signal), signals[chunk.signal], stored)
            earlier[chunk.signal] = chunk
    return list({each.name: each for group in signals.values() for each in group}.values())


def _place(
    chunk: Chunk, earlier: Chunk | None, leads: list[EvenSignal], stored: StoredRecording
) -> None:
    values = chunk.values.reshape(len(chunk.values), -1)
    if chunk.unit != leads[0].unit or values.shape[1] > len(leads):
        raise InputError(
            f"{stored.path}: the leads or their unit change at {chunk.time_s:.0f} s, which one "
            "file cannot hold; use --format csv"
        )
    rate_hz, grid_hz = chunk.true_fs or chunk.fs or 1.0, leads[0].fs
    # Rounded, so that samples that are on the grid but for rounding error are copied exactly.
    positions = np.round((chunk.time_s + np.arange(len(values)) / rate_hz) * grid_hz, 4)
    if earlier is not None and abs(chunk.time_s - earlier.end_s) < 0.5 / rate_hz:
        last = earlier.values.reshape(len(earlier.values), -1)[-1:]
        if last.shape[1] == values.shape[1]:
            values = np.concatenate([last, values])
            positions = np.concatenate([[round(positions[0] - grid_hz / rate_hz, 4)], positions])
    stop = min(math.floor(positions[-1]) + 1, len(leads[0].values))
    wanted = np.arange(max(0, math.ceil(positions[0])), stop)
    for lead, column in zip(leads, values.T, strict=False):
        lead.values[wanted] = np.interp(wanted, positions, column)
