"""A small table of text, such as a cohort's list of files."""

import csv
import io
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from streamhrv.formats import names
from streamhrv.formats.file_errors import naming_file
from streamhrv.formats.source import Source
from streamhrv.formats.tables import layout, workbook
from streamhrv.formats.tables.numbers import BadCellError, is_missing, to_numbers
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError
from streamhrv.support.text import is_guessed, read_stream

_GUESSED = "the table was read as Windows-1252: if its names look wrong, save it as CSV UTF-8"


@dataclass(frozen=True)
class TextTable:
    """Trimmed cells, with as many in each row as in the header."""

    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    """Where each row stands in the file, for messages."""
    caution: str = ""
    """Why its text may not be what was typed."""

    def column(self, name: str) -> list[str] | None:
        """The cells under a name, whatever its letter case and punctuation."""
        known = [names.words(written) for written in self.header]
        if names.words(name) not in known:
            return None
        place = known.index(names.words(name))
        return [row[place] for row in self.rows]

    def numbers(self, name: str) -> Floats | None:
        """The column as numbers, NaN where missing; None if it is absent or holds text."""
        cells = self.column(name)
        try:
            return None if cells is None else to_numbers(cells)
        except BadCellError:
            return None


def read_table(path: str | PathLike[str], needs: Sequence[str] = ()) -> TextTable:
    """A CSV, TSV or xlsx table. The header is the first row that has the names in `needs`."""
    with naming_file(path):
        return cells_of(Source.of_file(Path(path)), needs)


def cells_of(source: Source, needs: Sequence[str]) -> TextTable:
    caution = ""
    if source.head().startswith(b"PK") and workbook.is_workbook(source.member_names()):
        texts = [text.decode() for text in workbook.sheets(source).values()]
    else:
        with source.open() as stream:
            texts = [read_stream(stream)]
            stream.seek(0)
            caution = _GUESSED if is_guessed(stream) else ""
    readings = [_Reading(text, mark, needs) for text in texts for mark in _delimiters(text)]
    readings = [reading for reading in readings if reading.header]
    if not readings:
        wanted = f" with the columns {', '.join(needs)}" if needs else ""
        raise InputError(f"it has no header row{wanted}; add one above the data")
    return max(readings, key=lambda reading: reading.fit).table(caution)


def _delimiters(text: str) -> str:
    return layout.declared_delimiter(text.split("\n", 1)) or "\t;,|"


class _Reading:
    """The text as one delimiter splits it."""

    def __init__(self, text: str, delimiter: str, needs: Sequence[str]) -> None:
        self._rows = _split_rows(text, delimiter)
        widths = [sum(map(bool, cells)) for _, cells in self._rows]
        usual = sorted(widths)[len(widths) // 2] if widths else 0
        wanted = {names.words(name) for name in needs}
        headers = (
            place
            for place, (_, cells) in enumerate(self._rows)
            if (wanted <= set(map(names.words, cells)) if wanted else widths[place] >= usual)
        )
        self._place = next(headers, None)
        self.header = [] if self._place is None else self._rows[self._place][1]
        self._body = [] if self._place is None else self._rows[self._place + 1 :]
        fitting = sum(len(cells) <= len(self.header) for _, cells in self._body)
        self.fit = (len(self.header) > 1, fitting, len(self.header))

    def table(self, caution: str) -> TextTable:
        named = [place for place, name in enumerate(self.header) if name]
        plain = [names.words(self.header[place]) for place in named]
        if repeated := [name for name in plain if plain.count(name) > 1]:
            raise InputError(f"two columns are named {repeated[0]!r}; rename one")
        rows: list[list[str]] = []
        lines = []
        for line, cells in self._body:
            if len(cells) > len(self.header):
                raise InputError(
                    f"line {line} has {len(cells)} cells and the header {len(self.header)}; "
                    "put quotes around a cell that holds the separator"
                )
            cells = cells + [""] * (len(self.header) - len(cells))
            is_units = not rows and all(is_missing(cell) or cell[0] in "([" for cell in cells)
            if cells != self.header and not is_units and not layout.is_total(cells):
                rows.append([cells[place] for place in named])
                lines.append(line)
        return TextTable([self.header[place] for place in named], rows, lines, caution)


def _split_rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    lines = [
        "\n" if line.startswith(("# ", "#\n", "```")) or layout.declared_delimiter([line]) else line
        for line in io.StringIO(unicodedata.normalize("NFC", text))
    ]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [cell.replace("\u200b", "").strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error:
        raise InputError(f"line {reader.line_num} has a quote that is never closed") from None
    return rows
