"""The files of a study, from its table or its folders, and what those say about each."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice
from pathlib import Path

import msgspec

from streamhrv.formats import names, phases, read_table
from streamhrv.model.visit import Person
from streamhrv.offline.saved_edits import EDITS_ENDING
from streamhrv.offline.study.dates import Dated, Order, dates_in
from streamhrv.support.errors import InputError, place_and_cause

MAX_FILES = 100_000
_NUMBERS = ("age", "mass_kg", "rest_hr_bpm", "max_hr_bpm")
_COLUMNS = ("file", "subject", "date", "sex", *_NUMBERS, "phases", "profile", "group", "with")
_NO_RECORDINGS = (
    EDITS_ENDING, phases.ENDING, "-wal", "-shm", "-journal", ".toml", ".md", ".html", ".pdf",
    ".png", ".jpg", ".svg", ".docx", ".py", ".ipynb", "stretches.csv", "stretches.xlsx",
    "history.csv", "tests.csv", "thumbs.db", "desktop.ini",
)  # fmt: skip
_NOT_GIVEN = ("", "-", "?", "na", "n/a", "nan")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listed:
    source: str
    """As any process can open it."""
    file: str = ""
    """As the table has it, or below the folder that was given."""
    is_named: bool = True
    """Whether the user named this file alone, and not a table or folder that it is in."""
    folder: str = ""
    """The first folder below the one that was given; for a file directly in that, that one."""
    is_in_subfolder: bool = False
    subject: str = ""
    date: Dated | str | None = None
    name_date: Dated | str | None = None
    """By the table and by its name. A text says why it cannot be told."""
    person: Person | None = None
    phases: Path | None = None
    added: tuple[str, ...] = ()
    """Other devices' files of the same session."""
    profile: str = ""
    problem: str = ""
    """What is wrong with its row."""
    repeated: str = ""
    """Where its table names the file more than once, as only a file of several people may be."""


def listed(paths: Sequence[str], table: Path | None, order: Order | None = None) -> list[Listed]:
    if bool(paths) == bool(table):
        raise InputError("give files or folders, or else --study TABLE.csv")
    found = list(islice(_in_table(table, order) if table else _in_paths(paths), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise InputError(f"there are more than {MAX_FILES:,} files; split the study")
    dated = []
    for _, together in groupby(found, lambda each: each.subject or each.folder):
        own = list(together)
        # The file's own name comes before those of its folders.
        dates = dates_in([" | ".join(reversed(Path(each.file).parts)) for each in own], order)
        dated += [replace(each, name_date=date) for each, date in zip(own, dates, strict=True)]
    return dated


def source_of(table: Path, file: str) -> str:
    if file.startswith("physionet:"):
        return file
    # A table made on Windows names its folders with backslashes.
    written = file if os.path.lexists(table.parent / file) else file.replace("\\", "/")
    return str((table.parent / written).resolve())


def added_files(table: Path, cell: str) -> tuple[str, ...]:
    """Several are separated by `;` or `|`."""
    is_one = os.path.lexists(table.parent / cell)
    files = [cell] if is_one else re.split(r"[;|]", cell)
    return tuple(source_of(table, file.strip()) for file in files if file.strip())


def one_spelling(cells: Sequence[str]) -> list[str]:
    """`Healthy` and `healthy` are one group, whatever kind of space is in them."""
    first: dict[str, str] = {}
    return [first.setdefault(c.casefold(), c) for c in (" ".join(c.split()) for c in cells)]


def _in_paths(paths: Sequence[str]) -> Iterator[Listed]:
    parents = [Path(path).absolute().parent for path in paths if Path(path).is_file()]
    try:
        shared = Path(os.path.commonpath(parents or [Path()]))
    except ValueError:  # They are on different drives.
        shared = None
    for given in paths:
        if (root := Path(given)).is_dir():
            yield from (_below(root, path, str(path), False) for path in _walk(root))
        elif root.is_file():
            yield _below(shared or root.absolute().parent, root.absolute(), given, True)
        else:
            yield Listed(given, given)


def _below(root: Path, path: Path, source: str, is_named: bool) -> Listed:
    parts = path.relative_to(root).parts
    folder = parts[0] if parts[1:] else root.resolve().name
    return Listed(source, "/".join(parts), is_named, folder, is_in_subfolder=len(parts) > 1)


def _walk(root: Path) -> Iterator[Path]:
    for folder, folders, files in os.walk(root):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if not {"beats.csv", "indices.csv", "events.csv"} <= set(files):
            for name in sorted(files):
                is_other = name.startswith((".", "~$")) or name.lower().endswith(_NO_RECORDINGS)
                if not is_other and Path(folder, name).is_file():
                    yield Path(folder, name)


def _in_table(path: Path, order: Order | None) -> Iterator[Listed]:
    table = read_table(path, needs=("file",))
    known = [names.words(name) for name in _COLUMNS]
    if unused := [title for title in table.header if title and names.words(title) not in known]:
        _log.warning("%s: not used: %s. Known are %s", path, ", ".join(unused), ", ".join(_COLUMNS))

    def column(name: str) -> list[str]:
        cells = table.column(name) or [""] * len(table.rows)
        return ["" if cell.lower() in _NOT_GIVEN and name != "subject" else cell for cell in cells]

    details = {name: column(name) for name in ("sex", *_NUMBERS)}
    subjects, typed_dates = one_spelling(column("subject")), column("date")
    rows = zip(column("file"), column("phases"), column("profile"), column("with"), strict=True)
    dates, sources = dates_in(typed_dates, order), [source_of(path, f) for f in column("file")]
    lines: dict[str, list[str]] = {}
    for source, line in zip(sources, table.lines, strict=True):
        lines.setdefault(source, []).append(str(line))
    for row, (file, own_phases, profile, others) in enumerate(rows):
        place, person, problem = f"{path}, line {table.lines[row]}", None, ""
        try:
            person = _person(subjects[row], {name: cells[row] for name, cells in details.items()})
        except InputError as error:
            problem = f"{place}: {error}"
        date = dates[row] or (
            typed_dates[row] and f"{typed_dates[row]!r} is no date; write 2026-03-01"
        )
        same = lines[sources[row]]
        yield Listed(
            sources[row],
            file,
            repeated=f"{path}, lines {' and '.join(same[:5])}" if same[1:] else "",
            is_named=False,
            subject=subjects[row],
            date=f"{place}: {date}" if date and isinstance(date, str) else date or None,
            person=person,
            phases=Path(source_of(path, own_phases)) if own_phases else None,
            added=added_files(path, others),
            profile=profile.lower(),
            problem=problem if file else f"{place}: fill in the file",
        )


def _person(subject: str, cells: dict[str, str]) -> Person:
    given = {name: cell.replace(",", ".") for name, cell in cells.items() if cell}
    try:
        return msgspec.convert(given | {"name": subject or None}, Person, strict=False)
    except msgspec.ValidationError as error:
        column, cause = place_and_cause(error)
        cause = f"{cells[column]!r} is no number" if "got a text" in cause else cause
        raise InputError(f"{column}: {cause}" if column else cause) from None
