"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from streamhrv.model.messages import Floats

_MISSING = re.compile(
    r"|[-–—.?!]+|[+-]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|missing|#[\w/ ]+[!?]?|\[\]"
    r"|leads?[ _-]?off[!.]*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?<=\d)\s*(ms|msec|s|sec|[muµμ]?V|W|km/h|m/s|bpm)$", re.IGNORECASE)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (".,", ",.")
}
_LOOKS_NUMERIC = re.compile(
    r"[-+(\['−]*[.,]?\d[^A-Za-z]*([eE][+-]?\d+|T[\d:.,+-]+|\b[A-Z][a-z]{2}\b[\d :.,-]+)?"
    r"\s*([A-Za-zµμ/]{1,4}|\W+)?|\d+[A-Za-z]\d+"
)


class BadCellError(Exception):
    """The cell at this place cannot be read; the table knows its line."""

    def __init__(self, place: int, expected: str) -> None:
        self.place, self.expected = place, expected


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def looks_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number or a time, even if spoilt."""
    return len(cell) < 200 and bool(_LOOKS_NUMERIC.fullmatch(cell))


def unit_of(cell: str) -> str:
    unit = _UNIT.search(cell)
    return unit[1] if unit else ""


def to_numbers(cells: Sequence[str]) -> Floats:
    """A column's numbers, NaN where missing. The column as a whole shows its decimal mark."""
    try:
        values = np.array(cells, dtype=np.float64)
        if not _groups_with(".", cells):
            return np.where(np.isfinite(values), values, np.nan)
    except ValueError:
        pass
    bare = [_bare(cell) for cell in cells]
    grouping = next((mark for mark in ",." if _groups_with(mark, bare)), None)
    values = np.full(len(cells), np.nan)
    for place, cell in enumerate(bare):
        number = (cell.replace(grouping, "") if grouping else cell).replace(",", ".")
        if _PLAIN.fullmatch(number):
            values[place] = float(number)
        elif not is_missing(cell):
            raise BadCellError(place, "a number")
    return np.where(np.isfinite(values), values, np.nan)


def _bare(cell: str) -> str:
    """The cell without its unit, and with its sign and digits in their plain forms."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    if _PLAIN.fullmatch(cell):
        return cell
    cell = _UNIT.sub("", cell.removeprefix("'"))
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]*\d)-", cell):
        cell = f"-{negative[1] or negative[2]}"
    return re.sub("[ '’]", "", cell) if _SPACED.fullmatch(cell) else cell


def _groups_with(mark: str, cells: Sequence[str]) -> bool:
    """Whether the mark separates thousands, as in 987 beside 1,012, rather than decimals."""
    other = "," if mark == "." else "."
    marked, small, proven = 0, 0, False
    for cell in cells:
        if mark not in cell:
            small += cell.lstrip("+-").partition(other)[0].isdigit() and len(cell) > 1
        elif _GROUPED[mark].fullmatch(cell):
            marked += 1
            proven = proven or other in cell or cell.count(mark) > 1
        else:
            return False
    if proven or not marked:
        return proven
    # Of two readings, the one that keeps marked and unmarked values alike in size.
    heads = [abs(int(cell.partition(mark)[0])) for cell in cells if mark in cell]
    plain = [cell.lstrip("+-").partition(other)[0] for cell in cells if mark not in cell]
    sizes = [int(digits[:9]) for digits in plain if digits.isdecimal()]
    return bool(small and sizes and 30 * min(heads) < max(sizes) < 1000)
