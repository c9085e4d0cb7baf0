"""Polar's HRM files."""

import re

import numpy as np

from streamhrv.formats.intervals import interval_recording, mismatch
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables.clock import moment
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_stream

_BEAT_BY_BEAT = "238"


def is_hrm(source: Source) -> bool:
    return bool(re.search(r"^\s*\[Params\]", source.head_text, re.IGNORECASE | re.MULTILINE))


def open_hrm(source: Source, options: ReadOptions) -> list[Recording]:
    with source.open() as stream:
        lines = read_stream(stream).lower().split("\n")
    section, params, rr_ms = "", {}, []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith("["):
            section = line
        elif section == "[params]":
            key, _, value = line.partition("=")
            params[key.strip()] = value.strip()
        elif section == "[hrdata]" and line and not line.startswith(("#", "```")):
            if not re.fullmatch(r"[0-9]{1,9}", first := line.split()[0]):
                raise InputError(f"line {number} is not an interval in ms; correct or remove it")
            rr_ms.append(float(first))
    if rr_ms and params.get("interval") != _BEAT_BY_BEAT:
        raise InputError(
            "it holds heart rates, not RR intervals (Interval is not 238); "
            "record with the watch's R-R setting on"
        )
    intervals = np.array([interval for interval in rr_ms if interval])
    recording = interval_recording(source.stem, "Polar HRM", intervals, basis="in ms")
    date = params.get("date", "")
    recording.start = moment(f"{date[:4]}-{date[4:6]}-{date[6:]} {params.get('starttime')}")
    length = re.fullmatch(r"([0-9]{1,4}):([0-9]{2}):([0-9]{2})\S*", params.get("length", ""))
    if length:
        stated_s = int(length[1]) * 3600 + int(length[2]) * 60 + int(length[3])
        recording.warnings += mismatch(intervals.sum() / 1000, stated_s)
    return [recording]
