"""What a client may ask about a subject. Its past is read from its recording, off the loop."""

import asyncio
import time
from collections.abc import Callable
from itertools import takewhile

import msgspec
import numpy as np

from streamhrv.events.stage import blind_alarms
from streamhrv.live import requests as asked
from streamhrv.live.alarms import is_unheard
from streamhrv.live.feed import samples_message
from streamhrv.live.subject import Subject
from streamhrv.metrics.irreversibility.graphs import edges
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import AlternansPicture, AveragedBeat
from streamhrv.model.visit import Effort, Entry
from streamhrv.settings import limits
from streamhrv.settings.events import ALARMS
from streamhrv.store.stored import StoredRecording
from streamhrv.summaries.exercise import exercise_in_brief
from streamhrv.summaries.exercise.alpha_crossings import alpha_crossings
from streamhrv.summaries.exercise.lactate import stage_of
from streamhrv.summaries.exercise.log import MAX_TEST_S
from streamhrv.summaries.exercise.stages import find_stages
from streamhrv.summaries.exercise.thresholds import RULES
from streamhrv.summaries.stored import Strips, digest_of, outputs_of

MAX_BEATS, MAX_EVENTS, MAX_ROWS, MAX_ENTRIES = 600, 500, 4096, 1000
_HIGHEST_DEGREE = 8
Reply = dict[str, object]
_SWITCHES = [key.removesuffix(".enabled") for key in limits.FIELDS if key.endswith(".enabled")]


def facts(subject: Subject) -> Reply:
    visits, run, alarms = subject.visits, subject.run, subject.alarms.recent.values()
    bed, settings, brief = visits.bed, run.analyser.engine.settings, visits.brief(visits.open)
    slow, fast = settings.events.bradycardia, settings.events.tachycardia
    blind = blind_alarms(visits.index_names)
    if subject.clock.zero_unix_s is not None and run.origin_s is not None:
        brief["zero_unix_s"] = subject.clock.zero_unix_s + run.origin_s
    return {
        "name": subject.name,
        "label": bed.label,
        "state": subject.status.state,
        "profile": settings.profile,
        "ward": settings.monitor.ward,
        "window_beats": settings.window.beats,
        "source": subject.about.source,
        "simulated": subject.about.simulated,
        "has_ecg": subject.signal == "ecg",
        "signal": subject.signal,
        "expected": bed.is_expected,
        "time_s": run.time_s,
        "now_s": subject.now_s,
        "source_s": subject.source_s,
        "duration_s": subject.about.duration_s,
        "acknowledged": [alarm.event.id for alarm in alarms if alarm.is_seen],
        "earlier_alarms": [
            {"event": alarm.event, "visit": alarm.visit}
            for alarm in alarms
            if alarm.visit != run.number and is_unheard(alarm)
        ],
        "alarms_off": [
            kind
            for kind in _SWITCHES
            if (kind in blind or not getattr(settings.events, kind).enabled)
            and (settings.monitor.ward or getattr(visits.settings.events, kind).enabled)
        ],
        "alarms_needing_ecg": [
            kind
            for kind, alarm in ALARMS.items()
            if alarm.needs and KINDS[alarm.needs].rank > KINDS[subject.signal or "ecg"].rank
        ],
        "sound_paused_s": max(0.0, subject.sound_paused_until - time.monotonic()),
        "rate_limits_bpm": [
            slow.below_bpm if slow.enabled else None,
            fast.above_bpm if fast.enabled else None,
        ],
        "protocol": visits.open.protocol,
        "away_s": subject.away and subject.away[1] - subject.away[0],
        "visit": brief | {"time_s": run.time_s},
        "past": visits.past(),
    }


async def look_up(subject: Subject, request: asked.AboutSubject) -> Reply:
    run, visits = subject.run, subject.visits
    if isinstance(request, asked.AskVisits):
        return {"visits": visits.past(visits.bed.last_number)}
    if isinstance(request, asked.AskAlternans):
        blank = AlternansPicture(
            time_s=run.time_s, start_ms=0, step_ms=0, even_uv=[], odd_uv=[], spectrum_uv2=[]
        )
        return msgspec.structs.asdict(run.analyser.engine.alternans_picture() or blank)
    if isinstance(request, asked.AskAveragedBeat):
        beat = run.analyser.engine.averaged_beat() or AveragedBeat(time_s=run.time_s)
        return msgspec.structs.asdict(beat)
    alarm = subject.alarms.recent.get(request.id) if isinstance(request, asked.AskStrip) else None
    visit = visits.find(alarm.visit if alarm and request.visit is None else request.visit)
    if isinstance(request, asked.Limits):
        usual = limits.current(visits.settings.events)
        return {"visit": visit.number, "values": usual | visit.record.limits(), "usual": usual}
    is_open = visit.number == run.number
    read = subject.reader(visit, (run.held or ()) if is_open else ())
    # Between two people, the time outside starts with an empty screen.
    since_s = run.began_s if is_open and not visit.number and visits.bed.last_number else 0.0
    reply = await asyncio.to_thread(_read, read, request, since_s)
    if isinstance(request, asked.AskHistory):
        if subject.run is not run and request.visit is None:
            return await look_up(subject, request)
        reply["samples"] = [samples_message(chunk) for chunk in run.recent if is_open]
    return {"visit": visit.number, **reply}


