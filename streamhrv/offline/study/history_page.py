"""People's histories as a reader sees them, in `history.html` and in the review."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.offline.study.history import FEWEST_DAYS, LEAST_CHANGE, USUAL_DAYS, Day, doubts_about
from streamhrv.offline.study.readings import NONLINEAR
from streamhrv.offline.study.retests import retests
from streamhrv.summaries.documents import (
    BLUE,
    MUTED,
    ORANGE,
    PAGE_WIDTH_IN,
    figure_style,
    number,
    render,
)

LISTED_DAYS = 14
_METHOD = (
    "ln RMSSD is the natural logarithm of the beat-to-beat variability in ms. A person's usual "
    f"range comes from their earlier days, at least {FEWEST_DAYS} of the last {USUAL_DAYS}, and "
    "one ordinary day in ten falls outside it. It says that a day is unusual, and not why. "
    "This is no medical advice."
)


class Grid(msgspec.Struct):
    title: str
    headings: list[str]
    rows: list[list[str]]
    marked: list[int] = []


class Section(msgspec.Struct):
    title: str
    sentences: list[str]
    grids: list[Grid]
    picture: str = ""
    """The address of an image."""


def history_html(people: dict[str, list[Day]], problems: Sequence[str]) -> str:
    sections = [squad(people), *(person(name, days) for name, days in people.items())]
    return render("history.html", sections=sections, problems=problems)


def squad(people: dict[str, list[Day]]) -> Section:
    """The last day on which anyone has a reading."""
    latest = sorted((days[-1] for days in people.values()), key=lambda day: not day.side)
    today = max((day.reading.start.date() for day in latest), default=None)
    on_time = [day for day in latest if day.reading.start.date() == today]
    off = [f"{day.reading.subject} ({day.side})" for day in on_time if day.side]
    untold = [day.reading.subject for day in on_time if not (day.side or _is_within(day))]
    absent = [day.reading.subject for day in latest if day not in on_time]
    sentences = [f"Outside their usual range: {', '.join(off)}."] if off else []
    sentences += ["Nobody is outside their usual range."] * (not off and len(untold) < len(on_time))
    sentences += [f"It cannot be told for: {', '.join(untold)}."] * bool(untold)
    sentences += [f"No reading on this day: {', '.join(absent)}."] * bool(absent)
    sentences += [f"{doubt}." for days in people.values() for doubt in doubts_about(days)]
    grid = _grid("Each person's latest reading", latest)
    grid.headings = ["Person", *grid.headings]
    grid.rows = [[day.reading.subject, *row] for day, row in zip(latest, grid.rows, strict=True)]
    return Section(
        f"The squad on {today}" if today else "No readings", [*sentences, _METHOD], [grid]
    )


def person(name: str, days: Sequence[Day]) -> Section:
    last = days[-1].cells
    grids = [_grid("The latest readings", days[: -LISTED_DAYS - 1 : -1]), *_nonlinear(last)]
    for changes in retests(days)[-1:]:
        rows = [[c.measure, c.unit, *(number(v, 1) for v in c[-3:])] for c in changes]
        title = (
            changes and f"The test of {changes[0].start[:10]} against {changes[0].last_start[:10]}"
        )
        grids += (
            [Grid(title, ["Measure", "Unit", "Now", "Before", "Change"], rows)] if title else []
        )
    sentence = f"On {last['start'][:10]}: {last['verdict']}."
    return Section(name, [sentence], grids, _picture(days))


def _is_within(day: Day) -> bool:
    return "normal_low" in day.cells and "ln_rmssd" in day.cells


def _grid(title: str, days: Sequence[Day]) -> Grid:
    headings = [
        "When",
        "Rate, bpm",
        "ln RMSSD",
        "Usual range",
        "Week's mean",
        "Its CV, %",
        "Verdict",
    ]
    rows = [
        [
            cells["start"][:16].replace("T", " "),
            number(cells.get("hr_bpm"), 0),
            number(cells.get("ln_rmssd"), 2),
            " to ".join(
                number(cells[end], 2) for end in ("normal_low", "normal_high") if end in cells
            )
            or "–",
            number(cells["ln_rmssd_7d"], 2),
            number(cells.get("ln_rmssd_cv_7d"), 1),
            cells["verdict"],
        ]
        for cells in (day.cells for day in days)
    ]
    return Grid(title, headings, rows, [n for n, day in enumerate(days) if day.side])


def _nonlinear(cells: dict[str, Any]) -> list[Grid]:
    words = {None: "no earlier value", 0: "within what chance gives", 1: "a real change"}
    rows = [
        [
            CATALOGUE[name].label,
            *(
                number(value, 3)
                for value in (cells[name], cells.get(f"{name}_change"), LEAST_CHANGE[name])
            ),
            words[cells.get(f"{name}_is_real")],
        ]
        for name in NONLINEAR
        if name in cells
    ]
    headings = ["Index", "Now", "Change", "Least real change", "Verdict"]
    return [Grid("Nonlinear indices, against the earlier days' mean", headings, rows)] * bool(rows)


def _picture(days: Sequence[Day]) -> str:
    def series(name: str) -> Any:
        return np.array([day.cells.get(name) for day in days], float)

    if np.isfinite(series("ln_rmssd")).sum() < 2:
        return ""
    times, is_off = (
        np.array([d.reading.start for d in days]),
        np.array([bool(d.side) for d in days]),
    )
    with figure_style():
        figure = Figure((PAGE_WIDTH_IN, 2.7))
        top, low = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        figure.subplots_adjust(0.06, 0.13, 0.99, 0.92, hspace=0.35)
        top.fill_between(
            times, series("normal_low"), series("normal_high"), color=MUTED, alpha=0.18, lw=0
        )
        top.plot(times, series("ln_rmssd_7d"), color=BLUE, linewidth=1)
        for chosen, colour in ((~is_off, BLUE), (is_off, ORANGE)):
            top.plot(times[chosen], series("ln_rmssd")[chosen], "o", color=colour, markersize=2.5)
        top.set_title("ln RMSSD, with the week's mean and the usual range")
        low.plot(times, series("hr_bpm"), "o-", color=MUTED, markersize=1.5, linewidth=0.5)
        low.set_title("Heart rate, bpm")
        low.xaxis.set_major_formatter(ConciseDateFormatter(locator := AutoDateLocator()))
        low.xaxis.set_major_locator(locator)
        figure.savefig(
            image := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None}
        )
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
