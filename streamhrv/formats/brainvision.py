"""BrainVision: a text header that names a file of samples and a file of markers."""

import configparser
import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import PureWindowsPath
from typing import IO, Any

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import annotated, choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source, library_reading
from streamhrv.formats.tables.clock import checked_datetime
from streamhrv.formats.time_axis import TimeAxis
from streamhrv.model.messages import Chunk, Marker
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_stream

_KIND = "BrainVision text"
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SEGMENT = "new segment"
_UNTIMED_PAUSE_S = 1.0
_Sections = dict[str, Mapping[str, str]]
_Mark = tuple[int, str, str, datetime | None]
"""The sample, counted from 0, the type, the text and the clock time."""


def is_header(source: Source) -> bool:
    return bool(re.match(r"\s*Brain ?Vision[^\n]*Header File", source.head_text, re.IGNORECASE))


class _Samples:
    def __init__(self, source: Source, sections: _Sections, channels: int) -> None:
        common, binary = sections["common infos"], sections.get("binary infos", {})
        kind = _TYPES.get(binary.get("binaryformat", "INT_16").upper())
        is_binary = common.get("dataformat", "BINARY").upper() == "BINARY"
        if not (kind and is_binary) or common.get("datatype", "T").upper()[:1] != "T":
            raise InputError(
                "its samples are text, spectra or of an unknown kind; export the raw data as "
                "binary, in INT_16 or IEEE_FLOAT_32"
            )
        is_big = binary.get("usebigendianorder", "").upper() == "YES"
        self._type = np.dtype((">" if is_big else "<") + kind)
        self._is_by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
        self.source, self._channels = source, channels
        self.count, spare = divmod(source.size(), channels * self._type.itemsize)
        self.is_cut_off = bool(spare) or self.count < int(common.get("datapoints") or 0)
        # With one channel after another, a wrong length would mix them.
        if not self.count or (self.is_cut_off and self._is_by_channel):
            raise InputError("its file of samples is empty or cut off; copy it again")

    def read(self, stream: IO[bytes], first: int, count: int, places: list[int]) -> list[Any]:
        def values(start: int, length: int) -> Any:
            stream.seek(start * self._type.itemsize)
            return np.frombuffer(stream.read(length * self._type.itemsize), self._type)

        if self._is_by_channel:
            return [values(place * self.count + first, count) for place in places]
        rows = values(first * self._channels, count * self._channels).reshape(count, -1)
        return [rows[:, place] for place in places]


def open_header(source: Source, options: ReadOptions) -> list[Recording]:
    with library_reading(_KIND):
        sections = _sections(source)
        common = sections["common infos"]
        limits.check_channels(count := int(common["numberofchannels"]))
        fs = round(1e6 / float(common["samplinginterval"]), 6)
        lines = [sections.get("channel infos", {}).get(f"ch{n + 1}", "") for n in range(count)]
        fields = [_fields(line, 4) for line in lines]
        traces = [Trace(f[0] or f"Ch{n + 1}", fs, f[3] or "µV") for n, f in enumerate(fields)]
        gains = [float(f[2] or 1) for f in fields]
        if (data := _named(source, common.get("datafile", ""), ".eeg")) is None:
            raise InputError("its file of samples is missing; put the .eeg file beside it")
        samples = _Samples(data, sections, count)
    leads = choose_leads(source.stem, traces, options)
    marks = _marks(source, common.get("markerfile", ""), samples.count)
    axis, start = _axis(marks, fs, samples.count)
    leads.notes += axis.remarks()
    leads.warnings += [CUT_OFF] * samples.is_cut_off
    markers = [
        Marker(subject=source.stem, text=text or kind, time_s=next(axis.stretches(sample, 1))[0])
        for sample, kind, text, _ in marks
        if kind.lower() not in (_SEGMENT, "syncstatus") and (text or kind)
    ][: limits.MARKERS]

    def chunks() -> Iterator[Chunk]:
        step = limits.BLOCK_VALUES // max(count, 4)
        with samples.source.open() as stream:
            for first in range(0, samples.count, step):
                size = min(step, samples.count - first)
                block = samples.read(stream, first, size, leads.wanted)
                scaled = [
                    v.astype(float) * gains[p] for v, p in zip(block, leads.wanted, strict=True)
                ]
                for time_s, rows in axis.stretches(first, size):
                    yield from leads.chunks(time_s, [signal[rows] for signal in scaled])

    return [
        leads.recording(
            "BrainVision",
            lambda: annotated(chunks(), markers),
            duration_s=axis.duration_s,
            start=start,
        )
    ]


def _sections(source: Source) -> _Sections:
    """Without the title above them, and the free text of `[Comment]` below."""
    with source.open() as stream:
        text = re.split(r"(?im)^\[Comment\]", read_stream(stream))[0]
    parser = configparser.RawConfigParser(delimiters="=", strict=False, allow_no_value=False)
    parser.read_file(line.strip() for line in text[text.index("[") :].split("\n"))
    return {name.lower(): parser[name] for name in parser.sections()}


def _fields(line: str, count: int) -> list[str]:
    return [field.replace("\\1", ",").strip() for field in (line + "," * count).split(",")[:count]]


def _named(header: Source, written: str, suffix: str) -> Source | None:
    """The file that the header names, or else the one that was renamed along with it."""
    name = PureWindowsPath(written.replace("$b", header.inner_stem or header.stem))
    own = (header.inner_stem or header.stem) + (name.suffix or suffix)
    named, alike = header.beside(name.name), header.beside(own)
    if named and alike and own.lower() != name.name.lower():
        raise InputError(
            f"it names another recording's {suffix} file, though one of its own name is there; "
            "correct DataFile and MarkerFile in it"
        )
    return named or alike


def _marks(header: Source, written: str, samples: int) -> list[_Mark]:
    if (source := _named(header, written, ".vmrk")) is None:
        if written:
            header.warnings.add("its marker file is missing, so markers and pauses are not known")
        return []
    marks = []
    with library_reading(_KIND):
        for line in _sections(source).get("marker infos", {}).values():
            kind, text, position, _, _, date = _fields(line, 6)
            parts = re.fullmatch(r"(\d{4})" + r"(\d\d)" * 5 + r"(\d{6})", date)
            clock = checked_datetime(*map(int, parts.groups())) if parts else None
            if (sample := max(0, int(position) - 1)) < samples:
                marks.append((sample, kind, text, clock))
    return sorted(marks, key=lambda mark: mark[0])


def _axis(marks: list[_Mark], fs: float, samples: int) -> tuple[TimeAxis, datetime | None]:
    """Each new segment follows a pause, whose length its clock time gives."""
    segments = {sample: clock for sample, kind, _, clock in marks if kind.lower() == _SEGMENT}
    start = segments.pop(0, None)
    firsts, starts_s = [0], [0.0]
    for sample, clock in segments.items():
        end_s = starts_s[-1] + (sample - firsts[-1]) / fs
        stated_s = (clock - start) / timedelta(seconds=1) if clock and start else -math.inf
        firsts.append(sample)
        starts_s.append(stated_s if stated_s > end_s else end_s + _UNTIMED_PAUSE_S)
    axis = TimeAxis(fs, firsts, starts_s, samples)
    limits.check_duration(axis.duration_s)
    return axis, start
