"""BIOPAC AcqKnowledge files."""

import logging
import struct
from collections.abc import Iterator
from typing import Any

from streamhrv.formats import limits
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import Leads, annotated, choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.model.messages import Chunk, Floats, Marker, Signal
from streamhrv.support.errors import InputError

_KIND = "an AcqKnowledge file"
_APPENDED = "apnd"


def is_acqknowledge(source: Source) -> bool:
    """There is no magic number, but a file revision, a header length and a channel count."""
    if len(head := source.head()) < 12:
        return False
    readings = (struct.unpack_from(f"{order}iih", head, 2) for order in "<>")
    return any(
        30 <= revision < 300 and 100 < length < 1 << 20 and 0 < channels <= limits.CHANNELS
        for revision, length, channels in readings
    )


def open_acqknowledge(source: Source, options: ReadOptions) -> list[Recording]:
    import bioread

    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    with source.open() as stream, library_reading(_KIND):
        reader = bioread.reader_for_streaming(stream)
        channels = reader.datafile.channels
        claimed = sum(channel.data_length for channel in channels)
        if reader.is_compressed:
            limits.check_whole(claimed, "a compressed AcqKnowledge file")
        else:
            limits.check_claim(claimed, source.size())
        if reader.event_markers is None:
            raise EOFError
        traces = [Trace(c.name, float(c.samples_per_second), c.units) for c in channels]
    leads = choose_leads(source.stem, traces, options)
    duration_s = channels[leads.heart[0]].point_count / leads.fs
    if duration_s <= 0:
        raise InputError("it holds no samples; save the recording itself, not its template")
    # A file that was cropped keeps the markers before its start, at times that wrap around.
    inside = [marker for marker in reader.event_markers if 0 <= marker.time_index <= duration_s]
    joins = [marker for marker in inside if marker.type_code == _APPENDED]
    if later := [marker for marker in joins if marker.time_index > 0]:
        leads.warnings.append(
            f"recording was paused {len(later)} time(s); the parts are joined, each at a marker"
        )
    markers = [
        Marker(
            subject=source.stem,
            text=marker.text or marker.type or "marker",
            time_s=marker.time_index,
        )
        for marker in inside
        if marker.type_code != _APPENDED or marker.time_index > 0
    ]
    start = joins[0].date_created_utc if joins and joins[0].time_index == 0 else None
    if start:
        leads.notes.append("start: in UTC")
    return [
        leads.recording(
            "AcqKnowledge",
            lambda: annotated(_chunks(source, leads), markers[: limits.MARKERS]),
            duration_s=duration_s,
            start=start and start.replace(tzinfo=None),
        )
    ]


def _chunks(source: Source, leads: Leads) -> Iterator[Chunk]:
    def read(signal: Signal, places: list[int]) -> Iterator[Chunk]:
        for first, signals in _blocks(source, places):
            yield leads.chunk(signal, first / leads.traces[places[0]].fs, signals)

    return leads.merged(read)


def _blocks(source: Source, places: list[int]) -> Iterator[tuple[int, list[Floats]]]:
    """The first sample's number and the values of channels that share a rate."""
    import bioread

    with source.open() as stream, library_reading(_KIND):
        reader = bioread.reader_for_streaming(stream)
        channels = reader.datafile.channels
        if reader.is_compressed:
            stream.seek(0)
            whole = bioread.read(stream, places).channels
            step = limits.BLOCK_VALUES // len(places)
            blocks: Iterator[list[Any]] = (
                [whole[place].raw_data[first : first + step] for place in places]
                for first in range(0, channels[places[0]].point_count, step)
            )
        else:
            blocks = ([part[place].buffer for place in places] for part in reader.stream(places))
        first = 0
        for raw in blocks:
            if count := min(map(len, raw)):
                yield (
                    first,
                    [_scaled(channels[p], r[:count]) for p, r in zip(places, raw, strict=True)],
                )
            first += count


def _scaled(channel: Any, raw: Any) -> Floats:
    values: Floats = raw.astype(float)
    if raw.dtype.kind == "f":
        return values
    return values * float(channel.raw_scale_factor) + float(channel.raw_offset)
