"""The part of a test in which uptake rises steadily, or why there is none."""

from dataclasses import dataclass

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.gas.bends import MIN_POINTS
from streamhrv.signals.gas.breaths import VCO2, VO2, Breaths

MIN_RAMP_S = 180.0
PAUSED = (
    "the work had pauses, after each of which the gases lag and would fake a threshold; judge it "
    "by each stage's last minute"
)
_TREND_S = 22.0
"""The standard deviation of the window over which a trend is fitted."""
_BEGUN_SHARE = 0.1
_JUMP_RATIO = 2.0
"""A start that is this much steeper than the ramp was a step up in load."""
_AFTER_JUMP_S, _AFTER_START_S = 100.0, 20.0
_MIN_RISE = 0.1
"""Of the peak, over the middle three fifths: neither a jump at the start nor a last sprint."""
_MAX_FALL = 0.3
_DIP, _DIPS = 0.12, 3
"""So many falls by this share of the uptake are the pauses of a step test."""
_MAX_GAP_S = 90.0
_MOST_ROWS, _FITTED_AT_ONCE = 10_000, 100


@dataclass(frozen=True)
class GasRamp:
    """Its breaths, without the errant ones, and the rising trends of uptake and output at each."""

    breaths: Breaths
    vo2_ml_min: Floats
    vco2_ml_min: Floats

    def time_at(self, trend: Floats, level: float) -> float:
        tilt = np.linspace(0, 1e-6, len(trend))  # Makes level stretches invertible.
        return float(np.interp(level, trend + tilt, self.breaths.time_s))

    def vo2_at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.breaths.time_s, self.vo2_ml_min))


def find_ramp(breaths: Breaths) -> GasRamp | str:
    """From when the body's stores of carbon dioxide have filled, to the end of the work."""
    breaths = breaths.part(np.isfinite(breaths[VO2] + breaths[VCO2])).without_errant()
    breaths = breaths.part(slice(None, None, len(breaths) // _MOST_ROWS + 1))
    time_s = breaths.time_s
    if len(breaths) < MIN_POINTS:
        return f"it has {len(breaths)} readings of both gases, and a ramp needs {MIN_POINTS}"
    vo2, vco2 = trend(time_s, breaths[VO2]), trend(time_s, breaths[VCO2])
    top = int(np.argmax(vo2 + vco2))
    floor = float(vo2[: top + 1].min())
    begun = int(np.flatnonzero(vo2[: top + 1] <= floor + _BEGUN_SHARE * (vo2[top] - floor))[-1])
    rows = slice(_settled(time_s, vo2, begun, top), top + 1)
    ramp, length_s = breaths.part(rows), float(time_s[top] - time_s[rows.start])
    if length_s < MIN_RAMP_S or len(ramp) < MIN_POINTS:
        return (
            f"uptake rose steadily for {length_s / 60:.1f} min, in {len(ramp)} readings; a ramp "
            f"needs {MIN_RAMP_S / 60:.0f} min and {MIN_POINTS}"
        )
    if (gap_s := float(np.diff(ramp.time_s).max())) > _MAX_GAP_S:
        return f"the cart gave nothing for {gap_s:.0f} s of the rise"
    vo2, vco2 = trend(ramp.time_s, ramp[VO2]), trend(ramp.time_s, ramp[VCO2])
    if (np.maximum.accumulate(vo2) - vo2).max() > _MAX_FALL * np.ptp(vo2):
        return "uptake fell back on the way to its peak, as in intervals or steps with pauses"
    if _dips(vo2) >= _DIPS:
        return PAUSED
    early, late = np.interp(time_s[top] - length_s * np.array([0.8, 0.2]), ramp.time_s, vo2)
    if late - early < _MIN_RISE * vo2[-1]:
        return "uptake did not keep rising, as it does in a ramp"
    return GasRamp(ramp, rising(vo2), rising(vco2))


def _dips(vo2: Floats) -> int:
    fall = 1 - vo2 / np.maximum.accumulate(vo2)
    is_deep = fall[(fall > _DIP) | (fall < _DIP / 2)] > _DIP
    return int(np.count_nonzero(is_deep[1:] & ~is_deep[:-1]))


def _settled(time_s: Floats, vo2: Floats, begun: int, top: int) -> int:
    """After a step up in load, carbon dioxide lags behind oxygen and would fake a threshold."""
    early = np.flatnonzero(time_s[begun:top] < (2 * time_s[begun] + time_s[top]) / 3) + begun
    if not len(early):
        return begun
    rises = np.interp(time_s[early] + 15, time_s, vo2) - np.interp(time_s[early] - 15, time_s, vo2)
    usual = 30 * (vo2[top] - vo2[early[-1]]) / max(time_s[top] - time_s[early[-1]], 1.0)
    start_s = time_s[begun] + _AFTER_START_S
    if rises.max() > _JUMP_RATIO * usual:
        start_s = time_s[early[rises.argmax()]] + _AFTER_JUMP_S
    return min(int(np.searchsorted(time_s, start_s)), top)


def trend(time_s: Floats, values: Floats) -> Floats:
    """A straight line through each reading's neighbours, which does not flatten at the ends."""
    width_s = max(_TREND_S, float(np.median(np.diff(time_s))))
    parts = []
    for at_s in np.array_split(time_s, len(time_s) // _FITTED_AT_ONCE + 1):
        near = slice(*np.searchsorted(time_s, (at_s[0] - 6 * width_s, at_s[-1] + 6 * width_s)))
        parts.append(_fitted(time_s[near] - at_s[:, None], values[near], width_s))
    return np.concatenate(parts)


def _fitted(apart_s: Floats, values: Floats, width_s: float) -> Floats:
    weights = np.exp(-0.5 * (apart_s / width_s) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    middle_s = (weights * apart_s).sum(axis=1)
    centred_s = apart_s - middle_s[:, None]
    slopes = (weights * centred_s) @ values / np.maximum((weights * centred_s**2).sum(axis=1), 1e-9)
    fitted: Floats = weights @ values - slopes * middle_s
    return fitted


def rising(values: Floats) -> Floats:
    """Midway between the running maximum from the left and the running minimum from the right."""
    upper: Floats = np.maximum.accumulate(values)
    lower: Floats = np.minimum.accumulate(values[::-1])[::-1]
    return (upper + lower) / 2
