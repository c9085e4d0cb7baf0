"""The indices that are switched on for one subject: the indices stage of an engine."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from streamhrv.metrics import pulse
from streamhrv.metrics.machinery.batch import SILENCES, Batch, Batcher
from streamhrv.metrics.machinery.calculator import Calculator, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Measure
from streamhrv.metrics.machinery.record import Record
from streamhrv.metrics.machinery.sheet import Reading, Sheet
from streamhrv.metrics.machinery.window import Shape
from streamhrv.metrics.machinery.windowed import WindowCalculator
from streamhrv.metrics.series.inputs import Ints
from streamhrv.metrics.series.stretch import Stretch
from streamhrv.model.blocks import Block
from streamhrv.model.messages import AlternansPicture, AveragedBeat, Floats
from streamhrv.model.rows import Remark, Rows, equal_runs
from streamhrv.support.ahead import side_by_side
from streamhrv.support.compiled import kernel

MAX_WAITING_ROWS = 600
"""With more rows than this unfinished, `ready` waits for the oldest."""
_BEATS_WORTH_A_THREAD = 60
_NO_CELLS = np.empty((0, 0))


class _Draft(NamedTuple):
    """Rows whose costly cells may still be to come."""

    rows: Rows
    cells: Floats
    sheet: Sheet
    overruled: list[tuple[Ints, Remark]]


class IndexBank:
    def __init__(self, setup: Setup, indices: Iterable[Index]) -> None:
        chosen = list(indices)
        self.names = [index.name for index in chosen]
        self._batcher = Batcher(setup.settings)
        calculators = _calculators(setup, chosen)
        self._record = Record(setup, _names_by_measure(chosen)) if setup.keep_whole else None
        self._calculators: list[tuple[Calculator, slice]] = []
        fills: list[str] = []
        for calculator in filter(None, (*calculators, self._record)):
            lines = slice(len(fills), len(fills) + len(calculator.fills))
            self._calculators.append((calculator, lines))
            fills += calculator.fills
        self._height = len(fills)
        self._lines = np.array([fills.index(name) for name in self.names], np.int64)
        self._of_beats = self._subset([index.name for index in chosen if index.needs_beats])
        self._of_sinus = self._subset([index.name for index in chosen if index.assumes_sinus])
        self._of_ecg = self._subset([index.name for index in chosen if pulse.needs_ecg(index)])
        self._of_pulses = [index.name for index in chosen if pulse.is_variability(index)]
        self._has_pulses = False
        """Whether the latest beats were those of a pulse wave."""
        self._undefined = {
            index.name: getattr(index.calculator, "undefined", "undefined") for index in chosen
        }
        self._drafts: deque[_Draft] = deque()
        self._waiting_rows = 0

    def _subset(self, names: list[str]) -> tuple[list[str], Ints]:
        return names, np.flatnonzero(np.isin(self.names, names))

    @property
    def left_out(self) -> list[tuple[float, float]]:
        """The spells of fibrillation that `whole` leaves out."""
        return list(self._record.left_out) if self._record else []

    def run(self, block: Block) -> list[Rows]:
        """Gives the block's rows as far as they are known, and keeps them for `ready`."""
        drafted = []
        if len(block.beats):
            self._has_pulses = block.pulse is not None
        for batch in self._batcher.cut(block):
            if batch.restarts:
                for calculator, _ in self._calculators:
                    calculator.restart()
            sheet = Sheet()
            if not batch.rows_s:
                for calculator, _ in self._calculators:
                    calculator.run(batch, _NO_CELLS, sheet)
                continue
            cells = np.empty((self._height, len(batch.rows_s)))
            cells.fill(np.nan)
            self._calculate(batch, cells, sheet)
            drafted.append(self._draft(batch, cells, sheet))
        return drafted

    def _calculate(self, batch: Batch, cells: Floats, sheet: Sheet) -> None:
        """Each calculator has its own cells and names, so their order changes no result."""
        if batch.block.ecg and len(batch.beats) > _BEATS_WORTH_A_THREAD:
            of_waves = [each for each in self._calculators if each[0].reads_waves]
            others = [each for each in self._calculators if not each[0].reads_waves]
            run = partial(_run_each, batch, cells, sheet)
            side_by_side(partial(run, of_waves), partial(run, others))
        else:
            _run_each(batch, cells, sheet, self._calculators)

    def _draft(self, batch: Batch, cells: Floats, sheet: Sheet) -> Rows:
        values = np.empty((len(batch.rows_s), len(self.names)))
        times_s, beats = batch.rows["time_s"], batch.rows["beat"]
        if batch.block.pulse:
            sheet.note(self._of_pulses, 0, len(values), pulse.VARIABILITY)
        rows = Rows(self.names, times_s, beats, values, [], sheet.notes, self._undefined)
        draft = _Draft(rows, cells, sheet, self._overruled(batch))
        self._fill_in(draft)
        self._drafts.append(draft)
        self._waiting_rows += len(values)
        return rows

    def _overruled(self, batch: Batch) -> list[tuple[Ints, Remark]]:
        names, columns = self._of_sinus
        runs = self._batcher.not_sinus(batch.block, batch.rows_s)
        overruled = [(columns, Remark(names, *run)) for run in runs]
        if batch.has_silence:
            names, columns = self._of_beats
            for first, stop, silence in equal_runs(batch.rows["silence"].tolist()):
                if silence:
                    overruled.append((columns, Remark(names, first, stop, SILENCES[silence])))
        if batch.block.pulse:
            names, columns = self._of_ecg
            overruled.append((columns, Remark(names, 0, len(batch.rows_s), pulse.NEEDS_ECG)))
        return overruled

    def _fill_in(self, draft: _Draft) -> None:
        rows = draft.rows
        _gather(draft.cells, self._lines, rows.values)
        rows.reasons = draft.sheet.reasons[:]
        for columns, remark in draft.overruled:
            rows.values[remark.first : remark.stop, columns] = np.nan
            rows.reasons.append(remark)

    def ready(self, wait: bool = False) -> list[Rows]:
        """The finished rows, in order; with `wait`, all that are left."""
        finished = []
        while self._drafts:
            draft = self._drafts[0]
            if owed := draft.sheet.owed:
                may_stay = not wait and self._waiting_rows <= MAX_WAITING_ROWS
                if may_stay and not all(job.done() for *_, job in owed):
                    break
                for out, first, stop, job in owed:
                    draft.sheet.enter(out, first, stop, job.result())
                self._fill_in(draft)
            finished.append(self._drafts.popleft().rows)
            self._waiting_rows -= len(draft.rows.values)
        return finished

    def whole(self) -> dict[str, Reading]:
        """For each index its value over the whole recording, or the reason why it has none."""
        found: dict[str, Reading] = {}
        for calculator, _ in self._calculators:
            found.update(calculator.whole())
        if self._has_pulses:
            found |= dict.fromkeys(self._of_ecg[0], pulse.NEEDS_ECG)
        return {name: found.get(name, "has no value for these beats") for name in self.names}

    def whole_intervals(self) -> Stretch | str:
        """The intervals behind the whole values, or the reason why there are none."""
        return self._record.stretch(("rr",)) if self._record else "no beats were kept"

    def picture(self, now_s: float) -> AlternansPicture | None:
        pictures = (calculator.picture(now_s) for calculator, _ in self._calculators)
        return next(filter(None, pictures), None)

    def averaged_beat(self, now_s: float) -> AveragedBeat | None:
        beats = (calculator.averaged_beat(now_s) for calculator, _ in self._calculators)
        return next(filter(None, beats), None)

    def averaged_beats(self) -> list[AveragedBeat]:
        return [beat for calculator, _ in self._calculators for beat in calculator.averaged_beats()]


