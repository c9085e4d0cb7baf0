"""Noise and lost signal. Whatever is in doubt ends here: never in silence, nor in a grave alarm."""

import math

from streamhrv.events.ledger import Ledger
from streamhrv.events.rule import LatchedRule, Verdict
from streamhrv.model.blocks import Grade
from streamhrv.model.records import (
    FIT_FOR_NOTHING,
    IN_STEP,
    NO_COMPLEXES,
    NO_SIGNAL,
    TOO_NOISY,
    WAVES_HIDDEN,
)

_MEMORY_S, _LONG_MEMORY_S = 30.0, 300.0
# Under motion, a heart that has stopped often raises no more than these.
_TOO_NOISY = "too much noise to follow the rhythm; check the person, then the electrodes"
_NO_HEART_SIGNAL = "no heart signal; check the person, then the electrodes and leads"
_JOLT_ODDS, _JOLT_S = 1.0, 6.0
_FORGETTING = 0.5
_TROUBLE = {TOO_NOISY: 1.0, NO_SIGNAL: 1.0, WAVES_HIDDEN: 0.25, IN_STEP: 0.25}


class NoiseRule(LatchedRule):
    """Also keeps the recent record of the signal, by which the grave alarms set their bar."""

    kind, to_close = "noise", 10.0

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self.suspicion = 0.0
        """From 0 after clean signal, to 1 after noise. Minutes of it are remembered longer."""
        self.is_jolted = False
        """Whether the electrodes lost the skin a moment ago: as they settle, they draw waves."""
        self._seen_s, self._jolt_s = 4.0, -math.inf
        self._lately = self._for_long = 0.0
        self._words = _TOO_NOISY

    def add(self, verdict: Verdict, is_explained: bool, is_lost: bool) -> None:
        """`is_explained` while an alarm says that the heart itself has no beats to count."""
        self._words = _TOO_NOISY
        span_s, reason = verdict.span_s, verdict.reason
        trouble = 0.0 if is_explained else _TROUBLE.get(reason, 0.0)
        seen_s = self._seen_s = self._seen_s + span_s
        self._lately += (trouble - self._lately) * -math.expm1(-span_s / min(seen_s, _MEMORY_S))
        self._for_long += (trouble - self._for_long) * span_s / _LONG_MEMORY_S
        self.suspicion = max(self._lately, self._for_long)
        if verdict.contact_lost > _JOLT_ODDS and verdict.has_live_lead:
            self._jolt_s = verdict.now_s
        self.is_jolted = verdict.now_s - self._jolt_s < _JOLT_S
        if verdict.grade != FIT_FOR_NOTHING or is_lost or is_explained:
            self.weigh(-span_s if self.is_open else -span_s / 3, verdict.since_s)
        else:
            # Waves that may be the heart's are given the time that fibrillation takes to show.
            self.weigh(
                span_s / 3 if reason == NO_COMPLEXES else 2 * span_s if self.is_open else span_s,
                verdict.since_s,
            )

    def add_pulse_second(self, grade: Grade) -> None:
        self._words = "the pulse wave is too disturbed to follow the rhythm; check the sensor"
        is_noisy = grade.reason == TOO_NOISY
        self.weigh((2.0 if self.is_open else 1.0) if is_noisy else -1.0, grade.since_s)

    def _to_open(self) -> float:
        return 4.0

    def _detail(self) -> str:
        return self._words


class LossRule(LatchedRule):
    kind, to_close = "signal_loss", 4.0
    _words = _NO_HEART_SIGNAL

    def add(self, verdict: Verdict) -> None:
        """Noise does not end a loss: only the heart's return does."""
        self._words = _NO_HEART_SIGNAL
        if verdict.reason == NO_SIGNAL:
            self.weigh(2 * verdict.span_s, verdict.since_s)
        elif verdict.reason != TOO_NOISY:
            self.weigh(-verdict.span_s, verdict.since_s)
        elif self.is_open:
            # A glimpse of beats is forgotten, or the loss would be said to have ended with it.
            self.weigh(_FORGETTING * verdict.span_s, verdict.since_s)

    def add_pulse_second(self, grade: Grade) -> None:
        self._words = "no pulse; check the person and the sensor"
        if grade.reason != TOO_NOISY:
            self.weigh(2.0 if grade.reason == NO_SIGNAL else -1.0, grade.since_s)

    def _to_open(self) -> float:
        return 0.0

    def _detail(self) -> str:
        return self._words
