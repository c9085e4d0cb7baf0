"""Ventricular fibrillation and flutter, told from the waveform whatever the R detector finds."""

from streamhrv.events.rule import LatchedRule, Verdict
from streamhrv.model.records import FIT_FOR_NOTHING

_SHOWS_AFTER_S = 2.0
_SURE_ODDS = 3.0
"""A second at these log odds, or higher ones, counts as a second of fibrillation."""
_BENEFIT_OF_DOUBT = 1.0
_BENEFIT_AFTER_RUN = 2.0
"""Most fibrillation grows out of a ventricular tachycardia."""
_BAR_AFTER_NOISE = 4.0
"""Log odds by which the bar rises with the suspicion of noise: artefact goes on as it began."""
_SHORT_BY_S = 0.5
_WHILE_HIDDEN = 0.1
"""Only an organised rhythm ends fibrillation. Chest compressions merely hide it."""


class FibrillationRule(LatchedRule):
    kind, to_close = "ventricular_fibrillation", 5.0

    def add(self, verdict: Verdict, suspicion: float, follows_run: bool, is_alive: bool) -> None:
        """While `is_alive`, the evidence stops just short of the alarm, and is kept."""
        odds = verdict.fibrillation + _BENEFIT_OF_DOUBT
        if not self.is_open:
            odds += _BENEFIT_AFTER_RUN * follows_run - _BAR_AFTER_NOISE * suspicion
        weight = min(max(odds / _SURE_ODDS, -1.0), 1.0)
        if self.is_open and weight < 0 and verdict.grade == FIT_FOR_NOTHING:
            weight = _WHILE_HIDDEN
        lag_s = 1.0 if self.is_open else _SHOWS_AFTER_S
        evidence = weight * verdict.span_s
        if is_alive and not self.is_open:
            evidence = min(evidence, max(self._to_open() - _SHORT_BY_S - self.doubt, 0.0))
        self.weigh(evidence, verdict.now_s - lag_s)

    def _to_open(self) -> float:
        return self._ledger.limits.ventricular_fibrillation.for_s - _SHOWS_AFTER_S

    def _detail(self) -> str:
        return "fibrillation or flutter waves in place of QRS complexes"
