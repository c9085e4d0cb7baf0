import asyncio
from types import SimpleNamespace

import pytest

from streamhrv.sources.ble import ble_source, frames, source, strap
from streamhrv.sources.hub import Refused
from streamhrv.support.errors import InputError
from tests.sources.listening import Listener, run
from tests.sources.senders import gaps

START = "02000001820001010e00"


@pytest.mark.parametrize(
    ("frame", "bpm", "has_contact", "intervals_ms"),
    [
        ("00 48", 72, None, []),
        ("02 48", 72, None, []),
        ("04 48", 72, False, []),
        ("16 3c 00 04", 60, True, [1000]),
        ("11 2c 01 00 01 00 02", 300, None, [250, 500]),
        ("18 3c ff ff 00 03", 60, None, [750]),
        ("08 3c 00 04", 60, None, []),
    ],
)
def test_heart_rate_flags(frame, bpm, has_contact, intervals_ms):
    reading = frames.decode_heart_rate(bytes.fromhex(frame))
    assert (*reading[:2], reading.intervals_ms.tolist()) == (bpm, has_contact, intervals_ms)


@pytest.mark.parametrize("frame", ["", "00", "01 48", "08 48 00", "10 48 00"])
def test_heart_rate_frames_that_are_cut_short(frame):
    with pytest.raises(Refused):
        frames.decode_heart_rate(bytes.fromhex(frame))


def test_polar_samples_are_signed_microvolts_and_the_stamp_is_nanoseconds():
    ecg = frames.decode_polar_ecg(bytes.fromhex("00 002f685900000000 00 e80300 ffffff 000080"))
    assert ecg.last_sample_s == 1.5
    assert ecg.ecg_mv.ravel().tolist() == [1.0, -0.001, -8388.608]
    assert frames.decode_polar_ecg(bytes.fromhex("02 0000000000000000 01 0000")) is None


@pytest.mark.parametrize("tail", ["", "00", "00 e803", "80 e80300"])
def test_polar_frames_that_are_cut_short_or_compressed(tail):
    with pytest.raises(Refused):
        frames.decode_polar_ecg(bytes(9) + bytes.fromhex(tail))


class FakeError(Exception):
    pass


class FakeStrap:
    """A device, its advertisement and its client in one."""

    def __init__(self, name, rssi=-60, ecg_error=None, failures=0):
        self.name = self.local_name = name
        self.address, self.rssi = f"AA:{rssi}", rssi
        self.service_uuids = [frames.HEART_RATE_SERVICE]
        self.services = SimpleNamespace(get_characteristic=lambda uuid: ecg_error)
        self._ecg_error, self._failures = ecg_error, failures
        self.is_connected, self.handlers, self.connections = False, {}, 0
        self.commands = []

    async def __aenter__(self):
        self._failures -= 1
        if self._failures >= 0:
            raise TimeoutError
        self.is_connected = True
        self.connections += 1
        return self

    async def __aexit__(self, *_):
        self.is_connected, self.handlers = False, {}

    async def start_notify(self, uuid, handler):
        self.handlers[uuid] = handler

    async def write_gatt_char(self, uuid, data, response):
        assert uuid == frames.POLAR_CONTROL and frames.POLAR_DATA in self.handlers
        self.commands.append(data.hex())
        self.notify(uuid, bytes([0xF0, data[0], 0, self._ecg_error]))

    def notify(self, uuid, frame):
        self.handlers[uuid](None, bytearray(frame))

    def beat(self, frame="16 3c 00 04"):
        self.notify(frames.HEART_RATE_MEASUREMENT, bytes.fromhex(frame))


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(source, "RETRY_S", 0.02)


def listen(wanted, *straps, error=None):
    async def discover(timeout_s, return_adv):
        await asyncio.sleep(0)
        if error:
            raise error
        return {each.address: (each, each) for each in straps if not each.is_connected}

    bleak = SimpleNamespace(
        BleakScanner=SimpleNamespace(discover=discover),
        BleakClient=lambda device: device,
    )
    return Listener(ble_source(wanted, bleak))


@run
async def test_the_nearest_strap_is_kept_through_failures_and_dropouts():
    mine, other = FakeStrap("Mine", -40, failures=2), FakeStrap("Other", -80)
    async with listen([""], other, mine) as heard:
        for connections in (1, 2):
            await heard.until(lambda n=connections: mine.handlers and mine.connections == n)
            mine.beat()
            mine.beat("10 3c 00")
            await heard.until(lambda n=connections: heard.status("Mine").messages_refused == n)
            mine.is_connected = False
            await heard.until(lambda: heard.status("Mine").state == "lost")
    assert heard.values("Mine", "rr").tolist() == [1000, 1000]
    assert len(gaps(heard.chunks("Mine", "rr"))) == 1
    assert (other.connections, mine.is_connected) == (0, False)


