"""The layout of a stored recording. A released version never changes: add one, and migrate."""

from typing import Any

import msgspec
import numpy as np

from streamhrv.model.kinds import LOAD_UNITS, kind_of
from streamhrv.model.messages import Chunk, Floats, Input, Marker, Reading

APPLICATION_ID = 0x53485256  # "SHRV"
FORMAT_VERSION = 2

# `inputs` holds what the engine was given, in order, so that it can be given the same again.
# The key `visit` of `meta` holds what people added, as a `VisitRecord`; early files lack it.
# The key `whole` holds the values for the whole visit, if one engine saw all of it.
# The other tables hold what was shown.
_VERSION_1 = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE inputs (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,  -- ecg, resp, rr, marker or load
    time_s REAL NOT NULL,
    end_s REAL NOT NULL,
    fs REAL,
    true_fs REAL,
    unit TEXT,
    leads INTEGER,
    dtype TEXT,  -- of samples: <f4 where that loses nothing, else <f8
    samples BLOB,  -- leads interleaved; a load is one sample
    text TEXT
);
CREATE TABLE beats (
    beat INTEGER PRIMARY KEY, time_s REAL NOT NULL, emitted_s REAL NOT NULL, rr_ms REAL,
    label TEXT NOT NULL, used INTEGER NOT NULL, q_onset_s REAL, t_peak_s REAL, t_end_s REAL,
    qt_ms REAL, qtp_ms REAL, di_ms REAL, qrs_amp_mv REAL, t_amp_mv REAL, resp REAL, quality REAL
);
CREATE TABLE indices (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, beat INTEGER,
    values_json TEXT NOT NULL, withheld_json TEXT NOT NULL
);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, start_s REAL NOT NULL, end_s REAL, raised_s REAL NOT NULL,
    kind TEXT NOT NULL, detail TEXT NOT NULL, priority TEXT NOT NULL
);
"""
READINGS = "kind != 'marker' AND (kind = 'load' OR samples IS NULL)"
"""Since version 2, `kind` is any kind of signal, and a reading's values are JSON in `text`."""
_TO_VERSION_2 = f"""
ALTER TABLE indices ADD COLUMN notes_json TEXT NOT NULL DEFAULT '{{}}';
CREATE INDEX readings ON inputs (id) WHERE {READINGS};
"""
MIGRATIONS = (f"PRAGMA application_id = {APPLICATION_ID}; {_VERSION_1}", _TO_VERSION_2)
"""Each takes a file from the version at its place to the next. Reading needs none of them."""

BEAT_FIELDS = (
    "beat", "time_s", "emitted_s", "rr_ms", "label", "used", "q_onset_s", "t_peak_s", "t_end_s",
    "qt_ms", "qtp_ms", "di_ms", "qrs_amp_mv", "t_amp_mv", "resp", "quality",
)  # fmt: skip
EVENT_FIELDS = ("id", "start_s", "end_s", "raised_s", "kind", "detail", "priority")
INPUT_ROW: Any = tuple[
    str, float, float, float | None, float | None, str | None, int | None, str | None,
    bytes | None, str | None,
]  # fmt: skip
"""A row of `inputs`, without its id."""


def input_row(item: Chunk | Marker | Reading) -> tuple[Any, ...]:
    if isinstance(item, Marker):
        return "marker", item.time_s, item.time_s, *[None] * 6, storable(item.text)
    if isinstance(item, Reading):
        text = msgspec.json.encode(item.values).decode()
        return item.signal, item.time_s, item.time_s, *[None] * 6, text
    leads = item.values.shape[1] if item.values.ndim == 2 else 1
    layout = (item.fs, item.true_fs, item.unit, leads, *_packed(item.values))
    return item.signal, item.time_s, item.end_s, *layout, None


def input_of(row: tuple[Any, ...], subject: str) -> Input:
    kind, time_s, _, fs, true_fs, unit, leads, dtype, samples, text = row
    if kind == "marker":
        return Marker(subject=subject, text=text, time_s=time_s)
    if samples is None:
        given = msgspec.json.decode(text, type=dict[str, float])
        return Reading(subject=subject, signal=kind, time_s=time_s, values=given)
    values = np.frombuffer(samples, dtype).astype(np.float64)
    if kind == "load":  # as version 1 has it
        column, scale = LOAD_UNITS.get(unit, LOAD_UNITS[""])
        given = {column: scale * float(values[0])}
        return Reading(subject=subject, signal=kind, time_s=time_s, values=given)
    if kind_of(kind).channels:
        values = values.reshape(-1, leads)
    return Chunk(
        subject=subject,
        signal=kind,
        time_s=time_s,
        values=values,
        fs=fs,
        true_fs=true_fs,
        unit=unit,
    )


def storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _packed(values: Floats) -> tuple[str, bytes]:
    with np.errstate(over="ignore"):
        short = values.astype("<f4")
    if np.array_equal(short, values, equal_nan=True):
        return "<f4", short.tobytes()
    return "<f8", values.astype("<f8").tobytes()
