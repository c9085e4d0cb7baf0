"""What an engine gives for one block: tables, which become messages only for those who ask."""

from collections.abc import Sequence
from operator import itemgetter

import msgspec

from streamhrv.model.blocks import NO_BEATS, NO_PEAKS, as_messages, as_table
from streamhrv.model.messages import Beat, Event, Indices, Message, Reading, RPeak
from streamhrv.model.records import Table, joined
from streamhrv.model.rows import Rows


class Output(msgspec.Struct):
    peaks: Table
    beats: Table
    rows: Sequence[Rows]
    events: Sequence[tuple[float, Event]]
    readings: Sequence[tuple[float, Reading]]
    """Like the events, each with the time at which it is sent."""

    @classmethod
    def joined(cls, parts: Sequence["Output"]) -> "Output":
        return cls(
            joined([NO_PEAKS, *(part.peaks for part in parts)]),
            joined([NO_BEATS, *(part.beats for part in parts)]),
            [rows for part in parts for rows in part.rows],
            [event for part in parts for event in part.events],
            [reading for part in parts for reading in part.readings],
        )

    @classmethod
    def of_messages(cls, index_names: Sequence[str], messages: Sequence[object]) -> "Output":
        """The beats, index rows and events among `messages`, as far as files need them."""
        return cls(
            NO_PEAKS,
            as_table([m for m in messages if isinstance(m, Beat)]),
            [Rows.of_messages(index_names, [m for m in messages if isinstance(m, Indices)])],
            [(m.raised_s, m) for m in messages if isinstance(m, Event)],
            (),
        )

    def closed_events(self) -> list[Event]:
        return [event for _, event in self.events if event.end_s is not None]

    def messages(self, subject: str) -> list[Message]:
        """In the order in which they became known."""
        timed: list[tuple[float, Message]] = []
        if len(self.peaks):
            peaks = _peak_messages(self.peaks, subject)
            timed += zip(self.peaks["known_s"].tolist(), peaks, strict=True)
        if len(self.beats):
            beats = as_messages(self.beats, subject)
            timed += zip(self.beats["known_s"].tolist(), beats, strict=True)
        timed += self.readings
        timed += self.events
        for rows in self.rows:
            timed += [(row.time_s, row) for row in rows.messages(subject)]
        timed.sort(key=itemgetter(0))
        return [message for _, message in timed]


def _peak_messages(peaks: Table, subject: str) -> list[Message]:
    return [
        RPeak(subject=subject, beat=beat, time_s=time_s, rr_ms=rr_ms if rr_ms == rr_ms else None)
        for beat, time_s, rr_ms, _ in peaks.tolist()
    ]
