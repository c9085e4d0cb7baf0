"""Gas exchange in a table of beats, where each breath's values stand beside several beats."""

from contextlib import suppress

import numpy as np

from streamhrv.formats.carts.quantities import in_our_units
from streamhrv.formats.carts.titles import Title, title_of
from streamhrv.formats.readings import readings_of
from streamhrv.formats.tables.table import Table
from streamhrv.model.messages import Floats, Reading
from streamhrv.support.errors import InputError

_GASES = ("vo2_ml_min", "vco2_ml_min", "ve_l_min", "peto2_mmhg", "petco2_mmhg")


def gas_columns(table: Table) -> dict[Title, Floats]:
    """Empty without an oxygen uptake. A column that is not numbers must not cost the beats."""
    titles = {place: title_of(name) for place, name in enumerate(table.header)}
    own = {place: title for place, title in titles.items() if title and title.quantity in _GASES}
    found = {}
    for place, title in own.items() if _GASES[0] in {t.quantity for t in own.values()} else ():
        with suppress(InputError):
            found[title] = table.column(place)
    return found


def held_breaths(
    subject: str, time_s: Floats, gas: dict[Title, Floats], notes: list[str], warnings: list[str]
) -> list[Reading]:
    """One reading wherever the uptake changes."""
    try:
        found = in_our_units(gas)
    except InputError as error:
        warnings.append(f"its gas exchange is left out: {error}")
        return []
    if (uptake := found.columns.get(_GASES[0])) is None:
        return []
    rows = np.flatnonzero(np.isfinite(uptake))
    rows = rows[np.diff(uptake[rows], prepend=np.nan) != 0]
    rows = rows[np.diff(time_s[rows], prepend=-1) > 0]
    notes += [f"gas exchange: {', '.join(found.origins.values())}", *found.notes]
    warnings += found.warnings
    return readings_of(subject, time_s[rows], {k: own[rows] for k, own in found.columns.items()})
