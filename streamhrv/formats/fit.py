"""FIT activities, with or without `hrv` messages, from Garmin, Wahoo, Suunto and others."""

import warnings
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.carts.quantities import Quantities, in_our_units
from streamhrv.formats.carts.titles import Title
from streamhrv.formats.intervals import interval_recording, lost_time, mismatch
from streamhrv.formats.readings import reading_recording, readings_of, rows_in_order
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source, library_reading
from streamhrv.model.messages import Floats, Marker, Reading
from streamhrv.support.errors import InputError

_INVALID_S = 65.535
_SAME_MOMENT_S = 3.0
_FIELDS = {
    "power": Title("power_w", "power", "W", 1.0),
    "speed": Title("speed_kmh", "speed", "m/s", 3.6),
    "grade": Title("grade_pct", "grade", "%", 1.0),
    "cadence": Title("cadence_per_min", "cadence", "/min", 1.0),
    "heart_rate": Title("hr_bpm", "heart rate", "bpm", 1.0),
}
_ON_FOOT = ("running", "walking", "hiking")
_NO_INTERVALS = (
    "it holds no RR intervals; switch on HRV logging on the watch, and wear a chest strap"
)


def is_fit(source: Source) -> bool:
    return source.head()[8:12] == b".FIT"


@dataclass
class _Activity:
    """An `hrv` message has no time, so other things are placed by the intervals before them."""

    rr_ms: list[float] = field(default_factory=list)
    stamps: dict[int, float] = field(default_factory=dict)
    records: list[list[float]] = field(default_factory=list)
    """Each one's place, its time, and its `_FIELDS`."""
    is_on_foot: bool = False
    laps: list[tuple[int, float]] = field(default_factory=list)
    """Where each was written, and when it ended, if it says."""
    first: datetime | None = None
    last: datetime | None = None
    utc_offset: timedelta | None = None
    is_cut_off: bool = False

    def add(self, message: Any) -> None:
        def value(name: str) -> Any:
            return message.get_value(name, fallback=None)

        place, stamp = len(self.rr_ms), value("timestamp")
        if message.name == "hrv":
            slots = value("time")
            slots = slots if isinstance(slots, tuple) else (slots,)
            self.rr_ms += [round(s * 1000, 3) for s in slots if s and s < _INVALID_S]
        elif message.name == "lap":
            began, length_s = value("start_time"), value("total_elapsed_time")
            if isinstance(began, datetime) and isinstance(length_s, int | float):
                self.laps.append((place, began.timestamp() + length_s))
            else:
                self.laps.append(
                    (place, stamp.timestamp() if isinstance(stamp, datetime) else np.nan)
                )
        elif message.name == "activity" and isinstance(value("local_timestamp"), datetime):
            self.utc_offset = value("local_timestamp") - stamp if stamp else None
        is_timer = message.name == "event" and value("event") == "timer"
        if isinstance(stamp, datetime) and (is_timer or message.name == "record"):
            self.first, self.last = self.first or stamp, stamp
            if not is_timer or value("event_type") == "start":
                self.stamps[place] = stamp.timestamp()
        if message.name == "record":
            found = {name: value(name) for name in _FIELDS}
            found["speed"] = value("speed" if value("enhanced_speed") is None else "enhanced_speed")
            time_s = stamp.timestamp() if isinstance(stamp, datetime) else np.nan
            numbers = [v if isinstance(v, int | float) else np.nan for v in found.values()]
            self.records.append([place, time_s, *numbers])
        elif message.name in ("sport", "session"):
            self.is_on_foot |= value("sport") in _ON_FOOT

    def quantities(self) -> tuple[Floats, Floats, Quantities]:
        places, stamps_s, *columns = np.array(self.records).reshape(-1, 2 + len(_FIELDS)).T
        found = dict(zip(_FIELDS.values(), columns, strict=True))
        # On foot, a watch counts the strides of one leg.
        found[_FIELDS["cadence"]] *= 1 + self.is_on_foot
        return places, stamps_s, in_our_units(found)


