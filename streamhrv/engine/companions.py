"""The stage for all that accompanies the beats. Each kind brings its own part of it."""

from collections.abc import Iterable
from pkgutil import resolve_name
from typing import Any, Protocol

from streamhrv.model.blocks import Block
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Floats, Reading
from streamhrv.settings import Settings
from streamhrv.signals.motion.stage import MotionStage
from streamhrv.signals.respiration.stage import BreathingStage


class Companion(Protocol):
    """What `Kind.stage` names. It is made with the settings and its kind."""

    def keep(self, item: Any) -> None:
        """Take a `Chunk` or a `Reading`, which may lie ahead of the beats or behind them."""

    def add_to(self, block: Block) -> None:
        """Add what is known by the block's end, and nothing that lies ahead of it."""


class Companions:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # Breathing is also read from the ECG, so its stage does not wait for a belt.
        self.breathing = BreathingStage(settings)
        self._stages: dict[str, Companion] = {"resp": self.breathing}

    def keep(self, item: Chunk | Reading) -> None:
        kind = KINDS[item.signal]
        if kind.stage and kind.name not in self._stages:
            stages = self._stages | {kind.name: resolve_name(kind.stage)(self._settings, kind)}
            self._stages = {name: stages[name] for name in KINDS if name in stages}
        if stage := self._stages.get(kind.name):
            stage.keep(item)

    def screened(self, blocks: Iterable[Block]) -> Iterable[Block]:
        """Before any edit, motion takes the trust from beats that are steps."""
        stage = self._stages.get("acc")
        return map(stage.screen, blocks) if isinstance(stage, MotionStage) else blocks

    def motion(self, time_s: float) -> Floats | None:
        """The latest acceleration, by which a pulse wave is judged before it gives its beats."""
        stage = self._stages.get("acc")
        return stage.recent(time_s) if isinstance(stage, MotionStage) else None

    def add_to(self, block: Block) -> Block:
        """In the order of the table of kinds, so that a later one can use an earlier one."""
        for stage in self._stages.values():
            stage.add_to(block)
        return block
