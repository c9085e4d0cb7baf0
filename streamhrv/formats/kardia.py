"""AliveCor's ATC, from Kardia devices. Of the `info` block, only the date is decoded."""

import struct

import numpy as np

from streamhrv.formats import limits
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source
from streamhrv.formats.tables.clock import moment
from streamhrv.support.errors import InputError

_NAMES = "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"
_LEADS = {f"ecg{end}".encode(): n for end, n in zip(" 23456789abc", _NAMES.split(), strict=True)}
_HEADER_BYTES = 12
_INT16 = 1


def is_atc(source: Source) -> bool:
    return source.head().startswith(b"ALIVE\0\0\0")


def open_atc(source: Source, options: ReadOptions) -> list[Recording]:
    blocks = _blocks(source)
    signals = {
        name: np.frombuffer(blocks[key], "<i2", len(blocks[key]) // 2)
        for key, name in _LEADS.items()
        if len(blocks.get(key, b"")) > 1
    }
    if len(blocks.get(b"fmt ", b"")) < 5 or not signals:
        raise InputError("it is a Kardia file that is cut off or has no ECG; export it again")
    kind, fs, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
    if kind != _INT16:
        raise InputError(f"its samples are of an unknown kind ({kind}); export it as EDF")
    unit = f"{nanovolts} nV" if nanovolts else "counts"
    traces = [Trace(name, float(fs), unit, is_ecg=True) for name in signals]
    date = blocks.get(b"info", b"")[:32].partition(b"\0")[0].decode("ascii", "replace")
    leads = choose_leads(source.stem, traces, options)
    return [leads.held_whole("Kardia ATC", list(signals.values()), moment(date))]


def _blocks(source: Source) -> dict[bytes, bytes]:
    limits.check_whole(source.size(), "a Kardia file")
    with source.open() as stream:
        data = stream.read()
    blocks, start = {}, _HEADER_BYTES
    while start + 8 <= len(data) and data[start]:
        name, length = struct.unpack_from("<4sI", data, start)
        end = start + 8 + length
        blocks[name] = data[start + 8 : end]
        if end + 4 > len(data):
            source.warnings.add(CUT_OFF)
        elif name in _LEADS or name == b"fmt ":
            total = int(np.frombuffer(data[start:end], np.uint8).sum(dtype=np.uint64))
            if total % 2**32 != int.from_bytes(data[end : end + 4], "little"):
                source.warnings.add("a checksum is wrong: it was edited, or is damaged")
        start = end + 4
    return blocks
