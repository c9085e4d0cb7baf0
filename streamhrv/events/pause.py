"""Pauses and asystole. On an ECG, the waveform has to confirm that the heart was still."""

from streamhrv.events.ledger import Ledger
from streamhrv.events.rule import Verdict
from streamhrv.settings.events import Priority

_UNSEEN_S = 0.9
"""The last verdict in a pause may come this long before the beat that ends it."""
_MOST_SUSPICION = 0.6
"""After so much noise, what passed for beats may have been knocks on the electrodes."""


class PauseRule:
    """Raised while the pause lasts if a verdict falls late enough in it, or else as it ends."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._start_s = self._still_until_s = -1.0

    def on_verdict(self, verdict: Verdict, suspicion: float, life: str) -> None:
        """While `life` says what speaks against it, a still line is a pause and no asystole."""
        ledger, limits = self._ledger, self._ledger.limits.pause
        if not verdict.has_live_lead:
            ledger.close("pause", verdict.since_s)
        if not verdict.still_s or (
            suspicion > _MOST_SUSPICION and "pause" not in ledger.open_events
        ):
            return
        self._still_until_s = verdict.now_s
        if "pause" not in ledger.open_events:
            self._start_s = verdict.now_s - verdict.still_s
        length_s = verdict.now_s - self._start_s
        asystole = f"asystole: no beat for over {limits.asystole_s:g} s"
        if life and length_s > limits.longer_than_s:
            detail = f"no beat on the ECG, though {life}; check the electrodes"
            ledger.open("pause", self._start_s, detail)
        elif length_s > max(limits.asystole_s, limits.longer_than_s):
            ledger.open("pause", self._start_s, asystole, "high")
            ledger.escalate("pause", asystole)
        elif length_s > limits.longer_than_s:
            ledger.open("pause", self._start_s, f"no beat for over {limits.longer_than_s:g} s")

    def on_beat(self, time_s: float, rr_s: float) -> None:
        """A trusted beat on an ECG. `rr_s` is NaN if no interval ends at it."""
        ledger, limits = self._ledger, self._ledger.limits.pause
        if "pause" in ledger.open_events:
            if time_s > self._start_s + 1:
                ledger.close("pause", time_s, f"no beat for {time_s - self._start_s:.1f} s")
        elif (
            rr_s > limits.longer_than_s
            and abs(time_s - rr_s - self._start_s) < 0.01
            and time_s - self._still_until_s < _UNSEEN_S
        ):
            priority: Priority | None = "high" if rr_s >= limits.asystole_s else None
            ledger.record("pause", self._start_s, time_s, f"no beat for {rr_s:.1f} s", priority)

    def on_long_interval(self, time_s: float, rr_s: float) -> None:
        """Timing alone cannot tell a pause from lost beats, which are far more common."""
        detail = f"no beat for {rr_s:.1f} s, or beats were lost"
        self._ledger.record("pause", time_s - rr_s, time_s, detail, "low")

    def interrupt(self, time_s: float) -> None:
        self._ledger.close("pause", time_s)
