"""XDF, as LabRecorder writes it: a subject for each stream of ECG, or else of RR intervals."""

import io
import logging
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, Literal
from xml.etree import ElementTree

import numpy as np

from streamhrv.formats import limits, lsl_streams, names
from streamhrv.formats.beat_clock import from_intervals
from streamhrv.formats.channels import Trace, choose_channels
from streamhrv.formats.intervals import interval_recording
from streamhrv.formats.leads import Leads, annotated, choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source, library_reading
from streamhrv.formats.stamps import Stamps
from streamhrv.formats.tables.clock import moment
from streamhrv.formats.time_axis import TimeAxis, fit_axis, is_regular
from streamhrv.model.messages import Chunk, Floats, Input, Marker, Signal
from streamhrv.support.errors import InputError

MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
"""Recorders write it every ten seconds, so that a reader can go on after damage."""
_BLOCK_SAMPLES = 1 << 17


@dataclass
class _Stream:
    id: int
    name: str
    use: Literal["signals", "intervals", "pulses", "markers"] | None
    traces: list[Trace]
    column: int = 0
    """That of the intervals."""
    samples: int = 0


def is_xdf(source: Source) -> bool:
    return source.head().startswith(MAGIC)


def open_xdf(source: Source, options: ReadOptions) -> list[Recording]:
    size = source.size()
    with source.open() as file, library_reading("an XDF file"):
        streams, spans = _survey(file, size)
    if spans != [(0, size)]:
        source = _without_damage(source, spans, size)
    signals, with_rr, pulses, notes = (
        [stream for stream in streams if stream.use == use]
        for use in ("signals", "intervals", "pulses", "markers")
    )
    with_ecg = [s for s in signals if any(t.is_ecg or names.is_ecg(t.name) for t in s.traces)]
    with_rr = with_rr or pulses
    asked = [s for s in with_rr if {s.name, s.traces[s.column].name} & set(options.channels)]
    if asked or (with_rr and not with_ecg and not (options.channels and signals)):
        with_rr = asked or with_rr
        data, _ = _load(source, with_rr + notes)
        return [_intervals(_subject(source, s, with_rr), data, s, notes, options) for s in with_rr]
    if not signals:
        raise InputError("it holds no stream of samples or RR intervals; record the ECG stream too")
    owners = [(stream, column) for stream in signals for column in range(len(stream.traces))]
    traces = [stream.traces[column] for stream, column in owners]
    if len(with_ecg) < 2 or any(word.lower() != "all" for word in options.channels):
        with_ecg = [owners[choose_channels(traces, options.channels).heart[0]][0]]
        views = [traces]
    else:
        # With several people, nothing says whose a separate belt is.
        views = [
            [replace(t, is_signal=s is stream) for t, (s, _) in zip(traces, owners, strict=True)]
            for stream in with_ecg
        ]
    beside = [choose_channels(view, options.channels).beside.values() for view in views]
    companions = [owners[place][0] for each in beside for places in each for place in places]
    data, header = _load(source, with_ecg + companions + notes)
    recordings = []
    for stream, view in zip(with_ecg, views, strict=True):
        axis = _axis(data[stream.id])
        fs, cautions = _nominal_rate(stream, axis, data[stream.id]["time_stamps"], options)
        view = [
            replace(t, fs=fs) if s is stream else t for t, (s, _) in zip(view, owners, strict=True)
        ]
        leads = choose_leads(_subject(source, stream, with_ecg), view, options)
        leads.warnings += cautions
        recordings.append(_signals(leads, axis, owners, data, notes, header))
    return recordings


def _nominal_rate(
    stream: _Stream, axis: TimeAxis, stamps: Floats, options: ReadOptions
) -> tuple[float, list[str]]:
    """The declared rate, unless the time stamps disprove it."""
    declared = stream.traces[0].fs
    if abs(axis.fs - declared) <= 0.1 * declared:
        return declared, []
    said = (
        f"stream {stream.name!r} is said to run at {declared:g} Hz, and its time stamps give "
        f"{axis.fs:.4g} Hz"
    )
    # Losses make a stream seem slower, but never faster, and never evenly so.
    is_told = options.fs and abs(axis.fs / options.fs - 1) < 0.1
    if axis.fs < declared and not is_regular(np.diff(stamps)) and not is_told:
        raise InputError(f"{said}; it lost too much to be used, or else give its true rate in --fs")
    return options.fs if options.fs and is_told else round(axis.fs), [f"{said}, which is used"]


