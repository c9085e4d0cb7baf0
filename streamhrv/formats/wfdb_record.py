"""WFDB records, of one segment or many."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from streamhrv.formats import names, wfdb_annotations
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import Leads, choose_leads
from streamhrv.formats.recording import ReadOptions, Recording, ReferenceBeats
from streamhrv.formats.source import Source
from streamhrv.formats.wfdb_annotations import (
    annotation_files,
    annotation_recording,
    beats_beside,
    read_beats,
)
from streamhrv.formats.wfdb_header import Header
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Floats
from streamhrv.support.errors import InputError

_WFDB_DEFAULT_GAIN = 200
"""Counts per unit, by WFDB's convention, where a header gives none and the user names a unit."""


def is_wfdb(source: Source) -> bool:
    """Only its names tell: a header, the samples beside one, or annotations."""
    if (path := source.path) is None:
        return False
    is_annotator = path.suffix[1:].lower() in wfdb_annotations.EXTENSIONS and not source.head_text
    return path.suffix.lower() == ".hea" or _is_sibling(source, path) or is_annotator


def _is_sibling(source: Source, path: Path) -> bool:
    is_data = not source.head_text or path.suffix.lower() == ".dat"
    return is_data and path.with_suffix(".hea").is_file()


def open_wfdb(source: Source, options: ReadOptions) -> list[Recording]:
    path = source.path
    assert path
    if path.suffix.lower() == ".hea":
        return open_record(path, options)
    return (open_sibling if _is_sibling(source, path) else open_annotations)(path, options)


def open_record(path: Path, options: ReadOptions) -> list[Recording]:
    header = Header.read(path)
    segments = _segments(header)
    described = next((segment for _, segment in segments), None)
    if described is None or not described.signals or _has_beats_only(described, options):
        return [_beats_of(header)]
    leads = choose_leads(path.stem, described.traces(), options)
    if leads.mv_per_unit:
        leads.mv_per_unit = [
            scale / (_WFDB_DEFAULT_GAIN if leads.traces[place].unit == "counts" else 1)
            for place, scale in zip(leads.heart, leads.mv_per_unit, strict=True)
        ]
    parts = [_Part(first, segment, leads, described) for first, segment in segments]
    parts = [part for part in parts if part.frames]
    if not parts:
        raise InputError("its data file holds no samples; copy the record again")
    frame_hz = header.frame_hz
    for part in parts:
        if part.frames < (stated := part.header.stated_frames):
            leads.warnings.append(
                f"the data is cut off: {part.header.path.name} says {stated:,} frames "
                f"({stated / frame_hz:.1f} s), and {part.frames:,} "
                f"({part.frames / frame_hz:.1f} s) are there"
            )
    if others := annotation_files(path):
        leads.notes.append(f"annotations: {', '.join(other.name for other in others)}")

    def reference() -> ReferenceBeats | None:
        found = beats_beside(path, frame_hz)
        return found and found[1]

    return [
        leads.recording(
            "WFDB",
            lambda: (chunk for part in parts for chunk in part.chunks()),
            duration_s=(parts[-1].first_frame + parts[-1].frames) / frame_hz,
            start=header.start,
            clock=header.clock,
            visit=header.visit,
            reference=reference,
        )
    ]


def open_annotations(path: Path, options: ReadOptions) -> list[Recording]:
    beside = path.with_suffix(".hea")
    header = Header.read(beside) if beside.is_file() else None
    recording = annotation_recording(
        path, read_beats(path, header.frame_hz if header else options.fs)
    )
    return [_described(recording, header) if header else recording]


def _described(recording: Recording, header: Header) -> Recording:
    recording.start, recording.clock, recording.visit = header.start, header.clock, header.visit
    return recording


def open_sibling(path: Path, options: ReadOptions) -> list[Recording]:
    """A file with a header beside it: the record's data, or its annotations."""
    header = path.with_suffix(".hea")
    data_files = [signal.file for signal in Header.read(header).signals]
    if path.name in data_files or path.suffix.lower() == ".dat":
        return open_record(header, options)
    return open_annotations(path, options)


