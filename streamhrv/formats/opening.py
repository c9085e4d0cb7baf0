"""Recognises a file, by its content before its name, and hands it to its reader."""

import io
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from streamhrv.formats import apple_health, names, refusals, shapes
from streamhrv.formats.carts.table import without_summaries
from streamhrv.formats.catalogue import FORMATS
from streamhrv.formats.file_errors import naming_file
from streamhrv.formats.recording import ReadOptions, Recording, ReferenceBeats
from streamhrv.formats.source import Source
from streamhrv.formats.tables import workbook
from streamhrv.model.messages import Chunk, Input
from streamhrv.support.errors import InputError

_ZIP = b"PK\x03\x04"


def open_file(name: str | os.PathLike[str], options: ReadOptions | None = None) -> list[Recording]:
    """The recordings in a file or in `physionet:DATABASE/RECORD`, one per subject.

    A file of many short recordings gives them all, each with its `start` and its `person`.
    """
    name, options = os.fspath(name), options or ReadOptions()
    _check(options)
    # Damaged numbers overflow; what comes of them is refused or marked invalid.
    with naming_file(name), np.errstate(all="ignore"):
        recordings = _open_path(path := _locate(name), options)
    for recording in recordings:
        _attribute(recording, name)
        recording.path, recording.options = path, options
    return recordings


def _check(options: ReadOptions) -> None:
    if options.fs is not None and not 0 < options.fs < math.inf:
        raise InputError(f"--fs {options.fs:g} is not a rate; give it in Hz, such as --fs 250")
    unit = options.unit
    if unit and not (
        names.millivolts_per(unit) or names.seconds_per(unit) or names.is_counts(unit)
    ):
        raise InputError(
            f"--unit {unit} is not known; use mV, uV, V, counts or a count's size (0.5uV) for an "
            "ECG, and ms, s or 1/1024 for beats"
        )


def _locate(name: str) -> Path:
    if name.lower().startswith("physionet:"):
        from streamhrv.formats.physionet import fetch

        return fetch(name.partition(":")[2])
    path, header = Path(name), Path(f"{name}.hea")
    return header if not path.is_file() and header.is_file() else path


def _open_path(path: Path, options: ReadOptions) -> list[Recording]:
    source = Source.of_file(path)
    return (_open_zip if source.head().startswith(_ZIP) else _open_source)(source, options)


def _open_source(source: Source, options: ReadOptions) -> list[Recording]:
    if not source.head():
        raise InputError("it is empty; export or copy it again")
    for known in FORMATS:
        if known.recognises(source):
            recordings = known.open(source, options)
            recordings[0].warnings += sorted(source.warnings)
            return recordings
    raise InputError(refusals.advice(source))


def _open_zip(source: Source, options: ReadOptions) -> list[Recording]:
    if members := apple_health.members_to_read(source):
        recordings = _open_parts(source.stem, {m: source.member(m) for m in members}, options)
        for recording in recordings:
            recording.person = source.stem
        return sorted(recordings, key=lambda recording: recording.start or datetime.max)
    members = source.member_names()
    if workbook.is_workbook(members):
        sheets = workbook.sheets(source).items()
        parts = {title: Source(title, partial(io.BytesIO, text)) for title, text in sheets}
        parts = without_summaries(parts)
    elif any(member.lower().endswith(".hea") for member in members):
        raise InputError("it holds WFDB records; unpack it, and name their .hea files")
    else:
        parts = {member: source.member(member) for member in members}
    return _open_parts(source.stem, parts, options)


def _open_parts(stem: str, parts: dict[str, Source], options: ReadOptions) -> list[Recording]:
    """The members or sheets that are recordings. The others are named in a warning."""
    opened: dict[str, list[Recording]] = {}
    failures, taken = [], set[str]()
    for title, part in parts.items():
        name = stem if len(parts) == 1 else f"{stem}-{part.stem}"
        name += f"-{len(opened) + 1}" if name in taken else ""
        try:
            with naming_file(title):
                opened[title] = _open_source(_renamed(part, name), options)
            taken.update(recording.name for recording in opened[title])
        except InputError as error:
            failures.append(str(error))
    if not opened:
        raise InputError(failures[0] if failures else "it is an empty archive; export it again")
    if len(opened) == 1 and failures:
        ((title, _),) = opened.items()
        opened[title] = _open_source(_renamed(parts[title], stem), options)
    recordings = [recording for found in opened.values() for recording in found]
    recordings[0].warnings += [f"left out {failure}" for failure in failures[:20]]
    if len(failures) > 20:
        recordings[0].warnings.append(f"left out {len(failures) - 20:,} more")
    return recordings


def _renamed(part: Source, stem: str) -> Source:
    return replace(part, stem=stem, inner_stem=part.stem, warnings=set())


def _if_human(ecg: Chunk) -> Chunk:
    """The detector would take every second beat of a mouse, and give a rate that looks right."""
    with np.errstate(all="ignore"):
        bpm = shapes.inhuman_rate_bpm(ecg.values[:, 0], ecg.fs or 0.0)
    if bpm:
        raise InputError(
            f"its heart rate, about {bpm:.0f} bpm, is far above a person's; check that it was "
            f"sampled at {ecg.fs:g} Hz, for only human ECGs can be analysed"
        )
    return ecg


def _attribute(recording: Recording, name: str) -> None:
    """Name the file in the recording, and in the faults that show only when it is read."""
    read, reference = recording.read, recording.reference
    # Such a date is no information, and Windows cannot turn it into a Unix time.
    if recording.start and not 1970 < recording.start.year < 3000:
        recording.notes.append(f"start: not used, since its clock says {recording.start.year}")
        recording.start = None

    def read_naming() -> Iterator[Input]:
        with naming_file(name):
            items = read()
            for item in items:
                is_ecg = isinstance(item, Chunk) and item.signal == "ecg"
                yield _if_human(item) if isinstance(item, Chunk) and is_ecg else item
                if is_ecg:
                    break
            yield from items

    def reference_naming() -> ReferenceBeats | None:
        with naming_file(name):
            return reference()

    recording.source, recording.read, recording.reference = name, read_naming, reference_naming
