"""Looks at the last four seconds of each lead, twice a second, with the peaks found in them."""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import FIT_FOR_NOTHING, FIT_FOR_WAVES, NO_VERDICTS, VERDICT, Table
from streamhrv.model.signal_history import SignalHistory
from streamhrv.signals.ecg.trust import strip, usual
from streamhrv.signals.ecg.trust.state import (
    CHANNELS,
    HOP_S,
    JUDGE,
    LEAD,
    PEAKS,
    POINTS,
    SHORT_RUN,
)
from streamhrv.signals.ecg.trust.unrest import is_restless
from streamhrv.signals.ecg.trust.weighing import grade_lead, weigh_leads, weigh_silence
from streamhrv.support.compiled import kernel, part
from streamhrv.support.learned.network import Network, Singles, evaluate, load_network

_PLAIN_S = 3.5
"""While every beat is beyond doubt, a verdict stands this long. That saves most of the work."""
_PLAIN_ODDS = 3.0
_SETTLED_BEATS = 8
_ONSET_S = 1.0
"""About how long trouble takes to show, and how long a verdict lags its end."""


class TrustJudge:
    """The table that it returns is valid until its next call."""

    def __init__(self, history: SignalHistory) -> None:
        self._history = history
        self._network = load_network("trust")
        self._leads = np.zeros(history.leads, LEAD)
        self._leads["grade"] = FIT_FOR_WAVES
        self._judges = np.zeros(1, JUDGE)
        self._judges["fs"], self._judges["hops"] = history.fs, 1
        self._judges["last"]["grade"] = FIT_FOR_WAVES
        self._verdicts = np.zeros(math.ceil(history.block_s / HOP_S) + 2, VERDICT)
        self._due = 0
        self._traces = np.zeros((0, POINTS * CHANNELS), np.float32)
        """Training keeps the network's input for every hop and lead here."""

    def push(self, peaks: Table) -> Table:
        """Take the peaks found in the newest block of the history, and give its verdicts."""
        now = self._history.count - 1
        if now < self._due and not len(peaks):
            return NO_VERDICTS
        count, self._due = _advance(
            self._judges, self._leads, self._network, self._history.ring, now, peaks,
            self._verdicts, self._traces,
        )  # fmt: skip
        return self._verdicts[:count]

    def skip(self) -> None:
        """Go on after the gap that the history has just stepped over."""
        judge, count = self._judges[0], self._history.count
        judge["hops"] = math.floor(count / (HOP_S * self._history.fs)) + 2
        judge["plain_from"] = judge["heart_seen"] = count


@kernel
def _advance(
    judges: Table,
    leads: Table,
    network: Network,
    ring: Floats,
    now: int,
    peaks: Table,
    verdicts: Table,
    traces: Singles,
) -> tuple[int, int]:
    """Judge every hop that is due by sample `now`: how many verdicts, and when the next is due."""
    judge, count, taken = judges[0], 0, 0
    while True:
        due = int(judge.hops * HOP_S * judge.fs)
        while taken < len(peaks) and peaks[taken].emitted <= due:
            _take(judge, peaks[taken])
            taken += 1
        if due > now:
            return count, due
        judge.hops += 1
        if len(traces) or not _is_plain(judge, due):
            for index in range(len(leads)):
                _read_lead(judge, leads[index], network, ring[index], due, traces)
            _conclude(judge, leads, verdicts[count], due)
            count += 1


@part
def _take(judge: np.record, peak: np.record) -> None:
    judge.peaks[judge.peak_count % PEAKS] = peak
    judge.peak_count += 1
    if is_in_doubt(peak):
        judge.plain_from = peak.position


@part
def is_in_doubt(peak: np.record) -> bool:
    """Whether this is anything but a clean beat of the usual shape."""
    return bool(peak.confidence < 0.97 or peak.fit < 0.9 or peak.noise > 0.1 or peak.after_break)


@part
def _is_plain(judge: np.record, now: int) -> bool:
    """Whether all was well at the last look, and familiar beats have kept coming since."""
    last, fs = judge.last, judge.fs
    was_well = last.grade == FIT_FOR_WAVES and min(last.readable, -last.short_run) > _PLAIN_ODDS
    if not was_well or now - last.emitted > (_PLAIN_S - 0.1) * fs or judge.peak_count < 2:
        return False
    newest = judge.peaks[(judge.peak_count - 1) % PEAKS].position
    interval = newest - judge.peaks[(judge.peak_count - 2) % PEAKS].position
    is_overdue = now - newest > min(1.2 * interval + 0.25 * fs, 1.7 * fs)
    return bool(judge.plain_from < last.emitted - 0.8 * fs and not is_overdue)


@part
def _read_lead(
    judge: np.record, lead: np.record, network: Network, signal: Floats, now: int, traces: Singles
) -> None:
    strip.cut(lead, signal, judge.fs, now)
    strip.present(judge, lead, now)
    if judge.traced < len(traces):
        for k in range(POINTS * CHANNELS):
            traces[judge.traced, k] = judge.inputs[k]
        judge.traced += 1
    if lead.is_alive:
        evaluate(network, judge.inputs[:], np.int64(POINTS), lead.odds[:])
    grade_lead(lead, is_restless(judge, lead, now))
    # Against a shape that was seen only briefly, any other looks like a run.
    is_settled = lead.usual.support >= _SETTLED_BEATS
    is_trusted = lead.grade != FIT_FOR_NOTHING and not (is_settled and lead.odds[SHORT_RUN] >= 0)
    for index in range(max(judge.peak_count - PEAKS, 0), judge.peak_count):
        peak = judge.peaks[index % PEAKS]
        centre = strip.point_of(peak.position, judge.fs, now)
        if peak.position > lead.learned_until and centre < POINTS - usual.MARGIN:
            lead.learned_until = peak.position
            if is_trusted and centre > usual.MARGIN and peak.confidence > 0.8 > peak.noise:
                usual.learn(lead, centre)


@part
def _conclude(judge: np.record, leads: Table, verdict: np.record, now: int) -> None:
    verdict.emitted = now
    weigh_leads(verdict, leads)
    last_peak = judge.peaks[(judge.peak_count - 1) % PEAKS].position
    weigh_silence(judge, verdict, leads, last_peak)
    last = judge.last
    is_same = verdict.grade == last.grade and verdict.reason == last.reason
    verdict.position = last.position if is_same else max(now - _ONSET_S * judge.fs, last.position)
    judge.last = verdict
