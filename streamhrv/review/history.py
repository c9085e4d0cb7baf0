"""The library's people over the days."""

from functools import partial
from typing import Any

from streamhrv.offline.study import history_page
from streamhrv.offline.study.history import Day, histories, history_csv
from streamhrv.offline.study.readings import Reading, reading_of
from streamhrv.review.analyst import Analyst, Work
from streamhrv.review.choices import Choices, Given
from streamhrv.review.library import Entry, Library
from streamhrv.support.errors import InputError

_WAITING = "it is still being analysed"


class Historian:
    def __init__(self, library: Library, analyst: Analyst, given: Given) -> None:
        self._library, self._analyst, self._given = library, analyst, given
        self._found: dict[object, Reading | str | None] = {}

    def page(self, person: str, choices: Choices) -> dict[str, Any]:
        """Of one person, or else of the squad."""
        people, problems = self._people(choices)
        if waiting := problems.count(_WAITING) or self._library.is_scanning:
            return {"waiting": int(waiting)}
        own = people.get(person)
        section = history_page.person(person, own) if own else history_page.squad(people)
        return {
            "waiting": 0,
            "section": section,
            "people": list(people),
            "problems": [] if own else problems[:200],
        }

    def csv(self, choices: Choices) -> bytes:
        people, problems = self._people(choices)
        if _WAITING in problems:
            raise InputError("some recordings are still being analysed")
        return history_csv(people)

    def _people(self, choices: Choices) -> tuple[dict[str, list[Day]], list[str]]:
        entries = {(*entry.state(choices), self): entry for entry in self._library.entries()}
        for gone in self._found.keys() - entries.keys():
            self._analyst.drop(gone)
            self._found.pop(gone)
        for key in entries.keys() - self._found.keys():
            self._found[key], work = _WAITING, self._read(key, entries[key], choices)
            self._analyst.start(key, work, partial(self._ended, key))
        found = [self._found[key] for key in entries]
        problems = [each for each in found if isinstance(each, str)]
        readings = [] if _WAITING in problems else [r for r in found if isinstance(r, Reading)]
        return histories(readings), problems

    def _ended(self, key: object, problem: str) -> None:
        if problem:
            self._found[key] = problem

    def _read(self, key: object, entry: Entry, choices: Choices) -> Work:
        member = self._library.open(entry)
        self._found[key] = yield from reading_of(member, self._given.settings(choices, member)[0])
