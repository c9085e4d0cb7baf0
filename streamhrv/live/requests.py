"""What a websocket client may send. The reference of the feed is made from these docstrings."""

import re
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import msgspec
from msgspec import Meta

from streamhrv.model.visit import MAX_NAME_LENGTH, MeasurementKind, Person
from streamhrv.settings.protocol import TimedStage
from streamhrv.support.errors import InputError, place_and_cause

MAX_PAUSE_S = 600
Text = Annotated[str, Meta(min_length=1, max_length=200)]
Number = Annotated[int, Meta(ge=0, le=2**53)]
RequestId: TypeAlias = Annotated[str, Meta(max_length=100)] | int


def _tag(class_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", class_name.removeprefix("Ask")).lower()


class Request(msgspec.Struct, tag=_tag, kw_only=True):
    """A reply repeats `request_id`, and a command with one of the last 50 does nothing again."""

    needs_control: ClassVar[bool] = False
    request_id: RequestId | None = None


class Subscribe(Request):
    """From now on only these are sent, and all where a list is left out. Replies always are."""

    subjects: frozenset[str] | None = None
    types: frozenset[str] | None = None


class AskMonitor(Request):
    """Gives `replay`, `compiled_share`, `warnings`, `notices`, `ignored` (removed devices) and
    `subjects`, each with its `name`, `label`, `state`, `profile`, `source`, `signal`, `time_s`,
    `acknowledged`, `earlier_alarms`, `alarms_off`, `protocol`, `visit` and 50 `past` ones."""


class Review(Request):
    """Handed whole to the monitor's extension."""


class Replay(Request):
    """Controls a replay."""

    needs_control = True
    paused: bool | None = None
    speed: float | Literal["max"] | None = None
    seek_s: Annotated[float, Meta(ge=0, le=1e8)] | None = None
    subject: str | None = None


class PauseSound(Request):
    """Pauses the sound on every page."""

    needs_control = True
    subject: str | None = None
    for_s: Annotated[float, Meta(ge=0, le=MAX_PAUSE_S)] = 120.0


class Restore(Request):
    """Watches a removed device again."""

    needs_control = True
    subject: str


class AboutSubject(Request, kw_only=True):
    """Without `visit`, the open visit is meant. Entries go to the one named, open or ended, and
    other commands are refused once it is over."""

    subject: str
    visit: Number | None = None


class AskHistory(AboutSubject):
    """Gives `time_s` and `values` with older rows thinned, the latest `indices`, 600 `beats`, 500
    `events`, and 30 s of `samples`. It may lack the newest messages that were already sent."""


class AskAlternans(AboutSubject):
    """Gives `start_ms`, `step_ms`, `even_uv`, `odd_uv` and `spectrum_uv2`, to 0.5 cycles a beat."""


class AskAveragedBeat(AboutSubject):
    """Gives `lead`, `qt_lead`, `beats`, `unit`, `start_ms`, `step_ms`, `now`, `resting` and
    `marks_ms`."""


class AskVisibility(AboutSubject):
    """Gives the last used `rr_ms`, their graph's `edges`, and by degree `in_pct` and `out_pct`."""


class AskAlphaCrossings(AboutSubject):
    """Gives `falls`: each `time_s` and `hr_bpm` at which DFA α1 fell through 0.75 and 0.5."""


class AskRegions(AboutSubject):
    """Gives the `regions` so far, as in `summary.json`."""


class AskStrip(AboutSubject):
    """Gives the ECG around an event: `time_s`, `fs`, `unit` and `values`, if it was kept."""

    id: int


class AskExercise(AboutSubject):
    """Gives the `stages`, `thresholds` and the rest of the test so far, as in `summary.json`."""


class AskLog(AboutSubject):
    """Gives the `entries`, and in `counted_to` the stage of each measurement."""


class AskVisits(AboutSubject):
    """Gives the ended `visits`: `number`, `person`, `zero_unix_s`, `time_s`, `ended_by`."""


class Limits(AboutSubject):
    """Changes this visit's limits, keyed as under `events`. Gives all `values`, and the `usual`."""

    values: dict[str, Any] = {}


class Command(AboutSubject):
    """It is saved before it takes effect, and gets `done`. A refused one gets an `error`."""

    needs_control = True


class Begin(Command):
    """Starts a visit, and ends any open one; with `since_return`, from the strap's return."""

    person: Person
    since_return: bool = False


class End(Command):
    """Ends the visit, and completes its files."""


class Resume(Command):
    """Takes up a visit that has ended."""


class SamePerson(Command):
    """Says that a strap which came back is on the same person."""


class Acknowledge(Command):
    """Marks an event as seen, for every client."""

    id: int


class Protocol(Command):
    """Begins these stages in turn, each with `label` and `duration_s`. An empty list stops that."""

    stages: Annotated[tuple[TimedStage, ...], Meta(max_length=200)]


class Rename(Command):
    """Says what the page calls the subject."""

    label: Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]


