"""Tables whose columns already are numbers or texts, and so need no parsing."""

from collections.abc import Generator, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats import limits
from streamhrv.formats.tables.clock import Clock
from streamhrv.formats.tables.layout import Layout
from streamhrv.formats.tables.preamble import Facts
from streamhrv.formats.tables.table import Block, Table
from streamhrv.model.messages import Floats

Column: TypeAlias = Floats | list[str]


class TypedTable(Table):
    def __init__(self, header: list[str], device: str) -> None:
        super().__init__(Layout(",", 0, header, [], Facts(), device))
        self.block_rows = max(8000, limits.BLOCK_VALUES // 16 // len(header))


class ArrayTable(TypedTable):
    def __init__(self, header: list[str], columns: Sequence[NDArray[Any]], device: str) -> None:
        super().__init__(header, device)
        self._columns = columns

    def blocks(self) -> Generator[Block, None, None]:
        for first in range(0, len(self._columns[0]), self.block_rows):
            rows = slice(first, first + self.block_rows)
            yield TypedBlock(self, [each[rows].astype(np.float64) for each in self._columns], first)


class TypedBlock(Block):
    def __init__(self, table: Table, columns: Sequence[Column], first_row: int) -> None:
        super().__init__(table, [], first_row + 1, is_last=False)
        self._columns = columns

    def numbers(self, column: int, clock: Clock | None = None) -> Floats:
        if isinstance(values := self._columns[column], list):
            return self.parsed(column, values, clock)
        return np.where(np.isfinite(values), values, np.nan)

    def cells(self, column: int) -> list[str]:
        values = self._columns[column]
        return values if isinstance(values, list) else list(map(repr, values.tolist()))

    def intervals(self, columns: range) -> Floats:
        return np.column_stack(
            [
                self._several(place)
                if isinstance(self._columns[place], list)
                else self.numbers(place)
                for place in columns
            ]
        )

    @cached_property
    def _rows(self) -> tuple[list[int], list[list[str]]]:
        """Only the numbers, for messages."""
        return list(range(self._first_line, self._first_line + len(self._columns[0]))), []

    def refuse_extra_cells(self) -> None:
        """There can be none."""
