"""The values of a whole test: peak uptake, RER, the equivalents and the VE/VCO2 slope."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamhrv.model.messages import Floats
from streamhrv.signals.gas.bends import MIN_POINTS
from streamhrv.signals.gas.breaths import VCO2, VE, VO2, Breaths

PEAK_SPAN_S = 30.0
_LEAST_AVERAGING_S = 5.0
_LEAST_OUTPUT_RANGE = 0.25


def seconds_of(breaths: Breaths) -> Floats:
    """The middle of every span of `PEAK_SPAN_S` that lies within the readings."""
    first_s, last_s = breaths.time_s[[0, -1]] + np.array([1, -1]) * PEAK_SPAN_S / 2
    return np.arange(np.ceil(first_s), np.floor(last_s) + 1.5, dtype=float)


def peak(breaths: Breaths, name: str) -> tuple[float, float] | None:
    """The highest mean over 30 s, of every breath, and the middle of that span."""
    time_s, step_s = breaths.time_s, _averaging_s(breaths)
    if step_s and (count := math.ceil(PEAK_SPAN_S / step_s - 0.1)) <= len(time_s):
        # Each row is a mean already, which a line between rows would flatten again.
        means = sliding_window_view(breaths[name], count).mean(axis=1)
        spans_s = sliding_window_view(time_s, count)
        means[np.ptp(spans_s, axis=1) > count * step_s] = np.nan
        middle_s = np.minimum(spans_s.mean(axis=1), time_s[-1] - PEAK_SPAN_S / 2)
    else:
        middle_s = seconds_of(breaths)
        means = breaths.means(name, middle_s, PEAK_SPAN_S)
    if not np.isfinite(means).any():
        return None
    return float(np.nanmax(means)), float(middle_s[np.nanargmax(means)])


def _averaging_s(breaths: Breaths) -> float | None:
    """The time between rows, if they come by the clock and not with the breaths."""
    steps_s = np.diff(breaths.time_s)
    step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    is_regular = step_s >= _LEAST_AVERAGING_S and np.mean(np.abs(steps_s - step_s) < 0.5) > 0.7
    return step_s if is_regular else None


def ratios(breaths: Breaths, middle_s: Floats, span_s: float = PEAK_SPAN_S) -> dict[str, Floats]:
    """RER and the two ventilatory equivalents, as ratios of means."""
    vo2, vco2, ve = (breaths.means(name, middle_s, span_s) for name in (VO2, VCO2, VE))
    return {"rer": vco2 / vo2, "ve_vo2": 1000 * ve / vo2, "ve_vco2": 1000 * ve / vco2}


def ve_vco2_line(breaths: Breaths) -> tuple[float, float] | None:
    """The slope of ventilation against output, both in L/min, and its intercept."""
    known = breaths.part(np.isfinite(breaths[VCO2] + breaths[VE])).without_errant()
    if len(known) < MIN_POINTS:
        return None
    # Means over time, or the noise that a breath's two volumes share would tilt the line.
    output, ve = (known.means(name, known.time_s, PEAK_SPAN_S) for name in (VCO2, VE))
    output, ve = output[np.isfinite(output)] / 1000, ve[np.isfinite(output)]
    if len(output) < 3 or np.ptp(output) < _LEAST_OUTPUT_RANGE * output.max():
        return None
    slope, intercept = np.polyfit(output, ve, 1).tolist()
    return slope, intercept
