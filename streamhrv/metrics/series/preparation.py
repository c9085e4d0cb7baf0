"""What is done to each value once, as it enters a window."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamhrv.metrics.series.grid import spread
from streamhrv.metrics.series.stretch import SERIES
from streamhrv.metrics.series.trend import detrend
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import SeriesSettings


class Preparation(NamedTuple):
    spreads: bool = False
    trend_beats: int = 0
    """The length of the trailing mean that is removed, if any."""

    @classmethod
    def of(cls, options: SeriesSettings, detrends: bool = True) -> "Preparation":
        is_causal = detrends and options.detrend == "causal"
        return cls(options.ties == "spread", options.trend_beats if is_causal else 0)

    def applied(self, values: Floats, series: str) -> Floats:
        """To every value of a series since its window was last empty."""
        if self.spreads:
            values = spread(values, seed=seed_of(series))
        if self.trend_beats:
            values = detrend(values, "causal", trend_beats=self.trend_beats)
        return values


def seed_of(series: str) -> int:
    """Each has its own, or the noise itself would couple them."""
    return list(SERIES).index(series)


def from_beat_before(series: Sequence[str]) -> list[str]:
    """The series of a window that are taken from the beat that opens each RR interval.

    A beat's own DI is most of the interval that ends at it, which would couple the two by
    arithmetic alone.
    """
    return [name for name in series if name != "rr"] if {"rr", "di"} <= set(series) else []


def paired(columns: Mapping[str, Floats], series: Sequence[str]) -> list[Floats]:
    """The columns of consecutive beats, each moved to the row in which a window takes it."""
    earlier = from_beat_before(series)
    return [
        np.append(np.nan, columns[name])[:-1] if name in earlier else columns[name]
        for name in series
    ]
