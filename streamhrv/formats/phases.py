"""The named parts of a recording, as a table beside it lists them."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

from streamhrv.formats.recording import Recording
from streamhrv.formats.tables.text_cells import TextTable, read_table
from streamhrv.model.edits import MAX_STRETCHES, Stretch
from streamhrv.model.messages import Marker
from streamhrv.support.errors import InputError

ENDING = ".phases.csv"
_HEADERS = (("label", "start_s", "end_s"), ("label", "start", "end"), ("phase", "start", "end"))
_PART = r"(\d+(?:[.,]\d+)?)"
_WITH_UNITS = re.compile(rf"(?:{_PART} ?h)? ?(?:{_PART} ?m(?:in)?)? ?(?:{_PART} ?s(?:ec)?)?")


def phases_beside(path: Path) -> Path | None:
    """`run.phases.csv` belongs to `run.hea` and to `run.txt.gz`."""
    stems = (path.name, path.stem, Path(path.stem).stem if path.suffix == ".gz" else path.stem)
    places = (
        path.with_name(stem + ending) for stem in stems for ending in (ENDING, ENDING.upper())
    )
    return next((place for place in places if place.is_file()), None) if path.name else None


def read_phases(path: Path) -> tuple[Stretch, ...]:
    table, names = _table(path)
    if not 0 < len(table.rows) <= MAX_STRETCHES:
        raise InputError(f"{path}: it has {len(table.rows):,} phases; give 1 to {MAX_STRETCHES:,}")
    phases = []
    columns = (table.column(name) or () for name in names)
    for line, label, *times in zip(table.lines, *columns, strict=True):
        start_s, end_s = (_seconds(text, f"{path}, line {line}") for text in times)
        if end_s <= start_s:
            raise InputError(f"{path}, line {line}: the phase must end after it starts")
        phases.append(Stretch(start_s, end_s, label[:100]))
    return tuple(phases)


def fitted(phases: tuple[Stretch, ...], duration_s: float) -> tuple[Stretch, ...]:
    """A phase may run on past the end of its recording, but not begin there."""
    if late := next((phase for phase in phases if phase.start_s >= duration_s), None):
        raise InputError(
            f"the phase {late.label!r} starts at {late.start_s:g} s, after the recording's end at "
            f"{duration_s:.0f} s; check the phases file, where 4:30 is four and a half minutes"
        )
    return tuple(Stretch(p.start_s, min(p.end_s, duration_s), p.label) for p in phases)


def with_markers(recording: Recording, path: Path) -> Recording:
    """For a replay, which marks where each phase begins."""
    phases = sorted(read_phases(path), key=lambda phase: phase.start_s)
    markers = [Marker(subject=recording.name, text=p.label, time_s=p.start_s) for p in phases]
    return replace(recording, read=lambda: chain(markers, recording.read()))


def _table(path: Path) -> tuple[TextTable, tuple[str, ...]]:
    errors = []
    for names in _HEADERS:
        try:
            return read_table(path, names), names
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _seconds(text: str, place: str) -> float:
    """From `270`, `4:30`, `0:04:30` or `4m 30s`."""
    plain = text.lower().replace(",", ".")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{place}: {text} could be read two ways; leave the comma out")
    if re.fullmatch(r"\d{1,9}(:[0-5]?\d){0,2}(\.\d*)?", plain, re.ASCII):
        return sum(float(part) * 60**n for n, part in enumerate(reversed(plain.split(":"))))
    if plain and (match := _WITH_UNITS.fullmatch(plain)):
        return sum(float(part or 0) * 60**n for n, part in enumerate(reversed(match.groups())))
    raise InputError(f"{place}: {text!r} is no time; give seconds, or minutes and seconds as 4:30")
