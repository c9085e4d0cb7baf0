"""The ISHNE Holter format. The header's personal fields, bytes 28 to 137, are never decoded."""

import binascii
import struct
from collections.abc import Iterator

import numpy as np

from streamhrv.formats import limits, people
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables.clock import checked_datetime
from streamhrv.model.messages import Chunk
from streamhrv.support.errors import InputError

MAGIC = b"ISHNE1.0"
_FIXED_BYTES = 522
_LEAD_FAULT = -32768
_LEADS = "X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI"
_LEAD_NAMES = dict(enumerate(_LEADS.split(), 2))


def is_ishne(source: Source) -> bool:
    return source.head().startswith(MAGIC)


def open_ishne(source: Source, options: ReadOptions) -> list[Recording]:
    header = source.head()
    if len(header) < _FIXED_BYTES:
        raise InputError("it is cut off within its ISHNE header; copy it again")
    checksum, _, stated, _, offset = struct.unpack_from("<H4i", header, 8)
    count, *codes = struct.unpack_from("<13h", header, 156)
    nanovolts = struct.unpack_from("<12h", header, 206)
    (fs,) = struct.unpack_from("<h", header, 272)
    if not 1 <= count <= 12 or offset < _FIXED_BYTES:
        raise InputError(
            f"its ISHNE header is damaged ({count} leads, from byte {offset}); export it again"
        )
    traces = [
        Trace(
            _LEAD_NAMES.get(codes[lead], f"ECG{lead + 1}"),
            float(fs),
            f"{nanovolts[lead]} nV" if nanovolts[lead] > 0 else "counts",
            is_ecg=True,
        )
        for lead in range(count)
    ]
    leads = choose_leads(source.stem, traces, options)
    frames = _frames(stated, count, source.size() - offset)
    if stated not in (frames, frames * count):
        cut = "it is cut off: " if frames < stated else ""
        leads.warnings.append(
            f"{cut}the header says {stated:,} samples, and the {frames:,} per lead that are there "
            f"({frames / fs:.1f} s) are read"
        )
    if offset <= len(header) and binascii.crc_hqx(header[10:offset], 0xFFFF) != checksum:
        leads.warnings.append("the header's checksum is wrong: it was edited, or is damaged")

    def chunks() -> Iterator[Chunk]:
        step = limits.BLOCK_VALUES // count // 4
        with source.open() as stream:
            stream.seek(offset)
            for first in range(0, frames, step):
                data = stream.read(2 * count * min(step, frames - first))
                block = np.frombuffer(data, "<i2", len(data) // (2 * count) * count)
                counts = block.reshape(-1, count)[:, leads.heart].T
                signals = list(np.where(counts == _LEAD_FAULT, np.nan, counts))
                yield from leads.chunks(first / fs, signals)

    day, month, year = struct.unpack_from("<3h", header, 138)
    start = checked_datetime(year, month, day, *struct.unpack_from("<3h", header, 150))
    sex, _, *born = struct.unpack_from("<5h", header, 128)
    age = people.age_at(checked_datetime(*reversed(born), 0, 0, 0), start)
    visit = people.of_person(age, {1: "M", 2: "F"}.get(sex))
    return [leads.recording("ISHNE", chunks, duration_s=frames / fs, start=start, visit=visit)]


def _frames(stated: int, leads: int, held_bytes: int) -> int:
    """Writers state the samples per lead or in all leads together, so the file's size decides."""
    limits.check_claim(2 * stated * leads, held_bytes)
    frames = held_bytes // (2 * leads)
    if frames <= 0:
        raise InputError("it is cut off before its first sample; copy it again")
    return frames
