"""Plays a recording to a broker."""

import asyncio
import logging
import math
import time
from collections import Counter
from collections.abc import AsyncIterator

import msgspec

from streamhrv.formats.recording import Recording
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Marker, Reading
from streamhrv.settings import Settings
from streamhrv.sources.mqtt.broker import Broker, topic_level
from streamhrv.sources.mqtt.client import Client
from streamhrv.sources.playback import Played, playback
from streamhrv.support.errors import InputError

log = logging.getLogger(__name__)

_FIRST_CONNECTION_S = 10.0


async def publish_mqtt(
    recording: Recording, url: str, subject: str, settings: Settings, speed: float, loop: bool
) -> None:
    """As with a device, what falls due during an outage is lost; at top speed it waits."""
    broker = Broker(url, settings.mqtt)
    prefix = f"streamhrv/in/{topic_level(subject)}"
    messages = _messages(playback(recording, speed, loop))
    unsent: tuple[str, bytes] | None = None
    started_s: float | None = None

    async def send(client: Client) -> None:
        nonlocal unsent, started_s
        log.info("MQTT: playing %s to %s on %s", recording.name, prefix, broker.name)
        patience.reschedule(None)
        started_s = started_s or time.monotonic()
        missed_until_s = 0.0 if math.isinf(speed) else (time.monotonic() - started_s) * speed
        if unsent and math.isinf(speed):
            await client.publish(*unsent)
        async for level, end_s, payload in messages:
            if end_s >= missed_until_s:
                unsent = (f"{prefix}/{level}", payload)
                await client.publish(*unsent)

    try:
        async with asyncio.timeout(_FIRST_CONNECTION_S) as patience:
            await broker.stay_connected(send, lambda detail: log.warning("MQTT: %s", detail))
    except TimeoutError:
        raise InputError(f"{broker.name} does not answer; check that a broker runs there") from None


async def _messages(items: AsyncIterator[Played]) -> AsyncIterator[tuple[str, float, bytes]]:
    """Each message's last topic level, the stream time at which it is due, and its payload."""
    start_s = time.time()
    counters: Counter[str] = Counter()
    ends_s: dict[str, float] = {}
    async for item in items:
        if isinstance(item, Marker):
            stamp_s = None if item.time_s is None else start_s + float(item.time_s)
            yield "marker", math.inf, msgspec.json.encode({"text": item.text, "t": stamp_s})
            continue
        level = KINDS[item.signal].public_name
        if isinstance(item, Reading):
            yield (
                level,
                item.time_s,
                msgspec.json.encode(item.values | {"t": start_s + item.time_s}),
            )
            continue
        if item.time_s > ends_s.get(item.signal, math.inf) + 0.5 / (item.fs or 10):
            # A gap in the file goes out as a device's would: the counter skips.
            counters[item.signal] += 1
        yield level, item.end_s, _payload(item, counters[item.signal], start_s)
        counters[item.signal] += 1
        ends_s[item.signal] = item.end_s


def _payload(chunk: Chunk, seq: int, start_s: float) -> bytes:
    values = chunk.values.ravel() if chunk.values.size == len(chunk.values) else chunk.values
    head = {"unit": "ms"} if chunk.fs is None else {"fs": float(chunk.fs), "unit": chunk.unit}
    stamp_s = start_s + float(chunk.time_s)
    return msgspec.json.encode({**head, "seq": seq, "t": stamp_s, "samples": values.tolist()})
