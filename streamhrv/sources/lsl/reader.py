"""Pulls one stream's samples and cuts them into packets."""

import contextlib
import itertools
import logging
import time
from typing import Any

import numpy as np

from streamhrv.model.kinds import Kind
from streamhrv.model.messages import Floats
from streamhrv.sources.lsl.clock import ClockOffset
from streamhrv.sources.lsl.library import PLAYBACK_ID, Stream, load_pylsl
from streamhrv.sources.lsl.plan import Plan
from streamhrv.sources.timing import Packet

log = logging.getLogger(__name__)

BUFFER_S = 360
PLAYBACK_BUFFER_S = 3600
_PULL_VALUES = 1 << 16
_CLOCK_PATIENCE_S = 5.0
_MOST_READINGS_HZ = 4


class Reader:
    """Nothing here blocks. A broken connection raises pylsl's `LostError`, a `RuntimeError`."""

    def __init__(self, info: Any, stream: Stream, plan: Plan) -> None:
        self._plan, self._pulled = plan, 0
        buffer_s = PLAYBACK_BUFFER_S if stream.source_id.startswith(PLAYBACK_ID) else BUFFER_S
        # liblsl would recover by source id, which several straps may share.
        self._inlet = load_pylsl().StreamInlet(info, buffer_s, recover=False, as_numpy=True)
        self._pull_samples = max(16, _PULL_VALUES // stream.channel_count) if plan.fs else 256
        self._name, self._clock = stream.name, ClockOffset()
        self._is_described = self._has_offset = False
        self._patient_until_s = time.monotonic() + _CLOCK_PATIENCE_S
        with contextlib.suppress(RuntimeError):
            self._inlet.open_stream(timeout=0.0)

    def packets(self, arrival_s: float) -> list[Packet]:
        rows, stamps_s = self._pull()
        plan = self._plan
        if not len(rows) or (kind := plan.kind) is None:
            return []
        values = _values(rows, plan)
        if kind.columns:
            # An ergometer on an amplifier's input may be sampled a thousand times a second.
            step = max(1, round((plan.fs or 0) / _MOST_READINGS_HZ))
            due = slice(-self._pulled % step, None, step)
            self._pulled += len(values)
            return _reading_packets(kind, plan.columns, values[due], stamps_s[due], arrival_s)
        if plan.fs is None:
            return _interval_packets(values, stamps_s, arrival_s)
        signals = [(each, _values(rows, each)) for each in plan.beside] + [(plan, values)]
        return [
            Packet(
                signal=own.use or "",
                values=samples[start:stop],
                arrival_s=arrival_s,
                fs=plan.fs,
                unit=own.unit,
                stamp_s=float(stamps_s[stop - 1]),
                stamped=stop - 1 - start,
                in_order=True,
            )
            for start, stop in bursts(stamps_s, plan.fs)
            for own, samples in signals
        ]

    def markers(self) -> list[tuple[str, float]]:
        rows, stamps_s = self._pull()
        return [
            (" ".join(map(_text, row)).strip(), stamp_s)
            for row, stamp_s in zip(rows, stamps_s.tolist(), strict=True)
        ]

    def _pull(self) -> tuple[Any, Floats]:
        if not self._is_described:
            # liblsl's pull waits without limit for the description, which a stalled sender keeps.
            with contextlib.suppress(load_pylsl().util.TimeoutError):
                self._is_described = bool(self._inlet.info(timeout=0.0))
            return (), np.empty(0)
        # Asked of every sender, since two computers may have the same name.
        now_s = time.monotonic()
        try:
            self._clock.follow(self._inlet.time_correction(timeout=0.0), now_s)
        except load_pylsl().util.TimeoutError:
            if not self._has_offset:
                if now_s < self._patient_until_s:
                    return (), np.empty(0)
                log.warning("LSL: %r does not tell its clock; markers may be misplaced", self._name)
        self._has_offset = True
        rows, stamps_s = self._inlet.pull_chunk(0.0, self._pull_samples)
        return rows, stamps_s + self._clock.offset_s


def _values(rows: Any, plan: Plan) -> Floats:
    values: Floats = np.multiply(rows[:, plan.channels], plan.scales, dtype=np.float64)
    return values if plan.kind and (plan.kind.channels or plan.kind.columns) else values[:, 0]


def bursts(stamps_s: Floats, fs: float) -> list[tuple[int, int]]:
    """The start and stop of each run of samples within which the stamps do not jump."""
    steps = np.diff(stamps_s) * fs
    edges = [0, *(np.flatnonzero((steps > 1.6) | (steps < -0.5)) + 1).tolist(), len(stamps_s)]
    return list(itertools.pairwise(edges))


def _interval_packets(intervals_ms: Floats, stamps_s: Floats, arrival_s: float) -> list[Packet]:
    """An interval is stamped when it ends. Straps send 0 for none."""
    return [
        Packet(
            signal="rr",
            values=np.array([interval_ms]),
            arrival_s=arrival_s,
            unit="ms",
            stamp_s=stamp_s - interval_ms / 1000,
            in_order=True,
        )
        for interval_ms, stamp_s in zip(intervals_ms.tolist(), stamps_s.tolist(), strict=True)
        if interval_ms != 0
    ]


def _reading_packets(
    kind: Kind, columns: tuple[str, ...], values: Floats, stamps_s: Floats, arrival_s: float
) -> list[Packet]:
    table = np.full((len(values), len(kind.columns)), np.nan)
    table[:, [list(kind.columns).index(name) for name in columns]] = values
    return [
        Packet(signal=kind.name, values=row, arrival_s=arrival_s, stamp_s=stamp_s)
        for row, stamp_s in zip(table, stamps_s.tolist(), strict=True)
    ]


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.15g}"
