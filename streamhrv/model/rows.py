"""Index rows as a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Floats, Indices

FILLING = "window not yet full"
"""The note beside a value that summaries leave out, if they have others."""
LAGS = "lags: "
"""Begins a note that is no caution: the terms that a transfer entropy chose."""
_Value = TypeVar("_Value")


class Remark(NamedTuple):
    """A reason or a note that holds for some indices, in rows `first` to `stop - 1`."""

    names: Sequence[str]
    first: int
    stop: int
    text: str

    def moved(self, rows: int) -> "Remark":
        return Remark(self.names, self.first + rows, self.stop + rows, self.text)


def _text(remark: Remark) -> str:
    return remark.text


def within(remarks: Sequence[Remark], first: int, stop: int) -> list[Remark]:
    """Those of rows `first` to `stop - 1`, counted from `first`."""
    return [
        Remark(r.names, max(r.first - first, 0), min(r.stop, stop) - first, r.text)
        for r in remarks
        if r.first < stop and r.stop > first
    ]


def equal_runs(each_row: Iterable[_Value]) -> Iterator[tuple[int, int, _Value]]:
    """Each stretch of rows that share a value: its first row, its stop, and the value."""
    first = 0
    for value, rows in groupby(each_row):
        stop = first + len(list(rows))
        yield first, stop, value
        first = stop


def _remarks(texts: Sequence[Mapping[str, str]]) -> list[Remark]:
    """From each row's texts by name."""
    remarks = []
    for first, stop, same in equal_runs(texts):
        for text in dict.fromkeys(same.values()):
            remarks.append(Remark([name for name in same if same[name] == text], first, stop, text))
    return remarks


class Rows(msgspec.Struct, eq=False):
    """Consecutive publications. Reasons are kept by stretch, since they seldom change."""

    names: Sequence[str]
    time_s: Floats
    beat: NDArray[np.int64]
    """The newest beat in the windows; -1 while there is none."""
    values: Floats
    """Of shape (rows, names); NaN is withheld."""
    reasons: list[Remark]
    """A later one overrules an earlier one."""
    notes: list[Remark]
    undefined: Mapping[str, str]
    """By name, the reason for a NaN that has no other."""

    def __len__(self) -> int:
        return len(self.time_s)

    def column(self, name: str) -> Floats:
        return self.values[:, self.names.index(name)]

    def part(self, span: slice) -> "Rows":
        first, stop, _ = span.indices(len(self))
        reasons, notes = within(self.reasons, first, stop), within(self.notes, first, stop)
        columns = self.time_s[span], self.beat[span], self.values[span]
        return Rows(self.names, *columns, reasons, notes, self.undefined)

    def remarks(self) -> tuple[NDArray[np.int64], list[str]]:
        """For each cell a number into the texts: its reason or notes, as `messages` gives them."""
        column = {name: at for at, name in enumerate(self.names)}
        numbers = {"": 0}
        notes = np.zeros(self.values.shape, np.int64)
        for text, alike in groupby(sorted(self.notes, key=_text), _text):
            holds = np.zeros(notes.shape, np.bool_)
            for names, first, stop, _ in alike:
                for name in column.keys() & names:
                    holds[first:stop, column[name]] = True
            texts, before = list(numbers), notes[holds]
            after = np.zeros(len(texts), np.int64)
            for code in np.unique(before).tolist():
                joined = f"{texts[code]}; {text}" if code else text
                after[code] = numbers.setdefault(joined, len(numbers))
            notes[holds] = after[before]
        reasons = np.empty_like(notes)
        reasons[:] = [numbers.setdefault(self.undefined[name], len(numbers)) for name in self.names]
        for names, first, stop, text in self.reasons:
            for name in column.keys() & names:
                reasons[first:stop, column[name]] = numbers.setdefault(text, len(numbers))
        return np.where(np.isnan(self.values), reasons, notes), list(numbers)

    def messages(self, subject: str = "") -> list[Indices]:
        withheld: list[dict[str, str]] = [{} for _ in range(len(self.time_s))]
        for names, first, stop, text in self.reasons:
            for reasons in withheld[first:stop]:
                for name in names:
                    reasons[name] = text
        rows = []
        for time_s, beat, cells, reasons in zip(
            self.time_s.tolist(), self.beat.tolist(), self.values.tolist(), withheld, strict=True
        ):
            values = dict(zip(self.names, cells, strict=True))
            for name, cell in values.items():
                if cell != cell:
                    values[name] = None
                    if name not in reasons:
                        reasons[name] = self.undefined[name]
            beat = None if beat < 0 else beat
            rows.append(
                Indices(subject=subject, time_s=time_s, beat=beat, values=values, withheld=reasons)
            )
        for names, first, stop, text in sorted(self.notes, key=_text):
            for row in rows[first:stop]:
                for name in names:
                    if name not in row.withheld:
                        row.notes[name] = (
                            f"{row.notes[name]}; {text}" if name in row.notes else text
                        )
        return rows

    @classmethod
    def of_messages(cls, names: Sequence[str], rows: Sequence[Indices]) -> "Rows":
        """The way back from `messages`."""
        values = np.array([list(map(row.values.get, names)) for row in rows], float)
        return cls(
            names,
            np.array([row.time_s for row in rows], float),
            np.array([-1 if row.beat is None else row.beat for row in rows], np.int64),
            values.reshape(len(rows), len(names)),
            _remarks([row.withheld for row in rows]),
            _remarks([row.notes for row in rows]),
            dict.fromkeys(names, "undefined"),
        )

    @classmethod
    def joined(cls, names: Sequence[str], parts: Sequence["Rows"]) -> "Rows":
        if not parts:
            return cls.of_messages(names, [])
        reasons: list[Remark] = []
        notes: list[Remark] = []
        start = 0
        for part in parts:
            for remarks, more in ((reasons, part.reasons), (notes, part.notes)):
                remarks += [remark.moved(start) for remark in more]
            start += len(part)
        return cls(
            names,
            np.concatenate([part.time_s for part in parts]),
            np.concatenate([part.beat for part in parts]),
            np.concatenate([part.values for part in parts]),
            reasons,
            notes,
            parts[0].undefined,
        )
