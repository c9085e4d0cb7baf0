"""The numbers and texts in a MATLAB file, by names such as `ecg` or `rec.fs`."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats import limits
from streamhrv.formats.source import Source, extra_module, library_reading

Variables: TypeAlias = dict[str, NDArray[Any] | list[str]]

_KIND = "a MATLAB file"
_HEADER_BYTES = 128
_COMPRESSED = 15


def read_variables(source: Source) -> Variables:
    is_hdf5 = source.head()[124:128] in (b"\0\2IM", b"\2\0MI")  # Its words may say 7.0.
    h5py = extra_module("h5py", "MATLAB's version 7.3") if is_hdf5 else None
    with source.open() as stream, library_reading(_KIND), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if h5py:
            with h5py.File(stream, "r") as file:
                return dict(_of_hdf5(file))
        from scipy.io import loadmat

        limits.check_whole(_unpacked_bytes(stream, "<" if source.head()[126] == 73 else ">"), _KIND)
        return dict(_flattened("", loadmat(stream, simplify_cells=True)))


def _unpacked_bytes(stream: IO[bytes], order: str) -> int:
    """Each variable states its size, a compressed one in its first bytes."""
    total, start = 0, stream.seek(_HEADER_BYTES)
    while len(head := stream.read(512)) >= 8:
        kind, size = struct.unpack_from(f"{order}II", head)
        start = stream.seek(start + 8 + size)
        if kind == _COMPRESSED:
            _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(head[8:], 8))
        total += size
    stream.seek(0)
    return total


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _flattened(f"{name}.{key}".lstrip("."), inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        items = list(np.ravel(value) if isinstance(value, np.ndarray) else value)
        if all(isinstance(item, str) for item in items):
            yield name, [item.strip() for item in items]
        elif all(isinstance(item, dict) and "labels" in item for item in items):
            yield f"{name.rpartition('.')[0]}.labels".lstrip("."), [str(i["labels"]) for i in items]
        else:
            for number, item in enumerate(items[: limits.CHANNELS], 1):
                yield from _flattened(f"{name} {number}", item)
    elif (array := np.asarray(value)).dtype.kind == "U":
        yield name, [text.strip() for text in array.ravel().tolist()]
    elif array.dtype.kind in "iuf":
        yield name, array


def _of_hdf5(file: Any) -> Iterator[tuple[str, Any]]:
    """Version 7.3 stores each array transposed, and a cell as references into `#refs#`."""
    paths: list[str] = []
    file.visit(paths.append)
    total = 0

    def content(item: Any) -> Any:
        nonlocal total
        # A data set may also point to other files, which are none of our business.
        if not hasattr(item, "dtype") or item.external or item.is_virtual:
            return None
        if item.attrs.get("MATLAB_empty"):
            return None
        limits.check_whole(total := total + item.nbytes, _KIND)
        values = np.asarray(item[()]).T
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)]).squeeze()
        return values.squeeze()

    for path in (path for path in paths if not path.startswith("#")):
        value = content(item := file[path])
        if value is not None and value.dtype == object:
            cells = [content(file[link]) for link in value.ravel()[: limits.CHANNELS]]
            value = [c.item() if c is not None and c.ndim == 0 else c for c in cells]
        # Tables, strings and other objects are stored as numbers that only MATLAB understands.
        if value is not None and "MATLAB_object_decode" not in item.attrs:
            yield from _flattened(path.replace("/", "."), value)
