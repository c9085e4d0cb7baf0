"""What the benchmarks of motion and of the pulse wave share."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamhrv import Engine, Settings
from streamhrv.engine.output import Output
from streamhrv.formats import ReadOptions
from streamhrv.model.messages import Chunk, Event, Floats
from streamhrv.model.records import Table
from streamhrv.model.rows import Rows
from streamhrv.sources.files import open_input


class Result(NamedTuple):
    beats: Table
    rows: Rows
    events: list[Event]


def chunks_of(path: Path, *channels: str, without: Iterable[str] = ()) -> list[Chunk]:
    (recording,) = open_input(str(path), ReadOptions(channels))
    return [c for c in recording.read() if isinstance(c, Chunk) and c.signal not in without]


def samples_of(chunks: Iterable[Chunk], signal: str) -> Floats:
    return np.concatenate([chunk.values for chunk in chunks if chunk.signal == signal])


def whole(signal: str, values: Floats, fs: float) -> Chunk:
    return Chunk(subject="", signal=signal, time_s=0.0, values=values, fs=fs)


def run(chunks: Iterable[Chunk], profile: str, *indices: str) -> Result:
    engine = Engine(settings=Settings.load(profile, overrides={"publish.indices": list(indices)}))
    outputs = [output for chunk in chunks for output in engine.feed_tables(chunk)]
    output = Output.joined(outputs + engine.finish_tables())
    rows = Rows.joined(engine.index_names, output.rows)
    return Result(output.beats, rows, output.closed_events())


def percent(part: float, total: float) -> str:
    return f"{100 * part / total:5.1f}%" if total else "    -"
