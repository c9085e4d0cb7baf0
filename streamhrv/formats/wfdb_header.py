"""One segment of a WFDB record: what its header says, and how much of that the data files hold.

Read here because the wfdb package refuses the first lines of several PhysioNet databases.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path

import numpy as np

from streamhrv.formats import limits, names, people
from streamhrv.formats.channels import Trace
from streamhrv.formats.tables.clock import moment
from streamhrv.formats.wfdb_samples import DataFile
from streamhrv.model.messages import Floats
from streamhrv.model.visit import VisitRecord
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_text

_DEFAULT_FS_HZ = 250.0
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_RECORD = re.compile(
    r"\S+?(?:/(?P<segments>\d{1,6}))?\s+(?P<signals>\d{1,6})"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S*)?(?:\s+(?P<frames>\d{{1,18}})(?:\s+(?P<start>.*))?)?)?",
    re.ASCII,
)
_SEGMENT = re.compile(r"(\S+)\s+(\d{1,18})", re.ASCII)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,4}))?(?::(?P<skew>\d{1,6}))?"
    rf"(?:\+(?P<offset>\d{{1,12}}))?(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d{{1,12}})\))?"
    r"(?:/(?P<unit>\S*))?(?P<numbers>(?:\s+-?\d{1,12}(?!\S)){0,5})(?:\s+(?P<name>.*))?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Signal:
    name: str
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    """Counts per unit; 0 if it is not calibrated."""
    baseline: int
    first_value: int
    unit: str

    @classmethod
    def parse(cls, line: re.Match[str], place: int) -> "Signal":
        numbers = [int(number) for number in (line["numbers"] or "").split()]
        zero = numbers[1] if len(numbers) > 1 else 0
        gain = float(line["gain"] or 0)
        return cls(
            name=line["name"] or f"signal {place}",
            file=_beside(line["file"]),
            format=int(line["format"]),
            per_frame=int(line["per_frame"] or 1) or 1,
            skew=int(line["skew"] or 0),
            offset=int(line["offset"] or 0),
            gain=gain,
            baseline=int(line["baseline"] or zero),
            first_value=numbers[2] if len(numbers) > 2 else zero,
            unit=(line["unit"] or "mV") if gain else "counts",
        )


@dataclass(frozen=True)
class Header:
    path: Path
    frame_hz: float
    stated_frames: int
    """0 if it does not say."""
    start: datetime | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    """The name and the frames of each, if the record has several."""
    clock: time | None
    visit: VisitRecord

    @classmethod
    def read(cls, path: Path) -> "Header":
        lines = [line.strip()[:1000] for line in read_text(path).splitlines()]
        visit = people.in_comments(line for line in lines if line.startswith("#"))
        lines = [line for line in lines if line and not line.startswith(("#", "```"))]
        record = _RECORD.fullmatch(lines[0]) if lines else None
        count = int(record["segments"] or record["signals"]) if record else 0
        form = _SEGMENT if record and record["segments"] else _SIGNAL
        found = [match for line in lines[1 : 1 + count] if (match := form.fullmatch(line))]
        if not record or len(found) < count:
            raise InputError(f"{path.name} is cut off, or not a WFDB header; copy it again")
        limits.check_channels(int(record["signals"]) or 1)
        frame_hz, frames = float(record["fs"] or _DEFAULT_FS_HZ), int(record["frames"] or 0)
        if not 0 < frame_hz < np.inf:
            raise InputError(f"{path.name} gives a rate of {frame_hz:g} Hz; correct its first line")
        segments = [(_beside(m[1]), int(m[2])) for m in found] if record["segments"] else []
        limits.check_duration(max(frames, sum(length for _, length in segments)) / frame_hz)
        signals = [] if segments else [Signal.parse(m, place) for place, m in enumerate(found)]
        start, timed = (_start(f"{record['start'] or ''} {day}") for day in ("", "01/01/2000"))
        # Writers put midnight where the time is unknown.
        clock = timed.time() if timed and not start and timed.time() != time() else None
        return cls(path, frame_hz, frames, start, signals, segments, clock, visit)

    def traces(self) -> list[Trace]:
        # WFDB's signals are ECG unless they say otherwise.
        is_said = any(names.is_ecg(signal.name) for signal in self.signals)
        return [
            Trace(
                s.name,
                self.frame_hz * s.per_frame,
                s.unit,
                not is_said and s.unit in ("mV", "counts") and not names.is_other(s.name),
            )
            for s in self.signals
        ]

    def missing_files(self, places: list[int]) -> list[str]:
        files = dict.fromkeys(self.signals[place].file for place in places)
        return [name for name in files if not (self.path.parent / name).is_file()]

    def frames(self, places: list[int]) -> int:
        """How many whole frames of these signals can be read."""
        if missing := self.missing_files(places):
            raise InputError(f"its data file {missing[0]} is missing; put it beside the header")
        held = min(self._data(place)[0].frames() for place in places)
        stated, frame_bytes = self.stated_frames, 2 * len(self.signals)
        limits.check_claim(stated * frame_bytes, held * frame_bytes)
        if not stated or held >= stated:
            return stated or held
        return max(0, held - max(signal.skew for signal in self.signals))

    def _data(self, place: int) -> tuple[DataFile, slice]:
        """The signal's file, and its place in each frame of that."""
        own = self.signals[place]
        shares = [s.per_frame * (s.file == own.file) for s in self.signals]
        first = next(signal for signal in self.signals if signal.file == own.file)
        data = DataFile(self.path.parent / own.file, own.format, first.offset, sum(shares))
        return data, slice(sum(shares[:place]), sum(shares[: place + 1]))

    def blocks(self, places: list[int], frames: int) -> Iterator[tuple[int, list[Floats]]]:
        """Each block's first frame and its signals in their units, NaN where invalid."""
        step = max(1, limits.BLOCK_VALUES // sum(signal.per_frame for signal in self.signals))
        latest = {place: float(self.signals[place].first_value) for place in places}
        for first in range(0, frames, step):
            read: dict[tuple[str, int], Floats] = {}
            signals = []
            for place in places:
                signal, (data, columns) = self.signals[place], self._data(place)
                if (key := (signal.file, signal.skew)) not in read:
                    read[key] = data.read(first + signal.skew, min(step, frames - first))
                counts = read[key][:, columns].ravel()
                if data.holds_differences:
                    counts = latest[place] + np.cumsum(counts)
                    latest[place] = counts[-1]
                signals.append((counts - signal.baseline) / (signal.gain or 1))
            yield first, signals


def _beside(name: str) -> str:
    """Some headers keep the folder that they were written in. Data is only looked for beside."""
    return re.split(r"[/\\:]", name)[-1].replace("\0", "")


def _start(text: str) -> datetime | None:
    """WFDB writes the time and then day/month/year; other programs write what they like."""
    words = text.split()
    hours = next((word for word in words if ":" in word), "")
    date = next((word for word in words if ":" not in word), "")
    date = re.sub(r"^(\d\d?)/(\d\d?)/", r"\1.\2.", date)
    return moment(f"{date} {'0:' * (hours.count(':') == 1)}{hours}")
