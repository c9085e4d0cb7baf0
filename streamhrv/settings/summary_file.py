"""Reads a `summary.json` that is given in place of a settings file."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from streamhrv.support.errors import InputError
from streamhrv.support.text import read_text


def is_summary(config: str | PathLike[str] | None) -> bool:
    return config is not None and Path(config).suffix.lower() == ".json"


def read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(read_text(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}; give a summary.json or TOML") from None
    if not isinstance(summary, dict) or not isinstance(summary.get("settings"), dict):
        raise InputError(f"{path} holds no settings; give the summary.json of a result folder")
    if summary["settings"].get("profile") == "none":  # They were built in Python, and are complete.
        del summary["settings"]["profile"]
    return summary
