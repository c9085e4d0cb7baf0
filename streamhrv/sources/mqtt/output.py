"""Sends beats, indices and events back through the broker."""

import asyncio
import contextlib
import logging
from collections import deque

import aiomqtt
import msgspec

from streamhrv.errors import InputError
from streamhrv.messages import Beat, Event, Indices, Message, State, Status
from streamhrv.settings import Settings
from streamhrv.sources.mqtt.broker import Broker, topic_level
from streamhrv.sources.mqtt.client import Client

log = logging.getLogger(__name__)

MAX_WAITING = 10_000
_BATCH = 64
_GATHER_S = 0.05
_GOODBYE_S = 2.0
_TOPICS: dict[type, str] = {Beat: "beat", Indices: "indices", Event: "event", Status: "status"}


class MqttOutput:
    """When the broker is away or slow, the oldest beats and indices go first, events last."""

    def __init__(self, url: str, settings: Settings) -> None:
        self._broker = Broker(url, settings.mqtt)
        self._prefix = settings.mqtt.out_prefix
        if set(self._prefix) & set("+#"):
            raise InputError(f"mqtt.out_prefix = {self._prefix!r} has a wildcard; give a topic")
        self._routine: deque[tuple[str, bytes]] = deque(maxlen=MAX_WAITING)
        self._urgent: deque[tuple[str, bytes]] = deque(maxlen=MAX_WAITING)
        self._filled = asyncio.Event()
        self.dropped = 0

    def send(self, message: Message | Status) -> None:
        """Queue a message without waiting. Kinds that have no topic are passed over."""
        level = _TOPICS.get(type(message))
        if not (level and self._prefix and message.subject):
            return
        waiting = self._urgent if level in ("event", "status") else self._routine
        if len(waiting) == MAX_WAITING:
            if not self.dropped:
                log.warning("MQTT: results are not getting out, and the oldest are dropped")
            self.dropped += 1
        topic = f"{self._prefix}/{topic_level(message.subject)}/{level}"
        waiting.append((topic, msgspec.json.encode(message)))
        self._filled.set()

    async def run(self) -> None:
        if not self._prefix:
            await asyncio.Future()
        will = aiomqtt.Will(*self._presence("lost"), qos=1, retain=True)
        # The source reports outages of the same broker. Without options, TCP joins small writes.
        await self._broker.stay_connected(self._serve, log.debug, will=will, socket_options=[])

    def _presence(self, state: State) -> tuple[str, bytes]:
        return f"{self._prefix}/status", msgspec.json.encode(Status(subject="", state=state))

    async def _serve(self, client: Client) -> None:
        await client.publish(*self._presence("live"), qos=1, retain=True)
        broken = asyncio.create_task(client.until_disconnected())
        broken.add_done_callback(lambda _: self._filled.set())
        try:
            while not broken.done():
                await self._send_waiting(client)
                await self._filled.wait()
                await asyncio.sleep(_GATHER_S)
                self._filled.clear()
            await broken
        except asyncio.CancelledError:
            with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(_GOODBYE_S):
                    await self._send_waiting(client)
                    await client.publish(*self._presence("ended"), qos=1, retain=True)
            raise
        finally:
            broken.cancel()
            await asyncio.gather(broken, return_exceptions=True)

    async def _send_waiting(self, client: Client) -> None:
        while waiting := self._urgent or self._routine:
            qos = int(waiting is self._urgent)
            batch = [waiting.popleft() for _ in range(min(_BATCH, len(waiting)))]
            try:
                await client.publish_all(batch, qos)
            except aiomqtt.MqttError:
                waiting.extendleft(reversed(batch))
                raise