def _subject(source: Source, stream: _Stream, among: list[_Stream]) -> str:
    return source.stem if len(among) == 1 else f"{source.stem}-{among.index(stream) + 1}"


def _survey(file: IO[bytes], size: int) -> tuple[list[_Stream], list[tuple[int, int]]]:
    """The streams with samples, and the spans of whole chunks. pyxdf trusts any length."""
    streams: dict[int, _Stream] = {}
    spans, start, whole = [], 0, file.seek(len(MAGIC))
    while whole < size:
        try:
            whole = _pass_chunk(file, size, streams)
        except (EOFError, KeyError, struct.error):
            spans.append((start, whole))
            start = whole = _after_boundary(file, whole)
    spans += [(start, whole)] * (whole > start)
    filled = [stream for stream in streams.values() if stream.samples]
    if spans != [(0, size)] and not filled:
        raise EOFError
    return filled, spans


def _pass_chunk(file: IO[bytes], size: int, streams: dict[int, _Stream]) -> int:
    length = _count(file)
    end = file.tell() + length
    tag, identity = struct.unpack("<HI", file.read(6))
    if end > size or length < 6:
        raise EOFError
    if tag == _STREAM_HEADER:
        streams[identity] = _described(identity, file.read(length - 6).decode(errors="replace"))
    elif tag == _SAMPLES:
        if (samples := _count(file)) > length:
            raise EOFError
        streams[identity].samples += samples
    return file.seek(end)


def _after_boundary(file: IO[bytes], start: int) -> int:
    """Moves past the next boundary chunk, or else to the end."""
    file.seek(start)
    tail = b""
    while block := file.read(1 << 16):
        if (place := (tail + block).find(_BOUNDARY)) >= 0:
            return file.seek(place + len(_BOUNDARY) - len(tail) - len(block), io.SEEK_CUR)
        tail = block[1 - len(_BOUNDARY) :]
    return file.tell()


def _without_damage(source: Source, spans: list[tuple[int, int]], size: int) -> Source:
    if spans[-1][1] < size:
        source.warnings.add(CUT_OFF)
    if len(spans) > 1:
        source.warnings.add(f"it is damaged in {len(spans) - 1:,} place(s), which are left out")
    limits.check_whole(spans[-1][1], "an XDF file that is cut off or damaged")
    parts = []
    with source.open() as file:
        for start, stop in spans:
            file.seek(start)
            parts.append(file.read(stop - start))
    return Source(source.stem, partial(io.BytesIO, b"".join(parts)))


def _count(file: IO[bytes]) -> int:
    form = {b"\x01": "<B", b"\x04": "<I", b"\x08": "<Q"}[file.read(1)]
    (count,) = struct.unpack(form, file.read(struct.calcsize(form)))
    return int(count)


def _described(identity: int, xml: str) -> _Stream:
    info = ElementTree.fromstring(xml)
    name, kind = info.findtext("name", ""), info.findtext("type", "")
    fs, count = float(info.findtext("nominal_srate", "0")), int(info.findtext("channel_count", "1"))
    limits.check_channels(count)
    if info.findtext("source_id", "").startswith(lsl_streams.INDICES_ID):
        return _Stream(identity, name, None, [])
    if info.findtext("channel_format") == "string":
        return _Stream(identity, name, "markers", [])
    channels = info.findall("desc/channels/channel")
    traces, labels = [], []
    for column in range(count):
        channel = channels[column] if column < len(channels) else ElementTree.Element("channel")
        label = channel.findtext("label") or channel.findtext("name")
        labels.append(label or "")
        label = label or (name if count == 1 else f"{name} {column}")
        own_kind = channel.findtext("type") or kind
        label = names.with_kind(label, own_kind)
        is_ecg = names.is_ecg(own_kind) and not names.is_other(label)
        traces.append(Trace(label, fs, channel.findtext("unit", ""), is_ecg))
    if any(trace.is_ecg for trace in traces) or not fs < limits.ECG_FS_HZ[0]:
        return _Stream(identity, name, "signals", traces)
    place = lsl_streams.interval_channel(name, kind, labels)
    if place is not None:
        are_pulses = lsl_streams.is_of_pulses(name, kind, labels[place])
        return _Stream(identity, name, "pulses" if are_pulses else "intervals", traces, place)
    if fs:
        return _Stream(identity, name, "signals", traces)
    is_marker = "markers" in names.words(f"{name} {kind}").split()
    is_marker = is_marker and not lsl_streams.is_heart_rate(name, kind)
    return _Stream(identity, name, "markers" if is_marker else None, [])


