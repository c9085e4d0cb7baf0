"""The events stage of an engine: `judge` comes before the indices, and `announce` after them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter
from pkgutil import resolve_name
from typing import Any

from msgspec.structs import replace

from streamhrv.events.ledger import Ledger, Sent
from streamhrv.events.limits import ApneaRule
from streamhrv.events.rule import IndexRule, Verdict
from streamhrv.events.watch import BLIND_S, Watch
from streamhrv.model.blocks import Block, Course, Ecg, Rhythm
from streamhrv.model.messages import Event, Marker
from streamhrv.model.records import IN_STEP, Table
from streamhrv.model.rows import Rows
from streamhrv.settings import Settings
from streamhrv.settings.events import ALARMS, EventSettings

_LONGEST_ROW_S = 30.0
"""One index row cannot speak for longer."""


class EventStage:
    def __init__(self, settings: Settings, subject: str) -> None:
        ledger = self._ledger = Ledger(settings.events, subject)
        self._watch = Watch(ledger)
        self._apnea = ApneaRule(ledger)
        self._index_rules = [rule(ledger) for rule in _index_rules()]
        self._row_s = 0.0
        self._rhythm = Course(Rhythm())
        self._verdict_s: float | None = None
        """When the latest came; None without an ECG."""
        self._end_s = 0.0
        self._open_ids: dict[str, int] = {}
        self._next_id = 1

    def set_limits(self, limits: EventSettings) -> None:
        """Judge by these limits from the next block on."""
        self._ledger.now_s = self._end_s
        self._ledger.set_limits(limits)

    def judge(self, block: Block) -> Block:
        """Run the rules that follow the signal and the beats, and add the block's `rhythm`."""
        self._rhythm = block.rhythm = Course(self._rhythm.last)
        self._end_s, self._watch.life.courses = block.end_s, block.life
        if block.is_gap:
            self._ledger.now_s = block.end_s
            self._watch.on_gap(block.start_s, block.end_s)
            self._apnea.on_gap(block.start_s, block.end_s)
            self._rhythm.change(block.start_s, self._watch.rhythm)
        elif block.ecg:
            self._follow_ecg(block, block.ecg)
        elif block.pulse:
            self._follow_pulses(block)
        elif len(block.beats):
            self._follow_intervals(block.beats)
        breathing = block.breathing
        if self._apnea.is_watching or breathing.known_s or breathing.last.last_breath_s is not None:
            for second in map(float, block.seconds):
                self._ledger.now_s = second
                self._apnea.on_second(second, breathing.at(second).last_breath_s)
        return block

    def announce(self, block: Block, rows: Sequence[Rows]) -> Sent:
        """Every event of the block just judged, given its index rows."""
        ledger = self._ledger
        for ledger.now_s, note in block.notes:
            if isinstance(note, Marker) and note.time_s is not None:
                ledger.record("marker", note.time_s, note.time_s, note.text)
        if block.is_gap and block.end_s - block.start_s > BLIND_S:
            for rule in self._index_rules:
                rule.interrupt(block.start_s)
        for table in rows:
            self._follow_rows(table)
        if block.is_last:
            ledger.now_s = block.end_s
            self._watch.leave_ecg(block.end_s)
            for kind in list(ledger.open_events):
                ledger.close(kind, block.end_s)
        sent = sorted(ledger.take(), key=itemgetter(0))
        return [(sent_s, self._numbered(event)) for sent_s, event in sent]

    def _follow_rows(self, rows: Rows) -> None:
        times_s = rows.time_s.tolist()
        spans_s = [min(b - a, _LONGEST_ROW_S) for a, b in pairwise([self._row_s, *times_s])]
        self._row_s = times_s[-1] if times_s else self._row_s
        for rule in self._index_rules:
            if any(name in rows.names for name in rule.reads):
                columns = (_column(rows, name) for name in rule.reads)
                for time_s, span_s, *values in zip(times_s, spans_s, *columns, strict=True):
                    self._ledger.now_s = time_s
                    rule.add(time_s, span_s, values)

    def _follow_ecg(self, block: Block, ecg: Ecg) -> None:
        ledger, watch = self._ledger, self._watch
        verdicts = self._verdicts(ecg)[::-1]
        for row in _beat_rows(block.beats):
            while verdicts and verdicts[-1].now_s <= row[0]:
                self._hear(verdicts.pop())
            ledger.now_s = row[0]
            watch.on_beat(*row[1:])
            if block.life and (grade := block.grade.at(row[0])).reason == IN_STEP:
                watch.on_step(grade)
            self._rhythm.change(row[0], watch.rhythm)
        while verdicts:
            self._hear(verdicts.pop())

    def _hear(self, verdict: Verdict) -> None:
        self._ledger.now_s = verdict.now_s
        self._watch.on_verdict(verdict)
        self._rhythm.change(verdict.now_s, self._watch.rhythm)

    def _verdicts(self, ecg: Ecg) -> list[Verdict]:
        verdicts, time_s = [], ecg.clock.time_s
        for emitted, position, grade, reason, _, _, _, *rest in ecg.verdicts.tolist():
            now_s = time_s(emitted)
            # A verdict that was let stand was a clean one: only its last half second is news.
            span_s = (
                0.5 if self._verdict_s is None or not grade else min(now_s - self._verdict_s, 4)
            )
            self._verdict_s = now_s
            verdicts.append(Verdict(now_s, span_s, time_s(position), grade, reason, *rest))
        return verdicts

    def _follow_intervals(self, beats: Table) -> None:
        ledger, watch = self._ledger, self._watch
        if self._verdict_s is not None:
            ledger.now_s, self._verdict_s = float(beats["time_s"][0]), None
            watch.leave_ecg(ledger.now_s)
        changes = -1
        for time_s, rr_ms in zip(beats["time_s"].tolist(), beats["rr_ms"].tolist(), strict=True):
            ledger.now_s = time_s
            watch.on_interval(time_s, rr_ms)
            if ledger.changes != changes:
                changes = ledger.changes
                self._rhythm.change(time_s, watch.rhythm)

    def _follow_pulses(self, block: Block) -> None:
        ledger, watch = self._ledger, self._watch
        if self._verdict_s is not None:
            ledger.now_s, self._verdict_s = block.start_s, None
            watch.leave_ecg(ledger.now_s)
        beats = block.beats[["known_s", "time_s", "rr_ms", "quality"]].tolist()
        seconds = [(float(second),) for second in block.seconds]
        for ledger.now_s, *beat in sorted(beats + seconds, key=itemgetter(0)):
            if beat:
                watch.on_pulse(beat[0], beat[1], beat[2] > 0)
            else:
                watch.on_pulse_second(ledger.now_s, block.grade.at(ledger.now_s))
            self._rhythm.change(ledger.now_s, watch.rhythm)

    def _numbered(self, event: Event) -> Event:
        """In the order of sending. An event keeps its number until it ends."""
        number = self._open_ids.pop(event.kind, self._next_id)
        self._next_id += number == self._next_id
        if event.end_s is None:
            self._open_ids[event.kind] = number
        return replace(event, id=number)


def blind_alarms(index_names: Sequence[str]) -> set[str]:
    """Those that follow an index which is not switched on."""
    return {rule.kind for rule in _index_rules() if rule.reads[0] not in index_names}


def _index_rules() -> list[type[IndexRule]]:
    return [resolve_name(alarm.rule) for alarm in ALARMS.values() if alarm.rule]


def _beat_rows(beats: Table) -> list[tuple[Any, ...]]:
    """When each became known, and then what `Watch.on_beat` takes."""
    if not len(beats):
        return []
    ecg = beats["ecg"]
    columns = (
        beats["known_s"], beats["time_s"], beats["rr_ms"], beats["label"], ecg["grade"],
        beats["qt_ms"], ecg["qrs_ms"], ecg["p_wave"], ecg["quality"],
    )  # fmt: skip
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _column(rows: Rows, name: str) -> list[float]:
    return rows.column(name).tolist() if name in rows.names else [math.nan] * len(rows)
