"""What timing alone says about an interval, judged against the sinus intervals before it.

The limits widen with the subject's own beat-to-beat variability, so deep sinus arrhythmia passes
while a small prematurity still shows in a steady exercise rhythm. An interval is measured against
both the last one and their recent level, so a rate may change as fast as a sinus node can.
"""

import math

import numpy as np

from streamhrv.model.messages import Floats, Label
from streamhrv.model.records import ARTEFACT, LABELS, NORMAL, SUPRAVENTRICULAR
from streamhrv.support.compiled import kernel, part

ON_TIME, EARLY, LATE, IMPOSSIBLE = range(4)

SHORTEST_MS = 220.0
LONGEST_MS = 3000.0

# A rhythm is an array of these numbers.
FIELDS = 7
(
    LAST,  # the last sinus interval
    LEVEL,  # their running mean; 0 until there is one
    SPREAD,  # the running median of their relative change from beat to beat
    PREVIOUS,  # the last interval of any kind
    STREAK,  # rejected intervals in a row that agree with each other
    REJECTED,  # the recent share of rejected intervals
    AFTER_ECTOPIC,  # for input without an ECG: 1 when the last beat was not normal
) = range(FIELDS)


@part
def timing(rhythm: Floats, rr_ms: float, next_ms: float, with_ecg: bool) -> int:
    """Judge an interval. The one after it sharpens the verdict, and may be NaN."""
    if not rr_ms >= SHORTEST_MS:
        return IMPOSSIBLE
    if rr_ms > LONGEST_MS:
        return LATE
    if rhythm[LEVEL] == 0:
        return ON_TIME
    # Abrupt changes are the vagus's work, and exercise withdraws it: from 1 at rest to 0.
    vagal = min(max((rhythm[LEVEL] - 450) / 450, 0.0), 1.0)
    # Without an ECG, frequent ventricular beats would pass for variability and widen the limit.
    widest = 0.3 if with_ecg else 0.1 + 0.18 * vagal
    tolerance = min(0.06 + 0.03 * vagal + 4 * rhythm[SPREAD], widest)
    shortfall = 1 - rr_ms / min(rhythm[LAST], rhythm[LEVEL])
    rebound = next_ms / rr_ms - 1
    speeding_up = rebound < 0.4 * shortfall and shortfall < 0.25
    if shortfall > tolerance and not speeding_up:
        return EARLY
    if shortfall > 0.65 * tolerance and rebound > 2 * tolerance:
        return EARLY
    excess = rr_ms / max(rhythm[LAST], rhythm[LEVEL]) - 1
    # One vagal burst can add half an interval; a missed beat adds a whole one.
    return LATE if excess > min(0.05 + 0.5 * math.sqrt(vagal) + 1.4 * tolerance, 0.6) else ON_TIME


@part
def follow(rhythm: Floats, rr_ms: float, sinus: bool) -> None:
    """Learn from an interval. Rejected ones count too, so that no change of rate locks it up."""
    if not SHORTEST_MS <= rr_ms <= LONGEST_MS:
        return
    previous, rhythm[PREVIOUS] = rhythm[PREVIOUS], rr_ms
    if rhythm[LEVEL] == 0:
        if sinus:
            rhythm[LAST] = rhythm[LEVEL] = rr_ms
            rhythm[SPREAD] = max(rhythm[SPREAD], 0.04)
        return
    rhythm[REJECTED] += ((not sinus) - rhythm[REJECTED]) / 8
    if sinus:
        grows = abs(rr_ms / rhythm[LAST] - 1) > rhythm[SPREAD]
        rhythm[SPREAD] = min(max(rhythm[SPREAD] * (1.07 if grows else 1 / 1.07), 0.005), 0.07)
        rhythm[LEVEL] += (rr_ms - rhythm[LEVEL]) / 5
        rhythm[LAST], rhythm[STREAK] = rr_ms, 0
        return
    rhythm[STREAK] = rhythm[STREAK] + 1 if abs(rr_ms - previous) < 0.15 * rr_ms else 1
    step = math.log(rr_ms / rhythm[LEVEL])
    if rhythm[STREAK] >= (2 if -0.25 < step < 0.5 else 6):
        rhythm[LAST] = rhythm[LEVEL] = rr_ms
        rhythm[SPREAD] = max(rhythm[SPREAD], 0.02)
    elif rhythm[REJECTED] > 0.4 and rr_ms > 1.15 * previous:
        # A short and a long interval straddle the sinus one, as in bigeminy.
        rhythm[LEVEL] += ((rr_ms + previous) / 2 - rhythm[LEVEL]) / 2
        rhythm[LAST] = rhythm[LEVEL]


@part
def _judge(rhythm: Floats, rr_ms: float) -> int:
    verdict = timing(rhythm, rr_ms, np.nan, False)
    if verdict == ON_TIME and rhythm[AFTER_ECTOPIC]:
        verdict = LATE
    rhythm[AFTER_ECTOPIC] = verdict in (EARLY, IMPOSSIBLE)
    follow(rhythm, rr_ms, verdict == ON_TIME)
    return verdict


@kernel
def _judge_all(rhythm: Floats, intervals_ms: Floats, verdicts: np.ndarray) -> None:
    for k in range(len(intervals_ms)):
        verdicts[k] = _judge(rhythm, intervals_ms[k]) if intervals_ms[k] > 0 else IMPOSSIBLE


_LABEL_OF_TIMING = np.array([NORMAL, SUPRAVENTRICULAR, NORMAL, ARTEFACT])


class IntervalLabeller:
    """Labels and cleans intervals that come without an ECG, at once and with no look-ahead.

    Timing cannot tell where a premature beat arose, so every one is labelled S.

    >>> labeller = IntervalLabeller()
    >>> [labeller.label(rr_ms) for rr_ms in (800, 810, 520, 1100, 805)]
    [('N', True), ('N', True), ('S', False), ('N', False), ('N', True)]
    """

    def __init__(self) -> None:
        self.restart()

    def label(self, rr_ms: float) -> tuple[Label, bool]:
        """The label of the beat that ends this interval, and whether the interval is usable."""
        verdict = _judge(self._rhythm, float(rr_ms))
        return LABELS[_LABEL_OF_TIMING[verdict]], verdict == ON_TIME

    def label_all(self, intervals_ms: Floats) -> tuple[np.ndarray, np.ndarray]:
        """The same for many, with the labels as places in LABELS. NaN is a lost beat, an X."""
        verdicts = np.empty(len(intervals_ms), np.int64)
        _judge_all(self._rhythm, np.ascontiguousarray(intervals_ms, float), verdicts)
        return _LABEL_OF_TIMING[verdicts], verdicts == ON_TIME

    def restart(self) -> None:
        """Forget the rhythm, as after a gap."""
        self._rhythm = np.zeros(FIELDS)
