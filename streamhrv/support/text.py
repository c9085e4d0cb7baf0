"""Decodes the text files that users bring, however they were saved."""

import codecs
import io
import re
from pathlib import Path
from typing import IO

from charset_normalizer import from_bytes

from streamhrv.support.errors import InputError

_SMALL_FILE_BYTES = 20_000_000
_HEAD_BYTES = 1 << 20
_WINDOWS = "cp1252"
_ENCODINGS = ["utf_8", _WINDOWS, *(f"utf_{n}{end}" for n in (16, 32) for end in ("", "_le", "_be"))]
_STRAYS = "backslashreplace"
"""Bytes outside the encoding stay distinct, so that two names never become one."""


def _encoding(data: bytes) -> str:
    # A logger that loses power leaves zeros at the end, or half a character.
    data = data.rstrip(b"\0")
    data += bytes(-len(data) % 4) if b"\0" in data else b""
    allowed = _ENCODINGS if b"\0" in data else _ENCODINGS[:2]
    # Columns of numbers are no language, so no degree of disorder rules an encoding out.
    found = from_bytes(data, threshold=99, cp_isolation=allowed, preemptive_behaviour=False)
    fitting = [match.encoding for match in found]
    # Bytes are not valid UTF-8 by chance, however odd a text "°C" may be.
    return "utf_8" if "utf_8" in fitting and b"\0" not in data else [*fitting, _WINDOWS][0]


def is_text(head: bytes) -> bool:
    """Whether a file that begins with these bytes is lines of text."""
    text = decoded(io.BytesIO(head[:4096])).read().rstrip("\0")
    controls = len(re.findall(r"[\0-\x08\x0b\x0e-\x19\x1b-\x1f]", text))
    # Any 16-bit samples are also some Chinese text, but one without digits or separators.
    is_samples = b"\0" in head[:4096].rstrip(b"\0") and 3 * sum(map(str.isascii, text)) < len(text)
    return bool(text) and controls <= len(text) // 200 and not is_samples


def decoded(stream: IO[bytes]) -> io.TextIOWrapper:
    """The stream as text with plain line ends, in the encoding of its first megabyte."""
    head = stream.read(_HEAD_BYTES)
    stream.seek(len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8))
    # Up to the last line end, so that no character is cut in two.
    encoding = _encoding(head[: head.rfind(b"\n") + 1] if len(head) == _HEAD_BYTES else head)
    return io.TextIOWrapper(stream, encoding, _STRAYS if encoding in _ENCODINGS[:2] else "replace")


def is_guessed(stream: IO[bytes]) -> bool:
    """Whether a small text file has bytes whose code page can only be guessed."""
    data = stream.read(_SMALL_FILE_BYTES)
    return not data.isascii() and _encoding(data) == _WINDOWS


def decode(field: bytes) -> str:
    """A text field of a binary file."""
    return field.decode(_encoding(field.replace(b"\0", b" ")), _STRAYS)


def read_text(path: Path) -> str:
    with path.open("rb") as stream:
        return read_stream(stream)


def read_stream(stream: IO[bytes]) -> str:
    """A small text file, whole. The message of an `InputError` leaves the path to the caller."""
    data = stream.read(_SMALL_FILE_BYTES + 1)
    if len(data) > _SMALL_FILE_BYTES:
        raise InputError(f"it is over {_SMALL_FILE_BYTES // 10**6} MB, too long for its kind")
    text = decoded(io.BytesIO(data)).read().replace("\ufeff", "").rstrip("\0\x1a")
    if text and not is_text(data):
        raise InputError("it is not a text file; save it as plain text")
    return text
