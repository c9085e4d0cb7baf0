"""The book that opens and closes events."""

from msgspec.structs import replace

from streamhrv.model.messages import Event
from streamhrv.settings.events import ALARMS, EventSettings, Priority

Sent = list[tuple[float, Event]]
"""Events, each with the stream time at which it is sent."""


class Ledger:
    """Holds the limits in force, and at most one open event of each kind.

    A kind that is switched off is followed like any other, but never sent: silencing an alarm
    must not change which indices are withheld.
    """

    def __init__(self, limits: EventSettings, subject: str = "") -> None:
        self.limits = limits
        self.open_events: dict[str, Event] = {}
        self.now_s = 0.0
        self.changes = 0
        """Counts the openings and closings."""
        self._subject = subject
        self._outbox: Sent = []
        self._ended_s: dict[str, float] = {}

    def set_limits(self, limits: EventSettings) -> None:
        """An open event whose kind is switched off ends here; one switched on is sent now."""
        before, self.limits = self.limits, limits
        for kind, event in self.open_events.items():
            if getattr(before, kind).enabled and not getattr(limits, kind).enabled:
                self._outbox.append((self.now_s, replace(event, end_s=self.now_s)))
            elif not getattr(before, kind).enabled:
                self.open_events[kind] = replace(event, raised_s=self.now_s)
                self._send(self.open_events[kind])

    def open(
        self, kind: str, start_s: float, detail: str, priority: Priority | None = None
    ) -> None:
        """Raise an event, unless one of its kind is open. It never overlaps the one before."""
        if kind not in self.open_events:
            start_s = max(start_s, self._ended_s.get(kind, 0.0))
            self.open_events[kind] = self.record(kind, start_s, None, detail, priority)

    def close(self, kind: str, end_s: float, detail: str | None = None) -> None:
        """End the open event of a kind, if there is one, optionally with its final detail."""
        event = self.open_events.pop(kind, None)
        if event is not None:
            end_s = self._ended_s[kind] = max(end_s, event.start_s)
            self._send(replace(event, end_s=end_s, detail=detail or event.detail))

    def reword(self, kind: str, detail: str) -> None:
        """Change what an open event will say when it ends, however that comes about."""
        self.open_events[kind] = replace(self.open_events[kind], detail=detail)

    def escalate(self, kind: str, detail: str) -> None:
        """Give an open event high priority, and send it again."""
        event = self.open_events[kind]
        if event.priority != "high":
            self.open_events[kind] = replace(event, priority="high", detail=detail)
            self._send(self.open_events[kind])

    def record(
        self,
        kind: str,
        start_s: float,
        end_s: float | None,
        detail: str,
        priority: Priority | None = None,
    ) -> Event:
        """Send an event without keeping it, as for one that is already over."""
        event = Event(
            subject=self._subject,
            start_s=start_s,
            end_s=end_s,
            raised_s=self.now_s,
            kind=kind,
            detail=detail,
            priority=priority or ALARMS[kind].priority,
        )
        self._send(event)
        return event

    def take(self) -> Sent:
        """What is to be sent since the last call."""
        events, self._outbox = self._outbox, []
        return events

    def _send(self, event: Event) -> None:
        self.changes += 1
        if getattr(self.limits, event.kind).enabled:
            self._outbox.append((self.now_s, event))
