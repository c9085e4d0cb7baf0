"""Real GATT, to virtual devices."""

import asyncio
import struct
from types import SimpleNamespace

import numpy as np
import pytest
from bumble import att

from streamhrv.sources.ble import ble_source, link, movesense, polar, sensor, source
from streamhrv.support.errors import InputError
from tests.sources.listening import Listener, run
from tests.sources.senders import gaps
from tests.sources.virtual_radio import Gadget, listening

HEART, BIKE = "2A37", "2AD2"
START_ECG, START_ACC = "02000001820001010e00", "0202000132000101100002010800"
START_PULSE = "02010001370001011600040104"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(source, "RETRY_S", 0.02)
    monkeypatch.setattr(source, "SCAN_S", 0.15)


class Strap(Gadget):
    def __init__(self, name, rssi=-60, **more):
        super().__init__(name, {"180D": [HEART], **more}, rssi)

    async def beat(self, frame="16 3c 00 04"):
        await self.notify(HEART, bytes.fromhex(frame))


class Polar(Strap):
    """`errors` are its answers for ECG, pulse wave and acceleration."""

    def __init__(self, name, errors=(0, 3, 0), rssi=-60):
        super().__init__(
            name, rssi, **{polar.DATA.replace("82", "80"): [polar.CONTROL, polar.DATA]}
        )
        self._errors = errors

    async def on_write(self, data):
        factor = b"\x05\x01" + struct.pack("<f", 1 / 4096)
        await self.notify(
            polar.CONTROL, bytes([0xF0, *data[:2], self._errors[data[1]], 0]) + factor
        )

    async def send(self, measurement, last_s, kind, body):
        stamp = round((1e8 + last_s) * 1e9).to_bytes(8, "little")
        await self.notify(polar.DATA, bytes([measurement, *stamp, kind]) + body)


def machine(name, service="1826", characteristic=BIKE):
    return Gadget(name, {service: [characteristic], "180D": [HEART]}, rssi=-20)


@run
async def test_the_nearest_strap_is_kept_through_failures_and_dropouts():
    mine, other, bike = Strap("Mine", -40), Strap("Other", -80), machine("Bike")
    mine.failures = 2
    async with listening([""], other, mine, bike) as heard:
        for connections in (1, 2):
            await heard.until(lambda n=connections: mine.subscribed and mine.connections == n)
            await mine.beat()
            await mine.beat("10 3c 00")
            await heard.until(lambda n=connections: heard.status("Mine").messages_refused == n)
            await mine.drop()
            await heard.until(lambda: heard.status("Mine").state == "lost")
    assert heard.values("Mine", "rr").tolist() == [1000, 1000]
    assert len(gaps(heard.chunks("Mine", "rr"))) == 1
    assert (other.connections, bike.connections) == (0, 0)


@run
async def test_an_h10_gives_ecg_and_acceleration_and_a_charging_one_gives_intervals(caplog):
    h10, charging = Polar("Polar H10"), Polar("Polar H10 B", errors=(13, 3, 13))
    async with listening(["polar"], h10, charging, Strap("Garmin", -30)) as heard:
        await heard.until(lambda: HEART in charging.subscribed and len(h10.written) == 2)
        await charging.beat()
        for burst in (*range(8), *range(9, 14)):
            await h10.send(0, (73 * burst + 72) / 130, 0, b"\xe8\x03\x00" * 73)
            await h10.send(2, (28 * burst + 28) / 50, 1, struct.pack("<3h", -1000, 0, 250) * 28)
        await heard.until(lambda: len(heard.values("Polar H10")) == 13 * 73)
        await heard.until(lambda: len(heard.values("Polar H10", "acc")) == 13 * 28 * 3)
    assert gaps(heard.chunks("Polar H10")) == [(1.0, pytest.approx(73 / 130))]
    assert heard.chunks("Polar H10", "acc")[0].time_s == pytest.approx(0.02)
    assert heard.values("Polar H10", "acc")[:3].tolist() == [-1, 0, 0.25]
    assert heard.subjects() == {"Polar H10", "Polar H10 B"}
    assert (h10.written, charging.written) == ([START_ECG, START_ACC, "0300", "0302"], [START_ECG])
    assert "gives no ECG: it is charging (error 13)" in caplog.text


@run
async def test_a_verity_sense_gives_its_pulse_wave_and_acceleration():
    band = Polar("Polar Sense", errors=(3, 0, 0))
    light = b"".join(n.to_bytes(3, "little", signed=True) for n in (300, 600, 900, -100))
    async with listening([""], band) as heard:
        await heard.until(lambda: len(band.written) == 3)
        await band.send(1, 2 / 55, 0x80, light + bytes.fromhex("04 02 33 03 ff 1f"))
        await band.send(2, 3 / 52, 0x80, struct.pack("<3h", 0, 4096, 0) + b"\x08\x01\0\0\x80")
        await heard.until(lambda: heard.chunks("Polar Sense", "acc"))
    assert band.written[1] == START_PULSE
    assert heard.values("Polar Sense", "ppg").tolist() == [700, 703, 701]
    assert heard.values("Polar Sense", "acc").tolist() == [0, 1, 0, 0, 1, -1 / 32]


