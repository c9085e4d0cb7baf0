"""Keeps a spreadsheet from running users' text as a formula."""

import re

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def as_text_cell(text: str) -> str:
    # A bare carriage return is not quoted by every version of the csv module.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return f"'{text}" if _FORMULA.match(text) else text
