"""What a recording shows of the effort, second by second, and which signals it holds."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from streamhrv.engine import Engine
from streamhrv.formats.recording import Recording
from streamhrv.model.blocks import NO_BEATS
from streamhrv.model.messages import Chunk, Floats, Marker, Reading, is_heart
from streamhrv.model.records import joined
from streamhrv.model.visit import Effort
from streamhrv.settings import Settings
from streamhrv.signals.gas.breaths import VO2, means_over
from streamhrv.summaries.exercise.heart_rate import HeartRate

_SPAN_S = 5.0
_DEVICE_LAG_S = 2.0
"""The rate that a device shows is a mean over the beats before."""


@dataclass(frozen=True)
class Course:
    """Each series has a value for every second from 0, NaN where there is none."""

    rate_bpm: Floats
    load: Floats
    uptake: Floats
    has_beats: bool
    has_stages: bool
    """Whether markers name any."""
    holds: frozenset[tuple[str, str]]
    """Each kind of signal, with each column of its readings or else an empty one."""

    @property
    def duration_s(self) -> float:
        return len(self.rate_bpm) - 1.0

    @property
    def has_rate(self) -> bool:
        return bool(np.isfinite(self.rate_bpm).any())


def course_of(recording: Recording) -> Course:
    """Reads it once, and finds its beats if it has any."""
    settings = Settings.load(profile="exercise")
    light = replace(settings, publish=replace(settings.publish, indices=("hr_bpm",), every_s=60.0))
    engine: Engine | None = None
    parts, readings = [NO_BEATS], defaultdict[str, list[Reading]](list)
    holds, end_s, has_stages = set[tuple[str, str]](), 0.0, False
    for item in recording.read():
        if isinstance(item, Reading):
            readings[item.signal].append(item)
            holds.update((item.signal, column) for column in item.values)
            end_s = max(end_s, item.time_s)
        elif isinstance(item, Marker):
            has_stages |= Effort.of_marker(item.text) is not None
        elif isinstance(item, Chunk):
            holds.add((item.signal, ""))
            end_s = max(end_s, item.end_s)
            if is_heart(item):
                engine = engine or Engine(settings=light)
                parts += [output.beats for output in engine.feed_tables(item)]
    parts += [output.beats for output in engine.finish_tables()] if engine else []
    rates = [
        HeartRate.of_table(joined(parts)),
        *(HeartRate.of_readings(readings[kind], kind) for kind in ("gas", "load")),
    ]
    rate = next((each for each in rates if len(each.time_s)), rates[0])
    seconds = np.arange(np.ceil(end_s) + 1)
    middle_s = seconds + _DEVICE_LAG_S * (rate is not rates[0])
    load = next((c for c in ("power_w", "speed_kmh", "level") if ("load", c) in holds), "")
    return Course(
        rate.means(middle_s - _SPAN_S / 2, middle_s + _SPAN_S / 2),
        _each_second(readings["load"], load, seconds, 1.0),
        _each_second(readings["gas"], VO2, seconds, _SPAN_S),
        engine is not None,
        has_stages,
        frozenset(holds),
    )


def _each_second(readings: list[Reading], column: str, seconds: Floats, span_s: float) -> Floats:
    own = sorted((each.time_s, each.values[column]) for each in readings if column in each.values)
    time_s, values = np.array(own).reshape(-1, 2).T
    return means_over(time_s, values, seconds, span_s)