def _run_each(
    batch: Batch, cells: Floats, sheet: Sheet, calculators: Iterable[tuple[Calculator, slice]]
) -> None:
    for calculator, lines in calculators:
        calculator.run(batch, cells[lines], sheet)


def _calculators(setup: Setup, indices: Sequence[Index]) -> list[Calculator]:
    """One for each window, and one for each group of indices that keeps its own state."""
    windows: dict[Shape, dict[Measure, list[Index]]] = {}
    others: dict[Callable[[Setup, tuple[str, ...]], Calculator], list[str]] = {}
    for index in indices:
        if isinstance(measure := index.calculator, Measure):
            measures = windows.setdefault(measure.shape(setup.settings), {})
            measures.setdefault(measure, []).append(index)
        elif callable(index.calculator):
            others.setdefault(index.calculator, []).append(index.name)
    return [
        *(WindowCalculator(setup, shape, measures) for shape, measures in windows.items()),
        *(make(setup, tuple(names)) for make, names in others.items()),
    ]


def _names_by_measure(indices: Sequence[Index]) -> dict[Measure, list[str]]:
    names: dict[Measure, list[str]] = {}
    for index in indices:
        if isinstance(index.calculator, Measure):
            names.setdefault(index.calculator, []).append(index.name)
    return names


@kernel
def _gather(cells: Floats, lines: Ints, values: Floats) -> None:
    for row in range(len(values)):
        for column in range(len(lines)):
            value = cells[lines[column], row]
            values[row, column] = value if np.isfinite(value) else np.nan
