"""When ties or a trend, rather than the heart, may have set a graph index or an entropy."""

from collections.abc import Mapping

import numpy as np

from streamhrv.metrics.machinery.measure import Request
from streamhrv.metrics.series.inputs import closed_up
from streamhrv.metrics.series.stretch import SERIES, TIE, Stretch
from streamhrv.model.messages import Floats
from streamhrv.settings import Settings
from streamhrv.support.compiled import vector_kernel

MAX_TIED = 0.1
MAX_TIED_IF_DETRENDED = 0.05
MAX_TREND = 0.5
"""The share of the variance that a straight line may hold."""
_FEWEST_BEATS = 120
_WORTH_SAYING = 0.1
"""The share of a recording's windows that must be unsafe."""
_KEYS = ("kld", "jsd", "avo", "davo", "imi", "sampen")

TIED = "many {} values tie, which biases this; --set series.ties=spread"
TILTED = "detrending tilts the tied {} values, which biases this; --set series.ties=spread"
TRENDING = "{} has a trend, which biases this; --set series.detrend=causal"


def caution(values: Floats, spread: bool, detrended: bool) -> str:
    """One of the sentences above, or nothing, for a window as it was measured."""
    tied, trend = tied_and_trend(values)
    if not spread and tied > (MAX_TIED_IF_DETRENDED if detrended else MAX_TIED):
        return TILTED if detrended else TIED
    return TRENDING if not detrended and trend > MAX_TREND else ""


def of_window(stretch: Stretch, request: Request) -> str:
    """The note that goes beside a graph index or a binned entropy."""
    options = request.settings.series
    for name, values in zip(request.series, stretch.columns, strict=True):
        is_dithered = options.dither_sd > 0 and name in (options.dithered or request.series)
        untied = options.ties == "spread" or (is_dithered and options.detrend == "none")
        if text := caution(values, untied, options.detrend != "none"):
            return text.format(SERIES[name].label)
    return ""


def cautions(columns: Mapping[str, Floats], settings: Settings) -> list[str]:
    """Sentences for a whole recording, from the columns of its beats; NaN marks an unused one."""
    spread, detrended = settings.series.ties == "spread", settings.series.detrend != "none"
    published = [f"_{name}_" for name in settings.publish.indices if name.endswith(_KEYS)]
    sentences = []
    for name, series in SERIES.items():
        in_use = "all" in settings.publish.indices or any(f"_{name}_" in n for n in published)
        values = closed_up(columns.get(series.column, ()))
        if not in_use or len(values) < _FEWEST_BEATS:
            continue
        windows = np.array_split(values, max(1, len(values) // settings.window.beats))
        found = [caution(window, spread, detrended) for window in windows]
        for text in (TIED, TILTED, TRENDING):
            if (share := found.count(text) / len(found)) >= _WORTH_SAYING:
                text = text.format(series.label).replace("this;", "graphs and entropies; use")
                sentences.append(f"In {share:.0%} of the windows, {text}.")
    return sentences


@vector_kernel
def tied_and_trend(values: Floats) -> tuple[float, float]:
    """The share of values that equal the one before, and of the variance that a line holds."""
    count = len(values)
    tied = total = squares = tilt = 0.0
    for at in range(1, count):
        tied += abs(values[at] - values[at - 1]) < TIE
        value = values[at] - values[0]
        total += value
        squares += value * value
        tilt += value * (at - (count - 1) / 2)
    variation = squares - total * total / count
    return tied / (count - 1), tilt * tilt * 12 / (count * (count * count - 1.0)) / variation
