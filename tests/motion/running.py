"""Runs simulated signals through an engine."""

import msgspec
import numpy as np

from streamhrv import Engine, Settings
from streamhrv.formats import ReadOptions
from streamhrv.model.messages import Beat, Chunk, Event, Indices
from streamhrv.simulator import open_scenario


def chunks(scenario, *channels):
    items = open_scenario(scenario, ReadOptions(channels)).read()
    return [item for item in items if isinstance(item, Chunk)]


def changed(items, signal, change):
    """`change` takes the values and their times."""
    return [
        msgspec.structs.replace(
            c, values=change(c.values, c.time_s + np.arange(len(c.values)) / c.fs)
        )
        if c.signal == signal
        else c
        for c in items
    ]


def cut(items, samples):
    return [
        msgspec.structs.replace(c, time_s=c.time_s + at / c.fs, values=c.values[at : at + samples])
        for c in items
        for at in range(0, len(c.values), samples)
    ]


class Ran:
    def __init__(self, items, *indices, profile="icu", edits=()):
        overrides = {"publish.indices": ["hr_bpm", *indices]}
        settings = Settings.load(profile, overrides=overrides)
        self.engine = Engine(settings=settings, keep_whole=True, edits=edits)
        self.messages = [message for item in items for message in self.engine.feed(item)]
        self.messages += self.engine.finish()
        self.beats = [m for m in self.messages if isinstance(m, Beat)]
        self.rows = {m.time_s: m for m in self.messages if isinstance(m, Indices)}

    def at(self, time_s, name):
        """The value, or the reason for none."""
        row = self.rows[time_s]
        assert (row.values[name] is None) == (name in row.withheld)
        return row.withheld.get(name, row.values[name])

    def events(self, kind=None):
        return [m for m in self.messages if isinstance(m, Event) and kind in (None, m.kind)]

    def grave_s(self, kind):
        """When a high alarm of this kind was first sent; None for never."""
        now_s = 0.0
        for message in self.messages:
            now_s = message.time_s if isinstance(message, Indices) else now_s
            if isinstance(message, Event) and (message.kind, message.priority) == (kind, "high"):
                return now_s
        return None
