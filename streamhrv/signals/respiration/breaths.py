"""Counts breaths as swings of the smoothed belt that are large beside the recent ones."""

import math
from collections import deque

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.respiration.belt import Belt
from streamhrv.support.compiled import kernel

_GRID_HZ = 10.0
_CUT_OFF_HZ = 1.0
_SWING_SHARE = 0.3
"""A turn counts once the belt has come back by this share of a typical swing."""
_APNEA_SHARE = 0.12
"""The share falls to this while no breath comes: apnea is a drop of about 90%."""
_LEARNING_TURNS = 4
_FLAT_S = 6.0
"""A living belt has noise even in apnea; one that repeats a value for this long is dead."""
_BRIDGED_GAP_S = 0.5
_LONGEST_BREATH_S = 20.0
_RELEARN_AFTER_S = 120.0

_STATE = np.dtype(
    [
        (name, "f8")
        for name in (
            *("step_s", "bin_size", "gain", "a1", "a2"),
            *("sample", "sample_s", "changed_s"),
            *("bin_sum", "bin_count", "bins", "x1", "x2", "y1", "y2", "roughness"),
            *("direction", "extreme", "extreme_s", "turn", "turn_s", "swing", "typical_swing"),
        )
    ]
)
_NOTHING, _TURN, _BREAK = range(3)


class BreathCounter:
    def __init__(self, fs: float, window_s: float) -> None:
        self._window_s = window_s
        self._array = np.zeros(1, _STATE)
        self._state = state = self._array[0]
        state["bin_size"] = max(1, round(fs / _GRID_HZ))
        state["step_s"] = 1 / fs
        grid_hz = fs / state["bin_size"]
        state["gain"], state["a1"], state["a2"] = _low_pass(min(_CUT_OFF_HZ / grid_hz, 0.3))
        state["sample"] = np.nan
        state["sample_s"] = state["changed_s"] = -np.inf
        self._swings: deque[float] = deque(maxlen=32)
        self._breaths_s: deque[float] = deque()
        self.last_turn_s: float | None = None
        """When the chest last changed direction; None until breathing has been seen."""

    @property
    def newest_s(self) -> float:
        """The time of the newest valid sample read."""
        return float(self._state["sample_s"])

    @property
    def flat(self) -> bool:
        return bool(self._state["sample_s"] > self._state["changed_s"] + _FLAT_S)

    def read(self, belt: Belt, now_s: float) -> None:
        while True:
            belt.unread, found = _scan(
                belt.times_s, belt.values, belt.unread, belt.count, now_s, self._array
            )
            if found == _NOTHING:
                return
            if found == _TURN:
                self._take_turn()
            else:
                self._forget()

    def rate_bpm(self) -> float | str:
        breaths_s = self._breaths_s
        if self.last_turn_s is not None and self.newest_s - self.last_turn_s > 12:
            return "no breath seen"
        if len(breaths_s) < 3:
            return "needs 3 breaths"
        return 60 * (len(breaths_s) - 1) / (breaths_s[-1] - breaths_s[0])

    def _take_turn(self) -> None:
        state, swings = self._state, self._swings
        swing, turn_s = float(state["swing"]), float(state["turn_s"])
        learning = len(swings) < _LEARNING_TURNS
        # A jolt of the belt must not make the breaths after it look small.
        swings.append(swing if learning else min(swing, 2 * float(state["typical_swing"])))
        state["typical_swing"] = sorted(swings)[len(swings) * 2 // 3]
        if learning:
            return
        self.last_turn_s = turn_s
        if state["direction"] < 0:
            self._take_breath(turn_s)

    def _take_breath(self, time_s: float) -> None:
        breaths_s = self._breaths_s
        if breaths_s and time_s - breaths_s[-1] > _LONGEST_BREATH_S:
            breaths_s.clear()
        breaths_s.append(time_s)
        while len(breaths_s) > 3 and breaths_s[0] < time_s - self._window_s:
            breaths_s.popleft()

    def _forget(self) -> None:
        self._swings.clear()
        self._breaths_s.clear()
        self._state["typical_swing"] = 0
        self.last_turn_s = None


def _low_pass(cycles_per_sample: float) -> tuple[float, float, float]:
    """A second-order Butterworth filter: the gain of its (1, 2, 1) numerator, a1 and a2."""
    k = math.tan(math.pi * cycles_per_sample)
    scale = 1 + math.sqrt(2) * k + k * k
    return k * k / scale, 2 * (k * k - 1) / scale, (1 - math.sqrt(2) * k + k * k) / scale


@kernel
def _scan(
    times_s: Floats, values: Floats, start: int, stop: int, now_s: float, states: np.ndarray
) -> tuple[int, int]:
    """Read up to the next turn, break or `now_s`. Gives where to go on, and what was found."""
    state = states[0]
    for i in range(start, stop):
        time_s, value = times_s[i], values[i]
        if time_s > now_s:
            return i, _NOTHING
        if not math.isfinite(value):
            continue
        broken = time_s - state["sample_s"] > _BRIDGED_GAP_S + state["step_s"]
        if value != state["sample"]:
            broken |= time_s - state["changed_s"] > _FLAT_S
            state["changed_s"] = time_s
        state["sample"], state["sample_s"] = value, time_s
        if broken:
            state["bin_sum"] = state["bin_count"] = state["bins"] = state["roughness"] = 0.0
            state["x1"] = state["x2"] = state["y1"] = state["y2"] = value
            state["extreme"] = state["turn"] = value
            state["extreme_s"] = state["turn_s"] = time_s
            state["direction"] = 1.0
            return i + 1, _BREAK
        state["bin_sum"] += value
        state["bin_count"] += 1
        if state["bin_count"] == state["bin_size"] and _turns(state, _smooth(state), time_s):
            return i + 1, _TURN
    return stop, _NOTHING


@kernel
def _smooth(state: np.void) -> float:
    """Filter the finished bin, and follow how rough the bins are."""
    x = state["bin_sum"] / state["bin_size"]
    state["bin_sum"] = state["bin_count"] = 0.0
    state["bins"] += 1
    bend = abs(x - 2 * state["x1"] + state["x2"])
    state["roughness"] += (bend - state["roughness"]) / min(state["bins"], 100.0)
    y = state["gain"] * (x + 2 * state["x1"] + state["x2"])
    y -= state["a1"] * state["y1"] + state["a2"] * state["y2"]
    state["x2"], state["x1"] = state["x1"], x
    state["y2"], state["y1"] = state["y1"], y
    return float(y)


@kernel
def _turns(state: np.void, level: float, time_s: float) -> bool:
    retreat = (state["extreme"] - level) * state["direction"]
    if retreat <= 0:
        state["extreme"], state["extreme_s"] = level, time_s
        return False
    waited_s = time_s - state["turn_s"]
    share = max(_APNEA_SHARE, _SWING_SHARE * min(1.0, (12 - waited_s) / 6))
    if waited_s > _RELEARN_AFTER_S:
        share = 0.0
    # The second limit keeps noise from counting when there is no breathing to compare it with.
    if retreat <= max(share * state["typical_swing"], 1.5 * state["roughness"]):
        return False
    state["swing"] = abs(state["extreme"] - state["turn"])
    state["turn"], state["turn_s"] = state["extreme"], state["extreme_s"]
    state["extreme"], state["extreme_s"] = level, time_s
    state["direction"] = -state["direction"]
    return True
