"""An engine that is replaced after a fault, with its beats numbered on."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor

from msgspec.structs import replace

from streamhrv.engine import Engine
from streamhrv.model.messages import Beat, Event, Indices, Input, Message, Reading, RPeak
from streamhrv.settings.events import ALARMS
from streamhrv.support.errors import InputError

_LOG_FAULTS_EVERY_S = 60.0

_log = logging.getLogger(__name__)


def own_event(kind: str, detail: str, start_s: float, end_s: float | None) -> Event:
    """One that the monitor raises itself."""
    raised_s, priority = start_s if end_s is None else end_s, ALARMS[kind].priority
    return Event(
        start_s=start_s, end_s=end_s, raised_s=raised_s, kind=kind, detail=detail, priority=priority
    )


class Analyser:
    def __init__(
        self,
        engine: Engine,
        on_fault: Callable[[str], None],
        first_beat: int = 0,
        executor: Executor | None = None,
    ) -> None:
        self.engine = engine
        self.open: dict[str, Event] = {}
        self.had_fault = False
        self._on_fault, self._executor = on_fault, executor
        self._first_beat = self._next_beat = first_beat
        self._fault_logged_at = -_LOG_FAULTS_EVERY_S

    def feed(self, item: Input) -> list[Message]:
        return self.step(self.engine.feed, item)

    def step(self, step: Callable[..., list[Message]], *items: Input) -> list[Message]:
        try:
            messages = step(*items)
        except Exception as error:
            return self._restart(error, max([self.engine.time_s, *(i.time_s or 0 for i in items)]))
        # Readings have gone to the clients as they came, like samples.
        return [self._followed(each) for each in messages if not isinstance(each, Reading)]

    def _followed(self, message: RPeak | Beat | Indices | Event) -> Message:
        if isinstance(message, Event):
            self.open[message.kind] = message
            if message.end_s is not None:
                del self.open[message.kind]
        elif message.beat is not None:
            if self._first_beat:
                message = replace(message, beat=message.beat + self._first_beat)
            if isinstance(message, RPeak):
                self._next_beat = message.beat + 1
        return message

    def _restart(self, error: Exception, now_s: float) -> list[Message]:
        """Go on with a new engine, and close the events that the old one had open."""
        old, is_input = self.engine, isinstance(error, InputError)
        self._on_fault(fault := str(error) if is_input else repr(error))
        if time.monotonic() - self._fault_logged_at >= _LOG_FAULTS_EVERY_S:
            self._fault_logged_at, cause = time.monotonic(), None if is_input else error
            _log.error("%r: analysis restarts after %s", old.subject, fault, exc_info=cause)
        closed = [replace(event, end_s=max(now_s, event.start_s)) for event in self.open.values()]
        self.engine = Engine(settings=old.settings, subject=old.subject, executor=self._executor)
        self.engine.st_baselines.update(old.st_baselines)
        self.open, self.had_fault, self._first_beat = {}, True, self._next_beat
        return [*closed, own_event("gap", "analysis restarted after a fault", now_s, now_s)]
