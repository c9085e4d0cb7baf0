"""Settings as TOML that loads back to the same settings."""

import json
from collections.abc import Iterator, Mapping

import msgspec

_TRANSPORTS = ("lsl", "mqtt")


def without_transports(settings: msgspec.Struct) -> dict[str, object]:
    plain = msgspec.to_builtins(settings)
    return {key: value for key, value in plain.items() if key not in _TRANSPORTS}


def as_toml(settings: Mapping[str, object]) -> str:
    """Takes the plain form that `summary.json` holds.

    The transports are left out: they change no result, and name brokers and users.
    """
    lines = [f"{key} = {toml_value(v)}" for key, v in settings.items() if not isinstance(v, dict)]
    for name, section in settings.items():
        if isinstance(section, dict) and name not in _TRANSPORTS:
            lines += ["", f"[{name}]", *_entries(section, "")]
    return "\n".join(lines) + "\n"


def toml_value(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(_entries(value, ''))}}}"
    return json.dumps(value, ensure_ascii=False)


def _entries(table: Mapping[str, object], prefix: str) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _entries(value, f"{prefix}{key}.")
        elif value is not None:  # TOML has no null; such a setting keeps its default.
            yield f"{prefix}{key} = {toml_value(value)}"
