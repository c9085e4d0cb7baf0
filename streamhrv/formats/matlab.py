"""MATLAB files. Their variables of one length become the columns of a table."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats import limits, names
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import choose_leads
from streamhrv.formats.matlab_variables import Variables, read_variables
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.formats.tables.preamble import Facts
from streamhrv.formats.tables.reader import recordings_in
from streamhrv.formats.tables.typed import ArrayTable
from streamhrv.support.errors import InputError

_RATE = re.compile(r"\b(fs|sr|srate|sfreq|fsample|sampl\w* ?(rate|freq\w*)|freq\w*|hz)\b")
_NOT_THE_RATE = re.compile(r"filt|pass|notch|mains|line|cut|band|interpol|resampl|orig")
_SHORTEST = 10


@dataclass(frozen=True)
class _Column:
    name: str
    variable: str
    values: NDArray[Any]


def is_matlab(source: Source) -> bool:
    return source.head().startswith(b"MATLAB") and source.head()[126:128] in (b"IM", b"MI")


def open_matlab(source: Source, options: ReadOptions) -> list[Recording]:
    variables = read_variables(source)
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= set(variables):
        return _labchart(source.stem, variables, options)
    columns = [column for name in variables for column in _columns(name, variables)]
    if not columns:
        raise InputError(
            "it holds no vector or matrix of numbers; save the signal as one, not as a table or "
            "another object"
        )
    first = _leading(columns, options)
    alike = [column for column in columns if len(column.values) == len(first.values)]
    header, values = [column.name for column in alike], [column.values for column in alike]
    table = ArrayTable(header, values, "MATLAB")
    table.facts = Facts(fs=_rate(first, variables), origin="a variable")
    recordings = recordings_in(table, source, options)
    if others := sorted({c.variable for c in columns} - {c.variable for c in alike}):
        recordings[0].notes.append(f"of another length, so not read: {', '.join(others[:20])}")
    return recordings


def _beside(variable: str, variables: Variables, *fields: str) -> Any:
    """Another field of the same struct, or another variable of the file."""
    scope = variable[: variable.rfind(".") + 1]
    wanted = [f"{scope}{field}".lower() for field in fields]
    return next((value for name, value in variables.items() if name.lower() in wanted), None)


def _columns(variable: str, variables: Variables) -> list[_Column]:
    array = variables[variable]
    if isinstance(array, list) or array.ndim not in (1, 2) or max(array.shape) < _SHORTEST:
        return []
    if not 0 < (count := array.size // max(array.shape)) <= limits.CHANNELS:
        return []
    rows = (array.T if len(array) > count else array).reshape(count, -1)

    def texts(*fields: str) -> list[str]:
        found = _beside(variable, variables, *fields)
        is_generic = count > 1 or not names.is_known(_spaced(variable.rpartition(".")[2]))
        fits = isinstance(found, list) and len(found) == count
        return found if fits and (is_generic or "unit" in fields) else [""] * count

    labels = texts("labels", "label", "title", "titles", "channels", "channel_names", "ch_names")
    columns = []
    for place, (row, unit) in enumerate(zip(rows, texts("unit", "units"), strict=True)):
        name = labels[place] or _spaced(variable) + (f" {place}" if count > 1 else "")
        if not labels[place] and place == 0 < count - 1 and np.all(row[1:] > row[:-1]):
            name = ""  # A matrix's first column often holds the times of the others.
        is_fitting = names.millivolts_per(unit) and not names.is_time(name)
        columns.append(_Column(f"{name} ({unit})" if is_fitting else name, variable, row))
    return columns


def _spaced(variable: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", variable)


def _leading(columns: list[_Column], options: ReadOptions) -> _Column:
    """The column that is asked for, or else the longest ECG, series of intervals or other."""
    asked = [f" {names.words(word)} " for word in options.channels if not word.isdecimal()]

    def rank(column: _Column) -> tuple[bool, bool, bool, int]:
        name = column.name
        is_asked = any(word in f" {names.words(name)} " for word in asked)
        is_lead = names.is_ecg(name) and not names.is_interval(name)
        return is_asked, is_lead, names.is_interval(name), len(column.values)

    return max(columns, key=rank)


def _rate(column: _Column, variables: Variables) -> float | None:
    """From the variable that stands closest to the column, unless several of them differ."""
    for field, unit in (
        ("isi", _beside(column.variable, variables, "isi_units")),
        ("interval", ["s"]),
        ("dt", ["s"]),
    ):
        step = _beside(column.variable, variables, field)
        unit_s = names.seconds_per(unit[0]) if isinstance(unit, list) and unit else None
        if unit_s and isinstance(step, np.ndarray) and step.size == 1 and step.item() > 0:
            return round(1 / (float(step.item()) * unit_s), 6)
    own = set(names.words(f"{_spaced(column.variable)} {column.name}").split())
    rates: dict[int, set[float]] = {}
    for name, value in variables.items():
        plain = names.words(_spaced(name))
        if isinstance(value, list) or value.size != 1 or not 0 < value.item() < 1e6:
            continue
        rest = set(_RATE.sub("", plain).split())
        is_anothers = any(names.is_other(word) or _NOT_THE_RATE.search(word) for word in rest - own)
        if _RATE.search(plain) and not is_anothers:
            rates.setdefault(len(rest & own), set()).add(float(value.item()))
    closest = rates[max(rates)] if rates else set()
    return closest.pop() if len(closest) == 1 else None


def _labchart(stem: str, variables: Any, options: ReadOptions) -> list[Recording]:
    """One vector holds every channel of every block, one after another. Each block is a subject."""
    blocks = []
    with library_reading("LabChart's MATLAB export"):
        titles, units = variables["titles"], ["", *variables.get("unittext", ())]
        starts, ends, rates, unit_places, gains, offsets = (
            np.reshape(
                variables.get(name, np.full(variables["datastart"].shape, usual)), (len(titles), -1)
            ).T
            for name, usual in (
                ("datastart", 0),
                ("dataend", 0),
                ("samplerate", 0),
                ("unittextmap", 0),
                ("scaleunits", 1),
                ("scaleoffset", 0),
            )
        )
        for n in range(len(starts)):
            traces = [
                Trace(title, float(fs), units[max(0, int(place))], is_signal=start > 0)
                for title, fs, place, start in zip(
                    titles, rates[n], unit_places[n], starts[n], strict=True
                )
            ]
            signals = [
                (variables["data"][int(start) - 1 : int(end)] + float(offset)) * float(gain)
                for start, end, gain, offset in zip(
                    starts[n], ends[n], gains[n], offsets[n], strict=True
                )
            ]
            blocks.append((traces, signals))
    return [
        choose_leads(stem + f"-{n}" * (len(blocks) > 1), traces, options).held_whole(
            "MATLAB, from LabChart", signals, None
        )
        for n, (traces, signals) in enumerate(blocks, 1)
    ]