@pytest.mark.parametrize("has_ecg", [True, False])
@run
async def test_a_movesense_gives_ecg_and_acceleration_or_else_intervals(has_ecg, monkeypatch):
    class Movesense(Strap):
        async def on_write(self, data):
            bodies = {
                b"/Meas/ECG/250": np.full(16, 2621, "<i4"),
                b"/Meas/Acc/52": np.array([0, 0, 9.80665] * 4, "<f4"),
            }
            await self.notify(movesense.DATA, [1, data[1], 200, 0])
            if has_ecg and data[0] == 1:
                header = struct.pack("<BBI", 2, data[1], 5000)
                await self.notify(movesense.DATA, header + bodies[data[2:]].tobytes())

    monkeypatch.setattr(sensor, "ANSWER_S", 3 if has_ecg else 0.3)
    service = {"34802252-7185-4d5d-b431-630e7050e8f0": [movesense.COMMANDS, movesense.DATA]}
    strap = Movesense("Movesense", **service)
    async with listening([""], strap) as heard:
        await heard.until(lambda: heard.chunks("Movesense", "acc") or HEART in strap.subscribed)
    assert heard.values("Movesense") == pytest.approx([1] * 16 * has_ecg, abs=1e-3)
    assert heard.values("Movesense", "acc") == pytest.approx([0, 0, 1] * 4 * has_ecg)
    assert strap.written[2:] == ["0201", "0202"]


@pytest.mark.parametrize(
    ("wanted", "owner"),
    [(["anna", "bike"], "Anna"), (["strap", "bike=ben"], "Ben"), (["strap", "bike"], None)],
)
@run
async def test_an_ergometer_goes_to_the_one_athlete_whose_it_can_be(wanted, owner):
    straps, bike = [Strap("Anna strap"), Strap("Ben strap")], machine("Bike")
    async with listening(wanted, bike, *straps) as heard:
        for connections in (1, 2):
            await heard.until(lambda n=connections: bike.subscribed and bike.connections == n)
            for strap in straps[: 1 if owner == "Anna" else 2]:
                await heard.until(lambda strap=strap: strap.subscribed)
                await strap.beat()
            await bike.notify(BIKE, struct.pack("<HHHh", 0x44, 3000, 180, 100 * connections))
            await bike.drop()
        await heard.until(lambda: bike.connections == 3)
    for name in ("Anna", "Ben"):
        given = [reading.values for reading in heard.readings(f"{name} strap")]
        sent = [{"power_w": w, "speed_kmh": 30, "cadence_per_min": 90} for w in (100, 200)]
        assert given == (sent if name == owner else [])
    assert (bike.written, "Bike" in {item.subject for item in heard.items}) == ([], False)
    assert ("--ble 'Bike=STRAP'" in heard.status("").detail) == (owner is None)


@pytest.mark.parametrize(
    ("fault", "connections", "said"),
    [("drops", 4, "3 requests brought none"), ("unpaired", 1, "pair it with this computer")],
)
@run
async def test_a_polar_that_will_not_give_its_ecg_gives_intervals(fault, connections, said, caplog):
    class Unwilling(Polar):
        async def on_write(self, data):
            if fault == "unpaired":
                raise att.ATT_Error(att.ATT_INSUFFICIENT_AUTHENTICATION_ERROR)
            await self.drop()

    h10 = Unwilling("Polar H10")
    async with listening([""], h10) as heard:
        await heard.until(lambda: HEART in h10.subscribed, 10)
        await h10.beat()
        await heard.until(lambda: heard.chunks("Polar H10", "rr"))
    assert h10.connections == connections
    assert said in caplog.text


@run
async def test_lost_contact_is_a_gap_and_a_silent_strap_is_connected_afresh(monkeypatch):
    monkeypatch.setattr(link, "SILENCE_S", 0.5)
    band = Strap("Band")
    async with listening(["f0:00:00:00:00:02"], band) as heard:
        await heard.until(lambda: band.subscribed)
        for frame in ("16 3c 00 04", "14 3c 00 02", "16 3c 00 03"):
            await band.beat(frame)
        await heard.until(lambda: band.connections == 2)
    assert heard.values("Band", "rr").tolist() == [1000, 750]
    assert len(gaps(heard.chunks("Band", "rr"))) == 1


@run
async def test_no_adapter_is_explained():
    async def discover(*_, **__):
        await asyncio.sleep(0)
        raise OSError("powered off")

    library = SimpleNamespace(BleakScanner=SimpleNamespace(discover=discover))
    with pytest.raises(InputError, match="Bluetooth is not available: powered off"):
        async with Listener(ble_source([""], library)) as heard:
            await heard.until(lambda: False)


@run
async def test_straps_connect_one_at_a_time_and_a_latecomer_is_found(monkeypatch):
    monkeypatch.setattr(source, "LATECOMERS_S", 0.05)
    straps = [Strap(f"Polar {n}", -n) for n in (1, 2, 3)]
    async with listening(["polar"], *straps[:2]) as heard:
        await heard.until(lambda: straps[0].subscribed and straps[1].subscribed)
        await straps[2].switch_on(heard.radio)
        await heard.until(lambda: straps[2].subscribed)
    assert heard.radio.most_connecting == 1
