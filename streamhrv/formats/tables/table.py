"""A table of measurements, read in blocks of rows."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cached_property
from itertools import islice

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.source import CUT_OFF, Source
from streamhrv.formats.tables import layout as layouts
from streamhrv.formats.tables.clock import Clock
from streamhrv.formats.tables.devices import layout_of
from streamhrv.formats.tables.numbers import BadCellError, is_missing, looks_numeric, to_numbers
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError
from streamhrv.support.text import decoded

_HEAD_LINES = 600
_BLOCK_CHARACTERS = 1 << 20
_MOST_IN_A_ROW = 64
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?!\n)(?:[^"]|""){0,2000}+"(?![^,;\t|\n])')
_INTERVAL = r"((\d{3,4}|[6-9]\d)(\.\d+)?|[0-2]\.\d+)"
_SEVERAL = re.compile(rf"[\[(]?({_INTERVAL}( *[ |;:/] *|, +))++{_INTERVAL}[\])]?|\[[\d., ]*\]")
_COMMA_JOINED = re.compile(r"\d{3,4}(,\d{3,4})+")


class Table:
    """Columns of numbers."""

    def __init__(self, layout: layouts.Layout) -> None:
        limits.check_channels(len(layout.header))
        self.layout, self.header = layout, layout.header
        self.facts, self.device = layout.facts, layout.device

    def blocks(self) -> Generator["Block", None, None]:
        raise NotImplementedError

    @cached_property
    def head(self) -> "Block":
        """The first block, from which the meaning of the columns is inferred."""
        with closing(self.blocks()) as blocks:
            return next(blocks)

    def name(self, column: int) -> str:
        return self.header[column] or f"column {column}"

    def first(self, column: int, rows: int) -> Floats:
        """At least so many of a column's values, if it has them."""
        parts = []
        with closing(self.blocks()) as blocks:
            for block in blocks:
                parts.append(block.numbers(column))
                if sum(map(len, parts)) >= rows:
                    break
        return np.concatenate(parts)

    def column(self, column: int) -> Floats:
        return np.concatenate([block.numbers(column) for block in self.blocks()])


class TableOfLines(Table):
    """`preamble` is whatever stands above the data."""

    def __init__(self, source: Source) -> None:
        self._source = source
        with closing(line_blocks(source)) as blocks:
            lines = next(blocks, [])
        self._listed = _one_line_as_column(lines)
        lines = self._listed or lines
        # A lead may be off for the first minute.
        filled = (n for n, line in enumerate(lines) if not is_missing(line[:99].strip()))
        last = max(islice(filled, _HEAD_LINES), default=0)
        super().__init__(layout_of([line[:20_000] for line in lines[: last + 1]]))
        self.preamble = lines[: self.layout.first_data]

    def blocks(self) -> Generator["Block", None, None]:
        first = self.layout.first_data
        if self._listed:
            yield Block(self, self._listed[first:], first + 1, is_last=True)
            return
        with closing(line_blocks(self._source)) as source:
            lines = next(source)[first:]
            for following in source:
                yield Block(self, lines, first + 1, is_last=False)
                first, lines = first + len(lines), following
        yield Block(self, lines, first + 1, is_last=True)


def line_blocks(source: Source) -> Generator[list[str], None, None]:
    """The lines of a text file, about a megabyte at a time."""
    with source.open() as stream, decoded(stream) as text:
        while block := text.read(_BLOCK_CHARACTERS):
            for _ in range(20):
                block += (rest := text.readline(limits.LINE_CHARACTERS))
                if len(rest) == limits.LINE_CHARACTERS:
                    raise InputError(
                        f"it has a line of over {limits.LINE_CHARACTERS:,} characters; "
                        "write one value or one row per line"
                    )
                if block.count('"') % 2 == 0:
                    break
            block = block.replace("\ufeff", "").rstrip("\0\x1a")
            lines = _rows_on_one_line(block) if '"' in block else block.split("\n")
            if lines[-1] and _ends_in_mid_row(lines):
                source.warnings.add(CUT_OFF)
                lines[-1] = ""
            yield lines if lines[-1] else lines[:-1]


