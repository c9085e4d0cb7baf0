"""The recordings in the given paths. Nothing outside those paths is ever opened."""

import hashlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeAlias

import msgspec

from streamhrv.formats.phases import phases_beside
from streamhrv.formats.recording import ReadOptions
from streamhrv.model.edits import NO_EDITS, Edit, With
from streamhrv.offline.saved_edits import EDITS_ENDING, saved_edits
from streamhrv.offline.study.dates import Dated
from streamhrv.offline.study.listing import Listed, listed
from streamhrv.offline.study.members import Member, members, opened
from streamhrv.support.errors import InputError

MAX_FILES = 20_000
_MAX_LISTED_REFUSALS = 200
_MAX_HEADER_BYTES = 1 << 20
_Links: TypeAlias = dict[str, list[Path]]
"""Those of one folder, by their stem."""


class Entry(msgspec.Struct, frozen=True):
    """One person's recording in a file."""

    id: str
    listed: Listed
    path: Path
    position: int
    edits_path: Path
    stamp: tuple[int, int]
    name: str
    subject: str | None
    """What `--subject` needs, in a file that holds several people."""
    person: str
    owner: str
    """Whom its folder or its id in the file points to."""
    date: Dated | str
    duration_s: float | None
    format: str

    def state(self, choices: object) -> tuple[object, ...]:
        """It differs whenever the results under these choices may."""
        phases = self.listed.phases or phases_beside(self.path) or self.path
        return self.id, self.listed, *map(stamp_of, (self.path, self.edits_path, phases)), choices


def stamp_of(path: Path) -> tuple[int, int]:
    """It changes when the file does."""
    try:
        facts = path.stat()
    except OSError:
        return 0, 0
    return facts.st_mtime_ns, facts.st_size


class Library:
    def __init__(
        self,
        paths: Sequence[Path],
        options: ReadOptions,
        listing: Callable[[], list[Listed]] | None = None,
    ) -> None:
        """Without paths, it holds the files that `listing` finds in a study's table."""
        for path in paths:
            if not path.exists():
                raise InputError(f"{path}: no such file or folder; check the path")
        self._listing = listing or partial(listed, list(map(str, paths)), None)
        self._roots = [
            path.resolve()
            for path in paths
            or (Path(file) for each in self._listing() for file in (each.source, *each.added))
        ]
        self._trouble = ""
        self._options = options
        self._files: dict[Listed, tuple[tuple[int, int], list[Entry] | str]] = {}
        self._by_id: dict[str, Entry] = {}
        """Also those that have gone, so that a comparison can say which they were."""
        self._scanner: threading.Thread | None = None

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
        return [*filter(None, [self._trouble]), *found[:_MAX_LISTED_REFUSALS]]

    def find(self, wanted: str) -> Entry:
        """Ids outlast a restart, so a page may ask for one that is still to be found."""
        while wanted not in self._by_id and self._scanner and self.is_scanning:
            self._scanner.join(0.1)
        if wanted not in self._by_id:
            raise InputError("there is no such recording in the library")
        return self._by_id[wanted]

    def open(self, entry: Entry) -> Member:
        for member in self._open(entry.listed, self._links_in(entry.path.parent)):
            if (member.position, member.recording.name) == (entry.position, entry.name):
                self.check_added(saved_edits(entry.edits_path).edits, entry)
                return member
        raise InputError(f"{entry.path} has changed; go back to the library")

    def check_within(self, path: Path) -> None:
        if not any(map(path.resolve().is_relative_to, self._roots)):
            raise InputError(f"{path} lies outside the given paths; give it or its folder too")

    def check_added(self, edits: Sequence[Edit], entry: Entry) -> None:
        for edit in edits:
            if isinstance(edit, With):
                self.check_within(entry.edits_path.parent / edit.file)

    def described(self, entry: Entry) -> dict[str, Any]:
        content = NO_EDITS
        # Opening the recording says what is wrong with its edits.
        with suppress(InputError):
            content = saved_edits(entry.edits_path)
        saved = Dated(datetime.fromtimestamp(entry.stamp[0] / 1e9), True)
        date, has_time = saved if isinstance(entry.date, str) else entry.date
        return {
            "id": entry.id,
            "name": entry.name,
            "file": entry.listed.file,
            "person": entry.person or content.person or entry.owner,
            "folder": entry.path.parent.name,
            "date": date.isoformat()[: 19 if has_time else 10],
            "dated_by_file": isinstance(entry.date, str),
            "duration_s": entry.duration_s,
            "format": entry.format,
            "edits": len(content.edits),
        }

    def _scan(self) -> None:
        try:
            files = self._listing()
        except InputError as error:
            self._trouble = str(error)
            return
        self._trouble = f"Only the first {MAX_FILES:,} files are listed." * (len(files) > MAX_FILES)
        for gone in set(self._files) - set(files):
            del self._files[gone]
        for each in files[:MAX_FILES]:
            stamp = stamp_of(path := Path(each.source))
            if each not in self._files or self._files[each][0] != stamp:
                try:
                    found = self._open(each, self._links_in(path.parent))
                    entries = [_entry(member, stamp, len(found) > 1) for member in found]
                    self._by_id |= {entry.id: entry for entry in entries}
                    self._files[each] = stamp, entries
                except InputError as error:
                    self._files[each] = stamp, str(error)
                except Exception as error:  # One odd file must not hide the others.
                    self._files[each] = stamp, f"{path}: {error!r}"

    def _links_in(self, folder: Path) -> _Links:
        stamp = stamp_of(folder)
        return _links_in(folder, stamp) if stamp[0] else {}

    def _open(self, listed: Listed, links: _Links) -> list[Member]:
        for part in _parts(Path(listed.source), links):
            if part.is_symlink() and not any(map(part.resolve().is_relative_to, self._roots)):
                raise InputError(f"{part} leads outside the given paths; give its own folder too")
        return members(listed, opened(listed, self._options))


def _entry(member: Member, stamp: tuple[int, int], is_one_of_several: bool) -> Entry:
    each, edits_path = member.recording, member.edits_path.absolute()
    key = hashlib.sha256(os.fsencode(str(edits_path).removesuffix(EDITS_ENDING))).hexdigest()[:16]
    place = member.listed, Path(member.listed.source).absolute(), member.position, edits_path, stamp
    subject = each.name if is_one_of_several or member.own_id else None
    about = member.name, member.subject(), member.date, each.duration_s, each.format
    return Entry(key, *place, each.name, subject, *about)


@lru_cache(maxsize=64)
def _links_in(folder: Path, stamp: tuple[int, int]) -> _Links:
    """Looked for again once the folder has another stamp."""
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
