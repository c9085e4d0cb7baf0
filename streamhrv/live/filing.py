"""A visit's results as files, all made from its recording: for a download, and for its folder."""

import asyncio
import logging
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec

from streamhrv.engine import Engine
from streamhrv.live.storage import Storage, VisitFiles
from streamhrv.live.subject import Subject
from streamhrv.live.visits import Visits
from streamhrv.store.catalogue import Visit
from streamhrv.store.recorder import Fact
from streamhrv.store.results import ResultFolder
from streamhrv.store.stored import StoredRecording
from streamhrv.summaries.stored import Strips, analysis_of, write_results, write_tables
from streamhrv.support.errors import InputError

FILES = ("beats.csv", "indices.csv", "events.csv", "summary.json", "report.html", "report.pdf")
_RETRY_S = 5.0

_log = logging.getLogger(__name__)


class Filing:
    """One thread makes all files, which bounds the memory that they take."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._thread = ThreadPoolExecutor(1, "filing")
        self._due: dict[tuple[Visits, int], float] = {}
        self._failures: dict[tuple[Visits, int], str] = {}
        self._filing = asyncio.Lock()

    def ask(self, visits: Visits, number: int) -> None:
        self._due[visits, number] = 0.0

    def warnings(self) -> list[str]:
        return list(self._failures.values())

    async def run(self) -> None:
        while True:
            await asyncio.sleep(0.1)
            for key in [key for key, due_at in self._due.items() if due_at < time.monotonic()]:
                await asyncio.shield(self._try(key))

    async def finish(self) -> None:
        async with self._filing:
            due = list(self._due)
        for key in due:
            await self._try(key)
        self._thread.shutdown()

    async def reader(
        self, subject: Subject, visit: Visit, anonymous: bool
    ) -> Callable[[], StoredRecording]:
        if visit.number == subject.visits.running and (engine := subject.run.whole_engine):
            return subject.reader(visit, _whole(engine), anonymous)
        await self._record_whole(self._storage.open_files.get(visit.recording))
        return subject.reader(visit, (), anonymous)

    async def make(self, read: Callable[[], StoredRecording], folder: Path, name: str) -> str:
        """Write one of `FILES` into `folder`, perhaps with others. Gives the recording's name."""

        def make() -> str:
            stored = read()
            if name.endswith(".csv"):
                for _ in write_tables(stored, ResultFolder(folder, stored.index_names)):
                    pass
            elif name == "summary.json":
                write_results(stored, folder)
            else:
                _write_report(stored, folder / name)
            return stored.name

        return await asyncio.wrap_future(self._thread.submit(make))

    async def _record_whole(self, files: VisitFiles | None) -> None:
        if files is not None and (engine := files.engine) is not None:
            facts = await asyncio.wrap_future(self._thread.submit(_whole, engine))
            if files.engine is engine:
                files.engine = None
                files.put(facts)

    async def _try(self, key: tuple[Visits, int]) -> None:
        async with self._filing:
            self._due.pop(key, None)
            failure = ""
            try:
                is_done = await self._file(*key)
            except (OSError, InputError) as error:
                cause, is_done = getattr(error, "strerror", None) or error, False
                failure = f"Cannot write to {self._storage.results}: {cause}. Monitoring goes on."
            except Exception:
                _log.exception("a visit's files could not be completed")
                failure, is_done = "A visit's files could not be completed; see the log.", True
            if self._failures.pop(key, "") != failure and failure:
                _log.warning("%s", failure)
            self._failures |= {key: failure} if failure else {}
            if not is_done:
                self._due.setdefault(key, time.monotonic() + _RETRY_S)

    async def _file(self, visits: Visits, number: int) -> bool:
        """Gives whether it is done, or no longer to be done."""
        storage, visit = self._storage, visits.get(number)
        if visit is None or not visit.recording or visits.running == number:
            return True
        files = visits.files(number)
        files.end_preview()
        await self._record_whole(files)
        await storage.disk.flush([files.sink])
        if (out := storage.results) is not None:
            has_report = visit.number > 0 and visit.ended_unix_s is not None
            job = (_replace_results, visits.reader(visit), out / visit.folder, has_report)
            await asyncio.wrap_future(self._thread.submit(*job))
        if visits.running != number and not files.sink.waiting:
            await storage.disk.call(files.recorder.close)
        if visits.running == number or files.sink.waiting or visits.get(number) != visit:
            return visits.running == number
        files.release()
        visits.mark_filed(number)
        return True


def _whole(engine: Engine) -> list[Fact]:
    averaged = Fact("averaged_beats", msgspec.to_builtins(engine.averaged_beats()))
    return [Fact("whole", engine.whole()), Fact("left_out", engine.left_out), averaged]


def _replace_results(read: Callable[[], StoredRecording], folder: Path, has_report: bool) -> None:
    """Each file is replaced whole, and the summary last."""
    stored = read()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as name:
        write_results(stored, Path(name))
        for file in FILES[:4]:
            Path(name, file).replace(folder / file)
        if has_report and stored.last_beat() >= 0:
            _write_report(stored, Path(name, "report.html"))
            Path(name, "report.html").replace(folder / "report.html")


def _write_report(stored: StoredRecording, path: Path) -> None:
    from streamhrv.summaries.report import render_pdf, render_report

    analysis = analysis_of(stored)
    parts = stored.subject, analysis, Strips(stored, analysis.events)
    is_pdf = path.suffix == ".pdf"
    path.write_bytes(
        render_pdf(*parts) if is_pdf else render_report(*parts).encode(errors="replace")
    )
