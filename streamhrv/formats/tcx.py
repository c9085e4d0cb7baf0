"""TCX activities: a watch's heart rate, speed, cadence and power, about once a second."""

import re
from datetime import UTC, datetime

import numpy as np

from streamhrv.formats.carts.quantities import in_our_units
from streamhrv.formats.carts.titles import Title
from streamhrv.formats.readings import reading_recording, readings_of, rows_in_order
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.formats.xml_elements import elements
from streamhrv.model.messages import Floats, Marker
from streamhrv.support.errors import InputError

_KIND = "a TCX file"
_BY_DISTANCE = Title("speed_kmh", "DistanceMeters", "m/s", 3.6)
_SPEED_OVER_S = 6.0
_FIELDS = {
    "HeartRateBpm/Value": Title("hr_bpm", "HeartRateBpm", "bpm", 1.0),
    ".//Watts": Title("power_w", "Watts", "W", 1.0),
    ".//Speed": Title("speed_kmh", "Speed", "m/s", 3.6),
    "DistanceMeters": _BY_DISTANCE,
    "Cadence": Title("cadence_per_min", "Cadence", "/min", 1.0),
    ".//RunCadence": Title("cadence_per_min", "RunCadence", "strides/min", 2.0),
}


def is_tcx(source: Source) -> bool:
    return bool(re.search(r"<(\w+:)?TrainingCenterDatabase\b", source.head_text))


def open_tcx(source: Source, options: ReadOptions) -> list[Recording]:
    stamps: list[datetime] = []
    laps: list[datetime] = []
    rows = []
    with library_reading(_KIND):
        for element in elements(source, _KIND, ("Trackpoint", "Lap")):
            if element.tag == "Lap":
                laps += map(datetime.fromisoformat, filter(None, [element.get("StartTime")]))
            elif stamp := element.findtext("Time"):
                stamps.append(datetime.fromisoformat(stamp.strip()))
                rows.append([float(element.findtext(path) or "nan") for path in _FIELDS])
        first = min(stamps, default=datetime.min)
        stamps_s, laps_s = ([(at - first).total_seconds() for at in own] for own in (stamps, laps))
    values = np.array(rows).reshape(-1, len(_FIELDS))
    values[np.isinf(values)] = np.nan
    fields = dict(zip(_FIELDS.values(), values.T, strict=True))
    fields[_BY_DISTANCE] = _speed_m_s(np.array(stamps_s), fields[_BY_DISTANCE])
    found = in_our_units(fields)
    if not found.columns:
        raise InputError("it holds no heart rate, power, speed or cadence; export the activity")
    order, time_s = rows_in_order(np.array(stamps_s), found.warnings)
    columns = {name: column[order] for name, column in found.columns.items()}
    markers = [
        Marker(subject=source.stem, text=f"end of lap {number}", time_s=lap_s)
        for number, lap_s in enumerate(laps_s[1:], 1)
        if 0 < lap_s < time_s[-1]
    ]
    readings = readings_of(source.stem, time_s, columns)
    recording = reading_recording(source.stem, "TCX", readings, found.origins, markers)
    recording.start = first.replace(tzinfo=None)
    recording.notes += ["start: in UTC"] * (first.tzinfo == UTC)
    recording.warnings += found.warnings
    return [recording]


def _speed_m_s(time_s: Floats, distance_m: Floats) -> Floats:
    """For a file that gives only the distance so far."""
    rows = np.flatnonzero(np.isfinite(distance_m))
    rows = rows[np.argsort(time_s[rows])]
    if len(rows) < 2 or not np.ptp(time_s[rows]):
        return distance_m * np.nan
    ends_s = np.clip(time_s + np.array([[-0.5], [0.5]]) * _SPEED_OVER_S, *time_s[rows[[0, -1]]])
    covered_m = np.diff(np.interp(ends_s, time_s[rows], distance_m[rows]), axis=0)[0]
    return np.where(np.isfinite(distance_m), covered_m / np.diff(ends_s, axis=0)[0], np.nan)
