"""Tables and ECG on disk, read by time, so that a recording's length costs no memory."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Floats
from streamhrv.model.records import Table

_BLOCK_BYTES = 2 << 20
_RUN = np.dtype([("time_s", "f8"), ("fs", "f8"), ("first", "i8"), ("count", "i8")])
_COARSE_S = 0.5
_FINE_UP_TO_S = 1200.0


class DiskTable:
    """Rows in the order of their `time_s`. One thread may append while others read."""

    def __init__(self, path: Path, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self._path = path
        self._count = 0
        path.touch()

    def __len__(self) -> int:
        return self._count

    def append(self, rows: Table) -> None:
        with self._path.open("ab") as file:
            file.write(rows.tobytes())
        self._count += len(rows)

    def read(self, first: int, stop: int) -> Table:
        first = max(first, 0)
        count = max(0, min(stop, self._count) - first)
        return np.fromfile(self._path, self.dtype, count, offset=first * self.dtype.itemsize)

    def place_of(self, time_s: float) -> int:
        """Of the first row at or after this time."""
        if not (count := self._count):
            return 0
        return bisect_left(np.memmap(self._path, self.dtype, "r", shape=count)["time_s"], time_s)

    def between(self, from_s: float, to_s: float) -> Table:
        """With one more row at each end, so that a line runs to the edge of its picture."""
        return self.read(self.place_of(from_s) - 1, self.place_of(to_s) + 1)

    def blocks(self, from_s: float, to_s: float) -> Iterator[Table]:
        """The rows of `between`, a bounded number at a time."""
        stop, step = self.place_of(to_s) + 1, _BLOCK_BYTES // self.dtype.itemsize
        for first in range(max(0, self.place_of(from_s) - 1), min(stop, self._count), step):
            yield self.read(first, min(first + step, stop))


class Waveform:
    """Every sample, and for wide views the least and the greatest of each half second."""

    def __init__(self, folder: Path, first: Chunk) -> None:
        leads = self.leads = first.values.size // len(first.values)
        self.signal, self.unit = first.signal, first.unit
        self.names = KINDS[first.signal].channel_names(leads)
        self._samples = DiskTable(folder / "samples", np.dtype([("leads", "f4", (leads,))]))
        self._runs = DiskTable(folder / "runs", _RUN)
        coarse = np.dtype([("time_s", "f8"), ("low", "f4", (leads,)), ("high", "f4", (leads,))])
        self._coarse = DiskTable(folder / "coarse", coarse)

    def add(self, chunk: Chunk) -> None:
        fs, count = chunk.true_fs or chunk.fs or 1.0, len(chunk.values)
        if not count:
            return
        given = chunk.values.reshape(count, -1)[:, : self.leads]
        values = np.full((count, self.leads), np.nan, np.float32)
        values[:, : given.shape[1]] = given
        starts = np.arange(0, count, math.ceil(fs * _COARSE_S))
        coarse = np.empty(len(starts), self._coarse.dtype)
        coarse["time_s"] = chunk.time_s + starts / fs
        coarse["low"] = np.fmin.reduceat(values, starts)
        coarse["high"] = np.fmax.reduceat(values, starts)
        first = len(self._samples)
        self._samples.append(values)
        self._runs.append(np.array([(chunk.time_s, fs, first, count)], _RUN))
        self._coarse.append(coarse)

    def samples(self, from_s: float, to_s: float, lead: int) -> tuple[Floats, Floats]:
        """Times and values, with a NaN in each gap."""
        runs = self._runs.between(from_s, to_s)
        firsts = np.clip((from_s - runs["time_s"]) * runs["fs"], 0, runs["count"]).astype(int)
        stops = np.clip((to_s - runs["time_s"]) * runs["fs"] + 2, 0, runs["count"]).astype(int)
        inside = stops > firsts
        runs, firsts, stops = runs[inside], firsts[inside], stops[inside]
        if not len(runs):
            return np.empty(0), np.empty(0)
        rows = self._samples.read(runs["first"][0] + firsts[0], runs["first"][-1] + stops[-1])
        firsts[1:], stops[:-1] = 0, runs["count"][:-1]
        times_s = np.concatenate(
            [
                run["time_s"] + np.arange(first, stop) / run["fs"]
                for run, first, stop in zip(runs, firsts, stops, strict=True)
            ]
        )
        gaps = 1 + np.flatnonzero(np.diff(times_s) > 3 / runs["fs"].min())
        values = np.insert(rows["leads"][:, lead].astype(float), gaps, np.nan)
        return np.insert(times_s, gaps, times_s[gaps - 1]), values

    def ranges(self, from_s: float, to_s: float, lead: int) -> Iterator[tuple[Floats, ...]]:
        """Blocks of times, lows and highs, as fine as a picture of this span can show."""
        if to_s - from_s <= _FINE_UP_TO_S:
            times_s, values = self.samples(from_s, to_s, lead)
            yield times_s, values, values
            return
        for rows in self._coarse.blocks(from_s, to_s):
            yield rows["time_s"], rows["low"][:, lead], rows["high"][:, lead]

    def tallest_near(self, time_s: float, within_s: float) -> float:
        """The time of the first lead's largest deflection, or `time_s` where there is no signal."""
        times_s, values = self.samples(time_s - 0.5, time_s + 0.5, 0)
        near = (np.abs(times_s - time_s) <= within_s) & np.isfinite(values)
        if not near.any() or np.ptp(values[near]) == 0:
            return time_s
        return float(times_s[near][np.abs(values[near] - np.nanmedian(values)).argmax()])
