"""The edits that the review keeps beside a recording, and the values that they lead to."""

from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from msgspec.structs import replace

from streamhrv.formats.recording import Recording
from streamhrv.model.blocks import NO_BEATS
from streamhrv.model.edits import NO_EDITS, Choice, Edit, EditsFile, read_edits
from streamhrv.model.records import Table, joined
from streamhrv.offline.analyze import Run
from streamhrv.settings import Settings
from streamhrv.store.names import SafeNames
from streamhrv.support.errors import InputError

EDITS_ENDING = ".edits.json"
_Result = TypeVar("_Result")


def edits_paths(path: Path, recordings: Sequence[Recording]) -> list[Path]:
    """One for each person in a file. A WFDB record's lie beside its header."""
    if not path.is_file():
        path = Path(f"{path}.hea")
    elif path.suffix == ".dat" and not Path(f"{path}{EDITS_ENDING}").exists():
        path = path.with_suffix(".hea") if path.with_suffix(".hea").is_file() else path
    names = SafeNames()
    parts = [f".{names.claim(each.name)}" for each in recordings] if recordings[1:] else [""]
    return [path.with_name(f"{path.name}{part}{EDITS_ENDING}") for part in parts]


def saved_edits(path: Path) -> EditsFile:
    if path.is_symlink():
        raise InputError(f"{path} is a link; put the edits file itself beside the recording")
    return read_edits(path) if path.exists() else NO_EDITS


def edited_beats(
    recording: Recording, settings: Settings, edits: tuple[Edit, ...]
) -> Generator[None, None, tuple[Table, dict[str, Any]]]:
    """Works a step at a time. Gives the beats, and what `measure` needs to know about them."""
    settings = replace(settings, publish=replace(settings.publish, indices=("hr_bpm",)))
    run, parts = Run(recording, settings, Choice(edits)), [NO_BEATS]
    for _, output in run.steps():
        parts.append(output.beats)
        yield
    beats = joined([*parts, run.finish().beats])
    outline = run.digest.outline(run.time_s, run.engine.left_out)
    start, clock = (each and each.isoformat() for each in (recording.start, recording.clock))
    return beats, outline | {"start": start, "clock": clock}


def finished(work: Generator[None, None, _Result]) -> _Result:
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: _Result = end.value
            return result
