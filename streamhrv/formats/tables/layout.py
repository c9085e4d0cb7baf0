"""Works out from a table's first lines how it is split, where its data begins, and its header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from streamhrv.formats import names
from streamhrv.formats.tables.clock import is_clock
from streamhrv.formats.tables.numbers import is_missing, looks_numeric, unit_of
from streamhrv.formats.tables.preamble import Facts, read_preamble
from streamhrv.support.errors import InputError

SPACES = " "
UNSPLIT = "\0"
_COMMENT = re.compile(r"""\s*"?(#(?![A-Z/0]{3,}[!?]?\s*(?:[,;\t"]|$))|//|%|```)""")
_NO_SAMPLE = re.compile(r"nan?|!|leads?.?off\W*", re.IGNORECASE)
_TOTAL = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|sd|min|max)"
    r"[\W\d]*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_data: int
    """The index of the first line of data."""
    header: list[str]
    """A name per column, empty where the file gives none."""
    header_row: list[str]
    """The header as it is written, to recognise it when it is repeated."""
    facts: Facts
    device: str = ""
    has_remarks: bool = False
    """Free text may follow the last column."""


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_total(cells: list[str]) -> bool:
    return bool(_TOTAL.fullmatch(next((cell for cell in cells if cell), "")))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, trimmed, without the empty ones at its end."""
    if delimiter == SPACES:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t\n]+', line)]
    elif '"' not in line:
        cells = line.split(delimiter)
    elif delimiter == UNSPLIT:
        return [line.strip().strip('"').strip()]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def declared_delimiter(lines: list[str]) -> str | None:
    """Excel's `sep=;` on the first line."""
    hint = re.fullmatch(r'"?sep=([,;\t| ])"?\s*', lines[0], re.IGNORECASE) if lines else None
    return hint[1] if hint else None


