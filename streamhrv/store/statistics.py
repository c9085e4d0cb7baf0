"""The mean, median and range of every index over a recording of any length, and its remarks."""

import io
import math
import re
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.rows import FILLING, LAGS, Rows

MAX_REMARKS = 50
"""The different cautions, and reasons, that are counted for one index."""
_IN_MEMORY_BYTES = 1 << 17
_ROWS_PER_READ, _COLUMNS_PER_PASS = 1024, 6
_MEASURES: dict[str, Callable[[Floats], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
}
_NO_CAUTION = re.compile(f"(^|; )({FILLING}|{LAGS}[^;]*)")
_FIRST_NUMBER = re.compile(r"(?<![\w.])\d+(\.\d+)?")


class _Spool:
    """An exact median needs every value, so rows wait in a temporary file, not in memory."""

    def __init__(self, width: int) -> None:
        self.file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self.file.close)
        self._width, self.rows = width, 0

    def add(self, table: Floats) -> None:
        self.file.seek(self.rows * self._width * table.itemsize, io.SEEK_SET)
        self.file.write(table.tobytes())
        self.rows += len(table)

    def columns(self) -> Iterator[Floats]:
        """Each without its NaNs."""
        for first in range(0, self._width, _COLUMNS_PER_PASS):
            columns = np.empty((min(_COLUMNS_PER_PASS, self._width - first), self.rows))
            self.file.seek(0)
            for start in range(0, self.rows, _ROWS_PER_READ):
                read = self.file.read(_ROWS_PER_READ * self._width * columns.itemsize)
                table = np.frombuffer(read).reshape(-1, self._width)
                columns[:, start : start + len(table)] = table.T[first : first + len(columns)]
            yield from (values[~np.isnan(values)] for values in columns)


class IndexStatistics:
    """Most indices read differently in a window that is still filling, so those are kept apart."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._full, self._filling = _Spool(len(names)), _Spool(len(names))
        self._cautions: list[Counter[str]] = [Counter() for _ in names]
        self._reasons: list[Counter[str]] = [Counter() for _ in names]

    def add(self, rows: Rows) -> None:
        codes, texts = rows.remarks()
        is_withheld = np.isnan(rows.values)
        is_filling = np.array([FILLING in text for text in texts])[codes] & ~is_withheld
        shape = len(self._names), len(texts), 2
        places = 2 * (codes + np.arange(shape[0]) * len(texts)) + is_withheld
        counts = np.bincount(places.ravel(), minlength=math.prod(shape)).reshape(shape)
        for column, code, is_reason in np.argwhere(counts).tolist():
            text, count = texts[code], int(counts[column, code, is_reason])
            if is_reason and text:
                _count(self._reasons[column], _FIRST_NUMBER.sub("N", text, 1), count)
            elif caution := _NO_CAUTION.sub("", text).removeprefix("; "):
                _count(self._cautions[column], caution, count)
        self._full.add(np.where(is_filling, np.nan, rows.values))
        self._filling.add(np.where(is_filling, rows.values, np.nan)[is_filling.any(axis=1)])

    def summary(self) -> dict[str, Any]:
        """The keys `indices`, `cautions` and `withheld` of `summary.json`."""
        indices, cautions, withheld = {}, {}, {}
        columns = zip(self._names, self._full.columns(), self._filling.columns(), strict=True)
        for column, (name, full, filling) in enumerate(columns):
            values = full if len(full) else filling
            indices[name] = {
                **{key: float(f(values)) if len(values) else None for key, f in _MEASURES.items()},
                "n": len(values),
                "n_full": len(full),
                "n_given": len(full) + len(filling),
            }
            never_full = Counter() if len(full) else Counter({FILLING: len(filling)})
            cautions[name] = self._shares(self._cautions[column] + never_full)
            withheld[name] = self._shares(self._reasons[column])
        return {
            "indices": indices,
            "cautions": {name: shares for name, shares in cautions.items() if shares},
            "withheld": {name: shares for name, shares in withheld.items() if shares},
        }

    def close(self) -> None:
        self._full.file.close()
        self._filling.file.close()

    def _shares(self, counts: Mapping[str, int]) -> dict[str, float]:
        commonest_first = sorted(counts, key=lambda text: (-counts[text], text))
        return {text: counts[text] / self._full.rows for text in commonest_first}


def _count(counts: Counter[str], text: str, rows: int) -> None:
    counts[text if text in counts or len(counts) < MAX_REMARKS else "others"] += rows
