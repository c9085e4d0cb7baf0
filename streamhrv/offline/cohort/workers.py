"""Spreads the recordings over dask workers, and keeps what is finished."""

import glob
import hashlib
import logging
import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import msgspec

from streamhrv.offline.cohort.features import Features, Task, extract
from streamhrv.offline.saved_edits import EDITS_ENDING
from streamhrv.support.errors import InputError

_CONNECT_TIMEOUT_S = 15
_WAIT_FOR_WORKERS_S = 300
# Dask's watch on itself takes several percent of each core, and nobody reads it here.
_LESS_SELF_WATCHING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "1s",
}


class Cache:
    """One small file for each recording, settings and version."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def path(self, task: Task) -> Path:
        source = Path(task.source)
        # A WFDB header stands for the files beside it that share its name.
        beside = source.parent.glob(f"{glob.escape(source.stem)}*")
        files = sorted(beside) if source.suffix in ("", ".hea", ".atr", ".qrs") else [source]
        files += sorted(source.parent.glob(f"{glob.escape(source.stem)}.*{EDITS_ENDING[1:]}"))
        files += map(Path, task.added)
        stamps = [(f.name, f.stat().st_size, f.stat().st_mtime_ns) for f in files if f.is_file()]
        digest = hashlib.sha256(msgspec.json.encode((task, stamps))).hexdigest()
        return self._folder / f"{digest[:32]}.json"

    @staticmethod
    def get(path: Path) -> Features | None:
        try:
            return msgspec.json.decode(path.read_bytes(), type=Features)
        except (OSError, msgspec.DecodeError):
            return None

    @staticmethod
    def put(path: Path, features: Features) -> None:
        if features.error is None:
            path.write_bytes(msgspec.json.encode(features))


def extract_all(
    tasks: Sequence[Task], cache: Cache, scheduler: str | None, workers: int | None
) -> Iterator[tuple[int, Features]]:
    """Each task's number and features, in the order that they become known."""
    paths, waiting = [cache.path(task) for task in tasks], []
    for number, path in enumerate(paths):
        if (features := cache.get(path)) is None:
            waiting.append(number)
        else:
            yield number, features
    workers = min(workers or os.cpu_count() or 1, len(waiting))
    found = ((number, extract(tasks[number])) for number in waiting)
    if waiting and (scheduler or workers > 1):
        found = _on_cluster(tasks, waiting, scheduler, workers)
    for number, features in found:
        cache.put(paths[number], features)
        yield number, features


def _on_cluster(
    tasks: Sequence[Task], waiting: Sequence[int], scheduler: str | None, workers: int
) -> Generator[tuple[int, Features], None, None]:
    from distributed import KilledWorker, as_completed

    with _client(scheduler, workers) as client:
        # The largest first, so that no worker is left alone with a long file at the end.
        numbers = {
            client.submit(extract, tasks[n], pure=False, priority=_size_bytes(tasks[n])): n
            for n in waiting
        }
        for future in as_completed(numbers):
            try:
                features = future.result()
            except KilledWorker:
                features = Features(error="several workers died on it; check their memory")
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({error!r}); check that it runs and has streamhrv, then "
                    "repeat the command: finished recordings are kept"
                ) from None
            yield numbers[future], features


@contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    # It would narrate every worker's start and stop.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_LESS_SELF_WATCHING))
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(cluster, timeout=_CONNECT_TIMEOUT_S))
        except (OSError, ValueError):
            raise InputError(
                f"--scheduler {scheduler}: no dask scheduler answers; give tcp://HOST:PORT"
            ) from None
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
        except TimeoutError:
            raise InputError(f"--scheduler {scheduler} has no workers; start some") from None
        yield client


def _size_bytes(task: Task) -> int:
    path = Path(task.source)
    return path.stat().st_size if path.is_file() else 0
