"""Finds a cart's table among the rows of a text file, a workbook's sheet or Excel's XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from streamhrv.formats import limits, names
from streamhrv.formats.carts.titles import Title, title_of, titles_in
from streamhrv.formats.source import Source
from streamhrv.formats.tables import layout
from streamhrv.formats.tables.numbers import looks_numeric
from streamhrv.formats.tables.table import line_blocks
from streamhrv.formats.xml_elements import elements
from streamhrv.support.errors import InputError

_SPREADSHEET = "urn:schemas-microsoft-com:office:spreadsheet"
_UPTAKE = re.compile(r"v\W{0,2}o[2₂]|o[2₂].?uptake|oxygen.?(uptake|consum)", re.IGNORECASE)
_HEAD_ROWS = 400
_DELIMITERS = ("\t", ";", ",", "|", layout.SPACES)
_UPTAKES = ("vo2_ml_min", "vo2_ml_kg_min")


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    header: int
    first_data: int
    titles: dict[int, Title]
    is_xml: bool

    @property
    def names(self) -> list[str]:
        return self.rows[self.header]

    def place_of(self, quantity: str) -> int | None:
        return next((p for p, title in self.titles.items() if title.quantity == quantity), None)

    def cells(self, place: int, rows: list[int]) -> list[str]:
        return [self.rows[row][place] if place < len(self.rows[row]) else "" for row in rows]


def find_sheet(source: Source, most_rows: int | None = None) -> Sheet | None:
    """None unless a row of titles names the oxygen uptake, and numbers follow."""
    if _SPREADSHEET in source.head_text:
        return _located(list(islice(_xml_rows(source), limits.READINGS)), is_xml=True)
    if not source.head_text or source.head_text.lstrip().startswith(("<", "{")):
        return None
    blocks = line_blocks(source)
    lines = next(blocks, [])
    if not any(_UPTAKE.search(line[:20_000]) for line in lines[:_HEAD_ROWS]):
        return None
    for delimiter in layout.declared_delimiter(lines) or _DELIMITERS:
        head = [layout.split(line[:20_000], delimiter) for line in lines[: _HEAD_ROWS + 3]]
        if _located(head, is_xml=False):
            for block in blocks if most_rows is None else ():
                lines += block
                if len(lines) > limits.READINGS:
                    raise InputError(f"it has more than {limits.READINGS:,} rows; split it")
            return _located([layout.split(line, delimiter) for line in lines[:most_rows]], False)
    return None


def _located(rows: list[list[str]], is_xml: bool) -> Sheet | None:
    for number, cells in enumerate(rows[:_HEAD_ROWS]):
        uptakes = [
            place
            for place, cell in enumerate(cells[: limits.CHANNELS])
            if _UPTAKE.search(cell) and (title := title_of(cell)) and title.quantity in _UPTAKES
        ]
        if not uptakes or any(looks_numeric(cell) for cell in cells[uptakes[0] :]):
            continue
        # Units stand in the next row, or in the one after that where a row says BTPS or STPD.
        below = rows[number + 1 : number + 5]
        over = [row[uptakes[0]] if uptakes[0] < len(row) else "" for row in below]
        first = next((n for n, cell in enumerate(over) if looks_numeric(cell)), len(over))
        stated = [n for n in range(first) if re.search(r"l\W*(min|kg|s)", over[n], re.IGNORECASE)]
        titles = titles_in(cells[: limits.CHANNELS], below[stated[0]] if stated else [])
        is_table = len(titles) > 1 or any(map(names.is_interval, cells))
        if is_table:
            return Sheet(
                rows, number, number + 1 + (stated[0] + 1 if stated else 0), titles, is_xml
            )
    return None


def _xml_rows(source: Source) -> Iterator[list[str]]:
    for row in elements(source, "Excel's XML", ("Row",)):
        cells: list[str] = []
        for cell in row:
            place = min(int(cell.get(f"{{{_SPREADSHEET}}}Index", 0)), limits.CHANNELS)
            cells += [""] * (place - 1 - len(cells))
            cells.append(
                "".join(t for data in cell.findall("Data") for t in data.itertext()).strip()
            )
        yield cells
