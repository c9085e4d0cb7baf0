"""Sends beats, indices and events back through the broker."""

import asyncio
import contextlib
import logging
from collections import deque

import msgspec

from streamhrv.model.messages import Beat, Event, Indices, Message, State, Status
from streamhrv.settings import Settings
from streamhrv.sources.mqtt.broker import Broker, Offer, Will, topic_level
from streamhrv.sources.mqtt.client import Client, MqttError
from streamhrv.support.errors import InputError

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
        self._offer = Offer()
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
        # The source reports outages of the same broker.
        await self._broker.stay_connected(self._serve, log.debug, self._will)

    async def _will(self) -> Will:
        earlier, self._offer = self._offer, await self._broker.offer()
        if earlier.qos and not self._offer.qos:
            log.warning(
                "MQTT: %s does not offer QoS 1; events go with QoS 0, and one that is on its way "
                "when the connection breaks is lost",
                self._broker.name,
            )
        if earlier.retain and not self._offer.retain:
            log.warning(
                "MQTT: %s does not retain messages; only clients that are connected at the time "
                "get %s/status",
                self._broker.name,
                self._prefix,
            )
        return *self._presence("lost"), *self._offer

    def _presence(self, state: State) -> tuple[str, bytes]:
        return f"{self._prefix}/status", msgspec.json.encode(Status(subject="", state=state))

    async def _serve(self, client: Client) -> None:
        await client.publish(*self._presence("live"), *self._offer)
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
            with contextlib.suppress(MqttError, TimeoutError):
                async with asyncio.timeout(_GOODBYE_S):
                    await self._send_waiting(client)
                    await client.publish(*self._presence("ended"), *self._offer)
            raise
        finally:
            broken.cancel()
            await asyncio.gather(broken, return_exceptions=True)

    async def _send_waiting(self, client: Client) -> None:
        while waiting := self._urgent or self._routine:
            qos = self._offer.qos if waiting is self._urgent else 0
            batch = [waiting.popleft() for _ in range(min(_BATCH, len(waiting)))]
            try:
                await client.publish_all(batch, qos)
            except MqttError:
                waiting.extendleft(reversed(batch))
                raise
