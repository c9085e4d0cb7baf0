"""The tachogram, spectrum, Poincaré plot and DFA, drawn for a report or a notebook."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.ticker import NullFormatter, ScalarFormatter

from streamhrv.model.records import Table
from streamhrv.summaries.documents import BLUE, MUTED, ORANGE
from streamhrv.summaries.shapes import Fluctuation, Poincare, Shapes, Spectrum
from streamhrv.summaries.thinning import extremes

_COLUMNS = 700
_LONGEST_JOINED_S = 3.0


def draw_intervals(axes: Axes, beats: Table) -> None:
    """Against seconds. Those left out are dots, at the edge where they would lie far beyond it."""
    beats = beats[np.isfinite(beats["rr_ms"])]
    if not len(beats):
        return
    from_s, to_s = beats["time_s"][[0, -1]]
    step_s = max(to_s - from_s, 1.0) / _COLUMNS
    used, unused = (
        each[extremes((each["time_s"] - from_s) // step_s, each["rr_ms"])]
        for each in (beats[beats["used"] == 1], beats[beats["used"] == 0])
    )
    breaks = 1 + np.flatnonzero(np.diff(used["time_s"]) > max(_LONGEST_JOINED_S, 2 * step_s))
    line = (np.insert(used[name], breaks, np.nan) for name in ("time_s", "rr_ms"))
    axes.plot(*line, color=BLUE, linewidth=0.7)
    if len(unused):
        usual_ms = (used if len(used) else unused)["rr_ms"]
        shown_ms = np.clip(unused["rr_ms"], 0.5 * usual_ms.min(), 1.6 * usual_ms.max())
        axes.plot(unused["time_s"], shown_ms, ".", color=ORANGE, markersize=2.5)
        axes.set_title("orange: left out", loc="right", color=MUTED, weight="normal")


def draw_shapes(three: Sequence[Axes], shapes: Shapes, values: Mapping[str, float]) -> None:
    found = (shapes.spectrum, shapes.poincare, shapes.dfa)
    titles = ("Spectrum, ms²/Hz", "Poincaré plot, ms", "DFA: fluctuation, ms")
    for axes, title, shape in zip(three, titles, found, strict=True):
        axes.set_title(title)
        if isinstance(shape, Spectrum):
            _draw_spectrum(axes, shape)
        elif isinstance(shape, Poincare):
            _draw_poincare(axes, shape, values)
        elif isinstance(shape, Fluctuation):
            _draw_fluctuation(axes, shape, values)
        else:
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, "withheld", ha="center", color=MUTED, transform=axes.transAxes)


def _draw_spectrum(axes: Axes, spectrum: Spectrum) -> None:
    hz, edges_hz = spectrum.hz, spectrum.bands_hz
    for at, (name, colour) in enumerate((("VLF", MUTED), ("LF", ORANGE), ("HF", BLUE))):
        band = np.union1d(hz[(hz > edges_hz[at]) & (hz < edges_hz[at + 1])], edges_hz[at : at + 2])
        heights = np.interp(band, hz, spectrum.density)
        axes.fill_between(band, heights, color=colour, alpha=0.75, linewidth=0, label=name)
    axes.plot(hz, spectrum.density, color=MUTED, linewidth=0.4)
    # The slowest swings would flatten the rest, so they may run off the top.
    top = min(1.05 * spectrum.density.max(), 2 * spectrum.density[hz > edges_hz[1]].max())
    axes.set(xlim=(0, hz[-1]), ylim=(0, top or 1), xlabel="Frequency, Hz")
    axes.legend(frameon=False, handlelength=0.8, labelspacing=0.2, borderaxespad=0)


def _draw_poincare(axes: Axes, points: Poincare, values: Mapping[str, float]) -> None:
    axes.plot(points.earlier, points.later, ".", color=BLUE, markersize=2.5, alpha=0.5, mew=0)
    along, across = 2 * values["rr_sd2_ms"], 2 * values["rr_sd1_ms"]
    centre = (points.centre, points.centre)
    axes.add_patch(Ellipse(centre, along, across, angle=45, fill=False, color=ORANGE, zorder=3))
    limits = (*axes.get_xlim(), *axes.get_ylim())
    span = (min(limits), max(limits))
    axes.set(xlim=span, ylim=span, aspect=1, xlabel="RR", ylabel="Next RR")
    axes.locator_params(nbins=4)


def _draw_fluctuation(axes: Axes, dfa: Fluctuation, values: Mapping[str, float]) -> None:
    is_short = dfa.boxes <= dfa.split
    for number, chosen, colour in ((1, is_short, BLUE), (2, ~is_short, ORANGE)):
        if (slope := values.get(f"rr_dfa_a{number}")) is None:
            continue
        boxes, sizes = dfa.boxes[chosen], dfa.fluctuation[chosen]
        line = boxes**slope * np.exp(np.mean(np.log(sizes / boxes**slope)))
        axes.loglog(boxes, sizes, ".", color=colour, markersize=3, alpha=0.6)
        axes.loglog(boxes, line, color=colour, linewidth=1, label=f"α{number} {slope:.2f}")
    low, high = axes.get_ylim()
    ticks = [m * 10.0**power for power in range(-2, 5) for m in (1, 2, 5)]
    ticks = [tick for tick in ticks if low <= tick <= high]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xticks([box for box in (4, 8, 16, 32, 64) if box <= dfa.boxes[-1]])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("Box size, beats")
    axes.legend(frameon=False, handlelength=1, loc="lower right")
