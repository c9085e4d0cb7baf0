"""How much a window's grid and trend raise the KLD that chance gives.

The window as it was measured is made reversible by turning its loops round at random. A loop runs
from a value to a later one that equals it, or nearly: turning it keeps the grid, the ties and the
trend. These twins are then spread, detrended and dithered as the window itself was.
"""

import numpy as np

from streamhrv.compiled import kernel
from streamhrv.messages import Floats
from streamhrv.metrics.irreversibility import graphs
from streamhrv.metrics.quality.cautions import MAX_TREND, tied_and_trend
from streamhrv.metrics.series.grid import spread, uniform
from streamhrv.metrics.series.preparation import Preparation
from streamhrv.metrics.series.trend import reworked, swings_about_trend
from streamhrv.settings.indices import SeriesSettings

TWINS = 16
_HARMLESS_TIES = {"keep": 0.02, "spread": 0.25}
"""The share of tied values up to which detrending leaves chance where shuffles put it."""
_SHORTEST_LOOP, _LOOP_LENGTHS = 4, 20


def kld_of_twins(
    measured: Floats, series: str, options: SeriesSettings, rule: float, seed: int
) -> float:
    """Their mean KLD; 0 for a window that neither its ties nor its trend can have biased."""
    tied, trend = tied_and_trend(measured)
    if options.detrend == "none" and trend > MAX_TREND:
        untied = spread(measured)
        swings = swings_about_trend(untied)
        twins = _turned(swings, TWINS, seed) + (untied - swings)
    elif options.detrend != "none" and tied > _HARMLESS_TIES[options.ties]:
        twins = _turned(np.ascontiguousarray(measured), TWINS, seed)
    else:
        return 0.0
    preparation, total = Preparation.of(options), 0.0
    for number, twin in enumerate(twins):
        prepared = [preparation.applied(twin, series)]
        total += graphs.divergences(reworked(prepared, [series], options, seed + number)[0], rule)[
            0
        ]
    return total / TWINS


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
