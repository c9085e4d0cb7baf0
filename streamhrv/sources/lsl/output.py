"""Publishes each subject's indices as an LSL stream, for LabRecorder and the like."""

import asyncio
import logging
import math
import queue
import socket
import threading
from collections.abc import Sequence
from typing import Any

from streamhrv.formats.lsl_streams import INDICES_ID
from streamhrv.metrics.machinery.declare import Index
from streamhrv.model.messages import Indices
from streamhrv.sources.lsl.library import load_pylsl, make_info
from streamhrv.support.version import __version__

log = logging.getLogger(__name__)

MAX_WAITING = 10_000
MAX_OUTLETS = 64
"""Each outlet takes a port and several threads."""
_LINGER_S = 0.2


class LslOutput:
    """A withheld value is NaN. A row is stamped when it is ready; a full queue drops new rows."""

    def __init__(self, indices: Sequence[Index], every_s: float) -> None:
        self._pylsl = load_pylsl()
        self._indices = indices
        self._every_s = every_s
        self._waiting: queue.Queue[tuple[Indices, float]] = queue.Queue(MAX_WAITING)
        self._outlets: dict[str, Any] = {}
        self._stop = threading.Event()
        self.dropped = 0

    def send(self, message: object) -> None:
        if isinstance(message, Indices):
            try:
                self._waiting.put_nowait((message, self._pylsl.local_clock()))
            except queue.Full:
                self._count_drop("they come faster than they can be sent")

    async def run(self) -> None:
        try:
            await asyncio.to_thread(self._serve)
        finally:
            self._stop.set()

    def _serve(self) -> None:
        while True:
            try:
                row, stamp_s = self._waiting.get(timeout=_LINGER_S)
            except queue.Empty:
                if self._stop.is_set():
                    break
                continue
            if outlet := self._outlet(row.subject):
                values = [*(row.values.get(index.name) for index in self._indices), row.time_s]
                outlet.push_sample([math.nan if v is None else v for v in values], stamp_s)
            else:
                self._count_drop(f"there is no outlet for {row.subject!r}")
        self._outlets.clear()

    def _outlet(self, subject: str) -> Any:
        if subject not in self._outlets and len(self._outlets) < MAX_OUTLETS:
            try:
                self._outlets[subject] = self._pylsl.StreamOutlet(self._info(subject))
            except RuntimeError:
                self._outlets[subject] = None
        return self._outlets.get(subject)

    def _info(self, subject: str) -> Any:
        channels = [
            {
                "label": index.name,
                "unit": index.unit,
                "type": "HRV",
                "description": f"{index.label}. {index.meaning}",
                "window": index.window,
            }
            for index in self._indices
        ]
        channels.append({"label": "time_s", "unit": "seconds", "type": "Time"})
        source_id = f"{INDICES_ID}{socket.gethostname()}:{subject}"
        # Irregular, so that readers do not smooth the stamps across an outage.
        info = make_info(f"streamhrv {subject}", "HRV", source_id, 0.0, channels)
        for key, value in (("subject", subject), ("version", __version__)):
            info.desc().append_child_value(key, value)
        info.desc().append_child_value("every_s", f"{self._every_s:g}")
        return info

    def _count_drop(self, reason: str) -> None:
        if not self.dropped:
            log.warning("LSL: some indices are not published: %s", reason)
        self.dropped += 1