def _ends_in_mid_row(lines: list[str]) -> bool:
    """Whether the last line, which has no line end, is shorter than any other row."""
    rows = [line for line in lines[-2000:-1] if line.lstrip('"-')[:1].isdigit()]
    if len(rows) < 20 or not lines[-1].lstrip('"-')[:1].isdigit():
        return False
    last, before = (re.findall(r"\d+", f"0 {line}")[-1][:15] for line in (lines[-1], rows[-1]))
    is_alike = 2 * int(last) > int(before) and len(lines[-1]) + 1 == len(rows[-1])
    return len(lines[-1]) < min(map(len, rows)) and not is_alike


def _rows_on_one_line(text: str) -> list[str]:
    """Joins the lines of a quoted cell. Empty lines take their place, to keep the numbering."""
    lines = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\v"), text).split("\n")
    return [row for line in lines for row in (line.replace("\v", " "), *[""] * line.count("\v"))]


def _one_line_as_column(lines: list[str]) -> list[str] | None:
    """A list of values on one line, as the lines of a column."""
    content = (line for line in lines if line.strip() and not layouts.is_comment(line))
    content_lines = list(islice(content, 50))
    if not content_lines or len(content_lines) == 50:
        return None
    *titles, last = content_lines
    last = last.strip().strip("[]")
    marks = [mark for mark in (";", "\t", ", ") if mark in last]
    mark = marks[0] if marks else " " if last.count(" ") >= max(2, last.count(",") - 1) else ","
    cells = layouts.split(last, mark[0])
    if len(cells) < 3 or sum(map(looks_numeric, cells[:50])) < min(len(cells), 50) - 1:
        return None
    if any(len(layouts.split(t, mark[0])) == len(cells) or looks_numeric(t[:99]) for t in titles):
        return None
    return titles + [f'"{cell}"' for cell in cells]


def side_by_side(parts: Sequence[Floats]) -> Floats:
    """The rows of all parts, the narrower ones filled up with NaN."""
    width = max(part.shape[1] for part in parts)
    limits.check_whole(8 * width * sum(map(len, parts)), "a table of intervals")
    spare = [((0, 0), (0, width - part.shape[1])) for part in parts]
    return np.concatenate(
        [np.pad(part, pad, constant_values=np.nan) for part, pad in zip(parts, spare, strict=True)]
    )


