"""The facts in the lines above a table. Only a rate, a unit and a start are taken from them."""

import re
from dataclasses import dataclass
from datetime import datetime

from streamhrv.formats import names
from streamhrv.formats.tables.clock import moment

_HERTZ = r"hz|hertz?|herc\w*|гц|герц\w*|ヘルツ|赫茲|赫兹|헤르츠|הרץ|هرتز"
_RATE = re.compile(
    rf"(?P<key>[^\d;#]*?)(?P<number>\d{{1,5}}(?:[.,]\d+)?)\s*(?P<kilo>k)?(?P<hertz>{_HERTZ})?(?!\w)"
)
_RATE_KEY = re.compile(r"sampl\w* ?(rate|freq)|samplerate|abtast|\b(fs|srate|sfreq)\b")
_NOT_THE_RATE = re.compile(r"filt|pass|notch|mains|line|cut|band|acc|resp|ppg|interpol|resampl")
_START_KEY = re.compile(r"record|start|measure|acqui")
_MOMENT = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}[T ]\d\d?:\d\d:\d\d([.,]\d+)?( ?[+-]\d{4})?")
_UNIT = re.compile(r"""(?:[,;:=\t]\s*"?|\bin )([muµμn]V|мкВ)\b""", re.IGNORECASE)


@dataclass(frozen=True)
class Facts:
    fs: float | None = None
    unit: str = ""
    start: datetime | None = None
    is_unbroken: bool = False
    """No row can be missing, so the rate times them better than a column does."""
    origin: str = "the lines above the data"


def read_preamble(lines: list[str]) -> Facts:
    lines = [line[:500] for line in lines if not names.is_identity(line[:500])]
    rates = [rate for line in lines for rate in _rates(line)]
    units = [unit[1] for line in lines if (unit := _UNIT.search(line))]
    starts = [start for line in lines if (start := _start(line))]
    return Facts(
        fs=rates[0] if len(set(rates)) == 1 else None,
        unit=units[0] if len(set(units)) == 1 else "",
        start=starts[0] if starts else None,
    )


def _rates(line: str) -> list[float]:
    """Apple's keys are translated, so a number of hertz counts under any key but a filter's."""
    rates = []
    for match in _RATE.finditer(re.sub(r";(?=\s*\"?\d)", ",", line.casefold())):
        key = names.words(match["key"])
        is_rate = _RATE_KEY.search(key) or (match["hertz"] and match.start() == 0 and key)
        if is_rate and not _NOT_THE_RATE.search(key):
            rates.append(float(match["number"].replace(",", ".")) * (1000 if match["kilo"] else 1))
    return [rate for rate in rates if rate > 0]


def _start(line: str) -> datetime | None:
    """A birth date has neither a time zone nor a key that speaks of the recording."""
    match = _MOMENT.search(line)
    if match and (match[2] or _START_KEY.search(line[: match.start()].casefold())):
        return moment(match[0])
    return None
