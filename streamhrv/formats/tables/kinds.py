"""Logs with a row for each value, in which a column names its kind. Only one kind is beats."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache, partial
from itertools import chain, pairwise

import numpy as np

from streamhrv.formats import limits, names
from streamhrv.formats.leads import annotated
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables.beats import BeatColumn
from streamhrv.formats.tables.clock import is_clock, moment, unix_moment
from streamhrv.formats.tables.columns import Columns
from streamhrv.formats.tables.layout import SPACES, split
from streamhrv.formats.tables.numbers import BadCellError, looks_numeric, to_numbers
from streamhrv.formats.tables.reader import recordings_in
from streamhrv.formats.tables.table import TableOfLines, line_blocks
from streamhrv.model.messages import Marker
from streamhrv.support.errors import InputError

_SAMPLE_LINES = 2000
_MOST_KINDS = 200
_LABEL = re.compile(r"[^\W\d][\w .()\[\]/%-]{1,79}")
_VARIABILITY = re.compile(r"hrv|heart ?rate ?variability|beat to beat|bbi")
_NOTE = re.compile(r"(annotation|marker|note|comment)s?")
_VALUE = re.compile(r"val(ue)?s?|wert|data|reading|measurement")


@dataclass(frozen=True)
class Kinds:
    delimiter: str
    header: list[str]
    """Empty names where the file has no header."""
    label: int
    value: int


def find_kinds(source: Source) -> Kinds | None:
    """None for a table whose rows are all of one quantity."""
    with closing(line_blocks(source)) as blocks:
        lines = [line[:2000] for line in next(blocks, [])[:_SAMPLE_LINES] if line.strip()]
    middle = lines[len(lines) // 2 :][:50]
    marks = (m for m in f";\t|,{SPACES}" if 2 * sum(m in line for line in middle) > len(middle))
    if (delimiter := next(marks, None)) is None or not any(map(_LABEL.search, middle)):
        return None
    rows = [split(line, delimiter) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    body = [row for row in rows if any(map(looks_numeric, row))]
    if len(body) < 5:
        return None
    above = [
        row for row in rows[: rows.index(body[len(body) // 2])] if not any(map(looks_numeric, row))
    ]
    header = above[-1] if above else [""] * width
    if any(names.is_interval(name) or (names.is_ecg(name) and len(name) > 2) for name in header):
        return None
    columns = [list(cells) for cells in zip(*body, strict=True)]
    for label, cells in enumerate(columns):
        is_labels = sum(bool(_LABEL.fullmatch(cell)) for cell in cells) > 0.9 * len(cells)
        if not is_labels or names.is_person(header[label]) or len(set(cells)) > _MOST_KINDS:
            continue
        value = _value_column(header, columns, label)
        if value is not None and _differ_in_kind(cells, columns[value]):
            return Kinds(delimiter, header, label, value)
        if value is None and len(set(cells)) > 1 and any(map(_rank, set(cells))):
            raise InputError(
                f"its rows are of several kinds, named in column {label}, but no column holds "
                "their values; export it again"
            )
    return None


def _value_column(header: list[str], columns: list[list[str]], label: int) -> int | None:
    found = []
    for place, cells in enumerate(columns):
        name, numeric = header[place], sum(looks_numeric(c) and not is_clock(c) for c in cells[:99])
        if 2 * numeric > len(cells[:99]) and not names.is_time(name) and not names.is_person(name):
            found.append(place)
    return min(
        found,
        key=lambda p: (not _VALUE.fullmatch(names.words(header[p])), p < label, abs(p - label)),
        default=None,
    )


def _differ_in_kind(labels: list[str], cells: list[str]) -> bool:
    """By their names, or by taking turns with values of quite another size."""
    kinds = set(labels)
    if len(kinds) < 2:
        return False
    if any(map(_rank, kinds)):
        return True
    if sum(a != b for a, b in pairwise(labels)) < max(2 * len(kinds), 0.1 * len(labels)):
        return False
    if sum(names.is_other(_plain(kind)) for kind in kinds) > 1:
        return True
    try:
        values = np.abs(to_numbers([cell if looks_numeric(cell) else "" for cell in cells]))
    except BadCellError:
        return False
    own = [values[(np.array(labels) == kind) & np.isfinite(values)] for kind in kinds]
    sizes = [float(np.median(each)) for each in own if len(each) > 0.05 * len(labels)]
    return bool(sizes) and max(sizes) > 3 * min(sizes)


@lru_cache(maxsize=2 * _MOST_KINDS)
def _plain(label: str) -> str:
    return names.words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=RR)(?=I[a-z])", " ", label))


def _rank(label: str) -> int:
    """How surely a kind is the one to read. Some watches call an interval its variability."""
    plain = _plain(label)
    if names.is_ecg(plain) and re.search("e[ck]g", plain):
        return 3
    return 2 if names.is_interval(plain) else int(bool(_VARIABILITY.fullmatch(plain)))


def _rows(kinds: Kinds, source: Source) -> Iterator[tuple[str, list[str]]]:
    """Each line's kind and cells. The value is unquoted text, and takes any extra cells."""
    after = len(kinds.header) - kinds.value - 1
    for line in chain.from_iterable(line_blocks(source)):
        cells = split(line, kinds.delimiter)
        label = "".join(cells[kinds.label : kinds.label + 1])
        if len(cells) > len(kinds.header) and _NOTE.fullmatch(_plain(label)):
            value = slice(kinds.value, len(cells) - after)
            cells[value] = [f"{kinds.delimiter} ".join(cells[value])]
        is_data = cells != kinds.header and len(cells) > 1 and _LABEL.fullmatch(label)
        yield (_plain(label) if is_data else ""), cells


