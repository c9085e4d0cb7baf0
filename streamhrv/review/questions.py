"""What the page asks about one recording, checked and answered."""

from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta

from streamhrv.model.edits import Seconds
from streamhrv.review.thinned_span import ThinnedSpan
from streamhrv.review.view import View
from streamhrv.summaries.stretches import checked_stretch
from streamhrv.support.errors import InputError

_Shape = TypeVar("_Shape")
_MOST_TRENDS = 8


class Span(msgspec.Struct):
    start: Seconds | None = None
    end: Seconds | None = None


class _Look(msgspec.Struct):
    start: Seconds
    end: Seconds
    width: Annotated[float, Meta(ge=1, le=10_000)] = 1000
    lead: Annotated[int, Meta(ge=0)] = 0
    indices: str = ""


class _Step(msgspec.Struct):
    kind: Literal["beat", "doubtful"]
    from_s: Seconds = msgspec.field(name="from")
    direction: Literal[1, -1] = 1


def parsed(query: object, shape: type[_Shape]) -> _Shape:
    try:
        return msgspec.convert(query, shape, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"the request cannot be read: {error}") from None


def answer(view: View, route: str, query: dict[str, str]) -> dict[str, Any]:
    if route == "facts":
        return view.facts()
    if route == "test":
        return view.exercise_test()
    if route == "series":
        look = parsed(query, _Look)
        if look.end - look.start < 0.01:
            raise InputError("the span must end after it starts")
        names = look.indices.split(",")[:_MOST_TRENDS]
        return ThinnedSpan(view, look.start, look.end, round(look.width)).of(names, look.lead)
    if route == "stretch":
        span = parsed(query, Span)
        return view.measured(checked_stretch(span.start, span.end, view.duration_s))
    if route == "next":
        step = parsed(query, _Step)
        from_s = min(step.from_s, view.duration_s)
        return {"time_s": view.next_beat_s(from_s, step.direction, step.kind == "doubtful")}
    raise InputError("there is no such page")
