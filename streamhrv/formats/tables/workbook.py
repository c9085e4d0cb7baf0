"""The sheets of an xlsx workbook as text, so that they are read like any other table."""

import io
import warnings
from datetime import datetime, time, timedelta
from typing import Any

from streamhrv.formats import limits
from streamhrv.formats.source import Source, library_reading
from streamhrv.support.errors import InputError


def is_workbook(member_names: list[str]) -> bool:
    return "xl/workbook.xml" in member_names


def sheets(source: Source) -> dict[str, bytes]:
    """Each visible sheet that has cells, by its title, as tab-separated UTF-8."""
    import openpyxl

    with source.open() as stream, library_reading("a workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        texts = {
            sheet.title: _as_text(sheet)
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        }
    filled = {title: text for title, text in texts.items() if text.strip()}
    if not filled:
        raise InputError("the workbook is empty; export it again")
    return filled


def _as_text(sheet: Any) -> bytes:
    # The stated size of a sheet is often wrong.
    sheet.reset_dimensions()
    text = io.StringIO()
    for row in sheet.iter_rows(values_only=True):
        # A tab after every cell shows the delimiter even in a single column.
        text.write("".join(f"{_cell(value)}\t" for value in row[: limits.CHANNELS + 1]) + "\n")
        limits.check_whole(4 * text.tell(), "a sheet")
    return text.getvalue().encode(errors="replace")


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, str):
        return '"' + " ".join(value.replace('"', '""').splitlines()) + '"'
    return "" if value is None else str(value)
