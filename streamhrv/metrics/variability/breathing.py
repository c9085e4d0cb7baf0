"""Breathing rate from the intervals alone.

Each breath moves the intervals a little, even in hard work. One spectrum is too noisy to show it,
so the rate is the strongest path through a series of spectra that does not jump.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from streamhrv.metrics.machinery.measure import NEVER, Measure, Request, Values
from streamhrv.metrics.series.inputs import intervals
from streamhrv.metrics.series.stretch import Span, Stretch
from streamhrv.model.messages import Floats

_RATES_BPM = np.arange(8.0, 76.0)
_WINDOW_S, _STEP_S = 30.0, 10.0
_MIN_CHANGES = 20
_CLIP = 3.0
"""In usual sizes: a larger change is an artefact, and would flood the spectrum."""
_BEATS_PER_BREATH = (2.1, 7.0)
"""Faster breathing cannot show in the beats; slower waves are those of blood pressure."""
_MIN_RATES = 10
_MOST_POWER = 8.0
"""So that one loud spectrum cannot pull the path away."""
_DRIFT_BPM = 1.5
"""The change of rate between two spectra that costs as much as noise has power."""
_CLEAR_STEPS, _CLEAR_POWER = 9, 3.5
"""A path through noise has two to three times the power of its surroundings."""


def breathing_track(times_s: Floats, rr_ms: Floats) -> tuple[Floats, Floats]:
    """Times 10 s apart, and the breaths a minute there; NaN where none stand out from noise.

    `rr_ms` is NaN for a skipped beat.
    """
    centres_s = np.arange(times_s[0], times_s[-1], _STEP_S) if len(times_s) else np.empty(0)
    if len(centres_s) < _CLEAR_STEPS:
        return centres_s, np.full(len(centres_s), np.nan)
    edges = np.searchsorted(times_s, [centres_s - _WINDOW_S / 2, centres_s + _WINDOW_S / 2])
    spans = zip(centres_s, *edges, strict=True)
    power = np.array([_relative_power(times_s[a:b] - at_s, rr_ms[a:b]) for at_s, a, b in spans])
    path = _strongest_path(np.minimum(power, _MOST_POWER))
    along = power[np.arange(len(path)), path]
    padded = np.pad(along, _CLEAR_STEPS // 2, "reflect")
    clear = np.median(sliding_window_view(padded, _CLEAR_STEPS), axis=1) > _CLEAR_POWER
    return centres_s, np.where(clear & (along > 0), _RATES_BPM[path], np.nan)


def breathing_rate(rr_ms: ArrayLike) -> float:
    """The median breaths a minute behind 90 s or more of intervals; NaN if they do not show it."""
    values, joined = intervals(rr_ms)
    return _usual_rate_bpm(np.cumsum(values) / 1000, values, joined)


def _usual_rate_bpm(times_s: Floats, rr_ms: Floats, joined: NDArray[np.bool_]) -> float:
    rates_bpm = breathing_track(times_s, np.where(joined, rr_ms, np.nan))[1]
    known_bpm = rates_bpm[np.isfinite(rates_bpm)]
    return float(np.median(known_bpm)) if 2 * len(known_bpm) >= len(rates_bpm) > 0 else math.nan


def _relative_power(offsets_s: Floats, rr_ms: Floats) -> Floats:
    """The power at each rate over that of the rates around it; 0 where it cannot be seen."""
    relative = np.zeros(len(_RATES_BPM))
    changes_ms = np.diff(rr_ms)
    known = np.isfinite(changes_ms)
    if known.sum() < _MIN_CHANGES or np.ptp(changes_ms[known]) < 1e-6:
        return relative
    beats_per_breath = 60_000 / np.nanmean(rr_ms) / _RATES_BPM
    seen = (beats_per_breath > _BEATS_PER_BREATH[0]) & (beats_per_breath < _BEATS_PER_BREATH[1])
    if seen.sum() < _MIN_RATES:
        return relative
    changes_ms, offsets_s = changes_ms[known] - changes_ms[known].mean(), offsets_s[1:][known]
    limit_ms = _CLIP * np.abs(changes_ms).mean()
    tapered = np.clip(changes_ms, -limit_ms, limit_ms) * np.cos(np.pi * offsets_s / _WINDOW_S)
    power = np.abs(np.exp(2j * np.pi / 60 * np.outer(_RATES_BPM[seen], offsets_s)) @ tapered) ** 2
    relative[seen] = power / _background(_RATES_BPM[seen], power)
    return relative


def _background(rates_bpm: Floats, power: Floats) -> Floats:
    """A line through the logarithms, which a narrow peak barely lifts, scaled to the median."""
    logs = np.log(rates_bpm) - np.log(rates_bpm).mean()
    curve: Floats = np.exp(logs * (logs @ np.log(power + 1e-12)) / (logs @ logs))
    # The median of a noise spectrum is ln 2 of its mean.
    return curve * float(np.median(power / curve)) / math.log(2)


def _strongest_path(power: Floats) -> NDArray[np.intp]:
    """Viterbi's algorithm: the most power, less a cost for each change of rate."""
    jumps = np.abs(_RATES_BPM[:, None] - _RATES_BPM) / _DRIFT_BPM
    scores, came_from = power[0], []
    for spectrum in power[1:]:
        options = scores - jumps
        came_from.append(options.argmax(axis=1))
        scores = options.max(axis=1) + spectrum
    path = [scores.argmax()]
    for earlier in reversed(came_from):
        path.append(earlier[path[-1]])
    return np.array(path[::-1])


def _compute(stretch: Stretch, request: Request) -> Values:
    return {"breathing_bpm": _usual_rate_bpm(stretch.times_s, stretch.columns[0], stretch.joined)}


INDICES = (
    Measure(
        family="breathing",
        compute=_compute,
        span=Span(seconds=120, min_s=100),
        min_beats=80,
        every_s=_STEP_S,
        costly=True,
        undefined="breathing does not stand out in the intervals",
        whole_beats=NEVER,
    ).index(
        "breathing_bpm",
        "Breathing rate from RR",
        "breaths/min",
        meaning="Breaths a minute from the intervals alone, for a strap that gives no ECG.",
        formula="The median of the strongest smooth path through 30 s spectra of the changes in RR",
        departure="It sees 2.1 to 7 beats a breath; pedalling or steps can be mistaken for it.",
        experimental=True,
    ),
)
