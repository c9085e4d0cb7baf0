"""FIT activities with `hrv` messages, from Garmin, Wahoo, Suunto and others."""

import warnings
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.intervals import interval_recording, load_readings, lost_time, mismatch
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source, library_reading
from streamhrv.model.messages import Floats, Marker, Reading
from streamhrv.support.errors import InputError

_INVALID_S = 65.535
_SAME_MOMENT_S = 3.0


def is_fit(source: Source) -> bool:
    return source.head()[8:12] == b".FIT"


@dataclass
class _Activity:
    """An `hrv` message has no time, so other things are placed by the intervals before them."""

    rr_ms: list[float] = field(default_factory=list)
    stamps: dict[int, float] = field(default_factory=dict)
    loads: dict[str, dict[int, float]] = field(default_factory=lambda: {"W": {}, "m/s": {}})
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
            speed = value("speed") if value("enhanced_speed") is None else value("enhanced_speed")
            for unit, load in (("W", value("power")), ("m/s", speed)):
                if isinstance(load, int | float):
                    self.loads[unit][place] = load


def open_fit(source: Source, options: ReadOptions) -> list[Recording]:
    activity = _read(source)
    if not activity.rr_ms:
        raise InputError(
            "it holds no RR intervals; switch on HRV logging on the watch, and wear a chest strap"
        )
    rr_ms = np.array(activity.rr_ms)
    stamps_s = np.array([activity.stamps.get(place, np.nan) for place in range(len(rr_ms))])
    lost_s = lost_time(stamps_s, rr_ms)
    starts_s = np.cumsum(rr_ms / 1000 + lost_s) - rr_ms / 1000
    laps_s = [_lap_end_s(*lap, stamps_s, starts_s) for lap in activity.laps]
    extras: list[Marker | Reading] = [
        Marker(subject=source.stem, text=f"end of lap {number}", time_s=time_s)
        for number, time_s in enumerate(laps_s, 1)
        if time_s is not None
    ]
    unit = next((unit for unit, loads in activity.loads.items() if any(loads.values())), None)
    if unit:
        loads = np.array([activity.loads[unit].get(place, np.nan) for place in range(len(rr_ms))])
        extras += load_readings(source.stem, starts_s, loads, unit)
    recording = interval_recording(source.stem, "FIT", rr_ms, lost_s, extras)
    if activity.is_cut_off:
        recording.warnings.append(CUT_OFF)
    if unit:
        recording.notes.append(f"load: {'power' if unit == 'W' else 'speed'}, in {unit}")
    if activity.first and activity.last:
        stated_s = (activity.last - activity.first).total_seconds()
        recording.warnings += mismatch(recording.duration_s or 0.0, stated_s)
        offset = activity.utc_offset
        is_local = offset is not None and abs(offset) < timedelta(hours=15)
        recording.start = activity.first.replace(tzinfo=None)
        recording.start += offset if offset and is_local else timedelta()
        recording.notes += [] if is_local else ["start: in UTC"]
    return [recording]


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
            if not activity.rr_ms:
                raise
            activity.is_cut_off = True
    return activity
