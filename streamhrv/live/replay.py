"""Feeds a monitor from recordings, one subject each."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import aclosing
from dataclasses import dataclass

from streamhrv.formats.recording import Recording
from streamhrv.live.monitor import Monitor
from streamhrv.live.options import About
from streamhrv.live.session import Work
from streamhrv.live.subject import Subject
from streamhrv.sources.pacing import Pace, paced
from streamhrv.sources.provenance import provenance
from streamhrv.support.errors import InputError

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replay:
    recordings: Sequence[Recording]
    """One that has settings of its own is analysed with them."""
    pace: Pace
    loop: bool = False
    rush_s: float = 0.0

    def __call__(self, monitor: Monitor) -> list[Work]:
        monitor.pace = self.pace
        work: list[Work] = []
        for recording in self.recordings:
            _log.info("%s: %s", recording.source, recording.how_read)
            for warning in recording.warnings:
                _log.warning("%s: %s", recording.source, warning)
            duration_s = None if self.loop else recording.duration_s
            about = About(
                recording.source,
                recording.simulated,
                duration_s,
                recording.start,
                recording.visit,
                provenance(recording),
            )
            subject = monitor.add_subject(recording.name, about, recording.settings)
            work.append(_Player(self, monitor, subject, recording).run)
        return work


class _Player:
    """The engine never goes back, so to seek is to rush on, or to start again and rush."""

    def __init__(
        self, replay: Replay, monitor: Monitor, subject: Subject, recording: Recording
    ) -> None:
        self._replay = replay
        self._monitor = monitor
        self._subject = subject
        self._recording = recording
        self._rush_s = replay.rush_s
        self._rewound = asyncio.Event()
        subject.seek = self._seek

    async def run(self) -> None:
        while True:
            self._rewound.clear()
            await self._play()
            if self._monitor.options.exit_at_end and not self._rewound.is_set():
                return
            await self._rewound.wait()

    def _seek(self, time_s: float) -> None:
        self._rush_s = time_s
        if time_s < self._subject.source_s:
            self._monitor.rewind(self._subject)
            self._rewound.set()

    async def _play(self) -> None:
        monitor, subject, replay = self._monitor, self._subject, self._replay
        items = paced(
            self._recording, replay.pace, replay.loop, lambda: self._rush_s, self._rewound.is_set
        )
        detail = ""
        try:
            async with aclosing(items):
                async for item in items:
                    await monitor.room()
                    if self._rewound.is_set() or subject.status.state == "ended":
                        break
                    monitor.take(subject, item)
        except InputError as error:
            detail = str(error)
        if not self._rewound.is_set():
            monitor.end(subject, detail)
