"""Draws beats. Each wave is a bump that starts and ends exactly, so its limits are known."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.simulator.rhythm import TrueBeat

REACH_S = 1.2
"""No wave lies further than this from its R peak."""

# Dipoles in mV: left, down, forward.
_P = (0.07, 0.11, 0.02)
_ECTOPIC_P = (0.04, -0.1, 0.03)
_Q = (-0.11, -0.05, 0.2)
_R = (1.0, 0.85, -0.35)
_S = (-0.17, -0.22, -0.5)
_ST = (0.02, 0.02, 0.04)
_T = (0.22, 0.24, 0.17)
_VENTRICULAR_R = (0.7, 1.3, -0.9)
_VENTRICULAR_S = (0.25, 0.3, -0.3)
_VENTRICULAR_T = (-0.25, -0.42, 0.3)
_ALTERNANS_HALF_WIDTH_S = 0.1

_Bump: TypeAlias = tuple[float, float, float, float, float, float, float]
"""Start, peak and end times, size, and the dipole."""


def draw(beats: Sequence[TrueBeat], axes: Floats, first: int, count: int, fs: float) -> Floats:
    """Samples `first` to `first + count - 1` of the leads with these axes, in mV."""
    if not beats:
        return np.zeros((count, len(axes)))
    tallest_t_uv = 1000 * float(np.abs(_project(np.array([_T]), axes)).max())
    bumps = np.array([bump for beat in beats for bump in _bumps(beat, tallest_t_uv)])
    start_s, peak_s, end_s, size = bumps[:, :4].T
    starts, stops = (np.clip(np.ceil(t * fs) - first, 0, count) for t in (start_s, end_s))
    lengths = (stops - starts).astype(int)
    bump = np.repeat(np.arange(len(bumps)), lengths)
    sample = np.arange(len(bump)) + (stops.astype(int) - np.cumsum(lengths))[bump]
    from_peak_s = (sample + first) / fs - peak_s[bump]
    width_s = np.where(from_peak_s < 0, (peak_s - start_s)[bump], (end_s - peak_s)[bump])
    shape = size[bump] * (0.5 + 0.5 * np.cos(np.pi * from_peak_s / width_s))
    heights = _project(bumps[:, 4:], axes)
    leads = [np.bincount(sample, shape * height[bump], count) for height in heights]
    return np.column_stack(leads).astype(float, copy=False)


def _project(dipoles: Floats, axes: Floats) -> Floats:
    heights: Floats = (axes[:, None, :] * dipoles).sum(axis=2)
    return heights


def _bumps(beat: TrueBeat, tallest_t_uv: float) -> list[_Bump]:
    r, q_onset, t_peak, t_end = beat.time_s, beat.q_onset_s, beat.t_peak_s, beat.t_end_s
    if beat.label == "V":
        return [
            (q_onset, r, r + 0.06, 1.0, *_VENTRICULAR_R),
            (r, r + 0.045, r + 0.09, 1.0, *_VENTRICULAR_S),
            (r + 0.04, t_peak - 0.02, t_end, 1.0, *_VENTRICULAR_T),
        ]
    repolarising_s = t_peak - r
    bumps: list[_Bump] = [
        (q_onset, q_onset + 0.014, r, 1.0, *_Q),
        (r - 0.028, r, r + 0.026, 1.0, *_R),
        (r, r + 0.028, r + 0.052, 1.0, *_S),
        (r + 0.02, t_peak, t_end, 1.0, *_ST),
        (t_peak - 0.55 * repolarising_s, t_peak, t_end, 1 - 0.25 * beat.effort, *_T),
    ]
    if beat.p_wave:
        p_peak = r - 0.145 + 0.04 * beat.effort
        half_s = 0.055 - 0.01 * beat.effort
        dipole = _ECTOPIC_P if beat.label == "S" else _P
        bumps.append((p_peak - half_s, p_peak, p_peak + half_s, 1 + 0.4 * beat.effort, *dipole))
    if beat.alternans_uv:
        size = (0.5 - beat.parity) * beat.alternans_uv / tallest_t_uv
        bumps.append((t_peak - _ALTERNANS_HALF_WIDTH_S, t_peak, t_end, size, *_T))
    return bumps
