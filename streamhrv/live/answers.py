"""Greets a websocket client, and answers what it sends."""

import asyncio
import math
import time
from collections.abc import Iterator, Mapping

from streamhrv.live import questions
from streamhrv.live import requests as asked
from streamhrv.live.alarms import is_unheard
from streamhrv.live.feed import Client
from streamhrv.live.filing import FILES
from streamhrv.live.monitor import Monitor
from streamhrv.live.subject import Subject
from streamhrv.metrics import catalogue
from streamhrv.metrics.explanations import explanation
from streamhrv.model.kinds import SENT_KINDS
from streamhrv.model.messages import Event
from streamhrv.settings.events import ALARMS
from streamhrv.settings.writing import without_transports
from streamhrv.sources.pacing import parse_speed
from streamhrv.support.errors import InputError
from streamhrv.support.version import __version__

PROTOCOL = 1
_ALARMS_IN_GREETING = 20
_CATALOGUE_FIELDS = (
    "name", "unit", "label", "window", "family", "meaning", "noise_floor", "experimental",
)  # fmt: skip
_HANDOVERS = (asked.Begin, asked.End, asked.Resume, asked.Remove)


def greeting(monitor: Monitor, client: Client) -> Iterator[object]:
    """`protocol`, `version`, `profile`, `settings`, `inputs` (of played files), `can_control`,
    `review`, `downloads`, `subjects`, and the declarations of the `alarms`, the `signals` and, in
    `catalogue`, the indices. Every status follows, and the alarms that must not be missed."""
    settings = [monitor.settings, *(s.visits.settings for s in monitor.subjects.values())]
    selections = dict.fromkeys(each.publish.indices for each in settings)
    indices = {index.name: index for names in selections for index in catalogue.select(names)}
    yield {
        "type": "hello",
        "protocol": PROTOCOL,
        "version": __version__,
        "profile": monitor.settings.profile,
        "settings": without_transports(monitor.settings),
        "inputs": {name: each.visits.about.input for name, each in monitor.subjects.items()},
        "can_control": client.can_control,
        "review": monitor.extension and monitor.extension.kind,
        "downloads": FILES,
        "subjects": list(monitor.subjects),
        "alarms": [
            {"kind": kind, "label": alarm.label, "priority": alarm.priority, "form": alarm.form}
            for kind, alarm in ALARMS.items()
        ],
        "signals": [
            {"signal": name, "label": kind.label, "shape": kind.shape, "rank": kind.rank}
            for name, kind in SENT_KINDS.items()
        ],
        "catalogue": [
            {field: getattr(index, field) for field in _CATALOGUE_FIELDS}
            | {"explanation": explanation(index)}
            for index in indices.values()
        ],
    }
    yield from (subject.own_status for subject in monitor.subjects.values())
    for subject in monitor.subjects.values():
        own = (a for a in subject.alarms.recent.values() if a.visit == subject.run.number)
        events = [alarm.event for alarm in own if is_unheard(alarm) or alarm.event.end_s is None]
        yield from sorted(events, key=lambda event: event.end_s is None)[-_ALARMS_IN_GREETING:]


async def answer(monitor: Monitor, client: Client, data: str | bytes) -> None:
    about: dict[str, object] = {"subject": ""}
    kind = None
    try:
        if (request_id := asked.id_of(data)) is not None:
            about["request_id"] = request_id
        request = asked.decode(data)
        kind = request.__struct_config__.tag
        if isinstance(request, asked.AboutSubject) and request.subject in monitor.subjects:
            about["subject"] = request.subject
        if isinstance(request, asked.Review) and monitor.extension is not None:
            reply = await monitor.extension.answer(client, data)
        elif request.needs_control or (isinstance(request, asked.Limits) and request.values):
            if not client.can_control:
                raise InputError("this link is for viewing only")
            done = await _carry_out(monitor, request)
            if request.request_id is not None:
                client.reply({**done, **about, "type": "done", "request": kind})
            is_question = isinstance(request, asked.Limits)
            reply = await _look_up(monitor, client, request) if is_question else None
        else:
            reply = await _look_up(monitor, client, request)
    except (ValueError, RecursionError) as error:
        detail = str(error)[:300].encode(errors="replace").decode()
        client.reply({"type": "error", **about, "request": kind, "detail": detail})
        return
    if reply is not None:
        client.reply({**reply, **about, "type": kind})


