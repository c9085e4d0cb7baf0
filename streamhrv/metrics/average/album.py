"""Averaged beats as they were measured, kept for the page and the report."""

import math

import numpy as np

from streamhrv.metrics.average.measuring import st_points
from streamhrv.metrics.average.state import QT, QTP, ST
from streamhrv.model.messages import AveragedBeat, Floats
from streamhrv.model.records import Table, record_type
from streamhrv.signals.ecg.beats.shape import ONSET, POINTS, QRS_END, STEP_MS, T_END, T_PEAK, R
from streamhrv.support.compiled import part

PAGES = 128
"""When all are full, every second one is dropped, and they are filled half as often."""
_QRS_REACH, _MOST_SHIFT = 20, 15
_MARKS = ("q_onset", "qrs_end", "st", "t_peak", "t_end")
PAGE = record_type(
    time_s="f8",
    lead="i8",
    qt_lead="i8",
    beats="i8",
    length="i8",
    level=("f4", POINTS),
    marks=("f8", len(_MARKS)),  # NaN for one that cannot be believed
)


@part
def enter(heart: np.record, leads: Table, pages: Table) -> None:
    """Put the latest measurement on the last page, and keep it on one of the others if due."""
    page, number = pages[-1], heart.st_lead if heart.calibrated else heart.lead
    stack, reasons, at = leads[number].stack, heart.reasons, page.marks
    page.time_s, page.lead, page.qt_lead = heart.measured_s, number, heart.lead
    page.beats, page.length = stack.used, stack.length
    for i in range(POINTS):
        page.level[i] = stack.level[i]
    at[0], at[1] = heart.marks[ONSET], heart.steady_marks[QRS_END]
    at[2] = st_points(heart)[1] if heart.calibrated and not reasons[ST] else math.nan
    is_other = number != heart.lead  # Its T wave is not the one that was marked.
    at[3] = math.nan if reasons[QTP] or is_other else heart.marks[T_PEAK]
    at[4] = math.nan if reasons[QT] or is_other else heart.marks[T_END]
    heart.since_kept += 1
    if len(pages) == 1 or heart.since_kept < 1 << heart.halvings:
        return
    pages[heart.kept], heart.since_kept = page, 0
    heart.kept += 1
    if heart.kept == len(pages) - 1:
        heart.kept, heart.halvings = heart.kept // 2, heart.halvings + 1
        for kept in range(heart.kept):
            pages[kept] = pages[2 * kept + 1]


def as_message(page: Table, leads: Table, calibrated: bool, caution: str) -> AveragedBeat:
    lead, scale = leads[page["lead"]], 1000 if calibrated else 1
    now = page["level"][: page["length"]]
    marks_ms = ((page["marks"] - R) * STEP_MS).round(1).tolist()
    return AveragedBeat(
        time_s=float(page["time_s"]),
        lead=int(page["lead"]),
        qt_lead=int(page["qt_lead"]),
        beats=int(page["beats"]),
        unit="µV" if calibrated else "counts",
        start_ms=-R * STEP_MS,
        step_ms=STEP_MS,
        now=_rounded(scale * now),
        resting=_rounded(scale * _laid_on(now, lead["resting"][: lead["resting_length"]])),
        marks_ms={name: ms for name, ms in zip(_MARKS, marks_ms, strict=True) if ms == ms},
        caution=caution,
    )


def _laid_on(now: Floats, resting: Floats) -> Floats:
    """Moved to where its QRS fits best: the detector may have changed from the R to the S wave."""
    first, stop = R - _QRS_REACH, R + _QRS_REACH
    if min(len(now), len(resting)) < stop + _MOST_SHIFT:
        return resting
    around = np.diff(resting[first - _MOST_SHIFT : stop + _MOST_SHIFT])
    shift = int(np.correlate(around, np.diff(now[first:stop])).argmax()) - _MOST_SHIFT
    return resting[np.maximum(np.arange(shift, len(resting)), 0)]


def _rounded(levels: Floats) -> list[float]:
    """To a thousandth of the largest, or finer."""
    decimals = 3 - math.floor(math.log10(np.abs(levels).max(initial=1e-12)))
    rounded: list[float] = levels.astype(float).round(decimals).tolist()
    return rounded
