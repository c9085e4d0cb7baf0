"""Plays a recording as LSL streams."""

import asyncio
import logging
import time
from itertools import takewhile
from typing import Any

import numpy as np

from streamhrv.formats.recording import Recording
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Marker, Reading, is_heart
from streamhrv.sources.lsl.library import PLAYBACK_ID, load_pylsl, make_info
from streamhrv.sources.lsl.reader import PLAYBACK_BUFFER_S
from streamhrv.sources.playback import playback
from streamhrv.support.errors import InputError

log = logging.getLogger(__name__)

_COMPANION_WAIT_S = 2.0
_LOOK_AHEAD_S = 3600.0
"""A signal that begins later than this in the recording gets no outlet."""
_LINGER_S = 2.0
"""liblsl discards what is unsent or unread when an outlet closes."""


async def publish_lsl(recording: Recording, name: str, speed: float, loop: bool) -> None:
    """Waits for a reader first, so that it gets the recording from its first sample."""
    pylsl = load_pylsl()
    heart, outlets = _open_outlets(recording, name)
    log.info("LSL: %r is waiting for a reader, such as `streamhrv monitor --lsl`", name)
    while not outlets[heart].have_consumers():  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    deadline_s = time.monotonic() + _COMPANION_WAIT_S
    while not all(o.have_consumers() for o in outlets.values()) and time.monotonic() < deadline_s:  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    log.info("LSL: playing %s as %r", recording.name, name)
    start_s = pylsl.local_clock()
    async for item in playback(recording, speed, loop):
        if isinstance(item, Marker):
            stamp_s = 0.0 if item.time_s is None else start_s + item.time_s
            outlets["markers"].push_sample([item.text], stamp_s)
        elif item.signal not in outlets:
            continue
        elif isinstance(item, Reading):
            row = [item.values.get(name, np.nan) for name in KINDS[item.signal].columns]
            outlets[item.signal].push_sample(row, start_s + item.time_s)
        else:
            stamps_s = start_s + item.time_s + _since_start_s(item)
            values = item.values.reshape(len(stamps_s), -1)
            outlets[item.signal].push_chunk(values, stamps_s.tolist())
    await asyncio.sleep(_LINGER_S)


def _since_start_s(chunk: Chunk) -> Any:
    rate = chunk.true_fs or chunk.fs
    return np.cumsum(chunk.values) / 1000 if rate is None else np.arange(len(chunk.values)) / rate


def _open_outlets(recording: Recording, name: str) -> tuple[str, dict[str, Any]]:
    """The heart's signal, and an outlet for each signal."""
    firsts: dict[str, Chunk | Reading] = {}
    for item in takewhile(lambda item: (item.time_s or 0.0) < _LOOK_AHEAD_S, recording.read()):
        if isinstance(item, Chunk | Reading):
            firsts.setdefault(item.signal, item)
    heart = next((signal for signal, item in firsts.items() if is_heart(item)), None)
    if heart is None:
        raise InputError(f"{recording.source} holds no signal that gives beats; check the file")
    streams = {"markers": (f"{name} markers", "Markers", 0.0, [{"label": "marker"}])}
    for signal, first in firsts.items():
        title = name if signal == heart else f"{name} {KINDS[signal].public_name}"
        fs = first.fs if isinstance(first, Chunk) else None
        streams[signal] = (title, _type(signal), fs or 0.0, _channels(recording, first))
    outlets = {
        signal: load_pylsl().StreamOutlet(
            make_info(title, kind, f"{PLAYBACK_ID}{name}:{signal}", fs, channels),
            max_buffered=PLAYBACK_BUFFER_S,
        )
        for signal, (title, kind, fs, channels) in streams.items()
    }
    return heart, outlets


def _type(signal: str) -> str:
    return next(iter(KINDS[KINDS[signal].public_name].stream_types), signal.upper())


def _channels(recording: Recording, first: Chunk | Reading) -> list[dict[str, str]]:
    kind = KINDS[first.signal]
    if isinstance(first, Reading):
        return [{"label": name, "unit": column.unit} for name, column in kind.columns.items()]
    count = first.values.size // len(first.values)
    labels = [channel.name for channel in recording.channels if channel.used_as == kind.name]
    labels = labels if len(labels) == count and kind.name == "ecg" else kind.channel_names(count)
    unit = {"mV": "millivolts", "ms": "milliseconds"}.get(first.unit, first.unit)
    return [{"label": label, "unit": unit, "type": _type(kind.name)} for label in labels]