@run
async def test_a_polar_gives_ecg_and_falls_back_to_intervals_if_it_refuses(caplog):
    h10, oh1 = FakeStrap("Polar H10", -40, ecg_error=0), FakeStrap("Polar OH1", -50, ecg_error=2)
    async with listen(["polar"], h10, oh1, FakeStrap("Garmin", -30)) as heard:
        await heard.until(lambda: frames.HEART_RATE_MEASUREMENT in oh1.handlers)
        assert frames.HEART_RATE_MEASUREMENT not in h10.handlers
        oh1.beat()
        for burst in (*range(8), *range(9, 14)):
            stamp = round((1e8 + 73 * burst / 130) * 1e9).to_bytes(8, "little")
            h10.notify(frames.POLAR_DATA, b"\0" + stamp + b"\0" + b"\xe8\x03\x00" * 73)
        await heard.until(lambda: len(heard.values("Polar H10")) == 13 * 73)
    assert gaps(heard.chunks("Polar H10")) == [(1.0, pytest.approx(73 / 130))]
    assert heard.subjects() == {"Polar H10", "Polar OH1"}
    assert (h10.commands, oh1.commands) == ([START, "0300"], [START])
    assert "it has no ECG (error 2)" in caplog.text


@run
async def test_a_polar_that_drops_the_link_when_asked_for_ecg_gives_intervals(caplog):
    class Dropping(FakeStrap):
        async def write_gatt_char(self, uuid, data, response):
            self.is_connected = False
            raise FakeError("disconnected")

    h10 = Dropping("Polar H10", ecg_error=0)
    async with listen([""], h10) as heard:
        await heard.until(lambda: frames.HEART_RATE_MEASUREMENT in h10.handlers, 10)
        h10.beat()
        await heard.until(lambda: heard.chunks("Polar H10", "rr"))
    assert h10.connections == 4
    assert "3 requests brought none" in caplog.text


@run
async def test_lost_contact_is_a_gap_and_a_silent_strap_is_connected_afresh(monkeypatch):
    monkeypatch.setattr(strap, "SILENCE_S", 0.5)
    band = FakeStrap("Band")
    async with listen(["aa:-60"], band) as heard:
        await heard.until(lambda: band.handlers)
        for frame in ("16 3c 00 04", "14 3c 00 02", "16 3c 00 03"):
            band.beat(frame)
        await heard.until(lambda: band.connections == 2)
    assert heard.values("Band", "rr").tolist() == [1000, 750]
    assert len(gaps(heard.chunks("Band", "rr"))) == 1


@run
async def test_no_adapter_is_explained():
    with pytest.raises(InputError, match="Bluetooth is not available: powered off"):
        async with listen([""], error=FakeError("powered off")) as heard:
            await heard.until(lambda: False)


@run
async def test_a_polar_that_demands_pairing_still_gives_intervals(caplog):
    class Unpaired(FakeStrap):
        async def start_notify(self, uuid, handler):
            if uuid == frames.POLAR_CONTROL:
                raise FakeError("ATT error: 0x05 (Insufficient Authentication)")
            await super().start_notify(uuid, handler)

    h10 = Unpaired("Polar H10", ecg_error=0)
    async with listen([""], h10) as heard:
        await heard.until(lambda: h10.handlers)
        h10.beat()
        await heard.until(lambda: heard.chunks("Polar H10", "rr"))
    assert "pair it" in caplog.text


@run
async def test_straps_connect_one_at_a_time_and_a_latecomer_is_found(monkeypatch):
    class Slow(FakeStrap):
        under_way = 0

        async def __aenter__(self):
            Slow.under_way += 1
            await asyncio.sleep(0.02)
            overlaps.append(Slow.under_way)
            Slow.under_way -= 1
            return await super().__aenter__()

    monkeypatch.setattr(source, "LATECOMERS_S", 0.05)
    overlaps, straps = [], [Slow(f"Polar {n}", -n) for n in (1, 2, 3)]
    straps[2].is_connected = True  # To another computer, so it does not advertise.
    async with listen(["polar"], *straps) as heard:
        await heard.until(lambda: straps[0].handlers and straps[1].handlers)
        straps[2].is_connected = False
        await heard.until(lambda: straps[2].handlers)
    assert overlaps == [1, 1, 1]
