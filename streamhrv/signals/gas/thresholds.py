"""The two ventilatory thresholds of a ramp, each with its likely range, or why it is withheld."""

from dataclasses import dataclass, field, replace

import numpy as np

from streamhrv.signals.gas.bends import Bend, find_bend
from streamhrv.signals.gas.breaths import VCO2, VE, VO2
from streamhrv.signals.gas.ramp import GasRamp

V_SLOPE, EQUIVALENTS = "V-slope", "rise of VE/VO2"
COMPENSATION, VENTILATION = "rise of VE/VCO2", "second bend of VE against VO2"

_FAINT, _CLEAR = 2.0, 8.0
"""The evidence for a bend that is given with a caution, and for one that needs none."""
_STEEPER = 1.1
_RISING = 1.05
"""The slope after a bend, against that which would keep the ratio level."""
_HIGHEST_FIRST, _LOWEST_SECOND, _BEFORE_PLATEAU = 0.85, 0.75, 0.95
"""As shares of the ramp's highest uptake."""
_AGREEMENT = 0.1
_LEAST_MARGIN = 0.02
_LEAST_PEAK_RER = 0.95


@dataclass(frozen=True)
class GasThreshold:
    time_s: float
    vo2_ml_min: float
    time_interval_s: tuple[float, float]
    vo2_interval_ml_min: tuple[float, float]
    method: str
    bend: Bend
    estimates_ml_min: dict[str, float | None] = field(default_factory=dict)
    """By each method that was tried."""
    cautions: tuple[str, ...] = ()


def find_thresholds(ramp: GasRamp) -> dict[str, GasThreshold | str]:
    """The second comes first, since above it the V-slope bends again."""
    second = _by_compensation(ramp)
    is_known = isinstance(second, GasThreshold)
    first = _first(ramp, second.vo2_ml_min if isinstance(second, GasThreshold) else None)
    if not is_known and isinstance(first, GasThreshold):
        second = _by_ventilation(ramp, first) or second
    return {"vt1": first, "vt2": second}


def _is_bend(bend: Bend) -> bool:
    return bend.evidence >= _FAINT and bend.slopes[1] >= _STEEPER * bend.slopes[0] > 0


def _is_rise(bend: Bend) -> bool:
    return _is_bend(bend) and bend.slopes[1] >= _RISING * bend.y / bend.x


def _by_compensation(ramp: GasRamp) -> GasThreshold | str:
    """Where ventilation begins to outrun the carbon dioxide."""
    breaths, vo2, vco2 = ramp.breaths, ramp.vo2_ml_min, ramp.vco2_ml_min
    if not breaths.has(VE):
        return "the cart gave no ventilation"
    lowest = float(np.interp(_LOWEST_SECOND * vo2[-1], vo2, vco2))
    bend = find_bend(vco2, breaths[VE] / breaths[VCO2], lowest)
    if bend and _is_rise(bend):
        if (rer := vco2[-1] / vo2[-1]) < _LEAST_PEAK_RER:
            return f"the test ended at an RER of {rer:.2f}, too easy to have passed it"
        times_s = [ramp.time_at(vco2, level) for level in (bend.x, *bend.interval)]
        return _threshold(ramp, bend, COMPENSATION, *map(ramp.vo2_at, times_s))
    return "VE/VCO2 does not turn upwards late in the ramp"


def _by_ventilation(ramp: GasRamp, first: GasThreshold) -> GasThreshold | None:
    """Some runners tie their breathing to their steps, and their VE/VCO2 never turns."""
    vo2, breaths = ramp.vo2_ml_min, ramp.breaths
    if ramp.vco2_ml_min[-1] < vo2[-1]:
        return None
    rows = vo2 > first.vo2_ml_min
    bend = find_bend(vo2[rows], (breaths[VE] / breaths[VO2])[rows], _LOWEST_SECOND * vo2[-1])
    # Noise alone gives a faint one in a quarter of the tests that stop short.
    if bend is None or not _is_rise(bend) or bend.evidence < _CLEAR:
        return None
    found = _threshold(ramp, bend, VENTILATION, bend.x, *bend.interval)
    doubt = "VE/VCO2 does not turn upwards there, so it rests on ventilation alone"
    estimates = {COMPENSATION: None} | found.estimates_ml_min
    return replace(found, estimates_ml_min=estimates, cautions=(doubt, *found.cautions))


def _first(ramp: GasRamp, second_ml_min: float | None) -> GasThreshold | str:
    """Where carbon dioxide begins to outrun the oxygen. Ventilation should do so there too."""
    vo2, breaths, top = ramp.vo2_ml_min, ramp.breaths, ramp.vo2_ml_min[-1]
    rows = vo2 <= (second_ml_min or _BEFORE_PLATEAU * top)
    bends: dict[str, Bend | None] = {}
    for method, gas in ((V_SLOPE, VCO2), (EQUIVALENTS, VE)):
        ratios = (breaths[gas] / breaths[VO2])[rows]
        bend = find_bend(vo2[rows], ratios, highest=_HIGHEST_FIRST * top)
        bends[method] = bend if bend and _is_rise(bend) else None
    v_slope, check = bends.values()
    if (bend := v_slope or check) is None:
        return (
            "neither the V-slope nor VE/VO2 bends upwards"
            + (" before VT2" if second_ml_min else "")
            + f"; the ramp began at {vo2[0] / top:.0%} of its highest uptake"
        )
    (low, high), doubt = bend.interval, ""
    if not v_slope:
        doubt = "the V-slope has no bend to confirm it"
    elif not check:
        doubt = "VE/VO2 has no rise to confirm it" if breaths.has(VE) else ""
    elif abs(check.x - bend.x) > _AGREEMENT * top:
        doubt = f"the rise of VE/VO2 puts it at {check.x:,.0f} mL/min"
        low, high = min(low, check.x), max(high, check.x)
    found = _threshold(ramp, bend, V_SLOPE if v_slope else EQUIVALENTS, bend.x, low, high)
    return replace(
        found,
        estimates_ml_min={method: each.x if each else None for method, each in bends.items()},
        cautions=(*filter(None, [doubt]), *found.cautions),
    )


def _threshold(
    ramp: GasRamp, bend: Bend, method: str, vo2: float, low: float, high: float
) -> GasThreshold:
    trend, margin = ramp.vo2_ml_min, _LEAST_MARGIN * float(ramp.vo2_ml_min[-1])
    # The trend that the bend is laid on has an error of its own.
    low = max(vo2 - float(np.hypot(vo2 - low, margin)), float(trend[0]))
    high = min(vo2 + float(np.hypot(high - vo2, margin)), float(trend[-1]))
    time_s, early_s, late_s = (ramp.time_at(trend, level) for level in (vo2, low, high))
    cautions = ("its bend is faint",) * (bend.evidence < _CLEAR)
    return GasThreshold(
        time_s, vo2, (early_s, late_s), (low, high), method, bend, {method: vo2}, cautions
    )
