"""A visit's engine: replaced after a fault or a break, with beats and events numbered on."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor

from msgspec.structs import replace

from streamhrv.engine import Engine
from streamhrv.errors import InputError
from streamhrv.events.ledger import PRIORITIES
from streamhrv.messages import Event, Input, Load, Message, RPeak
from streamhrv.settings import Settings

_LOG_FAULTS_EVERY_S = 60.0

_log = logging.getLogger(__name__)


class Analyser:
    def __init__(self, settings: Settings, subject: str, executor: Executor) -> None:
        self._subject = subject
        self._executor = executor
        self.engine = self._new_engine(settings)
        self.next_beat = 0
        self.next_event_id = 1
        self.restarts = 0
        self.last_fault = ""
        self.saw_everything = True
        self._first_beat = 0
        self._open: dict[int, Event] = {}
        """By the engine's own numbers."""
        self._fault_logged_at = -_LOG_FAULTS_EVERY_S

    def feed(self, item: Input, now_s: float, lazily: bool = False) -> list[Message]:
        return self._step(now_s, self.engine.feed_lazily if lazily else self.engine.feed, item)

    def catch_up(self, now_s: float) -> list[Message]:
        return self._step(now_s, self.engine.catch_up)

    def finish(self, now_s: float) -> list[Message]:
        return self._step(now_s, self.engine.finish)

    def start_again(self, settings: Settings) -> None:
        self.engine, self._first_beat = self._new_engine(settings), self.next_beat
        self.saw_everything = False
        self._open.clear()

    def empty(self) -> None:
        self.engine = self._new_engine(self.engine.settings)

    def whole_maker(self) -> Callable[[], dict[str, float]]:
        """An engine that saw only a part has no values for the whole."""
        return self.engine.whole if self.saw_everything else dict

    def new_id(self) -> int:
        self.next_event_id += 1
        return self.next_event_id - 1

    def event(self, kind: str, detail: str, start_s: float, end_s: float | None) -> Event:
        """An event that the monitor raises itself."""
        return Event(
            subject=self._subject,
            start_s=start_s,
            end_s=end_s,
            raised_s=start_s if end_s is None else end_s,
            kind=kind,
            detail=detail,
            priority=PRIORITIES[kind],
            id=self.new_id(),
        )

    def _new_engine(self, settings: Settings) -> Engine:
        return Engine(
            settings=settings, subject=self._subject, executor=self._executor, keep_whole=True
        )

    def _step(
        self, now_s: float, step: Callable[..., list[Message]], *items: Input
    ) -> list[Message]:
        try:
            messages = step(*items)
        except Exception as error:
            return self._restart(error, now_s)
        return list(map(self._renumbered, messages)) if messages else messages

    def _renumbered(self, message: Message) -> Message:
        if isinstance(message, Event):
            earlier = self._open.pop(message.id, None)
            event = replace(message, id=earlier.id if earlier else self.new_id())
            if event.end_s is None:
                self._open[message.id] = event
            return event
        if self._first_beat and not isinstance(message, Load) and message.beat is not None:
            message = replace(message, beat=message.beat + self._first_beat)
        if isinstance(message, RPeak):
            self.next_beat = message.beat + 1
        return message

    def _restart(self, error: Exception, now_s: float) -> list[Message]:
        """Go on with a new engine, and close the events that the old one had open."""
        self.restarts += 1
        self.last_fault = str(error) if isinstance(error, InputError) else repr(error)
        if time.monotonic() - self._fault_logged_at >= _LOG_FAULTS_EVERY_S:
            self._fault_logged_at = time.monotonic()
            cause = None if isinstance(error, InputError) else error
            _log.error(
                "%r: analysis restarts after %s", self._subject, self.last_fault, exc_info=cause
            )
        closed = [replace(event, end_s=max(now_s, event.start_s)) for event in self._open.values()]
        self.start_again(self.engine.settings)
        return [*closed, self.event("gap", "analysis restarted after a fault", now_s, now_s)]
