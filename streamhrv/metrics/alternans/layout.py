"""What a beat's row holds: the ECG on a fixed grid after its R peak, then its controls.

The grid is wider than any ST-T segment, so the segment can follow the heart rate without any
beat being cut again, and always lies at the same place in even and odd beats.
"""

import math

from streamhrv.support.compiled import part

BEATS = 128
"""The length of the window."""
MAX_REPLACED = 25
SEGMENT_POINTS = 40

FIRST_MS = 40.0
STEP_MS = 5.0
POINTS = 120

QRS_GAIN, QRS_LEVEL, PQ_LEVEL, RR_MS, BREATHING = range(POINTS, POINTS + 5)
COLUMNS = POINTS + 5

FLAT_UV2 = 1e-9
"""Noise with a smaller spread of power is none."""

_FEWEST_POINTS = 12


@part
def time_ms(column: float) -> float:
    return FIRST_MS + STEP_MS * column


@part
def st_t_columns(rr_ms: float) -> tuple[int, int]:
    """From a Bazett-type onset to the end of a long T wave, or to the next P wave if sooner."""
    root = math.sqrt(rr_ms)
    onset_ms = 40 + 1.3 * root
    end_ms = min(17.5 * root, max(0.64 * rr_ms, rr_ms - 200))
    first = min(round((onset_ms - FIRST_MS) / STEP_MS), POINTS - _FEWEST_POINTS)
    return first, min(max(round((end_ms - FIRST_MS) / STEP_MS), first + _FEWEST_POINTS), POINTS)
