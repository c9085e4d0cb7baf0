"""How steps pass for breaths."""

_NEAR_SHARE, _NEAR_BPM = 0.04, 2.0
_SLOWEST_STRIDES_BPM = 45.0
"""Below this, people often do breathe once for each stride."""


def are_counted(belt_bpm: float, cadence_per_min: float) -> bool:
    """Whether a belt's rate is that of the strides, each of which twists the chest."""
    is_near = abs(2 * belt_bpm / cadence_per_min - 1) < _NEAR_SHARE
    return is_near and belt_bpm > _SLOWEST_STRIDES_BPM


def would_show_at(rate_bpm: float, cadence_per_min: float, heart_bpm: float) -> bool:
    """Beats sample each step and stride too slowly, which folds them down to a slow swing."""
    swings = cadence_per_min, cadence_per_min / 2
    folded = (abs((swing + heart_bpm / 2) % heart_bpm - heart_bpm / 2) for swing in swings)
    return any(abs(rate_bpm - swing) < _NEAR_BPM for swing in folded)
