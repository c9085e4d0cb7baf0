"""Reads a TOML file, however it was saved."""

import re
import tomllib
from pathlib import Path
from typing import Any

from streamhrv.support.errors import InputError
from streamhrv.support.text import read_text

# What word processors and web pages put in place of plain characters.
_PLAIN = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-", "\xa0": " ", "\u200b": None}
)
_HINTS = {
    r"=\s*-?\d+,\d+\s*(#.*)?$": "write decimals with a point, and no thousands separator",
    r"=\s*(?i:true|false)\s*(#.*)?$": "write true and false in lower case",
    r'=\s*".*\\': "write a path with / or in single quotes",
    r"=\s*(#.*)?$": "give a value, or remove the line",
    r"=\s*-?[\d.]+\s*[^\W\d]": "write the number without its unit",
    r"=\s*[^\W\d]": "put quotes around text",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        text = re.sub(r"(?m)^```.*$", "", text.translate(_PLAIN))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}; {_remedy(text, str(error))}") from None


def _remedy(text: str, complaint: str) -> str:
    if "overwrite" in complaint or "twice" in complaint:
        return "give each key and each [section] once"
    number = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1 if number else -1][:500]
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
    return next(hints, "write each setting as key = value")
