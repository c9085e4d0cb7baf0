"""The person and the start that a cart writes above or beside its table. No name is taken."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time

from streamhrv.formats.carts.titles import plain
from streamhrv.formats.people import age_at
from streamhrv.formats.tables.clock import moment
from streamhrv.model.visit import Person

_KEYS = {
    "mass": r"(body)?(weight|mass)|(korper)?gewicht|vekt|vikt|vgt|poids|peso|paino",
    "age": r"age|alter|alder|eta|edad|leeftijd",
    "sex": r"sex|gender|geschlecht|kjnn|kon|kn|sexe|sesso|sexo|geslacht",
    "birth": r"(dateof)?birth(date|day)?|dob|geburts(tag|datum)|fo?dsels(dato|datum)"
    r"|fodelsedatum|datedenaissance|datadinascita|fechadenacimiento",
    "date": r"test(date|datum|dato)|date|datum|dato|start(time|zeit|tid|date)?|heurededebut",
    "time": r"test(time|zeit|tid)|uhrzeit|start(time|zeit|tid)",
}
_KEY_UNITS = r"(kg|lbs?|years|yrs|jahre|ar)?"
_SEXES = {
    "male": r"m|male|man|mann|mand|mannlich|homme|masculin[o]?|maschio|hombre",
    "female": r"f|w|k|female|woman|frau|weiblich|kvinn[ae]|kvinde|femme|feminin|femmina|mujer",
}
_KG_PER_POUND = 0.45359237


@dataclass(frozen=True)
class Facts:
    person: Person | None = None
    start: datetime | None = None
    clock: time | None = None
    """The time of day, where the date is missing or could be read in two ways."""


def pairs_in(rows: Iterable[list[str]]) -> Iterable[tuple[str, str]]:
    """Each cell with what follows it: after a colon within it, or in the next filled cell."""
    for cells in rows:
        for place, cell in enumerate(cells):
            key, _, value = cell.partition(":")
            # A value may stand after merged cells, but an empty one is followed by the next key.
            yield key, value.strip() or next(filter(None, cells[place + 1 : place + 4]), "")


def facts_in(pairs: Iterable[tuple[str, str]]) -> Facts:
    found: dict[str, tuple[str, str]] = {}
    for key, value in pairs:
        for name, pattern in _KEYS.items():
            if value and re.fullmatch(f"({pattern}){_KEY_UNITS}", plain(key[:60])):
                found.setdefault(name, (key, value.strip()[:60]))
    texts = {name: found.get(name, ("", ""))[1] for name in _KEYS}
    clock = re.search(r"(?<![\d:])([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?( ?[AP]M)?", texts["time"])
    day = _day(texts["date"])
    timed = moment(f"{(day or datetime.min).date()} {clock[0]}") if clock else None
    start = timed if day and timed else moment(texts["date"])
    age = _number(texts["age"]) or age_at(_day(texts["birth"]), start or day)
    mass_kg = _number(texts["mass"])
    if mass_kg and "lb" in "".join(found["mass"]).lower():
        mass_kg = round(mass_kg * _KG_PER_POUND, 1)
    person = Person(
        age=age if age and 0 < age <= 120 else None,
        sex=next(
            (s for s, words in _SEXES.items() if re.fullmatch(words, plain(texts["sex"]))), None
        ),
        mass_kg=mass_kg if mass_kg and 5 <= mass_kg <= 500 else None,
    )
    time_of_day = timed.time() if timed and not start else None
    return Facts(None if person == Person() else person, start, time_of_day)


def _day(text: str) -> datetime | None:
    return moment(f"{re.split(r'[ T]', text)[0]} 00:00")


def _number(text: str) -> float | None:
    number = re.match(r"\d{1,3}([.,]\d+)?(?![\d:./-])", text)
    return float(number[0].replace(",", ".")) if number else None
