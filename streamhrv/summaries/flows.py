"""A picture of the information that flows between the beat series."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from streamhrv.metrics.entropy.flows import FLOWS
from streamhrv.metrics.series.stretch import SERIES
from streamhrv.model.messages import Floats
from streamhrv.summaries.documents import BLUE, INK, MUTED, PAGE_WIDTH_IN, RULE

CAPTION = (
    "An arrow shows how much one series tells about another beyond that one's own past: transfer "
    "entropy, in nats. A window whose transfer fails its test against shuffles counts as 0, and "
    "flows under 0.02 are not drawn. A flow shows prediction, not cause."
)
_SMALLEST_NATS = 0.02
_RADIUS = 0.2
_BEND = 0.1


def flow_figure(values: Mapping[str, float | None]) -> Figure | None:
    """Arrows between the series beside a table of the same values; None without any."""
    flows = {pair: value for name, pair in FLOWS.items() if (value := values.get(name)) is not None}
    if not flows:
        return None
    series = [name for name in SERIES if any(name in pair for pair in flows)]
    figure = Figure((PAGE_WIDTH_IN, 3.3), layout="constrained")
    _draw_arrows(figure.add_subplot(1, 2, 1, aspect=1), series, flows)
    _draw_table(figure.add_subplot(1, 2, 2), series, flows)
    return figure


def _label(series: str) -> str:
    return SERIES[series].label.replace(" amplitude", "\nampl.").replace("respiration", "Resp.")


def _draw_arrows(axes: Axes, series: list[str], flows: Mapping[tuple[str, str], float]) -> None:
    turns = 2 * math.pi * np.arange(len(series)) / len(series)
    places = dict(zip(series, np.column_stack([np.sin(turns), np.cos(turns)]), strict=True))
    for name, (x, y) in places.items():
        axes.add_patch(Circle((x, y), _RADIUS, facecolor="white", edgecolor=INK, linewidth=0.8))
        axes.text(x, y, _label(name), ha="center", va="center", fontsize=7.5)
    largest = max(*flows.values(), 10 * _SMALLEST_NATS)
    for (source, target), nats in flows.items():
        if nats >= _SMALLEST_NATS:
            axes.add_patch(_arrow(places[source], places[target], nats / largest))
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25))
    axes.set_axis_off()


def _arrow(start: Floats, end: Floats, strength: float) -> FancyArrowPatch:
    """Each keeps to its right, so that the two between a pair of series lie apart."""
    along = (end - start) / np.hypot(*(end - start))
    aside = 0.3 * _RADIUS * np.array([along[1], -along[0]])
    width = 0.4 + 4 * strength
    return FancyArrowPatch(
        tuple(start + _RADIUS * along + aside),
        tuple(end - _RADIUS * along + aside),
        connectionstyle=f"arc3,rad={_BEND}",
        arrowstyle=f"simple,tail_width={width},head_width={4 + 1.5 * width},head_length=7",
        color=BLUE,
        alpha=0.45 + 0.55 * strength,
        linewidth=0,
    )


def _draw_table(axes: Axes, series: list[str], flows: Mapping[tuple[str, str], float]) -> None:
    largest = max(*flows.values(), 10 * _SMALLEST_NATS)
    for (source, target), nats in flows.items():
        x, y = series.index(target), series.index(source)
        shade = (BLUE, 0.6 * nats / largest)
        axes.bar(x, 1, 1, y - 0.5, facecolor=shade, edgecolor=RULE, linewidth=0.5)
        colour = INK if nats >= _SMALLEST_NATS else MUTED
        axes.text(x, y, f"{nats:.2f}", ha="center", va="center", color=colour)
    labels, edge = [_label(name) for name in series], len(series) - 0.5
    axes.set(xlim=(-0.5, edge), ylim=(edge, -0.5), xlabel="To", ylabel="From")
    axes.set_xticks(range(len(series)), labels)
    axes.set_yticks(range(len(series)), labels)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
