"""Wasserman's nine panels as plain data, which the report and the page both draw."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from streamhrv.signals.gas.thresholds import COMPENSATION, V_SLOPE

_SERIES = {
    "time_s": ("Time", "min", 1 / 60),
    "vo2_ml_min": ("VO₂", "L/min", 1e-3),
    "vco2_ml_min": ("VCO₂", "L/min", 1e-3),
    "ve_l_min": ("VE", "L/min", 1.0),
    "hr_bpm": ("Heart rate", "bpm", 1.0),
    "o2_pulse_ml": ("O₂ pulse", "mL", 1.0),
    "load": ("Load", "", 1.0),
    "ve_vo2": ("VE/VO₂", "", 1.0),
    "ve_vco2": ("VE/VCO₂", "", 1.0),
    "tidal_volume_l": ("Tidal volume", "L", 1.0),
    "rer": ("RER", "", 1.0),
    "peto2_mmhg": ("PetO₂", "mmHg", 1.0),
    "petco2_mmhg": ("PetCO₂", "mmHg", 1.0),
}
"""Each one's label, and the unit in which it is drawn with the factor to that."""


class _Plan(NamedTuple):
    title: str
    x: str
    left: tuple[str, ...]
    right: str = ""
    fit: str = ""
    """The method whose two lines are drawn in it."""


_PLANS = (
    _Plan("Ventilation", "time_s", ("ve_l_min",)),
    _Plan("Heart rate and O₂ pulse", "time_s", ("hr_bpm",), "o2_pulse_ml"),
    _Plan("Gas exchange", "time_s", ("vo2_ml_min", "vco2_ml_min"), "load"),
    _Plan("VE against VCO₂", "vco2_ml_min", ("ve_l_min",), fit=COMPENSATION),
    _Plan("V-slope", "vo2_ml_min", ("vco2_ml_min",), fit=V_SLOPE),
    _Plan("Ventilatory equivalents", "time_s", ("ve_vo2", "ve_vco2")),
    _Plan("Breathing pattern", "ve_l_min", ("tidal_volume_l",)),
    _Plan("Exchange ratio", "time_s", ("rer",)),
    _Plan("End-tidal pressures", "time_s", ("peto2_mmhg",), "petco2_mmhg"),
)


def panels_of(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Always nine, or none without gas. One that the cart cannot fill has no `series`."""
    return [_panel(plan, summary) for plan in _PLANS] if summary.get("gas") else []


def _panel(plan: _Plan, summary: Mapping[str, Any]) -> dict[str, Any]:
    gas, is_timed = summary["gas"], plan.x == "time_s"
    known, scale = gas["series"], _SERIES[plan.x][2]
    # Recovery would draw a loop back over the work.
    count = sum(is_timed or time_s <= gas["work_end_s"] for time_s in known["time_s"])
    load_unit = next((s["load_unit"] for s in summary.get("stages", ()) if s["load_unit"]), "")

    def scaled(name: str, values: list[float | None]) -> list[float | None]:
        return [None if value is None else value * _SERIES[name][2] for value in values]

    series = [
        {
            "label": _SERIES[name][0],
            "unit": load_unit if name == "load" else _SERIES[name][1],
            "side": "right" if name == plan.right else "left",
            "is_load": name == "load",
            "y": scaled(name, known[name][:count]),
        }
        for name in (*plan.left, plan.right)
        if name in known and plan.x in known and plan.left[0] in known
    ]
    marks, fits = [], []
    for name in ("vt1", "vt2"):
        found = summary["thresholds"].get(name) or {}
        if found.get(plan.x) is not None:
            interval = found.get(_INTERVALS.get(plan.x, ""))
            marks.append(
                {"name": name, "x": found[plan.x] * scale}
                | {"interval": interval and scaled(plan.x, interval)}
            )
        automatic = found.get("automatic") or found
        if plan.fit and automatic.get("method") == plan.fit:
            fits = [[x * 1e-3, y * _FIT_SCALES[plan.fit]] for x, y in automatic["fit"]]
    along = {"time_s": known["time_s"]} if is_timed else gas["ramp"] or {}
    label, unit, _ = _SERIES[plan.x]
    return {
        "title": plan.title,
        "x_title": f"{label}, {unit}",
        "x": scaled(plan.x, known.get(plan.x, [])[:count]),
        "series": series,
        "fit": fits,
        "marks": marks,
        # A threshold can be dragged where a place on the axis is a time.
        "times": {"x": scaled(plan.x, along[plan.x]), "time_s": along["time_s"]}
        if plan.x in along
        else None,
    }


_INTERVALS = {"time_s": "time_interval_s", "vo2_ml_min": "vo2_interval_ml_min"}
_FIT_SCALES = {V_SLOPE: 1e-3, COMPENSATION: 1.0}
