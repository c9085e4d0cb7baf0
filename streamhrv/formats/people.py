"""The age and sex that a file's header gives. A name is never taken from one."""

import re
from collections.abc import Iterable
from datetime import datetime

from streamhrv.model.visit import Person, VisitRecord

_NAMED_AGE = re.compile(r"\bage\W{1,4}(\d{1,3})\b", re.IGNORECASE)
_NAMED_SEX = re.compile(r"\b(?:sex|gender)\W{1,4}([mf])(?:ale|emale)?\b", re.IGNORECASE)
_BARE = re.compile(r"#\s*(\d{1,3}|-1|\?) +([MF])\b")
"""As in the MIT-BIH databases: `# 75 F`."""


def of_person(age: float | None, sex: str | None) -> VisitRecord:
    age = age if age is not None and 0 < age <= 120 else None
    sex = {"M": "male", "F": "female"}.get((sex or "").upper())
    return VisitRecord(Person(age=age, sex=sex) if age or sex else None)


def in_comments(lines: Iterable[str]) -> VisitRecord:
    text = "\n".join(lines)
    if bare := _BARE.match(text):
        return of_person(float(bare[1]) if bare[1].isdigit() else None, bare[2])
    age, sex = _NAMED_AGE.search(text), _NAMED_SEX.search(text)
    return of_person(float(age[1]) if age else None, sex[1] if sex else None)


def age_at(birth: datetime | None, start: datetime | None) -> float | None:
    if birth is None or start is None:
        return None
    return start.year - birth.year - ((start.month, start.day) < (birth.month, birth.day))
