"""What an accelerometer on the chest feels: gravity, and each step or turn of the pedals."""

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.simulator.course import Drift, presence
from streamhrv.simulator.scenario import Scenario

_CHANGE_S, _FALL_S = 1.0, 0.7
_NOISE_G = 0.004
_BOUNCE_G = ((60.0, 100.0, 125.0, 150.0), (0.15, 0.2, 0.4, 1.0))
"""By the cadence: pedals, then walking, then running."""
_WORN = np.array([[0.0, 0.8, -0.6], [0.28, 0.576, 0.768], [0.96, -0.168, -0.224]])
"""No strap sits square: this turns up, forwards and sideways into the sensor's axes."""


class Motion:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._timing = Drift(np.random.default_rng([scenario.seed, 21]), 0.005, 0.04)

    def steps_g(self, time_s: Floats) -> Floats:
        """Up, forwards and sideways, without gravity."""
        steps, start_s = np.zeros((len(time_s), 3)), 0.0
        for stage in self._scenario.stages:
            since_s, start_s = time_s - start_s, start_s + stage.duration_s
            if stage.cadence_per_min and since_s[-1] >= 0 and time_s[0] < start_s:
                turns = stage.cadence_per_min / 60 * since_s + 0.1 * self._timing(time_s)
                angle = 2 * np.pi * turns
                up = np.sin(angle) + 0.25 * np.sin(2 * angle + 1)
                swings = np.column_stack((up, 0.3 * np.cos(angle), 0.25 * np.sin(angle / 2)))
                edges = np.clip(np.minimum(since_s, start_s - time_s) * 4 / _CHANGE_S, 0, 1)
                steps += swings * (np.interp(stage.cadence_per_min, *_BOUNCE_G) * edges)[:, None]
        return steps * (1 - self._fallen(time_s))[:, None]

    def axes_g(self, page: int, time_s: Floats) -> Floats:
        tilt = np.pi / 2 * self._fallen(time_s)
        gravity = np.column_stack((np.cos(tilt), np.sin(tilt), 0 * tilt))
        noise = np.random.default_rng([self._scenario.seed, 22, page]).standard_normal(
            gravity.shape
        )
        axes: Floats = (gravity + self.steps_g(time_s)) @ _WORN + _NOISE_G * noise
        return axes.round(3)

    def _fallen(self, time_s: Floats) -> Floats:
        fallen = np.zeros(len(time_s))
        for fall in self._scenario.during(time_s[0], time_s[-1], "fall"):
            fallen = np.maximum(fallen, presence(fall, time_s, _FALL_S))
        return fallen
