"""An irregularly irregular rhythm, as in atrial fibrillation.

One network judges the intervals. On an ECG a second adds whether a P wave comes before each beat,
which settles the matter with far fewer beats.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from streamhrv.events.irregularity import FEATURES, describe_timing, is_plainly_regular
from streamhrv.events.ledger import Ledger
from streamhrv.events.rule import LatchedRule
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel
from streamhrv.support.learned.network import Network, Singles, evaluate, load_network


class Window(NamedTuple):
    """In intervals, but for the last: log odds given in favour of fibrillation."""

    least: int
    most: int
    step: int
    benefit_of_doubt: float


WITH_ECG = Window(12, 32, 2, 0.0)
TIMING_ONLY = Window(48, 48, 8, 1.0)
ATRIAL_CLUES = 6
_MOST_EVIDENCE = 3.0
_BAR_AFTER_NOISE = 4.0
"""Beats that are mistimed in noise are irregular too."""
_TO_OPEN_WITH_ECG = 5.5


@kernel
def log_odds(
    logs: Floats, waves: Floats, timing: Network, atrial: Network, clues: Singles
) -> float:
    """Of fibrillation, for the logarithms of intervals in s, and on an ECG a row of `waves`
    for each beat: its `p_wave`, and its `quality`, by which a hidden P wave is told from none.

    `clues` is left holding what the second network saw.
    """
    features, odds = np.empty(FEATURES, np.float32), np.empty(1, np.float32)
    if not describe_timing(logs, features):
        return -math.inf
    evaluate(timing, features, np.int64(1), odds)
    if len(waves):
        total = seen = of_logs = quality = 0.0
        for at in range(len(logs)):
            of_logs += logs[at]
        for at in range(len(waves)):
            fit, quality = waves[at, 0], quality + waves[at, 1]
            if not math.isnan(fit):
                total, seen = total + fit - 0.35, seen + 1
        clues[0] = min(max(odds[0], -10.0), 6.0)
        clues[1], clues[2] = total / (seen + 2), seen / len(logs)
        clues[3], clues[4] = math.log(len(logs)), of_logs / len(logs)
        clues[5] = math.log(1.02 - quality / len(waves))
        evaluate(atrial, clues, np.int64(1), odds)
    return float(odds[0])


class IrregularRule(LatchedRule):
    kind, to_close = "irregular_rhythm", 12.0

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self._networks = load_network("irregular"), load_network("atrial")
        self._clues = np.zeros(ATRIAL_CLUES, np.float32)
        self._logs: list[float] = []
        self._waves: list[tuple[float, float]] = []
        self._step_times_s: deque[float] = deque(maxlen=5)
        self._first_s: float | None = None

    def add(
        self, time_s: float, rr_s: float, wave: tuple[float, float] | None, suspicion: float = 0.0
    ) -> None:
        """`wave` is the beat's `p_wave`, NaN if unseen, and its `quality`; None without an ECG."""
        logs, waves, window = self._logs, self._waves, TIMING_ONLY
        if not logs:
            self._first_s = time_s - rr_s
        logs.append(math.log(rr_s))
        if wave is not None:
            waves.append(wave)
            window = WITH_ECG
        if len(logs) % window.step:
            return
        self._step_times_s.append(time_s)
        if len(logs) < window.least:
            return
        del logs[: -window.most], waves[: 0 if wave is None else -window.most]
        odds, held = -math.inf, np.array(logs)
        if not is_plainly_regular(held):  # Most are, and handing over the networks takes longer.
            seen = np.array(() if wave is None else waves, float).reshape(-1, 2)
            odds = log_odds(held, seen, *self._networks, self._clues)
        evidence = min(max(odds + window.benefit_of_doubt, -_MOST_EVIDENCE), _MOST_EVIDENCE)
        if not self.is_open:
            evidence -= _BAR_AFTER_NOISE * suspicion
        if wave is not None and self.is_open:
            evidence /= 6  # these windows come four times as often, and are shorter
        # A window speaks for its middle; the first one for its beginning too.
        self.weigh(evidence, self._step_times_s[0] if self._first_s is None else self._first_s)
        self._first_s = None
        if wave is not None and not self.is_open:
            self.doubt = min(self.doubt, _TO_OPEN_WITH_ECG)  # while it waits, it has to go on

    def interrupt(self, time_s: float) -> None:
        super().interrupt(time_s)
        self._logs.clear()
        self._waves.clear()

    def _to_open(self) -> float:
        if self._ledger.now_s - self.since_s < self._ledger.limits.irregular_rhythm.for_s:
            return math.inf
        return _TO_OPEN_WITH_ECG if self._waves else 12.0

    def _detail(self) -> str:
        rate_bpm = 60 * len(self._logs) / sum(map(math.exp, self._logs))
        return f"irregularly irregular at {rate_bpm:.0f} bpm, as in atrial fibrillation"
