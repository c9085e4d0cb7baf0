"""The sampled signals of a scenario, a page at a time.

Pages have a fixed length and draw their noise from their own number, so neither the duration
nor the way that the output is cut changes a sample.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.simulator import pulse, waves
from streamhrv.simulator.course import Course, Drift, presence
from streamhrv.simulator.leads import LEAD_AXES
from streamhrv.simulator.motion import Motion
from streamhrv.simulator.rhythm import TrueBeat, true_beats
from streamhrv.simulator.scenario import Episode, Scenario

PAGE_S = 16.0
_SLOW_FS = 25.0
_RESOLUTION_MV = 1e-4
_LOOSENING_S = 1.0
_BELT_NOISE, _PULSE_NOISE = 0.01, 0.004
_ATRIAL_WAVES_MV = 0.035


class Page(NamedTuple):
    start_s: float
    ecg_mv: Floats
    """NaN during a gap, as are the others."""
    resp: Floats
    acc_g: Floats
    ppg: Floats


def first_sample(time_s: float, fs: float) -> int:
    return math.ceil(round(time_s * fs, 6))


class Signals:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._course = Course(scenario)
        self._body = Motion(scenario)
        self._axes = np.array([LEAD_AXES[lead] for lead in scenario.leads])
        rngs = [np.random.default_rng([scenario.seed, 2, lead]) for lead in range(len(self._axes))]
        self._wander = [Drift(rng, 0.02, 0.3) for rng in rngs]
        self._motion = [(Drift(rng, 0.4, 3.0), Drift(rng, 3.0, 25.0)) for rng in rngs]
        self._fibrillation = [(Drift(rng, 0.1, 0.9), Drift(rng, 0.1, 1.2)) for rng in rngs]

    def pages(self) -> Iterator[Page]:
        upcoming = true_beats(self._scenario, self._course)
        beats: deque[TrueBeat] = deque([next(upcoming)])
        pulsing: deque[TrueBeat] = deque()
        """Beats that have left the ECG's reach, though their pulse has not died away."""
        for number in count():
            start_s = number * PAGE_S
            if start_s >= self._scenario.length_s:
                return
            while beats[-1].time_s < start_s + PAGE_S + waves.REACH_S:
                beats.append(next(upcoming))
            while beats[0].time_s < start_s - waves.REACH_S:
                pulsing.append(beats.popleft())
            while pulsing and pulsing[0].time_s < start_s - pulse.REACH_S:
                pulsing.popleft()
            ecg_mv, wave = self._ecg(number, list(beats)), self._pulse(number, [*pulsing, *beats])
            yield Page(start_s, ecg_mv, self._belt(number), self._acceleration(number), wave)

    def _times(self, page: int, fs: float) -> Floats:
        first, stop = (first_sample(edge * PAGE_S, fs) for edge in (page, page + 1))
        return np.arange(first, stop) / fs

    def _ecg(self, page: int, beats: list[TrueBeat]) -> Floats:
        scenario = self._scenario
        time_s = self._times(page, scenario.fs)
        slow_s = page * PAGE_S + np.arange(PAGE_S * _SLOW_FS + 1) / _SLOW_FS
        breath, effort = self._course.breath(slow_s), self._course.effort(slow_s)
        first = first_sample(page * PAGE_S, scenario.fs)
        ecg = waves.draw(beats, self._axes, first, len(time_s), scenario.fs)
        ecg *= np.interp(time_s, slow_s, 1 - scenario.breathing_depth * breath)[:, None]
        muscle_mv = np.interp(time_s, slow_s, scenario.muscle_uv / 1000 * (1 + 2 * effort))
        mains_mv = scenario.mains_uv / 1000 * np.sin(2 * np.pi * scenario.mains_hz * time_s)
        for lead, signal in enumerate(ecg.T):
            wander = (0.9 * self._wander[lead](slow_s) + 0.6 * breath) * (1 + effort)
            muscle = _muscle(np.random.default_rng([scenario.seed, 3, lead, page]), len(time_s))
            signal += np.interp(time_s, slow_s, scenario.wander_uv / 1000 * wander)
            signal += muscle_mv * muscle + mains_mv
            self._add_fibrillation(signal, lead, time_s)
            self._add_artefacts(signal, lead, time_s, muscle)
        return self._recorded(np.round(ecg / _RESOLUTION_MV) * _RESOLUTION_MV, time_s)

    def _add_fibrillation(self, signal: Floats, lead: int, time_s: Floats) -> None:
        timing, swell = self._fibrillation[lead]
        for episode in self._on(lead, time_s, "atrial_fibrillation", "ventricular_fibrillation"):
            atrial = episode.kind == "atrial_fibrillation"
            hz, size_mv = (6.5, _ATRIAL_WAVES_MV) if atrial else (5.0, episode.level / 1000)
            angle = 2 * np.pi * (hz * time_s + 0.25 * timing(time_s))
            wave = (np.sin(angle) + 0.2 * np.sin(2 * angle + 1)) * (1 + 0.3 * swell(time_s))
            signal += size_mv * wave * presence(episode, time_s, 0.2)

    def _add_artefacts(self, signal: Floats, lead: int, time_s: Floats, muscle: Floats) -> None:
        sway, shake = self._motion[lead]
        for episode in self._on(lead, time_s, "noise"):
            motion = 0.65 * sway(time_s) + 0.45 * shake(time_s) + 0.6 * muscle
            signal += episode.level / 1000 * motion * presence(episode, time_s, 0.3)
        for episode in self._on(lead, time_s, "loose_lead"):
            # The electrode swings the trace as it comes off and goes back, and is flat between.
            off = presence(episode, time_s, _LOOSENING_S)
            signal[:] = (1 - off) * (signal + 3 * off * sway(time_s))

    def _on(self, lead: int, time_s: Floats, *kinds: str) -> list[Episode]:
        episodes = self._scenario.during(time_s[0], time_s[-1], *kinds)
        return [each for each in episodes if each.lead in (None, self._scenario.leads[lead])]

    def _belt(self, page: int) -> Floats:
        if not self._scenario.resp_fs:
            return np.empty(0)
        time_s = self._times(page, self._scenario.resp_fs)
        noise = np.random.default_rng([self._scenario.seed, 4, page]).standard_normal(len(time_s))
        volume = self._course.breath(time_s) * (1 + 1.5 * self._course.effort(time_s))
        return self._recorded(volume + _BELT_NOISE * noise, time_s)

    def _acceleration(self, page: int) -> Floats:
        if not self._scenario.acc_fs:
            return np.empty((0, 3))
        time_s = self._times(page, self._scenario.acc_fs)
        return self._recorded(self._body.axes_g(page, time_s), time_s)

    def _pulse(self, page: int, beats: list[TrueBeat]) -> Floats:
        if not self._scenario.ppg_fs:
            return np.empty(0)
        time_s = self._times(page, self._scenario.ppg_fs)
        breath, up_g = self._course.breath(time_s), self._body.steps_g(time_s)[:, 0]
        noise = np.random.default_rng([self._scenario.seed, 23, page]).standard_normal(len(time_s))
        wave = pulse.pulse_wave(beats, time_s, breath, up_g)
        return self._recorded(wave + _PULSE_NOISE * noise, time_s)

    def _recorded(self, values: Floats, time_s: Floats) -> Floats:
        for gap in self._scenario.during(time_s[0], time_s[-1], "gap"):
            values[(time_s >= gap.start_s) & (time_s < gap.end_s)] = np.nan
        return values[time_s < self._scenario.length_s]


def _muscle(rng: np.random.Generator, samples: int) -> Floats:
    """Noise of unit RMS, tilted towards high frequencies."""
    white = rng.standard_normal(samples + 1)
    return (white[1:] - 0.5 * white[:-1]) / math.sqrt(1.25)
