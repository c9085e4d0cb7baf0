"""When the heart beats, and how long each beat takes to repolarise."""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamhrv.model.messages import Label
from streamhrv.simulator.course import Course, presence
from streamhrv.simulator.scenario import Episode, Scenario

_FIRST_BEAT_S = 0.5
_SHORTEST_RR_S = 0.22
_RATE_EDGE_S = 4.0
_QT_EDGE_S = 10.0
_QT_MEMORY_S = 40.0
_QT_PROMPT_SHARE = 0.2
_Q_TO_R_S = 0.04
_VENTRICULAR_Q_TO_R_S = 0.065
_ARRESTS = ("pause", "ventricular_fibrillation")


class TrueBeat(NamedTuple):
    time_s: float
    label: Label
    p_wave: bool
    q_onset_s: float
    t_peak_s: float
    t_end_s: float
    alternans_uv: float
    """The even-to-odd difference in force."""
    parity: int
    breath: float
    effort: float


class _Moment(NamedTuple):
    heart_rate_bpm: float
    effort: float
    breath: float


class _Moments:
    """The course at one time after another, computed a minute ahead because that is quicker."""

    _STEP_S = 0.05
    _STEPS = 1200

    def __init__(self, course: Course) -> None:
        self._course = course
        self._page = -1
        self._table = np.empty((0, 3))

    def at(self, time_s: float) -> _Moment:
        page, step = divmod(round(time_s / self._STEP_S), self._STEPS)
        if page != self._page:
            times = (page * self._STEPS + np.arange(self._STEPS, dtype=np.float64)) * self._STEP_S
            parts = (self._course.heart_rate_bpm, self._course.effort, self._course.breath)
            self._page, self._table = page, np.column_stack([part(times) for part in parts])
        return _Moment(*self._table[step].tolist())


class _Variability:
    """1/f noise, the 0.1 Hz blood-pressure wave and breathing, which all fade with effort.

    What remains near exhaustion is uncorrelated, so DFA α1 falls from about 1.1 to below 0.5.
    """

    _MEMORY = tuple(math.exp(-1 / beats) for beats in (2, 8, 32, 128, 512))

    def __init__(self, scenario: Scenario) -> None:
        self._random = random.Random(f"variability {scenario.seed}")
        self._size_s = scenario.variability_ms / 1000
        self._slow = [0.0] * len(self._MEMORY)
        self._wave = 0j

    def next_s(self, rr_s: float, moment: _Moment) -> float:
        gauss = self._random.gauss
        self._slow = [
            keep * value + math.sqrt(1 - keep * keep) * gauss()
            for keep, value in zip(self._MEMORY, self._slow, strict=True)
        ]
        turn = 2 * math.pi * 0.1 * rr_s
        self._wave = 0.9 * self._wave * complex(math.cos(turn), math.sin(turn)) + 0.62 * gauss()
        correlated = 0.37 * sum(self._slow) + 0.35 * self._wave.real
        tone = math.exp(-3.2 * moment.effort - 1.5 * moment.effort**4)
        breathing = (0.5 * tone * tone + 0.1 * moment.effort**2) * moment.breath
        return self._size_s * (tone * correlated - breathing + 0.055 * gauss())


