"""One recording that also yields what other devices measured, each on its time."""

import heapq
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import msgspec

from streamhrv.formats.file_errors import naming_file
from streamhrv.formats.recording import Recording
from streamhrv.model.edits import With
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Input, Limits, Marker, is_heart
from streamhrv.model.visit import Person
from streamhrv.offline.placing.courses import Course, course_of
from streamhrv.offline.placing.offsets import by_hand, clock_offset_s, found
from streamhrv.sources.files import open_input
from streamhrv.sources.provenance import provenance
from streamhrv.support.errors import InputError

MAX_ADDED = 8
_MASS_SHARE, _YEARS = 0.1, 2.0
"""Two files that differ by more are not of one person."""


def with_added(recording: Recording, wanted: Sequence[With]) -> Recording:
    """Also adds those that it lists itself. Of a file that is named twice, the last counts."""
    latest = {os.path.realpath(each.file): each for each in (*recording.added, *wanted)}
    for done in recording.placed:
        latest.pop(os.path.realpath(str(done["file"])), None)
    if len(latest) > MAX_ADDED:
        raise InputError(f"at most {MAX_ADDED} files can be added to a recording")
    for path, each in latest.items():
        if recording.path and os.path.realpath(recording.path) == path:
            raise InputError(f"{each.file} is the recording itself; add another device's file")
        others = open_input(each.file)
        own, other = course_of(recording), _only(others)
        theirs = course_of(other)
        with naming_file(each.file):
            recording = _added(recording, own, other, theirs, each)
    return recording


def _only(recordings: Sequence[Recording]) -> Recording:
    if len(recordings) > 1:
        raise InputError(
            f"{recordings[0].source} holds {len(recordings)} recordings; add a file of one"
        )
    return recordings[0]


def _added(
    recording: Recording, own: Course, other: Recording, theirs: Course, wish: With
) -> Recording:
    """The recording's own signals and stages come first: only those that it lacks are taken."""
    new = {
        (signal, column)
        for signal, column in theirs.holds - own.holds
        if not (KINDS[signal].gives_beats and own.has_beats)
        and not (signal == "gas" and any(kind == "gas" for kind, _ in own.holds))
    }
    if wish.offset_s is not None:
        placing = by_hand(own, theirs, wish.offset_s)
    else:
        placing = found(own, theirs, clock_offset_s(recording.start, other.start))
    person, differences = _person(recording.visit.person, other.visit.person)
    if differences and wish.offset_s is None:
        raise InputError(f"it is of another person, {differences}; if not, give --with-offset S")
    doubts = [placing.doubt, differences and f"it may be of another person, {differences}"]
    doubts += ["it holds no signal that the recording lacks"] * (not new)
    if placing.offset_s < -1 and new:
        doubts.append(
            f"its first {-placing.offset_s:.0f} s lie before the recording, and are left out"
        )

    def read() -> Iterator[Input]:
        added = _shifted(other, recording.name, placing.offset_s, new, not own.has_stages)
        return (
            _in_order(recording.read(), added)
            if own.has_beats
            else _in_order(added, recording.read())
        )

    name = Path(wish.file).name
    entry = {"file": wish.file, "offset_s": placing.offset_s, "placed_by": placing.placed_by}
    entry |= {"how": placing.how, "read_as": other.how_read, "sha256": provenance(other)["sha256"]}
    start = recording.start
    if not (start or recording.clock) and other.start:
        start = other.start - timedelta(seconds=placing.offset_s)
    brings_beats = theirs.has_beats and not own.has_beats
    return replace(
        recording,
        read=read,
        added=(),
        placed=(*recording.placed, entry),
        channels=recording.channels + [c for c in other.channels if c.used_as in dict(new)],
        duration_s=placing.offset_s + theirs.duration_s if brings_beats else recording.duration_s,
        start=start,
        visit=msgspec.structs.replace(recording.visit, person=person),
        simulated=recording.simulated or other.simulated,
        warnings=recording.warnings + [f"{name}: {t}" for t in (*doubts, *other.warnings) if t],
    )


def _person(own: Person | None, other: Person | None) -> tuple[Person | None, str]:
    """With what only the other file knows, and how the two contradict each other."""
    if other is None:
        return own, ""
    own = own or Person()
    differences = [
        f"{theirs:g} {unit} and not {ours:g}"
        for ours, theirs, unit, slack in (
            (own.age, other.age, "years", _YEARS),
            (own.mass_kg, other.mass_kg, "kg", _MASS_SHARE * (own.mass_kg or 0)),
        )
        if ours and theirs and abs(ours - theirs) > slack
    ]
    if own.sex_letter and other.sex_letter and own.sex_letter != other.sex_letter:
        differences.append(f"{other.sex} and not {own.sex}")
    if own.name and other.name and own.name.casefold() != other.name.casefold():
        differences.append("by its name")
    known = {key: getattr(own, key) or getattr(other, key) for key in ("age", "sex", "mass_kg")}
    return msgspec.structs.replace(own, **known), ", ".join(differences)


def _shifted(
    other: Recording,
    subject: str,
    offset_s: float,
    wanted: set[tuple[str, str]],
    with_markers: bool,
) -> Iterator[Input]:
    for item in other.read():
        if isinstance(item, Limits) or item.time_s is None:
            continue
        item = msgspec.structs.replace(item, subject=subject, time_s=item.time_s + offset_s)
        if isinstance(item, Chunk):
            if (item.signal, "") in wanted and (rest := _from_zero(item)):
                yield rest
        elif isinstance(item, Marker):
            yield from [item] * (with_markers and (item.time_s or 0.0) >= 0)
        elif item.time_s >= 0:
            values = {k: value for k, value in item.values.items() if (item.signal, k) in wanted}
            yield from [msgspec.structs.replace(item, values=values)] * bool(values)


def _from_zero(chunk: Chunk) -> Chunk | None:
    rest = chunk if chunk.time_s >= 0 else chunk.split(0.0)[1]
    if rest and rest.time_s < 0:  # An interval that began before 0.
        rest = rest.split(rest.time_s + rest.values[0] / 1000 + 1e-6)[1]
    return rest


def _in_order(heart: Iterator[Input], others: Iterator[Input]) -> Iterator[Input]:
    """Whatever accompanies the heart's signal comes before the chunk that covers its time."""

    def due_s(item: Input) -> float:
        return item.end_s if is_heart(item) else item.time_s or 0.0

    return heapq.merge(others, heart, key=due_s)
