"""Where a monitor's files go: one catalogue, and a recording for each visit."""

import itertools
import logging
import os
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import psutil

from streamhrv.engine import Engine
from streamhrv.live.disk import FLUSH_EVERY_S, Disk, Sink, attempt
from streamhrv.live.options import LiveOptions
from streamhrv.store.catalogue import Catalogue
from streamhrv.store.names import SafeNames
from streamhrv.store.recorder import Recorder
from streamhrv.store.results import ResultFolder
from streamhrv.support.errors import InputError

MAX_SCRATCH_SUBJECTS = 16
MAX_SCRATCH_SAMPLE_BYTES = 4 << 30
"""Without --record, this many subjects have all their samples kept, up to this much in all."""
_IDS_PER_RUN = 10**9
_RESULTS_EVERY_S = 10.0
_SCRATCH_EVERY_S = 30.0
_NETWORK = ("nfs", "cifs", "smb", "afp", "webdav", "sshfs", "9p", "remote")

_log = logging.getLogger(__name__)


class Storage:
    def __init__(self, options: LiveOptions, scratch: Path) -> None:
        self.scratch, self.results = scratch, options.out
        self.recordings = options.record or scratch / "recordings"
        self.keeps_recordings = options.record is not None
        self.scratch_sample_bytes = 0
        self.disk, self.names = Disk(), SafeNames()
        self.open_files: dict[str, VisitFiles] = {}
        self.notices: list[str] = []
        """What the operator should know, though nothing is going wrong now."""
        self.is_shared = self.keeps_recordings and _is_on_network(self.recordings)
        if self.is_shared:
            self.notify(
                f"{self.recordings} is on a network share. While another program reads a "
                "recording there, it cannot be written; a local folder is safer."
            )
        self.catalogue = self._open_catalogue(options.record or options.out or scratch)
        self.last_id = (self.catalogue.run - 1) * _IDS_PER_RUN

    def new_id(self) -> int:
        """For an event or an entry. None is given twice, even if the disk fails to note it."""
        self.last_id += 1
        return self.last_id

    def notify(self, text: str) -> None:
        if text not in self.notices:
            _log.warning("%s", text)
            self.notices = [*self.notices[-19:], text]

    def check(self) -> None:
        """To be called a few times a second."""
        if self.catalogue.failure:
            self.catalogue.note({})
        for files in self.open_files.values():
            if files.recorder.database.was_deleted:
                files.recorder.database.was_deleted = False
                self.notify(f"{files.sink.path} was deleted or moved, and has been written again.")

    def close(self) -> None:
        self.disk.shut_down()
        if error := attempt(self.catalogue.close):
            _log.warning("%s: %s", self.catalogue.database.path, error)

    def claim_recording(self, stem: str) -> str:
        names = (f"{self.names.claim(stem)}.sqlite" for _ in itertools.count())
        return next(name for name in names if not os.path.lexists(self.recordings / name))

    def claim_folder(self, name: str) -> str:
        """A live session cannot be run again, so an earlier one is moved aside, not replaced."""
        is_free = self.results is None or not os.path.lexists(self.results / name / "beats.csv")
        return name if is_free or self.move_aside(name) != name else f"{name}-{self.new_id()}"

    def move_aside(self, name: str) -> str:
        """Gives the name that the result folder has afterwards."""
        with suppress(OSError):
            if self.results is not None:
                ended = datetime.fromtimestamp((self.results / name / "beats.csv").stat().st_mtime)
                aside = _unused(self.results, f"{name}-until-{ended:%Y%m%dT%H%M%S}")
                return (self.results / name).rename(aside).name
        return name

    def _open_catalogue(self, folder: Path) -> Catalogue:
        try:
            return Catalogue(folder)
        except (OSError, sqlite3.Error) as error:
            is_taken = "locked" in str(error)
            if is_taken and self.keeps_recordings:
                raise InputError(
                    f"another monitor is recording to {folder}: stop it, or give another --record"
                ) from None
            cause = "another monitor uses that folder" if is_taken else error
            self.notify(f"Visits cannot be remembered in {folder}: {cause}.")
            return Catalogue(self.scratch)


class VisitFiles:
    """A visit's recording while something is written to it."""

    def __init__(self, storage: Storage, name: str, meta: Mapping[str, object]) -> None:
        self.engine: Engine | None = None
        """One that has seen all of the visit and no more, until its `whole` is recorded."""
        self._storage, self._disk, path = storage, storage.disk, storage.recordings / name
        self.recorder = Recorder(path, meta, storage.is_shared)
        every_s = _RESULTS_EVERY_S if storage.results else _SCRATCH_EVERY_S
        self.sink = Sink(
            path, self.recorder.write, FLUSH_EVERY_S if storage.keeps_recordings else every_s
        )
        self._preview: Sink | None = None
        self._disk.sinks.append(self.sink)
        storage.open_files[name] = self

    def preview_in(self, folder: ResultFolder) -> None:
        """Let the result files grow meanwhile. Nothing reads them, and the export replaces them."""
        self._preview = Sink(folder.path, folder.write, _RESULTS_EVERY_S)
        self._disk.sinks.append(self._preview)

    def put(self, items: Sequence[object]) -> None:
        self._disk.put(self.sink, items)
        if self._preview is not None and self._disk.has_room(self._preview):
            self._disk.put(self._preview, items)

    def end_preview(self) -> None:
        if self._preview is not None:
            self._disk.sinks.remove(self._preview)
            self._preview.waiting, self._preview = [], None

    def release(self) -> None:
        self._disk.sinks.remove(self.sink)
        del self._storage.open_files[self.sink.path.name]


def _unused(folder: Path, stem: str) -> Path:
    names = (f"{stem}-{n}" if n > 1 else stem for n in itertools.count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def _is_on_network(folder: Path) -> bool:
    path = folder.resolve()
    mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    mount = max(mounts, key=lambda m: len(m.mountpoint), default=None)
    words = f"{mount.fstype} {mount.opts.split(',')[-1]}".lower() if mount else ""
    return path.drive.startswith("\\\\") or any(word in words for word in _NETWORK)
