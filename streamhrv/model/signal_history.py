"""The newest ECG, shared by every stage that looks back at the waveform."""

import math

import numpy as np

from streamhrv.model.messages import Floats

LOOK_BACK_S = 16.0
"""How far before the sample that it is handling a stage may read."""
BLOCK_S = 16.0
"""Longer chunks are cut into blocks of this length, unless the history was made for more."""


class SignalHistory:
    """A ring in which lead `j` of sample `i` is `ring[j, i & mask]`; NaN where unusable.

    A whole block is written before any stage runs, and the next while the later stages run, so
    the ring holds samples from a stage's future. A stage stays causal by reading no further than
    the sample that it is handling.
    """

    def __init__(
        self, fs: float, leads: int, calibrated: bool = True, block_s: float = BLOCK_S
    ) -> None:
        self.block_s = block_s
        self.fs = fs
        self.leads = leads
        self.calibrated = calibrated
        """True when samples are in mV, False when they are counts of unknown size."""
        capacity = 1 << math.ceil(math.log2((LOOK_BACK_S + 2 * block_s) * fs + 2))
        self.ring: Floats = np.full((leads, capacity), np.nan)
        self.mask = capacity - 1
        self.count = 0
        """Samples so far, lost ones included."""

    def append(self, samples: Floats) -> None:
        """Add a block of shape (samples, leads)."""
        start = self.count & self.mask
        before_wrap = self.mask + 1 - start
        if len(samples) <= before_wrap:
            self.ring[:, start : start + len(samples)] = samples.T
        else:
            self.ring[:, start:] = samples[:before_wrap].T
            self.ring[:, : len(samples) - before_wrap] = samples[before_wrap:].T
        self.count += len(samples)

    def skip(self, lost: int) -> None:
        """Keep the place of samples that never arrived."""
        cleared = min(lost, self.mask + 1)
        self.count += lost - cleared
        self.append(np.full((cleared, self.leads), np.nan))

    def between(self, start: int, stop: int) -> Floats:
        """A copy of samples `start` to `stop - 1`, of shape (leads, samples)."""
        return self.ring.take(np.arange(start, stop) & self.mask, axis=1)