class _Heart:
    def __init__(self, scenario: Scenario, course: Course) -> None:
        self._scenario = scenario
        self._moments = _Moments(course)
        self._variability = _Variability(scenario)
        self._random = random.Random(f"heart {scenario.seed}")
        self._adapted_rr_s = 60 / scenario.heart_rate_bpm
        self._beats_in: dict[Episode, int] = {}
        self._owed_s = 0.0

    def beats(self) -> Iterator[TrueBeat]:
        time_s, rr_s, count = _FIRST_BEAT_S, self._adapted_rr_s, 0
        label: Label = "N"
        while True:
            while arrest := self._active(time_s, *_ARRESTS):
                time_s = arrest.end_s
            yield self._beat(time_s, rr_s, label, count % 2)
            rr_s, label = self._next(time_s)
            rr_s = max(rr_s, _SHORTEST_RR_S)
            time_s += rr_s
            count += 1

    def _active(self, time_s: float, *kinds: str) -> Episode | None:
        return next(iter(self._scenario.during(time_s, time_s, *kinds)), None)

    def _next(self, time_s: float) -> tuple[float, Label]:
        sinus_s = self._sinus_rr_s(time_s)
        owed_s, self._owed_s = self._owed_s, 0.0
        if run := self._active(time_s, "ventricular_run"):
            rr_s = 60 / run.level * (1 + 0.015 * self._random.gauss())
            if time_s + rr_s < run.end_s:
                return rr_s, "V"
        if fibrillation := self._active(time_s, "atrial_fibrillation"):
            return 60 / fibrillation.level * (0.55 + self._random.gammavariate(4, 0.45 / 4)), "N"
        if not owed_s and self._is_due(time_s, "ventricular_ectopy"):
            coupling = 0.62 + 0.015 * self._random.gauss()
            # The sinus node keeps time, so the pause that follows is fully compensatory.
            self._owed_s = (1 - coupling) * sinus_s
            return coupling * sinus_s, "V"
        if not owed_s and self._is_due(time_s, "supraventricular_ectopy"):
            self._owed_s = 0.1 * sinus_s
            return (0.68 + 0.02 * self._random.gauss()) * sinus_s, "S"
        return sinus_s + owed_s, "N"

    def _is_due(self, time_s: float, kind: str) -> bool:
        episode = self._active(time_s, kind)
        if episode is None:
            return False
        # The beat after an ectopic one never asks, so a cycle is one call shorter.
        asked = self._beats_in.get(episode, 0)
        self._beats_in[episode] = asked + 1
        return asked % (round(episode.level) - 1) == 0

    def _sinus_rr_s(self, time_s: float) -> float:
        moment = self._moments.at(time_s)
        rate_bpm = moment.heart_rate_bpm
        if episode := self._active(time_s, "bradycardia", "tachycardia"):
            rate_bpm += (episode.level - rate_bpm) * float(presence(episode, time_s, _RATE_EDGE_S))
        calming = min(moment.heart_rate_bpm / rate_bpm, 1.0) ** 2
        return 60 / rate_bpm + calming * self._variability.next_s(60 / rate_bpm, moment)

    def _qt_s(self, time_s: float, rr_s: float, effort: float) -> float:
        """Fridericia's law on an interval that mostly lags the real one, shortened by effort."""
        self._adapted_rr_s -= (rr_s - self._adapted_rr_s) * math.expm1(-rr_s / _QT_MEMORY_S)
        felt_rr_s = self._adapted_rr_s + _QT_PROMPT_SHARE * (rr_s - self._adapted_rr_s)
        qtc_ms = self._scenario.qtc_ms
        if episode := self._active(time_s, "long_qt"):
            qtc_ms += (episode.level - qtc_ms) * float(presence(episode, time_s, _QT_EDGE_S))
        qt_s = qtc_ms / 1000 * math.cbrt(felt_rr_s) * (1 - 0.12 * effort)
        jitter_s = 0.02 * self._scenario.variability_ms / 1000 * (1 - effort) ** 2
        # A sudden fast rate cannot wait for the lag.
        return min(qt_s, qtc_ms / 1000 * (0.3 + rr_s)) + jitter_s * self._random.gauss()

    def _beat(self, time_s: float, rr_s: float, label: Label, parity: int) -> TrueBeat:
        moment = self._moments.at(time_s)
        qt_s = self._qt_s(time_s, rr_s, moment.effort)
        q_onset_s = time_s - (_VENTRICULAR_Q_TO_R_S if label == "V" else _Q_TO_R_S)
        qt_s += 0.04 * (label == "V")
        alternans = self._active(time_s, "alternans") if label != "V" else None
        return TrueBeat(
            time_s=time_s,
            label=label,
            p_wave=label != "V" and not self._active(time_s, "atrial_fibrillation"),
            q_onset_s=q_onset_s,
            t_peak_s=q_onset_s + 0.77 * qt_s,
            t_end_s=q_onset_s + qt_s,
            alternans_uv=alternans.level if alternans else 0.0,
            parity=parity,
            breath=moment.breath,
            effort=moment.effort,
        )


def true_beats(scenario: Scenario, course: Course) -> Iterator[TrueBeat]:
    """Every beat from the start, without end."""
    return _Heart(scenario, course).beats()
