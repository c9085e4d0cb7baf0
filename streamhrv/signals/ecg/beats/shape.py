"""A beat, or a running average of like beats, on one time grid whatever the sampling rate."""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.support.compiled import part, vector_part
from streamhrv.support.learned.network import Singles

STEP_MS = 4.0
POINTS = 288
R = 64
"""The R peak's place on the grid, which so runs from -256 ms to 892 ms."""
QRS_FIRST, QRS_LAST = R - 20, R + 26

ONSET, QRS_END, T_PEAK, T_END = range(4)
MARKS = 4

SHAPE = np.dtype(
    [
        # The waveform, in units of `size`, and its slope over QRS and over T time scales.
        ("level", "f4", POINTS),
        ("fine", "f4", POINTS),
        ("coarse", "f4", POINTS),
        ("strength", "f8"),  # root mean square of the fine slope over the QRS, in the signal's unit
        ("length", "f8"),  # points before the next QRS or the end of the signal
        ("rr_ms", "f8"),
        ("earliness", "f8"),  # log of the sinus interval over the interval before the beat
        # Templates only.
        ("count", "i8"),
        ("share", "f8"),  # of recent beats
        ("marks", "f8", MARKS),  # grid positions
        ("located", "f8", MARKS),  # where the network last put them
        ("certainty", "f8"),  # the network's, of the T end
        ("misfit", "f8"),  # the usual noise of its beats
        ("t_noise", "f8"),  # the same over the T wave, as a share of that wave
        ("ventricular", "f8"),  # the running log odds that its beats are
        ("stale", "?"),  # the network should look at it again
    ],
    align=True,
)


@part
def cut(beat: np.record, signal: Floats, fs: float, position: float, last: float) -> bool:
    """Fill `beat` from a ring around `position`, up to sample `last`; False if it has no QRS."""
    step = fs * STEP_MS / 1000
    taps = max(1, int(step + 0.5))  # a faster signal is averaged over each step
    mask = len(signal) - 1
    level = beat.level
    first, stop, origin = 0, min(POINTS, R + int((last - 2 - position) / step - 0.5)), np.nan
    for i in range(stop):
        value = 0.0
        for tap in range(taps):
            at = position + (i - R + (tap + 0.5) / taps - 0.5) * step
            n = math.floor(at)
            a, b = signal[(n - 1) & mask], signal[n & mask]
            c, d = signal[(n + 1) & mask], signal[(n + 2) & mask]
            u = at - n  # Catmull-Rom
            value += b + u / 2 * (
                c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a))
            )
        if math.isfinite(value):
            origin = value if i == first else origin
            level[i] = (value - origin) / taps
        elif i < R:
            first = i + 1
        else:
            stop = i
            break
    if first > R - 8 or stop < R + 8:
        return False
    for i in range(POINTS):
        level[i] = level[min(max(i, first), stop - 1)]
    beat.length = stop
    return differentiate(beat)


@vector_part
def differentiate(beat: np.record) -> bool:
    """Derive the slopes from the level and scale all three by the QRS; False if that is flat."""
    level, fine, coarse = beat.level, beat.fine, beat.coarse
    for i in range(POINTS - 14):
        near = far = np.float32(0)
        for j in range(3):
            near += level[i + 8 + j] - level[i + 4 + j]
        for j in range(7):
            far += level[i + 8 + j] - level[i + j]
        fine[i + 7], coarse[i + 7] = near / 12, far / 56
    power = 0.0
    for i in range(QRS_FIRST, QRS_LAST):
        power += fine[i] * fine[i]
    beat.strength = math.sqrt(power / (QRS_LAST - QRS_FIRST))
    if not 1e-30 < beat.strength < 1e30:
        return False
    scale = np.float32(1 / beat.strength)
    for i in range(POINTS):
        level[i] *= scale
        fine[i] *= scale
        coarse[i] *= scale
    return True


@vector_part
def align(
    beat: Singles, template: Singles, start: float, stop: float, reach: float
) -> tuple[float, float]:
    """How many points later a stretch of the template lies in the beat, and their cosine there.

    The shift is NaN when the best fit is at the edge of the search.
    """
    lags = int(reach)
    first = max(int(start + 0.5), lags)
    count = min(int(stop + 0.5), POINTS - lags) - first
    pattern = template[first:]
    energy = np.float32(1e-12)
    for i in range(count):
        energy += pattern[i] * pattern[i]
    best, best_lag, before, after, previous = -2.0, 0, np.nan, np.nan, np.nan
    for lag in range(-lags, lags + 1):
        moved = beat[first + lag :]
        product, power = np.float32(0), np.float32(1e-12)
        for i in range(count):
            product += moved[i] * pattern[i]
            power += moved[i] * moved[i]
        cosine = float(product / math.sqrt(np.float64(power) * energy))
        if cosine > best:
            best, best_lag, before, after = cosine, lag, previous, np.nan
        elif lag == best_lag + 1:
            after = cosine
        previous = cosine
    return best_lag + (after - before) / (2 * (2 * best - before - after)), best


@part
def compare(
    beat: Singles, template: Singles, start: float, stop: float
) -> tuple[float, float, float]:
    """Over a stretch, with means removed: the SD of each, and their covariance."""
    first, last = int(start), min(int(stop), POINTS)
    count = last - first
    if count < 3:
        return 0.0, 0.0, 0.0
    x = y = xx = yy = xy = 0.0
    for i in range(first, last):
        a, b = np.float64(beat[i]), np.float64(template[i])
        x, y, xx, yy, xy = x + a, y + b, xx + a * a, yy + b * b, xy + a * b
    return (
        math.sqrt(abs(xx - x * x / count) / count),
        math.sqrt(abs(yy - y * y / count) / count),
        (xy - x * y / count) / count,
    )
