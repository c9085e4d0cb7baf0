"""A cart's columns in our units, without the values that no person gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from streamhrv.formats.carts.titles import Title
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_COLUMNS = KINDS["load"].columns | KINDS["gas"].columns
_GASES = ("vo2_ml_min", "vco2_ml_min", "ve_l_min")
_BY_SIZE = {
    "vo2_ml_min": (9.0, 1000.0, 1.0),
    "vco2_ml_min": (9.0, 1000.0, 1.0),
    "ve_l_min": (400.0, 1.0, 1e-3),
    "tidal_volume_l": (10.0, 1.0, 1e-3),
    "peto2_mmhg": (30.0, 7.50062, 1.0),
    "petco2_mmhg": (10.0, 7.50062, 1.0),
}
"""Without a unit: a size, and the scales of a column whose median lies below it and above."""
_LEAST_UPTAKE_ML_MIN = 90.0
"""Between litres and this lie the uptakes per kilogram."""
_EXCHANGE_RATIOS, _EQUIVALENTS = (0.5, 1.6), (10.0, 120.0)


@dataclass
class Quantities:
    columns: dict[str, Floats] = field(default_factory=dict)
    """By the names of the kinds' columns; NaN where nothing was measured."""
    origins: dict[str, str] = field(default_factory=dict)
    """What the file calls each."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def in_our_units(found: Mapping[Title, Floats], mass_kg: float | None = None) -> Quantities:
    """Of two columns of one quantity, the first that holds anything counts."""
    kept = Quantities()
    for title, values in found.items():
        if title.quantity not in kept.columns and np.nan_to_num(values).any():
            # Carts write 0 for what they did not measure, but a load of 0 is one.
            is_load = title.quantity not in KINDS["gas"].columns and title.quantity in _COLUMNS
            values = values if is_load else np.where(values == 0, np.nan, values)
            kept.columns[title.quantity] = values * _scale(title, values, kept.notes)
            kept.origins[title.quantity] = title.written
    _derive(kept, mass_kg)
    for name in list(kept.columns):
        if name in _COLUMNS:
            _keep_in_range(kept, name)
        else:
            del kept.columns[name]
    _check_ratios(kept)
    _keep_possible_breaths(kept)
    return kept


def _scale(title: Title, values: Floats, notes: list[str]) -> float:
    if title.scale or title.quantity not in _BY_SIZE:
        return title.scale or 1.0
    size, below, above = _BY_SIZE[title.quantity]
    usual = float(np.nanmedian(values))
    if title.quantity in _GASES[:2] and size <= usual < _LEAST_UPTAKE_ML_MIN:
        raise InputError(
            f"{title.written} has no unit, and values around {usual:.0f} are neither L/min nor "
            "mL/min; export it in one of these, not per kilogram"
        )
    scale, column = below if usual < size else above, _COLUMNS[title.quantity]
    notes.append(f"{title.written} has no unit; by its size, 1 is {scale:g} {column.unit}")
    return scale


def _derive(kept: Quantities, mass_kg: float | None) -> None:
    columns, origins = kept.columns, kept.origins
    if "vo2_ml_min" not in columns and "vo2_ml_kg_min" in columns:
        if mass_kg is None:
            raise InputError(
                f"{origins['vo2_ml_kg_min']} is per kilogram, and the file gives no mass; export "
                "the uptake in mL/min, or write a line such as `Weight (kg), 70` above the table"
            )
        columns["vo2_ml_min"] = columns["vo2_ml_kg_min"] * mass_kg
        origins["vo2_ml_min"] = f"{origins['vo2_ml_kg_min']} × {mass_kg:g} kg"
    for name, one, other in (
        ("vco2_ml_min", "vo2_ml_min", "rer"),
        ("ve_l_min", "tidal_volume_l", "breaths_per_min"),
    ):
        if name not in columns and one in columns and other in columns:
            columns[name] = columns[one] * columns[other]
            origins[name] = f"{origins[one]} × {origins[other]}"


def _keep_in_range(kept: Quantities, name: str) -> None:
    column, values, origin = _COLUMNS[name], kept.columns[name], kept.origins[name]
    is_outside = (values < column.lowest) | (values > column.highest)
    bounds = f"outside {column.lowest:g} to {column.highest:,g} {column.unit}"
    if 2 * is_outside.sum() > np.isfinite(values).sum():
        cause = f"{origin} gives about {np.nanmedian(values):,.4g} {column.unit}, {bounds}"
        if name in _GASES:
            raise InputError(f"{cause}; correct the unit in its title")
        kept.warnings.append(f"{cause}, and is left out; check its unit")
        del kept.columns[name]
    elif count := int(is_outside.sum()):
        kept.warnings.append(f"{count:,} value(s) of {origin} lie {bounds}, and are left out")
        kept.columns[name] = np.where(is_outside, np.nan, values)


def _check_ratios(kept: Quantities) -> None:
    for name, scale, (lowest, highest) in (
        ("vco2_ml_min", 1.0, _EXCHANGE_RATIOS),
        ("ve_l_min", 1000.0, _EQUIVALENTS),
    ):
        if name in kept.columns and "vo2_ml_min" in kept.columns:
            ratios = scale * kept.columns[name] / kept.columns["vo2_ml_min"]
            if np.isfinite(ratios).any() and not lowest < np.nanmedian(ratios) < highest:
                raise InputError(
                    f"{kept.origins[name]} is {np.nanmedian(ratios):.3g} times "
                    f"{kept.origins['vo2_ml_min']}, and in people it is {lowest:g} to "
                    f"{highest:g}; check their units and titles"
                )


def _keep_possible_breaths(kept: Quantities) -> None:
    given = dict(kept.columns)
    for ratio in KINDS["gas"].ratios:
        above, below = ratio.columns
        if above in given and below in given:
            found = ratio.scale * given[above] / given[below]
            if (is_outside := (found < ratio.lowest) | (found > ratio.highest)).any():
                kept.warnings.append(
                    f"{is_outside.sum():,} breath(s) have {ratio.label} outside {ratio.lowest:g} "
                    f"to {ratio.highest:g}, and are left out; if they are many, check the units"
                )
                for name in ratio.columns:
                    kept.columns[name] = np.where(is_outside, np.nan, kept.columns[name])
