"""A strap or a bed: the commands about it, and the handover from one visit to the next."""

import math
import sqlite3
import time
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from streamhrv.live import requests as asked
from streamhrv.live.alarms import OF_THE_SIGNAL, WATCHED, Watch, is_watched
from streamhrv.live.analyser import Analyser
from streamhrv.live.clock import BedClock
from streamhrv.live.decisions import Decision, Moment
from streamhrv.live.disk import Sink
from streamhrv.live.feed import Deleted, NewAxis
from streamhrv.live.stream import Outlets, Stream
from streamhrv.live.visits import Visits
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Beat, Chunk, Event, Indices, Input, Limits, is_heart
from streamhrv.store.catalogue import Segment, Visit
from streamhrv.store.recorder import Fact
from streamhrv.support.errors import InputError

MAX_DOUBT_S = 600.0
"""Without an answer by then, the person is taken to be the same."""
_LEAD_IN_S = 20.0
_MAX_HELD = 50_000
_UNBROKEN_S = 5.0
_REMEMBERED_S = 30.0


class Subject(Stream):
    def __init__(self, visits: Visits, outlets: Outlets) -> None:
        super().__init__(visits, outlets)
        self.seek: Callable[[float], None] | None = None
        self._is_last = False
        self._moving: dict[Segment, tuple[Sink, int]] = {}
        """Each is in its visit's recording once that has had so many items written."""

    def feed(self, sent: Input) -> None:
        item = self.clock.placed(sent)
        if self.run.origin_s is None:
            self._begin_axis(item)
        if is_heart(item):
            self.source_s = sent.time_s or 0.0
            self._hear(item)
        if (doubt := self.visits.bed.doubt) and not isinstance(item, Limits):
            self.visits.hold(doubt, item)
        if (watch := self.watch) and watch.is_broken_by(item):
            self._end_watch()
        messages = self._analysed(item)
        if watch := self.watch:
            messages = watch.instead_of(messages, item, self.run.origin_s or 0.0)
        if messages:
            self.publish(messages)
        if watch and watch.is_relieved_by(self.run.analyser):
            self._end_watch()
        if self.visits.open.protocol is not None:
            self.follow_protocol()

    def follow_protocol(self) -> None:
        due_s = run.next_s if (run := self.visits.open.protocol) else None
        if due_s is not None and due_s <= self.now_s and self.is_running:
            decision = self.decide().follow_protocol()
            if decision.visits:
                self.apply(decision)

    def drop_saved_segments(self) -> None:
        for segment, (sink, count) in list(self._moving.items()) if self._moving else ():
            if sink.written >= count:
                del self._moving[segment]
                self.visits.drop(segment)

    def note_silence(self, cause: str) -> None:
        self.follow_protocol()
        is_long = self.clock.silent_s > self.visits.settings.monitor.silent_s
        if self.is_running and (is_long or "disconnected" in self.alarms.open):
            if self.visits.bed.is_expected:
                self.raise_disconnected(cause)
            elif self.alarms.open:
                self.switch_to(self.run.number)  # An emptied bed has nothing to alarm of.

    def command(self, command: asked.AboutSubject, marker: Event | None = None) -> dict[str, Any]:
        """Commit it, carry it out, and give the reply. A refused one changes nothing."""
        decision = self.decide(marker).take(command)
        self.apply(decision, firmly=True)
        return decision.reply

    def decide(self, marker: Event | None = None) -> Decision:
        clock, visits = self.clock, self.visits
        now = Moment(
            unix_s=time.time(),
            signal_s=self.run.time_s,
            now_s=self.now_s,
            state=self.status.state,
            is_asking=self.away is not None,
            settings=visits.given_settings,
            new_id=visits.storage.new_id,
            visit=visits.get,
            device_marker=marker,
        )
        return Decision(
            replace(visits.bed, time_s=clock.time_s, zero_unix_s=clock.zero_unix_s), now
        )

    def apply(self, decision: Decision, firmly: bool = False) -> None:
        visits, doubt = self.visits, self.visits.bed.doubt
        before = {n: visits.get(n) or Visit(n) for n in decision.visits}
        try:
            visits.save(decision.bed, decision.visits, firmly)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"this could not be saved, so nothing was changed: {error}") from None
        for number, visit in decision.visits.items():
            if visit.record != before[number].record:
                visits.files(number).put([Fact("visit", visit.record)])
            if number != visits.running:
                self._outlets.file(visits, number)
        if doubt and not visits.bed.doubt:
            self._settle(next(s for s in visits.bed.segments if s.key == doubt.key))
        if self.run.number != visits.bed.open:
            self.switch_to(visits.bed.open)
        if (earlier := before.get(visits.bed.open)) and earlier.record != visits.open.record:
            self._follow_log(earlier, decision)

    def switch_to(self, number: int, tail: Segment | None = None) -> None:
        """Give the signal from now on, or from where a strap came back, to this visit."""
        old, visit = self.run, self.visits.find(number)
        is_live = self.is_running and self.status.state != "ended"
        if self._is_last or not (is_live and self._is_unbroken()):
            self.watch = None
        elif self.watch is None:
            twin = Analyser(old.analyser.engine.rhythm_watch(), self.note_fault)
            twin.open = dict(old.analyser.open)
            self.watch = Watch(twin, old.origin_s or 0.0, self.clock.time_s, _UNBROKEN_S)
        self.stop(keep_alarms=self.watch is not None)
        at_s = tail.since_s if tail else self.clock.time_s
        since_s, from_s = (
            0.0 if each.origin_s is None else max(0.0, at_s - each.origin_s)
            for each in (old, visit)
        )
        tail_id = tail.key if tail else None
        if ended := self.alarms.hand_over(old.number, old.time_s, since_s, number, from_s, tail_id):
            self.visits.files(old.number).put(ended)
        self.run = self.new_run(self.visits.find(number))
        self.visits.running = number if is_live else None
        self._status_before, self.sound_paused_until = self.status, -math.inf
        carried = [
            e for e in self.alarms.of_visit(number) if e.end_s is None or e.start_s >= from_s
        ]
        self._send([NewAxis(subject=self.name, number=number), self.own_status, *carried])
        for event in carried:
            self.run.store([event])
            self.run.keep_strip(event)
        self._set_limits()

    def stop(self, keep_alarms: bool = False) -> None:
        """End the analysis of the running visit. With `keep_alarms`, the rhythm's stay open."""
        run, visits = self.run, self.visits
        if not self.is_running:
            return
        self.publish([m for m in run.finish() if not (keep_alarms and is_watched(m))])
        kept = {*(WATCHED if keep_alarms else ()), *["disconnected"] * visits.bed.is_expected}
        self._close_alarms(self.alarms.open.keys() - kept)
        engine = run.whole_engine
        if (held := run.held) is not None:
            run.held, run.time_s = None, visits.find(run.number).time_s
            run.store([m for m in held if isinstance(m, Beat | Indices) and m.time_s <= run.time_s])
        visits.running = None
        if visits.find(run.number).recording:
            run.files.put([Fact("reached_s", run.time_s)])
            run.files.engine = engine
            visits.update(run.number, time_s=run.time_s, next_beat=run.next_beat)
            self._outlets.file(visits, run.number)

    def end_visit(self, by: str) -> None:
        """For good: no other follows."""
        if self.away is None and self.visits.bed.doubt:
            self.apply(self.decide().same_person())
        self.watch, self._is_last = None, True
        self.apply(self.decide().end(by))

    def start_again(self, folder: str) -> None:
        """For a replay that goes back."""
        self.retire_outside()
        bed = self.visits.bed
        self.visits.save(replace(bed, folder=folder, time_s=0.0, axis_from=bed.last_number + 1), {})
        self.clock, self.source_s, self.watch = BedClock(self.visits.bed), 0.0, None
        self.run = self.new_run(self.visits.open)
        self._send([NewAxis(subject=self.name, number=0)])

    def retire_outside(self) -> None:
        """The time outside any visit is over. What comes later gets new files."""
        self.alarms.forget(0)
        if (number := self.visits.retire_outside()) is not None:
            self._outlets.file(self.visits, number)

    def await_saving(self, segment: Segment) -> None:
        sink = self.run.files.sink
        self._moving[segment] = sink, sink.written + len(sink.waiting)

    def _hear(self, chunk: Chunk) -> None:
        visits, run, monitor = self.visits, self.run, self.visits.settings.monitor
        bed, was_off = visits.bed, self.clock.silent_s > monitor.silent_s
        if not self.signal or KINDS[chunk.signal].rank > KINDS[self.signal].rank:
            self.signal = chunk.signal
        time_s = chunk.time_s - (run.origin_s or 0.0)
        if "disconnected" in self.alarms.open:
            self._close_alarms({"disconnected"}, time_s)
        if doubt := bed.doubt:
            since_s = doubt.since_s - (run.origin_s or 0.0)
            until_s = self.away[1] + MAX_DOUBT_S if self.away else since_s + _LEAD_IN_S
            if run.time_s > until_s or len(run.held or ()) > _MAX_HELD:
                self.apply(self.decide().same_person())
        away_s = 0.0 if run.last_beat_s is None else time_s - run.last_beat_s
        is_back = away_s > monitor.ask_after_s
        if is_back and bed.origin and (run.number or not bed.last_number) and not visits.bed.doubt:
            segment = Segment(visits.storage.new_id(), chunk.time_s, away_s=away_s)
            segments = (*visits.bed.segments, segment)
            visit, run.held = replace(visits.open, time_s=run.time_s), []
            visits.save(replace(visits.bed, segments=segments), {run.number: visit})
        self.clock.heard(chunk)
        if not bed.is_expected and bed.origin and (was_off or run.number or not bed.last_number):
            visits.save(replace(self.decide().bed, is_expected=True), {})

    def _settle(self, segment: Segment) -> None:
        assert segment.visit is not None
        run, self.away = self.run, None
        if segment.visit == run.number:
            held, run.held = run.held or [], None
            run.store(held)
        else:
            self.switch_to(segment.visit, segment)
            self.feed_again(self.visits.held(segment))
            self._agree_with_engine()
        self.await_saving(segment)

    def _follow_log(self, earlier: Visit, decision: Decision) -> None:
        old, new = earlier.record.events(self.name), self.visits.open.record.events(self.name)
        gone = [event.id for event in old if event not in new] + decision.withdrawn
        self._send([Deleted(subject=self.name, id=event_id) for event_id in gone])
        self._send([event for event in new if event not in old])
        if earlier.record.limit_changes != self.visits.open.record.limit_changes:
            self._set_limits()

    def _is_unbroken(self) -> bool:
        """Whether there is a rhythm to watch, and it can only be the same person's."""
        run, open_now = self.run, self.alarms.open
        is_silent = self.clock.silent_s > self.visits.settings.monitor.silent_s
        if "disconnected" in open_now or (is_silent and self.visits.bed.origin):
            return False
        if "signal_loss" in open_now:
            return any(event.priority == "high" for event in open_now.values())
        has_beats = run.last_beat_s is not None and run.time_s - run.last_beat_s < _REMEMBERED_S
        return bool(self.watch or has_beats or open_now.keys() & WATCHED - OF_THE_SIGNAL)
