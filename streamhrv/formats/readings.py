"""Turns columns with times, from a cart or a watch, into readings and a recording."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.recording import Channel, Recording
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats, Input, Marker, Reading
from streamhrv.support.errors import InputError

_MOST_BACK_S = 60.0
"""A row that is later than this in coming belongs to another test."""
_HEADLINES = {
    "vo2_ml_min": "oxygen uptake",
    "vco2_ml_min": "VCO2",
    "ve_l_min": "ventilation",
    "hr_bpm": "heart rate",
    "power_w": "power",
    "speed_kmh": "speed",
    "grade_pct": "grade",
    "cadence_per_min": "cadence",
}


def readings_of(subject: str, time_s: Floats, columns: Mapping[str, Floats]) -> list[Reading]:
    """In the order of the rows. A heart rate goes with the gas, or without gas with the load."""
    found = []
    names = list(columns)
    for when_s, row in zip(
        time_s.tolist(), np.transpose([*columns.values()]).tolist(), strict=False
    ):
        values = {name: value for name, value in zip(names, row, strict=True) if value == value}
        gas = {name: values[name] for name in KINDS["gas"].columns if name in values}
        gas = gas if gas.keys() - {"hr_bpm"} else {}
        load = {name: value for name, value in values.items() if name not in gas}
        found += [
            Reading(subject=subject, signal=signal, time_s=when_s, values=own)
            for signal, own in (("load", load), ("gas", gas))
            if own
        ]
    return found


def rows_in_order(time_s: Floats, warnings: list[str]) -> tuple[np.ndarray, Floats]:
    """The rows that have a time, from the oldest, and their times, of which no two are the same."""
    rows = np.flatnonzero(np.isfinite(time_s))
    if len(rows) < 2:
        raise InputError("it holds fewer than two readings with a time; export it again")
    if len(rows) > limits.READINGS:
        raise InputError(f"it holds more than {limits.READINGS:,} readings; split it")
    if np.mean(np.diff(time_s[rows]) <= 0) > 0.9:
        rows = rows[::-1]
    late_s = np.maximum.accumulate(time_s[rows]) - time_s[rows]
    if np.count_nonzero(late_s > _MOST_BACK_S) > max(2, 0.01 * len(rows)):
        first = int(np.argmax(late_s > _MOST_BACK_S))
        raise InputError(
            f"its time goes back from {time_s[rows[first - 1]]:g} s to {time_s[rows[first]]:g} s; "
            "sort the rows by time, or give each test a file of its own or an id in a column"
        )
    if count := np.count_nonzero(np.diff(time_s[rows]) < 0):
        warnings.append(f"its time goes back {count:,} time(s); the rows were sorted")
        rows = rows[np.argsort(time_s[rows], kind="stable")]
    ordered_s = time_s[rows]
    limits.check_duration(ordered_s[-1] - ordered_s[0])
    # Times in whole seconds give quick breaths the same one.
    unique_s, firsts, counts = np.unique(ordered_s, return_index=True, return_counts=True)
    room_s = np.minimum(np.diff(unique_s, append=np.inf), 1.0) / counts
    places = np.arange(len(rows)) - np.repeat(firsts, counts)
    return rows, ordered_s + places * np.repeat(room_s, counts)


def reading_recording(
    name: str,
    kind: str,
    readings: Sequence[Reading],
    origins: Mapping[str, str],
    markers: Sequence[Marker] = (),
) -> Recording:
    """`origins` say what the file calls each column."""
    if not readings:
        raise InputError("it holds no reading; export it again")
    items: list[Marker | Reading] = [*markers, *readings]
    items.sort(key=lambda item: item.time_s or 0.0)
    signals = {column: each.signal for each in readings for column in each.values}
    known = {column: KINDS[signal].columns[column] for column, signal in signals.items()}

    def read() -> Iterator[Input]:
        yield from items

    main = "gas" if "gas" in signals.values() else "load"
    count = sum(each.signal == main for each in readings)
    labels = [
        f"{label} from {origins[column]}" if column == "vo2_ml_min" else label
        for column, label in _HEADLINES.items()
        if column in known
    ]
    return Recording(
        name=name,
        source=name,
        format=kind,
        channels=[
            Channel(origin, None, known[column].unit, signals[column])
            for column, origin in origins.items()
            if column in known
        ],
        read=read,
        duration_s=readings[-1].time_s,
        basis=f"{count:,} readings of {', '.join(labels)}; no beats",
    )
