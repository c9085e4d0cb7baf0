"""JSON: Movesense's packets of ECG, and lists of intervals, as from Movesense and Suunto."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from streamhrv.formats import limits, names
from streamhrv.formats.beat_clock import from_intervals
from streamhrv.formats.channels import Trace, find_channel, menu
from streamhrv.formats.intervals import interval_recording, mismatch
from streamhrv.formats.leads import choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source, library_reading
from streamhrv.formats.tables.clock import moment, unix_moment
from streamhrv.formats.time_axis import fit_axis, typical_step
from streamhrv.model.messages import Chunk, Floats
from streamhrv.support.errors import InputError
from streamhrv.support.text import decoded

_COUNT = "0.38147 µV"


def is_json_object(source: Source) -> bool:
    return source.head_text.lstrip("[ \t\n\r").startswith("{")


class _Log:
    """What is found anywhere in a document, whatever it is nested in."""

    def __init__(self) -> None:
        self.stamps_ms: list[float] = []
        self.packets: list[Floats] = []
        self.intervals: dict[str, list[Any]] = {}
        self.facts: dict[str, Any] = {}

    def collect(self, found: dict[str, Any]) -> dict[str, Any]:
        if "Timestamp" in found and (samples := _numbers(found.get("Samples"))):
            self.stamps_ms.append(float(found["Timestamp"]))
            self.packets.append(np.array(samples, np.float64))
            return {}
        for key, value in found.items():
            if isinstance(value, dict | list):
                is_rr = (key == "rrData" or names.is_interval(key)) and not names.is_time(key)
                if is_rr and (numbers := _numbers(value)):
                    self.intervals.setdefault(key, []).extend(numbers)
            elif key in ("DateTime", "Duration", "utcTime"):
                self.facts.setdefault(key, value)
        return found


def _numbers(value: Any) -> list[Any]:
    """A list of numbers, which may be the only list in an object."""
    if isinstance(value, dict):
        lists = [inner for inner in value.values() if isinstance(inner, list)]
        value = lists[0] if len(lists) == 1 else None
    is_numbers = isinstance(value, list) and all(isinstance(n, int | float | None) for n in value)
    return value if is_numbers else []


def open_json(source: Source, options: ReadOptions) -> list[Recording]:
    limits.check_whole(8 * source.size(), "JSON, once parsed,")
    log = _Log()
    with source.open() as stream, library_reading("JSON"):
        text = decoded(stream).read().strip()
        # One object per line is as common as one in all.
        is_lines = text.partition("\n")[0].rstrip().endswith("}")
        documents, is_cut_off = text.split("\n") if is_lines else [text], False
        for number, document in enumerate(documents, 1):
            try:
                json.loads(document.strip() or "null", object_hook=log.collect)
            except json.JSONDecodeError as error:
                is_cut_off = number == len(documents) and len(document) - error.pos < 100
                if not (is_cut_off and (log.packets or log.intervals)):
                    raise
        lists = {key: np.array(values, np.float64) for key, values in log.intervals.items()}
        start = moment(str(log.facts.get("DateTime")))
        start = start or unix_moment(float(log.facts.get("utcTime") or 0) / 1e6)
    if len(log.packets) > 1:
        recording = _ecg(source.stem, log, options)
    else:
        recording = _intervals(source.stem, lists, options)
        if isinstance(stated_s := log.facts.get("Duration"), int | float) and stated_s < 1e9:
            recording.warnings += mismatch(recording.duration_s or 0.0, stated_s)
    recording.start = start
    recording.warnings += [CUT_OFF] * is_cut_off
    return [recording]


def _ecg(subject: str, log: _Log, options: ReadOptions) -> Recording:
    stamps_s, sizes = np.array(log.stamps_ms) / 1000, list(map(len, log.packets))
    step_s = typical_step(stamps_s) / np.median(sizes)
    within = np.arange(sum(sizes)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    axis = fit_axis([np.repeat(stamps_s, sizes) + within * step_s])
    samples = np.concatenate(log.packets)
    unit = "mV" if np.any(samples % 1 > 0) else _COUNT
    leads = choose_leads(subject, [Trace("ECG", axis.fs, unit)], options)
    leads.notes += [f"rate: {axis.fs:g} Hz, measured from Timestamp", *axis.remarks()]

    def chunks() -> Iterator[Chunk]:
        for time_s, rows in axis.stretches(0, len(samples)):
            yield from leads.chunks(time_s, [samples[rows]])

    return leads.recording("Movesense", chunks, duration_s=axis.duration_s)


def _intervals(subject: str, lists: dict[str, Floats], options: ReadOptions) -> Recording:
    if not lists:
        raise InputError(
            "it is JSON, but has no Movesense packets of ECG and no list named RR or IBI; "
            "export it as CSV"
        )
    traces = [Trace(key, 0.0, "") for key in lists]
    if len(traces) > 1 and not options.channels:
        raise InputError(f"it holds several lists; choose with --channel from: {menu(traces)}")
    key = traces[find_channel(traces, options.channels[0]) if len(traces) > 1 else 0].name
    values = np.where(np.isfinite(lists[key]), lists[key], np.nan)[:, None]
    beats = from_intervals(key, values, None, names.unit_in(key), options.unit)
    kind = "Movesense" if key == "rrData" else "JSON"
    recording = interval_recording(subject, kind, beats.rr_ms, beats.lost_s, basis=beats.basis)
    recording.warnings += beats.warnings
    return recording
