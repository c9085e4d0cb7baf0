"""Chooses the ECG leads and the respiration among a file's channels, and makes their chunks."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from streamhrv.formats import limits, names
from streamhrv.formats.recording import Channel, ReadOptions, Recording
from streamhrv.model.messages import Chunk, Input, Marker, Reading, Signal
from streamhrv.support.errors import InputError

_PIECE_S = 8.0
"""With respiration, both signals go out in pieces this long, so that neither runs far ahead."""


@dataclass(frozen=True)
class Trace:
    """A channel as its file describes it."""

    name: str
    fs: float
    unit: str
    is_ecg: bool = False
    """The file says so, whatever the name."""
    is_signal: bool = True
    """False for what is never chosen unasked, such as a column of times."""


@dataclass
class Leads:
    """The channels to read, by their place in the file, and how to scale them."""

    subject: str
    traces: Sequence[Trace]
    ecg: list[int]
    resp: int | None
    mv_per_unit: list[float] | None = None
    unit: str = "mV"
    """That of the file's values."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def fs(self) -> float:
        return self.traces[self.ecg[0]].fs

    @property
    def wanted(self) -> list[int]:
        """The leads, then the respiration."""
        return self.ecg if self.resp is None else [*self.ecg, self.resp]

    def recording(self, kind: str, read: Callable[[], Iterator[Input]], **more: Any) -> Recording:
        uses: dict[int | None, Signal] = {self.resp: "resp"}
        uses.update(dict.fromkeys(self.ecg, "ecg"))
        channels = [
            Channel(trace.name, trace.fs or None, trace.unit, uses.get(place))
            for place, trace in enumerate(self.traces)
        ]
        return Recording(
            name=self.subject,
            source=self.subject,
            format=kind,
            channels=channels,
            read=read,
            basis=f"in {self.unit}" if self.mv_per_unit else "in counts, without amplitudes",
            notes=self.notes,
            warnings=self.warnings,
            **more,
        )

    def held_whole(
        self, kind: str, signals: Sequence[NDArray[Any]], start: datetime | None
    ) -> Recording:
        """The recording of unbroken signals that are in memory, one for each trace."""
        count = min(len(signals[place]) for place in self.ecg)

        def ecg() -> Iterator[Chunk]:
            for first in range(0, count, step := limits.BLOCK_VALUES // len(self.ecg)):
                rows = slice(first, min(count, first + step))
                yield self.ecg_chunk(first / self.fs, [signals[p][rows] for p in self.ecg], None)

        def read() -> Iterator[Input]:
            if self.resp is None:
                return ecg()
            return interleaved(ecg(), [self.resp_chunk(0.0, signals[self.resp], None)])

        if not count:
            raise InputError("its ECG holds no samples; export it again")
        return self.recording(kind, read, duration_s=count / self.fs, start=start)

    def chunks(
        self, time_s: float, signals: Sequence[NDArray[Any]], true_fs: float | None = None
    ) -> Iterator[Chunk]:
        """The chunks for one stretch of the `wanted` signals, given in the file's units."""
        ecg = self.ecg_chunk(time_s, signals[: len(self.ecg)], true_fs)
        if self.resp is None:
            return iter([ecg])
        return interleaved([ecg], [self.resp_chunk(time_s, signals[-1], true_fs)])

    def ecg_chunk(
        self, time_s: float, leads: Sequence[NDArray[Any]], true_fs: float | None
    ) -> Chunk:
        values = np.empty((len(leads[0]), len(leads)))
        for lead, scale in enumerate(self.mv_per_unit or [1.0] * len(leads)):
            np.multiply(leads[lead], scale, out=values[:, lead], dtype=np.float64)
        values[np.isinf(values)] = np.nan
        return Chunk(
            subject=self.subject,
            signal="ecg",
            time_s=time_s,
            values=values,
            fs=self.fs,
            true_fs=true_fs,
            unit="mV" if self.mv_per_unit else "counts",
        )

    def resp_chunk(self, time_s: float, samples: NDArray[Any], true_fs: float | None) -> Chunk:
        assert self.resp is not None
        trace = self.traces[self.resp]
        return Chunk(
            subject=self.subject,
            signal="resp",
            time_s=time_s,
            values=np.where(np.isfinite(samples), samples, np.nan).astype(np.float64),
            fs=trace.fs,
            true_fs=true_fs,
            unit=trace.unit,
        )


def choose_leads(subject: str, traces: Sequence[Trace], options: ReadOptions) -> Leads:
    limits.check_channels(len(traces))
    ecg, resp, how = choose_channels(traces, options.channels)
    leads = Leads(subject, traces, ecg, resp)
    leads.notes.append(f"ECG: {_listed(traces, ecg)}, {how}")
    if resp is not None and not 0 < traces[resp].fs <= limits.ECG_FS_HZ[1]:
        leads.resp = None
    elif resp is not None:
        leads.notes.append(f"respiration: {traces[resp].name}, by its name")
    _check_rates(leads, options.fs)
    _choose_scale(leads, options.unit)
    return leads


def choose_channels(
    traces: Sequence[Trace], asked: Sequence[str]
) -> tuple[list[int], int | None, str]:
    """The leads, the respiration, and how the leads were found."""
    signals = {place: trace for place, trace in enumerate(traces) if trace.is_signal}
    belts = [place for place, trace in signals.items() if names.is_respiration(trace.name)]
    everything = any(word.strip().lower() == "all" for word in asked)
    named = [find_channel(traces, word) for word in asked if word.strip().lower() != "all"]
    resp = next(iter([place for place in named if place in belts] or belts), None)
    ecg = [place for place in dict.fromkeys(named) if place not in belts]
    if ecg and not everything:
        return ecg, resp, "from --channel"
    found = [p for p, trace in signals.items() if trace.is_ecg or names.is_ecg(trace.name)]
    how = "the first ECG lead"
    if not found:
        found = [place for place, trace in signals.items() if not names.is_other(trace.name)]
        how = "the only channel that can be one"
        if not found or (len(found) > 1 and not everything):
            raise InputError(
                "no channel is named as an ECG lead; choose one with --channel NAME or "
                f"--channel INDEX, from: {menu(traces)}"
            )
    if everything:
        alike = [place for place in found if traces[place].fs == traces[found[0]].fs]
        return list(dict.fromkeys(alike + ecg)), resp, "every ECG lead at that rate"
    return found[:1], resp, how


def find_channel(traces: Sequence[Trace], asked: str) -> int:
    exact = [place for place, trace in enumerate(traces) if trace.name == asked]
    if not exact and asked.strip().isdecimal() and len(asked) < 9 and int(asked) < len(traces):
        return int(asked)
    plain, known = names.words(asked), [names.words(trace.name) for trace in traces]
    matches = (
        exact
        or [place for place, name in enumerate(known) if name == plain]
        or [place for place, name in enumerate(known) if f" {plain} " in f" {name} "]
    )
    if len(matches) != 1 or (not exact and asked.strip().isdecimal()):
        cause = "names several channels" if len(matches) > 1 else "is not a channel"
        raise InputError(f"--channel {asked} {cause}; choose from: {menu(traces)}")
    return matches[0]


def menu(traces: Sequence[Trace]) -> str:
    shown = [f"{place} {trace.name[:40]!r}" for place, trace in enumerate(traces[:32])]
    return ", ".join(shown) + (", ..." if len(traces) > len(shown) else "")


def _listed(traces: Sequence[Trace], places: Sequence[int]) -> str:
    return ", ".join(traces[place].name for place in places)


def _check_rates(leads: Leads, given_fs: float | None) -> None:
    if len(leads.ecg) > limits.LEADS:
        raise InputError(f"at most {limits.LEADS} leads can be used; name them with --channel")
    if len({leads.traces[place].fs for place in leads.ecg}) > 1:
        raise InputError(
            f"{_listed(leads.traces, leads.ecg)} differ in rate; give --channel leads of one rate"
        )
    lowest, highest = limits.ECG_FS_HZ
    if not lowest <= leads.fs <= highest:
        raise InputError(
            f"{_listed(leads.traces, leads.ecg)} is sampled at {leads.fs:g} Hz, and an ECG must "
            f"be from {lowest:g} to {highest:g} Hz; check the rate, or use another --channel"
        )
    if given_fs is not None and not math.isclose(given_fs, leads.fs, rel_tol=1e-6):
        leads.warnings.append(f"--fs {given_fs:g} is not used: the file says {leads.fs:g} Hz")


def _choose_scale(leads: Leads, given: str | None) -> None:
    stated = [names.millivolts_per(leads.traces[place].unit) for place in leads.ecg]
    known = [scale for scale in stated if scale is not None]
    given_scale = names.millivolts_per(given)
    if names.is_counts(given):
        leads.notes.append("unit: counts, from --unit, so amplitudes are withheld")
    elif len(known) == len(stated):
        leads.mv_per_unit, leads.unit = known, leads.traces[leads.ecg[0]].unit
        if given_scale is not None and given_scale != known[0]:
            leads.warnings.append(f"--unit {given} is not used: the file says {leads.unit}")
    elif given_scale is not None:
        leads.mv_per_unit = [scale or given_scale for scale in stated]
        leads.unit = given or ""
        leads.notes.append(f"unit: {given}, from --unit")
    else:
        leads.notes.append(
            "unit: the file gives no scale, so amplitudes are withheld; "
            "--unit mV, uV, V or a count's size, such as 0.5uV, supplies one"
        )


def interleaved(ecg: Iterable[Chunk], resp: Iterable[Chunk]) -> Iterator[Chunk]:
    """Both signals in short pieces, the respiration just ahead of the ECG."""
    breathing = _pieces(resp)
    waiting = next(breathing, None)
    for piece in _pieces(ecg):
        while waiting is not None and waiting.time_s < piece.end_s:
            yield waiting
            waiting = next(breathing, None)
        yield piece


def _pieces(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    for chunk in chunks:
        rate = chunk.true_fs or chunk.fs
        assert rate is not None
        step = max(1, int(_PIECE_S * rate))
        for first in range(0, len(chunk.values), step):
            yield replace(
                chunk, time_s=chunk.time_s + first / rate, values=chunk.values[first : first + step]
            )


def annotated(chunks: Iterable[Input], items: Iterable[Marker | Reading]) -> Iterator[Input]:
    """The chunks, with each marker or load before the ECG or RR chunk that covers its time."""
    waiting = sorted(items, key=lambda item: item.time_s or 0.0)[::-1]
    for chunk in chunks:
        if waiting and isinstance(chunk, Chunk) and chunk.signal != "resp":
            end_s = chunk.end_s
            while waiting and (waiting[-1].time_s or 0.0) <= end_s:
                yield waiting.pop()
        yield chunk
