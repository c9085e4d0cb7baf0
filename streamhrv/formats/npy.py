"""Arrays saved by numpy, which are read as a table would be."""

import numpy as np
from numpy.lib import format as npy

from streamhrv.formats import limits
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.formats.tables.reader import recordings_in
from streamhrv.formats.tables.typed import ArrayTable
from streamhrv.support.errors import InputError

MAGIC = b"\x93NUMPY"
_KIND = "a numpy array"


def is_npy(source: Source) -> bool:
    return source.head().startswith(MAGIC)


def open_npy(source: Source, options: ReadOptions) -> list[Recording]:
    limits.check_whole(size := source.size(), _KIND)
    with source.open() as stream, library_reading(_KIND):
        is_first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        # An array of objects is a program, which loading it would run.
        if any(dtype[name].kind not in "iuf" for name in dtype.names or ()) or (
            not dtype.names and dtype.kind not in "iuf"
        ):
            raise InputError("it holds objects or text; save an array of numbers")
        if np.prod(shape, dtype=float) * dtype.itemsize > size:
            raise EOFError
        stream.seek(0)
        array = np.squeeze(npy.read_array(stream, allow_pickle=False))
    if array.size < 2 or not 1 <= array.ndim <= (1 if dtype.names else 2):
        raise InputError(f"its shape is {shape}; save a list of values, or a column for each lead")
    header = list(dtype.names or ())
    columns = [array[name] for name in header] or [array]
    table = np.column_stack(columns)
    table = table if table.shape[1] > len(table) else table.T
    typed = ArrayTable(header or [""] * len(table), list(table), "numpy array")
    return recordings_in(typed, source, options)
