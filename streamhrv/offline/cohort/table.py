"""The cohort table, checked before any long work starts."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from streamhrv.formats import read_table
from streamhrv.formats.tables.text_cells import TextTable
from streamhrv.offline.study.listing import MAX_FILES, added_files, one_spelling, source_of
from streamhrv.support.errors import InputError

MIN_PER_GROUP = 3
_ONE_GROUP = "Squad"
_OWN_COLUMNS = ("file", "group", "subject", "stage")
_REFERENCE_NAMES = ("control", "healthy", "normal", "nsr", "rest", "baseline", "placebo")


@dataclass(frozen=True)
class Entry:
    file: str
    """As the table has it."""
    source: str
    """As any worker can open it."""
    group: str
    subject: str
    stage: str | None
    covariates: dict[str, float | str | None]
    added: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cohort:
    entries: list[Entry]
    groups: list[str]
    """The reference group comes first."""
    notes: list[str]


def read_cohort(path: Path, reference: str | None) -> Cohort:
    table = read_table(path, needs=("file",))
    if len(table.rows) > MAX_FILES:
        raise InputError(f"{path}: more than {MAX_FILES} rows; split the study")
    empty = [""] * len(table.rows)
    files, groups, subjects, stages = (table.column(name) or empty for name in _OWN_COLUMNS)
    groups = groups if any(groups) else [_ONE_GROUP] * len(groups)
    groups, subjects = one_spelling(groups), one_spelling(subjects)
    covariates: dict[str, Sequence[float | str | None]] = {}
    notes = [table.caution] if table.caution else []
    for name in table.header:
        cells, numbers = table.column(name) or empty, table.numbers(name)
        if name.strip().lower() in (*_OWN_COLUMNS, "with") or not name or not any(cells):
            continue
        if numbers is not None:
            covariates[name] = [x if math.isfinite(x) else None for x in numbers.tolist()]
        elif len(set(one_spelling(cells)) - {""}) <= max(2, len(cells) // 4):
            covariates[name] = [cell or None for cell in one_spelling(cells)]
        else:
            notes.append(f"the column {name!r} is neither numbers nor a few categories: left out")
    if groups[:1] == [_ONE_GROUP]:
        notes.append("no groups are given, so nothing is compared")
    entries, others = [], table.column("with") or empty
    for row, line in enumerate(table.lines):
        if not files[row] or not groups[row]:
            raise InputError(f"{path}, line {line}: fill in both the file and the group")
        source = source_of(path, files[row])
        values = {name: column[row] for name, column in covariates.items()}
        subject = subjects[row] or files[row]
        stage, added = stages[row] or None, added_files(path, others[row])
        entries.append(Entry(files[row], source, groups[row], subject, stage, values, added))
    _check_files(path, entries, table)
    names = _reference_first(path, list(dict.fromkeys(groups)), reference)
    if problem := too_small(entries, names):
        raise InputError(f"{path}: {problem}")
    return Cohort(entries, names, notes)


def subjects_per_group(entries: Sequence[Entry], groups: Sequence[str]) -> dict[str, int]:
    return {group: len({e.subject for e in entries if e.group == group}) for group in groups}


def too_small(entries: Sequence[Entry], groups: Sequence[str]) -> str | None:
    if len(groups) < 2:
        return None if entries else "there is no recording"
    for group, count in subjects_per_group(entries, groups).items():
        if count < MIN_PER_GROUP:
            return (
                f"too few subjects: group {group!r} has {count}, and a comparison needs "
                f"{MIN_PER_GROUP} in each group (a model more); add recordings or merge groups"
            )
    return None


def _check_files(path: Path, entries: Sequence[Entry], table: TextTable) -> None:
    missing = []
    seen: dict[object, int] = {}
    for entry, line in zip(entries, table.lines, strict=True):
        on_disk = any(os.path.isfile(entry.source + ending) for ending in ("", ".hea"))  # noqa: PTH113
        if not on_disk and not entry.source.startswith("physionet:"):
            missing.append(f"{entry.file} (line {line})")
        key = (entry.source, entry.stage, entry.subject if entry.subject != entry.file else None)
        if seen.setdefault(key, line) != line:
            raise InputError(f"{path}: lines {seen[key]} and {line} are one recording; remove one")
    if missing:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(
            f"{path}: no such file: {', '.join(missing[:5])}{more}; "
            "give paths relative to the table's folder" + (table.caution and f"; {table.caution}")
        )


def _reference_first(path: Path, groups: list[str], reference: str | None) -> list[str]:
    if reference is None:
        chosen = [group for group in groups if group.lower().startswith(_REFERENCE_NAMES)][:1]
    elif not (chosen := [group for group in groups if group.casefold() == reference.casefold()]):
        raise InputError(f"--reference {reference}: {path} has the groups {', '.join(groups)}")
    return list(dict.fromkeys([*chosen, *groups]))
