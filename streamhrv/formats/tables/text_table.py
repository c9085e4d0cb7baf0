"""Any text that is in no other format is tried as a table."""

from streamhrv.formats import refusals
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables.kinds import find_kinds, open_kind
from streamhrv.formats.tables.reader import recordings_in
from streamhrv.formats.tables.table import TableOfLines


def is_table(source: Source) -> bool:
    return not refusals.advice(source)


def open_table(source: Source, options: ReadOptions) -> list[Recording]:
    if kinds := find_kinds(source):
        return open_kind(kinds, source, options)
    return recordings_in(TableOfLines(source), source, options)
