"""OpenSignals text files, from BITalino and biosignalsplux devices."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.formats.tables.clock import moment
from streamhrv.formats.tables.table import Table, TableOfLines
from streamhrv.formats.time_axis import fit_axis
from streamhrv.model.messages import Chunk, Floats
from streamhrv.support.errors import InputError

# The range of each maker's ECG sensor in mV: its supply over its gain.
_BITALINO_MV = 3300 / 1100
_BIOSIGNALSPLUX_MV = 3000 / 1019


def is_opensignals(source: Source) -> bool:
    return bool(
        re.search(r"# ?OpenSignals Text File Format", source.head_text[:200], re.IGNORECASE)
    )


@dataclass(frozen=True)
class _Sensor:
    trace: Trace
    column: int
    middle: float = 0.0
    mv_per_count: float = 1.0


def open_opensignals(source: Source, options: ReadOptions) -> list[Recording]:
    table = TableOfLines(source)
    with library_reading("an OpenSignals header"):
        described = next(line for line in table.preamble if "{" in line)
        devices = json.loads(described[described.index("{") : described.rindex("}") + 1]).values()
        devices = sorted(devices, key=lambda device: device.get("position", 0))
        sensors, width = [], 0
        for device in devices:
            sensors += _sensors(device, width)
            width += len(device["column"])
        counter_period = _counter_period(devices[0])
        start: datetime | None = moment(f"{devices[0].get('date')} {devices[0].get('time')}")
    if width != len(table.header):
        raise InputError(
            f"its header names {width} columns, and its rows have {len(table.header)}; "
            "export it again"
        )
    leads = choose_leads(source.stem, [sensor.trace for sensor in sensors], options)
    wanted = [sensors[place] for place in leads.wanted]
    if wanted[0].mv_per_count != 1:
        leads.notes.append("unit: mV, from counts by the sensor's transfer function")
    axis = fit_axis(_counted_times(table, counter_period, leads.fs), leads.fs)
    leads.notes += axis.remarks()

    def chunks() -> Iterator[Chunk]:
        first = 0
        for block in table.blocks():
            signals = [(block.numbers(s.column) - s.middle) * s.mv_per_count for s in wanted]
            for time_s, rows in axis.stretches(first, len(signals[0])):
                yield from leads.chunks(time_s, [signal[rows] for signal in signals])
            first += len(signals[0])

    return [leads.recording("OpenSignals", chunks, duration_s=axis.duration_s, start=start)]


def _sensors(device: dict[str, Any], first_column: int) -> list[_Sensor]:
    """The sensors' columns are the last of a device's."""
    kinds, columns, fs = device["sensor"], device["column"], float(device["sampling rate"])
    bits = device["resolution"][-len(kinds) :]
    sensors = []
    for place, kind in enumerate(kinds):
        column = len(columns) - len(kinds) + place
        name, range_mv = f"{kind} {columns[column]}", _range_mv(device, kind)
        if range_mv is None:
            sensors.append(_Sensor(Trace(name, fs, "counts"), first_column + column))
        elif device.get("convertedValues"):
            sensors.append(_Sensor(Trace(name, fs, "mV", True), first_column + column))
        else:
            levels = 2.0 ** int(bits[place])
            trace = Trace(name, fs, "mV", True)
            sensors.append(_Sensor(trace, first_column + column, levels / 2, range_mv / levels))
    return sensors


def _range_mv(device: dict[str, Any], sensor: str) -> float | None:
    maker = str(device.get("device", "")).lower()
    if maker.startswith("bitalino") and sensor.upper().startswith("ECG"):
        return _BITALINO_MV
    if maker.startswith(("biosignalsplux", "channeller")) and sensor.upper() == "ECG":
        return _BIOSIGNALSPLUX_MV
    return None


def _counter_period(device: dict[str, Any]) -> int | None:
    """After how many rows the sequence number wraps; None if there is none."""
    if device["column"][0] != "nSeq":
        return None
    return 16 if str(device.get("device")).lower().startswith("bitalino") else 1 << 16


def _counted_times(table: Table, period: int | None, fs: float) -> Iterator[Floats]:
    """Each row's time by the sequence numbers, which skip where Bluetooth lost rows."""
    previous, done = np.nan, 0.0
    for block in table.blocks():
        block.refuse_extra_cells()
        counter = block.numbers(0)
        if not len(counter):
            continue
        steps = np.diff(counter, prepend=previous)
        steps = np.where(steps > 0, steps, (steps - 1) % period + 1) if period else steps * 0 + 1
        samples = done + np.cumsum(np.nan_to_num(steps, nan=1))
        previous, done = counter[-1], samples[-1]
        yield samples / fs