def files_of_record(path: Path) -> list[Path]:
    """Its headers and signals or, where it has no signals, its annotations."""
    headers = [header for _, header in _segments(Header.read(path))]
    signals = [path.parent / signal.file for header in headers for signal in header.signals]
    found = [file for file in signals if file.is_file()] or annotation_files(path)
    return [path, *(header.path for header in headers), *found]


def _segments(header: Header) -> list[tuple[int, Header]]:
    """Each segment's first frame and header. The first describes the signals, even if empty."""
    if not header.segments:
        return [(0, header)]
    segments, first = [], 0
    for name, frames in header.segments:
        if name != "~":
            segments.append((first, Header.read(header.path.parent / f"{name}.hea")))
        first += frames
    return segments


def _has_beats_only(header: Header, options: ReadOptions) -> bool:
    """Databases of beats are often handed out with their headers and without their signals."""
    everything = list(range(len(header.signals)))
    files = {signal.file for signal in header.signals}
    return (
        not options.channels
        and len(header.missing_files(everything)) == len(files)
        and bool(annotation_files(header.path))
    )


def _beats_of(header: Header) -> Recording:
    found = beats_beside(header.path, header.frame_hz)
    if found is None:
        raise InputError(
            "the record has neither signals nor beat annotations; put its .dat file, or its "
            ".atr or .qrs file, beside the header"
        )
    recording = _described(annotation_recording(*found), header)
    if header.signals:
        recording.warnings.append(
            f"its data file is missing, so the beats annotated in {found[0].name} are used"
        )
    return recording


class _Part:
    """The wanted signals within one segment, which may lack some and order them differently."""

    def __init__(self, first_frame: int, header: Header, leads: Leads, described: Header) -> None:
        self.first_frame, self.header, self._leads = first_frame, header, leads
        self._traces = header.traces()
        wanted = [leads.traces[place] for place in leads.wanted]
        same_layout = self._traces == list(leads.traces)
        self._places = list(leads.wanted) if same_layout else [self._find(t) for t in wanted]
        self._present = [place for place in dict.fromkeys(self._places) if place >= 0]
        is_layout = header is described and any(s.file == "~" for s in header.signals)
        has_heart = max(self._places[: len(leads.heart)]) >= 0
        self.frames = header.frames(self._present) if has_heart and not is_layout else 0

    def _find(self, wanted: Trace) -> int:
        for place, trace in enumerate(self._traces):
            if (trace.name, trace.fs) == (wanted.name, wanted.fs) and _scale(trace, wanted):
                return place
        return -1

    def chunks(self) -> Iterator[Chunk]:
        frame_hz = self.header.frame_hz
        for first, signals in self.header.blocks(self._present, self.frames):
            read = dict(zip(self._present, signals, strict=True))
            duration_s = len(signals[0]) / self._traces[self._present[0]].fs
            wanted = [
                self._signal(read, place, self._leads.traces[described], duration_s)
                for place, described in zip(self._places, self._leads.wanted, strict=True)
            ]
            yield from self._leads.chunks((self.first_frame + first) / frame_hz, wanted)

    def _signal(self, read: dict[int, Floats], place: int, like: Trace, span_s: float) -> Floats:
        if place < 0:
            return np.full(round(span_s * like.fs), np.nan)
        scale = _scale(self._traces[place], like)
        return read[place] if scale == 1 else read[place] * scale


def _has_any_unit(trace: Trace) -> bool:
    kind = names.kind_named(trace.name)
    return bool(kind) and not KINDS[kind].unit


def _scale(trace: Trace, like: Trace) -> float:
    """What brings a segment's signal to the record's unit; 0 if nothing does."""
    if trace.unit == like.unit or _has_any_unit(like):
        return 1.0
    return (names.millivolts_per(trace.unit) or 0.0) / (names.millivolts_per(like.unit) or np.inf)
