"""Fetches `physionet:mitdb/100` once, and keeps it."""

import http.client
import logging
import os
import re
import sys
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

from streamhrv.formats import limits
from streamhrv.formats.wfdb_annotations import EXTENSIONS
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_text

_log = logging.getLogger(__name__)
_PART = r"\w[\w.+-]*"
_VERSION = r"\d+\.\d+(?:\.\d+)?"
_NAME = re.compile(rf"({_PART})/(?:({_VERSION})/)?((?:{_PART}/)*{_PART})", re.ASCII)
_TIMEOUT_S = 30


class _NotFoundError(InputError):
    pass


def fetch(name: str) -> Path:
    """The local copy of `DATABASE/[VERSION/]RECORD`, or of a single file with its extension."""
    parts = _NAME.fullmatch(name)
    if parts is None:
        raise InputError("write physionet:DATABASE/RECORD, such as physionet:mitdb/100")
    database, version, record = parts.groups()
    target = _cache_folder() / "physionet" / name
    target = target if target.suffix else target.with_suffix(".hea")
    if target.is_file():
        return target
    site = os.environ.get("STREAMHRV_PHYSIONET_URL", "https://physionet.org").rstrip("/")
    try:
        version = version or _newest_version(site, database)
        folder_url = f"{site}/files/{database}/{version}/{record}".rpartition("/")[0]
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            # The file that is looked for comes last, so a broken download leaves no half record.
            for file in reversed(_download_all(folder_url, target.name, Path(scratch))):
                file.replace(target.with_name(file.name))
    except (
        urllib.error.URLError,
        http.client.HTTPException,
        ConnectionError,
        TimeoutError,
    ) as error:
        cause = getattr(error, "reason", None) or "the connection broke"
        raise InputError(
            f"the download from {site} failed ({cause}); check the network and try again"
        ) from None
    return target


def _cache_folder() -> Path:
    if chosen := os.environ.get("STREAMHRV_CACHE"):
        return Path(chosen)
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(usual or Path.home() / ".cache") / "streamhrv"


def _newest_version(site: str, database: str) -> str:
    """A database's page redirects to its newest version, and names it."""
    try:
        with _request(f"{site}/content/{database}/") as response:
            page = response.read(1 << 20).decode(errors="replace")
            found = re.search(rf"/({_VERSION})/?$", response.url)
    except _NotFoundError:
        return "1.0.0"
    found = found or re.search(rf"Version: ({_VERSION})", page)
    return found[1] if found else "1.0.0"


def _download_all(folder_url: str, name: str, scratch: Path) -> list[Path]:
    files = [_download(folder_url, name, scratch)]
    if not name.endswith(".hea"):
        return files
    for file in files:
        needed = _named_in(file) if file.suffix == ".hea" else []
        files += [_download(folder_url, n, scratch) for n in needed if not (scratch / n).exists()]
    for extension in EXTENSIONS:
        try:
            files.append(_download(folder_url, f"{files[0].stem}.{extension}", scratch))
        except _NotFoundError:
            continue
    return list(dict.fromkeys(files))


def _named_in(header: Path) -> list[str]:
    """The data files of a header, or the headers of its segments."""
    rows = [line.split() for line in read_text(header).splitlines()]
    words = [row[0] for row in rows if row and not row[0].startswith("#")]
    ending = ".hea" if words and "/" in words[0] else ""
    needed = [word + ending for word in dict.fromkeys(words[1:]) if word != "~"]
    if not words or not all(re.fullmatch(_PART, name, re.ASCII) for name in needed):
        raise InputError(f"the server's {header.name} is not a WFDB header; check the name")
    return needed


def _request(url: str) -> http.client.HTTPResponse:
    try:
        response: http.client.HTTPResponse = urllib.request.urlopen(url, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == 404:
            raise _NotFoundError(
                f"{url} does not exist; check the database and the record"
            ) from None
        if error.code in (401, 403):
            raise InputError(f"{url} needs a login; download the record yourself") from None
        raise
    return response


def _download(folder_url: str, name: str, scratch: Path) -> Path:
    path = scratch / name
    with _request(f"{folder_url}/{name}") as response, path.open("wb") as file:
        _log.info("downloading %s", name)
        while data := response.read(1 << 20):
            if max(file.tell(), response.length or 0) > limits.UNPACKED_BYTES:
                raise InputError(f"{name} is over the limit for downloads; fetch it yourself")
            file.write(data)
        if response.length:
            raise http.client.IncompleteRead(b"")
    return path
