"""The recordings in the given paths. Nothing outside those paths is ever opened."""

import hashlib
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import msgspec

from streamhrv.edits import NO_EDITS
from streamhrv.errors import InputError
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.offline.saved_edits import EDITS_ENDING, edits_paths, saved_edits
from streamhrv.sources.files import open_input

MAX_FILES = 5000
_MAX_LISTED_REFUSALS = 200
_MAX_HEADER_BYTES = 1 << 20
_Links: TypeAlias = dict[str, list[Path]]
"""Those of one folder, by their stem."""
_NO_RECORDINGS = (
    EDITS_ENDING, "-wal", "-shm", "-journal", ".toml", ".md", ".html", ".pdf", ".png", ".jpg",
    ".svg", ".docx", ".py", ".ipynb", "stretches.csv",
)  # fmt: skip


class Entry(msgspec.Struct, frozen=True):
    """One person's recording in a file."""

    id: str
    path: Path
    position: int
    edits_path: Path
    stamp: tuple[int, int]
    name: str
    subject: str | None
    """What `--subject` needs, in a file that holds several people."""
    person: str
    start: datetime | None
    duration_s: float | None
    format: str


def stamp_of(path: Path) -> tuple[int, int]:
    """It changes when the file does."""
    try:
        facts = path.stat()
    except OSError:
        return 0, 0
    return facts.st_mtime_ns, facts.st_size


class Library:
    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        for path in paths:
            if not path.exists():
                raise InputError(f"{path}: no such file or folder; check the path")
        self._roots = [path.resolve() for path in paths]
        self._options = options
        self._files: dict[Path, tuple[tuple[int, int], list[Entry] | str]] = {}
        self._by_id: dict[str, Entry] = {}
        """Also those that have gone, so that a comparison can say which they were."""
        self._scanner: threading.Thread | None = None
        self._is_cut_short = False

    @property
    def is_scanning(self) -> bool:
        return self._scanner is not None and self._scanner.is_alive()

    def scan(self, wait_s: float | None = None) -> None:
        """Look for new and changed files. After `wait_s`, that goes on in the background."""
        if self._scanner is None or not self.is_scanning:
            self._scanner = threading.Thread(target=self._scan, daemon=True)
            self._scanner.start()
        self._scanner.join(wait_s)

    def entries(self) -> list[Entry]:
        found = [each for _, each in list(self._files.values()) if not isinstance(each, str)]
        return [entry for entries in found for entry in entries]

    def refusals(self) -> list[str]:
        found = [each for _, each in list(self._files.values()) if isinstance(each, str)]
        limit = [f"Only the first {MAX_FILES:,} files are listed."] if self._is_cut_short else []
        return [*limit, *found[:_MAX_LISTED_REFUSALS]]

    def find(self, wanted: str) -> Entry:
        """Ids outlast a restart, so a page may ask for one that is still to be found."""
        while wanted not in self._by_id and self._scanner and self.is_scanning:
            self._scanner.join(0.1)
        if wanted not in self._by_id:
            raise InputError("there is no such recording in the library")
        return self._by_id[wanted]

    def open(self, entry: Entry) -> Recording:
        recordings = self._open(entry.path, _links_in(entry.path.parent))
        if [each.name for each in recordings[entry.position :][:1]] != [entry.name]:
            raise InputError(f"{entry.path} has changed; go back to the library")
        return recordings[entry.position]

    def described(self, entry: Entry) -> dict[str, Any]:
        content = NO_EDITS
        # Opening the recording says what is wrong with its edits.
        with suppress(InputError):
            content = saved_edits(entry.edits_path)
        date = entry.start or datetime.fromtimestamp(entry.stamp[0] / 1e9)
        return {
            "id": entry.id,
            "name": entry.name,
            "person": entry.person or content.person,
            "folder": entry.path.parent.name,
            "date": date.isoformat(timespec="seconds"),
            "dated_by_file": entry.start is None,
            "duration_s": entry.duration_s,
            "format": entry.format,
            "edits": len(content.edits),
        }

    def _scan(self) -> None:
        paths, links_in = list(islice(self._candidates(), MAX_FILES + 1)), cache(_links_in)
        self._is_cut_short = len(paths) > MAX_FILES
        for gone in set(self._files) - set(paths):
            del self._files[gone]
        for path in paths[:MAX_FILES]:
            stamp = stamp_of(path)
            if path not in self._files or self._files[path][0] != stamp:
                try:
                    entries = list(_entries(path, stamp, self._open(path, links_in(path.parent))))
                    entries = [each for each in entries if not self._is_in_a_record(each)]
                    self._by_id |= {entry.id: entry for entry in entries}
                    self._files[path] = stamp, entries
                except InputError as error:
                    self._files[path] = stamp, str(error)
                except Exception as error:  # One odd file must not hide the others.
                    self._files[path] = stamp, f"{path}: {error!r}"

    def _candidates(self) -> Iterator[Path]:
        for root in self._roots:
            if not root.is_dir():
                yield root
            for folder, folders, names in os.walk(root):
                folders[:] = sorted(name for name in folders if not name.startswith("."))
                if {"beats.csv", "indices.csv", "events.csv"} <= set(names):
                    continue
                for name in sorted(names):
                    path = Path(folder, name)
                    is_other = name.startswith(".") or name.lower().endswith(_NO_RECORDINGS)
                    if path.is_file() and not is_other:
                        yield path

    def _is_in_a_record(self, entry: Entry) -> bool:
        """A WFDB record is listed once, by its header, unless its other file was asked for."""
        header = entry.path.with_suffix(".hea")
        is_other = entry.path not in (header, *self._roots) and header.is_file()
        return is_other and entry.format.startswith("WFDB")

    def _open(self, path: Path, links: _Links) -> list[Recording]:
        for part in _parts(path, links):
            if part.is_symlink() and not any(map(part.resolve().is_relative_to, self._roots)):
                raise InputError(f"{part} leads outside the given paths; give its own folder too")
        return open_input(str(path), self._options)


def _entries(path: Path, stamp: tuple[int, int], recordings: list[Recording]) -> Iterator[Entry]:
    for position, edits_path in enumerate(edits_paths(path, recordings)):
        each, stem = recordings[position], str(edits_path).removesuffix(EDITS_ENDING)
        key = hashlib.sha256(os.fsencode(stem)).hexdigest()[:16]
        subject, person = each.name if recordings[1:] else None, each.visit.person
        about = (person and person.name) or "", each.start, each.duration_s, each.format
        yield Entry(key, path, position, edits_path, stamp, each.name, subject, *about)


def _links_in(folder: Path) -> _Links:
    links: _Links = {}
    for link in filter(Path.is_symlink, folder.iterdir()):
        links.setdefault(link.stem, []).append(link)
    return links


def _parts(path: Path, links: _Links) -> Iterator[Path]:
    """The headers that reading a file may follow, and the links beside it that it may."""
    stems, headers = {path.stem}, [path.with_suffix(".hea")]
    while links and headers:
        header = headers.pop()
        if header.is_file():
            yield header
            with header.open("rb") as file:
                lines = file.read(_MAX_HEADER_BYTES).decode(errors="replace").splitlines()
            named = {Path(word).stem for line in lines for word in line.split()[:1]} - stems
            stems |= named
            headers += [path.with_name(f"{stem}.hea") for stem in named]
    yield from (link for stem in stems for link in links.get(stem, ()))
