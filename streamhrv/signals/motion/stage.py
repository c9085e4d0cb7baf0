"""The engine's stage for acceleration: motion and cadence each second, and whether steps go on."""

import math
from typing import TypeAlias

import numpy as np

from streamhrv.model.blocks import Block, Course, Life
from streamhrv.model.kinds import Kind
from streamhrv.model.messages import Chunk, Floats
from streamhrv.settings import Settings
from streamhrv.signals.cells import KNOWN_S, VALUES, Backlog, known_by
from streamhrv.signals.motion import gait
from streamhrv.signals.motion.lockstep import Lockstep

RECENT_CELLS = round(8 * gait.CELLS_HZ)
_GRAVITY_G = (0.3, 3.5)
"""A swinging arm adds to gravity, and a turning one averages some of it away."""
_STILL_G, _LEAST_SWING_G, _LEAST_SHARE, _LEAST_LATELY = 0.03, 0.05, 0.33, 0.4
_CADENCE_PER_MIN = (45.0, 230.0)
_MOST_CHANGE = 0.08
"""Of the cadence, from one second to the next."""
_STEPPING_G = 0.12
"""More than a vehicle or a ventilator gives."""
_LEAST_UPRIGHT = math.cos(math.radians(35))
_FRESH_S = 1.5
_STOPPED, _FILLING = "the accelerometer has stopped", "collecting acceleration"
_Values: TypeAlias = Course[float | str]


class MotionStage:
    def __init__(self, settings: Settings, kind: Kind) -> None:
        self._name, self._absence = kind.name, kind.absence
        self._next_second = 0
        self._lockstep = Lockstep()
        self._backlog = Backlog(gait.CELLS_HZ, 3)
        self._cells: Floats = np.empty((0, VALUES + 3))
        self._work = gait.workspace()
        self._motion: float | str = kind.absence
        self._cadence: float | str = kind.absence
        self._rate_per_min = math.nan
        self._life: Life | None = None
        self._down = (0.0, 0.0, 0.0)
        """Where gravity pointed when the steps began."""

    def keep(self, chunk: Chunk) -> None:
        self._backlog.keep(chunk)

    def recent(self, time_s: float) -> Floats | None:
        """Up to eight unbroken seconds, until a time that no block has passed yet."""
        self._take(time_s)
        end = known_by(self._cells, time_s)
        if not end or time_s - self._cells[end - 1, KNOWN_S] > gait.SILENT_AFTER_S:
            return None
        axes = self._cells[max(0, end - RECENT_CELLS) : end, VALUES:]
        axes = axes[np.isnan(axes.sum(axis=1)).nonzero()[0].max(initial=-1) + 1 :]
        if not len(axes):
            return None
        return axes if _GRAVITY_G[0] < np.linalg.norm(axes.mean(axis=0)) < _GRAVITY_G[1] else None

    def screen(self, block: Block) -> Block:
        """Measure the block's seconds. It comes before any edit, as steps bear on trust."""
        first, stop = self._next_second or math.ceil(block.start_s), math.floor(block.end_s) + 1
        self._next_second = stop
        if block.is_gap:
            self._motion = self._cadence = "gap in the data"
            self._life = None
        if block.is_gap or (first >= stop and not (len(block.beats) or self._lockstep.is_locked)):
            return block
        motion, cadence, life = self._courses(block)
        if first < stop:
            self._measure(range(first, stop), motion, cadence, life)
        self._lockstep.screen(block, cadence)
        return block

    def add_to(self, block: Block) -> None:
        if self._name not in block.measured:
            self._courses(block)

    def _courses(self, block: Block) -> tuple[_Values, _Values, Course[Life | None]]:
        motion, cadence, life = Course(self._motion), Course(self._cadence), Course(self._life)
        block.measured[self._name] = {"motion_g": motion, "cadence_per_min": cadence}
        block.life.append(life)
        return motion, cadence, life

    def _measure(
        self, seconds: range, motion: _Values, cadence: _Values, life: Course[Life | None]
    ) -> None:
        self._take(seconds[-1])
        found = np.empty((len(seconds), gait.MEASURES))
        found.fill(np.nan)
        end = gait.measure(self._cells, float(seconds.start), found, self._work)
        self._cells = self._cells[max(0, end - RECENT_CELLS) :]
        for second, row in zip(seconds, found.tolist(), strict=True):
            self._judge(second, row)
            motion.change(second, self._motion)
            cadence.change(second, self._cadence)
            life.change(second, self._life)

    def _take(self, until_s: float) -> None:
        if taken := self._backlog.take(until_s):
            self._cells = np.concatenate((self._cells, *taken))

    def _judge(self, second: float, row: list[float]) -> None:
        age_s, motion_g, x, y, z, gravity_g, rate_per_min, swing_g, share, lately = row
        before, self._rate_per_min = self._rate_per_min, math.nan
        life, self._life = self._life, None
        if fault := self._fault(age_s, gravity_g):
            self._motion = self._cadence = fault
            return
        self._motion = motion_g
        self._cadence = "the person is still" if motion_g < _STILL_G else "no steady steps"
        if not (swing_g > _LEAST_SWING_G and share > _LEAST_SHARE and lately > _LEAST_LATELY):
            return
        self._rate_per_min = rate_per_min
        is_steady = abs(rate_per_min - before) < _MOST_CHANGE * before
        if not (is_steady and _CADENCE_PER_MIN[0] < rate_per_min < _CADENCE_PER_MIN[1]):
            return
        self._cadence = rate_per_min
        if swing_g > _STEPPING_G and age_s < _FRESH_S:
            down_x, down_y, down_z = self._down
            if life is None or x * down_x + y * down_y + z * down_z < _LEAST_UPRIGHT * gravity_g:
                life = Life(second, "the person is still walking or running")
                self._down = x / gravity_g, y / gravity_g, z / gravity_g
            self._life = life

    def _fault(self, age_s: float, gravity_g: float) -> str:
        if math.isnan(age_s):
            return self._absence
        if age_s > gait.SILENT_AFTER_S:
            return _STOPPED
        if math.isnan(gravity_g):
            return _FILLING
        if gravity_g > _GRAVITY_G[1]:
            likely = "m/s2" if gravity_g < 30 else "mg or counts"
            return f"the acceleration is not in the unit stated: gravity looks like {likely}"
        if gravity_g < _GRAVITY_G[0]:
            return "the acceleration shows no gravity: check its unit, and send it unfiltered"
        return ""
