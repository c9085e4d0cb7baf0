"""What each command does to a bed and its visits. There is no I/O here, and no clock.

A decision holds only the rows that change. Nothing has happened until they are committed.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from streamhrv.live import requests as asked
from streamhrv.model.messages import Event, State
from streamhrv.model.visit import (
    Effort,
    Entry,
    EntryKind,
    LimitChange,
    Person,
    StageKind,
    VisitRecord,
    checked_entry,
    checked_text,
)
from streamhrv.settings import Settings, limits
from streamhrv.store.catalogue import Bed, ProtocolRun, Segment, Visit
from streamhrv.support.errors import InputError

MAX_ENTRIES = 5000
MAX_REPLIES = 50
LATEST_ENTRY_S = 2 * 3600.0
"""How long after a visit's end a measurement may lie."""
_AHEAD_S = 5.0
_KINDS: dict[str, StageKind] = {
    "rest": "rest", "warm_up": "warm-up", "work": "stage", "recovery": "recovery",
}  # fmt: skip
_UNANSWERED = (
    "The strap came back after a break, and nobody said that it was on the same person. "
    "The signal and the entries from then on are with the time outside any visit."
)


@dataclass(frozen=True)
class Moment:
    """All that a decision may know beyond the bed's own row."""

    unix_s: float
    signal_s: float
    now_s: float
    """In the open visit: where its signal ends, and the time, which goes on in a silence."""
    state: State
    is_asking: bool
    settings: Settings
    new_id: Callable[[], int]
    visit: Callable[[int], Visit | None]
    device_marker: Event | None = None
    """The one that the command names."""


