"""What carts call their columns, in the languages that they are sold in, and in which units."""

import re
import unicodedata
from typing import NamedTuple

from streamhrv.support.errors import InputError

_FLOW = {"mlmin": 1.0, "lmin": 1000.0, "mls": 60.0}
_RATE = dict.fromkeys(
    ("min", "1min", "min1", "bpm", "bmin", "brmin", "brpm", "breathsmin", "beatsmin", "rpm",
     "umin", "smin", "spm", "slagmin", "lpm", "permin"), 1.0
)  # fmt: skip
_PRESSURE = {"mmhg": 1.0, "torr": 1.0, "kpa": 7.50062}
_SPEED = {"kmh": 1.0, "kph": 1.0, "kmt": 1.0, "ms": 3.6, "mmin": 0.06, "mph": 1.609344}
_POWER = {"w": 1.0, "watt": 1.0, "watts": 1.0}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "sek", "secs", "seconds"), 1.0),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("hhmmss", "hmmss", "mmss", "minsec", "hmmssms", "hms"), 1.0),
    "ms": 1e-3,
}
_QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "time": (
        r"t|(elapsed|test)?time|timestamp|elapsed|zeit|tid|temps|tempo|tiempo|tijd|aika|czas",
        _SECONDS,
    ),
    "vo2_ml_kg_min": (r"(rel)?vo2(kg|rel)?", {"mlminkg": 1.0, "mlkgmin": 1.0}),
    "vo2_ml_min": (r"(abs)?vo2(abs)?|o2uptake|oxygen(uptake|consumption)", _FLOW),
    "vco2_ml_min": (r"vco2(abs)?|co2output|carbondioxide(output|production)", _FLOW),
    "ve_l_min": (r"ve|(minute)?ventilation|amv", {"lmin": 1.0, "mlmin": 1e-3}),
    "tidal_volume_l": (r"vt|vtex|tv|tidalvolume|azv|vc", {"l": 1.0, "ml": 1e-3}),
    "breaths_per_min": (
        r"rf|bf|af|fr|fb|rr|resprate|respiratoryrate|breath(s|ingrate|ingfrequency)|atemfrequenz",
        _RATE,
    ),
    "peto2_mmhg": (r"peto2", _PRESSURE),
    "petco2_mmhg": (r"petco2", _PRESSURE),
    "hr_bpm": (r"hr|hf|fc|heartrate|herzfrequenz|pul(s|se)|hjerte?frekvens|syke", _RATE),
    "power_w": (
        r"p|wr|power|watts?|work(rate|load)?|load[123]?|last|leistung|belastning|belastung|effekt"
        r"|charge|puissance|carico|potenza|carga|potencia|vermogen",
        _POWER,
    ),
    "speed_kmh": (
        r"v|(treadmill)?speed|velocity|geschw(indigkeit)?|hastighet|fart|vitesse|velocita"
        r"|velocidad|snelheid|load[123]?",
        _SPEED,
    ),
    "grade_pct": (
        r"grade|gradient|incline|slope|elev(ation)?|steig(ung)?|stigning|lutning|pente|pendenza"
        r"|pendiente|helling|load[123]?",
        {"pct": 1.0},
    ),
    "cadence_per_min": (r"rpm|cadence|revolutions?|drehzahl|trittfrequenz|kadens", _RATE),
    "rer": (r"r|rer|rq|qr", {}),
    "phase": (r"phase|fase|fas", {}),
    "marker": (r"markers?|marqueur", {}),
}
"""Each quantity's names, and how many of its own unit each stated one is."""
_NEEDS_UNIT = re.compile(r"p|v|vc|load[23]|elev(ation)?|slope")
"""Names that mean other things too."""
_CONDITIONS = re.compile(r"btps|stpd|atps")


class Title(NamedTuple):
    quantity: str
    written: str
    unit: str
    """As it is written; empty if it is not."""
    scale: float | None


def plain(text: str) -> str:
    """Only letters and digits: `V'O₂ (mL·min⁻¹)` is `vo2mlmin1`."""
    text = unicodedata.normalize("NFKD", text.replace("%", "pct")).casefold()
    return _CONDITIONS.sub("", re.sub(r"[^a-z0-9]", "", text))


def _plain_unit(text: str) -> str:
    return re.sub(r"(?<=min)1|(?<=kg)1|(?<=h)1|(?<=s)1|(?<=l)per", "", plain(text))


def title_of(name: str, unit_below: str = "") -> Title | None:
    """The unit may end the name, or stand in the row below it."""
    whole, below = plain(name[:80]), _plain_unit(unit_below[:40])
    written = " ".join(f"{name} {unit_below if below else ''}".split())
    for quantity, (pattern, units) in _QUANTITIES.items():
        for cut in range(len(whole), 0, -1):
            if not re.fullmatch(pattern, stem := whole[:cut]):
                continue
            unit = _plain_unit(whole[cut:]) or below
            if unit in units:
                return Title(quantity, written, unit, units[unit])
            is_bare = not _NEEDS_UNIT.fullmatch(stem) and (quantity, stem) != _PER_KG_BY_UNIT
            if stem == whole and is_bare and not (unit and units):
                return Title(quantity, written, "", None)
    return None


_PER_KG_BY_UNIT = ("vo2_ml_kg_min", "vo2")


def titles_in(names: list[str], units: list[str]) -> dict[int, Title]:
    """By their place. A gas in a unit that is not known is refused, and not passed over."""
    units = units + [""] * len(names)
    found = {place: title_of(name, units[place]) for place, name in enumerate(names)}
    for place, name in enumerate(names):
        if found[place] is None and plain(name) in ("vo2", "vco2", "ve"):
            raise InputError(
                f"{name} is in {units[place][:40]!r}, which is not known; export it in L/min"
            )
    return {place: title for place, title in found.items() if title}
