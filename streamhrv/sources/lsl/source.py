"""Receives the LSL streams that are there, and those that appear later."""

import asyncio
import logging
import threading
import time
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing

from streamhrv.formats.recording import ReadOptions
from streamhrv.settings import Settings
from streamhrv.sources.backlog import Item
from streamhrv.sources.hub import Hub
from streamhrv.sources.lsl.discovery import Discovery
from streamhrv.sources.lsl.reader import Reader
from streamhrv.sources.lsl.roster import Entry, Roster

log = logging.getLogger(__name__)

_PULL_EVERY_S = 0.01
_LOOK_EVERY_S = 0.1
_GONE_AFTER_S = 2.0
_HINT_AFTER_S = 5.0


async def lsl_source(
    wanted: Sequence[str], settings: Settings, options: ReadOptions, hub: Hub | None = None
) -> AsyncGenerator[Item, None]:
    """Chunks, markers and statuses until cancelled. With nothing `wanted`, every usable stream."""
    hub = hub or Hub("LSL")
    receiver = _Receiver(hub, Roster(wanted, options, settings.lsl.subjects))
    async with aclosing(hub.items(receiver.run())) as items:
        async for item in items:
            yield item


class _Receiver:
    """One thread polls every inlet, so a stream's belt is always read in step with its ECG."""

    def __init__(self, hub: Hub, roster: Roster) -> None:
        self._hub = hub
        self._roster = roster
        self._readers: dict[Entry, Reader] = {}
        self._unreadable: set[str] = set()
        self._stop = threading.Event()

    async def run(self) -> None:
        try:
            await asyncio.to_thread(self._poll)
        finally:
            self._stop.set()

    def _poll(self) -> None:
        discovery = Discovery()
        look_s, hint_s = 0.0, time.monotonic() + _HINT_AFTER_S
        self._hub.set_state("", "live")
        while not self._stop.wait(_PULL_EVERY_S if self._readers else _LOOK_EVERY_S):
            now_s = time.monotonic()
            self._pull(discovery, now_s)
            if now_s >= look_s:
                look_s = now_s + _LOOK_EVERY_S
                self._look(discovery, now_s)
            if now_s >= hint_s:
                hint_s = float("inf")
                if not any(entry.subject for entry in self._roster.entries.values()):
                    log.info("LSL: no usable stream yet; `streamhrv streams` lists what is there")
        self._readers.clear()

    def _look(self, discovery: Discovery, now_s: float) -> None:
        for stream in discovery.poll():
            if stream.uid in self._roster.entries:
                self._roster.entries[stream.uid].alive = True
                continue
            entry = self._roster.add(stream, now_s)
            if entry.plan.is_fault and entry.wanted:
                self._report_unused(entry, entry.plan.why)
        for entry in self._roster.entries.values():
            # A sender that loses its power or its network closes no connection.
            is_silent = now_s > entry.heard_s + _GONE_AFTER_S
            if entry.alive and is_silent and entry.stream.uid not in discovery.listed:
                self._drop(entry, discovery)
        self._roster.assign(now_s)
        for entry in [entry for entry in self._readers if entry.subject is None]:
            log.warning("LSL: whose %r is has become unclear; set lsl.subjects", entry.stream.name)
            del self._readers[entry]
        for entry in self._roster.entries.values():
            uid = entry.stream.uid
            info = None if uid in self._unreadable else discovery.listed.get(uid)
            if entry.alive and entry.subject is not None and entry not in self._readers and info:
                self._readers[entry] = Reader(info, entry.stream, entry.plan)
                self._announce(entry)

    def _report_unused(self, entry: Entry, why: str) -> None:
        detail = f"{entry.stream.name!r} is not used: {why}"
        log.warning("LSL: %s", detail)
        self._hub.set_state("", "live", detail)

    def _announce(self, entry: Entry) -> None:
        subject = repr(entry.subject) if entry.subject else "everyone"
        log.info("LSL: %r gives %s for %s", entry.stream.name, entry.plan.why, subject)
        if entry.plan.is_heart and entry.subject:
            self._hub.set_state(entry.subject, "waiting")

    def _pull(self, discovery: Discovery, now_s: float) -> None:
        # Hearts are pulled first and handed on last, so that what goes with them is there in time.
        pulled = []
        for entry in sorted(self._readers, key=lambda entry: not entry.plan.is_heart):
            try:
                if entry.plan.use == "markers":
                    for text, stamp_s in self._readers[entry].markers():
                        self._hub.mark(entry.subject or None, text, stamp_s)
                elif packets := self._readers[entry].packets(now_s):
                    entry.heard_s = now_s
                    pulled.append((entry.subject or "", packets))
            except NotImplementedError:
                # pylsl on Windows and on 32-bit systems. Connecting again would not help.
                self._unreadable.add(entry.stream.uid)
                del self._readers[entry]
                why = "pylsl cannot read int64 on this system; send int32 or double64"
                self._report_unused(entry, why)
            except RuntimeError:
                self._drop(entry, discovery)
        for subject, packets in reversed(pulled):
            for packet in packets:
                self._hub.add(subject, packet)

    def _drop(self, entry: Entry, discovery: Discovery) -> None:
        entry.alive = False
        discovery.ask_again(entry.stream.uid)
        if self._readers.pop(entry, None) and entry.subject and entry.plan.use != "markers":
            only = None if entry.plan.is_heart else entry.plan.use
            self._hub.interrupt(entry.subject, "the LSL stream has gone", only)
