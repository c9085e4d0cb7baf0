"""Finds straps and machines, and keeps a connection to each."""

import asyncio
import time
from collections.abc import AsyncGenerator, Sequence
from contextlib import AsyncExitStack, aclosing
from functools import partial
from typing import Any

from streamhrv.sources.backlog import Item
from streamhrv.sources.ble import heart_rate, machines
from streamhrv.sources.ble.link import Link
from streamhrv.sources.ble.sensor import is_cancelled
from streamhrv.sources.hub import Hub
from streamhrv.support.errors import InputError

MAX_DEVICES = 16
SCAN_S = 3.0
RETRY_S = 1.0
LATECOMERS_S = 20.0
"""How often to look for more straps of a wanted name."""


async def ble_source(
    wanted: Sequence[str], bleak: Any = None, hub: Hub | None = None
) -> AsyncGenerator[Item, None]:
    """Chunks and statuses until cancelled. `bleak` stands in for the library of that name.

    Each of `wanted` is an address or part of a name. An empty one takes the nearest strap and
    keeps to it: other people's straps are often in range. A machine's may end in `=` and a strap's.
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
        pairs = (word.casefold().partition("=") for word in wanted if word)
        self._words = {word.strip(): strap.strip() for word, _, strap in pairs}
        """Each with the word for the strap whose machine it is, if it says."""
        self._wants_nearest = "" in wanted
        self._links: dict[str, Link] = {}
        """By address."""
        self._connections: dict[str, asyncio.Task[None]] = {}
        self.hub = hub

    async def run(self) -> None:
        try:
            try:
                await self._scan()
            except Exception as error:  # Each system's backend has kinds of its own.
                raise InputError(f"Bluetooth is not available: {error}; switch it on") from None
            while not is_cancelled():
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
        addresses = {address.casefold() for address in self._links}
        if set(self._words) - addresses and time.monotonic() > self._scanned_s + LATECOMERS_S:
            return True
        found = [f"{link.name} {address}".casefold() for address, link in self._links.items()]
        unmatched = any(all(word not in text for text in found) for word in self._words)
        return self._wants_nearest or unmatched or len(self._connections) < len(self._links)

    async def _scan(self) -> None:
        async with self._connecting:
            seen = await self._bleak.BleakScanner.discover(SCAN_S, return_adv=True)
        self._scanned_s = time.monotonic()
        for device, advert in sorted(seen.values(), key=lambda pair: -pair[1].rssi):
            address, name = device.address, advert.local_name or device.name or device.address
            services = set(advert.service_uuids)
            has_heart = heart_rate.SERVICE in services
            is_foot_pod = machines.FOOT_POD_SERVICE in services and not has_heart
            is_machine = is_foot_pod or bool(services & machines.SERVICES)
            if address not in self._links and self._is_wanted(
                name, address, has_heart and not is_machine
            ):
                is_taken = any(link.name == name for link in self._links.values())
                name = f"{name} {address}" if is_taken else name
                self._links[address] = Link(
                    self.hub, name, is_machine, partial(self._owner, address)
                )
            if address in self._links and address not in self._connections:
                self._connections[address] = asyncio.create_task(self._connect(device))
        self.hub.set_state("", "live", self._unclaimed())

    def _is_wanted(self, name: str, address: str, is_strap: bool) -> bool:
        if len(self._links) >= MAX_DEVICES:
            return False
        if any(_matches(word, name, address) for word in self._words):
            return True
        if self._wants_nearest and is_strap:
            self._wants_nearest = False
            return True
        return False

    def _owner(self, address: str) -> str | None:
        """A machine is the named strap's, or the only strap's if it is the only machine."""
        own = self._links[address]
        if not own.is_machine:
            return own.name
        words = [to for word, to in self._words.items() if to and _matches(word, own.name, address)]
        straps = [
            link.name
            for other, link in self._links.items()
            if not link.is_machine and all(_matches(word, link.name, other) for word in words)
        ]
        return straps[0] if len(straps) == 1 and (words or len(self._links) == 2) else None

    def _unclaimed(self) -> str:
        names = [link.name for address, link in self._links.items() if not self._owner(address)]
        if not names:
            return ""
        return f"{names[0]} belongs to no one; name a strap, and give --ble '{names[0]}=STRAP'"

    async def _connect(self, device: Any) -> None:
        link, detail = self._links[device.address], "the strap has disconnected"
        if not link.is_machine:
            self.hub.set_state(link.name, "waiting")
        try:
            async with AsyncExitStack() as stack:
                async with self._connecting:
                    client = await stack.enter_async_context(self._bleak.BleakClient(device))
                await link.listen(client)
        except Exception as error:
            detail = f"cannot connect: {str(error) or type(error).__name__}"
            if link.is_machine:
                self.hub.set_state("", "live", f"{link.name}: {detail}")
            else:
                self.hub.set_state(link.name, "waiting", detail)
        self.hub.interrupt(link.name, detail)


def _matches(word: str, name: str, address: str) -> bool:
    return word in name.casefold() or word == address.casefold()
