"""The pulse rate of a person who moves, from what the wave's spectrum has and the motion's lacks.

Movement draws its own waves, often larger than the pulse. The rates at which any axis swings are
set aside, and a belief about the heart's rate is carried from second to second across the rest.
"""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.motion.gait import CELLS_HZ as AXES_HZ
from streamhrv.signals.pulse.wave import CELLS_HZ

WINDOW_S = 8
_RATES_BPM = np.arange(40.0, 222.0, 2.0)
_THINNED = 4
_SWINGS_AT = 4.0
"""How many times its floor an axis's power is where a rate is half set aside."""
_SAME_BPM = 4.0
_LEAKS = 0.002
"""The share of its power that a swing spreads to other rates, in a window this short."""
_REMEMBERED = 0.7
_NEAR_BPM, _LEAST_BELIEF, _LEAST_CLEAR = 8.0, 0.9, 2.5
_MOST_WHILE_HIDDEN, _DOUBT, _OVERLAP, _MAY_JUMP = 1.5, 0.3, 0.6, 1e-3


def _spectrum_of(rate_hz: float) -> Floats:
    """A matrix that gives the cosine parts, then the sine parts, of a tapered window."""
    times_s = (np.arange(WINDOW_S * rate_hz) + 0.5) / rate_hz
    angles = 2 * np.pi * np.outer(_RATES_BPM / 60, times_s)
    matrix: Floats = np.vstack((np.cos(angles), np.sin(angles)))
    matrix *= np.sin(np.pi * times_s / WINDOW_S)
    return matrix


def _blur(width_bpm: float) -> Floats:
    apart: Floats = np.subtract.outer(_RATES_BPM, _RATES_BPM) / width_bpm
    return np.exp(-0.5 * apart * apart)


_OF_WAVE, _OF_AXES = _spectrum_of(CELLS_HZ / _THINNED), _spectrum_of(AXES_HZ)
_DRIFT, _AROUND = _blur(2.5) / _blur(2.5).sum(axis=0), _blur(40.0)


def _power(matrix: Floats, values: Floats) -> Floats:
    parts = (matrix @ (values - values.mean(axis=0))) ** 2
    power: Floats = parts[: len(_RATES_BPM)] + parts[len(_RATES_BPM) :]
    return power


class RateInMotion:
    def __init__(self) -> None:
        self.rate_bpm = math.nan
        """NaN unless it is clear."""
        self._belief = np.full(len(_RATES_BPM), 1 / len(_RATES_BPM))
        self._swings = np.zeros((len(_RATES_BPM), 4))
        self._free = np.zeros(len(_RATES_BPM))
        self._likeliest_bpm, self._clear = math.nan, 0.0

    def agrees_with(self, rate_bpm: float) -> bool:
        """Whether waves at this rate are the heart's, rather than the movement's."""
        if self.rate_bpm > 0:
            return abs(rate_bpm - self.rate_bpm) < _NEAR_BPM
        return bool(np.interp(rate_bpm, _RATES_BPM, self._free) > 0.7)

    def update(self, slope: Floats, axes: Floats) -> None:
        """Each second, with the last WINDOW_S of both."""
        axes = np.column_stack((axes, np.linalg.norm(axes, axis=1)))
        self._swings = _REMEMBERED * self._swings + _power(_OF_AXES, axes)
        swings = self._swings + _LEAKS * self._swings.max(axis=0) + 1e-9
        # A swing may stand out from its neighbours, or from the whole once that is a slope too.
        nearby = np.exp(_AROUND @ np.log(swings) / _AROUND.sum(axis=1)[:, None])
        sloped = swings * _RATES_BPM[:, None] ** 2
        floors = np.sort(sloped, axis=0)[len(_RATES_BPM) // 4]
        swing = np.maximum(swings / nearby, sloped / floors).max(axis=1)
        free = self._free = 1 / (1 + (swing / _SWINGS_AT) ** 2)
        power = _power(_OF_WAVE, slope[_THINNED - 1 :: _THINNED])
        power /= (_AROUND @ (power * free)) / (_AROUND @ free) + 1e-300
        hidden = np.minimum(power + _DOUBT, _MOST_WHILE_HIDDEN)
        belief = _DRIFT @ self._belief + _MAY_JUMP / len(_RATES_BPM)
        belief *= (free * (power + _DOUBT) + (1 - free) * hidden) ** _OVERLAP
        belief = self._belief = belief / belief.sum()
        best = int(belief.argmax())
        near = belief * (abs(_RATES_BPM - _RATES_BPM[best]) <= _NEAR_BPM)
        rate_bpm = float(near @ _RATES_BPM / near.sum())
        if not abs(rate_bpm - self._likeliest_bpm) <= _NEAR_BPM:
            self._clear = 0.0
        self._likeliest_bpm = rate_bpm
        peak = slice(max(best - 1, 0), best + 2)
        clear = float((free * np.minimum(power, 3 * _LEAST_CLEAR))[peak].max())
        self._clear += (clear - self._clear) / 4
        is_sure = near.sum() > _LEAST_BELIEF and self._clear > _LEAST_CLEAR
        # However weak an axis's strongest swing is, the wave may show it far larger.
        is_sure &= not np.any(abs(_RATES_BPM[swings.argmax(axis=0)] - rate_bpm) < _SAME_BPM)
        self.rate_bpm = rate_bpm if is_sure else math.nan