class Decision:
    def __init__(self, bed: Bed, now: Moment) -> None:
        self.bed, self._now, self._running = bed, now, bed.open
        self.visits: dict[int, Visit] = {}
        self.reply: dict[str, Any] = {}
        self.withdrawn: list[int] = []
        """The ids of devices' markers that were deleted or replaced."""

    def take(self, command: asked.AboutSubject) -> "Decision":
        """Raises `InputError` to refuse it."""
        request_id = command.request_id
        if request_id is not None and (earlier := self.bed.replies.get(str(request_id))):
            self.reply = earlier
            return self
        visit = self._visit(self.bed.open if command.visit is None else command.visit)
        self.reply["visit"] = visit.number
        if isinstance(command, asked.LogCommand):
            self._write_in_log(visit, command)
            if command.before_return and (doubt := self.bed.doubt) and "entry" in self.reply:
                ids = (*doubt.earlier_ids, self.reply["entry"].id)
                segments = (*self.bed.segments[:-1], replace(doubt, earlier_ids=ids))
                self.bed = replace(self.bed, segments=segments)
        elif isinstance(command, asked.Rename):
            label = command.label.strip()
            self.bed = replace(self.bed, label=label and checked_text(label, "the label"))
        elif isinstance(command, asked.Resume):
            self._resume(visit)
        else:
            self._change_open_visit(visit, command)
        if request_id is not None:
            replies = [*self.bed.replies.items(), (str(request_id), self.reply)]
            self.bed = replace(self.bed, replies=dict(replies[-MAX_REPLIES:]))
        return self

    def end(self, by: str = "") -> "Decision":
        self._leave(by, tail_to=0)
        self._enter_outside()
        return self

    def same_person(self) -> "Decision":
        self._settle_doubt(self.bed.open)
        return self

    def follow_protocol(self) -> "Decision":
        """Mark the stages that are due. One from before a strap's return waits for the answer."""
        visit, doubt = self._visit(self.bed.open), self.bed.doubt
        if (run := visit.protocol) is None or visit.origin_s is None:
            return self
        until_s = self._now_s(visit)
        if doubt and visit.origin_s + run.start_s < doubt.since_s:
            until_s = doubt.since_s - visit.origin_s
        while (due_s := run.next_s) is not None and due_s <= until_s:
            label, run = run.stages[run.begun].label, replace(run, begun=run.begun + 1)
            visit = self._keep(visit, protocol=run)
            if len(visit.record.entries) < MAX_ENTRIES:
                visit = self._add(visit, "marker", due_s, label, stage=Effort.of_label(label))
        return self

    def _change_open_visit(self, visit: Visit, command: asked.AboutSubject) -> None:
        bed, state = self.bed, self._now.state
        needs_none = isinstance(command, asked.Begin | asked.Remove) and not bed.open
        if visit.number != bed.open and not needs_none:
            raise InputError(
                f"visit {visit.number} of {bed.name!r} is over, so nothing was changed"
                if visit.number
                else f"a visit has begun on {bed.name!r} meanwhile, so nothing was changed"
            )
        if isinstance(command, asked.Remove):
            self.end("its strap or bed was removed")
            self.bed = replace(self.bed, is_removed=True, is_ignored=state == "live")
        elif isinstance(command, asked.End):
            # On a silent bed that has no visit, this only ends the alarm.
            if not visit.number and state in ("live", "ended"):
                raise InputError(f"{bed.name!r} has no open visit")
            self.end()
        elif state == "ended":
            raise InputError(f"{bed.name!r} has ended")
        elif isinstance(command, asked.Begin):
            self._begin(_named(command.person), command.since_return)
        elif isinstance(command, asked.SamePerson):
            self.same_person()
        elif isinstance(command, asked.Protocol):
            run = ProtocolRun(self._now_s(visit), command.stages) if command.stages else None
            self._keep(visit, protocol=run)
            self.follow_protocol()
        elif isinstance(command, asked.Limits):
            self._set_limits(visit, command.values)

    def _begin(self, person: Person, since_return: bool) -> None:
        old, doubt, number = self._visit(self.bed.open), self.bed.doubt, self.bed.last_number + 1
        stages = self._now.settings.protocol.stages
        new = Visit(number, VisitRecord(person), ProtocolRun(0.0, stages) if stages else None)
        carried = {} if old.number or since_return else old.record.limits()
        if since_return and doubt and old.origin_s is not None:
            since_s, record = doubt.since_s - old.origin_s, old.record
            changes = tuple(change for change in record.limit_changes if change.time_s <= since_s)
            carried = VisitRecord(limit_changes=record.limit_changes[len(changes) :]).limits()
            if (run := old.protocol) and run.start_s >= since_s:
                new = replace(new, protocol=replace(run, start_s=run.start_s - since_s))
                old = replace(old, protocol=None)
            self._keep(old, record=replace(record, limit_changes=changes))
            new = self._with_doubted_entries(new, doubt)
        self._leave("", tail_to=number if since_return else 0)
        is_ward = self._now.settings.monitor.ward
        self.bed = replace(self.bed, open=number, last_number=number, is_expected=is_ward)
        self._set_limits(self._keep(new), carried)
        self.reply["visit"] = number

    def _resume(self, visit: Visit) -> None:
        bed = self.bed
        if bed.open or not visit.number:
            raise InputError(f"{bed.name!r} has an open visit" if bed.open else "name the visit")
        if visit.number < bed.axis_from or self._now.state == "ended":
            raise InputError(f"the replay of visit {visit.number} is over")
        self._leave("", tail_to=0)
        self._keep(visit, ended_unix_s=None, ended_by="")
        self.bed = replace(self.bed, open=visit.number, is_expected=self._now.settings.monitor.ward)

    def _leave(self, by: str, tail_to: int) -> None:
        visit = self._visit(self.bed.open)
        if (doubt := self.bed.doubt) is None or tail_to == visit.number:
            visit = replace(visit, time_s=self._signal_s(visit))
        elif not tail_to and self._now.is_asking:
            self._keep(self._with_doubted_entries(self._visit(0), doubt))
            visit = replace(self._visit(visit.number), warnings=(*visit.warnings, _UNANSWERED))
        self._settle_doubt(tail_to)
        self._keep(visit, ended_unix_s=self._now.unix_s if visit.number else None, ended_by=by)

    def _with_doubted_entries(self, new: Visit, doubt: Segment) -> Visit:
        """What was entered since a strap's return leaves the open visit with the signal."""
        old = self._visit(self.bed.open)
        old_zero_s = old.origin_s or 0.0
        by_s = old_zero_s - (doubt.since_s if new.origin_s is None else new.origin_s)
        later = [e for e in old.record.entries if e.time_s >= doubt.since_s - old_zero_s]
        gone = [e for e in later if e.id > doubt.key and e.id not in doubt.earlier_ids]
        kept = tuple(entry for entry in old.record.entries if entry not in gone)
        self._keep(old, record=replace(old.record, entries=kept))
        moved = (replace(e, time_s=max(0.0, e.time_s + by_s)) for e in gone if e.kind != "limits")
        return replace(new, record=replace(new.record, entries=(*new.record.entries, *moved)))

    def _enter_outside(self) -> None:
        was_inside, self.bed = self.bed.open, replace(self.bed, open=0, is_expected=False)
        if was_inside:
            outside = self._keep(self._visit(0), protocol=None)
            self._set_limits(outside, limits.current(self._now.settings.events))

    def _settle_doubt(self, number: int) -> None:
        settled = (replace(s, visit=number) if s.visit is None else s for s in self.bed.segments)
        self.bed = replace(self.bed, segments=tuple(settled))

    def _set_limits(self, visit: Visit, values: Mapping[str, object]) -> None:
        settings = self._now.settings.with_limits(visit.record.limits())
        before = limits.current(settings.events)
        after = limits.current(settings.with_limits(values).events)
        if changes := {key: value for key, value in after.items() if value != before[key]}:
            visit = self._add(visit, "limits", None, limits.in_words(changes))
            made = (*visit.record.limit_changes, LimitChange(self._signal_s(visit), changes))
            self._keep(visit, record=replace(visit.record, limit_changes=made))

    def _write_in_log(self, visit: Visit, command: asked.LogCommand) -> None:
        if isinstance(command, asked.Describe):
            if not visit.number:
                raise InputError(f"{self.bed.name!r} has no open visit")
            self._keep(visit, record=replace(visit.record, person=_named(command.person)))
        elif isinstance(command, asked.Measurement):
            self._add(visit, command.kind, command.time_s, value=command.value)
        elif isinstance(command, asked.Note):
            self._add(visit, "note", command.time_s, command.text)
        elif isinstance(command, asked.Edit | asked.Delete):
            self._correct(visit, command)
        elif command.time_s is None and (visit.ended_unix_s or self._now.state == "ended"):
            raise InputError(f"that visit of {self.bed.name!r} has ended, so give a time")
        elif isinstance(command, asked.Marker):
            self._add(visit, "marker", command.time_s, command.text)
        elif isinstance(command, asked.Stage):
            effort = replace(Effort.of_label(command.label), kind=_KINDS[command.kind])
            for load, unit in ((command.speed_kmh, "km/h"), (command.power_w, "W")):
                effort = effort if load is None else replace(effort, load=load, unit=unit)
            if effort.kind == "recovery" and command.time_s is None:
                visit = replace(visit, protocol=None)  # The person has stopped.
            self._add(visit, "marker", command.time_s, command.label, stage=effort)

    def _correct(self, visit: Visit, command: asked.Edit | asked.Delete) -> None:
        record, marker = visit.record, self._now.device_marker
        if old := next((entry for entry in record.entries if entry.id == command.id), None):
            record = replace(record, entries=tuple(e for e in record.entries if e != old))
        elif marker and (marker.start_s, marker.detail) not in record.withdrawn:
            old = Entry(marker.id, "marker", marker.start_s, marker.detail)
            record = replace(record, withdrawn=(*record.withdrawn, (old.time_s, old.text)))
            self.withdrawn.append(marker.id)
        else:
            raise InputError(f"the log has no entry {command.id}")
        if old.kind == "limits":
            raise InputError("a change of limits stays on record: set the limits again instead")
        if isinstance(command, asked.Edit):
            new = _retitled(old, command.text) if command.text else old
            if command.value is not None:
                new = replace(new, value=command.value)
            if command.time_s not in (None, old.time_s):
                new = replace(new, time_s=self._time_for(visit, old.kind, command.time_s))
            record = replace(record, entries=(*record.entries, checked_entry(new)))
            self.reply["entry"] = new
        self._keep(visit, record=record)

    def _add(
        self, visit: Visit, kind: EntryKind, time_s: float | None, text: str = "", **more: Any
    ) -> Visit:
        if len(visit.record.entries) >= MAX_ENTRIES:
            raise InputError(f"a visit's log holds at most {MAX_ENTRIES} entries")
        entry = checked_entry(Entry(0, kind, self._time_for(visit, kind, time_s), text, **more))
        self.reply["entry"] = entry = replace(entry, id=self._now.new_id())
        return self._keep(
            visit, record=replace(visit.record, entries=(*visit.record.entries, entry))
        )

    def _time_for(self, visit: Visit, kind: EntryKind, time_s: float | None) -> float:
        now_s = self._now_s(visit)
        last_s = max([now_s, *(entry.time_s for entry in visit.record.entries)]) + _AHEAD_S
        if visit.ended_unix_s and kind != "marker":
            last_s = visit.time_s + LATEST_ENTRY_S
            if time_s is None and now_s > last_s:
                raise InputError("that visit ended hours ago, so give a time")
        if time_s is not None and not 0 <= time_s <= last_s:
            raise InputError(f"{time_s:g} s is outside the visit, which has 0 to {last_s:.0f} s")
        return now_s if time_s is None else time_s

    def _now_s(self, visit: Visit) -> float:
        if visit.ended_unix_s:
            return visit.time_s + max(0.0, self._now.unix_s - visit.ended_unix_s)
        return self._now.now_s if visit.number == self._running else visit.time_s

    def _signal_s(self, visit: Visit) -> float:
        return self._now.signal_s if visit.number == self._running else visit.time_s

    def _visit(self, number: int) -> Visit:
        if (visit := self.visits.get(number) or self._now.visit(number)) is None:
            raise InputError(f"{self.bed.name!r} has no visit {number}")
        return visit

    def _keep(self, visit: Visit, **changes: Any) -> Visit:
        self.visits[visit.number] = replace(visit, is_filed=False, **changes)
        return self.visits[visit.number]


def _named(person: Person) -> Person:
    if person.name is None:
        raise InputError("person.name is missing: give a name or a code")
    return person


def _retitled(entry: Entry, text: str) -> Entry:
    """A stage stays one. A number alone is its new load."""
    old = entry.stage or (Effort.of_marker(entry.text) if entry.kind == "marker" else None)
    if old is None or text == entry.text:
        return replace(entry, text=text)
    if old.unit and re.fullmatch(r"\s*[0-9]{1,4}([.,][0-9]+)?\s*", text):
        text = replace(old, load=float(text.replace(",", "."))).label
    said = Effort.of_label(text)
    new = Effort.of_marker(text) or replace(said, kind=old.kind)
    if new.load is None and new.kind == old.kind and Effort.of_label(entry.text).load is None:
        new = old  # Its load was never in its label.
    return replace(entry, text=text, stage=new)
