"""The outcome of a spectral alternans test, from its start until now."""

import math
from enum import IntEnum

from streamhrv.support.compiled import part

_POSITIVE_UV, _POSITIVE_K = 1.9, 3.0
_MAX_NOISE_UV = 1.8
_SUSTAINED_S = 60.0
_LATEST_ONSET_BPM = 110.0
_TARGET_BPM = 105.0


class Outcome(IntEnum):
    NEGATIVE = 0
    POSITIVE = 1
    INDETERMINATE = 2
    INCOMPLETE = 3


class _Spell:
    """Whether a condition has ever held for a minute on end."""

    def __init__(self) -> None:
        self.since_s = math.inf
        self.sustained = False

    def update(self, holds: bool, time_s: float) -> bool:
        """Whether it has now held for a minute."""
        self.since_s = min(self.since_s, time_s) if holds else math.inf
        lasting = time_s - self.since_s >= _SUSTAINED_S
        self.sustained |= bool(lasting)
        return lasting


class Verdict:
    """Feed it windows in order with `update`, and read it with `get`.

    >>> verdict = Verdict()
    >>> for time_s in range(0, 70, 5):
    ...     verdict.update(time_s, 100.0, alternating=True, quiet=True)
    >>> verdict.get().name, verdict.onset_bpm
    ('POSITIVE', 100.0)
    """

    def __init__(self) -> None:
        self.onset_bpm: float | None = None
        """The lowest heart rate at which sustained alternans began."""
        self._alternating, self._clear, self._fast = _Spell(), _Spell(), _Spell()
        self._began_bpm = math.nan

    def update(self, time_s: float, heart_rate_bpm: float, alternating: bool, quiet: bool) -> None:
        """A window that cannot be read is neither alternating nor quiet."""
        if self._alternating.since_s == math.inf:
            self._began_bpm = heart_rate_bpm
        if self._alternating.update(alternating, time_s):
            self.onset_bpm = min(self._began_bpm, self.onset_bpm or math.inf)
        fast = heart_rate_bpm >= _TARGET_BPM
        self._fast.update(fast, time_s)
        self._clear.update(fast and quiet and not alternating, time_s)

    def get(self) -> Outcome:
        if self.onset_bpm is not None and self.onset_bpm <= _LATEST_ONSET_BPM:
            return Outcome.POSITIVE
        if self._clear.sustained:
            return Outcome.NEGATIVE
        return Outcome.INDETERMINATE if self._fast.sustained else Outcome.INCOMPLETE


@part
def alternates(spectral_uv: float, k: float) -> bool:
    # K is undefined only when there is no noise at all.
    return spectral_uv >= _POSITIVE_UV and not k < _POSITIVE_K


@part
def is_quiet(noise_uv2: float) -> bool:
    return noise_uv2 <= _MAX_NOISE_UV**2
