"""Heart-rate turbulence: how the sinus rate answers a ventricular ectopic beat."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.metrics.machinery.calculator import BeatByBeat, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import Reading
from streamhrv.metrics.series.inputs import numbers
from streamhrv.metrics.variability.moments import FAMILY
from streamhrv.model.messages import Floats, Label
from streamhrv.support.errors import InputError

_BEFORE, _AFTER = 5, 15
# The beat that opens the first interval, the sinus beats, the ectopic one, and those after it.
_PATTERN = "N" * (1 + _BEFORE) + "V" + "N" * (1 + _AFTER)
_MIN_ECTOPICS, _MAX_ECTOPICS = 5, 100
_DAY_S = 86400
_KEYS = ("turbulence_onset", "turbulence_slope_ms")


def turbulence(rr_ms: ArrayLike, labels: Sequence[str]) -> dict[str, float]:
    """Onset in % and slope in ms per beat; each label is that of the beat ending the interval."""
    values = numbers(rr_ms)
    if len(labels) != len(values) or not all(isinstance(label, str) for label in labels):
        raise InputError(f"give one label, such as N or V, for each of {len(values)} intervals")
    spans = (slice(at, at + len(_PATTERN)) for at in range(len(values)))
    found = [_response(values[span]) for span in spans if "".join(labels[span]) == _PATTERN]
    responses = [response for response in found if response is not None]
    return _measures(np.mean(responses, axis=0)) if responses else dict.fromkeys(_KEYS, math.nan)


def _response(rr_ms: Floats) -> Floats | None:
    """The onset, then the intervals after the pause; None unless the usual filters pass."""
    before, after = rr_ms[1 : 1 + _BEFORE], rr_ms[-_AFTER:]
    coupling, pause = rr_ms[1 + _BEFORE : 3 + _BEFORE]
    reference = before.mean()
    steady = all(
        ((run > 300) & (run < 2000) & (np.abs(run - reference) <= 0.2 * reference)).all()
        and (np.abs(np.diff(run)) <= 200).all()
        for run in (before, after)
    )
    if not (steady and coupling <= 0.8 * reference and pause >= 1.2 * reference):
        return None
    return np.append(100 * (after[:2].sum() / before[-2:].sum() - 1), after)


def _measures(mean_response: Floats) -> dict[str, float]:
    slopes = np.correlate(mean_response[1:], np.arange(-2, 3) / 10)
    return dict(zip(_KEYS, (float(mean_response[0]), float(slopes.max())), strict=True))


class _Turbulence(BeatByBeat):
    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self._labels = ""
        self._rr_ms: deque[float] = deque(maxlen=len(_PATTERN))
        self._recent: deque[tuple[float, Floats]] = deque(maxlen=_MAX_ECTOPICS)
        self._held: Mapping[str, Reading] | None = None
        self._total = np.zeros(1 + _AFTER)
        self._count = 0

    def add(self, time_s: float, rr_ms: float | None, label: Label, used: bool) -> None:
        self._labels = (self._labels + label)[-len(_PATTERN) :]
        self._rr_ms.append(rr_ms or math.nan)
        if self._labels == _PATTERN and (response := _response(np.array(self._rr_ms))) is not None:
            self._recent.append((time_s, response))
            self._total += response
            self._count += 1
            self._held = None

    def forget_since(self, start_s: float) -> None:
        self._labels = ""
        while self._recent and self._recent[-1][0] >= start_s:
            self._total -= self._recent.pop()[1]
            self._count -= 1
            self._held = None

    def read(self, now_s: float) -> Mapping[str, Reading]:
        while self._recent and self._recent[0][0] <= now_s - _DAY_S:
            self._recent.popleft()
            self._held = None
        if len(self._recent) < _MIN_ECTOPICS:
            reason = f"{len(self._recent)} of {_MIN_ECTOPICS} isolated ventricular beats so far"
            return {f"rr_{key}": reason for key in _KEYS}
        if self._held is None:
            self._held = _named(np.mean([response for _, response in self._recent], axis=0))
        return self._held

    def whole(self) -> Mapping[str, float]:
        return _named(self._total / self._count) if self._count >= _MIN_ECTOPICS else {}


def _named(mean_response: Floats) -> dict[str, float]:
    return {f"rr_{key}": value for key, value in _measures(mean_response).items()}


INDICES = tuple(
    Index(
        name=f"rr_{key}",
        unit=unit,
        label=label,
        family=FAMILY,
        meaning=meaning,
        formula=formula,
        series=("rr",),
        window=f"the last {_MAX_ECTOPICS} isolated ventricular beats within 24 h, from 5",
        calculator=_Turbulence,
        min_beats=0,
        max_rejected=1,
        needs_labels=True,
    )
    for key, unit, label, meaning, formula in (
        (
            _KEYS[0],
            "%",
            "Turbulence onset",
            "The quickening just after an ectopic beat; normally below 0.",
            "mean of 100·(two intervals after the pause / two before the ectopic beat − 1)",
        ),
        (
            _KEYS[1],
            "ms/beat",
            "Turbulence slope",
            "The slowing that follows; normally above 2.5.",
            "steepest line through 5 of the 15 averaged intervals after the pause",
        ),
    )
)
