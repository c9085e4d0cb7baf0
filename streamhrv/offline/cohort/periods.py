"""The part of a recording that a study looks at."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import TypeAlias

import msgspec
import numpy as np

from streamhrv.engine import Engine
from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Chunk, Floats, Marker, Reading, is_heart
from streamhrv.settings import Settings
from streamhrv.summaries.exercise.stages import find_stages
from streamhrv.summaries.wall_clock import seconds_until

Span: TypeAlias = tuple[float, float]

EVERYTHING: Span = (-math.inf, math.inf)
NIGHT_UNTIL_H = 6
SLOWEST_S = 6 * 3600.0
_PLAUSIBLE_MS = (300.0, 2000.0)
_MIN_COVERAGE = 0.7


def night(recording: Recording, settings: Settings) -> tuple[list[Span], str]:
    """The spans, and how they were found or why there are none."""
    start = recording.start
    # WFDB and EDF writers put midnight where the time is unknown.
    if start is not None and (start.hour, start.minute, start.second) != (0, 0, 0):
        from_h = settings.window.night_from_h
        hours, name = (NIGHT_UNTIL_H - from_h) % 24, f"{from_h:02}:00-{NIGHT_UNTIL_H:02}:00"
        duration_s = recording.duration_s or 31 * 86400.0
        first_evening = datetime.combine(start.date(), time(from_h))
        evenings = (
            first_evening + timedelta(days) for days in range(-1, int(duration_s // 86400) + 2)
        )
        nights = [
            (seconds_until(start, each), seconds_until(start, each + timedelta(hours=hours)))
            for each in evenings
        ]
        spans = [(max(0.0, begin), end) for begin, end in nights if end > 0 and begin < duration_s]
        return spans, name if spans else f"it does not reach into {name}"
    time_s, rr_ms = _intervals(recording, settings)
    if not len(time_s) or time_s[-1] - time_s[0] < SLOWEST_S:
        return [], "it has no clock time and is shorter than six hours, so it has no night"
    starts_s = np.arange(time_s[0], time_s[-1] - SLOWEST_S + 1e-9, 60.0)
    first, last = np.searchsorted(time_s, starts_s), np.searchsorted(time_s, starts_s + SLOWEST_S)
    totals_ms = np.concatenate([[0.0], np.cumsum(rr_ms)])
    total_ms = totals_ms[last] - totals_ms[first]
    covered = total_ms >= _MIN_COVERAGE * SLOWEST_S * 1000
    if not covered.any():
        return [], f"no six hours of it are {_MIN_COVERAGE:.0%} covered by plausible beats"
    start_s = float(starts_s[np.argmax(covered * total_ms / np.maximum(last - first, 1))])
    return [(start_s, start_s + SLOWEST_S)], "the slowest six hours"


def stage(recording: Recording, name: str) -> tuple[list[Span], str]:
    """Stages of that label or kind, or else from a marker of that text to the next."""
    markers, loads, end_s = [], [], 0.0
    for item in recording.read():
        if isinstance(item, Marker) and item.time_s is not None:
            markers.append((item.time_s, item.text))
        elif isinstance(item, Reading) and item.signal == "load":
            loads.append(item)
        elif isinstance(item, Chunk):
            end_s = max(end_s, item.end_s)
    wanted = {"exercise": "stage"}.get(name.casefold(), name.casefold())
    stages = find_stages(markers, loads, end_s)
    spans = [(s.start_s, s.end_s) for s in stages if wanted in (s.kind, s.label.casefold())]
    markers.sort()
    ends_s = [time_s for time_s, _ in markers[1:]] + [end_s]
    marked = zip(markers, ends_s, strict=False)
    spans = spans or [(t, end) for (t, text), end in marked if text.casefold() == name.casefold()]
    return _joined(spans), f"stage {name}" if spans else f"it has no stage {name!r}"


def chunks_within(recording: Recording, span: Span) -> Iterator[Chunk]:
    for item in recording.read():
        if not isinstance(item, Chunk):
            continue
        if item.time_s > span[1] and is_heart(item):
            return
        rest = item if item.time_s >= span[0] else item.split(span[0])[1]
        if rest is not None and (inside := rest.split(span[1])[0]) is not None:
            yield inside


def _joined(spans: Sequence[Span]) -> list[Span]:
    joined: list[Span] = []
    for start_s, end_s in spans:
        if joined and start_s <= joined[-1][1]:
            start_s = joined.pop()[0]
        joined.append((start_s, end_s))
    return joined


def _intervals(recording: Recording, settings: Settings) -> tuple[Floats, Floats]:
    """The end and length of every plausible interval; only an ECG needs the engine for that."""
    only_rate = msgspec.structs.replace(settings.publish, indices=("hr_bpm",))
    engine = Engine(
        settings=msgspec.structs.replace(settings, publish=only_rate), row_per_window=True
    )
    parts = [np.empty((0, 2))]
    for chunk in chunks_within(recording, EVERYTHING):
        if chunk.signal == "rr":
            ends_s = chunk.time_s + np.nancumsum(chunk.values) / 1000
            parts.append(np.column_stack([ends_s, chunk.values]))
        else:
            for output in engine.feed_tables(chunk):
                parts.append(np.column_stack([output.peaks["time_s"], output.peaks["rr_ms"]]))
    time_s, rr_ms = np.concatenate(parts).T
    plausible = (rr_ms >= _PLAUSIBLE_MS[0]) & (rr_ms <= _PLAUSIBLE_MS[1])
    return time_s[plausible], rr_ms[plausible]
