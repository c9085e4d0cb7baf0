"""Puts the file's name on whatever goes wrong while it is read."""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from streamhrv.support.errors import InputError

_UNPACKING = (
    EOFError,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def naming_file(name: object) -> Iterator[None]:
    """Readers leave the name out of their messages, so that it is said once."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except _UNPACKING:
        raise InputError(
            f"{name}: it cannot be unpacked, being cut off, damaged or packed in an unusual way; "
            "copy it again, or unpack it first"
        ) from None
    except OSError as error:
        cause = error.strerror or "it cannot be read"
        raise InputError(f"{name}: {cause}; check the path and its permissions") from None
