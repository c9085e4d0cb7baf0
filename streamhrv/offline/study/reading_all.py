"""The readings of many files, on every core."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from streamhrv.formats.recording import ReadOptions
from streamhrv.metrics.own import PLUGINS, load
from streamhrv.offline.saved_edits import finished
from streamhrv.offline.study.listing import Listed
from streamhrv.offline.study.members import GivenSettings, members, opened
from streamhrv.offline.study.readings import Reading, reading_of
from streamhrv.support.cores import cores
from streamhrv.support.errors import InputError

_FILES_PER_PROCESS, _FILES_PER_TASK = 300, 25


def read_all(
    files: Sequence[Listed], options: ReadOptions, given: GivenSettings, jobs: int | None
) -> Iterator[list[Reading | str]]:
    """For each file its readings, and a text for whatever could not be read or must be said."""
    read = partial(_read, options=options, given=given)
    if (jobs := min(jobs or cores(), len(files) // _FILES_PER_PROCESS)) < 2:
        yield from map(read, files)
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), load, (PLUGINS,)) as pool:
        yield from pool.map(read, files, chunksize=_FILES_PER_TASK)


def _read(listed: Listed, options: ReadOptions, given: GivenSettings) -> list[Reading | str]:
    found: list[Reading | str] = []
    try:
        for member in members(listed, opened(listed, options)):
            try:
                reading = finished(reading_of(member, member.settings(given)))
                found += [reading] if reading else []
            except InputError as error:
                found.append(str(error))
    except InputError as error:
        found.append(str(error))
    return found
