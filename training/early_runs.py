"""Early beats that the recordings have too few of: runs of them, and ones that are barely early."""

import numpy as np
from numpy.random import Generator

from public_data.records import Notes
from streamhrv.model.messages import Floats
from training.hearts import FS, log_uniform

_KEPT_S = (-0.2, 0.08)
"""Around each R peak, this stretch is moved whole. What lies between is squeezed or drawn out."""
_P_WAVE_S = (-0.24, -0.07)
_SHORTEST_S = 0.34


def with_early_runs(random: Generator, ecg: Floats, notes: Notes) -> tuple[Floats, Notes]:
    """One lead, in which some normal beats come early, most of them with another P wave."""
    beats_s, classes, ecg = notes.beats_s, notes.classes.copy(), ecg.copy()
    old_s = np.diff(beats_s, prepend=0)
    new_s, first = old_s.copy(), 20
    while (first := first + random.integers(6, 50)) < len(beats_s) - 45:
        is_run = random.random() < 0.3
        stop = first + (int(log_uniform(random, 2, 30)) if is_run else 1)
        around = slice(first - 4, stop + 2)
        usual_s = np.median(old_s[around])
        is_steady = np.abs(np.diff(old_s[around])).max() < 0.08 * usual_s
        if usual_s > 0.55 and is_steady and (classes[around] == "N").all():
            share = random.uniform(0.55, 0.85) if is_run else random.uniform(0.8, 0.92)
            shares = random.normal(share, random.uniform(0.005, 0.04), stop - first)
            new_s[first:stop] = np.maximum(shares * usual_s, _SHORTEST_S)
            new_s[stop] *= random.uniform(1, 1.35 if is_run else 1.15)
            classes[first:stop] = "S"
            _scale_p_waves(ecg, beats_s[first:stop], random.uniform(-1, 1.2))
        first = stop
    moved_s = np.cumsum(new_s)
    roomy = np.minimum(old_s, np.append(old_s[1:], 1)) > _KEPT_S[1] - _KEPT_S[0]
    new_knots, old_knots = (np.add.outer(it[roomy], _KEPT_S).ravel() for it in (moved_s, beats_s))
    times_s = np.interp(np.arange(0, moved_s[-1], 1 / FS), new_knots, old_knots)
    return np.interp(times_s * FS, np.arange(len(ecg)), ecg), Notes(moved_s, classes)


def _scale_p_waves(ecg: Floats, beats_s: Floats, gain: float) -> None:
    for start, stop in (FS * np.add.outer(beats_s, _P_WAVE_S)).astype(int):
        base = np.linspace(ecg[start], ecg[stop], stop - start)
        ecg[start:stop] = base + gain * (ecg[start:stop] - base)
