"""Merges the layers of settings and explains what is wrong with them."""

import difflib
import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from streamhrv.settings.summary_file import is_summary, read_summary
from streamhrv.settings.toml_file import read_toml
from streamhrv.support.bundled import bundled
from streamhrv.support.errors import InputError

_Root = TypeVar("_Root", bound=msgspec.Struct)

OWN_INDICES: list[str] = []
"""A user's own indices, which join those of every profile."""


def profile_names() -> list[str]:
    return sorted(path.stem for path in bundled("configs").glob("*.toml"))


def load(
    root: type[_Root],
    profile: str | None,
    config: str | PathLike[str] | None,
    overrides: Mapping[str, object] | Iterable[str],
) -> _Root:
    fields = dict(leaves(inspect.type_info(root)))
    layers = [] if config is None else [(str(config), _read_config(Path(config)))]
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_split, overrides)
    layers += [("--set", {key: value}) for key, value in pairs]
    given = [(origin, *pair) for origin, table in layers for pair in flatten(table, fields)]

    named = [str(value) for _, key, value in given if key == "profile"]
    profile = (profile or (named[-1] if named else "rest")).lower()
    if profile not in profile_names():
        raise InputError(f"there is no profile {profile!r}; use {', '.join(profile_names())}")
    defaults = dict(flatten(read_toml(bundled("configs") / f"{profile}.toml"), fields))
    if isinstance(usual := defaults.get("publish.indices"), list):
        usual += OWN_INDICES

    tree: dict[str, Any] = {}
    origins = {}
    for origin, key, value in [
        *((f"profile {profile}", *pair) for pair in defaults.items()),
        *given,
    ]:
        if key not in fields:
            raise InputError(f"{origin}: unknown setting {key!r}{suggestion(key, fields)}")
        *parents, name = key.split(".")
        table = tree
        for parent in parents:
            table = table.setdefault(parent, {})
        table[name] = _coerce(value, fields[key].type, f"{origin}: {key}")
        origins[key] = f"{origin}: {key} = {value!r}"
    tree["profile"] = profile
    try:
        return msgspec.convert(tree, root, strict=False)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        place = place.rstrip("`")
        subject = origins.get(re.sub(r"\[.*", "", place), f"setting {place}")
        raise InputError(f"{subject} is not valid: {cause[0].lower()}{cause[1:]}") from None


def _read_config(path: Path) -> Mapping[str, object]:
    return read_summary(path)["settings"] if is_summary(path) else read_toml(path)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of an error message that offers the nearest known name."""
    names = list(known)
    same_ending = [other for other in names if other.endswith(f".{name.rpartition('.')[2]}")]
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.75) or same_ending
    nearest = nearest or difflib.get_close_matches(name, names, n=1, cutoff=0.4)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def leaves(section: inspect.Type, prefix: str = "") -> Iterator[tuple[str, inspect.Field]]:
    """Every setting's dotted key and declaration."""
    assert isinstance(section, inspect.StructType)
    for field in section.fields:
        if isinstance(_bare(field.type), inspect.StructType):
            yield from leaves(_bare(field.type), f"{prefix}{field.name}.")
        else:
            yield prefix + field.name, field


def _bare(kind: inspect.Type) -> inspect.Type:
    return kind.type if isinstance(kind, inspect.Metadata) else kind


def flatten(
    table: Mapping[str, object], fields: Mapping[str, object], prefix: str = ""
) -> Iterator[tuple[str, object]]:
    for name, value in table.items():
        key = prefix + name.strip().lower()
        if isinstance(value, Mapping) and key not in fields:
            yield from flatten(value, fields, f"{key}.")
        else:
            yield key, value


def _split(override: str) -> tuple[str, object]:
    key, equals, text = override.partition("=")
    if not equals:
        raise InputError(f"--set {override}: write KEY=VALUE, such as window.beats=300")
    text = text.strip()
    if not text.startswith(("[", "{", '"', "'")):
        return key, text
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"--set {key}: {text} is not a TOML value: {error}") from None


def _coerce(value: object, kind: inspect.Type, where: str) -> object:
    """Accept what people type for a choice, a switch or a list."""
    kind = _bare(kind)
    if isinstance(kind, inspect.LiteralType):
        choice = value.strip().lower() if isinstance(value, str) else value
        matches = [known for known in kind.values if str(known).lower() == str(choice)]
        if not matches:
            choices = ", ".join(map(str, kind.values))
            raise InputError(f"{where} = {value!r} is not valid: choose from {choices}")
        return matches[0]
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{where} = {value} is not valid: give a finite number")
    if isinstance(value, str) and isinstance(kind, inspect.VarTupleType):
        return [part.strip() for part in value.split(",") if part.strip()]
    if isinstance(value, str) and isinstance(kind, inspect.BoolType):
        return {"on": True, "yes": True, "off": False, "no": False}.get(value.lower(), value)
    return value
