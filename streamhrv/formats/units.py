"""Brings a kind's channels to the engine's unit, where the kind has one."""

import re

import numpy as np

from streamhrv.formats import names
from streamhrv.model.kinds import Kind
from streamhrv.model.messages import Floats

_SPELLINGS = {
    "m/s2": r"(m|met(er|re)s?) ?(per )?(s|sec|seconds?) ?(2|s|squared)|mps2",
    "mg": r"mg|milli ?g",
    "g": r"gs?|g force",
}
_NEAR_GRAVITY = (0.7, 1.5)
_LEVEL_G = 0.3


def unit_of(kind: Kind, stated: str, name: str) -> str:
    """One of the kind's `scales`, as a file or a channel's name states it; empty for none."""
    for text, start in ((stated, "^"), (name, " ")):
        for unit, spelling in _SPELLINGS.items():
            if unit in kind.scales and re.search(f"{start}({spelling})$", names.words(text)):
                return unit
    return stated.lower() if stated.lower() in kind.scales else ""


def unit_by_gravity(kind: Kind, values: Floats) -> str:
    """The unit in which three axes feel 1 g; empty for none."""
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values):
        return ""
    length = float(np.median(np.linalg.norm(values, axis=1)))
    for unit, scale in kind.scales.items():
        # Counts that rest in the middle of a converter's range can add up to any length.
        has_offset = unit == "mg" and np.median(values, axis=0).min() * scale > _LEVEL_G
        if _NEAR_GRAVITY[0] < length * scale < _NEAR_GRAVITY[1] and not has_offset:
            return unit
    return ""
