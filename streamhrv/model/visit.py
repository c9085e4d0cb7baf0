"""What people add to a recording: who it is of, what they measured and noted, what they changed."""

import re
import unicodedata
from typing import Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import Meta

from streamhrv.model.messages import Event
from streamhrv.support.errors import InputError

MAX_NAME_LENGTH = 100
MeasurementKind: TypeAlias = Literal["lactate", "rpe"]
EntryKind: TypeAlias = Literal["marker", "note", "limits", "lactate", "rpe"]
Mark: TypeAlias = tuple[float, str]
"""A marker's time in seconds, and its text."""

MEASUREMENT_RANGES = {"lactate": (0.1, 40.0), "rpe": (0.0, 20.0)}
"""Lactate in mmol/L. RPE may be on Borg's scale of 6 to 20, or on that of 0 to 10."""
StageKind: TypeAlias = Literal["rest", "warm-up", "stage", "recovery"]
_STAGE_WORDS: dict[StageKind, str] = {
    "rest": r"rest(ing)?|baseline",
    "warm-up": r"warm[\s_-]?up",
    "recovery": r"recovery|cool[\s_-]?down",
    "stage": r"stage|step|level|exercise",
}
_UNITS = {"w": "W", "watt": "W", "watts": "W", "kph": "km/h", "kmh": "km/h"}
_LOAD = re.compile(r"(\d{1,5}(?:[.,]\d+)?)\s*(watts?|w|km/?h|kph|mph|m/s)(?![a-z])", re.IGNORECASE)


def checked_text(text: str, what: str) -> str:
    """Refuse what would not stay one visible line of text."""
    if not text.strip() or any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise InputError(f"{what} must be one line of text, and not blank")
    return text


class Person(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(max_length=MAX_NAME_LENGTH)] | None = None
    """None where it was left out of an export."""
    age: Annotated[float, Meta(ge=0, le=120)] | None = None
    sex: Annotated[str, Meta(max_length=20)] | None = None
    mass_kg: Annotated[float, Meta(ge=0.3, le=500)] | None = None
    rest_hr_bpm: Annotated[float, Meta(ge=20, le=200)] | None = None
    max_hr_bpm: Annotated[float, Meta(ge=60, le=260)] | None = None

    def __post_init__(self) -> None:
        if self.name is not None:
            checked_text(self.name, "the name")
        if self.sex:
            checked_text(self.sex, "the sex")
        if self.rest_hr_bpm and self.max_hr_bpm and self.rest_hr_bpm >= self.max_hr_bpm:
            raise InputError("the resting heart rate must be below the maximal one")

    @property
    def sex_letter(self) -> str | None:
        """`F` or `M`, where what was typed says which."""
        letters = {"f": "F", "female": "F", "woman": "F", "m": "M", "male": "M", "man": "M"}
        return letters.get((self.sex or "").strip().lower())


class Effort(msgspec.Struct, frozen=True):
    """What a stage asks of the person."""

    kind: StageKind = "stage"
    load: float | None = None
    unit: str | None = None

    @classmethod
    def of_label(cls, label: str) -> "Effort":
        """For a label that is known to be a stage's: work, unless its first word says otherwise."""
        kind, load = _stage_word(label) or "stage", _LOAD.search(label)
        if load is None:
            return cls(kind)
        unit = load[2].lower()
        return cls(kind, float(load[1].replace(",", ".")), _UNITS.get(unit, unit))

    @classmethod
    def of_marker(cls, text: str) -> "Effort | None":
        """For any text. It is a stage if it starts with a stage's word or with a load."""
        text = text.strip()
        is_end = re.search(r"[\s_-](end|ends|stop|off)$", text.lower())
        return (
            cls.of_label(text) if (_stage_word(text) or _LOAD.match(text)) and not is_end else None
        )

    @property
    def label(self) -> str:
        return self.kind if self.load is None else f"{self.kind} {self.load:g} {self.unit}"


