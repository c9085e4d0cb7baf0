"""Runs of ventricular beats, and ventricular bigeminy."""

import math

from streamhrv.events.ledger import Ledger
from streamhrv.events.pace import Pace
from streamhrv.events.rule import LatchedRule, Verdict
from streamhrv.model.records import FIT_FOR_NOTHING, SUPRAVENTRICULAR, VENTRICULAR

_LONG_RUN = 5
"""The beats behind a verdict's `long_run`."""
# Log odds that the waveform has to reach: where the labels show a run too, and on its own.
_WITH_LABELS, _ALONE = -2.0, 1.0
_BAR_AFTER_NOISE = 12.0
_SLOWEST_SEEN_BPM = 100.0
"""The waveform is not judged for slower runs, so a limit below this rests on the labels."""
_FLUTTER_BPM = 280.0
_NARROW_MS, _NARROW_GAP_S, _BAR_OF_NORMAL_BEATS = 110.0, 0.6, 6.0
"""Narrow beats that keep coming, with no room for others between them, speak against a run."""
_NO_SPAN = -math.inf, -math.inf
_WAIT_S = 2.5
"""How long a run of labels waits for the waveform to agree, and how long a run may falter."""
_STRIP_S = 4.0
_URGENT_RECOVERY_S = 5.0


