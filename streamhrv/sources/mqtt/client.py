"""aiomqtt's client, made to work in batches.

By itself it takes a pass of the event loop and four calls to the system for each message that it
reads, and a task for each that it sends. For a ward, that costs more than analysing them. So plain
messages bypass the paho client that it wraps, which keeps the connection and does all the rest.
"""

from collections.abc import Sequence
from typing import Any

import aiomqtt
from paho.mqtt.enums import MQTTErrorCode

from streamhrv.sources.mqtt.frames import Receiver, Sieve, plain_frame


class Client(aiomqtt.Client):
    def keep_greeting(self) -> dict[str, Any]:
        """Filled, on connecting, with what a broker says of itself under MQTT 5."""
        greeting: dict[str, Any] = {}
        on_connect: Any = self._client.on_connect

        def keep(*arguments: Any) -> None:
            greeting.update(arguments[-1].json() if arguments[-1] else {})
            on_connect(*arguments)

        self._client.on_connect = keep
        return greeting

    def hand_messages_to(self, receive: Receiver) -> None:
        """In place of `messages`. Call it before subscribing."""
        paho = self._client
        read_frame, sieve = paho.loop_read, Sieve(paho._sock_recv, receive)

        def read_waiting(max_packets: int = 1) -> MQTTErrorCode:
            sieve.begin_pass()
            while not (code := read_frame()) and not sieve.is_dry:
                pass
            return code

        paho.on_message = lambda _, __, sent: receive(sent.topic, bytes(sent.payload), sent.retain)
        paho._sock_recv = sieve.read  # type: ignore[method-assign, assignment]
        paho.loop_read = read_waiting  # type: ignore[method-assign]

    async def publish_all(self, messages: Sequence[tuple[str, bytes]], qos: int) -> None:
        """They leave in order, so only the last one is waited for."""
        *earlier, last = messages
        if qos:
            for topic, payload in earlier:
                self._client.publish(topic, payload, qos)
        elif earlier:
            self._client._packet_queue(0, b"".join([plain_frame(*each) for each in earlier]), 0, 0)
        await self.publish(*last, qos)

    async def until_disconnected(self) -> None:
        """Raise `MqttError` when the connection breaks."""
        await anext(self.messages)
