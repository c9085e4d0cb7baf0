"""Opens whatever a command was given: a recording, a stored recording or a scenario."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from streamhrv.formats import open_file
from streamhrv.formats.phases import phases_beside, read_phases
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.store import stored
from streamhrv.support.bundled import bundled
from streamhrv.support.errors import InputError


def open_input(name: str, options: ReadOptions | None = None) -> list[Recording]:
    """One recording for each subject that `name` holds."""
    recordings = _recordings(name, options or ReadOptions())
    if len(recordings) == 1 and (beside := phases_beside(Path(name))):
        recordings[0].phases = partial(read_phases, beside)
    return recordings


def _recordings(name: str, options: ReadOptions) -> list[Recording]:
    path = Path(name)
    if stored.is_stored_recording(path):
        recording = stored.StoredRecording(path).as_recording(options)
    elif path.suffix.lower() == ".toml" or _is_bundled_scenario(path):
        from streamhrv.simulator import open_scenario

        recording = open_scenario(name, options)
    else:
        return open_file(name, options)
    recording.path, recording.options = path, options
    return [recording]


def one_subject(recordings: Sequence[Recording], subject: str | None) -> Recording:
    """The only recording, or the one whose name is `subject` or ends in that id."""
    wanted = [r for r in recordings if subject in (None, r.name) or r.name.endswith(f"-{subject}")]
    if len(wanted) != 1:
        names = ", ".join(recording.name for recording in recordings[:20])
        raise InputError(f"{recordings[0].source} holds {names}: choose one with --subject")
    return wanted[0]


def _is_bundled_scenario(path: Path) -> bool:
    scenarios = {scenario.stem for scenario in bundled("replay").glob("*.toml")}
    return str(path) in scenarios and not path.is_file() and not Path(f"{path}.hea").is_file()
