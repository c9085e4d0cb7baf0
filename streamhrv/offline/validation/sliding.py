"""Published indices against their definitions, on windows rebuilt from the beats."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from streamhrv import metrics
from streamhrv.metrics import catalogue
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Measure, Noted, Request
from streamhrv.metrics.series.preparation import paired
from streamhrv.metrics.series.stretch import SERIES, Stretch
from streamhrv.model.messages import Beat, Indices
from streamhrv.offline.validation.checks import Check, agreement
from streamhrv.settings import Settings

TOLERANCE = 1e-9
"""For values up to 1; larger ones get it in proportion."""
MAX_ROWS, MAX_COSTLY_ROWS = 400, 10
_AGAINST = "recomputation"
_TOLERANCE_ENDINGS = ("_r_ms", "_r_mv", "_r")


class _Beats:
    """The columns of `beats.csv`."""

    def __init__(self, beats: Sequence[Beat], restart_after_s: float) -> None:
        self.time_s = np.array([beat.time_s for beat in beats])
        self.series = {
            name: np.array([getattr(b, series.column) if b.used else None for b in beats], float)
            for name, series in SERIES.items()
        }
        restarts = np.diff(self.time_s, prepend=-math.inf) > restart_after_s
        self.first_since_restart = np.maximum.accumulate(np.arange(len(beats)) * restarts)

    def window(self, measure: Measure, newest: int, settings: Settings) -> Stretch:
        _, span, preparation = measure.shape(settings)
        first = self.first_since_restart[newest]
        columns = np.array(paired(self.series, measure.series))[:, first : newest + 1]
        rows = first + np.flatnonzero(np.isfinite(columns).all(axis=0))
        held = rows[-span.capacity(settings.window.beats) :]
        if span.seconds:
            held = held[self.time_s[held] > self.time_s[held[-1]] - span.seconds]
        # A causal trend remembers beats that have left the window, and a spreader counts them all.
        seen = rows if preparation.spreads else rows[-len(held) - preparation.trend_beats :]
        values = [
            preparation.applied(column[seen - first], name)[-len(held) :]
            for name, column in zip(measure.series, columns, strict=True)
        ]
        window = Stretch(values, np.diff(held, prepend=-2) == 1, self.time_s[held], int(held[-1]))
        window.measured = list(columns[:, held - first])
        return measure.reworked(window, settings) if measure.reworks(settings) else window


def check_sliding(
    beats: Sequence[Beat], rows: Sequence[Indices], settings: Settings
) -> list[Check]:
    table = _Beats(beats, settings.window.restart_after_s)
    return [
        _check(index, table, rows, settings) for index in catalogue.select(settings.publish.indices)
    ]


def _check(index: Index, table: _Beats, rows: Sequence[Indices], settings: Settings) -> Check:
    measure = index.calculator
    if not isinstance(measure, Measure) or index.name.endswith(_TOLERANCE_ENDINGS):
        return Check(name=index.name, note="not a function of one window of beats")
    # A value on a cadence belongs to the row in which it first appears, unless the row before was
    # withheld: then it may have been computed in any of the withheld rows since it fell due.
    fresh, held = [], None
    for row in rows:
        value = row.values[index.name]
        if value not in (None, held) and (held is not None or not measure.every_s):
            fresh.append(row)
        held = value
    if not fresh:
        reason = (rows and rows[-1].withheld.get(index.name)) or "the recording is too short"
        return Check(name=index.name, note=f"withheld: {reason}")
    fresh = fresh[:: -(-len(fresh) // (MAX_COSTLY_ROWS if measure.costly else MAX_ROWS))]
    streamed = np.array([row.values[index.name] for row in fresh], dtype=float)
    again = np.array([_recomputed(index.name, measure, table, row, settings) for row in fresh])
    if undefined := int((~np.isfinite(again)).sum()):
        return Check(
            name=index.name, against=_AGAINST, statistic="undefined", value=undefined, limit=0
        )
    limit = TOLERANCE * 10 ** math.ceil(math.log10(max(1.0, np.abs(again).max())))
    return agreement(index.name, _AGAINST, streamed, again, "largest difference", limit)


def _recomputed(
    name: str, measure: Measure, table: _Beats, row: Indices, settings: Settings
) -> float:
    assert row.beat is not None
    window = table.window(measure, row.beat, settings)
    key = name.removeprefix("_".join(measure.series) + "_")
    if key == "sampen":
        # The stream holds its tolerance still while that stays near 0.2 SD, and publishes it.
        r = row.values[_tolerance_name(name)]
        return metrics.sampen(window.columns[0], settings.indices.entropy_m, r)
    value = measure.compute(window, Request(settings, measure.series, frozenset([key])))[key]
    return (
        value.value if isinstance(value, Noted) else math.nan if isinstance(value, str) else value
    )


def with_tolerances(settings: Settings) -> Settings:
    """Sample entropy can be recomputed only where its tolerance is published too."""
    names = [index.name for index in catalogue.select(settings.publish.indices)]
    names += [_tolerance_name(name) for name in names if name.endswith("_sampen")]
    publish = msgspec.structs.replace(settings.publish, indices=tuple(dict.fromkeys(names)))
    return msgspec.structs.replace(settings, publish=publish)


def _tolerance_name(sampen: str) -> str:
    return next(sampen + end for end in _TOLERANCE_ENDINGS if sampen + end in catalogue.CATALOGUE)