class Block:
    """Consecutive rows, without comments, blank rows, totals and repeated headers."""

    def __init__(self, table: Table, lines: list[str], first_line: int, is_last: bool) -> None:
        self._table, self._lines = table, lines
        self._first_line, self._is_last = first_line, is_last

    def numbers(self, column: int, clock: Clock | None = None) -> Floats:
        if clock is None and self.plain is not None:
            return self.plain[:, column]
        return self.parsed(column, self.cells(column), clock)

    def parsed(self, column: int, cells: Sequence[str], clock: Clock | None = None) -> Floats:
        try:
            return clock.seconds(cells) if clock else to_numbers(cells)
        except BadCellError as bad:
            # The cell is not quoted: in a file that is no table, it may be someone's name.
            raise InputError(
                f"line {self._rows[0][bad.place]}, {self._table.name(column)}: the cell is not "
                f"{bad.expected}; correct it or leave it empty"
            ) from None

    def cells(self, column: int) -> list[str]:
        if self.plain is not None and self.plain.shape == (len(self._lines), 1):
            return [line.strip() for line in self._lines]
        return [cells[column] if column < len(cells) else "" for cells in self._rows[1]]

    def intervals(self, columns: range) -> Floats:
        """A row for each row: a strap may report several, in one cell, in columns or after them."""
        if self.plain is not None:
            return self.plain[:, columns]
        width = len(self._table.header)
        parts = [self._several(column) for column in columns]
        widest = min(max(map(len, self._rows[1]), default=0), width + _MOST_IN_A_ROW)
        if widest > width == columns.stop:
            try:
                extra = np.column_stack([to_numbers(self.cells(c)) for c in range(width, widest)])
            except BadCellError:
                extra = np.ones((len(parts[0]), 1)) * np.inf
            # Decimal commas make extra cells too, but of any size.
            if _are_alike(parts[0][:, :1], extra):
                return np.hstack([*parts, extra])
        self.refuse_extra_cells()
        return np.hstack(parts)

    def _several(self, column: int) -> Floats:
        cells = self.cells(column)
        lists = {row: cell for row, cell in enumerate(cells) if _SEVERAL.fullmatch(cell)}
        joined = {row: cell for row, cell in enumerate(cells) if _COMMA_JOINED.fullmatch(cell)}
        pairs = np.array([cell.split(",")[:2] for cell in joined.values()], float).reshape(-1, 2)
        if len(pairs) > 3 and _are_alike(pairs[:, :1], pairs[:, 1:]):
            lists |= joined
        values = self.parsed(column, ["" if row in lists else c for row, c in enumerate(cells)])
        found = {row: re.findall(r"\d+\.?\d*", cell) for row, cell in lists.items()}
        width = max([1, *map(len, found.values())])
        limits.check_whole(80 * width * len(cells), "a table with so many intervals in a cell")
        spread = np.full((len(cells), width), np.nan)
        spread[:, 0] = values
        for row, numbers in found.items():
            spread[row, : len(numbers)] = [float(number) for number in numbers]
        return spread

    def remarks(self) -> dict[int, str]:
        """The text after the last column, by row, where the layout has any."""
        width = len(self._table.header)
        if not self._table.layout.has_remarks or self.plain is not None:
            return {}
        rows = enumerate(self._rows[1])
        return {row: " ".join(cells[width:]) for row, cells in rows if len(cells) > width}

    def refuse_extra_cells(self) -> None:
        if self._table.layout.has_remarks or self.plain is not None:
            return
        width = len(self._table.header)
        for number, cells in zip(*self._rows, strict=True):
            if len(cells) > width:
                raise InputError(
                    f"line {number} has {len(cells)} cells and the table {width} column(s); "
                    "correct it, or if its numbers have decimal commas, separate cells with ;"
                )

    @cached_property
    def plain(self) -> Floats | None:
        """The quick way, for a block of nothing but plain numbers in full rows."""
        delimiter = self._table.layout.delimiter
        if not self._lines or not self._lines[0].strip():
            return None
        try:
            values = np.loadtxt(
                self._lines,
                delimiter={layouts.SPACES: None, layouts.UNSPLIT: "|"}.get(delimiter, delimiter),
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        if values.shape[1] != len(self._table.header):
            return None
        whole = values == np.round(values)
        # 1.012 among whole numbers may be a thousand and twelve.
        mixed = (np.abs(values) >= 30) & whole
        small = ~whole & (np.abs(values) >= 1) & (np.abs(values) < 34)
        if np.any(
            mixed.any(axis=0) & small.any(axis=0) & (whole | (np.abs(values) >= 1)).all(axis=0)
        ):
            return None
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def _rows(self) -> tuple[list[int], list[list[str]]]:
        """The line number and the cells of each row."""
        layout = self._table.layout
        numbers, rows = [], []
        for number, line in enumerate(self._lines, self._first_line):
            cells = layouts.split(line, layout.delimiter)
            if not line[:1].isdigit():
                if not cells or layouts.is_comment(line) or layouts.is_total(cells):
                    continue
                if cells == layout.header_row or (layout.has_remarks and cells[0].endswith("=")):
                    continue
            if "#" in line:
                cells = layouts.split(re.sub(r"\s# .*", "", line), layout.delimiter)
            numbers.append(number)
            rows.append(cells)
        while self._is_last and rows and _is_footer(rows[-1]):
            del numbers[-1], rows[-1]
        return numbers, rows


def _are_alike(first: Floats, later: Floats) -> bool:
    """Whether the later values of each row could be the intervals that follow its first."""
    ratios = (later / first)[~np.isnan(later) & (later != 0)]
    return len(ratios) > 0 and bool(np.mean((ratios > 0.55) & (ratios < 1.8)) > 0.9)


def _is_footer(cells: list[str]) -> bool:
    """Words below the data, such as "Exported by ..."."""
    text = " ".join(cells)
    is_prose = len(text.split()) > 2 or not re.search(r"\d", text)
    return is_prose and not any(looks_numeric(cell) or is_missing(cell) for cell in cells)