def open_fit(source: Source, options: ReadOptions) -> list[Recording]:
    activity = _read(source)
    recording = (_with_beats if activity.rr_ms else _without_beats)(source.stem, activity)
    if activity.is_cut_off:
        recording.warnings.append(CUT_OFF)
    if activity.first:
        offset = activity.utc_offset
        is_local = offset is not None and abs(offset) < timedelta(hours=15)
        recording.start = activity.first.replace(tzinfo=None)
        recording.start += offset if offset and is_local else timedelta()
        recording.notes += [] if is_local else ["start: in UTC"]
    return [recording]


def _without_beats(name: str, activity: _Activity) -> Recording:
    _, stamps_s, found = activity.quantities()
    if not (found.columns and activity.first and np.isfinite(stamps_s).sum() > 1):
        raise InputError(_NO_INTERVALS)
    first_s = activity.first.timestamp()
    rows, time_s = rows_in_order(np.maximum(stamps_s - first_s, 0), found.warnings)
    columns = {column: values[rows] for column, values in found.columns.items()}
    markers = [
        Marker(subject=name, text=f"end of lap {number}", time_s=end_s - first_s)
        for number, (_, end_s) in enumerate(activity.laps, 1)
        if 0 < end_s - first_s < time_s[-1] - _SAME_MOMENT_S
    ]
    readings = readings_of(name, time_s, columns)
    recording = reading_recording(name, "FIT", readings, found.origins, markers)
    recording.warnings += [_NO_INTERVALS, *found.warnings]
    return recording


def _with_beats(name: str, activity: _Activity) -> Recording:
    rr_ms = np.array(activity.rr_ms)
    stamps_s = np.array([activity.stamps.get(place, np.nan) for place in range(len(rr_ms))])
    lost_s = lost_time(stamps_s, rr_ms)
    starts_s = np.cumsum(rr_ms / 1000 + lost_s) - rr_ms / 1000
    laps_s = [_lap_end_s(*lap, stamps_s, starts_s) for lap in activity.laps]
    extras: list[Marker | Reading] = [
        Marker(subject=name, text=f"end of lap {number}", time_s=time_s)
        for number, time_s in enumerate(laps_s, 1)
        if time_s is not None
    ]
    places, records_s, found = activity.quantities()
    columns = {column: values for column, values in found.columns.items() if column != "hr_bpm"}
    if columns:
        # While the strap is silent, the watch goes on: its records keep their distance in time.
        at = np.minimum(places.astype(int), len(rr_ms) - 1)
        time_s = np.maximum(starts_s[at] + np.nan_to_num(records_s - stamps_s[at]), 0)
        rows = np.flatnonzero(np.diff(np.maximum.accumulate(time_s), prepend=-1) > 0)
        extras += readings_of(name, time_s[rows], {c: own[rows] for c, own in columns.items()})
    recording = interval_recording(name, "FIT", rr_ms, lost_s, extras)
    recording.notes += [f"load: {', '.join(found.origins[c] for c in columns)}"] * bool(columns)
    recording.warnings += found.warnings
    if activity.first and activity.last:
        stated_s = (activity.last - activity.first).total_seconds()
        recording.warnings += mismatch(recording.duration_s or 0.0, stated_s)
    return recording


def _lap_end_s(place: int, end_s: float, stamps_s: Floats, starts_s: Floats) -> float | None:
    """None for the lap that ends the activity. Some watches write all laps first, or last."""
    known = np.flatnonzero(np.isfinite(stamps_s))
    written_s = float(starts_s[place]) if 0 < place < len(starts_s) else None
    if not len(known) or np.isnan(end_s):
        return written_s
    nearest = known[np.argmin(np.abs(stamps_s[known] - end_s))]
    time_s = float(starts_s[nearest] + end_s - stamps_s[nearest])
    if written_s is not None and abs(written_s - time_s) < _SAME_MOMENT_S:
        return written_s
    return time_s if 0 < time_s < starts_s[-1] - _SAME_MOMENT_S else written_s


def _read(source: Source) -> _Activity:
    size = source.size()
    limits.check_whole(size, "a FIT file")

    import fitdecode

    activity = _Activity()
    with source.open() as stream, library_reading("a FIT file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            for frame in fitdecode.FitReader(stream, check_crc=fitdecode.CrcCheck.RAISE):
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    activity.add(frame)
        except fitdecode.FitEOFError:
            if not (activity.rr_ms or activity.records):
                raise
            activity.is_cut_off = True
    return activity
