"""Receives any number of subjects through a broker."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from functools import partial

import msgspec

from streamhrv.settings import Settings
from streamhrv.sources.backlog import Item
from streamhrv.sources.hub import Hub, Refused
from streamhrv.sources.mqtt.broker import Broker
from streamhrv.sources.mqtt.client import Client, MqttError
from streamhrv.sources.mqtt.inbox import Inbox
from streamhrv.sources.mqtt.routes import ENDINGS, Route, Routes
from streamhrv.support.errors import InputError

log = logging.getLogger(__name__)

HINT_AFTER_S = 10.0
_NO_BROKER = "no connection to the broker"


class _MarkerBody(msgspec.Struct):
    text: str
    t: float | None = None


async def mqtt_source(
    url: str, settings: Settings, hub: Hub | None = None
) -> AsyncGenerator[Item, None]:
    """Chunks, markers and statuses until cancelled, through any outage of the broker."""
    receiver = _Receiver(url, settings, hub or Hub("MQTT"))
    async with aclosing(receiver.hub.items(receiver.run())) as items:
        async for item in items:
            yield item


class _Receiver:
    def __init__(self, url: str, settings: Settings, hub: Hub) -> None:
        self._broker = Broker(url, settings.mqtt)
        self._routes = Routes(settings.mqtt)
        self._qos = settings.mqtt.qos
        self._has_listened = self._has_heard = False
        self.hub = hub
        self._inbox = Inbox(hub.drop)
        hub.hurry = self._inbox.serve_now

    async def run(self) -> None:
        listening = self._broker.stay_connected(self._listen, self._report_outage)
        tasks = [asyncio.create_task(listening), asyncio.create_task(self._inbox.serve())]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _listen(self, client: Client) -> None:
        client.receive = self._receive
        filters = self._routes.filters
        granted = await client.subscribe(filters, self._qos)
        for topic, is_granted in zip(filters, granted, strict=True):
            if not is_granted:
                detail = f"{self._broker.name} does not let this user read {topic!r}; check its ACL"
                raise MqttError(detail) if self._has_listened else InputError(detail)
        self._has_listened = True
        log.info("MQTT: listening to %s on %s", ", ".join(filters), self._broker.name)
        self.hub.set_state("", "live")
        if any(topic.startswith("$share/") for topic in filters):
            log.warning("MQTT: a $share group with a second member tears each signal in two")
        hint = asyncio.get_running_loop().call_later(HINT_AFTER_S, self._hint_if_silent)
        try:
            await client.until_disconnected()
        finally:
            hint.cancel()

    def _hint_if_silent(self) -> None:
        if not self._has_heard:
            log.warning(
                "MQTT: nothing has come yet; check the devices' topics, and the broker's access "
                "list, which may grant a subscription and still deliver nothing"
            )

    def _report_outage(self, detail: str) -> None:
        log.warning("MQTT: %s", detail)
        self.hub.set_state("", "lost" if self._has_listened else "waiting", detail)
        self.hub.interrupt(None, _NO_BROKER)
        for subject in self._inbox.subjects:
            self._inbox.put(subject, 0, partial(self.hub.interrupt, subject, _NO_BROKER))

    def _receive(self, topic: str, payload: bytes, is_retained: bool) -> None:
        route, self._has_heard = self._routes.find(topic), True
        if route is None:
            if self._routes.is_for_us(topic):
                self.hub.refuse(topic, "unknown topic", f"it must end in {ENDINGS}")
        elif is_retained:
            detail = "it may be hours old; publish signals without retain"
            self.hub.refuse(route.subject, "retained", detail)
        else:
            decode = partial(self._decode, route, payload, time.monotonic())
            self._inbox.put(route.subject, len(payload), decode)

    def _decode(self, route: Route, payload: bytes, arrival_s: float) -> None:
        try:
            if route.signal is None:
                self._mark(route.subject, payload)
            else:
                packet = route.decoder.decode(payload, route.signal, arrival_s)
                self.hub.add(route.subject, packet)
        except Refused as error:
            self.hub.refuse(route.subject, error.kind, str(error))

    def _mark(self, subject: str, payload: bytes) -> None:
        try:
            marker = msgspec.json.decode(payload, type=_MarkerBody)
        except (ValueError, RecursionError) as error:
            raise Refused("malformed", str(error)) from None
        self.hub.mark(subject, marker.text, marker.t)
