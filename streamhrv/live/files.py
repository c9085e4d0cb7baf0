"""One visit's result folder and stored recording."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from streamhrv.live.disk import FLUSH_EVERY_S, Disk, Sink
from streamhrv.live.options import LiveOptions
from streamhrv.messages import Chunk
from streamhrv.store.names import SafeNames
from streamhrv.store.recorder import Recorder, Withdrawal
from streamhrv.store.results import ResultFolder

MAX_SCRATCH_BYTES = 64 << 20
"""Without --out, the results kept for downloads end here: about a day and a half."""
MAX_SCRATCH_RECORDINGS = 16
MAX_SCRATCH_RECORDING_BYTES = 256 << 20
"""Without --record, this many subjects are recorded this far in the temporary folder."""
_ROW_BYTES = 400
_RESULTS_EVERY_S = 10.0
"""Opening each subject's files twice a second would take a fifth of a large ward's time."""
_SCRATCH_EVERY_S = 30.0
"""A temporary file is read only on request, which brings it up to date first."""


class Storage:
    """Where a monitor's files go."""

    def __init__(self, options: LiveOptions, scratch: Path) -> None:
        self.disk = Disk()
        self.names = SafeNames()
        self.scratch = scratch
        self.results = options.out or scratch / "results"
        self.recordings = options.record or scratch / "recordings"
        self.keeps_results = options.out is not None
        self.keeps_recordings = options.record is not None


class VisitFiles:
    def __init__(self, storage: Storage, folder: str, index_names: Sequence[str]) -> None:
        self.results = ResultFolder(storage.results / folder, index_names)
        self.recording_path: Path | None = None
        self._storage = storage
        self._disk = storage.disk
        every_s = _RESULTS_EVERY_S if storage.keeps_results else _SCRATCH_EVERY_S
        self._results_sink = self._disk.open(self.results.path, self._write, every_s)
        self._recording: tuple[Recorder, Sink] | None = None
        self._recorded_bytes = 0
        self._withdrawals: list[Withdrawal] = []
        self._looked_for_earlier = False

    @property
    def cut_short(self) -> bool:
        return not self._storage.keeps_results and self.results.size_bytes > MAX_SCRATCH_BYTES

    @property
    def is_recording(self) -> bool:
        return self._recording is not None and self._recorded_bytes < MAX_SCRATCH_RECORDING_BYTES

    def record(self, stem: str, meta: Mapping[str, object]) -> None:
        folder = self._storage.recordings
        self._record_to(_unused(lambda suffix: folder / f"{stem}{suffix}.sqlite"), meta)

    def go_on_with(self, recording: Path) -> None:
        """The result folder is written anew from this recording."""
        self._looked_for_earlier = True
        self._record_to(recording, {})

    def add_results(self, rows: Sequence[object]) -> None:
        if rows and not self.cut_short:
            self._disk.put(self._results_sink, rows)

    def add_to_recording(self, items: Sequence[object]) -> None:
        if self._recording is None or not self.is_recording:
            return
        self._disk.put(self._recording[1], items)
        if not self._storage.keeps_recordings:
            self._recorded_bytes += sum(
                item.values.nbytes if isinstance(item, Chunk) else _ROW_BYTES for item in items
            )

    async def flush(self) -> None:
        await self._disk.flush(self._sinks())
        if not self.results.size_bytes:
            with suppress(OSError):
                await self._disk.call(lambda: self._write([]))

    async def complete(self, summary: Mapping[str, Any] | None) -> None:
        """Call after a flush. More may be added later, and completed again."""
        if self._recording is not None:
            recorder, sink = self._recording
            await self._disk.close_sink(sink, recorder.close)
        if summary is not None:
            await self._disk.close_sink(self._results_sink, lambda: self._complete(summary))

    async def save(self, name: str, content: bytes) -> None:
        def write() -> None:
            draft = self.results.path / f".{name}.part"
            draft.write_bytes(content)
            draft.replace(self.results.path / name)

        await self._disk.close_sink(self._results_sink, write)

    async def drop_scratch_recording(self) -> None:
        if not self._storage.keeps_recordings and (path := self.recording_path):
            await self._disk.forget(self._sinks()[1:])
            self._recording = self.recording_path = None
            with suppress(OSError):
                await self._disk.call(path.unlink)

    async def release(self) -> None:
        """Nothing more will be asked of these files."""
        await self.drop_scratch_recording()
        await self._disk.forget(self._sinks())
        await self._disk.call(self.results.statistics.close)
        if not self._storage.keeps_results:
            await self._disk.call(lambda: shutil.rmtree(self.results.path, ignore_errors=True))

    def _sinks(self) -> list[Sink]:
        return [self._results_sink, *(self._recording or ())[1:]]

    def _record_to(self, path: Path, meta: Mapping[str, object]) -> None:
        recorder, self.recording_path = Recorder(path, meta), path
        every_s = FLUSH_EVERY_S if self._storage.keeps_recordings else _SCRATCH_EVERY_S
        self._recording = recorder, self._disk.open(path, recorder.write, every_s)

    def _complete(self, summary: Mapping[str, Any]) -> None:
        self._write([])
        self._withdraw()
        complete = not (self._results_sink.waiting or self._results_sink.dropped)
        self.results.complete({**summary, "complete": complete})

    def _write(self, items: Sequence[object]) -> None:
        folder = self.results.path
        if not self._looked_for_earlier and (folder / "beats.csv").exists():
            # A live session cannot be run again, so an earlier one is moved aside, not replaced.
            ended = datetime.fromtimestamp((folder / "beats.csv").stat().st_mtime)
            stem = f"{folder.name}-until-{ended:%Y%m%dT%H%M%S}"
            folder.rename(_unused(lambda suffix: folder.with_name(stem + suffix)))
        self._looked_for_earlier = True
        self.results.write(items)
        self._withdrawals += (item for item in items if isinstance(item, Withdrawal))
        # The rows are in, and must not be written again. What fails here waits for the next time.
        with suppress(OSError):
            self._withdraw()

    def _withdraw(self) -> None:
        while self._withdrawals:
            self.results.withdraw(self._withdrawals[0].event)
            del self._withdrawals[0]


def _unused(path_with: Callable[[str], Path]) -> Path:
    path, copies = path_with(""), 1
    while os.path.lexists(path):
        copies += 1
        path = path_with(f"-{copies}")
    return path