def _chosen(kinds: Kinds, source: Source, options: ReadOptions) -> str:
    counts: Counter[str] = Counter()
    for label, cells in _rows(kinds, source):
        is_counted = label in counts or len(counts) < _MOST_KINDS
        if label and is_counted and any(map(looks_numeric, cells[kinds.value :][:1])):
            counts[label] += 1
    asked = [_plain(word) for word in options.channels]
    best = max(map(_rank, counts), default=0)
    found = [k for k in counts if (k in asked if asked else best and _rank(k) == best)]
    if len(found) != 1:
        # The kinds are not listed unless they are quantities: they may be people's names.
        known = [repr(kind) for kind in counts if _rank(kind) or names.is_other(kind)]
        listed = f" from: {', '.join(known[:20])}" if known else ""
        raise InputError(
            f"its rows hold several kinds of value, named in column {kinds.label}, and no single "
            f"one is RR intervals or ECG; if one is, choose it with --channel KIND{listed}"
        )
    return found[0]


def open_kind(kinds: Kinds, source: Source, options: ReadOptions) -> list[Recording]:
    kind, text = _chosen(kinds, source, options), io.StringIO()
    notes: list[list[str]] = []
    is_proposed = _rank(kind) < 2
    header = list(kinds.header)
    header[kinds.label], header[kinds.value] = "", {0: "RR", 1: "RR (ms)"}.get(_rank(kind), kind)
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    if not (has_header := any(kinds.header)):
        writer.writerow(header)
    for label, cells in _rows(kinds, source):
        if label == kind:
            cells[kinds.label] = ""
        elif _NOTE.fullmatch(label) and len(notes) < limits.MARKERS:
            notes.append(cells)
        # The other rows stay as empty lines, so that a message gives the right line.
        is_header = has_header and cells == kinds.header
        writer.writerow(cells if label == kind else header if is_header else ())
        limits.check_whole(4 * text.tell(), "one kind of a log's values")
    rows = replace(source, open=partial(io.BytesIO, text.getvalue().encode()))
    table, is_asked = TableOfLines(rows), bool(options.channels)
    options = replace(options, channels=())
    if is_proposed and not is_asked:
        columns = Columns(table)
        if (
            kinds.value not in columns.values
            or not BeatColumn(columns, kinds.value, False, options).is_proved
        ):
            raise InputError(
                f"its rows of {kind!r} do not add up to their times, so they are scores and not "
                "RR intervals; export the intervals"
            )
    recordings = recordings_in(table, source, options)
    for recording in recordings:
        recording.basis = f"the rows of {kind!r}; {recording.basis}"
    if notes:
        _add_markers(recordings, notes, kinds.value)
    return recordings


def _moment_of(cells: list[str]) -> datetime | None:
    seconds = [
        float(c) / scale
        for c in cells
        if re.fullmatch(r"\d{10,13}(\.\d+)?", c)
        for scale in (1, 1e3)
    ]
    return next(filter(None, chain(map(moment, cells), map(unix_moment, seconds))), None)


def _add_markers(recordings: list[Recording], notes: list[list[str]], value: int) -> None:
    recording, start = recordings[0], recordings[0].start
    timed = [(_moment_of(cells[:value] + cells[value + 1 :]), cells[value:][:1]) for cells in notes]
    markers = [
        Marker(subject=recording.name, text=text[0], time_s=max(0.0, (at - start).total_seconds()))
        for at, text in timed
        if at and text and start and len(recordings) == 1
    ]
    if len(markers) < len(notes):
        recording.warnings.append(f"{len(notes) - len(markers):,} note(s) could not be placed")
    read = recording.read
    recording.read = lambda: annotated(read(), markers)
