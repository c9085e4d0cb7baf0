"""Runs public records through the engine, with the shipped networks or with held-out ones."""

import argparse
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

import streamhrv
from public_data.folds import HELD_OUT, fold_of, held_out
from public_data.records import Record, read_record, record_names
from streamhrv.model.messages import Beat, Event, Indices, Message


class Watched(NamedTuple):
    events: list[Event]
    """As they were closed."""
    beats: list[Beat]
    rows: list[Indices]

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event.kind in kinds or not kinds]

    def index(self, name: str) -> np.ndarray:
        """Of the rows, with NaN for what is withheld."""
        return np.array([row.values[name] for row in self.rows], float)

    def column(self, name: str) -> np.ndarray:
        """Of the beats, with NaN for what is missing."""
        return np.array(
            [getattr(beat, name) for beat in self.beats], str if name == "label" else float
        )


@cache
def profile(name: str, every_s: float = 86400, *indices: str) -> streamhrv.Settings:
    """With the heart rate and these indices alone. Without rows, a day of beats takes seconds."""
    overrides = {"publish.indices": ["hr_bpm", *indices], "publish.every_s": every_s}
    return streamhrv.Settings.load(name, overrides=overrides)


def gathered(messages: Iterable[Message]) -> Watched:
    found = Watched([], [], [])
    for message in messages:
        if isinstance(message, Event) and message.end_s is not None:
            found.events.append(message)
        elif isinstance(message, Beat):
            found.beats.append(message)
        elif isinstance(message, Indices):
            found.rows.append(message)
    return found


def watch_ecg(ecg: np.ndarray, fs: float, settings: streamhrv.Settings | None = None) -> Watched:
    """One lead, or several as columns. The default profile is `bedside`."""
    engine = streamhrv.Engine(fs, settings or profile("bedside"))
    return gathered([*engine.push(ecg), *engine.finish()])


def watch_intervals(rr_ms: np.ndarray, settings: streamhrv.Settings | None = None) -> Watched:
    engine = streamhrv.Engine(settings=settings or profile("bedside"))
    return gathered([*engine.push_rr(rr_ms), *engine.finish()])


def each_record(database: str, is_held_out: bool, leave: tuple[str, ...] = ()) -> Iterator[Record]:
    """If `is_held_out`, networks that never saw a record are in use until the next is asked for."""
    for name in record_names(database):
        if name in leave:
            continue
        record = read_record(database, name)
        if is_held_out:
            with held_out(fold_of(database, name)):
                yield record
        else:
            yield record


def add_held_out_flag(parser: argparse.ArgumentParser) -> None:
    class NeedsNetworks(argparse.Action):
        def __call__(self, parser, options, *_):
            if not any(HELD_OUT.glob("*.npz")):
                parser.error("first run: python -m training NAME... --held-out")
            options.held_out = True

    explanation = "score each record with networks that were trained without it"
    parser.add_argument(
        "--held-out", action=NeedsNetworks, nargs=0, default=False, help=explanation
    )


def run_parts(parts: dict, description: str | None) -> None:
    """The command line of a benchmark whose parts each print some lines."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    add_held_out_flag(parser)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options.held_out)
