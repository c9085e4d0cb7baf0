"""Which subject and signal a topic carries, and how its messages are read."""

import functools
import re
from itertools import zip_longest
from typing import NamedTuple

from paho.mqtt.client import topic_matches_sub

from streamhrv.model.kinds import SENT_KINDS
from streamhrv.model.messages import Signal
from streamhrv.settings.devices import MqttSettings, TopicMapping
from streamhrv.sources.mqtt.payloads import Decoder
from streamhrv.sources.units import scale_and_unit
from streamhrv.support.errors import InputError

_SUBJECT = "{subject}"
ENDINGS = ", ".join(f"/{name}" for name in SENT_KINDS) + " or /marker"


class Route(NamedTuple):
    subject: str
    signal: Signal | None
    """None for the `marker` topic."""
    decoder: Decoder


class Routes:
    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings
        self._own = Decoder(TopicMapping(topic="#"))
        self._mapped = [(_checked(mapping), mapping, Decoder(mapping)) for mapping in settings.map]
        own = [_checked_filter(topic, "mqtt.topics") for topic in settings.topics]
        asked = [*own, *(topic for topic, _, _ in self._mapped)]
        self._asked = [_unshared(topic) for topic in asked]
        self.filters = _without_overlap(asked)
        if not self.filters:
            raise InputError("mqtt.topics and mqtt.map are both empty; give a topic to listen to")
        self.is_for_us = functools.lru_cache(maxsize=4096)(self._is_for_us)
        self.find = functools.lru_cache(maxsize=4096)(self._find)

    def _is_for_us(self, topic: str) -> bool:
        """A wide filter brings monitors' results too; one that stands in for two, other topics."""
        prefixes = ("streamhrv/out", self._settings.out_prefix or "streamhrv/out")
        is_result = topic.rpartition("/")[2] in ("indices", "beat", "event", "status")
        if is_result and topic.startswith(tuple(f"{prefix}/" for prefix in prefixes)):
            return False
        return any(topic_matches_sub(topic_filter, topic) for topic_filter in self._asked)

    def _find(self, topic: str) -> Route | None:
        if not self.is_for_us(topic):
            return None
        levels = topic.split("/")
        for topic_filter, mapping, decoder in self._mapped:
            if topic_matches_sub(_unshared(topic_filter), topic):
                return Route(mapping.subject or _subject(mapping, levels), mapping.signal, decoder)
        if len(levels) > 1 and (levels[-1] in SENT_KINDS or levels[-1] == "marker"):
            return Route(levels[-2], None if levels[-1] == "marker" else levels[-1], self._own)
        return None


def _unshared(topic_filter: str) -> str:
    """A shared subscription's group is no part of the topics that it brings."""
    return re.sub(r"^\$share/[^/]+/", "", topic_filter)


def _without_overlap(filters: list[str]) -> list[str]:
    """A broker may deliver a message once for each filter that matches it."""
    kept: list[str] = []
    for new in filters:
        for old in kept:
            if both := _covering(_unshared(old).split("/"), _unshared(new).split("/")):
                group = old.removesuffix(_unshared(old))
                return _without_overlap(
                    [group + "/".join(both), *(f for f in filters if f not in (old, new))]
                )
        kept.append(new)
    return kept


def _covering(one: list[str], other: list[str]) -> list[str] | None:
    """The narrowest filter that holds both; None where no topic matches both."""
    levels: list[str] = []
    for first, second in zip_longest(one, other):
        if "#" in (first, second):
            return [*levels, "#"]
        if first is None or second is None or (first != second and "+" not in (first, second)):
            return None
        levels.append(first if first == second else "+")
    return levels


def _subject(mapping: TopicMapping, levels: list[str]) -> str:
    """The `{subject}` level, else what the wildcards matched, else the whole topic."""
    pattern = _unshared(mapping.topic).split("/")
    if _SUBJECT in pattern:
        return levels[pattern.index(_SUBJECT)]
    matched = [level for level, wanted in zip(levels, pattern, strict=False) if wanted == "+"]
    matched += levels[len(pattern) - 1 :] if pattern[-1] == "#" else []
    return "-".join(matched or levels)


def _checked(mapping: TopicMapping) -> str:
    where = f"mqtt.map for {mapping.topic!r}"
    levels = mapping.topic.split("/")
    if (kind := SENT_KINDS.get(mapping.signal)) is None:
        raise InputError(f"{where} has the signal {mapping.signal!r}; use {', '.join(SENT_KINDS)}")
    if mapping.column and mapping.column not in kind.columns:
        raise InputError(f"{where}: {kind.fault_in(mapping.column, 0)}")
    if kind.columns and mapping.payload != "json" and not mapping.column:
        raise InputError(f"{where} does not say what its numbers are; add column = ...")
    if mapping.fs is None and kind.shape == "samples" and mapping.payload != "json":
        raise InputError(f"{where} has no rate, and its messages cannot say; add fs = ...")
    if mapping.gain == 0:
        raise InputError(f"{where} has gain = 0; give the size of one count")
    try:
        _, unit = scale_and_unit(mapping.signal, mapping.unit)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if unit == "counts" and mapping.unit.lower() not in ("", "counts"):
        raise InputError(f"{where} has the unit {mapping.unit!r}; use mV, uV, V or counts")
    return _checked_filter("/".join("+" if level == _SUBJECT else level for level in levels), where)


def _checked_filter(topic: str, where: str) -> str:
    levels = topic.split("/")
    mixed = any(len(level) > 1 and set(level) & set("+#{") for level in levels)
    if not topic or mixed or "#" in levels[:-1]:
        raise InputError(
            f"{where}: {topic!r} is not a topic filter; "
            f"+ and {_SUBJECT} stand for a whole level, and # for the last ones"
        )
    return topic
