"""The other values that a table gives for each beat, such as its QT."""

import numpy as np

from streamhrv.formats import names
from streamhrv.formats.tables.columns import Columns
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_MEDIAN_MS = {"qt_ms": (150, 800), "qtp_ms": (100, 700), "di_ms": (20, 2200)}


def read_series(columns: Columns) -> tuple[dict[str, Floats], list[str]]:
    """A value for each row under the names of `beats.csv`, and why any column is left out."""
    named = {place: names.beat_series(columns.named(place)) for place in columns.values}
    series, cautions = {}, []
    for place, name in named.items():
        if name is None:
            continue
        try:
            if list(named.values()).count(name) > 1:
                raise InputError("another column has the same meaning; remove one")
            series[name] = _converted(name, columns.named(place), columns.table.column(place))
        except InputError as error:
            cautions.append(f"{columns.named(place)} is not used: {error}")
    return series, cautions


def _converted(series: str, name: str, values: Floats) -> Floats:
    unit = names.unit_in(name)
    if series.endswith("_mv"):
        if not (scale := names.millivolts_per(unit)):
            raise InputError("it has no unit; add (mV) or (uV) to its name")
        return values * scale
    if series not in _MEDIAN_MS:
        return values
    # Programs write 0 or -1 for a wave that they did not find.
    values, (lowest, highest) = np.where(values > 0, values, np.nan), _MEDIAN_MS[series]
    known, stated_s = values[np.isfinite(values)], names.seconds_per(unit)
    for ms_per_unit in (1000 * stated_s,) if stated_s else (1.0, 1000.0):
        if len(known) and lowest <= np.median(known) * ms_per_unit <= highest:
            return np.round(values * ms_per_unit, 7)
    raise InputError(f"a person's is from {lowest} to {highest} ms; check its unit")