def find_layout(lines: list[str]) -> Layout:
    """The layout of a table of measurements, whose data rows are known by their numbers."""
    delimiter = declared_delimiter(lines) or _find_delimiter(lines)
    rows = {
        number: cells
        for number, line in enumerate(lines)
        if not is_comment(line) and (cells := split(line, delimiter))
    }
    filled_rows = [cells for cells in rows.values() if not all(map(is_missing, cells))]
    numeric = _numeric_columns(filled_rows[len(filled_rows) // 2 :])
    data = [number for number, cells in rows.items() if _is_data(cells, numeric)]
    if not data:
        raise InputError(
            "it holds no rows of numbers, and is in no other known format; "
            "export the ECG or the RR intervals as CSV"
        )
    first = _first_data(rows, data, numeric)
    width = Counter(len(rows[number]) for number in data if number >= first).most_common(1)[0][0]
    above = [
        lines[n] for n in rows if n < first and not _lacks_values(rows[n], rows[first], numeric)
    ]
    comments = [line.lstrip(' "#%/') for line in lines[:first] if is_comment(line)]
    header, written = _header(above, delimiter, width)
    if not header and comments:
        header, written = _header(comments[-1:], delimiter, width)
        header = header if any(map(names.is_known, header)) and len(header) == width else []
    body = [rows[number] for number in data if number >= first]
    filled = {place for cells in body for place, cell in enumerate(cells) if cell}
    if len(header) > 1 and not any(names.is_known(header[p]) for p in filled if p < len(header)):
        # Not a header, but a key and its value, if it names only columns that are empty.
        header = header if not any(map(names.is_known, header)) else []
    return Layout(delimiter, first, _fitted(header, body), written, read_preamble(lines[:first]))


def _find_delimiter(lines: list[str]) -> str:
    content = [line.rstrip("\n") for line in lines if line.strip() and not is_comment(line)]
    numbered = [line for line in content if re.search(r"\d", line)]
    sample = numbered[len(numbered) // 2 :]
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in sample]
    titles = [line for line in content[: len(content) // 2 + 1] if re.search(r"[^\W\deE]", line)]

    def share(pattern: str) -> float:
        return sum(bool(re.search(pattern, line)) for line in unquoted) / max(1, len(unquoted))

    for delimiter in ";\t|":
        if share(re.escape(delimiter)) > 0.5:
            return delimiter
    if (
        share(r"^\s*(-?\d+(,\d+)? +)+-?\d+,\d+\s*$|^\s*-?\d+,\d+ +[-\w]+\s*$") > 0.5
        and not share(r"^\s*\d{1,3} \d{3},\d+\s*$|\d (ms|s|[mu]V)\s*$")
        and not _names_two(titles)
    ):
        return SPACES
    if share(",") > 0.5:
        is_one_number = (
            share(r"^\s*[-+−]?[\d. \xa0]*\d(,\d+)?([eE][-+]?\d+)?( ?\w?[sV])?\s*$") > 0.9
        )
        if not is_one_number or share(r"\.\d{1,2},|\.\d{4,},|^\s*0\.") > 0:
            return ","
        return "," if _names_two(titles) or _are_pairs(sample, ",") else UNSPLIT
    if share(r"\S +\S") > 0.5 and not all(
        is_clock(s.strip()) or unit_of(s.strip()) for s in sample
    ):
        is_grouped = share(r"^\s*\d{1,3}( \d{3})*(\.\d+)?\s*$") == 1
        return SPACES if not is_grouped or _are_pairs(sample, " ") else UNSPLIT
    # Most rows may fill only their first column.
    return next((mark for mark in ";\t," if _names_two(titles, mark)), UNSPLIT)


def _names_two(titles: list[str], delimiter: str = ",") -> bool:
    """Whether the last line of words is a header of several columns, and not `key,value`."""
    cells = split(titles[-1], delimiter) if titles else []
    if len(cells) < 2 or looks_numeric(cells[1]):
        return False
    if names.millivolts_per(cells[1]) or names.seconds_per(cells[1]):
        return bool(names.seconds_per(cells[0].strip("()[]")))
    return any(map(names.is_known, cells)) or all(re.fullmatch(r"\w+( \d+)?", c) for c in cells)


def _are_pairs(lines: list[str], mark: str) -> bool:
    """Whether lines such as `17,812` hold two columns, and not one number."""
    pairs = [
        re.fullmatch(rf"\s*(\d{{1,19}}(?:\.\d+)?){mark}(0|[1-9]\d{{0,9}})\s*", s) for s in lines
    ]
    rows = [(float(pair[1]), int(pair[2])) for pair in pairs if pair]
    steps = [(later[0] - row[0], row[1], later[1]) for row, later in pairwise(rows)]
    if len(rows) < len(lines) or len(steps) < 2:
        return False
    # Of thirty fractions, some would begin with 0 or 1; intervals in ms never do.
    values = {value for _, value in rows}
    if len(rows) >= 30 and len(values) > 8 and min(values) >= 240 and min(rows)[0] >= 25:
        return True
    if min(steps)[0] <= 0:
        return False
    even = sum(abs(step - min(steps)[0]) <= 1 and step < 50 for step, _, _ in steps)
    summed = sum(
        any(abs(step * scale - value) <= 2 for value in beside for scale in (1, 1000))
        for step, *beside in steps
    )
    return max(even, summed) > 0.8 * len(steps) or rows[0][0] > 1e11


def _numeric_columns(rows: list[list[str]]) -> set[int]:
    votes: Counter[int] = Counter()
    for cells in rows:
        for place, cell in enumerate(cells):
            if not is_missing(cell):
                votes[place] += 1 if looks_numeric(cell) else -1
    return {place for place, lead in votes.items() if lead >= 0}


def _is_data(cells: list[str], numeric: set[int]) -> bool:
    values = [cell for place, cell in enumerate(cells) if place in numeric and cell]
    if not any(map(looks_numeric, values)):
        return bool(values) and all(_NO_SAMPLE.fullmatch(cell) for cell in values)
    return all(looks_numeric(cell) or is_missing(cell) for cell in values) and not is_total(cells)


def _first_data(rows: dict[int, list[str]], data: list[int], numeric: set[int]) -> int:
    """The first row of numbers, unless it is a stray one among titles, above the real header."""
    first, is_data = data[0], set(data)
    texts = numbers = 0
    for number, following in pairwise(rows):
        cells = rows[number]
        texts, numbers = texts + (number not in is_data), numbers + (number in is_data)
        is_header = not any(map(looks_numeric, cells)) and not all(map(is_missing, cells))
        if is_header and following in is_data:
            is_wide = len(numeric) > 1 and len(cells) > 1 and numbers <= 3
            is_repeat = any(other == cells for place, other in rows.items() if place < number)
            if (texts > 2 * numbers or is_wide) and not is_repeat:
                first = following
    above = [number for number in rows if number < first]
    return above[-1] if above and _is_spoilt(rows[above[-1]], rows[first]) else first


def _lacks_values(cells: list[str], data: list[str], numeric: set[int]) -> bool:
    """Whether a row such as `n/a,false` is data like the first that has numbers, and no header."""
    pairs = enumerate(zip(cells, data, strict=False))
    return all(
        is_missing(own) if place in numeric else own == other for place, (own, other) in pairs
    ) and len(cells) == len(data)


def _is_spoilt(cells: list[str], data: list[str]) -> bool:
    """Whether a row such as `about 812` is data like the next, to be reported, and no title."""
    if len(cells) != len(data):
        return False
    pairs = [
        [re.fullmatch(r"(?:\D*[ ~<>])?-?(\d{1,15}\.?\d*)", cell) for cell in pair]
        for pair in zip(cells, data, strict=True)
    ]
    sizes = [(float(own[1]), float(other[1])) for own, other in pairs if own and other]
    alike = sum(own <= 2 * other and other <= 2 * own for own, other in sizes)
    is_header = any(names.is_known(cell) and not re.search(r"\d{3}", cell) for cell in cells)
    return (
        not is_header and (alike > 0 or len(sizes) == len(cells) > 2) and alike >= len(cells) // 2
    )


def _header(above: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """The names, with the units from a row of their own, and the last row as it is written."""
    if not above:
        return [], []
    rows = [_header_cells(line, delimiter, width) for line in above[-2:]]
    written = split(above[-1], delimiter)
    header = rows[-1]
    if len(rows) == 2 and len(rows[0]) >= max(width, len(header)):
        is_units = all(_is_unit(cell) for cell in header if cell)
        is_rest = sum(map(names.is_known, rows[0])) > sum(map(names.is_known, header))
        if is_units or (is_rest and width > 1):
            padded = header + [""] * (len(rows[0]) - len(header))
            header = [_joined(name, unit) for name, unit in zip(rows[0], padded, strict=True)]
    # What is not clearly a header may be a title, and a title may be someone's name.
    is_named = any(map(names.is_known, header[1:] if names.is_identity(header[0]) else header))
    is_coded = all(re.fullmatch(r"[^\W\d]{0,8}[ _]?\d{1,3}|\w{0,2}", name) for name in header)
    is_title = len(header) == 1 and (width > 1 or not names.is_plain_name(header[0]))
    if is_title or any(map(names.is_title, header)):
        return [], written
    return (header if is_named or is_coded else []), written


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != SPACES:
        return split(line, delimiter) or [""]
    readings = (
        split(line, SPACES),
        re.split(r"\s+(?![\s(\[])", line.strip()),
        re.split(r"\s{2,}", line.strip()),
    )
    return next((cells for cells in readings if len(cells) == width), readings[0]) or [""]


def _is_unit(cell: str) -> bool:
    bare = cell.strip("'")
    known = names.millivolts_per(bare) or names.seconds_per(bare)
    return bool(known or re.fullmatch(r"[(\[].*[)\]]|-|%|bpm|W|km/h|m/s|a\.?u\.?|hh:.*", bare))


def _joined(name: str, unit: str) -> str:
    if not name or not unit:
        return name or unit
    return f"{name} ({unit.strip('()[]')})" if _is_unit(unit) else f"{name} {unit}"


def _fitted(header: list[str], body: list[list[str]]) -> list[str]:
    """A name for each column, with the unit that its cells may carry."""
    widest = max(map(len, body))
    is_one_short = {len(cells) for cells in body} == {len(header) + 1}
    # R writes row numbers, and no name for them.
    if header and is_one_short and all(row[0] == str(n) for n, row in enumerate(body, 1)):
        header = ["", *header]
    header = [name.strip("'") for name in header] or [""] * widest
    units = [unit_of(cell) for cell in body[0]] + [""] * len(header)
    return [
        f"{name} ({unit})".strip() if unit and not names.unit_in(name) else name
        for name, unit in zip(header, units, strict=False)
    ]
