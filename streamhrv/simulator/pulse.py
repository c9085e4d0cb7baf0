"""The pulse wave at a finger: each beat's wave and its reflection, on a breathing baseline."""

from collections.abc import Sequence

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.simulator.rhythm import TrueBeat

REACH_S = 3.0
"""A beat's wave has died away by then."""
_RISE_S, _DECAY_S, _REFLECTED_AFTER_S = 0.03, 0.25, 0.3
_PER_G = 0.4


def arrival_s(beat: TrueBeat) -> float:
    """From the R peak to the steepest rise. Effort raises the pressure, which speeds the wave."""
    return 0.26 - 0.08 * beat.effort


def pulse_wave(beats: Sequence[TrueBeat], time_s: Floats, breath: Floats, up_g: Floats) -> Floats:
    wave = 10 + 0.1 * breath + _PER_G * up_g
    for beat in beats:
        # A heart that had little time to fill ejects little.
        size = {"V": 0.4, "S": 0.7}.get(beat.label, 1.0)
        span = slice(*np.searchsorted(time_s, (beat.time_s, beat.time_s + REACH_S)))
        since_s = time_s[span] - beat.time_s - arrival_s(beat)
        for share, after_s in ((1.0, since_s), (0.15, since_s - _REFLECTED_AFTER_S)):
            fall = np.exp(-np.logaddexp(0, after_s / _RISE_S - 3) * _RISE_S / _DECAY_S)
            wave[span] += size * share * fall / (1 + np.exp(-after_s / _RISE_S))
    return wave
