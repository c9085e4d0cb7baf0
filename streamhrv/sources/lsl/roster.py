"""Which subject each stream belongs to. Two people's streams are never joined."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from streamhrv.formats import names
from streamhrv.formats.recording import ReadOptions
from streamhrv.model.kinds import SENT_KINDS, Kind
from streamhrv.sources.hub import MAX_NAME_LENGTH
from streamhrv.sources.lsl.library import PLAYBACK_ID, Stream
from streamhrv.sources.lsl.plan import Plan, is_named, plan_for

EVERYONE = ""
"""The subject of markers that belong to no one in particular."""
_TWIN_AFTER_S = 0.75
_SUCCESSION_S = 4.0
_ALONE_AFTER_S = 2.0
_SIGNAL_WORDS = {"rsp", "belt", "marker", "markers", *SENT_KINDS} | {
    word.lower() for kind in SENT_KINDS.values() for word in kind.stream_types
}


@dataclass(eq=False)
class Entry:
    stream: Stream
    plan: Plan
    wanted: bool
    found_s: float
    subject: str | None = None
    """None while the stream is not to be read."""
    alive: bool = True
    heard_s: float = 0.0
    has_twin: bool = False

    @property
    def identity(self) -> tuple[str, ...]:
        stream = self.stream
        return stream.name, stream.type, stream.source_id, stream.host


class Roster:
    """An outlet that restarts keeps its subject, unless an identical one has run beside it."""

    def __init__(
        self, wanted: Sequence[str], options: ReadOptions, subjects: Mapping[str, str]
    ) -> None:
        self._wanted = wanted
        self._takes_all = not wanted or "" in wanted
        self._options = options
        self._subjects = subjects
        self.entries: dict[str, Entry] = {}

    def add(self, stream: Stream, now_s: float) -> Entry:
        named = is_named(stream, self._wanted)
        plan = plan_for(stream, self._options, named)
        self.entries[stream.uid] = entry = Entry(stream, plan, named or self._takes_all, now_s)
        return entry

    def assign(self, now_s: float) -> None:
        """Bring every entry's subject up to date."""
        for entry in list(self.entries.values()):
            # A heart that has gone is remembered, or its belt would pass to someone else.
            is_person = entry.plan.is_heart and (entry.subject or not entry.wanted)
            if not entry.alive and not is_person:
                del self.entries[entry.stream.uid]
            elif entry.plan.is_heart and entry.wanted and entry.subject is None:
                self._admit(entry, now_s)
        hearts = [entry for entry in self.entries.values() if entry.plan.is_heart]
        for kind in SENT_KINDS.values():
            self._pair(kind, hearts, now_s)
        for markers in self._used_as("markers"):
            owners = self._owners(markers, hearts)
            markers.subject = owners[0].subject if len(owners) == 1 else None
            if not owners and self._may_guess(markers):
                markers.subject = EVERYONE

    def _pair(self, kind: Kind, hearts: list[Entry], now_s: float) -> None:
        """Give each companion stream of a kind to the one heart that it can belong to."""
        streams = [entry for entry in self._used_as(kind.name) if not entry.plan.is_heart]
        served = {h.subject for h in hearts if any(own.use == kind.name for own in h.plan.beside)}
        for entry in streams:
            owners = self._owners(entry, hearts)
            # A pulse may be anyone's, and would speak against another person's asystole.
            if not owners and kind.gives_beats and now_s > entry.found_s + _ALONE_AFTER_S:
                entry.plan = replace(entry.plan, stands_alone=True)
            elif not (owners or kind.gives_beats) and len(streams) == 1 and self._may_guess(entry):
                owners = hearts
            subject = owners[0].subject if len(owners) == 1 else None
            entry.subject = None if subject in served else subject
            if not kind.columns:
                served.add(subject)

    def _used_as(self, use: str) -> Iterator[Entry]:
        return (entry for entry in self.entries.values() if entry.plan.use == use)

    def _admit(self, entry: Entry, now_s: float) -> None:
        alike = [
            other
            for other in self.entries.values()
            if other.identity == entry.identity and other.subject is not None
        ]
        if len(alike) == 1 and not alike[0].has_twin:
            earlier = alike[0]
            overlaps = earlier.heard_s > entry.found_s + _TWIN_AFTER_S
            overlaps |= earlier.alive and earlier.found_s > entry.found_s - _TWIN_AFTER_S
            if not earlier.alive and not overlaps:
                entry.subject = earlier.subject
                del self.entries[earlier.stream.uid]
                return
            if not overlaps and now_s < entry.found_s + _SUCCESSION_S:
                return
        for twin in (*alike, entry):
            twin.has_twin = bool(alike)
        entry.subject = self._free_name(entry.stream)

    def _free_name(self, stream: Stream) -> str:
        given = self._subjects.get(stream.name, stream.name)
        name = "".join(filter(str.isprintable, given)).strip()[: MAX_NAME_LENGTH - 5] or "stream"
        taken = {entry.subject for entry in self.entries.values() if entry.plan.is_heart}
        numbered = (f"{name}-{number}" for number in itertools.count(2))
        return next(free for free in itertools.chain([name], numbered) if free not in taken)

    def _may_guess(self, companion: Entry) -> bool:
        stream = companion.stream
        return stream.name not in self._subjects and not stream.source_id.startswith(PLAYBACK_ID)

    def _owners(self, companion: Entry, hearts: list[Entry]) -> list[Entry]:
        """The heart streams that a belt or markers could go with."""
        stream = companion.stream
        if stream.name in self._subjects:
            return [heart for heart in hearts if heart.subject == self._subjects[stream.name]]
        stem = _stem(stream.name)
        by_name = [heart for heart in hearts if stem and _stem(heart.stream.name) == stem]
        return by_name or [
            heart
            for heart in hearts
            if stream.source_id
            and (heart.stream.source_id, heart.stream.host) == (stream.source_id, stream.host)
        ]


def _stem(name: str) -> list[str]:
    return [word for word in names.words(name).split() if word not in _SIGNAL_WORDS]
