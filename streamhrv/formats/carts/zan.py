"""ZAN's `.dat`: sections of `key=value`, with a line for each breath."""

import re
from dataclasses import replace
from datetime import time

import numpy as np

from streamhrv.formats.carts.facts import facts_in
from streamhrv.formats.carts.quantities import in_our_units
from streamhrv.formats.carts.recording import cart_recording
from streamhrv.formats.carts.titles import Title
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.source import CUT_OFF, Source
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_stream

_TIME, _EXHALED_L, _EXHALING_S, _INHALING_S, _O2_DROP, _CO2_RISE = 340, 300, 301, 308, 342, 343
_QUANTITIES = {
    305: ("vo2_ml_min", 1000.0),
    306: ("vco2_ml_min", 1000.0),
    _EXHALED_L: ("tidal_volume_l", 1.0),
    310: ("hr_bpm", 1.0),
    339: ("power_w", 1.0),
    354: ("speed_kmh", 1.0),
    355: ("grade_pct", 1.0),
    356: ("cadence_per_min", 1.0),
}
"""By the parameters' numbers, which are the same in every language."""
_DRY_AIR_MMHG, _AIR_O2_PERCENT = 713.0, 20.93
_PARAMETER = re.compile(r"^\s*P=(\d{1,6}),(\d{1,9}\.?\d*),(.*?)\s*$", re.MULTILINE)
_BREATH = re.compile(r"^\s*B(\d+)=(.*?)\s*$", re.MULTILINE)
_PHASES = ("Rest", "Warmup", "Load", "Recovery")


def is_zan(source: Source) -> bool:
    text = source.head_text
    return "[parameter]" in text.lower() and bool(_PARAMETER.search(text))


def open_zan(source: Source, options: ReadOptions) -> list[Recording]:
    with source.open() as stream:
        text = read_stream(stream)
    parameters = _PARAMETER.findall(text)
    table, is_cut_off = _breaths(text, len(parameters))
    values = {
        int(number): table[:, place] / (float(divisor) or np.nan)
        for place, (number, divisor, _) in enumerate(parameters)
    }
    called = {int(number): name for number, _, name in parameters}
    if _TIME not in values:
        raise InputError("it is a ZAN file without the breaths' times; export it again")
    found = {
        Title(quantity, called[number], "", scale): values[number]
        for number, (quantity, scale) in _QUANTITIES.items()
        if number in values
    }
    quantities = in_our_units(found | _worked_out(values, called))
    if "speed_kmh" in quantities.columns:  # A treadmill's power is the cart's guess.
        quantities.columns.pop("power_w", None)
    if "petco2_mmhg" in quantities.columns:
        quantities.notes.append("end-tidal pressures: from fractions, for room air at sea level")
    quantities.warnings += [CUT_OFF] * is_cut_off
    keys = dict(re.findall(r"^\s*(?![BP]\d*=)(\w+)=(.*?)\s*$", text, re.MULTILINE))
    # The cart writes the minutes again in place of the seconds.
    begun = re.match(r"([01]?\d|2[0-3]):([0-5]\d)", keys.get("BeginRest", ""))
    facts = replace(facts_in(keys.items()), clock=begun and time(int(begun[1]), int(begun[2])))
    begins_s = {float(keys[key]): key for key in _PHASES if keys.get(key, "").isdecimal()}
    return [
        cart_recording(source.stem, "ZAN", values[_TIME], quantities, facts, [*begins_s.items()])
    ]


def _breaths(text: str, width: int) -> tuple[Floats, bool]:
    """Without the flag that begins each line. Also says whether the last one is cut off."""
    lines = [(number, cells.split(",")[1:]) for number, cells in _BREATH.findall(text)]
    is_cut_off = bool(lines) and (len(lines[-1][1]) < width or not lines[-1][1][width - 1])
    rows = []
    for number, cells in lines[: len(lines) - is_cut_off]:
        try:
            rows.append(np.array(cells[:width], float).reshape(width))
        except ValueError:
            raise InputError(
                f"breath B{number[:9]} is not {width} numbers; correct it, or delete its line"
            ) from None
    if not rows:
        raise InputError("it is a ZAN file without any breath; export it again")
    return np.where(np.isfinite(rows), rows, np.nan), is_cut_off


def _worked_out(values: dict[int, Floats], called: dict[int, str]) -> dict[Title, Floats]:
    found = {}
    if _EXHALING_S in values and _INHALING_S in values:
        origin = f"60 / ({called[_INHALING_S]} + {called[_EXHALING_S]})"
        length_s = values[_EXHALING_S] + values[_INHALING_S]
        found[Title("breaths_per_min", origin, "", 1.0)] = 60 / np.where(length_s, length_s, np.nan)
    if _O2_DROP in values and _CO2_RISE in values:
        drop = np.where(values[_O2_DROP], values[_O2_DROP], np.nan)
        scale = _DRY_AIR_MMHG / 100
        found[Title("peto2_mmhg", called[_O2_DROP], "", scale)] = _AIR_O2_PERCENT - drop
        found[Title("petco2_mmhg", called[_CO2_RISE], "", scale)] = values[_CO2_RISE]
    return found
