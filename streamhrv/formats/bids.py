"""BIDS physiological recordings: a table without a header, described by a JSON file."""

import json
from dataclasses import replace
from typing import Any

from streamhrv.formats import names
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import Source, library_reading
from streamhrv.formats.tables.columns import Columns
from streamhrv.formats.tables.preamble import Facts
from streamhrv.formats.tables.reader import recordings_in
from streamhrv.formats.tables.table import TableOfLines
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_stream

_FOLDERS_ABOVE = 3
"""The session's, the subject's and the data set's."""


def is_physio(source: Source) -> bool:
    is_named = (source.inner_stem or source.stem).endswith("_physio")
    return (
        is_named
        and bool(source.head_text)
        and source.head_text.lstrip()[:1] != "{"
        and bool(_sidecars(source))
    )


def _sidecars(source: Source) -> list[Source]:
    """The JSON files whose names hold only parts of this one's, the most general first."""
    stem = source.inner_stem or source.stem
    if source.path is None:
        return list(filter(None, [source.beside(f"{stem}.json")]))
    found = []
    for folder in source.path.absolute().parents[: 1 + _FOLDERS_ABOVE]:
        paths = sorted(folder.glob("*physio.json"), key=lambda path: -len(path.name))
        found += [path for path in paths if set(path.stem.split("_")) <= set(stem.split("_"))]
        if (folder / "dataset_description.json").is_file():
            break
    return [Source.of_file(path) for path in reversed(found)]


def open_physio(source: Source, options: ReadOptions) -> list[Recording]:
    described: dict[str, Any] = {}
    with library_reading("the JSON that describes it"):
        for sidecar in _sidecars(source):
            with sidecar.open() as stream:
                described |= json.loads(read_stream(stream))
        columns = [str(name) for name in described.get("Columns", ())]
        units = [described.get(name, {}).get("Units") for name in columns]
        fs, start_s = (float(described.get(key) or 0) for key in ("SamplingFrequency", "StartTime"))
    table = TableOfLines(source)
    if len(columns) != len(table.header) or not 0 < fs < 1e6:
        raise InputError(
            f"its JSON must give a SamplingFrequency, and Columns with a name for each of its "
            f"{len(table.header)} columns; correct it"
        )
    table.header = [f"{n} ({u})" if u else n for n, u in zip(columns, units, strict=True)]
    table.facts, table.device = Facts(fs=fs, is_unbroken=True, origin="its JSON"), "BIDS physio"
    hearts = [p for p, name in enumerate(columns) if "cardiac" in name.lower()]
    findings = []
    if hearts and not options.channels and not any(map(names.is_ecg, columns)):
        leads = [place for place in hearts if Columns(table).has_qrs(place, fs)]
        if not leads:
            raise InputError(
                f"its column {columns[hearts[0]]} shows no QRS complexes, like a finger pulse, "
                f"which will not do; if it is an ECG, give --channel {hearts[0]}"
            )
        options = replace(options, channels=(str(leads[0]),))
        findings.append(f"{columns[leads[0]]} is an ECG, by its QRS complexes")
    recordings = recordings_in(table, source, options)
    notes = recordings[0].notes
    notes[:] = findings + [note for note in notes if not (findings and "--channel" in note)]
    notes.append(f"time 0 is {start_s:g} s on the scan's clock")
    return recordings
