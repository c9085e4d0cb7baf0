"""What a result says of its input, so that it can be told from another and made again."""

import hashlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from streamhrv.formats.recording import Recording
from streamhrv.formats.wfdb_record import files_of_record
from streamhrv.support.errors import InputError


def provenance(recording: Recording) -> dict[str, Any]:
    """The key `input` of `summary.json`. An array, or a bundled scenario, has no checksum."""
    checksums, options = {}, recording.options
    for path in _files(recording.path):
        with suppress(OSError):  # A header may name files that this reading does not need.
            facts = path.stat()
            checksums[path.name] = _sha256(path, facts.st_size, facts.st_mtime_ns)
    return {
        "sha256": checksums,
        "leads": [
            {"index": index, "name": channel.name, "used_as": channel.used_as}
            for index, channel in enumerate(recording.channels)
            if channel.used_as
        ],
        "options": {"channels": list(options.channels), "fs": options.fs, "unit": options.unit},
        **({"with": list(recording.placed)} if recording.placed else {}),
    }


def _files(path: Path | None) -> list[Path]:
    if path is None or not path.is_file():
        return []
    with suppress(InputError, OSError):
        if (header := path.with_suffix(".hea")).is_file():
            return [path, *files_of_record(header)]
    return [path]


@lru_cache(maxsize=64)  # A table of many people is read once, not once for each.
def _sha256(path: Path, size: int, changed_ns: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
