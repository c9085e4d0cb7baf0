"""How a stretch of intervals is described to the network that looks for atrial fibrillation.

Ectopic beats leave most intervals predictable, and sinus arrhythmia and exercise change them
smoothly. The features measure both.
"""

import math

from streamhrv.model.messages import Floats
from streamhrv.support.compiled import kernel, part, vector_part
from streamhrv.support.learned.network import Singles

_LAGS = 6
_TOLERANCES = (0.025, 0.06, 0.15)  # shares of an interval, all above a slow recorder's rounding
_PER_TOLERANCE = _LAGS + 5
FEATURES = len(_TOLERANCES) * _PER_TOLERANCE + 7
_REGULAR_STEP = 0.04
"""A rhythm is regular if most intervals are within this share of the one before."""
_REGULAR_SHARE = 0.6


@kernel
def is_plainly_regular(logs: Floats) -> bool:
    steady = 0
    for i in range(1, len(logs)):
        steady += abs(logs[i] - logs[i - 1]) < _REGULAR_STEP
    return steady >= _REGULAR_SHARE * (len(logs) - 1)


@kernel
def describe_timing(logs: Floats, features: Singles) -> bool:
    """Fill `features` from the logarithms of intervals in s. False if plainly regular."""
    if is_plainly_regular(logs):
        return False
    for k in range(len(_TOLERANCES)):
        _likeness(logs, _TOLERANCES[k], features[k * _PER_TOLERANCE :])
    _course(logs, features[FEATURES - 7 :])
    features[-1] = math.log(len(logs))
    return True


@vector_part
def _likeness(logs: Floats, tolerance: float, features: Singles) -> None:
    """How alike intervals are: at each short lag, overall, and after alike predecessors."""
    singles = doubles = triples = pairs = 0.0
    sharpness = 1 / (2 * tolerance)
    for lag in range(1, max(len(logs) // 2, _LAGS + 1)):
        later = logs[lag:]
        alike = 0.0
        for i in range(len(later) - 2):
            first = max(0.0, 1 - abs(later[i] - logs[i]) * sharpness)
            second = max(0.0, 1 - abs(later[i + 1] - logs[i + 1]) * sharpness)
            third = max(0.0, 1 - abs(later[i + 2] - logs[i + 2]) * sharpness)
            alike += third
            doubles += min(second, third)
            triples += min(first, min(second, third))
        if lag <= _LAGS:
            features[lag - 1] = alike / (len(later) - 2)
        singles += alike
        pairs += len(later) - 2
    features[_LAGS] = math.log((singles + 1) / pairs)
    features[_LAGS + 1] = math.log((doubles + 1) / (singles + 1))
    features[_LAGS + 2] = math.log((triples + 1) / (doubles + 1))
    resumed = smooth = 0.0
    for i in range(3, len(logs)):
        # After a premature beat and its pause, the old interval returns.
        if logs[i - 2] < logs[i - 3] - 0.1 and logs[i - 1] > logs[i - 2] + 0.1:
            resumed += max(0.0, 1 - abs(logs[i] - logs[i - 3]) * sharpness) - 0.3
        smooth += max(0.0, 1 - abs(logs[i] - 2 * logs[i - 1] + logs[i - 2]) * sharpness)
    features[_LAGS + 3] = resumed / len(logs)
    features[_LAGS + 4] = smooth / len(logs)


@part
def _course(logs: Floats, features: Singles) -> None:
    """The mean rate, the size of steps, and how steps go together."""
    mean = size = squares = next_step = step_after = lean = 0.0
    last = before = 0.0
    for i in range(1, len(logs)):
        step = max(-0.3, min(0.3, logs[i] - logs[i - 1]))
        mean += logs[i]
        size += abs(step)
        squares += step * step
        next_step += step * last
        step_after += step * before
        lean += step * abs(last)
        last, before = step, last
    steps = len(logs) - 1
    features[0] = mean / steps
    features[1] = math.log(size / steps)
    features[2] = size / math.sqrt(steps * squares)
    features[3] = next_step / squares
    features[4] = step_after / squares
    features[5] = lean / squares
