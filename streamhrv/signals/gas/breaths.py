"""A cart's readings as columns, each row a breath or the mean of several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats, Reading

VO2, VCO2, VE = "vo2_ml_min", "vco2_ml_min", "ve_l_min"
_LONGEST_BREATH_S = 15.0
_MIN_COVERAGE = 0.8
_NEIGHBOURS = 4
_ERRANT_SD = 3.5
_SD_PER_MAD = 1.4826
_LEAST_NOISE = 0.02
"""As a share of the value, so that a cart that averages does not make every row errant."""


@dataclass(frozen=True)
class Breaths:
    time_s: Floats
    columns: Mapping[str, Floats]
    """Each of the kind's columns; NaN where it was not measured."""

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> "Breaths":
        ordered = sorted(readings, key=lambda reading: reading.time_s)
        columns = {
            name: np.array([reading.values.get(name, np.nan) for reading in ordered], float)
            for name in KINDS["gas"].columns
        }
        return cls(np.array([reading.time_s for reading in ordered], float), columns)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def has(self, name: str) -> bool:
        return bool(np.isfinite(self[name]).any())

    def part(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Breaths":
        return Breaths(self.time_s[rows], {name: self[name][rows] for name in self.columns})

    def between(self, start_s: float, end_s: float) -> "Breaths":
        return self.part((self.time_s >= start_s) & (self.time_s <= end_s))

    def means(self, name: str, middle_s: Floats, span_s: float) -> Floats:
        return means_over(self.time_s, self[name], middle_s, span_s)

    def without_errant(self) -> "Breaths":
        """Without the coughs, swallows and half breaths that stand far from their neighbours."""
        if len(self) <= 2 * _NEIGHBOURS:
            return self
        is_errant = np.zeros(len(self), bool)
        for values in (self[VO2], self[VCO2] / self[VO2], self[VE] / self[VO2]):
            if len(known := np.flatnonzero(np.isfinite(values))) > 2 * _NEIGHBOURS:
                logs = np.log(values[known])
                around = np.lib.stride_tricks.sliding_window_view(
                    np.pad(logs, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1
                )
                misses = np.abs(logs - np.median(around, axis=1))
                noise = max(_SD_PER_MAD * float(np.median(misses)), _LEAST_NOISE)
                is_errant[known] |= misses > _ERRANT_SD * noise
        return self.part(~is_errant)


def means_over(time_s: Floats, values: Floats, middle_s: Floats, span_s: float) -> Floats:
    """Over time, with straight lines between readings; NaN where these cover too little of it."""
    known = np.isfinite(values)
    time_s, values = time_s[known], values[known]
    if len(time_s) < 2:
        return np.full(len(middle_s), np.nan)
    steps_s = np.diff(time_s)
    grid_s = np.arange(np.floor(time_s[0]), time_s[-1] + 1)
    # A cart that averages writes a row now and then, which is no gap.
    is_bridged = np.append(steps_s <= max(_LONGEST_BREATH_S, 2.5 * np.median(steps_s)), False)
    covered = is_bridged[np.searchsorted(time_s, grid_s, "right") - 1] | np.isin(grid_s, time_s)
    totals = np.cumsum(np.append(0, np.interp(grid_s, time_s, values) * covered))
    counts = np.cumsum(np.append(0, covered))
    first, stop = (np.searchsorted(grid_s, middle_s + side * span_s / 2) for side in (-1, 1))
    seconds = counts[stop] - counts[first]
    means: Floats = (totals[stop] - totals[first]) / np.where(
        seconds >= _MIN_COVERAGE * span_s, seconds, np.nan
    )
    return means
