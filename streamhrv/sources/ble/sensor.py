"""What all the ways of talking to a device share."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from streamhrv.sources.hub import Hub, Refused
from streamhrv.sources.timing import Packet

ANSWER_S = 3.0

_log = logging.getLogger(__name__)


def standard_uuid(number: int) -> str:
    return f"0000{number:04x}-0000-1000-8000-00805f9b34fb"


def is_cancelled() -> bool:
    """Python 3.11's `wait_for`, which Bluetooth stacks use, can swallow a cancellation."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0


class Sensor:
    """One service of one device, through all its connections. All numbers are little-endian."""

    characteristic: ClassVar[str]
    """A device that has this one offers the service."""

    def __init__(self, hub: Hub, name: str, owner: Callable[[], str | None]) -> None:
        self.heard_s = time.monotonic()
        self._hub, self._name, self._owner = hub, name, owner

    async def start(self, client: Any) -> str:
        """Says what it now gives; nothing if it has refused."""
        raise NotImplementedError

    async def stop(self, client: Any) -> None:
        """For a device that would go on measuring, until its battery is flat."""

    async def _listen(
        self, client: Any, characteristic: str, decode: Callable[[bytes], Iterable[Packet]]
    ) -> None:
        def pass_on(_: object, frame: bytearray) -> None:
            self.heard_s = time.monotonic()
            if (subject := self._owner()) is None:
                return
            try:
                for packet in decode(bytes(frame)):
                    self._hub.add(subject, packet)
            except Refused as error:
                self._hub.refuse(subject, error.kind, str(error))

        await client.start_notify(characteristic, pass_on)

    def _warn(self, text: str) -> None:
        _log.warning("Bluetooth: %r %s", self._name, text)


def malformed(what: str, frame: bytes) -> Refused:
    return Refused("malformed", f"not a whole {what} frame of a known kind: {frame[:20].hex(' ')}")
