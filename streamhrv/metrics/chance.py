"""What chance gives, in numbers and in words, for the page and the reports."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.irreversibility.significance import LEVEL
from streamhrv.metrics.machinery.measure import Measure, Noted, Request
from streamhrv.metrics.quality.cautions import cautions as cautions
from streamhrv.metrics.series.stretch import Stretch
from streamhrv.settings import Settings
from streamhrv.settings.indices import IndexSettings

_COMPANIONS = ("p", "chance")
_DRAWS = 200
_COSTLY_DRAWS = 40
_LENGTHS = range(100, 5001)


def companion_of(name: str) -> str | None:
    """The index whose p value or limit of chance this is.

    >>> companion_of("rr_kld_p"), companion_of("rr_kld")
    ('rr_kld', None)
    """
    index, _, ending = name.rpartition("_")
    return index if ending in _COMPANIONS and index in CATALOGUE else None


def leading(names: Iterable[str]) -> list[str]:
    """The same, with each excess over chance directly before its raw value.

    >>> leading(["rr_qt_avo", "hr_bpm", "rr_qt_avo_excess"])
    ['rr_qt_avo_excess', 'rr_qt_avo', 'hr_bpm']
    """
    known = list(names)
    both = (each for name in known for each in (f"{name}_excess", name) if each in known)
    return list(dict.fromkeys(both))


def in_words(p: float) -> str:
    """
    >>> in_words(0.004), in_words(0.31)
    ('beyond chance (p = 0.004)', 'within chance (p = 0.31)')
    >>> in_words(0.0002)
    'beyond chance (p < 0.001)'
    """
    size = "< 0.001" if p < 0.001 else f"= {p:.{3 if p < 0.1 else 2}f}"
    return f"{'beyond' if p < LEVEL else 'within'} chance (p {size})"


def chance_range(
    name: str, beats: int, settings: Settings | None = None
) -> tuple[float, float] | None:
    """The central 90% of an index of independent noise, in a window of about so many beats.

    None for an index that noise gives no fixed level, or a window outside 100 to 5,000 beats.
    """
    index = CATALOGUE.get(name)
    if index is None or index.noise_floor is None or int(beats) not in _LENGTHS:
        return None
    return _of_noise(name, round(int(beats), -1), settings.indices if settings else IndexSettings())


@lru_cache(maxsize=1024)
def _of_noise(name: str, beats: int, options: IndexSettings) -> tuple[float, float] | None:
    measure = CATALOGUE[name].calculator
    if not isinstance(measure, Measure):
        return None
    key = name.removeprefix("_".join(measure.series) + "_")
    request = Request(Settings(indices=options), measure.series, frozenset([key]))
    random, found = np.random.default_rng(0), []
    for draw in range(_COSTLY_DRAWS if measure.costly else _DRAWS):
        columns = [random.normal(800, 30, beats) for _ in measure.series]
        stretch = Stretch(
            columns, np.ones(beats, np.bool_), np.linspace(0, 0.8 * beats, beats), draw
        )
        value = measure.compute(stretch, request)[key]
        found.append(value.value if isinstance(value, Noted) else value)
    known = [value for value in found if not isinstance(value, str) and value == value]
    if 2 * len(known) < len(found):
        return None
    low, high = np.quantile(known, (LEVEL, 1 - LEVEL))
    return float(low), float(high)
