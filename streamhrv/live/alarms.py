"""A bed's alarms, and the watch on its rhythm. Neither ends when a visit does."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from streamhrv.live.analyser import Analyser
from streamhrv.live.clock import shifted
from streamhrv.model.messages import Beat, Event, Input, Message, is_heart
from streamhrv.settings.events import alarms_about
from streamhrv.store.catalogue import Alarm

MAX_ALARMS = 500
OF_THE_SIGNAL, WATCHED = alarms_about("signal"), alarms_about("signal", "rhythm")
_RELIEVED_AFTER_S, _RELIEVED_AFTER_BEATS = 30.0, 10


def is_unheard(alarm: Alarm) -> bool:
    return alarm.event.priority in ("high", "medium") and not alarm.is_seen


class Alarms:
    """Numbers every event, and keeps the recent ones that can be acknowledged."""

    def __init__(
        self,
        saved: Iterable[Alarm],
        new_id: Callable[[], int],
        save: Callable[[Mapping[int, Alarm | None]], None],
    ) -> None:
        self.recent = {alarm.event.id: alarm for alarm in saved}
        self.open = {a.event.kind: a.event for a in self.recent.values() if a.event.end_s is None}
        self._new_id, self._save = new_id, save

    def take(self, event: Event, visit: int) -> Event:
        """It is news of the open alarm of its kind, if there is one, whichever engine sent it."""
        if (known := self.open.get(event.kind)) is None:
            alarm = Alarm(event := replace(event, id=self._new_id()), visit)
        else:
            end_s = None if event.end_s is None else max(event.end_s, known.start_s)
            event = replace(known, end_s=end_s, detail=event.detail, priority=event.priority)
            is_seen = self.recent[known.id].is_seen and event.priority == known.priority
            alarm = replace(self.recent[known.id], event=event, is_seen=is_seen)
        if event.priority != "info":
            self._change({event.id: alarm})
        if len(self.recent) > MAX_ALARMS:
            # One that nobody has seen goes last.
            over = [alarm for alarm in self.recent.values() if alarm.event.end_s is not None]
            self._change({min(over[:-1], key=is_unheard).event.id: None})
        return event

    def acknowledge(self, event_id: int) -> None:
        if alarm := self.recent.get(event_id):
            self._change({event_id: replace(alarm, is_seen=True)})

    def forget(self, visit: int) -> None:
        self._change({event.id: None for event in self.of_visit(visit)})

    def of_visit(self, number: int) -> list[Event]:
        return [alarm.event for alarm in self.recent.values() if alarm.visit == number]

    def hand_over(
        self, old: int, end_s: float, since_s: float, new: int, from_s: float, tail_id: int | None
    ) -> list[Event]:
        """Move the open ones to the new visit, and give how the old one's events now end.

        The old visit's signal ends at `end_s`, and its `since_s` is the new one's `from_s`. Events
        with ids above `tail_id` were the new visit's all along.
        """
        first_id = tail_id or math.inf
        changes: dict[int, Alarm | None] = {}
        ended = []
        for key, alarm in self.recent.items():
            event = alarm.event
            outlasts = event.end_s is None or (tail_id and event.end_s > end_s)
            if alarm.visit == old and key < first_id and outlasts:
                ended.append(replace(event, end_s=max(end_s, event.start_s)))
            is_later = key > first_id and (event.end_s or 0.0) > since_s
            if alarm.visit == old and (event.end_s is None or is_later):
                moved = _moved(event, from_s - since_s, from_s)
                moved.start_s = alarm.starts_s.get(new, moved.start_s)
                starts_s = alarm.starts_s | {old: event.start_s}
                # It was acknowledged as another person's, also if the bed stood empty between.
                was_anothers = new and starts_s.keys() - {0, new}
                changes[key] = Alarm(moved, new, alarm.is_seen and not was_anothers, starts_s)
            elif not is_unheard(alarm):
                changes[key] = None
        self._change(changes)
        return ended

    def _change(self, changes: Mapping[int, Alarm | None]) -> None:
        for key, alarm in changes.items():
            if alarm is None:
                del self.recent[key]
            else:
                self.recent[key] = alarm
        self.open = {a.event.kind: a.event for a in self.recent.values() if a.event.end_s is None}
        self._save(changes)


@dataclass
class Watch:
    """An engine that knows the signal's past. It raises the alarms until a new one has learnt."""

    analyser: Analyser
    origin_s: float
    heard_s: float
    """Its own 0 and the end of its signal, on the bed's axis."""
    longest_gap_s: float
    """After a longer one, the signal may be somebody else's."""
    _beats: int = 0
    _watched_s: float = 0.0

    def is_broken_by(self, item: Input) -> bool:
        return is_heart(item) and item.time_s - self.heard_s > self.longest_gap_s

    def instead_of(self, messages: Sequence[Message], item: Input, zero_s: float) -> list[Message]:
        """What a new engine, whose 0 lies at `zero_s`, gave for an item, with our alarms."""
        if is_heart(item):
            self.heard_s = item.end_s
            self._watched_s += item.end_s - item.time_s
        for message in messages:
            is_trouble = isinstance(message, Event) and message.kind in OF_THE_SIGNAL
            self._beats = (
                0 if is_trouble else self._beats + (isinstance(message, Beat) and message.used)
            )
        own = filter(is_watched, self.analyser.feed(shifted(item, -self.origin_s)))
        return [
            *(message for message in messages if not is_watched(message)),
            *(_moved(e, self.origin_s - zero_s, 0.0) for e in own if isinstance(e, Event)),
        ]

    def is_relieved_by(self, other: Analyser) -> bool:
        """Once the two agree, but never during a grave alarm."""
        own = {kind: event for kind, event in self.analyser.open.items() if kind in WATCHED}
        if own.keys() != other.open.keys() & WATCHED or "high" in (
            e.priority for e in own.values()
        ):
            return False
        has_learnt = self._beats >= _RELIEVED_AFTER_BEATS and self._watched_s >= _RELIEVED_AFTER_S
        return has_learnt or "signal_loss" in own


def is_watched(message: Message) -> bool:
    return isinstance(message, Event) and message.kind in WATCHED


def _moved(event: Event, by_s: float, earliest_s: float) -> Event:
    start_s, raised_s = (max(earliest_s, at_s + by_s) for at_s in (event.start_s, event.raised_s))
    end_s = None if event.end_s is None else max(start_s, event.end_s + by_s)
    return replace(event, start_s=start_s, raised_s=raised_s, end_s=end_s)
