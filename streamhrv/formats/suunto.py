"""Suunto's SML, as Moveslink saves it: XML with all of a move's intervals in one element."""

import re
from collections import defaultdict
from xml.parsers import expat

import numpy as np

from streamhrv.formats import limits, xml_limits
from streamhrv.formats.beat_clock import from_intervals
from streamhrv.formats.intervals import interval_recording, mismatch
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.formats.tables.clock import moment
from streamhrv.support.errors import InputError
from streamhrv.support.text import decoded

_BLOCK_CHARACTERS = 1 << 20
_WANTED = (["R-R", "Data"], ["Header", "DateTime"], ["Header", "Duration"])


def is_sml(source: Source) -> bool:
    return bool(re.search(r"<sml[\s>]", source.head_text))


class _Moves:
    """The wanted texts of each `DeviceLog`, by the name of their element."""

    def __init__(self) -> None:
        self.texts: list[defaultdict[str, list[str]]] = []
        self._path: list[str] = []

    def enter(self, name: str, _: object) -> None:
        self._path.append(name)
        xml_limits.check_depth(len(self._path))
        if name == "DeviceLog":
            self.texts.append(defaultdict(list))
        self.add(" ")

    def leave(self, _: str) -> None:
        self._path.pop()

    def add(self, text: str) -> None:
        if self._path[-2:] in _WANTED and self.texts:
            self.texts[-1][self._path[-1]].append(text)


def open_sml(source: Source, options: ReadOptions) -> list[Recording]:
    if source.size() > limits.PARSED_XML_BYTES:
        raise InputError(
            f"it is over {limits.PARSED_XML_BYTES // 10**6} MB, more than any move; export it again"
        )
    moves, parser = _Moves(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = moves.enter, moves.leave
    parser.CharacterDataHandler, parser.buffer_text = moves.add, True
    parser.EntityDeclHandler = lambda *_: xml_limits.check_opening("<!ENTITY")
    with source.open() as stream, decoded(stream) as text, library_reading("Suunto SML"):
        block = text.read(_BLOCK_CHARACTERS).lstrip()
        while block:
            parser.Parse(block.rstrip("\0\x1a"))
            block = text.read(_BLOCK_CHARACTERS)
        parser.Parse("", True)
    texts = [{key: "".join(parts).strip() for key, parts in move.items()} for move in moves.texts]
    if not (texts := [move for move in texts if move.get("Data")]):
        raise InputError(
            "it is a Suunto move without R-R intervals, and its heart rates will not do; "
            "record with a chest belt"
        )
    return [
        _recording(source.stem + f"-{number}" * (len(texts) > 1), move, options)
        for number, move in enumerate(texts, 1)
    ]


def _recording(subject: str, move: dict[str, str], options: ReadOptions) -> Recording:
    limits.check_intervals(len(move["Data"]) // 5)
    with library_reading("Suunto SML"):
        values = np.array(move["Data"].split(), np.float64)
        stated_s = float(move.get("Duration") or "nan")
    values[np.isinf(values)] = np.nan
    beats = from_intervals("R-R", values[:, None], None, "ms", options.unit)
    recording = interval_recording(
        subject, "Suunto SML", beats.rr_ms, beats.lost_s, (), beats.basis
    )
    recording.start = moment(move.get("DateTime", ""))
    recording.warnings += beats.warnings + mismatch(recording.duration_s or 0.0, stated_s)
    return recording
