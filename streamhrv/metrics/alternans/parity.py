"""Counts heartbeats, found or not, so that even and odd beats keep their places."""

import math

from streamhrv.metrics.alternans.state import RECENT_INTERVALS, Row
from streamhrv.model.records import LABELS
from streamhrv.support.compiled import part

ONLY_COUNTED = -1
_EARLY, _LATE = 0.7, 1.5
"""The limits of a regular interval, as shares of the usual one."""
_MAX_UNSEEN_BEATS = 3
_MAX_STRETCH_S = 12.0
_AGREEMENT_BEATS = (-0.6, 0.75)
"""Sinus arrhythmia can lengthen an interval by two thirds, with no beat missed."""
_NORMAL, _VENTRICULAR, _ARTEFACT = (LABELS.index(label) for label in ("N", "V", "X"))
_ONSET_TO_R_S, _P_TO_R_S = 0.08, 0.2


@part
def step(heart: Row, time_s: float, rr_ms: float, label: int) -> tuple[int, bool, float]:
    """How a normal beat follows the normal one before.

    Gives the beats from that one to this (0 when the count is lost), whether the interval is
    regular, and how long that beat was left undisturbed by a premature one. The beats found are
    trusted where the clock agrees, and else the clock over a short stretch. An ectopic, premature
    or false beat gives ONLY_COUNTED.
    """
    if not math.isnan(rr_ms):
        _follow_rate(heart, rr_ms / 1000)
    heart.found += 1
    elapsed_s = time_s - heart.last_normal_s
    by_clock = elapsed_s / heart.usual_rr_s
    if label != _NORMAL or by_clock < _EARLY:
        if heart.found == 1:
            without_p_wave = label in (_VENTRICULAR, _ARTEFACT)
            heart.premature_s = elapsed_s - (_ONSET_TO_R_S if without_p_wave else _P_TO_R_S)
        return ONLY_COUNTED, False, math.inf
    beats = _count(heart.found, by_clock) if elapsed_s < _MAX_STRETCH_S else 0
    regular, clear_s = heart.found == 1 and by_clock < _LATE, heart.premature_s
    heart.last_normal_s, heart.found, heart.premature_s = time_s, 0, math.inf
    return beats, regular, clear_s


@part
def _follow_rate(heart: Row, rr_s: float) -> None:
    """The usual interval is the median of the recent ones."""
    recent_s = heart.intervals_s
    recent_s[heart.intervals % RECENT_INTERVALS] = rr_s
    heart.intervals += 1
    held = min(heart.intervals, RECENT_INTERVALS)
    heart.usual_rr_s = 0.0
    for candidate in range(held):
        shorter = 0
        for other in range(held):
            shorter += recent_s[other] < recent_s[candidate]
        if shorter <= held // 2:
            heart.usual_rr_s = max(heart.usual_rr_s, recent_s[candidate])


@part
def _count(found: int, by_clock: float) -> int:
    if _AGREEMENT_BEATS[0] < by_clock - found < _AGREEMENT_BEATS[1]:
        return found
    return round(by_clock) if round(by_clock) <= _MAX_UNSEEN_BEATS + 1 else 0
