"""Gas exchange in a report: the peak values, and Wasserman's panels."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamhrv.summaries.documents import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PAGE_WIDTH_IN,
    RULE,
    figure_style,
    number,
    sentences,
)
from streamhrv.summaries.exercise.panels import panels_of
from streamhrv.summaries.report.figures import picture
from streamhrv.summaries.report.parts import Card, Cards, Heading, Part, Picture, Text

_SERIES_COLOURS = (BLUE, "#b0458f")
_MARK_COLOURS = {"vt1": GREEN, "vt2": ORANGE}
_TITLES = {
    "vo2_peak_ml_min": "peak uptake",
    "rer_peak": "peak RER",
    "ve_peak_l_min": "peak ventilation",
    "ve_vco2_slope": "VE/VCO₂ slope",
    "o2_pulse_peak_ml": "O₂ pulse",
}


def peak_values(gas: Mapping[str, Any]) -> Iterator[Part]:
    def said(key: str, text: str, decimals: int = 1) -> str:
        return "" if gas.get(key) is None else text.format(number(gas[key], decimals))

    per_kg = said("vo2_peak_ml_kg_min", "{} mL/kg/min")
    equivalents = said("ve_vo2_at_peak", "VE/VO₂ {}"), said("ve_vco2_at_peak", "VE/VCO₂ {}")
    yield Cards(
        [
            Card("Peak uptake", number(gas["vo2_peak_ml_min"], 0), "mL/min", per_kg),
            Card("Peak RER", number(gas["rer_peak"], 2)),
            Card(
                "Peak ventilation",
                number(gas["ve_peak_l_min"], 0),
                "L/min",
                ", ".join(filter(None, equivalents)),
            ),
            Card(
                "VE/VCO₂ slope",
                number(gas["ve_vco2_slope"], 1),
                note=said("ve_vco2_lowest", "Lowest ratio {}"),
            ),
            Card("Peak O₂ pulse", number(gas["o2_pulse_peak_ml"], 1), "mL a beat"),
        ],
        "gas",
    )
    missing: dict[str, list[str]] = {}
    for key, title in _TITLES.items():
        if key in gas["withheld"]:
            missing.setdefault(gas["withheld"][key], []).append(title)
    withheld = (f"No {' or '.join(titles)}: {reason}" for reason, titles in missing.items())
    origin = gas["hr_from"] not in (None, "beats") and f"The heart rate is that of {gas['hr_from']}"
    notes = (
        "Peaks are means over 30 s",
        origin or None,
        *(text[0].upper() + text[1:] for text in gas["cautions"]),
        *withheld,
    )
    yield Text(sentences(*notes), "note")


def in_detail(summary: Mapping[str, Any]) -> Iterator[Part]:
    yield Heading("Gas exchange")
    yield panels_picture(summary)
    yield Text(
        "Wasserman's panels. Points are means over 10 s or more, without errant breaths; those "
        "that are not against time end with the work. Dark lines are the fits that found the "
        "thresholds, and bands their likely ranges.",
        "note",
    )


def panels_picture(summary: Mapping[str, Any]) -> Picture:
    with figure_style():
        return picture(panels_figure(summary), "Wasserman's nine panels")


def panels_figure(summary: Mapping[str, Any]) -> Figure:
    figure = Figure((PAGE_WIDTH_IN, 6.0), layout="constrained")
    for axes, panel in zip(figure.subplots(3, 3).flat, panels_of(summary), strict=True):
        _draw(axes, panel)
    return figure


def _draw(axes: Axes, panel: Mapping[str, Any]) -> None:
    axes.set_title(panel["title"], pad=13)
    if not panel["series"]:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "Not measured", ha="center", color=MUTED, transform=axes.transAxes)
        return
    x, lefts = np.array(panel["x"], float), 0
    for place, series in enumerate(panel["series"]):
        is_right = series["side"] == "right"
        own, y = axes.twinx() if is_right else axes, np.array(series["y"], float)
        colour = MUTED if series["is_load"] else _SERIES_COLOURS[place]
        own.plot(x, y, "-" if series["is_load"] else ".", color=colour, ms=3, linewidth=0.8)
        own.spines["right"].set_visible(is_right)
        # Above the axes, where no point can lie under it.
        is_last = place == len(panel["series"]) - 1 or panel["series"][place + 1]["side"] == "right"
        text = ", ".join(filter(None, (series["label"], series["unit"] * is_last)))
        style: dict[str, Any] = {"color": colour, "size": 7, "ha": "right" if is_right else "left"}
        at = 1.1 if is_right else lefts * 0.036
        axes.text(at, 1.03, text, transform=axes.transAxes, **style)
        lefts += len(text) + 2
    if panel["fit"]:
        axes.plot(*zip(*panel["fit"], strict=True), color=INK, linewidth=0.9)
    for mark in panel["marks"]:
        colour = _MARK_COLOURS[mark["name"]]
        axes.axvline(mark["x"], color=colour, linewidth=0.9)
        if mark["interval"]:
            axes.axvspan(*mark["interval"], color=colour, alpha=0.1, linewidth=0)
        side = "right" if mark["name"] == "vt1" else "left"
        style = {"ha": side, "color": colour, "weight": "bold", "size": 6.5}
        place_on = axes.get_xaxis_transform()
        axes.text(mark["x"], 0.02, f" {mark['name'].upper()} ", transform=place_on, **style)
    axes.set_xlabel(panel["x_title"], labelpad=2)
    axes.grid(color=RULE, linewidth=0.4)
