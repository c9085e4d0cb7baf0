"""Changes to the alarm limits of a running monitor."""

from collections.abc import Mapping
from functools import reduce

import msgspec
from msgspec import inspect

from streamhrv.settings.events import ALARMS, EventSettings, alarms_about
from streamhrv.settings.loading import flatten, leaves, suggestion
from streamhrv.support.errors import InputError, place_and_cause

_ALARMS = ALARMS.keys() - alarms_about("record")
FIELDS = {
    key: field
    for key, field in leaves(inspect.type_info(EventSettings))
    if key.partition(".")[0] in _ALARMS
}


def flat(values: Mapping[str, object]) -> dict[str, object]:
    """By dotted key, whether the values came nested or dotted, with `events.` or without."""
    return {key.removeprefix("events."): value for key, value in flatten(values, {})}


def current(events: EventSettings) -> dict[str, object]:
    return {key: reduce(getattr, key.split("."), events) for key in FIELDS}


def changed(events: EventSettings, values: Mapping[str, object]) -> EventSettings:
    tree, given = msgspec.to_builtins(events), flat(values)
    for key, value in given.items():
        if key not in FIELDS:
            raise InputError(f"there is no limit {key[:60]!r}{suggestion(key[:60], FIELDS)}")
        *parents, name = key.split(".")
        reduce(dict.__getitem__, parents, tree)[name] = value
    try:
        new = msgspec.convert(tree, EventSettings)
    except msgspec.ValidationError as error:
        place, cause = place_and_cause(error)
        raise InputError(f"the limit {place} is not valid: {cause}") from None
    _check_order(new, {key.partition(".")[0] for key in given})
    return new


def in_words(changes: Mapping[str, object]) -> str:
    """Such as "Limits: tachycardia above 140 bpm, apnea off"."""
    parts = []
    for key, value in changes.items():
        kind, _, field = key.partition(".")
        kind, (words, _, unit) = ALARMS[kind].label, field.rpartition("_")
        if field == "enabled":
            parts.append(f"{kind} {'on' if value else 'off'}")
        else:
            parts.append(
                " ".join(filter(None, (kind, words, f"{value:g}", unit.replace("uv", "µV"))))
            )
    return f"Limits: {', '.join(parts)}".replace("_", " ")


def _check_order(events: EventSettings, kinds: set[str]) -> None:
    low_bpm, high_bpm = events.bradycardia.below_bpm, events.tachycardia.above_bpm
    if kinds & {"bradycardia", "tachycardia"} and low_bpm >= high_bpm:
        raise InputError(
            f"the limits are out of order: bradycardia.below_bpm ({low_bpm:g}) must be below "
            f"tachycardia.above_bpm ({high_bpm:g})"
        )
    pause = events.pause
    if "pause" in kinds and pause.longer_than_s > pause.asystole_s:
        raise InputError(
            f"the limits are out of order: pause.longer_than_s ({pause.longer_than_s:g}) must "
            f"not exceed pause.asystole_s ({pause.asystole_s:g})"
        )
