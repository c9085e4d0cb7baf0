"""Limits on repolarisation and breathing."""

import math
from collections import deque
from collections.abc import Sequence

from streamhrv.events.ledger import Ledger
from streamhrv.events.rule import IndexRule, LatchedRule

_RECOVERY_S = 30.0
_QT_BEATS = 9
_QT_MEMORY_S = 60.0  # QT takes about a minute to follow a change of rate
_QT_RECOVERY_MS = 20.0
_QT_SHORTEST_RR_MS = 500.0  # at faster rates the T wave's end is lost in the next P wave
_NARROW_QRS_MS = 110.0  # width beyond this is slow conduction, not slow repolarisation
_QT_STALE_S = 120.0
_RECOVERY_SHARE = 0.7
_ST_UNSEEN_WEIGHT = 0.1
_ST_ON_T_WAVE_BPM = 120.0  # faster, the ST point climbs the T wave in a healthy heart too


class LongQtRule(LatchedRule):
    """The median Fridericia-corrected QT of each nine normal beats."""

    kind, to_close = "long_qt", _RECOVERY_S

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self._remembered_rr_ms = math.nan
        self._recent_ms: deque[float] = deque(maxlen=_QT_BEATS)
        self._qtc_ms = 0.0
        self._first_s = self._last_s = self._covered_s = 0.0

    def add(self, time_s: float, rr_ms: float, qt_ms: float, qrs_ms: float) -> None:
        """`qt_ms` is NaN for a beat that has none, or is not normal."""
        if math.isnan(self._remembered_rr_ms):
            self._remembered_rr_ms = rr_ms
        pull = min(1.0, rr_ms / 1000 / _QT_MEMORY_S)
        self._remembered_rr_ms += pull * (rr_ms - self._remembered_rr_ms)
        if math.isnan(qt_ms) or rr_ms < _QT_SHORTEST_RR_MS:
            if self.is_open and time_s - self._last_s > _QT_STALE_S:
                self.interrupt(self._last_s)
            return
        recent_ms = self._recent_ms
        if not recent_ms:
            self._first_s, self._covered_s = time_s, 0.0
        qt_ms -= qrs_ms - _NARROW_QRS_MS if qrs_ms > _NARROW_QRS_MS else 0
        # The slower of the present and the remembered rate, so that no change of rate alarms.
        recent_ms.append(qt_ms / math.cbrt(max(rr_ms, self._remembered_rr_ms) / 1000))
        self._last_s = time_s
        self._covered_s += rr_ms / 1000
        if len(recent_ms) == _QT_BEATS:
            self._qtc_ms = sorted(recent_ms)[_QT_BEATS // 2]
            above_ms = self._ledger.limits.long_qt.above_ms
            beyond = self._qtc_ms > above_ms - self.is_open * _QT_RECOVERY_MS
            self.weigh(self._covered_s if beyond else -self._covered_s, self._first_s)
            recent_ms.clear()

    def interrupt(self, time_s: float) -> None:
        super().interrupt(time_s)
        self._recent_ms.clear()
        self._remembered_rr_ms = math.nan

    def _to_open(self) -> float:
        return self._ledger.limits.long_qt.for_s

    def _detail(self) -> str:
        above_ms = self._ledger.limits.long_qt.above_ms
        return f"QTc {self._qtc_ms:.0f} ms (Fridericia), above {above_ms:g}"


class AlternansRule(IndexRule):
    """Follows `twa_uv`. A withheld value counts against alternans at half weight."""

    kind, to_close = "alternans", _RECOVERY_S
    reads = "twa_uv", "twa_burst_uv"

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self._twa_uv = self._burst_uv = 0.0

    def add(self, time_s: float, span_s: float, values: Sequence[float]) -> None:
        """A burst has proved itself over its own beats, and opens at once."""
        twa_uv, burst_uv = values
        self._burst_uv = burst_uv if burst_uv > self._ledger.limits.alternans.burst_above_uv else 0
        if self._burst_uv:
            self.weigh(math.inf, time_s)
            return
        if math.isnan(twa_uv):
            self.weigh(-span_s / 2, time_s)
            return
        self._twa_uv = twa_uv
        beyond = twa_uv > self._above_uv * (_RECOVERY_SHARE if self.is_open else 1)
        self.weigh(span_s if beyond else -span_s, time_s)

    @property
    def _above_uv(self) -> float:
        return self._ledger.limits.alternans.above_uv

    def _to_open(self) -> float:
        return self._ledger.limits.alternans.for_s

    def _detail(self) -> str:
        if self._burst_uv:
            return f"a burst of T-wave alternans of {self._burst_uv:.0f} µV"
        return f"T-wave alternans of {self._twa_uv:.0f} µV, above {self._above_uv:g}"


class StChangeRule(IndexRule):
    """Follows `st_change_uv`. A withheld value says little, so noise is slow to end it."""

    kind, to_close = "st_change", _RECOVERY_S
    reads = "st_change_uv", "hr_bpm"

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self._change_uv = self._peak_uv = 0.0

    def add(self, time_s: float, span_s: float, values: Sequence[float]) -> None:
        change_uv, rate_bpm = values
        if math.isnan(change_uv):
            self.weigh(-_ST_UNSEEN_WEIGHT * span_s, time_s)
            return
        self._change_uv = change_uv
        limit_uv = self._ledger.limits.st_change.above_uv * (_RECOVERY_SHARE if self.is_open else 1)
        if change_uv > 0 and rate_bpm > _ST_ON_T_WAVE_BPM:
            limit_uv *= 2
        if not (self.is_open or self.doubt) or abs(change_uv) > abs(self._peak_uv):
            self._peak_uv = change_uv
        self.weigh(span_s if abs(change_uv) > limit_uv else -span_s, time_s)
        if self.is_open:
            self._ledger.reword(self.kind, f"{_st_in_words(self._peak_uv)} at its peak")

    def _to_open(self) -> float:
        return self._ledger.limits.st_change.for_s

    def _detail(self) -> str:
        return f"{_st_in_words(self._change_uv)} when the alarm was raised"


def _st_in_words(change_uv: float) -> str:
    side = "below" if change_uv < 0 else "above"
    return f"ST segment {abs(change_uv):.0f} µV {side} this visit's baseline"


class ApneaRule:
    """No breath for too long, counting only the time in which one could have been seen."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.is_watching = False
        """Whether a belt showed breathing a second ago."""
        self._watched_from_s = 0.0
        self._breath_s = 0.0

    def on_second(self, now_s: float, last_breath_s: float | None) -> None:
        longer_than_s = self._ledger.limits.apnea.longer_than_s
        was_watching, self.is_watching = self.is_watching, last_breath_s is not None
        if last_breath_s is None or not was_watching:
            self.on_gap(now_s, now_s - 1)
        elif "apnea" in self._ledger.open_events:
            if last_breath_s > self._breath_s:
                self._ledger.close("apnea", last_breath_s)
        else:
            self._breath_s = max(last_breath_s, self._watched_from_s)
            if now_s - self._breath_s > longer_than_s:
                detail = f"no breath for over {longer_than_s:g} s"
                self._ledger.open("apnea", self._breath_s, detail)

    def on_gap(self, start_s: float, end_s: float) -> None:
        self._ledger.close("apnea", start_s)
        self._watched_from_s = end_s
