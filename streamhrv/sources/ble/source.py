"""Finds straps, and keeps a connection to each."""

import asyncio
import time
from collections.abc import AsyncGenerator, Sequence
from contextlib import AsyncExitStack, aclosing
from typing import Any

from streamhrv.sources.backlog import Item
from streamhrv.sources.ble.frames import HEART_RATE_SERVICE
from streamhrv.sources.ble.strap import Strap
from streamhrv.sources.hub import Hub
from streamhrv.support.errors import InputError

MAX_STRAPS = 16
SCAN_S = 3.0
RETRY_S = 1.0
LATECOMERS_S = 20.0
"""How often to look for more straps of a wanted name."""


async def ble_source(
    wanted: Sequence[str], bleak: Any = None, hub: Hub | None = None
) -> AsyncGenerator[Item, None]:
    """Chunks and statuses until cancelled. `bleak` stands in for the library of that name.

    Each of `wanted` is an address or part of a name. An empty one takes the nearest strap and
    keeps to it: other people's straps are often in range.
    """
    finder = _Finder(wanted or [""], bleak or _load_bleak(), hub or Hub("Bluetooth"))
    async with aclosing(finder.hub.items(finder.run())) as items:
        async for item in items:
            yield item


def _load_bleak() -> Any:
    try:
        import bleak
    except ImportError:
        raise InputError("--ble needs an extra: pip install 'streamhrv[ble]'") from None
    return bleak


class _Finder:
    def __init__(self, wanted: Sequence[str], bleak: Any, hub: Hub) -> None:
        self._bleak = bleak
        self._connecting = asyncio.Lock()
        """BlueZ makes one connection at a time."""
        self._scanned_s = 0.0
        self._words = [word.casefold() for word in wanted if word]
        self._wants_nearest = "" in wanted
        self._subjects: dict[str, str] = {}
        """By address."""
        self._straps: dict[str, Strap] = {}
        self._connections: dict[str, asyncio.Task[None]] = {}
        self.hub = hub

    async def run(self) -> None:
        try:
            try:
                await self._scan()
            except Exception as error:  # Each system's backend has kinds of its own.
                raise InputError(f"Bluetooth is not available: {error}; switch it on") from None
            while True:
                await asyncio.sleep(RETRY_S)
                for address, connection in list(self._connections.items()):
                    if connection.done():
                        self._connections.pop(address).result()
                try:
                    if self._is_anyone_missing():
                        await self._scan()
                except Exception as error:
                    self.hub.set_state("", "lost", f"cannot scan: {error}")
        finally:
            for connection in self._connections.values():
                connection.cancel()
            await asyncio.gather(*self._connections.values(), return_exceptions=True)

    def _is_anyone_missing(self) -> bool:
        """Scanning takes radio time from the connections, so it is rare once all are found."""
        addresses = {address.casefold() for address in self._subjects}
        if set(self._words) - addresses and time.monotonic() > self._scanned_s + LATECOMERS_S:
            return True
        found = [f"{subject} {address}".casefold() for address, subject in self._subjects.items()]
        unmatched = any(all(word not in text for text in found) for word in self._words)
        return self._wants_nearest or unmatched or len(self._connections) < len(self._subjects)

    async def _scan(self) -> None:
        async with self._connecting:
            seen = await self._bleak.BleakScanner.discover(SCAN_S, return_adv=True)
        self._scanned_s = time.monotonic()
        self.hub.set_state("", "live")
        for device, advert in sorted(seen.values(), key=lambda pair: -pair[1].rssi):
            name = advert.local_name or device.name or device.address
            if device.address not in self._subjects and self._is_wanted(name, device, advert):
                taken = name in self._subjects.values()
                self._subjects[device.address] = f"{name} {device.address}" if taken else name
            if device.address in self._subjects and device.address not in self._connections:
                self._connections[device.address] = asyncio.create_task(self._connect(device))

    def _is_wanted(self, name: str, device: Any, advert: Any) -> bool:
        if len(self._subjects) >= MAX_STRAPS:
            return False
        if any(
            word in name.casefold() or word == device.address.casefold() for word in self._words
        ):
            return True
        if self._wants_nearest and HEART_RATE_SERVICE in advert.service_uuids:
            self._wants_nearest = False
            return True
        return False

    async def _connect(self, device: Any) -> None:
        subject, detail = self._subjects[device.address], "the strap has disconnected"
        self.hub.set_state(subject, "waiting")
        try:
            async with AsyncExitStack() as stack:
                async with self._connecting:
                    client = await stack.enter_async_context(self._bleak.BleakClient(device))
                await self._straps.setdefault(subject, Strap(self.hub, subject)).listen(client)
        except Exception as error:
            detail = f"cannot connect: {str(error) or type(error).__name__}"
            self.hub.set_state(subject, "waiting", detail)
        self.hub.interrupt(subject, detail)