class RunRule:
    """Two witnesses: the beats' labels, and the waveform, which also sees what the detector misses.

    Short runs are gathered into one event. A long one makes it urgent, and ends it soon after, so
    that the next is heard.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.is_running = False
        self._streak_s: list[float] = []
        """The latest ventricular beats in a row."""
        self._is_unbroken = False
        self._narrow_s = _NO_SPAN
        """The first and last of the latest narrow, normal beats in a row."""
        self._pace = Pace()
        self._odds = -math.inf, -math.inf
        self._fibrillation, self._may_be_fibrillation = -math.inf, False
        self._first_s = self._last_s = self._confirmed_s = -math.inf
        self._rate_bpm = 0.0
        self._runs, self._longest = 0, (0, 0.0)

    def on_beat(self, time_s: float, label: int, qrs_ms: float) -> None:
        self._pace.on_beat(time_s, label)
        is_narrow = label <= SUPRAVENTRICULAR and qrs_ms < _NARROW_MS
        follows = time_s - self._narrow_s[1] < _NARROW_GAP_S
        if is_narrow:
            self._narrow_s = self._narrow_s[0] if follows else time_s, time_s
        else:
            self._narrow_s = _NO_SPAN
        if label == VENTRICULAR:
            limits, streak_s = self._ledger.limits.ventricular_run, self._streak_s
            if not self._is_unbroken:
                streak_s.clear()
            streak_s.append(time_s)
            del streak_s[: -limits.beats]
            self._is_unbroken = True
            self._hear_labels()
        else:
            self._is_unbroken = False

    def on_verdict(self, verdict: Verdict, suspicion: float, in_trouble: bool) -> None:
        """`in_trouble` during a technical alarm: settling electrodes draw many a short run."""
        limits, now_s = self._ledger.limits.ventricular_run, verdict.now_s
        bar = 0.0 if self.is_running else _BAR_AFTER_NOISE * suspicion
        self._pace.on_verdict(verdict)
        is_narrow = now_s - self._narrow_s[1] < 2 * _NARROW_GAP_S and now_s - self._narrow_s[0] > 3
        if is_narrow or (self._pace.explains(verdict) and not self.is_running):
            bar += _BAR_OF_NORMAL_BEATS
        self._odds = (
            verdict.short_run - max(bar, _BAR_AFTER_NOISE * in_trouble),
            verdict.long_run - bar,
        )
        # Odds that are still rising get one more look.
        rise, self._fibrillation = verdict.fibrillation - self._fibrillation, verdict.fibrillation
        self._may_be_fibrillation = verdict.fibrillation > (-3 if rise > 3 else 0)
        if self._streak_s and now_s - self._streak_s[-1] < _WAIT_S:
            self._hear_labels()
        is_fast = not verdict.wave_bpm < limits.above_bpm
        if self._odds[1] > (-1.0 if self.is_running else _ALONE) and is_fast:
            rate_bpm = verdict.wave_bpm if verdict.wave_bpm > 0 else self._rate_bpm or 120.0
            # A strip shows a run for as long as five of its beats are in it.
            five_s = 60 * (_LONG_RUN - 1) / rate_bpm
            last_s = now_s - max(_STRIP_S - five_s - 0.5, 0.3)
            first_s = now_s - 0.5 - five_s
            self._confirm(first_s, max(last_s, first_s + five_s * (not self.is_running)), rate_bpm)
        if now_s - self._confirmed_s > _WAIT_S:
            self.is_running = False
        if event := self._ledger.open_events.get("ventricular_run"):
            is_urgent = event.priority == "high"
            quiet_s = _URGENT_RECOVERY_S if is_urgent else limits.gather_s
            is_hidden = is_urgent and verdict.grade == FIT_FOR_NOTHING
            if not (self.is_running or is_hidden) and now_s - self._last_s > quiet_s:
                self.interrupt(now_s)

    def interrupt(self, time_s: float) -> None:
        beats, rate_bpm = self._longest
        detail = f"{beats} ventricular beats at {rate_bpm:.0f} bpm"
        if self._runs > 1:
            detail = f"{self._runs} runs; the longest had {detail}"
        self._ledger.close("ventricular_run", min(time_s, self._last_s), detail)
        self.is_running, self._runs, self._longest = False, 0, (0, 0.0)
        self._streak_s.clear()

    def _hear_labels(self) -> None:
        limits, streak_s = self._ledger.limits.ventricular_run, self._streak_s
        if len(streak_s) < limits.beats:
            return
        rate_bpm = 60 * (len(streak_s) - 1) / (streak_s[-1] - streak_s[0])
        is_seen = limits.beats < 3 or rate_bpm < _SLOWEST_SEEN_BPM
        is_seen |= self._odds[limits.beats >= _LONG_RUN] > _WITH_LABELS
        if rate_bpm > limits.above_bpm and (is_seen or self.is_running):
            self._confirm(streak_s[0], streak_s[-1], rate_bpm)

    def _confirm(self, first_s: float, last_s: float, rate_bpm: float) -> None:
        ledger, limits = self._ledger, self._ledger.limits.ventricular_run
        if (self._may_be_fibrillation or rate_bpm > _FLUTTER_BPM) and not self.is_running:
            return
        if first_s > self._last_s + 60 / rate_bpm and (not self.is_running or self._is_unbroken):
            self._first_s = first_s
            self._runs += 1
        self._last_s, self._rate_bpm = max(self._last_s, last_s), rate_bpm
        self.is_running, self._confirmed_s = True, ledger.now_s
        beats = round((self._last_s - self._first_s) * rate_bpm / 60) + 1
        self._longest = max(self._longest, (beats, rate_bpm))
        if beats >= max(limits.urgent_beats, limits.beats):
            detail = f"ventricular tachycardia at {rate_bpm:.0f} bpm"
            ledger.open("ventricular_run", self._first_s, detail, "high")
            ledger.escalate("ventricular_run", detail)
        elif beats >= limits.beats:
            ledger.open(
                "ventricular_run", self._first_s, f"ventricular beats at {rate_bpm:.0f} bpm"
            )


class BigeminyRule(LatchedRule):
    """Every second beat is ventricular. The evidence is counted in beats."""

    kind, to_close = "bigeminy", 40.0

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self._last_label, self._last_s = SUPRAVENTRICULAR, 0.0

    def add(self, time_s: float, label: int) -> None:
        pair = min(label, self._last_label), max(label, self._last_label)
        if pair[0] <= SUPRAVENTRICULAR and pair[1] == VENTRICULAR:
            self.weigh(3.0 if self.is_open else 1.0, self._last_s)
        elif self.is_open or self.doubt:
            self.weigh(-1.0 if self.is_open else -math.inf, self._last_s)
        self._last_label, self._last_s = label, time_s

    def _to_open(self) -> float:
        return 2 * self._ledger.limits.bigeminy.cycles - 1

    def _detail(self) -> str:
        return "every second beat is ventricular"
