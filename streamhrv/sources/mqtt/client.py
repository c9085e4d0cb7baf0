"""aiomqtt's client, made to work in batches.

By itself it takes a pass of the event loop for each message that it reads, and a task for each that
it sends. For a ward, that costs more than analysing them. Both are done here on the paho client
that it wraps.
"""

from collections.abc import Callable, Sequence

import aiomqtt
from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTErrorCode

_MOST_READ_AT_ONCE = 512


class Client(aiomqtt.Client):
    def hand_messages_to(self, receive: Callable[[MQTTMessage], None]) -> None:
        """In place of `messages`. All that wait in the socket are read in one pass."""
        read_one, has_heard = self._client.loop_read, False

        def on_message(_: object, __: object, message: MQTTMessage) -> None:
            nonlocal has_heard
            has_heard = True
            receive(message)

        def read_waiting(max_packets: int = 1) -> MQTTErrorCode:
            nonlocal has_heard
            for _ in range(_MOST_READ_AT_ONCE):
                has_heard = False
                if (code := read_one()) or not has_heard:
                    break
            return code

        self._client.on_message = on_message
        self._client.loop_read = read_waiting  # type: ignore[method-assign]

    async def publish_all(self, messages: Sequence[tuple[str, bytes]], qos: int) -> None:
        """They leave in order, so only the last one is waited for."""
        paho = self._client
        confirm, paho.on_publish = paho.on_publish, None
        try:
            for topic, payload in messages[:-1]:
                paho.publish(topic, payload, qos)
            paho.loop_write()
        finally:
            paho.on_publish = confirm
        await self.publish(*messages[-1], qos)

    async def until_disconnected(self) -> None:
        """Raise `MqttError` when the connection breaks."""
        await anext(self.messages)
