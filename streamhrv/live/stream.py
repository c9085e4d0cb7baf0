"""A subject's signal on its way through the running visit, to its alarms, files and clients."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import datetime, timedelta

from msgspec.structs import replace

from streamhrv.live.alarms import WATCHED, Alarms, Watch
from streamhrv.live.analyser import own_event
from streamhrv.live.clock import BedClock, shifted
from streamhrv.live.run import Run
from streamhrv.live.visits import Visits
from streamhrv.model.messages import (
    Beat,
    Chunk,
    Event,
    Indices,
    Input,
    Limits,
    Message,
    Reading,
    Status,
    is_heart,
)
from streamhrv.store.catalogue import Alarm, Visit
from streamhrv.store.recorder import Fact
from streamhrv.store.stored import StoredRecording


@dataclass(frozen=True)
class Outlets:
    executor: Executor
    send: Callable[[Sequence[object]], None]
    """To the clients and outputs."""
    file: Callable[[Visits, int], None]
    """Has a visit's files brought up to date."""
    keeps_samples: bool


class Stream:
    def __init__(self, visits: Visits, outlets: Outlets) -> None:
        self.visits, self._outlets, self._send = visits, outlets, outlets.send
        self.name, self.about = visits.bed.name, visits.about
        self.clock = BedClock(visits.bed)
        self.status = self._status_before = Status(subject=self.name, state="waiting")
        self.signal: str | None = None
        self.source_s, self.sound_paused_until = 0.0, -math.inf
        self.faults, self.last_fault = 0, ""
        self.away: tuple[float, float] | None = None
        """When beats stopped and when they came back, while the page asks whose they are."""
        self.watch: Watch | None = None
        catalogue, name = visits.storage.catalogue, self.name
        self.alarms = Alarms(
            catalogue.rows(name, "alarm", Alarm).values(),
            visits.storage.new_id,
            lambda changes: catalogue.note({(name, "alarm", n): a for n, a in changes.items()}),
        )
        self.run = self.new_run(visits.open)

    @property
    def is_running(self) -> bool:
        return self.visits.running is not None

    @property
    def now_s(self) -> float:
        """On the open visit's axis."""
        run = self.run
        if run.origin_s is None or not self.is_running:
            return run.time_s
        if run.is_after_break:
            return max(run.time_s, self.clock.now_s - run.origin_s)
        return run.time_s + (self.clock.now_s - self.clock.time_s)

    @property
    def own_status(self) -> Status:
        """With the losses of the open visit alone."""
        now, before = self.status, self._status_before
        lost = max(0, now.samples_lost - before.samples_lost)
        refused = max(0, now.messages_refused - before.messages_refused)
        return replace(now, samples_lost=lost, messages_refused=refused)

    def reader(
        self, visit: Visit, more: Sequence[object] = (), anonymous: bool = False
    ) -> Callable[[], StoredRecording]:
        """Without what waits for an answer about whose it is, unless that is in `more`."""
        if visit.number == self.visits.running:
            reached_s = self.run.time_s if self.run.held is None else visit.time_s
            more = [*more, Fact("reached_s", reached_s), Fact("is_open", True)]
        return self.visits.reader(visit, more, anonymous)

    def new_run(self, visit: Visit) -> Run:
        outlets = self._outlets
        return Run(self.visits, visit, outlets.executor, self.note_fault, outlets.keeps_samples)

    def note_fault(self, fault: str) -> None:
        self.faults, self.last_fault = self.faults + 1, fault

    def feed_again(self, items: Sequence[Input]) -> None:
        """Signal that has been seen before, and whose alarms have been raised already."""
        for item in items:
            if self.run.origin_s is None:
                self._begin_axis(item)
            messages = self._analysed(item)
            self.publish([m for m in messages if not isinstance(m, Event) or m.kind == "marker"])

    def publish(self, messages: Sequence[Message]) -> None:
        """Number the events, and record and send everything."""
        run, doubt, shown = self.run, self.visits.bed.doubt, []
        for message in messages:
            if isinstance(message, Event):
                earlier = self.alarms.open.get(message.kind)
                if message.priority == "high" and (earlier is None or earlier.priority != "high"):
                    self.sound_paused_until = -math.inf
                message = self.alarms.take(replace(message, subject=self.name), run.number)
                # One that began before a strap's return is this visit's, whatever the answer.
                (run.files.put if doubt and message.id < doubt.key else run.store)([message])
                if message.kind not in ("marker", "gap"):
                    run.keep_strip(message)
            elif isinstance(message, Beat) and message.label != "X":
                at_s = message.time_s + (run.origin_s or 0.0)
                if doubt and not self.away and at_s > doubt.since_s:
                    # In noise, beats come late, and may show that there was no break.
                    last_s = run.last_beat_s or 0.0
                    is_long = message.time_s - last_s > self.visits.settings.monitor.ask_after_s
                    self.away = (last_s, message.time_s) if is_long else None
                run.last_beat_s = message.time_s
            shown.append(message)
        if rows := [message for message in shown if isinstance(message, Beat | Indices)]:
            run.store(rows)
        self._send(shown)

    def raise_disconnected(self, detail: str) -> None:
        is_enabled = self.run.analyser.engine.settings.events.disconnected.enabled
        if is_enabled and "disconnected" not in self.alarms.open:
            event = own_event("disconnected", detail, self.run.time_s, None)
            self.publish([replace(event, raised_s=max(event.start_s, self.now_s))])

    def _analysed(self, item: Input) -> list[Message]:
        """Takes an item on the bed's axis, and gives messages on the visit's."""
        run = self.run
        item = shifted(item, -(item.time_s or 0.0) if run.origin_s is None else -run.origin_s)
        if isinstance(item, Chunk | Reading):
            if run.origin_s is None:
                return []
            self._send((item,))
        elif isinstance(item, Limits):
            return run.analyser.feed(item)
        return run.feed(item)

    def _begin_axis(self, first: Input) -> None:
        """A visit starts with its first heart signal, and the time outside with its source."""
        run, clock, start, first_s = self.run, self.clock, self.about.start, first.time_s or 0.0
        if run.number and not is_heart(first):
            return
        run.origin_s = first_s if run.number or (self.visits.bed.origin and clock.time_s) else 0.0
        now_s = first.end_s if isinstance(first, Chunk) else first_s
        if self.visits.bed.origin:
            now_s = now_s if now_s > clock.time_s else clock.now_s
            start = datetime.now().astimezone() - timedelta(seconds=now_s + clock.waited_s)
        start = start and start + timedelta(seconds=run.origin_s)
        self.visits.update(run.number, origin_s=run.origin_s, start=start)
        run.files.put([Fact("start", start)] if start else [])

    def _set_limits(self) -> None:
        limits = self.visits.settings.with_limits(self.visits.open.record.limits()).events
        for analyser in (each.analyser for each in (self.run, self.watch) if each):
            if analyser.engine.settings.events != limits:
                analyser.engine.set_limits(limits)

    def _end_watch(self) -> None:
        self.watch = None
        self._agree_with_engine()

    def _agree_with_engine(self) -> None:
        own = self.run.analyser.open
        others = {"disconnected", *(WATCHED if self.watch else ())}
        self._close_alarms(self.alarms.open.keys() - own.keys() - others)
        self.publish([own[kind] for kind in own.keys() - self.alarms.open.keys() - others])

    def _close_alarms(self, kinds: set[str], end_s: float | None = None) -> None:
        for event in [event for kind, event in self.alarms.open.items() if kind in kinds]:
            now_s = self.now_s if event.kind == "disconnected" else self.run.time_s
            self.publish([replace(event, end_s=now_s if end_s is None else end_s)])
