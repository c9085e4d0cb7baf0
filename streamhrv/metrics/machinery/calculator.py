"""The one protocol by which every index is computed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import NamedTuple

from streamhrv.metrics.machinery.batch import Batch
from streamhrv.metrics.machinery.sheet import Outcome, Reading, Sheet
from streamhrv.model.messages import AlternansPicture, AveragedBeat, Floats, Label, StBaselines
from streamhrv.model.records import LABELS
from streamhrv.settings import Settings

NEEDS_ECG = "needs ECG; this source gives intervals only"


class Setup(NamedTuple):
    settings: Settings
    keep_whole: bool = False
    """Whether `Calculator.whole` will be asked for."""
    executor: Executor | None = None
    """Where costly work may go."""
    st_baselines: StBaselines | None = None
    """Those that are known already. Others are added as they are learned."""


class Calculator(ABC):
    """The running state behind one or more indices of one subject."""

    reads_waves = False
    """Whether its time goes to one kernel over the ECG, which a second core can run meanwhile."""

    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        self.names = names
        """The indices that are switched on."""
        self.fills = names
        """What each line of `out` holds. A kernel may fill in more than is asked for."""

    @abstractmethod
    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        """Take the beats, and give `out[index, row]` from those that were known at each row.

        `out` comes filled with NaN, and `sheet` takes the reason for what stays so. The bank
        itself withholds the rows that are silent, or outside sinus rhythm.
        """

    def restart(self) -> None:  # noqa: B027
        """Empty the windows after a long gap; `whole` carries on."""

    def whole(self) -> Mapping[str, Reading]:
        """One value per index for everything so far, where that makes sense."""
        return {}

    def picture(self, now_s: float) -> AlternansPicture | None:
        return None

    def averaged_beat(self, now_s: float) -> AveragedBeat | None:
        return None

    def averaged_beats(self) -> list[AveragedBeat]:
        return []


class BeatByBeat(Calculator):
    """The plain way to keep to the protocol, for an index of sinus rhythm that no ward needs."""

    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self._forgotten_s = -float("inf")

    @abstractmethod
    def add(self, time_s: float, rr_ms: float | None, label: Label, used: bool) -> None:
        """Take the next beat."""

    @abstractmethod
    def forget_since(self, start_s: float) -> None:
        """The beats from `start_s` to the newest were in fibrillation, which shows only later."""

    @abstractmethod
    def read(self, now_s: float) -> Mapping[str, Reading]:
        """The current reading of each index."""

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        columns = ("time_s", "rr_ms", "label", "used")
        beats = list(zip(*(batch.beats[name].tolist() for name in columns), strict=True))
        since_s = batch.fibrillating_since_s or [None] * len(beats)
        taken = 0
        for row, known in enumerate([*batch.rows["known"].tolist(), len(beats)]):
            for at in range(taken, known):
                time_s, rr_ms, label, used = beats[at]
                self.add(time_s, rr_ms if rr_ms == rr_ms else None, LABELS[label], used == 1)
                if (start_s := since_s[at]) is not None:
                    self.forget_since(max(start_s, self._forgotten_s))
                    self._forgotten_s = time_s
            taken = known
            if row < len(batch.rows_s):
                outcome = Outcome.of(self.names, self.read(batch.rows_s[row]), {})
                sheet.enter(out, row, row + 1, outcome)