def _load(source: Source, streams: list[_Stream]) -> tuple[dict[int, Any], Any]:
    """The streams by id, with their stamps on the recorder's clock; and the file's header."""
    wanted = {stream.id: stream for stream in streams}
    size = sum(stream.samples * (len(stream.traces) + 1) * 8 for stream in wanted.values())
    limits.check_whole(size, "an XDF stream")

    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with source.open() as file, library_reading("an XDF file"):
        loaded, header = pyxdf.load_xdf(file, list(wanted), dejitter_timestamps=False)
    return {stream["info"]["stream_id"]: stream for stream in loaded}, header


def _markers(
    subject: str, data: dict[int, Any], streams: list[_Stream], origin_s: float
) -> list[Marker]:
    markers = [
        Marker(
            subject=subject,
            text=" ".join(map(str, values)).strip(),
            time_s=max(0.0, float(stamp) - origin_s),
        )
        for stream in streams
        for stamp, values in zip(
            data[stream.id]["time_stamps"], data[stream.id]["time_series"], strict=False
        )
    ]
    return [marker for marker in markers if marker.text][: limits.MARKERS]


def _signals(
    leads: Leads,
    axis: TimeAxis,
    owners: list[tuple[_Stream, int]],
    data: dict[int, Any],
    notes: list[_Stream],
    header: Any,
) -> Recording:
    stream = owners[leads.heart[0]][0]
    if any(owners[place][0] is not stream for place in leads.heart):
        raise InputError("the leads are in different streams; give --channel leads of one stream")
    leads.notes.append(f"rate: {axis.fs:.2f} Hz by the time stamps, nominally {leads.fs:g} Hz")
    leads.notes += axis.remarks()
    markers = _markers(leads.subject, data, notes, axis.origin_s)
    for signal, places in list(leads.beside.items()):
        if any(owners[place][0] is not owners[places[0]][0] for place in places):
            del leads.beside[signal]

    def chunks(signal: Signal, places: list[int]) -> Iterator[Chunk]:
        owner, columns = owners[places[0]][0], [owners[place][1] for place in places]
        own = axis if owner is stream else _axis(data[owner.id])
        for time_s, samples in _stretches(data[owner.id], own):
            time_s += own.origin_s - axis.origin_s
            early = max(0, int(np.ceil(-time_s * own.fs)))
            if early < len(samples):
                channels = list(samples[early:, columns].T)
                yield leads.chunk(signal, time_s + early / own.fs, channels, own.fs)

    def read() -> Iterator[Input]:
        return annotated(leads.merged(chunks), markers)

    started = (header or {}).get("info", {}).get("datetime") or [""]
    start = moment(started[0] or "")
    return leads.recording("XDF", read, duration_s=axis.duration_s, start=start)


def _axis(stream: Any) -> TimeAxis:
    stamps = stream["time_stamps"]
    return fit_axis(
        stamps[first : first + _BLOCK_SAMPLES] for first in range(0, len(stamps), _BLOCK_SAMPLES)
    )


def _stretches(stream: Any, axis: TimeAxis) -> Iterator[tuple[float, Any]]:
    for first in range(0, axis.samples, _BLOCK_SAMPLES):
        block = stream["time_series"][first : first + _BLOCK_SAMPLES]
        for time_s, rows in axis.stretches(first, len(block)):
            yield time_s, block[rows]


def _intervals(
    subject: str, data: dict[int, Any], stream: _Stream, notes: list[_Stream], options: ReadOptions
) -> Recording:
    trace, stamps_s = stream.traces[stream.column], data[stream.id]["time_stamps"]
    values = np.asarray(data[stream.id]["time_series"], dtype=np.float64)[:, stream.column]
    # Straps send 0 or NaN while they have no interval.
    known = np.isfinite(values) & (values > 0)
    stamps = Stamps("its time stamps", stamps_s[known], (1.0,))
    stated = trace.unit if names.seconds_per(trace.unit) else names.unit_in(trace.name)
    name = f"stream {stream.name!r}"
    beats = from_intervals(name, values[known, None], stamps, stated, options.unit)
    origin_s = stamps.values[0] - beats.rr_ms[0] / 1000 if len(beats.rr_ms) else 0.0
    markers = _markers(subject, data, notes, float(origin_s))
    recording = interval_recording(subject, "XDF", beats.rr_ms, beats.lost_s, markers, beats.basis)
    recording.warnings += beats.warnings
    if stream.use == "pulses":
        recording.warnings.append("these are an optical sensor's intervals, less exact than RR")
    return recording
