"""Takes up a bed as the catalogue has it, after the monitor was stopped or killed."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from streamhrv.engine import Engine
from streamhrv.live.alarms import WATCHED, Watch
from streamhrv.live.analyser import Analyser, own_event
from streamhrv.live.storage import Storage
from streamhrv.live.subject import Subject
from streamhrv.live.visits import Visits
from streamhrv.model.messages import Chunk, is_heart
from streamhrv.store.catalogue import Alarm, Bed, Segment, Visit
from streamhrv.store.recorder import Fact
from streamhrv.support.errors import InputError

_WARM_UP_S, _BEFORE_ALARM_S, _LONGEST_WARM_UP_S = 20.0, 60.0, 600.0
_MISSING = "The time before a restart of the monitor is not here."

_log = logging.getLogger(__name__)


def mend(visits: Visits, file: Callable[[Visits, int], None], goes_on: bool) -> None:
    """Make the catalogue and the recordings agree. Unless it `goes_on`, a new time axis begins."""
    catalogue, name = visits.storage.catalogue, visits.bed.name
    alarms = catalogue.rows(name, "alarm", Alarm).values()
    for number, visit in catalogue.rows(name, "visit", Visit).items():
        is_over = number < 0 or (visit.is_filed and visit.ended_unix_s)
        if is_over and not visits.has_recording(visit):
            catalogue.note({(name, "visit", number): None})
        elif not is_over or number < 0:
            visit = _as_recorded(visits, visit)
            if visit.recording or visit.record.entries or visit.record.person:
                events = [alarm.event for alarm in alarms if alarm.visit == number]
                visits.files(number).put([Fact("visit", visit.record), *events])
                file(visits, number)
    if not goes_on:
        _begin_axis(visits, file)


def take_up(subject: Subject) -> None:
    """Give each visit the signal that waited in the catalogue, and warm the watch."""
    visits, doubt = subject.visits, subject.visits.bed.doubt
    for segment in visits.bed.segments:
        number = visits.bed.open if segment.visit is None else segment.visit
        subject.run = subject.new_run(visits.find(number))
        subject.run.held = [] if segment == doubt else None
        since_s = segment.since_s - (subject.run.origin_s or 0.0)
        subject.run.last_beat_s = min(subject.run.time_s, since_s - segment.away_s)
        _feed_rest(subject, segment)
        if segment != doubt:
            subject.await_saving(segment)
            subject.stop(keep_alarms=True)
            subject.run = subject.new_run(visits.open)
    if visits.open.time_s:
        subject.run.last_beat_s = subject.run.last_beat_s or subject.run.time_s
        with suppress(InputError):
            subject.watch = _warm_watch(subject)


def forget_if_empty(bed: Bed, storage: Storage, is_ward: bool) -> None:
    """On an orderly stop. Outside a ward, only visits are remembered."""
    catalogue = storage.catalogue
    if not (catalogue.rows(bed.name, "visit", Visit) or (is_ward and bed.is_ignored)):
        catalogue.forget(bed.name, "bed")
        catalogue.forget(bed.name, "alarm")
    elif bed.is_ignored and not is_ward:
        catalogue.note({(bed.name, "bed", 0): replace(bed, is_ignored=False)})


def _as_recorded(visits: Visits, visit: Visit) -> Visit:
    try:
        stored = visits.reader(visit)() if visits.has_recording(visit) else None
    except InputError as error:
        _log.warning("%s", error)
        stored = None
    saved_s, known_s = stored.duration_s if stored else 0.0, visit.time_s
    if visit.number == visits.bed.open and visit.origin_s is not None and not visits.bed.doubt:
        known_s = max(known_s, visits.bed.time_s - visit.origin_s)
    visit = replace(visit, time_s=known_s)
    if stored is not None:
        time_s = max(visit.time_s, stored.duration_s)
        visit = replace(visit, time_s=time_s, next_beat=stored.last_beat() + 1)
    elif visit.recording:
        warnings = (*visit.warnings, _MISSING) if visit.time_s > 1 else visit.warnings
        visit = replace(visit, recording="", warnings=warnings)
    if visit.origin_s is None and visit.time_s:
        visit = replace(visit, origin_s=visits.bed.time_s)
    end_s = 0.0 if visit.origin_s is None else visit.origin_s + visit.time_s
    bed = visits.bed
    zero_unix_s = bed.zero_unix_s or (
        visit.start and visit.start.timestamp() - (visit.origin_s or 0)
    )
    bed = replace(bed, time_s=max(bed.time_s, end_s), zero_unix_s=zero_unix_s)
    visits.save(bed, {visit.number: replace(visit, is_filed=False)})
    # If the disk failed as it began, not even the start of its signal was noted.
    is_unknown = 0 < visit.number == bed.open and visit.origin_s is None and not bed.is_expected
    is_short = known_s > saved_s + 0.01
    if (is_short or is_unknown) and not any(s.visit == visit.number for s in bed.segments):
        what = "not saved" if is_short else "no signal had been saved"
        gap = own_event("gap", f"{what} before the monitor stopped", saved_s, known_s)
        gap.id = visits.storage.new_id()
        visits.files(visit.number).put([gap, Fact("reached_s", known_s)])
    return visits.find(visit.number)


def _begin_axis(visits: Visits, file: Callable[[Visits, int], None]) -> None:
    bed, storage = visits.bed, visits.storage
    if bed.open:
        visits.update(bed.open, ended_unix_s=time.time(), ended_by="the monitor was stopped")
    visits.save(
        Bed(
            bed.name,
            bed.origin,
            bed.device,
            bed.folder,
            bed.label,
            0,
            bed.last_number,
            bed.last_number + 1,
        ),
        {},
    )
    if (number := visits.retire_outside()) is not None:
        visits.update(number, folder=storage.move_aside(visits.find(number).folder))
        file(visits, number)
    alarms = storage.catalogue.rows(bed.name, "alarm", Alarm)
    over = (n for n, alarm in alarms.items() if not alarm.visit or alarm.event.end_s is None)
    storage.catalogue.note({(bed.name, "alarm", n): None for n in over})


def _feed_rest(subject: Subject, segment: Segment) -> None:
    """Its visit's recording may have some of it already."""
    run, clock = subject.run, subject.clock
    from_s = (
        segment.since_s if run.origin_s is None or not run.time_s else run.origin_s + run.time_s
    )
    items = subject.visits.held(segment)
    clock.time_s = max([clock.time_s, *(item.end_s for item in items if is_heart(item))])
    subject.feed_again([item for item in items if (item.time_s or 0.0) > from_s - 1e-6])


def _warm_watch(subject: Subject) -> Watch:
    """From before the alarms that are open, so that it knows what the heart was like."""
    visits, run = subject.visits, subject.run
    starts_s = [e.start_s - _BEFORE_ALARM_S for k, e in subject.alarms.open.items() if k in WATCHED]
    from_s = max(min([run.time_s - _WARM_UP_S, *starts_s]), run.time_s - _LONGEST_WARM_UP_S)
    engine = Engine(settings=run.analyser.engine.settings, subject=subject.name).rhythm_watch()
    analyser = Analyser(engine, subject.note_fault)
    for item in visits.reader(visits.open, run.held or ())().sent(from_s):
        if isinstance(item, Chunk):
            analyser.feed(item)
    longest_gap_s = visits.settings.monitor.ask_after_s
    return Watch(analyser, run.origin_s or 0.0, subject.clock.time_s, longest_gap_s)