def _stage_word(text: str) -> StageKind | None:
    start = text.strip().lower()
    return next((k for k, w in _STAGE_WORDS.items() if re.match(rf"({w})(?![a-z])", start)), None)


class Entry(msgspec.Struct, frozen=True, omit_defaults=True):
    """A line of a visit's log. Those with a text are also `marker` events, of the same `id`."""

    id: int
    kind: EntryKind
    time_s: float
    text: str = ""
    value: float | None = None
    stage: Effort | None = None
    """Of a marker that was given as a stage, whatever its text says."""


def checked_entry(entry: Entry) -> Entry:
    if entry.kind in MEASUREMENT_RANGES:
        low, high = MEASUREMENT_RANGES[entry.kind]
        if entry.value is None or entry.text or not low <= entry.value <= high:
            unit = " mmol/L" if entry.kind == "lactate" else ""
            raise InputError(f"{entry.kind} must be a value from {low:g} to {high:g}{unit}")
    elif entry.value is not None:
        raise InputError(f"a {entry.kind} has a text, and no value")
    elif entry.kind == "note" or entry.stage:
        checked_text(entry.text, "a stage's label" if entry.stage else "a note")
    return entry


class LimitChange(msgspec.Struct, frozen=True):
    time_s: float
    values: dict[str, Any]
    """Keyed as under `events` in the settings, such as `tachycardia.above_bpm`."""


class VisitRecord(msgspec.Struct, frozen=True, omit_defaults=True):
    """Empty for a recording to which nobody added anything."""

    person: Person | None = None
    entries: tuple[Entry, ...] = ()
    withdrawn: tuple[Mark, ...] = ()
    """Markers from a device or a file that were deleted, or replaced by an entry."""
    limit_changes: tuple[LimitChange, ...] = ()

    def measurements(self, kind: MeasurementKind | None = None) -> list[Entry]:
        kinds = MEASUREMENT_RANGES if kind is None else (kind,)
        return sorted((e for e in self.entries if e.kind in kinds), key=lambda e: e.time_s)

    def notes(self) -> set[Mark]:
        """The markers that are never read as stages."""
        return {(e.time_s, e.text) for e in self.entries if e.kind in ("note", "limits")}

    def summary(self) -> dict[str, Any]:
        """The visit's part of `summary.json`."""
        return {
            "person": msgspec.to_builtins(self.person),
            "measurements": [
                {"kind": e.kind, "value": e.value, "time_s": e.time_s} for e in self.measurements()
            ],
            "notes": [{"time_s": time_s, "text": text} for time_s, text in sorted(self.notes())],
            "limit_changes": [msgspec.to_builtins(change) for change in self.limit_changes],
        }

    def events(self, subject: str = "") -> list[Event]:
        return [
            Event(
                subject=subject,
                start_s=entry.time_s,
                end_s=entry.time_s,
                raised_s=entry.time_s,
                kind="marker",
                detail=entry.text,
                id=entry.id,
            )
            for entry in self.entries
            if entry.text
        ]

    def effort_at(self, time_s: float, text: str, is_planned: bool = False) -> Effort | None:
        """What the marker with this time and text asks for, if it begins a stage."""
        for entry in self.entries:
            if (entry.time_s, entry.text) == (time_s, text):
                return entry.stage or (Effort.of_marker(text) if entry.kind == "marker" else None)
        return Effort.of_label(text) if is_planned else Effort.of_marker(text)

    def limits(self) -> dict[str, Any]:
        """Every limit that was changed, as it stands now."""
        return {k: v for change in self.limit_changes for k, v in change.values.items()}

    def without_name_in(self, text: str) -> str:
        """The text with every word of the person's name left out."""
        words = re.findall(r"[^\W_]{2,}", (self.person and self.person.name) or "")
        if not words:
            return text
        return re.sub(rf"(?i)(?<![^\W_])({'|'.join(words)})(?![^\W_])", "[name]", text)
