"""Runs the rules that follow the signal and the beats, and decides which may see which beats."""

import math

from streamhrv.events.anomaly import AnomalyRule
from streamhrv.events.fibrillation import FibrillationRule
from streamhrv.events.irregular import IrregularRule
from streamhrv.events.ledger import Ledger
from streamhrv.events.life import SignsOfLife
from streamhrv.events.limits import LongQtRule
from streamhrv.events.pause import PauseRule
from streamhrv.events.rates import RateRules
from streamhrv.events.rule import Verdict
from streamhrv.events.technical import LossRule, NoiseRule
from streamhrv.events.ventricular import BigeminyRule, RunRule
from streamhrv.model.blocks import Grade, Rhythm
from streamhrv.model.records import ARTEFACT, FIT_FOR_NOTHING, NORMAL, VENTRICULAR

BLIND_S = 30.0
"""After this long without a trusted beat, nothing is known about the rhythm any more."""
_SINUS = Rhythm()


class Watch:
    """Is told what happens in stream order, with the ledger's clock set to that moment."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.life = SignsOfLife()
        self._noise, self._loss = NoiseRule(ledger), LossRule(ledger)
        self._fibrillation = FibrillationRule(ledger)
        self._pause = PauseRule(ledger)
        self._rates = RateRules(ledger)
        self._run, self._bigeminy = RunRule(ledger), BigeminyRule(ledger)
        self._irregular = IrregularRule(ledger)
        self._long_qt = LongQtRule(ledger)
        self._anomaly = AnomalyRule(ledger)
        self._last_label = NORMAL
        self._trusted_s = math.inf
        self._watched_from_s = -math.inf
        """The end of the latest gap or fibrillation."""

    @property
    def rhythm(self) -> Rhythm:
        open_events = self._ledger.open_events
        if event := open_events.get("ventricular_fibrillation"):
            name = "ventricular fibrillation"
            return Rhythm(f"not sinus rhythm: {name}", event.start_s, name)
        since_s = event.start_s if (event := open_events.get("irregular_rhythm")) else None
        if self._run.is_running:
            return Rhythm("not sinus rhythm: ventricular run", since_s)
        if event:
            return Rhythm("not sinus rhythm: irregular, as in atrial fibrillation", since_s)
        return _SINUS

    def on_verdict(self, verdict: Verdict) -> None:
        fibrillation, suspicion = self._fibrillation, self._noise.suspicion
        was_open = fibrillation.is_open
        life = self.life.at(verdict.now_s)
        fibrillation.add(verdict, suspicion, self._run.is_running, bool(life))
        if fibrillation.is_open:
            if not was_open:
                self._interrupt_rhythm(fibrillation.since_s)
                self._pause.interrupt(fibrillation.since_s)
                self._noise.interrupt(fibrillation.since_s)
            if not fibrillation.doubt:
                self._watched_from_s = verdict.now_s
        else:
            in_trouble = self._noise.is_open or self._loss.is_open
            self._run.on_verdict(verdict, max(suspicion, self._noise.is_jolted), in_trouble)
        # When a runner stops, footfalls that passed for beats leave a lull in the noise.
        is_lull = self._noise.is_open and verdict.grade == FIT_FOR_NOTHING
        self._pause.on_verdict(verdict, max(suspicion, is_lull), life)
        self._loss.add(verdict)
        self._noise.add(verdict, fibrillation.is_open or self._run.is_running, self._loss.is_open)
        if verdict.now_s - self._trusted_s > BLIND_S and not self._run.is_running:
            self._interrupt_rhythm(self._trusted_s)

    def on_beat(
        self,
        time_s: float,
        rr_ms: float,
        label: int,
        grade: int,
        qt_ms: float,
        qrs_ms: float,
        p_wave: float,
        quality: float,
    ) -> None:
        """A beat on an ECG."""
        last_label, self._last_label, rr_s = self._last_label, label, rr_ms / 1000
        if self._fibrillation.is_open:
            return
        if self.life.courses:
            self.life.on_beat(time_s, label == NORMAL and grade != FIT_FOR_NOTHING)
        self._run.on_beat(time_s, label, qrs_ms)
        if label == ARTEFACT:
            return
        self._bigeminy.add(time_s, label)
        if grade == FIT_FOR_NOTHING:
            return
        self._pause.on_beat(time_s, rr_s)
        if last_label != ARTEFACT and time_s - rr_s >= self._watched_from_s:
            self._trusted_s = time_s
            self._rates.add(time_s, rr_s)
            if VENTRICULAR not in (label, last_label):
                self._irregular.add(time_s, rr_s, (p_wave, quality), self._noise.suspicion)
            self._anomaly.add(time_s, rr_ms)
            self._long_qt.add(time_s, rr_ms, qt_ms if label == NORMAL else math.nan, qrs_ms)

    def on_interval(self, time_s: float, rr_ms: float) -> None:
        """A beat from a source of intervals, where NaN stands for a lost one."""
        rr_s = rr_ms / 1000
        if not rr_ms > 0:
            self._loss.weigh(self._loss.to_close, time_s)
            self._anomaly.add(time_s, 0.0)
            return
        if self._loss.is_open:
            self._loss.weigh(-rr_s, time_s - rr_s)
        if time_s > self._watched_from_s:
            if rr_s > self._ledger.limits.pause.longer_than_s:
                self._pause.on_long_interval(time_s, rr_s)
            self._trusted_s = time_s
            self._rates.add(time_s, rr_s)
            self._irregular.add(time_s, rr_s, None)
            self._anomaly.add(time_s, rr_ms)

    def on_step(self, grade: Grade) -> None:
        """A beat that motion takes for a step. The ECG's own judge may see nothing to report."""
        self._noise.weigh(1.0, grade.since_s)

    def on_pulse(self, time_s: float, rr_ms: float, is_trusted: bool) -> None:
        """A beat of a pulse wave. Between two trusted ones lies an interval like any other."""
        was_trusted, self._last_label = (
            self._last_label == NORMAL,
            NORMAL if is_trusted else ARTEFACT,
        )
        if is_trusted and was_trusted and rr_ms > 0 and not self._loss.is_open:
            self.on_interval(time_s, rr_ms)

    def on_pulse_second(self, now_s: float, grade: Grade) -> None:
        self._loss.add_pulse_second(grade)
        self._noise.add_pulse_second(grade)
        if now_s - self._trusted_s > BLIND_S:
            self._interrupt_rhythm(self._trusted_s)

    def on_gap(self, start_s: float, end_s: float) -> None:
        self._pause.interrupt(start_s)
        self._run.interrupt(start_s)
        if end_s - start_s > BLIND_S:
            self._interrupt_rhythm(start_s)
            self._fibrillation.interrupt(start_s)
        self._watched_from_s = end_s
        self._ledger.record("gap", start_s, end_s, f"no data for {end_s - start_s:.3f} s")

    def leave_ecg(self, time_s: float) -> None:
        """No more verdicts will come, so nothing that rests on them stays open."""
        self._run.interrupt(time_s)
        self._pause.interrupt(time_s)
        for rule in (self._fibrillation, self._noise, self._loss):
            rule.interrupt(rule.since_s if rule.doubt else time_s)

    def _interrupt_rhythm(self, time_s: float) -> None:
        self._trusted_s = math.inf
        rules = (
            self._rates,
            self._run,
            self._bigeminy,
            self._irregular,
            self._long_qt,
            self._anomaly,
        )
        for rule in rules:
            rule.interrupt(time_s)
