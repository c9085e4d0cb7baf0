"""Reads scenario files."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import msgspec

from streamhrv.settings.loading import suggestion
from streamhrv.settings.toml_file import read_toml
from streamhrv.simulator.scenario import Episode, Scenario, Stage
from streamhrv.support.bundled import bundled
from streamhrv.support.errors import InputError


def scenario_names() -> list[str]:
    """The scenarios that ship with the package."""
    return sorted(path.stem for path in bundled("replay").glob("*.toml"))


def load_scenario(path_or_name: str | PathLike[str]) -> Scenario:
    """Read a TOML file, or one of `scenario_names()`."""
    path = _locate(Path(path_or_name))
    table = {"name": path.stem, **read_toml(path)}
    _check_keys(path, table, Scenario)
    for key, kind in (("stages", Stage), ("episodes", Episode)):
        entries = table.get(key, [])
        for entry in entries if isinstance(entries, list) else ():
            if isinstance(entry, dict):
                _check_keys(path, entry, kind)
    try:
        return msgspec.convert(table, Scenario)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        where = f"{place.rstrip('`')}: " if place else ""
        raise InputError(f"{path}: {where}{cause[0].lower()}{cause[1:]}") from None


def _locate(path: Path) -> Path:
    names = scenario_names()
    if path.is_file():
        return path
    if path.stem in names and path.parent in (Path(), Path("replay")):
        return bundled("replay") / f"{path.stem}.toml"
    raise InputError(f"{path}: no such scenario; give a TOML file or one of {', '.join(names)}")


def _check_keys(path: Path, table: Mapping[str, object], kind: type[msgspec.Struct]) -> None:
    known = kind.__struct_fields__
    for key in table:
        if key not in known:
            hint = suggestion(key, known) or f"; use {', '.join(known)}"
            raise InputError(f"{path}: unknown {kind.__name__.lower()} key {key!r}{hint}")
