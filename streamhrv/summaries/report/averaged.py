"""The averaged beat of each stage, and QT against RR through work and recovery."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamhrv.summaries.documents import BLUE, MUTED, ORANGE, PAGE_WIDTH_IN, figure_style
from streamhrv.summaries.report.case import Case
from streamhrv.summaries.report.figures import picture
from streamhrv.summaries.report.methods import ecg_lead_names
from streamhrv.summaries.report.parts import Heading, Part, Picture, Text

_ACROSS, _PER_PICTURE = 5, 15
_SHOWN_MS = (-150, 550)
_FEWEST_ROWS, _MOST_POINTS = 30, 600


def averaged_beats(case: Case) -> Iterator[Part]:
    kept = case.summary.get("averaged_beats") or ()
    beats = [beat for beat in kept if case.start_s <= beat["time_s"] <= case.end_s]
    if not beats:
        return
    yield Heading("Averaged beat")
    for first in range(0, len(beats), _PER_PICTURE):
        yield _beats(case, beats[first : first + _PER_PICTURE])
    note = "Each averages up to 30 s of normal beats, over the first ones of the visit in grey."
    note += " Dots mark Q onset, the QRS's end, the ST point, and the T wave's peak and end,"
    note += " where they can be believed."
    if case.summary.get("stages"):
        note += " QT is that of the beat drawn, the last of its stage, so it can differ from"
        note += " the median of the stage's single beats in the table of stages."
    if caution := beats[-1]["caution"]:
        note += f" Take care: {caution}."
    yield Text(note, "note", id="averaged")
    if np.isfinite(case.trend("qt_avg_ms") + case.trend("hr_bpm")).sum() >= _FEWEST_ROWS:
        yield Heading("QT against RR")
        yield _qt_against_rr(case)


def _beats(case: Case, beats: Sequence[Mapping[str, Any]]) -> Picture:
    across = max(min(len(beats), _ACROSS), 3)
    down = math.ceil(len(beats) / across)
    with figure_style():
        figure = Figure((PAGE_WIDTH_IN, 0.3 + 1.45 * down), layout="constrained")
        grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
        for axes, beat in zip(grid.flat, beats, strict=False):
            _draw_beat(axes, beat)
            lines = beat["label"][:22], _lead(case, beat["lead"])[:22], _values(case, beat)
            axes.set_title("\n".join(filter(None, lines)), loc="left", fontsize=6)
        for axes in grid.flat[len(beats) :]:
            axes.set_visible(False)
        grid[0, 0].set(ylabel=beats[0]["unit"], xlim=_SHOWN_MS)
        grid[-1, 0].set_xlabel("ms after the R peak")
        return picture(figure, "Averaged beats")


def _draw_beat(axes: Axes, beat: Mapping[str, Any]) -> None:
    for key, colour in (("resting", MUTED), ("now", BLUE)):
        times_ms = beat["start_ms"] + beat["step_ms"] * np.arange(len(beat[key]))
        axes.plot(times_ms, beat[key], color=colour, linewidth=1.1 if key == "now" else 0.6)
    marks_ms = list(beat["marks_ms"].values())
    axes.plot(marks_ms, np.interp(marks_ms, times_ms, beat["now"]), ".", color=ORANGE, markersize=4)


def _lead(case: Case, place: int) -> str:
    """By its name in the file. A live source numbers its leads, and one lead needs no name."""
    names = ecg_lead_names(case.summary)
    if place < len(names):
        return f"Lead {names[place]}" if len(names) > 1 else ""
    return f"Lead {place + 1}" if place else ""


def _values(case: Case, beat: Mapping[str, Any]) -> str:
    marks_ms, times_s = beat["marks_ms"], case.analysis.index_table.time_s
    words = []
    if "t_end" in marks_ms:
        words.append(f"QT {marks_ms['t_end'] - marks_ms['q_onset']:.0f} ms")
    # A beat is known a moment after its R peak.
    row = int(np.searchsorted(times_s, beat["time_s"] + 2))
    if row < len(times_s) and np.isfinite(change_uv := case.trend("st_change_uv")[row]):
        words.append(f"ΔST {round(change_uv):+d} µV")
    return ", ".join(words)


def _qt_against_rr(case: Case) -> Picture:
    """QT follows the rate late, so that recovery runs below work."""
    qt_ms, rate_bpm = case.trend("qt_avg_ms"), case.trend("hr_bpm")
    given = np.flatnonzero(np.isfinite(qt_ms + rate_bpm))
    rows = given[:: math.ceil(len(given) / _MOST_POINTS)]
    stages = case.summary.get("stages") or ()
    is_after = np.zeros(len(rows), bool)
    times_s = case.analysis.index_table.time_s[rows]
    for stage in (stage for stage in stages if stage["kind"] == "recovery"):
        is_after |= (times_s > stage["start_s"]) & (times_s <= stage["end_s"])
    labels = ("Rest and work", "Recovery")
    if not is_after.any():
        is_after = rows > given[rate_bpm[given].argmax()]
        labels = ("Up to the highest rate", "After it")
    with figure_style():
        figure = Figure((PAGE_WIDTH_IN, 2.2), layout="constrained")
        axes = figure.subplots()
        parts = rows[~is_after], rows[is_after]
        for part, colour, label in zip(parts, (BLUE, ORANGE), labels, strict=True):
            axes.plot(6e4 / rate_bpm[part], qt_ms[part], ".", color=colour, ms=3, label=label)
        axes.set(xlabel="RR interval, ms", ylabel="QT of the averaged beat, ms")
        axes.legend(frameon=False, loc="lower right")
        return picture(figure, "QT against RR")
