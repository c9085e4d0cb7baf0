"""Tables with a row per sample of an ECG or a pulse wave."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from streamhrv.formats import names, shapes
from streamhrv.formats.channels import Trace, choose_channels
from streamhrv.formats.intervals import load_readings
from streamhrv.formats.leads import Leads, annotated, choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.tables.columns import Columns, TimeColumn, carried_down
from streamhrv.formats.time_axis import TimeAxis, fit_axis, typical_step
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats, Input, Marker, Reading, Signal
from streamhrv.support.errors import InputError


@dataclass(frozen=True)
class _Timing:
    column: TimeColumn
    seconds_per_unit: float
    fs: float
    """A first estimate."""


def rate_from_times(columns: Columns, signal: Signal = "ecg") -> _Timing | None:
    """The first time column, and its unit, that gives a rate that this signal can have."""
    lowest, highest = KINDS[signal].fs_hz
    for time in () if columns.table.facts.is_unbroken else columns.times:
        stamps = columns.head(time.place)
        rows = np.flatnonzero(np.isfinite(stamps))
        step = typical_step(stamps[rows]) / (np.median(np.diff(rows)) if len(rows) > 1 else 1)
        # Steps of exactly 1 in no stated unit may be ms or sample numbers.
        if not step or (step == 1 and not time.stated_s):
            continue
        for seconds_per_unit in time.units_s:
            fs = 1 / (step * seconds_per_unit)
            if 0.99 * lowest <= fs <= highest:
                return _Timing(time, seconds_per_unit, fs)
    return None


def traces_of(columns: Columns, fs: float = 0.0) -> list[Trace]:
    """Every column is a channel, so that `--channel 2` is the third column."""
    header = columns.table.header
    return [
        Trace(
            columns.table.name(place),
            fs,
            names.unit_in(name),
            is_signal=place in columns.values
            or (names.is_ecg(name) and (place not in columns.numeric or len(name) > 1)),
        )
        for place, name in enumerate(header)
    ]


def open_ecg(stem: str, columns: Columns, options: ReadOptions) -> list[Recording]:
    return [
        _Reader(columns, key, options).recording(stem + ending)
        for key, ending in columns.people().items()
    ]


class _Reader:
    """One person's samples. The file is read once on opening, for its faults and its time axis."""

    def __init__(self, columns: Columns, person: str, options: ReadOptions) -> None:
        self._columns, self._person, self._options = columns, person, options
        self._facts = columns.table.facts
        choice = choose_channels(traces_of(columns), options.channels)
        self._signal, self._ecg = choice.signal, choice.heart
        self._places = [*choice.heart, *chain(*choice.beside.values())]
        self._timing = rate_from_times(columns, choice.signal)
        self._head = columns.table.head.numbers(self._ecg[0])
        # The rows belong to a faster signal if the ECG fills only every second one, or fewer.
        filled = np.flatnonzero(np.isfinite(self._head))
        self._is_sparse = len(filled) > 1 and np.median(np.diff(filled)) > 1
        self._notes: list[str] = []
        self._warnings: list[str] = []

    def recording(self, subject: str) -> Recording:
        axis = self._axis()
        leads = choose_leads(subject, self._traces(axis.fs), replace(self._options, fs=None))
        leads.notes += self._notes + axis.remarks()
        leads.warnings += self._warnings
        name = self._columns.named(self._ecg[0])
        is_unnamed = self._signal == "ecg" and not names.is_ecg(name)
        if is_unnamed and not self._columns.has_qrs(self._ecg[0], axis.fs):
            if shapes.is_smooth_wave(self._head):
                leads.warnings.append("read as an ECG, though it is a smooth wave with no QRS")
            elif not (self._columns.times or shapes.looks_like_ecg(self._head)) and (
                shapes.interval_unit_s(self._head)
            ):
                leads.warnings.append(
                    "read as an ECG, though it could be RR intervals; if so, give --unit ms or s"
                )
        start, how = self._columns.start()
        if start or self._facts.start:
            leads.notes.append(how or "start: from the lines above the data")
        if self._columns.load:
            leads.notes.append(f"load: {self._columns.named(self._columns.load[0])}")
        return leads.recording(
            f"{KINDS[self._signal].label} table",
            lambda: self._items(leads, axis),
            duration_s=axis.duration_s,
            start=start or self._facts.start,
        )

    def _axis(self) -> TimeAxis:
        stated, given = self._facts.fs, self._options.fs
        if stated and given and stated != given:
            self._warnings.append(f"--fs {given:g} is not used: the file says {stated:g} Hz")
        fs, source = (stated, self._facts.origin) if stated else (given, "--fs")
        if self._timing is None:
            self._check_order()
            if fs is None:
                label = KINDS[self._signal].label
                raise InputError(
                    f"it does not say at what rate the {label} was sampled; give --fs HZ"
                )
            self._notes.append(f"rate: {fs:g} Hz, from {source}")
            return TimeAxis(fs, [0], [0.0], sum(map(len, self._stamps())))
        name = self._columns.table.name(self._timing.column.place)
        axis = fit_axis(self._stamps())
        if fs is not None and abs(axis.fs / fs - 1) > 0.02:
            raise InputError(
                f"{name} gives a rate of {axis.fs:g} Hz, and {source} {fs:g} Hz; "
                f"{'correct the file' if stated else 'leave out --fs, or remove that column'}"
            )
        if given and not stated and given != axis.fs:
            self._notes.append(f"rate: {given:g} Hz, from --fs; {name} gives {axis.fs:g} Hz")
            return fit_axis(self._stamps(), given)
        self._notes.append(f"rate: {axis.fs:g} Hz, measured from {name}")
        return axis

    def _check_order(self) -> None:
        for time in self._columns.times:
            steps = np.diff(self._columns.head(time.place))
            if np.sum(steps < 0) > max(2, 0.3 * np.sum(steps > 0)):
                raise InputError(
                    f"its rows are not in the order of {self._columns.table.name(time.place)}; "
                    "sort them from the oldest to the newest"
                )

    def _stamps(self) -> Iterator[Floats]:
        is_empty = True
        for stamps, signals, _ in self._blocks():
            is_empty = is_empty and not np.isfinite(signals[0]).any()
            if len(stamps):
                yield stamps
        if is_empty:
            name = self._columns.table.name(self._ecg[0])
            raise InputError(f"{name} holds no samples; choose another column with --channel")

    def _traces(self, fs: float) -> list[Trace]:
        traces = traces_of(self._columns, fs)
        if self._signal != "ecg":
            return traces
        if traces[self._ecg[0]].unit or (self._options.unit and not self._facts.unit):
            return traces
        unit = self._facts.unit or shapes.voltage_unit(self._head)
        if self._facts.unit:
            self._notes.append(f"unit: {unit}, from the lines above the data")
        elif unit:
            self._notes.append(
                f"unit: {unit}, the only one that gives these decimals the size of an ECG; "
                "if they are not calibrated, give --unit counts"
            )
        for place in self._ecg:
            traces[place] = replace(traces[place], unit=traces[place].unit or unit)
        return traces

    def _blocks(self) -> Iterator[tuple[Floats, list[Floats], dict[int, str]]]:
        """The stamps, or NaN; the chosen channels, then the load if there is one; and remarks."""
        columns, timing = self._columns, self._timing
        places = self._places + ([columns.load[0]] if columns.load else [])
        clock, person = timing.column.clock() if timing else None, ""
        for block in columns.table.blocks():
            block.refuse_extra_cells()
            signals = [block.numbers(place) for place in places]
            keep = np.isfinite(signals[0]) if self._is_sparse else np.full(len(signals[0]), True)
            if columns.person is not None:
                people = carried_down(block.cells(columns.person), person)
                person = people[-1] if people else person
                keep &= np.array(people) == self._person
            stamps = np.full(np.count_nonzero(keep), np.nan)
            if timing is not None:
                stamps = block.numbers(timing.column.place, clock)[keep] * timing.seconds_per_unit
            remarks = {int(keep[:row].sum()): text for row, text in block.remarks().items()}
            yield stamps, [signal[keep] for signal in signals], remarks

    def _items(self, leads: Leads, axis: TimeAxis) -> Iterator[Input]:
        first = 0
        for _, signals, remarks in self._blocks():
            for time_s, rows in axis.stretches(first, len(signals[0])):
                held = dict(zip(self._places, signals, strict=False))
                wanted = [
                    held[p][rows] if p in leads.heart else _bridged(held[p][rows], round(axis.fs))
                    for p in leads.wanted
                ]
                loads: list[Reading] = []
                if self._columns.load:
                    values, unit = signals[-1][rows], self._columns.load[1]
                    times_s = time_s + np.arange(len(values)) / axis.fs
                    loads = load_readings(leads.subject, times_s, values, unit)
                markers = [
                    Marker(
                        subject=leads.subject,
                        text=re.sub(r"#[*\d]+ ", "", text),
                        time_s=time_s + (row - rows.start) / axis.fs,
                    )
                    for row, text in remarks.items()
                    if rows.start <= row < rows.stop
                ]
                yield from annotated(leads.chunks(time_s, wanted), [*loads, *markers])
            first += len(signals[0])


def _bridged(values: Floats, longest: int) -> Floats:
    """A signal that is sampled more slowly than the rows leaves cells empty between its own."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) in (0, len(values)):
        return values
    rows = np.arange(len(values))
    following = np.searchsorted(known, rows).clip(max=len(known) - 1)
    distance = np.minimum(abs(known[following] - rows), abs(known[(following - 1).clip(0)] - rows))
    return np.where(distance <= longest // 2, np.interp(rows, known, values[known]), np.nan)
