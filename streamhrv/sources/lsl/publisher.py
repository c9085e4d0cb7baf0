"""Plays a recording as LSL streams."""

import asyncio
import logging
import time
from typing import Any

import numpy as np

from streamhrv.formats.recording import Recording
from streamhrv.model.messages import Chunk, Marker
from streamhrv.sources.lsl.library import PLAYBACK_ID, load_pylsl, make_info
from streamhrv.sources.lsl.reader import PLAYBACK_BUFFER_S
from streamhrv.sources.playback import playback
from streamhrv.support.errors import InputError

log = logging.getLogger(__name__)

_COMPANION_WAIT_S = 2.0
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
        elif item.signal in outlets:
            stamps_s = start_s + item.time_s + _since_start_s(item)
            values = item.values.reshape(len(stamps_s), -1)
            outlets[item.signal].push_chunk(values, stamps_s.tolist())
    await asyncio.sleep(_LINGER_S)


def _since_start_s(chunk: Chunk) -> Any:
    rate = chunk.true_fs or chunk.fs
    return np.cumsum(chunk.values) / 1000 if rate is None else np.arange(len(chunk.values)) / rate


def _open_outlets(recording: Recording, name: str) -> tuple[str, dict[str, Any]]:
    """The heart's signal, and an outlet for each signal."""
    chunks = (item for item in recording.read() if isinstance(item, Chunk))
    first = next((chunk for chunk in chunks if chunk.signal != "resp"), None)
    if first is None:
        raise InputError(f"{recording.source} holds no ECG or intervals; check the file")
    streams = {"markers": (f"{name} markers", "Markers", 0.0, [{"label": "marker"}])}
    if first.fs is None:
        streams["rr"] = (name, "RR", 0.0, [{"label": "RR", "unit": "milliseconds", "type": "RR"}])
    else:
        labels = [channel.name for channel in recording.channels if channel.used_as == "ecg"]
        labels += ["ECG"] * first.values.shape[1]
        unit = "millivolts" if first.unit == "mV" else "counts"
        leads = [{"label": label, "unit": unit, "type": "ECG"} for label in labels]
        streams["ecg"] = (name, "ECG", first.fs, leads[: first.values.shape[1]])
    for channel in recording.channels:
        if channel.used_as == "resp" and channel.fs:
            belt = {"label": "Respiration", "unit": channel.unit, "type": "Respiration"}
            streams["resp"] = (f"{name} resp", "Respiration", channel.fs, [belt])
    outlets = {
        signal: load_pylsl().StreamOutlet(
            make_info(title, kind, f"{PLAYBACK_ID}{name}:{signal}", fs, channels),
            max_buffered=PLAYBACK_BUFFER_S,
        )
        for signal, (title, kind, fs, channels) in streams.items()
    }
    return first.signal, outlets
