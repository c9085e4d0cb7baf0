"""Chooses among a file's or a stream's channels: those that give the beats, and those beside."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from streamhrv.formats import names
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Signal
from streamhrv.support.errors import InputError


@dataclass(frozen=True)
class Trace:
    """A channel as its file describes it."""

    name: str
    fs: float
    unit: str
    is_ecg: bool = False
    """The file says so, whatever the name."""
    is_signal: bool = True
    """False for what is never chosen unasked, such as a column of times."""


class Choice(NamedTuple):
    """Channels go by their place in the file."""

    signal: Signal
    heart: list[int]
    """Those that give the beats."""
    beside: dict[Signal, list[int]]
    how: str
    """How the heart's were found."""


def choose_channels(traces: Sequence[Trace], asked: Sequence[str]) -> Choice:
    signals = {place: trace for place, trace in enumerate(traces) if trace.is_signal}
    named = [find_channel(traces, word) for word in asked if word.strip().lower() != "all"]
    everything, named = len(named) < len(asked), list(dict.fromkeys(named))
    kinds = {
        place: names.kind_named(traces[place].name, is_asked=place in named)
        for place in dict.fromkeys([*named, *signals])
    }
    leads = [place for place in named if not kinds[place]]
    others = [place for place, kind in kinds.items() if kind and KINDS[kind].gives_beats]
    found = [p for p, t in signals.items() if not kinds[p] and (t.is_ecg or names.is_ecg(t.name))]
    how = "the first ECG lead"
    if not found:
        found = [place for place, trace in signals.items() if not names.is_other(trace.name)]
        how = "the only channel that can be one"
        if len(found) > 1 and not everything:
            found = []
    if leads and not everything:
        heart, how = leads, "from --channel"
    elif others and others[0] in named and not everything:
        heart, how = others[:1], "from --channel"
    elif found and everything:
        alike = [place for place in found if traces[place].fs == traces[found[0]].fs]
        heart, how = list(dict.fromkeys(alike + leads)), "every ECG lead at that rate"
    elif found:
        heart = found[:1]
    elif others and all(names.is_other(trace.name) for trace in signals.values()):
        heart, how = others[:1], "by its name, as there is no ECG"
    else:
        raise InputError(
            "no channel is named as an ECG lead; choose one with --channel NAME or "
            f"--channel INDEX, from: {menu(traces)}"
        )
    signal = kinds[heart[0]] or "ecg"
    return Choice(signal, heart, _beside(kinds, signal), how)


def _beside(kinds: dict[int, Signal], heart: Signal) -> dict[Signal, list[int]]:
    """Of each other kind, the first channels that make up a sample."""
    beside = {}
    for kind in KINDS.values():
        count = kind.channels[0] if kind.channels else 1
        places = [place for place, name in kinds.items() if name == kind.name][:count]
        if len(places) == count and kind.name != heart and (kind.beside or not kind.gives_beats):
            beside[kind.beside or kind.name] = places
    return beside


def find_channel(traces: Sequence[Trace], asked: str) -> int:
    exact = [place for place, trace in enumerate(traces) if trace.name == asked]
    if not exact and asked.strip().isdecimal() and len(asked) < 9 and int(asked) < len(traces):
        return int(asked)
    plain, known = names.words(asked), [names.words(trace.name) for trace in traces]
    matches = (
        exact
        or [place for place, name in enumerate(known) if name == plain]
        or [place for place, name in enumerate(known) if f" {plain} " in f" {name} "]
    )
    if len(matches) != 1 or (not exact and asked.strip().isdecimal()):
        cause = "names several channels" if len(matches) > 1 else "is not a channel"
        raise InputError(f"--channel {asked} {cause}; choose from: {menu(traces)}")
    return matches[0]


def menu(traces: Sequence[Trace]) -> str:
    shown = [f"{place} {trace.name[:40]!r}" for place, trace in enumerate(traces[:32])]
    return ", ".join(shown) + (", ..." if len(traces) > len(shown) else "")
