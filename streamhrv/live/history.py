"""What the page is told about a subject's past."""

from collections import deque
from collections.abc import Iterable, Sequence

import msgspec

from streamhrv.live.trends import Trends
from streamhrv.messages import Beat, Chunk, Event, Indices, Message
from streamhrv.summaries.strips import RECENT_S, StripKeeper

MAX_BEATS = 600
MAX_EVENTS = 500
MAX_STRIPS = 100


def samples_message(chunk: Chunk) -> dict[str, object]:
    """The first lead, rounded for display."""
    lead = chunk.values[:, 0] if chunk.values.ndim == 2 else chunk.values
    return {
        "type": "samples",
        "subject": chunk.subject,
        "signal": chunk.signal,
        "time_s": chunk.time_s,
        "fs": chunk.true_fs or chunk.fs,
        "unit": chunk.unit,
        "values": (lead.round(4) if chunk.signal == "ecg" else lead).tolist(),
    }


class History:
    def __init__(self, index_names: Sequence[str]) -> None:
        self.strips = StripKeeper(MAX_STRIPS)
        self.events: dict[int, Event] = {}
        self.acknowledged: set[int] = set()
        self.trends = Trends(index_names)
        self._latest: Indices | None = None
        # Encoded beats take half the memory, and give the garbage collector nothing to visit.
        self._beats: deque[bytes] = deque(maxlen=MAX_BEATS)
        self._resp: deque[Chunk] = deque()

    def add_chunk(self, chunk: Chunk) -> None:
        if chunk.signal == "ecg":
            self.strips.add_chunk(chunk)
        elif chunk.signal == "resp":
            self._resp.append(chunk)
            while self._resp[0].end_s < chunk.time_s - RECENT_S:
                self._resp.popleft()

    def add_messages(self, messages: Iterable[Message]) -> bool:
        """Give whether there was an event among them."""
        any_event = False
        for message in messages:
            if isinstance(message, Beat):
                self._beats.append(msgspec.json.encode(message))
            elif isinstance(message, Indices):
                self._latest = message
                self.trends.add(message)
            elif isinstance(message, Event):
                self._add_event(message)
                any_event = True
        return any_event

    def alarms(self) -> list[Event]:
        """The events that are going on, and the urgent ones that nobody has acknowledged."""
        return [e for e in self.events.values() if e.end_s is None or self._is_unheard(e)]

    def forget_from(self, event_id: int) -> None:
        self.events = {key: event for key, event in self.events.items() if key < event_id}

    def _is_unheard(self, event: Event) -> bool:
        return event.priority in ("high", "medium") and event.id not in self.acknowledged

    def as_reply(self) -> dict[str, object]:
        return {
            **self.trends.as_lists(),
            "indices": self._latest,
            "beats": [msgspec.Raw(beat) for beat in self._beats],
            "events": list(self.events.values()),
            "samples": [samples_message(chunk) for chunk in (*self._resp, *self.strips.recent)],
        }

    def _add_event(self, event: Event) -> None:
        earlier = self.events.get(event.id)
        if earlier is not None and earlier.priority != event.priority:
            self.acknowledged.discard(event.id)
        self.events[event.id] = event
        self.strips.add_event(event)
        if len(self.events) > MAX_EVENTS:
            # An alarm that nobody has seen goes last, however many markers follow it.
            over = [kept for kept in self.events.values() if kept.end_s is not None]
            oldest = next((e for e in over[:-1] if not self._is_unheard(e)), over[0]).id
            del self.events[oldest]
            self.acknowledged.discard(oldest)
