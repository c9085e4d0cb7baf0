"""Parquet, which is a table with typed columns."""

from collections.abc import Generator
from typing import Any

import numpy as np

from streamhrv.formats import limits, names
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, extra_module, library_reading
from streamhrv.formats.tables.reader import recordings_in
from streamhrv.formats.tables.table import Block
from streamhrv.formats.tables.typed import Column, TypedBlock, TypedTable
from streamhrv.support.errors import InputError

_KIND = "a Parquet file"
_UNNAMED_INDEX = "__index_level_"


def is_parquet(source: Source) -> bool:
    return source.head().startswith(b"PAR1")


def open_parquet(source: Source, options: ReadOptions) -> list[Recording]:
    return recordings_in(_ParquetTable(source), source, options)


class _ParquetTable(TypedTable):
    def __init__(self, source: Source) -> None:
        self._source, self._parquet = source, extra_module("pyarrow.parquet", "Parquet")
        with source.open() as stream, library_reading(_KIND):
            file = self._parquet.ParquetFile(stream)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            largest_bytes = max((group.total_byte_size for group in groups), default=0)
            # pandas stores its index last.
            fields = sorted(file.schema_arrow, key=lambda f: not f.name.startswith(_UNNAMED_INDEX))
            self._names, header = [field.name for field in fields], list(map(_title, fields))
        if not file.metadata.num_rows:
            raise InputError("it is a Parquet file without rows; export it again")
        limits.check_whole(largest_bytes, "a row group of Parquet")
        limits.check_unpacked(file.metadata.num_rows)
        super().__init__(header, "Parquet")

    def blocks(self) -> Generator[Block, None, None]:
        first = 0
        with self._source.open() as stream, library_reading(_KIND):
            file = self._parquet.ParquetFile(stream, pre_buffer=False)
            for batch in file.iter_batches(self.block_rows, use_threads=False):
                yield TypedBlock(self, [_column(batch.column(name)) for name in self._names], first)
                first += len(batch)


def _is_time(kind: object) -> bool:
    return str(kind).startswith(("timestamp", "duration"))


def _title(field: Any) -> str:
    if _is_time(field.type):
        is_telling = names.is_time(field.name) or names.is_interval(field.name)
        return f"{field.name if is_telling or names.is_beat_time(field.name) else 'time'} (s)"
    return "" if field.name.startswith(_UNNAMED_INDEX) else str(field.name)


def _column(array: Any) -> Column:
    values: Any
    if _is_time(array.type):
        values = array.to_numpy(zero_copy_only=False)
        zero = np.zeros(1, values.dtype)
        values = (values - zero) / np.timedelta64(1, "s")
    elif str(array.type).startswith(("int", "uint", "half", "float", "double", "decimal", "bool")):
        values = array.cast("float64", safe=False).to_numpy(zero_copy_only=False)
    else:
        return ["" if cell is None else str(cell).strip() for cell in array.to_pylist()]
    return np.asarray(values, np.float64)
