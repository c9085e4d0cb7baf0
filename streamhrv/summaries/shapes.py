"""The points of a stretch's spectrum, Poincaré plot and DFA, for the page and the report."""

from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np

from streamhrv.metrics.series.stretch import pairs
from streamhrv.metrics.variability.fluctuation import fluctuations
from streamhrv.metrics.variability.spectrum import band_edges_hz, density
from streamhrv.metrics.whole import whole_intervals
from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.summaries.stretches import Readings, settings_of

_MAX_PAIRS = 2000
_ABOVE_HF_HZ = 0.1


class Spectrum(msgspec.Struct):
    hz: Floats
    density: Floats
    """In ms²/Hz."""
    bands_hz: tuple[float, ...]
    """The edges of VLF, LF and HF."""


class Poincare(msgspec.Struct):
    earlier: Floats
    later: Floats
    centre: float


class Fluctuation(msgspec.Struct):
    boxes: Floats
    fluctuation: Floats
    split: int
    """The largest box of α1."""


class Shapes(msgspec.Struct):
    """A plot is None where its indices are withheld."""

    spectrum: Spectrum | None = None
    poincare: Poincare | None = None
    dfa: Fluctuation | None = None


def shapes_of(beats: Table, summary: Mapping[str, Any], readings: Readings) -> Shapes:
    settings, shapes = settings_of(summary), Shapes()
    series = whole_intervals(beats, settings, summary.get("left_out", ()))
    if isinstance(series, str):
        return shapes
    rr_ms = series.columns[0]
    given = {name for name, reading in readings.items() if not isinstance(reading, str)}
    if "rr_lf_ms2" in given:
        edges_hz = band_edges_hz(settings.indices.hf_max_hz)
        shapes.spectrum = Spectrum(*density(series, edges_hz[-1] + _ABOVE_HF_HZ), edges_hz)
    if "rr_sd1_ms" in given:
        earlier, later = pairs(rr_ms, series.joined)
        step = -(-len(later) // _MAX_PAIRS)
        shapes.poincare = Poincare(earlier[::step], later[::step], float(np.mean(rr_ms)))
    if "rr_dfa_a1" in given:
        boxes, sizes_ms = fluctuations(rr_ms)
        split = settings.indices.dfa_short_max
        shown = (boxes <= split) | ("rr_dfa_a2" in given)
        shapes.dfa = Fluctuation(boxes[shown], sizes_ms[shown], split)
    return shapes
