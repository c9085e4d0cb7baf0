"""Refuses XML that is built to exhaust a parser."""

import re

from streamhrv.formats import limits
from streamhrv.support.errors import InputError

_TAG = re.compile(r"""<(/?)[A-Za-z_](?:[^<>"']|"[^"<]*"|'[^'<]*')*+>""")


def check_opening(text: str) -> None:
    """`text` is the start of a document."""
    if "<!ENTITY" in text:
        raise InputError("its XML defines entities, which no recording needs; export it again")
    depth = 0
    for tag in _TAG.finditer(text):
        depth += -1 if tag[1] else not tag[0].endswith("/>")
        check_depth(depth)


def check_depth(depth: int) -> None:
    if depth > limits.NESTING:
        raise InputError(f"its XML is nested over {limits.NESTING} deep; export it again")
