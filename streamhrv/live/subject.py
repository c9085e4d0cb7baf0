"""A strap or a bed, and the visits that follow one another on it."""

import math
import time
from collections.abc import Callable
from datetime import datetime

from streamhrv.engine import Engine
from streamhrv.errors import InputError
from streamhrv.live import restart
from streamhrv.live.beds import SavedVisit
from streamhrv.live.downloads import complete
from streamhrv.live.place import About as About
from streamhrv.live.place import Place
from streamhrv.live.visit import Visit
from streamhrv.messages import Chunk, Input, Status
from streamhrv.visit import Person, VisitRecord

MAX_PAST_VISITS = 50


class Subject:
    def __init__(self, place: Place, saved: SavedVisit | None = None) -> None:
        self.place, self.name, self.about = place, place.name, place.about
        self.label = ""
        """What the page calls it, if not by its name."""
        self.status = Status(subject=self.name, state="waiting")
        self.heard_at = time.monotonic()
        self.source_s = 0.0
        self.signal: str | None = None
        self.is_expected = saved is not None
        """Whether silence is an alarm. It is not from the end of a visit until the next person."""
        self.sound_paused_until = -math.inf
        self.seek: Callable[[float], None] | None = None
        self.past: list[Visit] = []
        if saved is None or saved.record.person is not None:
            self.outside = self._new_outside(place.storage.names.claim(self.name))
        self.visit: Visit = self.outside if saved is None else restart.taken_up(place, saved)
        if self.visit.number:
            self.outside.is_running = self.outside.is_shown = False
        else:
            self.outside = self.visit
        self._visits = self.visit.number

    @property
    def engine(self) -> Engine:
        return self.visit.analyser.engine

    def feed(self, item: Input, lazily: bool = False) -> None:
        if isinstance(item, Chunk) and item.signal != "resp":
            now = time.monotonic()
            if not self.is_expected:
                was_off = now - self.heard_at > self.place.settings.monitor.silent_s
                if was_off or self.visit.number or not self.past:
                    self.is_expected = True
                    self.place.changed()
            self.heard_at, self.source_s = now, item.time_s
            if self.signal != "ecg":
                self.signal = item.signal
        self.visit.feed(item, lazily)

    def begin(self, person: Person, since_return: bool) -> None:
        """With `since_return`, the visit starts where the strap came back onto a body."""
        old, place = self.visit, self.place
        limits = {} if old.number or since_return else old.log.limits()
        doubtful = self._leave(keep_doubt=not (old.number or since_return))
        if doubtful and not since_return:
            self._go_outside(doubtful)
            self._leave(keep_doubt=True)
        self._visits += 1
        own_folder = self.outside.files.results.path.name
        folder = place.storage.names.claim(f"{own_folder[:100]}-{datetime.now():%Y%m%dT%H%M%S}")
        self._show(Visit(place, self._visits, folder, VisitRecord(person)))
        if place.records:
            self.visit.start_recording(folder)
        self.visit.describe(person)
        self.visit.set_limits(limits)
        self.is_expected = place.settings.monitor.ward
        for item in doubtful if since_return else ():
            self.visit.feed(item)

    def end(self) -> None:
        """End the visit. On a silent subject that has none, this only ends the alarm."""
        if not self.visit.number and self.status.state in ("live", "ended"):
            raise InputError(f"{self.name!r} has no open visit")
        self._go_outside(self._leave(keep_doubt=not self.visit.number))
        self.is_expected = False

    def start_again(self) -> None:
        """For a replay that goes back."""
        old = self.outside
        old.stop()
        old.is_shown = False
        self.place.in_background(complete(old, release=True))
        folder = self.place.storage.names.claim(self.name)
        self.outside, self.source_s = self._new_outside(folder), 0.0
        self._show(self.outside)

    def find(self, number: int | None) -> Visit:
        """By default the visit that data now goes to."""
        for visit in (self.visit, self.outside, *self.past):
            if number in (None, visit.number):
                return visit
        raise InputError(f"{self.name!r} has no visit {number}")

    def saved(self) -> SavedVisit | None:
        return restart.saved(self.visit) if self.is_expected or self.visit.number else None

    async def close(self, for_good: bool) -> None:
        """Complete the files. A visit that will be taken up again gets no report yet."""
        visit = self.visit
        visit.stop()
        if visit.has_content or not self.past:
            await complete(visit, with_report=for_good)

    def _new_outside(self, folder: str) -> Visit:
        visit = Visit(self.place, 0, folder, VisitRecord())
        if self.place.records:
            stem = f"{folder[:100]}-{self.about.start or datetime.now():%Y%m%dT%H%M%S}"
            visit.start_recording(self.place.storage.names.claim(stem))
        return visit

    def _leave(self, keep_doubt: bool) -> list[Input]:
        old = self.visit
        doubtful = old.stop(keep_doubt)
        old.is_shown = False
        if old.has_content:
            self.place.in_background(complete(old))
        if old.number:
            self.past.append(old)
            if len(self.past) > MAX_PAST_VISITS:
                self.place.in_background(complete(self.past.pop(0), release=True))
        return doubtful

    def _go_outside(self, doubtful: list[Input]) -> None:
        self._show(self.outside)
        if self.status.state != "ended":
            self.outside.go_on()
            self.outside.asks = False
            for item in doubtful:
                self.outside.feed(item)

    def _show(self, visit: Visit) -> None:
        self.visit, visit.is_shown, self.sound_paused_until = visit, True, -math.inf
        self.place.send([visit.notice()])
        self.place.changed()
