"""The recordings in a study's file, each with its person, date and phases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path

import msgspec

from streamhrv.formats.phases import read_phases
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.model.edits import Choice, With, located
from streamhrv.model.visit import Person
from streamhrv.offline.saved_edits import edits_paths, saved_edits
from streamhrv.offline.study.dates import Dated
from streamhrv.offline.study.listing import Listed
from streamhrv.settings import Settings
from streamhrv.sources.files import one_subject, open_input
from streamhrv.support.errors import InputError

_NO_DATE = "it has no date; put one in its name, such as 2026-03-01, or give --study"


@dataclass(frozen=True)
class Member:
    listed: Listed
    recording: Recording
    position: int
    edits_path: Path
    own_id: str
    """Who it is among the several people in its file; empty if it is the only one."""

    @property
    def name(self) -> str:
        """As the table or the recording itself has it."""
        person = self.recording.visit.person
        return (person.name if person else None) or ""

    def subject(self, chosen: str = "", by_any_folder: bool = False) -> str:
        """`chosen` was typed in the review. Files side by side are one person's only if asked."""
        listed = self.listed
        is_nobodys = self.recording.settings is not None  # A monitor's time outside any visit.
        has_folder = (by_any_folder or listed.is_in_subfolder) and not is_nobodys
        return self.name or chosen or self.own_id or (listed.folder if has_folder else "")

    @property
    def date(self) -> Dated | str:
        """Or why it has none."""
        listed, start = self.listed, self.recording.start
        date = listed.date or (start and Dated(start, True)) or listed.name_date or _NO_DATE
        return date if isinstance(date, str) or not start else Dated(start, True)

    def saved_choice(self, given: Choice) -> Choice:
        """A table or a folder brings the edits that the review has saved beside each file."""
        if self.listed.is_named or given.edits or given.stretches:
            return given
        saved = saved_edits(self.edits_path)
        return msgspec.structs.replace(
            given,
            edits=located(saved.edits, self.edits_path),
            stretches=saved.stretches,
            person=saved.person,
        )

    def settings(self, given: "GivenSettings") -> Settings | None:
        return given.under(self.listed.profile) or self.recording.settings


@dataclass(frozen=True)
class GivenSettings:
    """As they were typed, since a row's own profile goes under them."""

    profile: str | None = None
    config: str | None = None
    overrides: tuple[str, ...] = ()

    @cache  # noqa: B019 - there is one for each command
    def under(self, profile: str) -> Settings | None:
        if profile or self.profile or self.config or self.overrides:
            return Settings.load(profile or self.profile, self.config, self.overrides)
        return None


def opened(listed: Listed, options: ReadOptions) -> list[Recording]:
    if listed.problem:
        raise InputError(listed.problem)
    return open_input(listed.source, options)


def members(listed: Listed, recordings: Sequence[Recording]) -> list[Member]:
    path = Path(listed.source)
    is_found = listed.folder and not listed.is_named
    is_in_record = path.suffix != ".hea" and recordings[0].format.startswith("WFDB")
    if is_found and is_in_record and path.with_suffix(".hea").is_file():
        return []  # A record is listed once, by its header.
    if isinstance(listed.date, str):
        raise InputError(listed.date)
    are_several = len({each.person or each.name for each in recordings}) > 1
    if listed.repeated and not (are_several and listed.subject):
        raise InputError(f"{listed.repeated}: {listed.file} is one person's; name it once")
    if listed.added and are_several and not listed.subject:
        raise InputError(f"{listed.file} holds several people; say in `subject` whose `with` is")
    wanted = one_subject(recordings, listed.subject) if are_several and listed.subject else None
    places = enumerate(zip(recordings, edits_paths(path, recordings), strict=True))
    return [
        Member(
            listed, _informed(each, listed, len(recordings) == 1), n, edits, each.name * are_several
        )
        for n, (each, edits) in places
        if wanted is None or each is wanted
    ]


def _informed(recording: Recording, listed: Listed, is_alone: bool) -> Recording:
    """The table comes before the file's header."""
    known = [msgspec.to_builtins(each) or {} for each in (recording.visit.person, listed.person)]
    try:
        person = Person(**known[0] | known[1]) if any(known) else None
    except InputError as error:
        raise InputError(f"{listed.source}: {error}") from None
    start, date = recording.start, listed.date or (None if recording.start else listed.name_date)
    if isinstance(date, Dated) and (is_alone or not start):
        clock = start.time() if start else recording.clock
        timed = datetime.combine(date.moment, clock) if clock else None
        start = date.moment if date.has_time else timed
    phases = partial(read_phases, listed.phases) if listed.phases else recording.phases
    visit = msgspec.structs.replace(recording.visit, person=person)
    return replace(
        recording, visit=visit, start=start, phases=phases, added=tuple(map(With, listed.added))
    )
