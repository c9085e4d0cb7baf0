"""One strap, through all its connections."""

import asyncio
import contextlib
import logging
import time
from typing import Any

from streamhrv.sources.ble import frames
from streamhrv.sources.hub import Hub, Refused
from streamhrv.sources.timing import Packet

log = logging.getLogger(__name__)

ANSWER_S = 3.0
SILENCE_S = 10.0
"""A strap that stays connected and sends nothing for this long is connected afresh."""
_ALREADY_STARTED = 6
_ECG_TRIES = 3
"""Some straps drop the link whenever they are asked for ECG."""


class Strap:
    def __init__(self, hub: Hub, subject: str) -> None:
        self._hub = hub
        self._subject = subject
        self._heard_s = time.monotonic()
        self._beats_without_intervals = self._tries_without_ecg = 0
        self._may_be_measuring = False

    async def listen(self, client: Any) -> None:
        """Pass on what a connected client sends, until it disconnects or falls silent."""
        try:
            await self._listen(client)
        finally:
            # It would go on measuring after we have left, until its battery is flat.
            if self._may_be_measuring and client.is_connected:
                with contextlib.suppress(Exception):
                    async with asyncio.timeout(ANSWER_S):
                        await self._command(client, frames.POLAR_STOP_ECG)
                        self._may_be_measuring = False

    @staticmethod
    async def _command(client: Any, command: bytes) -> None:
        await client.write_gatt_char(frames.POLAR_CONTROL, command, response=True)

    async def _listen(self, client: Any) -> None:
        if await self._start_ecg(client):
            log.info("Bluetooth: %r gives ECG at %g Hz", self._subject, frames.POLAR_ECG_FS)
        else:
            await client.start_notify(frames.HEART_RATE_MEASUREMENT, self._on_heart_rate)
            log.info("Bluetooth: %r gives RR intervals", self._subject)
        self._heard_s = time.monotonic()
        while client.is_connected and time.monotonic() < self._heard_s + SILENCE_S:  # noqa: ASYNC110
            await asyncio.sleep(0.1)

    async def _start_ecg(self, client: Any) -> bool:
        if client.services.get_characteristic(frames.POLAR_CONTROL) is None:
            return False
        self._tries_without_ecg += 1
        if self._tries_without_ecg > _ECG_TRIES:
            self._warn(f"{_ECG_TRIES} requests brought none; pair it, and start the monitor again")
            return False
        answer: asyncio.Future[int] = asyncio.Future()

        def on_control(_: object, frame: bytearray) -> None:
            error = frames.polar_start_error(bytes(frame))
            if error is not None and not answer.done():
                answer.set_result(error)

        try:
            await client.start_notify(frames.POLAR_CONTROL, on_control)
            await client.start_notify(frames.POLAR_DATA, self._on_ecg)
            self._may_be_measuring = True
            await self._command(client, frames.POLAR_START_ECG)
        except Exception as error:
            if not client.is_connected:
                raise
            self._warn(f"{error}; pair it with this computer")
            return False
        await asyncio.wait([answer], timeout=ANSWER_S)
        if not answer.done():
            self._warn("it does not answer the request")
        elif (code := answer.result()) in (0, _ALREADY_STARTED):
            return True
        else:
            self._may_be_measuring = False
            self._warn(f"{frames.POLAR_ERRORS.get(code, 'it refuses')} (error {code})")
        return False

    def _warn(self, cause: str) -> None:
        log.warning("Bluetooth: %r gives intervals, and no ECG: %s", self._subject, cause)

    def _on_ecg(self, _: object, frame: bytearray) -> None:
        self._heard_s = time.monotonic()
        try:
            ecg = frames.decode_polar_ecg(bytes(frame))
        except Refused as error:
            self._hub.refuse(self._subject, error.kind, str(error))
            return
        if ecg is not None:
            self._tries_without_ecg = 0
            packet = Packet(
                signal="ecg",
                values=ecg.ecg_mv,
                arrival_s=self._heard_s,
                fs=frames.POLAR_ECG_FS,
                stamp_s=ecg.last_sample_s,
                stamped=len(ecg.ecg_mv) - 1,
                in_order=True,
            )
            self._hub.add(self._subject, packet)

    def _on_heart_rate(self, _: object, frame: bytearray) -> None:
        self._heard_s = time.monotonic()
        try:
            reading = frames.decode_heart_rate(bytes(frame))
        except Refused as error:
            self._hub.refuse(self._subject, error.kind, str(error))
            return
        intervals_ms = reading.intervals_ms[reading.intervals_ms > 0]
        if reading.has_contact is False:
            self._hub.interrupt(self._subject, "the strap has no skin contact")
        elif len(intervals_ms):
            self._beats_without_intervals = 0
            packet = Packet(signal="rr", values=intervals_ms, arrival_s=self._heard_s, unit="ms")
            self._hub.add(self._subject, packet)
        elif reading.bpm:
            self._beats_without_intervals += 1
            if self._beats_without_intervals == 10:
                detail = "it sends a heart rate but no RR intervals; use a chest strap"
                log.warning("Bluetooth: %r: %s", self._subject, detail)
                self._hub.set_state(self._subject, "waiting", detail)
