"""Withings' `signal.csv`: a row for each ECG, with its samples in µV in one cell."""

import re

import numpy as np

from streamhrv.formats import limits, names
from streamhrv.formats.channels import Trace
from streamhrv.formats.leads import choose_leads
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source
from streamhrv.formats.tables.clock import moment
from streamhrv.formats.tables.numbers import BadCellError, to_numbers
from streamhrv.formats.tables.text_cells import cells_of
from streamhrv.support.errors import InputError

_NEEDS = ("signal", "frequency")


def is_withings(source: Source) -> bool:
    text = source.head_text
    headers = (set(names.words(line[:500]).split()) for line in text.split("\n", 9)[:9])
    has_list = re.search(r"(-?\d{1,9}(\.\d{1,20})?, ?){100}", text)
    return any(header >= set(_NEEDS) for header in headers) and bool(has_list)


def open_withings(source: Source, options: ReadOptions) -> list[Recording]:
    table = cells_of(source, _NEEDS)
    blank = [""] * len(table.rows)
    signals, dates, kinds = (table.column(name) or blank for name in ("signal", "date", "type"))
    rates = table.numbers("frequency")
    # The same file holds a stethoscope's sound.
    rows = [n for n, kind in enumerate(kinds) if signals[n] and (not kind or names.is_ecg(kind))]
    if rates is None or not 0 < len(rows) <= limits.SUBJECTS:
        raise InputError("it holds no electrocardiogram with its frequency; export it again")
    recordings = []
    for number, row in enumerate(rows, 1):
        try:
            samples = to_numbers([cell.strip() for cell in signals[row].strip("[]").split(",")])
        except BadCellError:
            raise InputError(
                f"line {table.lines[row]}: the signal is not a list of numbers; export it again"
            ) from None
        subject = f"{source.stem}-{number}" if len(rows) > 1 else source.stem
        recordings.append(_strip(subject, samples, float(rates[row]), dates[row], options))
        recordings[-1].person = source.stem
    return recordings


def _strip(
    subject: str, samples: np.ndarray, fs: float, date: str, options: ReadOptions
) -> Recording:
    leads = choose_leads(subject, [Trace("signal", fs, "µV", is_ecg=True)], options)
    return leads.held_whole("Withings", [samples], moment(date))
