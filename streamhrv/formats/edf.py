"""EDF, EDF+, BDF and BDF+.

Read here, a block of records at a time, because edfio loads a BDF file whole, keeps every page of
an EDF file that it has mapped, and does not give the onsets of discontinuous records.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats import limits, people
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import Leads, annotated, choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables.clock import checked_datetime
from streamhrv.formats.time_axis import TimeAxis
from streamhrv.model.messages import Chunk, Floats, Marker
from streamhrv.model.visit import VisitRecord
from streamhrv.support.errors import InputError
from streamhrv.support.text import decode

_SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filter": 80, "sample count": 8, "reserved": 32,
}  # fmt: skip
_ANNOTATION = re.compile(rb"([+-]\d{1,9}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)")
_LARGEST_RECORD_BYTES = 200_000_000


def is_edf(source: Source) -> bool:
    head = source.head()
    is_marked = head.startswith((b"0       ", b"\xffBIOSEMI"))
    return is_marked and b"\n" not in head[:88]


@dataclass(frozen=True)
class _Signal:
    fields: dict[str, str]
    span: slice
    """Its bytes within a record."""

    @property
    def holds_annotations(self) -> bool:
        return self.fields["label"] in ("EDF Annotations", "BDF Annotations")

    def number(self, field: str) -> float:
        return _number(self.fields[field], field)

    def scale(self) -> tuple[float, float] | None:
        """Gain and offset; None if the ranges are empty, which means uncalibrated."""
        low, high = self.number("physical minimum"), self.number("physical maximum")
        first, last = self.number("digital minimum"), self.number("digital maximum")
        if low == high or first == last:
            return None
        gain = (high - low) / (last - first)
        return gain, low - gain * first


class _File:
    def __init__(self, source: Source) -> None:
        self._source = source
        with source.open() as stream:
            self.fixed = stream.read(256)
            _check_length(self.fixed, 256)
            count = int(_number(self._field(252, 4), "number of signals"))
            limits.check_channels(count)
            described = stream.read(256 * count)
            _check_length(described, 256 * count)
        self.sample_bytes = 3 if self.fixed[0] == 0xFF else 2
        self.record_s = _number(self._field(244, 8), "record duration")
        self.signals = self._signals(described, count)
        self.record_bytes = self.signals[-1].span.stop
        if not 0 < self.record_bytes <= _LARGEST_RECORD_BYTES or self.record_s <= 0:
            raise InputError(
                f"its header gives records of {self.record_bytes:,} bytes and {self.record_s:g} s; "
                "it is damaged or holds annotations only, so export the signals again"
            )
        self._data_start = 256 * (count + 1)
        held_bytes = source.size() - self._data_start
        self.stated_records = int(_number(self._field(236, 8) or "-1", "number of records"))
        limits.check_claim(self.stated_records * self.record_bytes, held_bytes)
        self.records = held_bytes // self.record_bytes
        if not self.records:
            raise InputError("it is cut off before the end of its first record; copy it again")

    def _field(self, offset: int, length: int) -> str:
        return _text(self.fixed[offset : offset + length])

    def _signals(self, described: bytes, count: int) -> list[_Signal]:
        offsets = [0, *accumulate(width * count for width in _SIGNAL_FIELDS.values())]
        signals, cursor = [], 0
        for place in range(count):
            fields = {
                name: _text(described[offset + place * width :][:width])
                for (name, width), offset in zip(_SIGNAL_FIELDS.items(), offsets, strict=False)
            }
            size = max(0, int(_number(fields["sample count"], "sample count"))) * self.sample_bytes
            signals.append(_Signal(fields, slice(cursor, cursor + size)))
            cursor += size
        return signals

    def start(self) -> datetime | None:
        parts = [
            int(part)
            for part in re.findall(r"[0-9]+", self._field(168, 8) + " " + self._field(176, 8))
        ]
        # An anonymised file has "Startdate X", and 01.01.85 in its place.
        if len(parts) != 6 or self._field(88, 12) == "Startdate X":
            return None
        day, month, year, *time = parts
        return checked_datetime(year + (1900 if year >= 85 else 2000), month, day, *time)

    def visit(self) -> VisitRecord:
        """EDF+ has a code, the sex and the date of birth, such as `X F 02-AUG-1951`."""
        _, sex, born, *_ = (*self._field(8, 80).split(), "", "", "")
        birth = None
        with suppress(ValueError):
            birth = datetime.strptime(born, "%d-%b-%Y")
        return people.of_person(
            people.age_at(birth, self.start()), sex if birth or born == "X" else None
        )

    def samples_per_record(self, signal: _Signal) -> int:
        return int(signal.span.stop - signal.span.start) // self.sample_bytes

    def blocks(self) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """The number of each block's first record, and its records as rows of bytes."""
        step = max(1, limits.BLOCK_VALUES // self.record_bytes)
        with self._source.open() as stream:
            stream.seek(self._data_start)
            for first in range(0, self.records, step):
                size = min(step, self.records - first) * self.record_bytes
                data = stream.read(size)
                _check_length(data, size)
                yield first, np.frombuffer(data, np.uint8).reshape(-1, self.record_bytes)

    def physical(self, signal: _Signal, records: NDArray[np.uint8]) -> Floats:
        raw = np.ascontiguousarray(records[:, signal.span])
        if self.sample_bytes == 2:
            counts = raw.view("<i2").ravel().astype(np.float64)
        else:
            low, middle, high = raw.reshape(-1, 3).T
            counts = low + 256.0 * middle + 65_536.0 * high.view(np.int8)
        gain, offset = signal.scale() or (1.0, 0.0)
        return counts * gain + offset


def _text(field: bytes) -> str:
    return decode(field).strip(" \0")


def _number(text: str, field: str) -> float:
    try:
        if math.isfinite(number := float(text.replace(",", "."))) and abs(number) < 1e15:
            return number
    except ValueError:
        pass
    raise InputError(f"the {field} in its EDF header is not a number; export the file again")


def _check_length(data: bytes, expected: int) -> None:
    if len(data) < expected:
        raise InputError("it is cut off, as an EDF file; copy it again")


def open_edf(source: Source, options: ReadOptions) -> list[Recording]:
    file = _File(source)
    signals = [signal for signal in file.signals if not signal.holds_annotations]
    traces = [
        Trace(
            signal.fields["label"] or f"signal {place}",
            round(file.samples_per_record(signal) / file.record_s, 9),
            signal.fields["unit"] if signal.scale() else "counts",
        )
        for place, signal in enumerate(signals)
    ]
    leads = choose_leads(source.stem, traces, options)
    axis, markers = _read_annotations(file, leads)
    leads.notes += axis.remarks()
    if file.stated_records < 0:
        leads.notes.append(f"still being written: the {file.records:,} whole records are read")
    elif file.stated_records != file.records:
        leads.warnings.append(
            f"the header says {file.stated_records:,} records, and the {file.records:,} whole ones "
            "that are there are read"
        )

    def chunks() -> Iterator[Chunk]:
        for first, records in file.blocks():
            for time_s, rows in axis.stretches(first, len(records)):
                wanted = [file.physical(signals[place], records[rows]) for place in leads.wanted]
                yield from leads.chunks(time_s, wanted)

    start = file.start()
    kind = "BDF" if file.sample_bytes == 3 else "EDF"
    return [
        leads.recording(
            kind + "+" * (len(signals) < len(file.signals)),
            lambda: annotated(chunks(), markers),
            duration_s=axis.duration_s,
            start=start and start + timedelta(seconds=axis.origin_s),
            visit=file.visit(),
        )
    ]


def _read_annotations(file: _File, leads: Leads) -> tuple[TimeAxis, list[Marker]]:
    """The axis of the records, whose onsets matter only in a file marked +D, and the markers."""
    spans = [signal.span for signal in file.signals if signal.holds_annotations]
    is_discontinuous = file.fixed[195:197] == b"+D"
    firsts, starts_s, origin_s = [0], [0.0], 0.0
    markers: list[Marker] = []
    for first, records in file.blocks() if spans else ():
        for number, record in enumerate(records, first):
            found = _ANNOTATION.findall(b"\0".join(record[span].tobytes() for span in spans))
            if found and not number:
                origin_s = float(found[0][0])
            if found and is_discontinuous:
                onset_s = float(found[0][0]) - origin_s
                late_s = onset_s - starts_s[-1] - (number - firsts[-1]) * file.record_s
                if late_s < -file.record_s / 2:
                    raise InputError(
                        f"record {number + 1} overlaps the one before; export it again"
                    )
                if late_s > max(1e-3, 0.5 / leads.fs):
                    firsts.append(number)
                    starts_s.append(onset_s)
            markers += [
                Marker(
                    subject=leads.subject,
                    text=_text(text),
                    time_s=max(0.0, float(onset) - origin_s),
                )
                for onset, texts in found
                for text in texts.split(b"\x14")
                if text.strip() and len(markers) < limits.MARKERS
            ]
    axis = TimeAxis(1 / file.record_s, firsts, starts_s, file.records, origin_s)
    limits.check_duration(axis.duration_s)
    return axis, markers
