"""One device, through all its connections."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any

from streamhrv.sources.ble import sensor
from streamhrv.sources.ble.heart_rate import Strap
from streamhrv.sources.ble.machines import Bike, FootPod, PowerMeter, Rower, Treadmill
from streamhrv.sources.ble.movesense import Movesense
from streamhrv.sources.ble.polar import Polar
from streamhrv.sources.ble.sensor import Sensor
from streamhrv.sources.hub import Hub

SILENCE_S = 10.0
"""A strap that stays connected and sends nothing for this long is connected afresh."""
_OF_A_STRAP = (Polar, Movesense, Strap)
_OF_A_MACHINE = (Bike, Treadmill, Rower, PowerMeter, FootPod)
"""Of each, the first that a device offers and grants is used."""

_log = logging.getLogger(__name__)


class Link:
    def __init__(
        self, hub: Hub, name: str, is_machine: bool, owner: Callable[[], str | None]
    ) -> None:
        """`owner` says whose its data are just now."""
        self.name, self.is_machine = name, is_machine
        self._sensors = [
            kind(hub, name, owner) for kind in (_OF_A_MACHINE if is_machine else _OF_A_STRAP)
        ]

    async def listen(self, client: Any) -> None:
        """Pass on what a connected client sends, until it disconnects or falls silent."""
        for each in self._sensors:
            if client.services.get_characteristic(each.characteristic):
                try:
                    if given := await each.start(client):
                        _log.info("Bluetooth: %r gives %s", self.name, given)
                        return await self._until_silent(client, each)
                finally:
                    with contextlib.suppress(Exception):
                        async with asyncio.timeout(sensor.ANSWER_S):
                            await each.stop(client)
        raise ConnectionError("it offers no signal that is known here")

    async def _until_silent(self, client: Any, used: Sensor) -> None:
        used.heard_s = time.monotonic()
        while client.is_connected and not sensor.is_cancelled():
            # A machine is silent while nobody is on it.
            if not self.is_machine and time.monotonic() > used.heard_s + SILENCE_S:
                return
            await asyncio.sleep(0.1)
