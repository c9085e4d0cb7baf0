"""The slow course of a scenario: heart rate, effort and breathing at any time."""

import numpy as np
from numpy.typing import ArrayLike

from streamhrv.model.messages import Floats
from streamhrv.simulator.scenario import Episode, Scenario

_KNOTS = np.linspace(0.0, 1.0, 25)[1:]
_SETTLING = np.expm1(-3 * _KNOTS) / np.expm1(-3.0)
_BREATHING_AT_FULL_EFFORT_BPM = 50.0
_APNEA_EDGE_S = 1.0


def presence(episode: Episode, time_s: ArrayLike, edge_s: float) -> Floats:
    """1 within an episode and 0 outside, changing over its first and last `edge_s`."""
    times = np.asarray(time_s, dtype=float)
    inside_s = np.minimum(times - episode.start_s, episode.end_s - times)
    share: Floats = np.clip(inside_s / min(edge_s, episode.duration_s / 2), 0.0, 1.0)
    return share


class Drift:
    """A smooth signal of unit RMS that never quite repeats: a few tones within a band."""

    def __init__(self, rng: np.random.Generator, low_hz: float, high_hz: float) -> None:
        tones = 5
        places = (np.arange(tones) + rng.random(tones)) / tones
        self._radians_per_s = 2 * np.pi * low_hz * (high_hz / low_hz) ** places
        self._phases = rng.uniform(0, 2 * np.pi, tones)

    def __call__(self, time_s: Floats) -> Floats:
        angles = np.outer(self._radians_per_s, time_s) + self._phases[:, None]
        total: Floats = np.sin(angles).sum(axis=0) * np.sqrt(2 / len(angles))
        return total


class Course:
    """Rates are straight lines between knots, so any moment can be asked for in any order."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        knots = [np.array([[0.0], [scenario.heart_rate_bpm], [scenario.breathing_bpm]])]
        start_s = 0.0
        for stage in scenario.stages:
            before = knots[-1][1:, -1:]
            breathing_bpm = stage.breathing_bpm or self._usual_breathing_bpm(stage.heart_rate_bpm)
            target = np.array([[stage.heart_rate_bpm], [breathing_bpm]])
            span_s = stage.duration_s if stage.ramp else min(stage.settle_s, stage.duration_s)
            rates = before + (target - before) * (_KNOTS if stage.ramp else _SETTLING)
            knots.append(np.vstack([start_s + span_s * _KNOTS, rates]))
            start_s += stage.duration_s
            knots.append(np.vstack([[start_s], target]))
        self._time_s, self._heart_bpm, self._breath_bpm = np.hstack(knots)
        breaths = np.diff(self._time_s) * (self._breath_bpm[1:] + self._breath_bpm[:-1]) / 120
        self._breaths = np.concatenate([[0.0], np.cumsum(breaths)])
        rng = np.random.default_rng([scenario.seed, 1])
        self._timing, self._depth = Drift(rng, 0.004, 0.03), Drift(rng, 0.005, 0.05)

    def heart_rate_bpm(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self._time_s, self._heart_bpm)

    def breathing_bpm(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self._time_s, self._breath_bpm)

    def effort(self, time_s: Floats) -> Floats:
        """The share of the heart-rate reserve in use."""
        return self._effort_at(self.heart_rate_bpm(time_s))

    def breath(self, time_s: Floats) -> Floats:
        """Chest volume: about 1 when full, -1 when empty, and 0 during apnea."""
        knot = np.maximum(np.searchsorted(self._time_s, time_s, side="right") - 1, 0)
        mean_bpm = (self._breath_bpm[knot] + self.breathing_bpm(time_s)) / 2
        breaths = self._breaths[knot] + (time_s - self._time_s[knot]) * mean_bpm / 60
        angle = 2 * np.pi * (breaths + 0.1 * self._timing(time_s))
        # Breathing in is quicker than breathing out.
        volume: Floats = np.sin(angle + 0.2 * np.cos(angle)) * (1 + 0.12 * self._depth(time_s))
        for episode in self._scenario.during(time_s[0], time_s[-1], "apnea"):
            volume *= 1 - presence(episode, time_s, _APNEA_EDGE_S)
        return volume

    def _effort_at(self, heart_rate_bpm: ArrayLike) -> Floats:
        reserve = (self._scenario.heart_rate_bpm, self._scenario.max_heart_rate_bpm)
        return np.asarray(np.interp(np.asarray(heart_rate_bpm, dtype=float), reserve, (0.0, 1.0)))

    def _usual_breathing_bpm(self, heart_rate_bpm: float) -> float:
        effort = float(self._effort_at(heart_rate_bpm))
        rise_bpm = max(_BREATHING_AT_FULL_EFFORT_BPM - self._scenario.breathing_bpm, 0.0)
        return self._scenario.breathing_bpm + rise_bpm * (0.5 * effort + 0.5 * effort**4)
