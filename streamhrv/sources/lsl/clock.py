"""The offset from a sender's clock to ours, which drifts by some milliseconds a minute."""

import math

_NOISE_S = 0.001
"""A smaller difference is the measurement's own, and following it would spoil exact stamps."""
_SLEW = 0.001
"""Seconds per second: faster than any clock drifts, and too slow to pass for jitter or loss."""
_JUMP_S = 0.5


class ClockOffset:
    def __init__(self) -> None:
        self.offset_s = 0.0
        self._at_s = -math.inf

    def follow(self, measured_s: float, now_s: float) -> None:
        error_s, passed_s, self._at_s = measured_s - self.offset_s, now_s - self._at_s, now_s
        if abs(error_s) > _JUMP_S:
            self.offset_s = measured_s  # One of the computers has slept.
        elif abs(error_s) > _NOISE_S:
            self.offset_s += math.copysign(min(abs(error_s), _SLEW * passed_s), error_s)
