"""What a websocket client may send. docs/protocol.md describes each request."""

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
    needs_control: ClassVar[bool] = False
    request_id: RequestId | None = None


class Subscribe(Request):
    subjects: frozenset[str] | None = None
    types: frozenset[str] | None = None


class AskMonitor(Request):
    pass


class Review(Request):
    """Handed whole to the monitor's extension."""


class Replay(Request):
    needs_control = True
    paused: bool | None = None
    speed: float | Literal["max"] | None = None
    seek_s: Annotated[float, Meta(ge=0, le=1e8)] | None = None
    subject: str | None = None


class PauseSound(Request):
    needs_control = True
    subject: str | None = None
    for_s: Annotated[float, Meta(ge=0, le=MAX_PAUSE_S)] = 120.0


class Restore(Request):
    needs_control = True
    subject: str


class AboutSubject(Request, kw_only=True):
    subject: str
    visit: Number | None = None


class AskHistory(AboutSubject):
    pass


class AskAlternans(AboutSubject):
    pass


class AskAveragedBeat(AboutSubject):
    pass


class AskVisibility(AboutSubject):
    pass


class AskAlphaCrossings(AboutSubject):
    pass


class AskRegions(AboutSubject):
    pass


class AskStrip(AboutSubject):
    id: int


class AskExercise(AboutSubject):
    pass


class AskLog(AboutSubject):
    pass


class AskVisits(AboutSubject):
    pass


class Limits(AboutSubject):
    """A question when it holds no limit, and otherwise a command."""

    values: dict[str, Any] = {}


class Command(AboutSubject):
    needs_control = True


class Begin(Command):
    person: Person
    since_return: bool = False


class End(Command):
    pass


class Resume(Command):
    pass


class SamePerson(Command):
    pass


class Acknowledge(Command):
    id: int


class Protocol(Command):
    stages: Annotated[tuple[TimedStage, ...], Meta(max_length=200)]


class Rename(Command):
    label: Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]


class Remove(Command):
    pass


class LogCommand(Command, kw_only=True):
    time_s: float | None = None
    before_return: bool = False


class Marker(LogCommand):
    text: Text


class Stage(LogCommand):
    label: Text
    kind: Literal["rest", "warm_up", "work", "recovery"] = "work"
    power_w: Annotated[float, Meta(ge=0, le=3000)] | None = None
    speed_kmh: Annotated[float, Meta(ge=0, le=120)] | None = None


class Note(LogCommand):
    text: Text


class Measurement(LogCommand):
    kind: MeasurementKind
    value: float


class Edit(LogCommand):
    id: int
    text: Text | None = None
    value: float | None = None


class Delete(LogCommand):
    id: int


class Describe(LogCommand):
    person: Person


_decoder: msgspec.json.Decoder[Request] = msgspec.json.Decoder(
    Subscribe | AskMonitor | Review | Replay | PauseSound | Restore | AskHistory | AskAlternans
    | AskRegions | AskStrip | AskExercise | AskLog | Limits | Begin | End | SamePerson
    | Acknowledge | Protocol | Rename | Remove | Marker | Note | Measurement | Edit | Delete
    | Describe | Stage | Resume | AskVisits | AskAveragedBeat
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