class Remove(Command):
    """Stops watching the subject."""


class LogCommand(Command, kw_only=True):
    """An entry lies at this moment, or at `time_s`, up to two hours after its visit's end. While
    the page asks who wears a strap, `before_return` keeps it with the open visit."""

    time_s: float | None = None
    before_return: bool = False


class Marker(LogCommand):
    """A `marker` event, whose text may name a stage."""

    text: Text


class Stage(LogCommand):
    """Begins a stage, whatever its label. A recovery stops the protocol."""

    label: Text
    kind: Literal["rest", "warm_up", "work", "recovery"] = "work"
    power_w: Annotated[float, Meta(ge=0, le=3000)] | None = None
    speed_kmh: Annotated[float, Meta(ge=0, le=120)] | None = None


class Note(LogCommand):
    """A `marker` event that is never read as a stage."""

    text: Text


class Measurement(LogCommand):
    """A `lactate` in mmol/L, or an `rpe`."""

    kind: MeasurementKind
    value: float


class Edit(LogCommand):
    """Changes an entry."""

    id: int
    text: Text | None = None
    value: float | None = None


class Delete(LogCommand):
    """Deletes an entry."""

    id: int


class Describe(LogCommand):
    """Corrects the person's `name`, `age`, `sex`, `mass_kg`, `rest_hr_bpm` and `max_hr_bpm`."""

    person: Person


_decoder: msgspec.json.Decoder[Request] = msgspec.json.Decoder(
    Subscribe | AskMonitor | Review | Replay | PauseSound | Restore | AskHistory | AskAlternans
    | AskRegions | AskStrip | AskExercise | AskLog | Limits | Begin | End | SamePerson
    | Acknowledge | Protocol | Rename | Remove | Marker | Note | Measurement | Edit | Delete
    | Describe | Stage | Resume | AskVisits | AskAveragedBeat | AskVisibility | AskAlphaCrossings
)  # fmt: skip


class _Identified(msgspec.Struct):
    request_id: RequestId | None = None


def id_of(data: str | bytes) -> RequestId | None:
    """Also of a request that is otherwise not valid."""
    try:
        return msgspec.json.decode(data, type=_Identified).request_id
    except msgspec.DecodeError:
        return None


def decode(data: str | bytes) -> Request:
    try:
        request = _decoder.decode(data)
    except msgspec.ValidationError as error:
        place, cause = place_and_cause(error)
        raise InputError(f"{place}: {cause}" if place else cause) from None
    if isinstance(request, Limits):
        # The limits stand beside `type` and `subject`, or together under one of these keys.
        fields = msgspec.json.decode(data)
        for key in ("type", "subject", "visit", "request_id"):
            fields.pop(key, None)
        for key in ("values", "limits", "events"):
            if isinstance(fields.get(key), dict):
                fields |= fields.pop(key)
        request.values = fields
    return request
