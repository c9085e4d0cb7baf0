"""Bluetooth devices in bumble's stack, on one virtual radio, behind the real bleak."""

import asyncio
import itertools
from contextlib import asynccontextmanager
from functools import partial
from types import SimpleNamespace

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.uuids import normalize_uuid_str
from bumble import gatt
from bumble.controller import Controller
from bumble.core import UUID, AdvertisingData
from bumble.device import Device, Peer
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

from streamhrv.sources.ble import ble_source
from tests.sources.listening import Listener

Properties = gatt.Characteristic.Properties


class Radio:
    def __init__(self):
        self._link, self._numbers = LocalLink(), itertools.count(1)
        self.gadgets, self.connecting, self.most_connecting = {}, 0, 0

    async def device(self, name):
        address = Address(f"F0:00:00:00:00:{next(self._numbers):02X}")
        controller = Controller(name, link=self._link)
        device = Device(name, address, host=Host(controller, AsyncPipeSink(controller)))
        await device.power_on()
        return device


class Gadget:
    """`services` gives each one's characteristics. The first service is advertised."""

    def __init__(self, name, services, rssi=-60):
        self.name, self.rssi, self._services = name, rssi, services
        self.written, self.connections, self.failures = [], 0, 0
        self.connection, self.subscribed, self._characteristics = None, set(), {}

    async def switch_on(self, radio):
        self.device = await radio.device(self.name)
        self.address = self.device.random_address.to_string(False)
        radio.gadgets[self.address] = self
        for service, uuids in self._services.items():
            self.device.add_service(gatt.Service(service, list(map(self._characteristic, uuids))))
        self.device.on("connection", self._on_connection)
        data = [
            (AdvertisingData.COMPLETE_LOCAL_NAME, self.name.encode()),
            (0x03, bytes(UUID(next(iter(self._services))))),
        ]
        await self.device.start_advertising(
            auto_restart=True,
            advertising_data=bytes(AdvertisingData(data)),
            advertising_interval_min=20,
            advertising_interval_max=20,
        )

    async def notify(self, uuid, frame):
        await self.device.notify_subscribers(self._characteristics[uuid], bytes(frame))

    async def drop(self):
        await self.connection.disconnect()

    async def on_write(self, data):
        """A gadget answers commands here."""

    def _characteristic(self, uuid):
        async def write(_, data):
            self.written.append(data.hex())
            await self.on_write(data)

        own = self._characteristics[uuid] = gatt.Characteristic(
            uuid,
            Properties.WRITE | Properties.NOTIFY,
            gatt.Characteristic.WRITEABLE,
            gatt.CharacteristicValue(write=write),
        )
        own.on("subscription", lambda *_: self.subscribed.add(uuid))
        return own

    def _on_connection(self, connection):
        self.connection, self.connections = connection, self.connections + 1
        connection.on("disconnection", lambda _: self.subscribed.clear())


@asynccontextmanager
async def listening(wanted, *gadgets):
    """Gives the listener, which has the radio as `radio`."""
    radio = Radio()
    central = await radio.device("monitor")
    for gadget in gadgets:
        await gadget.switch_on(radio)
    known = {"radio": radio, "central": central}
    library = SimpleNamespace(
        BleakScanner=SimpleNamespace(
            discover=partial(
                bleak.BleakScanner.discover, backend=type("Scanner", (_Scanner,), known)
            )
        ),
        BleakClient=partial(bleak.BleakClient, backend=type("Client", (_Client,), known)),
    )
    async with Listener(ble_source(wanted, library)) as heard:
        heard.radio = radio
        yield heard


def _text(uuid):
    return normalize_uuid_str(uuid.to_hex_str("-"))


class _Scanner(BaseBleakScanner):
    def __init__(self, callback, service_uuids, *_, **__):
        super().__init__(callback, service_uuids)

    async def start(self):
        self.central.on("advertisement", self._hear)
        await self.central.start_scanning(active=False)

    async def stop(self):
        self.central.remove_listener("advertisement", self._hear)
        await self.central.stop_scanning()

    def _hear(self, advert):
        address, name = advert.address.to_string(False), advert.data.get(0x09)
        uuids, rssi = list(map(_text, advert.data.get(0x03))), self.radio.gadgets[address].rssi
        data = AdvertisementData(name, {}, {}, uuids, None, rssi, ())
        self.create_or_update_device(address, address, name, None, data)


class _Client(BaseBleakClient):
    is_connected, mtu_size = False, 247
    pair = unpair = stop_notify = None
    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = None

    async def connect(self, pair, **_):
        radio, gadget = self.radio, self.radio.gadgets[self.address]
        gadget.failures -= 1
        if gadget.failures >= 0:
            raise TimeoutError
        radio.connecting += 1
        radio.most_connecting = max(radio.most_connecting, radio.connecting)
        self._connection = await self.central.connect(Address(self.address))
        radio.connecting -= 1
        self._connection.on("disconnection", lambda _: setattr(self, "is_connected", False))
        self.is_connected, peer = True, Peer(self._connection)
        await peer.request_mtu(self.mtu_size)
        self.services = BleakGATTServiceCollection()
        for found in await peer.discover_services():
            service = BleakGATTService(found, found.handle, _text(found.uuid))
            self.services.add_service(service)
            for each in await found.discover_characteristics():
                self.services.add_characteristic(
                    BleakGATTCharacteristic(each, each.handle, _text(each.uuid), [], int, service)
                )

    async def disconnect(self):
        if self.is_connected:
            await self._connection.disconnect()

    async def write_gatt_char(self, characteristic, data, response):
        if not self.is_connected:
            raise bleak.BleakError("Not connected")
        try:
            await characteristic.obj.write_value(bytes(data), with_response=response)
        except asyncio.CancelledError:
            # That is how bumble ends a request whose link has dropped.
            if self.is_connected or asyncio.current_task().cancelling():
                raise
            raise bleak.BleakError("disconnected") from None

    async def start_notify(self, characteristic, callback, **_):
        await characteristic.obj.subscribe(lambda value: callback(bytearray(value)))
