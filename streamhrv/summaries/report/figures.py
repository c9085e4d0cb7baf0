"""The pictures of a report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from streamhrv.model.messages import Floats
from streamhrv.summaries import plots
from streamhrv.summaries.documents import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PAGE_WIDTH_IN,
    RULE,
    clock,
    figure_style,
    inline_svg,
)
from streamhrv.summaries.report.case import Case, titled
from streamhrv.summaries.report.parts import Picture
from streamhrv.summaries.shapes import Shapes
from streamhrv.summaries.strips import Strip

_MAX_POINTS = 900
_MAX_NAMED_STAGES = 26
_ALPHA_LEVELS = (0.75, 0.5)
_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


def picture(figure: Figure, description: str) -> Picture:
    """Call inside `figure_style`."""
    return Picture(str(inline_svg(figure, description)), description)


def trend(case: Case, name: str, is_main: bool) -> Picture:
    """One index over time, over the range that chance would give it where that is known."""
    times_s = case.analysis.index_table.time_s
    with figure_style():
        figure, axes = _lane(case, titled(name), 2.0 if is_main else 1.15)
        time_s, low, middle, high = _thinned(times_s, case.trend(name))
        if len(time_s) < len(times_s):
            axes.fill_between(time_s, low, high, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(time_s, middle, color=BLUE, linewidth=1.3 if is_main else 1)
        if np.isfinite(chance := case.trend(f"{name}_chance")).any():
            limit = _thinned(times_s, chance)[2]
            lowest = np.nanmin([low, limit])
            axes.fill_between(time_s, lowest, limit, color=MUTED, alpha=0.18, linewidth=0)
            axes.set_title("shaded: within chance", loc="right", color=MUTED, weight="normal")
        axes.locator_params("y", nbins=6 if is_main else 3)
        _draw_levels(axes, name)
        _draw_stages(axes, case.summary.get("stages", []), is_main)
        _draw_thresholds(axes, case.summary["thresholds"] if case.is_test else {}, is_main)
        return picture(figure, f"Trend of {titled(name)}")


def tachogram(case: Case) -> Picture:
    with figure_style():
        figure, axes = _lane(case, "RR interval, ms", 1.35)
        plots.draw_intervals(axes, case.beats)
        axes.locator_params("y", nbins=4)
        return picture(figure, "Tachogram")


def shapes(found: Shapes, values: Mapping[str, float]) -> Picture:
    with figure_style():
        figure = Figure((PAGE_WIDTH_IN, 2.05), layout="constrained")
        plots.draw_shapes(figure.subplots(1, 3), found, values)
        return picture(figure, "Spectrum, Poincaré plot and DFA")


def lactate(found: Mapping[str, Any], titles: Mapping[str, str]) -> list[Picture]:
    """Against the heart rate where the stages have no common load; nothing without either."""
    unit = found["load_unit"]
    effort, label = ("load", f"Load, {unit}") if unit else ("hr_bpm", "Heart rate, bpm")
    points = [(p[effort], p["lactate_mmol_l"]) for p in found["points"] if p[effort] is not None]
    if not points:
        return []
    with figure_style():
        figure = Figure((PAGE_WIDTH_IN, 2.2), layout="constrained")
        axes = figure.add_subplot(xlabel=label, ylabel="mmol/L")
        if found["curve"]:
            axes.plot(*zip(*found["curve"], strict=True), color=BLUE, linewidth=1.2)
        axes.plot(*zip(*points, strict=True), "o", color=BLUE, markersize=4)
        for (key, title), colour in zip(titles.items(), (GREEN, INK, ORANGE), strict=True):
            if found.get(key):
                axes.axvline(found[key][effort], color=colour, linewidth=1, label=title)
                axes.legend(frameon=False, loc="upper left")
        axes.set_ylim(bottom=0)
        return [picture(figure, f"Lactate against {'load' if unit else 'heart rate'}")]


def _lane(case: Case, title: str, height_in: float) -> tuple[Figure, Axes]:
    """All lanes have the same margins, so their time axes line up."""
    figure = Figure((PAGE_WIDTH_IN, height_in))
    axes = figure.add_axes((0.065, 0.22 / height_in, 0.9, 1 - 0.44 / height_in), title=title)
    axes.set_xlim(case.start_s, max(case.end_s, case.start_s + 1))
    step_s = next((step for step in _STEPS_S if step >= case.length_s / 8), case.length_s / 8)
    axes.xaxis.set_major_locator(MultipleLocator(step_s))
    unit_s, unit = (3600, "h") if step_s >= 3600 else (60, "min")
    in_units = step_s >= 60 and (unit == "h" or case.end_s < 3 * 3600)
    axes.xaxis.set_major_formatter(
        lambda time_s, _: f"{time_s / unit_s:g} {unit}" if in_units else clock(time_s)
    )
    axes.grid(axis="y", color=RULE, linewidth=0.4)
    return figure, axes


def strip(ecg: Strip, event_s: float) -> Picture:
    """On ECG paper: a large square is 0.2 s by 0.5 mV, whatever size it is printed at."""
    time_s = np.arange(len(ecg.values)) / ecg.fs
    values = ecg.values - np.nanmedian(ecg.values)
    calibrated = ecg.unit == "mV"
    if not calibrated:
        values = 1.2 * values / max(float(np.nanmax(np.abs(values))), 1e-12)
    low = float(np.clip(np.floor(np.nanmin(values) * 2 - 0.2) / 2, -3, -0.5))
    high = float(np.clip(np.ceil(np.nanmax(values) * 2 + 0.2) / 2, 1, 3))
    with figure_style():
        figure = Figure((PAGE_WIDTH_IN, PAGE_WIDTH_IN * (high - low) / 25))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 10), ylim=(low, high))
        axes.set_axis_off()
        axes.vlines(np.arange(51) / 5, low, high, "#f0c9c4", linewidth=0.4)
        if calibrated:
            axes.hlines(np.arange(low, high + 0.1, 0.5), 0, 10, "#f0c9c4", linewidth=0.4)
        axes.plot(time_s, values, color=INK, linewidth=0.65)
        axes.plot(event_s - ecg.time_s, high - 0.12, "v", color=ORANGE, markersize=5)
        return picture(figure, "ECG strip")


def _thinned(time_s: Floats, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Time, minimum, mean and maximum of consecutive groups of rows."""
    starts = np.arange(0, len(time_s), max(1, -(-len(time_s) // _MAX_POINTS)))
    counts = np.add.reduceat(np.isfinite(values), starts, dtype=float)
    means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)
    return time_s[starts], np.fmin.reduceat(values, starts), means, np.fmax.reduceat(values, starts)


def _draw_levels(axes: Axes, name: str) -> None:
    for level in _ALPHA_LEVELS if name == "rr_dfa_a1_2min" else ():
        axes.axhline(level, color=MUTED, linewidth=0.6, linestyle=(0, (3, 2)))
        place = axes.get_yaxis_transform()
        axes.text(0.004, level, f"{level}", transform=place, va="bottom", color=MUTED, size=6.5)
    if axes.get_ylim()[0] < 0 and name.startswith("twa_") and name.endswith("_uv"):
        axes.set_ylim(-0.02 * max(axes.get_ylim()[1], 10), max(axes.get_ylim()[1], 10))


def _draw_stages(axes: Axes, stages: Sequence[Mapping[str, Any]], named: bool) -> None:
    for number, stage in enumerate(stages):
        start, end = np.clip((stage["start_s"], stage["end_s"]), *axes.get_xlim())
        if number % 2:
            axes.axvspan(start, end, color=MUTED, alpha=0.08, linewidth=0)
        if named and len(stages) <= _MAX_NAMED_STAGES:
            is_work = stage["kind"] == "stage"
            label = stage["label" if is_work else "kind"]
            label = f"{stage['load']:g}" if is_work and stage["load"] is not None else label
            if end - start > np.ptp(axes.get_xlim()) * 0.007 * len(label):
                place = axes.get_xaxis_transform()
                middle = (start + end) / 2
                axes.text(middle, 0.02, label, transform=place, ha="center", color=MUTED, size=6.5)


def _draw_thresholds(axes: Axes, thresholds: Mapping[str, Any], named: bool) -> None:
    for name, colour in (("vt1", GREEN), ("vt2", ORANGE)):
        if (found := thresholds.get(name)) is None:
            continue
        time = found["time_s"]
        axes.axvline(time, color=colour, linewidth=1)
        if named:
            place = axes.get_xaxis_transform()
            limits = found["time_interval_s"] or [time, time]
            height = 0.13 if name == "vt1" else 0.19
            axes.plot(limits, [height] * 2, "|-", color=colour, linewidth=1, transform=place)
            style: dict[str, Any] = {"ha": "right", "va": "top", "color": colour, "weight": "bold"}
            axes.text(time, 0.98, f"{name.upper()} ", transform=place, **style)
