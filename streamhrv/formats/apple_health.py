"""Apple Health's export: a minute of beats every few hours, among gigabytes of other records.

The beat lists are cut out of the text as it streams past. An XML parser would stop at the faults
that real exports have (a broken DTD, control characters, repeated attributes), and is far slower.
Nothing else is looked at, so neither `Me` nor a `sourceName` is ever read.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import PurePosixPath

import numpy as np

from streamhrv.formats import limits, xml_limits
from streamhrv.formats.intervals import interval_recording
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source
from streamhrv.formats.tables.clock import moment
from streamhrv.support.errors import InputError
from streamhrv.support.text import decoded

_BLOCK_CHARACTERS = 1 << 20
_LIST_END = "</HeartRateVariabilityMetadataList>"
_START = re.compile(r'\sstartDate="([^"]{0,40})"')
_BEAT = re.compile(r"<InstantaneousBeatsPerMinute\s([^<>]{0,200})>")
_BPM = re.compile(r'bpm="(\d{1,3})')
# Only the minutes and seconds, which are alike in every language, time zone and half of the day.
_TIME = re.compile(r'time="[^"]*?\d\D(\d\d)\D(\d\d)[.,٫](\d{1,6})')
_LOSS = 1.3
"""A step this many times the interval that `bpm` gives has lost a beat."""


def is_export(source: Source) -> bool:
    return bool(re.search(r"<(!DOCTYPE )?HealthData\b", source.head_text))


def members_to_read(archive: Source) -> list[str]:
    """The export and its ECGs, whose names are translated; nothing if it is another archive."""
    sizes = archive.member_sizes()
    largest = sorted((m for m in sizes if m.lower().endswith(".xml")), key=lambda m: -sizes[m])
    found = (member for member in largest[:3] if is_export(archive.member(member)))
    if (export := next(found, None)) is None:
        return []
    folder = PurePosixPath(export).parent
    tables = (member for member in sorted(sizes) if member.lower().endswith(".csv"))
    members = [export, *(m for m in tables if PurePosixPath(m).parent.parent == folder)]
    limits.check_unpacked(sum(sizes[member] for member in members))
    return members


def open_export(source: Source, options: ReadOptions) -> list[Recording]:
    if source.path and source.path.stat().st_size > limits.STREAMED_XML_BYTES:
        raise InputError(
            f"it is over {limits.STREAMED_XML_BYTES / 1e9:g} GB, more than any Apple Health "
            "export; export it again"
        )
    found: dict[datetime, Recording] = {}
    unread = 0
    for record in _records(source):
        stated = _START.search(record)
        start = moment(stated[1]) if stated else None
        recording = start and _recording(source.stem, start, record)
        if not (start and recording):
            unread += 1
        elif len(found) < limits.SHORT_RECORDINGS:
            found.setdefault(start, recording)  # A list that two devices synced is there twice.
        else:
            raise InputError(f"it holds over {limits.SHORT_RECORDINGS:,} lists of beats; split it")
    if not found:
        raise InputError(
            "it is an Apple Health export without readable lists of beats, which only an Apple "
            "Watch records; its ECGs, if any, are the CSV files in the folder beside it"
        )
    if unread:
        source.warnings.add(f"left out {unread:,} list(s) without a date or two beats in a row")
    return [found[start] for start in sorted(found)]


def _records(source: Source) -> Iterator[str]:
    """Each record that has a list of beats, up to the end of that list."""
    with source.open() as stream, decoded(stream) as text:
        block, rest = text.read(_BLOCK_CHARACTERS), ""
        xml_limits.check_opening(block)
        while block:
            *parts, rest = (rest + block).split(_LIST_END)
            yield from (part[part.rfind("<Record") :] for part in parts)
            rest = rest[max(rest.rfind("<Record"), len(rest) - _BLOCK_CHARACTERS, 0) :]
            block = text.read(_BLOCK_CHARACTERS)
    if "</HealthData>" not in rest:
        source.warnings.add(CUT_OFF)


def _recording(person: str, start: datetime, record: str) -> Recording | None:
    found = [(_TIME.search(beat), _BPM.search(beat)) for beat in _BEAT.findall(record)]
    beats = [
        (60 * int(time[1]) + float(f"{time[2]}.{time[3]}"), int(bpm[1]))
        for time, bpm in found
        if time and bpm
    ]
    times_s, rates_bpm = np.array(beats).reshape(-1, 2).T
    steps_s = np.round((np.diff(times_s) + 1800) % 3600 - 1800, 6)
    lengths = steps_s * rates_bpm[1:] / 60
    is_whole = (lengths > 1 / _LOSS) & (lengths < _LOSS)
    if not is_whole.any() or np.any(steps_s < 0):
        return None
    lost_s = np.diff(np.cumsum(np.where(is_whole, 0, steps_s))[is_whole], prepend=0)
    name, rr_ms = f"{person}-{start:%Y%m%d-%H%M%S}", np.round(steps_s[is_whole] * 1000, 3)
    recording = interval_recording(name, "Apple Health", rr_ms, lost_s, basis="timed to 10 ms")
    recording.start, recording.person = start, person
    return recording