def _read(
    read: Callable[[], StoredRecording], request: asked.AboutSubject, since_s: float
) -> Reply:
    stored = read()
    if isinstance(request, asked.AskHistory):
        return _history(stored, since_s)
    if isinstance(request, asked.AskVisibility):
        used = (b for b in stored.beats(stored.last_beat() - MAX_BEATS) if b.used)
        return visibility_graph([b.rr_ms for b in used if b.rr_ms and b.time_s >= since_s])
    if isinstance(request, asked.AskAlphaCrossings):
        rows = list(stored.indices(since_s or -1.0, MAX_ROWS))
        levels = (rule.alpha_level for rule in RULES.values())
        return {"falls": {str(level): alpha_crossings(rows, level) for level in levels}}
    if isinstance(request, asked.AskRegions):
        return {"regions": digest_of(stored, outputs_of(stored, stored.beats())).regions.top()}
    if isinstance(request, asked.AskExercise):
        beats = takewhile(lambda beat: beat.time_s <= MAX_TEST_S + 60, stored.beats())
        log = digest_of(stored).exercise
        for output in outputs_of(stored, beats):
            log.add_beats(output.beats)
        return exercise_in_brief(log, not stored.meta.get("is_open"))
    if isinstance(request, asked.AskStrip):
        if (strip := Strips(stored, stored.events()).get(request.id)) is None:
            return {"id": request.id, "time_s": None, "fs": None, "unit": None, "values": []}
        return {
            "id": request.id,
            **vars(strip),
            "values": strip.values.astype(float).round(4).tolist(),
        }
    return _log(stored)


def visibility_graph(rr_ms: list[float]) -> Reply:
    """The edges, and the share of beats with each degree; the last stands for the higher too."""
    ends = edges(np.array(rr_ms, float))
    graph: Reply = {"rr_ms": rr_ms, "edges": np.transpose(ends).tolist()}
    for name, nodes in zip(("out_pct", "in_pct"), ends, strict=True):
        degrees = np.bincount(nodes, minlength=len(rr_ms)).clip(max=_HIGHEST_DEGREE)
        counts = np.bincount(degrees, minlength=_HIGHEST_DEGREE + 1)
        graph[name] = (100 * counts / max(len(rr_ms), 1)).tolist()
    return graph


def _log(stored: StoredRecording) -> Reply:
    markers = (e for e in stored.events() if e.kind == "marker")
    entries = {e.id: Entry(e.id, "marker", e.start_s, e.detail) for e in markers}
    entries |= {entry.id: entry for entry in stored.visit.entries}
    listed = sorted(entries.values(), key=lambda entry: (entry.time_s, entry.id))[-MAX_ENTRIES:]
    log, last_s = digest_of(stored).exercise, listed[-1].time_s if listed else 0.0
    stages = find_stages(log.stage_marks(), log.loads, max(stored.duration_s, last_s + 1e-3))
    spans_s = [(stage.start_s, stage.end_s) for stage in stages]
    places = {e.id: stage_of(e.time_s, spans_s) for e in listed if e.value is not None}
    counted_to = {key: stages[place].label for key, place in places.items() if place is not None}
    return {"entries": list(map(_with_stage, listed)), "counted_to": counted_to}


def _with_stage(entry: Entry) -> Entry:
    is_text = entry.kind == "marker" and entry.stage is None
    return msgspec.structs.replace(entry, stage=Effort.of_marker(entry.text)) if is_text else entry


def _history(stored: StoredRecording, since_s: float) -> Reply:
    rows = list(stored.indices(since_s or -1.0, MAX_ROWS))
    beats = stored.beats(stored.last_beat() - MAX_BEATS)
    events = [e for e in stored.events(leave_open=True) if e.end_s is None or e.end_s >= since_s]
    return {
        "time_s": [row.time_s for row in rows],
        "values": {name: [row.values.get(name) for row in rows] for name in stored.index_names},
        "indices": rows[-1] if rows else None,
        "beats": [beat for beat in beats if beat.time_s >= since_s],
        "events": sorted(events, key=lambda event: event.end_s is None)[-MAX_EVENTS:],
    }