async def _look_up(
    monitor: Monitor, client: Client, request: asked.Request
) -> Mapping[str, object] | None:
    if isinstance(request, asked.Subscribe):
        client.subjects, client.types = request.subjects, request.types
        return None
    if isinstance(request, asked.AboutSubject):
        return await questions.look_up(monitor.subject_named(request.subject), request)
    if isinstance(request, asked.Review):
        raise InputError("this monitor has no review")
    pace = monitor.pace
    return {
        "replay": pace
        and {"paused": pace.paused, "speed": "max" if math.isinf(pace.speed) else pace.speed},
        "compiled_share": None if monitor.ready.is_set() else monitor.compiled_share,
        "warnings": monitor.warnings(),
        "notices": monitor.storage.notices,
        "ignored": sorted({device for _, device in monitor.ignored}),
        "subjects": [questions.facts(subject) for subject in monitor.subjects.values()],
    }


async def _carry_out(monitor: Monitor, request: asked.Request) -> Mapping[str, object]:
    if isinstance(request, asked.Replay):
        _steer(monitor, request)
    elif isinstance(request, asked.PauseSound):
        for subject in _one_or_all(monitor, request.subject):
            subject.sound_paused_until = time.monotonic() + request.for_s
    elif isinstance(request, asked.Restore):
        monitor.restore(request.subject)
    elif isinstance(request, asked.Acknowledge):
        if request.id > monitor.storage.last_id:
            raise InputError(f"{request.subject[:60]!r} has no event {request.id}")
        monitor.subject_named(request.subject).alarms.acknowledge(request.id)
    elif isinstance(request, asked.AboutSubject):
        marker = None
        if isinstance(request, _HANDOVERS):
            await monitor.catch_up_with(monitor.subject_named(request.subject))
        elif isinstance(request, asked.Edit | asked.Delete):
            marker = await _marker(monitor.subject_named(request.subject), request)
        subject = monitor.subject_named(request.subject)
        done = subject.command(request, marker)
        if subject.visits.bed.is_removed:
            monitor.remove(subject)
        return done
    return {}


async def _marker(subject: Subject, request: asked.Edit | asked.Delete) -> Event | None:
    """The one from a device or a file that the request names, if it does."""
    visit = subject.visits.find(request.visit)
    request.visit = visit.number
    if any(entry.id == request.id for entry in visit.record.entries):
        return None
    read = subject.reader(visit)
    events = await asyncio.to_thread(lambda: read().events())
    return next((e for e in events if (e.id, e.kind) == (request.id, "marker")), None)


def _one_or_all(monitor: Monitor, name: str | None) -> list[Subject]:
    return [monitor.subject_named(name)] if name else list(monitor.subjects.values())


def _steer(monitor: Monitor, request: asked.Replay) -> None:
    if monitor.pace is None:
        raise InputError("live devices cannot be paused or sped up")
    speed = monitor.pace.speed if request.speed is None else parse_speed(request.speed)
    if (seek_s := request.seek_s) is not None:
        subjects = _one_or_all(monitor, request.subject)
        if any(subject.visits.bed.open and seek_s < subject.source_s for subject in subjects):
            raise InputError("end the visit before going back")
        for subject in subjects:
            if subject.seek is not None:
                subject.seek(seek_s)
    monitor.pace.speed = speed
    if request.paused is not None:
        monitor.pace.paused = request.paused
