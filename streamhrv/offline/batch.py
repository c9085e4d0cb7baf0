"""Many recordings to result folders, on every core."""

import functools
import multiprocessing
import os
import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamhrv.formats.recording import ReadOptions
from streamhrv.model.edits import WHOLE, Choice
from streamhrv.offline.study.listing import Listed
from streamhrv.offline.study.members import GivenSettings, members, opened
from streamhrv.settings import Settings
from streamhrv.sources.files import one_subject
from streamhrv.store.names import SafeNames
from streamhrv.support.cores import cores
from streamhrv.support.errors import InputError

if TYPE_CHECKING:
    from streamhrv.metrics.own import Plugin
    from streamhrv.summaries.stretches import Row

_WORTH_PROCESSES_S = 4 * 3600.0
"""With less stream time than this in all, starting processes costs more than it saves."""

_MOST_WORKERS = 61 if os.name == "nt" else 256

# A table of many people is parsed once, not once for each. It is kept from `plan` to the end of
# `run_jobs` only, since the file may change afterwards.
_opened = functools.lru_cache(maxsize=1)(opened)


@dataclass(frozen=True)
class Job:
    listed: Listed
    position: int
    """Which of the source's subjects."""
    options: ReadOptions
    settings: Settings | None
    folder: Path
    duration_s: float | None
    choice: Choice = WHOLE
    file: str = ""
    subject: str = ""
    """What a table of stretches calls them."""
    signals: frozenset[str] = frozenset()
    unused_edits: Path | None = None
    """Where the review would have saved edits that this job does not apply."""


@dataclass(frozen=True)
class Outcome:
    job: Job
    beats: int = 0
    duration_s: float = 0.0
    warnings: list[str] = field(default_factory=list)
    error: Exception | None = None
    how_read: str = ""
    stretches: Sequence["Row"] = ()
    remarks: Sequence[str] = ()
    expects_beats: bool = True


def plan(
    sources: Sequence[str | Listed],
    options: ReadOptions,
    settings: Settings | None,
    out: Path,
    choice: Choice = WHOLE,
    subject: str | None = None,
    given: GivenSettings | None = None,
) -> Iterator[Job | InputError]:
    """A job with a folder of its own for each subject, and an error for each bad file."""
    names = SafeNames()
    _opened.cache_clear()
    files = [Listed(each, each) if isinstance(each, str) else each for each in sources]
    copies = Counter(Path(each.source).name for each in files)
    for listed in files:
        try:
            recordings = _opened(listed, options)
            wanted = None if subject is None else one_subject(recordings, subject)
            own = given.under(listed.profile) if given and listed.profile else settings
            # Such as anna/rr.txt and ben/rr.txt.
            is_twin = copies[Path(listed.source).name] > 1 and len(recordings) == 1
            above = Path(listed.file).parts[:-1] if is_twin and not listed.is_named else ()
            for member in members(listed, recordings):
                if wanted is None or recordings[member.position] is wanted:
                    each, chosen = member.recording, member.saved_choice(choice)
                    folder = out / names.claim("-".join((*above, each.name)))
                    file, whose = (
                        listed.file if is_twin else each.name,
                        member.subject(chosen.person),
                    )
                    about = folder, each.duration_s, chosen, file, whose or each.name
                    signals = frozenset(c.used_as for c in each.channels if c.used_as)
                    is_edited = chosen.edits or chosen.stretches or chosen.person
                    unused = member.edits_path if listed.is_named and not is_edited else None
                    yield Job(listed, member.position, options, own, *about, signals, unused)
        except InputError as error:
            yield error


def run_jobs(
    jobs: Sequence[Job],
    workers: int | None,
    stop: threading.Event,
    on_progress: Callable[[int, float], None],
) -> Iterator[Outcome]:
    """Yield outcomes as they come. Once `stop` is set, running jobs close their files early."""
    if workers is None:
        total_s = sum(job.duration_s or 3600.0 for job in jobs)
        workers = cores() if total_s > _WORTH_PROCESSES_S else 1
    if (workers := min(workers, len(jobs), _MOST_WORKERS)) > 1:
        _opened.cache_clear()
        yield from _run_in_processes(jobs, workers, stop, on_progress)
        return
    try:
        for number, job in enumerate(jobs):

            def keep_going(time_s: float, number: int = number) -> bool:
                on_progress(number, time_s)
                return not stop.is_set()

            if not stop.is_set():
                yield _run(job, keep_going)
    finally:
        _opened.cache_clear()


def _run_in_processes(
    jobs: Sequence[Job],
    workers: int,
    stop: threading.Event,
    on_progress: Callable[[int, float], None],
) -> Iterator[Outcome]:
    from streamhrv.metrics.own import PLUGINS

    context = multiprocessing.get_context("spawn")
    # Stream time reached by each job, then one cell that asks all to stop.
    board = context.RawArray("d", len(jobs) + 1)
    with ProcessPoolExecutor(workers, context, _start_worker, (board, PLUGINS)) as pool:
        running = {pool.submit(_run_in_worker, job, n): n for n, job in enumerate(jobs)}
        while running:
            done, _ = wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
            board[-1] = stop.is_set()
            for number in running.values():
                on_progress(number, board[number])
            for future in done:
                del running[future]
                if (outcome := future.result()) is not None:
                    yield outcome


_board: Any = None


def _start_worker(board: Any, plugins: Sequence["Plugin"]) -> None:
    global _board
    _board = board
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: board.__setitem__(-1, 1.0))
    from streamhrv.metrics.own import load

    load(plugins)


def _run_in_worker(job: Job, number: int) -> Outcome | None:
    def keep_going(time_s: float) -> bool:
        _board[number] = time_s
        return not _board[-1]

    return None if _board[-1] else _run(job, keep_going)


def _run(job: Job, keep_going: Callable[[float], bool]) -> Outcome:
    from streamhrv.offline.analyze import analyze_to_folder
    from streamhrv.summaries.remarks import remarks_of

    try:
        found = members(job.listed, _opened(job.listed, job.options))
        recording = next(each.recording for each in found if each.position == job.position)
        summary, rows = analyze_to_folder(
            recording, job.settings, job.folder, keep_going, job.choice
        )
    except InputError as error:
        return Outcome(job, error=error)
    except OSError as error:
        cause = f"{error.filename or job.folder}: {error.strerror}; check the disk and --out"
        return Outcome(job, error=InputError(cause))
    except Exception as error:
        return Outcome(job, error=RuntimeError(f"{job.listed.source}: internal error: {error!r}"))
    return Outcome(
        job,
        summary["beats"],
        summary["duration_s"],
        summary["warnings"],
        None,
        recording.how_read,
        [row._replace(file=job.file, subject=job.subject) for row in rows],
        remarks_of(summary),
        recording.has_heart,
    )
