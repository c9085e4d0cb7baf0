"""One connection to a broker: paho's client, driven by the event loop through its hooks for that.

aiomqtt does the same, but reads one message in each pass of the loop, so that a flooding device
would delay all the others, and does not tell what the broker offers.
"""

import asyncio
import ssl
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from paho.mqtt import client as paho

_KEEPALIVE_S = 10
_TIMEOUT_S = 5.0
_MESSAGES_PER_PASS = 1000
"""So that a flood cannot keep the event loop."""
_GREETING, _NEVER = 0, -1
"""Answers are awaited by the number of their message, which is neither of these."""


class MqttError(Exception):
    def __init__(self, cause: object, code: int | None = None) -> None:
        super().__init__(str(cause))
        self.code = code
        """The broker's reason, if it refused the connection."""


class Client:
    def __init__(self, link: paho.Client) -> None:
        self.link = link
        self.greeting: dict[str, Any] = {}
        """What a broker says of itself under MQTT 5."""
        self.receive: Callable[[str, bytes, bool], None] = lambda *_: None
        """Is given each message's topic and payload, and whether it was retained."""
        self._loop = asyncio.get_running_loop()
        self._awaited: dict[int, asyncio.Future[Any]] = {}
        self._failure: MqttError | None = None
        self._received = 0

    @asynccontextmanager
    async def connected(self, host: str, port: int) -> AsyncIterator["Client"]:
        link, loop = self.link, self._loop
        try:
            await asyncio.to_thread(link.connect, host, port, _KEEPALIVE_S)
        except OSError as error:
            raise MqttError(error) from error
        link.on_connect, link.on_message = self._greeted, self._take
        link.on_publish = link.on_subscribe = lambda _, __, number, codes, ___: self._answer(
            number, codes
        )
        link.on_disconnect = lambda *_: self._fail(MqttError("the connection was closed"))
        link.on_socket_register_write = lambda _, __, own: loop.add_writer(own, link.loop_write)
        link.on_socket_unregister_write = self._stop_writing
        link.on_socket_close = self._stop_reading
        if (connection := link.socket()) is None:
            raise MqttError("the connection was closed")
        loop.add_reader(connection, self._read)
        pinging = asyncio.create_task(self._keep_alive())
        try:
            await self._answer_to(_GREETING)
            yield self
        finally:
            pinging.cancel()
            link.disconnect()
            link.loop_write()
            if link.socket():  # The broker has stopped reading.
                loop.remove_reader(connection)
                loop.remove_writer(connection)
                connection.close()
            link.on_socket_close = link.on_socket_unregister_write = None

    async def subscribe(self, filters: Sequence[str], qos: int) -> list[bool]:
        """Whether each is granted."""
        _, number = self.link.subscribe([(topic, qos) for topic in filters])
        return [not code.is_failure for code in await self._answer_to(number or _NEVER)]

    async def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        await self._answer_to(self.link.publish(topic, payload, qos, retain).mid)

    async def publish_all(self, messages: Sequence[tuple[str, bytes]], qos: int) -> None:
        """They leave in order, so only the last one is waited for."""
        for topic, payload in messages[:-1]:
            self.link.publish(topic, payload, qos)
        await self.publish(*messages[-1], qos)

    async def until_disconnected(self) -> None:
        """Raise `MqttError` when the connection breaks."""
        await self._answer_to(_NEVER, None)

    async def _answer_to(self, number: int, timeout_s: float | None = _TIMEOUT_S) -> Any:
        if self._failure:
            raise self._failure
        answer = self._awaited[number] = self._loop.create_future()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    return await answer
            raise MqttError("timed out")
        finally:
            del self._awaited[number]

    def _answer(self, number: int, value: object) -> None:
        if (answer := self._awaited.get(number)) and not answer.done():
            answer.set_result(value)

    def _fail(self, error: MqttError) -> None:
        self._failure = self._failure or error
        for answer in self._awaited.values():
            if not answer.done():
                answer.set_exception(self._failure)

    def _greeted(self, _: object, __: object, ___: object, code: Any, properties: Any) -> None:
        if code.is_failure:
            self._fail(MqttError(code, code.value))
        self.greeting = properties.json() if properties else {}
        self._answer(_GREETING, None)

    def _take(self, _: object, __: object, message: paho.MQTTMessage) -> None:
        self._received += 1
        self.receive(message.topic, bytes(message.payload), message.retain)

    def _stop_writing(self, _: object, __: object, connection: Any) -> None:
        self._loop.remove_writer(connection)

    def _stop_reading(self, _: object, __: object, connection: Any) -> None:
        self._loop.remove_reader(connection)

    def _read(self) -> None:
        for _ in range(_MESSAGES_PER_PASS):
            before = self._received
            try:
                self.link.loop_read()
            except Exception as error:  # paho would stumble on the same packet for ever.
                return self._fail(MqttError(repr(error)))
            if self._received == before:
                break
        # What TLS has decrypted already does not make the socket readable.
        if isinstance(connection := self.link.socket(), ssl.SSLSocket) and connection.pending():
            self._loop.call_soon(self._read)

    async def _keep_alive(self) -> None:
        while not self.link.loop_misc():  # noqa: ASYNC110
            await asyncio.sleep(1)
