"""How much a window's grid and trend raise the KLD that chance gives.

The window as it was measured is made reversible by turning its loops round at random. A loop runs
from a value to a later one that equals it, or nearly: turning it keeps the grid, the ties and the
trend. These twins are then spread, detrended and dithered as the window itself was.
"""

import numpy as np

from streamhrv.metrics.irreversibility import graphs
from streamhrv.metrics.quality.cautions import MAX_TREND, tied_and_trend
from streamhrv.metrics.series.grid import spread, uniform
from streamhrv.metrics.series.preparation import Preparation
from streamhrv.metrics.series.trend import reworked, swings_about_trend
from streamhrv.model.messages import Floats
from streamhrv.settings.indices import SeriesSettings
from streamhrv.support.compiled import kernel

TWINS = 16
_HARMLESS_KEPT, _HARMLESS_SPREAD = 0.02, 0.25
"""The shares of tied values up to which detrending leaves chance where shuffles put it."""
_SHORTEST_LOOP, _LOOP_LENGTHS = 4, 20


def is_tilted(measured: Floats, options: SeriesSettings) -> bool:
    """Whether detrending turns enough ties into slopes to raise the KLD."""
    tilts = options.detrend != "none" and options.ties == "keep"
    return tilts and tied_and_trend(measured)[0] > _HARMLESS_KEPT


def prepared(measured: Floats, series: str, options: SeriesSettings, seed: int) -> Floats:
    return reworked([Preparation.of(options).applied(measured, series)], [series], options, seed)[0]


def kld_of_twins(
    measured: Floats, series: str, options: SeriesSettings, rule: float, seed: int
) -> float:
    """Their mean KLD; 0 for a window that neither its ties nor its trend can have biased."""
    tied, trend = tied_and_trend(measured)
    if options.detrend == "none" and trend > MAX_TREND:
        untied = spread(measured)
        swings = swings_about_trend(untied)
        twins = _turned(swings, TWINS, seed) + (untied - swings)
    elif options.detrend != "none" and tied > _HARMLESS_SPREAD:
        twins = _turned(np.ascontiguousarray(measured), TWINS, seed)
    else:
        return 0.0
    each = (prepared(twin, series, options, seed + n) for n, twin in enumerate(twins))
    return sum(graphs.divergences(values, rule)[0] for values in each) / TWINS


@kernel
def _turned(values: Floats, count: int, seed: int) -> Floats:
    twins, draws = np.empty((count, len(values))), 0
    for twin in twins:
        for at in range(len(values)):
            twin[at] = values[at]
        start = 0
        while start + _SHORTEST_LOOP < len(values):
            lengths = min(_LOOP_LENGTHS, len(values) - start - _SHORTEST_LOOP)
            first, end, gap = int(uniform(seed, draws) * lengths), start, np.inf
            for step in range(lengths):
                at = start + _SHORTEST_LOOP + (first + step) % lengths
                if abs(values[at] - values[start]) < gap:
                    end, gap = at, abs(values[at] - values[start])
            if uniform(seed, draws + 1) < 0.5:
                for at in range(start + 1, end):
                    twin[at] = values[start + end - at]
            start, draws = end, draws + 2
    return twins
