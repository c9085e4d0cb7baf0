"""The channels that were chosen from a file, with their rates and scales, and their chunks."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from streamhrv.formats import limits, names, units
from streamhrv.formats.channels import Trace, choose_channels
from streamhrv.formats.recording import Channel, ReadOptions, Recording
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Input, Marker, Reading, Signal, is_heart
from streamhrv.support.errors import InputError

_PIECE_S = 8.0
"""Several signals go out in pieces this long, so that none runs far ahead."""


@dataclass
class Leads:
    """The channels to read, by their place in the file, and how to scale them."""

    subject: str
    traces: Sequence[Trace]
    heart: list[int]
    """Those that give the beats."""
    beside: dict[Signal, list[int]]
    mv_per_unit: list[float] | None = None
    signal: Signal = "ecg"
    """What gives the beats."""
    unit: str = "mV"
    """That of the file's values."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _units: dict[Signal, str] = field(default_factory=dict)

    @property
    def fs(self) -> float:
        return self.traces[self.heart[0]].fs

    @property
    def wanted(self) -> list[int]:
        """The heart's, then those beside them."""
        return [*self.heart, *chain(*self.beside.values())]

    def recording(self, kind: str, read: Callable[[], Iterator[Input]], **more: Any) -> Recording:
        used = {**self.beside, self.signal: self.heart}
        uses = {place: signal for signal, places in used.items() for place in places}
        basis = f"in {self.unit}" if self.mv_per_unit else "in counts, without amplitudes"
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
            basis=basis if self.signal == "ecg" else "",
            notes=self.notes,
            warnings=self.warnings,
            **more,
        )

    def held_whole(
        self, kind: str, signals: Sequence[NDArray[Any]], start: datetime | None
    ) -> Recording:
        """The recording of unbroken signals that are in memory, one for each trace."""
        count = min(len(signals[place]) for place in self.heart)

        def chunks(signal: Signal, places: list[int]) -> Iterator[Chunk]:
            held, fs = min(len(signals[place]) for place in places), self.traces[places[0]].fs
            for first in range(0, held, step := limits.BLOCK_VALUES // len(places)):
                rows = slice(first, min(held, first + step))
                yield self.chunk(signal, first / fs, [signals[place][rows] for place in places])

        if not count:
            raise InputError(f"its {KINDS[self.signal].label} holds no samples; export it again")
        return self.recording(
            kind, lambda: self.merged(chunks), duration_s=count / self.fs, start=start
        )

    def merged(self, read: Callable[[Signal, list[int]], Iterable[Chunk]]) -> Iterator[Chunk]:
        """Every chosen signal in one stream, given a way to read the channels of each."""
        heart = read(self.signal, self.heart)
        return _interleaved(heart, [read(*each) for each in self.beside.items()])

    def chunks(self, time_s: float, signals: Sequence[NDArray[Any]]) -> Iterator[Chunk]:
        """The chunks for one stretch of the `wanted` signals, given in the file's units."""
        held = dict(zip(self.wanted, signals, strict=True))
        return self.merged(
            lambda signal, places: [self.chunk(signal, time_s, [held[place] for place in places])]
        )

    def chunk(
        self,
        signal: Signal,
        time_s: float,
        channels: Sequence[NDArray[Any]],
        true_fs: float | None = None,
    ) -> Chunk:
        kind, trace = KINDS[signal], self.traces[self.beside.get(signal, self.heart)[0]]
        scales = self.mv_per_unit if signal == "ecg" else None
        values = np.empty((min(map(len, channels)), len(channels)))
        for column, scale in enumerate(scales or [1.0] * len(channels)):
            samples = channels[column][: len(values)]
            np.multiply(samples, scale, out=values[:, column], dtype=np.float64)
        values[np.isinf(values)] = np.nan
        unit = trace.unit
        if signal == "ecg":
            unit = "mV" if scales else "counts"
        elif kind.scales:
            values *= kind.scales.get(self._unit_of(signal, trace, values), 1.0)
            unit = kind.unit
        return Chunk(
            subject=self.subject,
            signal=signal,
            time_s=time_s,
            values=values if kind.channels else values[:, 0],
            fs=trace.fs,
            true_fs=true_fs,
            unit=unit,
        )

    def _unit_of(self, signal: Signal, trace: Trace, values: NDArray[Any]) -> str:
        """As stated, or else as gravity shows in the first samples."""
        if signal not in self._units and np.isfinite(values).any():
            kind = KINDS[signal]
            stated = units.unit_of(kind, trace.unit, trace.name)
            felt = units.unit_by_gravity(kind, values)
            self._units[signal] = stated or felt
            if felt and stated not in ("", felt):
                self.warnings.append(
                    f"its {kind.label} is said to be in {stated}, but gravity shows {felt}; "
                    "correct the unit"
                )
            elif felt and not stated:
                self.notes.append(f"{kind.label}: in {felt}, as gravity shows")
            elif not stated:
                self.warnings.append(
                    f"its {kind.label} is in no known unit; give it in {kind.unit}"
                )
        return self._units.get(signal, "")


def choose_leads(subject: str, traces: Sequence[Trace], options: ReadOptions) -> Leads:
    limits.check_channels(len(traces))
    signal, heart, beside, how = choose_channels(traces, options.channels)
    leads = Leads(subject, traces, heart, {}, signal=signal)
    leads.notes.append(f"{KINDS[signal].label}: {_listed(traces, heart)}, {how}")
    for name, places in beside.items():
        kind, rates = KINDS[name], {traces[place].fs for place in places}
        if len(rates) == 1 and kind.fs_hz[0] <= min(rates) <= kind.fs_hz[1]:
            leads.beside[name] = places
            leads.notes.append(f"{kind.label}: {_listed(traces, places)}, by its name")
        else:
            leads.notes.append(
                f"{kind.label}: {_listed(traces, places)} is not used, since it needs one rate "
                f"from {kind.fs_hz[0]:g} to {kind.fs_hz[1]:g} Hz"
            )
    named = Counter(names.kind_named(trace.name) for trace in traces if trace.is_signal)
    for kind in KINDS.values():
        if kind.channels and 0 < named[kind.name] < kind.channels[0]:
            leads.notes.append(
                f"{kind.label}: not used, since it needs {kind.channels[0]} channels"
            )
    _check_rates(leads, options.fs)
    if signal == "ecg":
        _choose_scale(leads, options.unit)
    return leads


def _listed(traces: Sequence[Trace], places: Sequence[int]) -> str:
    return ", ".join(traces[place].name for place in places)


def _check_rates(leads: Leads, given_fs: float | None) -> None:
    if len(leads.heart) > limits.LEADS:
        raise InputError(f"at most {limits.LEADS} leads can be used; name them with --channel")
    if len({leads.traces[place].fs for place in leads.heart}) > 1:
        raise InputError(
            f"{_listed(leads.traces, leads.heart)} differ in rate; give --channel leads of one rate"
        )
    kind = KINDS[leads.signal]
    lowest, highest = kind.fs_hz
    if not lowest <= leads.fs <= highest:
        what = "an ECG" if leads.signal == "ecg" else f"a {kind.label}"
        raise InputError(
            f"{_listed(leads.traces, leads.heart)} is sampled at {leads.fs:g} Hz, and {what} must "
            f"be from {lowest:g} to {highest:g} Hz; check the rate, or use another --channel"
        )
    if given_fs is not None and not math.isclose(given_fs, leads.fs, rel_tol=1e-6):
        leads.warnings.append(f"--fs {given_fs:g} is not used: the file says {leads.fs:g} Hz")


def _choose_scale(leads: Leads, given: str | None) -> None:
    stated = [names.millivolts_per(leads.traces[place].unit) for place in leads.heart]
    known = [scale for scale in stated if scale is not None]
    given_scale = names.millivolts_per(given)
    if names.is_counts(given):
        leads.notes.append("unit: counts, from --unit, so amplitudes are withheld")
    elif len(known) == len(stated):
        leads.mv_per_unit, leads.unit = known, leads.traces[leads.heart[0]].unit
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


def _interleaved(heart: Iterable[Chunk], beside: Sequence[Iterable[Chunk]]) -> Iterator[Chunk]:
    """All signals in short pieces, the others just ahead of the heart's."""
    if not beside:
        yield from heart
        return
    others = heapq.merge(*map(_pieces, beside), key=lambda chunk: chunk.time_s)
    waiting = next(others, None)
    for piece in _pieces(heart):
        while waiting is not None and waiting.time_s < piece.end_s:
            yield waiting
            waiting = next(others, None)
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
        if waiting and is_heart(chunk):
            end_s = chunk.end_s
            while waiting and (waiting[-1].time_s or 0.0) <= end_s:
                yield waiting.pop()
        yield chunk
