"""Runs the measures that share a window, each at its own cadence."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from typing import Generic, TypeVar

from streamhrv.metrics.machinery.batch import Batch
from streamhrv.metrics.machinery.calculator import Calculator, Setup
from streamhrv.metrics.machinery.deadline import TOO_SLOW, Deadline, LiveExecutor
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Measure, Noted, Request
from streamhrv.metrics.machinery.sheet import Outcome, Sheet
from streamhrv.metrics.machinery.window import MAX_LAG, WITHHELD, Needs, Shape, Window
from streamhrv.metrics.quality.cautions import of_window
from streamhrv.metrics.series.stretch import Stretch
from streamhrv.model.messages import Floats
from streamhrv.model.rows import FILLING

CAUTION_EVERY_S = 10.0
_Result = TypeVar("_Result")


def next_due_s(now_s: float, every_s: float) -> float:
    """The next multiple of a cadence, less a margin for rounded publication times."""
    margin_s = 1e-6
    return ((now_s + margin_s) // every_s + 1) * every_s - margin_s


class _Held(Generic[_Result]):
    """The result of some work on a window, renewed when it is due and a beat has entered."""

    _result: _Result

    def __init__(self, work: Callable[[int, int], _Result], every_s: float | None) -> None:
        self._work, self._every_s = work, every_s
        self._due_s, self._entries = -math.inf, 0

    def runs(self, batch: Batch, window: Window, kind: int) -> Iterator[tuple[int, int, _Result]]:
        """Each stretch of rows that has one result."""
        first, count = -1, len(batch.rows_s)
        for row, stop in enumerate(window.stops[kind, :count].tolist()):
            now_s = batch.rows_s[row]
            renews = stop > 0 and now_s >= self._due_s and stop + window.dropped != self._entries
            if first >= 0 and (renews or stop <= 0):
                yield first, row, self._result
                first = -1
            if renews:
                self._result = self._work(window.starts.item(row), stop)
                self._entries = stop + window.dropped
                if self._every_s:
                    self._due_s = next_due_s(now_s, self._every_s)
            elif stop == WITHHELD:
                self._due_s, self._entries = -math.inf, 0
            if first < 0 < stop:
                first = row
        if first >= 0:
            yield first, count, self._result


class _Running:
    """One measure of one subject."""

    def __init__(
        self, setup: Setup, measure: Measure, names: tuple[str, ...], window: Window, kind: int
    ) -> None:
        self.names, self.kind = names, kind
        self._setup, self._measure, self._window = setup, measure, window
        self._keys = tuple(map(measure.key, names))
        self._request = Request(setup.settings, measure.series, frozenset(self._keys))
        self._reworks = measure.reworks(setup.settings)
        is_costly = measure.costly or (self._reworks and setup.settings.series.detrend == "emd")
        self._executor = setup.executor if is_costly else None
        self.restart()
        named = dict(zip(self._keys, names, strict=True))
        keys = self._slider.keys if self._slider else self._keys
        self.fills = tuple(named.get(key, "") for key in keys)

    def restart(self) -> None:
        measure, window, request = self._measure, self._window, self._request
        self._slider = measure.slider(request) if measure.slider and not self._reworks else None
        self._slid, self._has_filled = 0, False
        self._outcomes = _Held(self._outcome, measure.every_s)
        self._cautions: _Held[str] | None = None
        if caution := measure.caution or (of_window if measure.detrended else None):
            self._cautions = _Held(
                lambda start, stop: caution(window.stretch(start, stop, as_measured=True), request),
                CAUTION_EVERY_S,
            )

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        window, kind = self._window, self.kind
        if self._slider:
            self._slider.run(window, self._slid - window.dropped, window.stops[kind], out)
            self._slid = window.dropped + window.end
            if not self._has_filled:
                self._note_filling(len(batch.rows_s), sheet)
        else:
            for first, stop, outcome in self._outcomes.runs(batch, window, kind):
                sheet.enter(out, first, stop, outcome)
        if self._cautions:
            for first, stop, text in self._cautions.runs(batch, window, kind):
                if text:
                    sheet.note(self.names, first, stop, text)

    def _note_filling(self, count: int, sheet: Sheet) -> None:
        window, filling = self._window, 0
        for row, stop in enumerate(window.stops[self.kind, :count].tolist()):
            if stop > 0:
                if window.is_full(window.starts.item(row), stop):
                    self._has_filled = True
                    break
                filling = row + 1
        if filling:
            sheet.note(self.names, 0, filling, FILLING)

    def _outcome(self, start: int, stop: int) -> Outcome | Future[Outcome]:
        stretch, is_full = self._window.stretch(start, stop), self._window.is_full(start, stop)
        if not self._executor:
            return self._compute(stretch, is_full)
        work = partial(self._compute, stretch.copy(), is_full)
        if self._measure.is_own and isinstance(self._executor, LiveExecutor):
            late = Outcome.of(self.names, dict.fromkeys(self.names, TOO_SLOW), {})
            return Deadline(self._measure, work, late)
        return self._executor.submit(work)

    def _compute(self, stretch: Stretch, is_full: bool) -> Outcome:
        if self._reworks:
            stretch = self._measure.reworked(stretch, self._setup.settings)
        found = self._measure.compute(stretch, self._request)
        values, reasons = [], []
        notes: list[tuple[tuple[str, ...], str]] = [] if is_full else [(self.names, FILLING)]
        for name, key in zip(self.names, self._keys, strict=True):
            value = found[key]
            if isinstance(value, Noted):
                notes.append(((name,), value.note))
                value = value.value
            elif isinstance(value, str):
                reasons.append(((name,), value))
                value = math.nan
            values.append(value)
        return Outcome(values, reasons, notes)


class WindowCalculator(Calculator):
    def __init__(self, setup: Setup, shape: Shape, measures: dict[Measure, list[Index]]) -> None:
        super().__init__(setup, tuple(i.name for group in measures.values() for i in group))
        needs: dict[Measure, Needs] = {
            measure: measure.needs(setup.settings, all(index.assumes_sinus for index in group))
            for measure, group in measures.items()
        }
        window = self._window = Window(shape, list(dict.fromkeys(needs.values())), setup.settings)
        self._names_by_needs: list[list[str]] = [[] for _ in window.needs]
        self._measures: list[tuple[_Running, slice]] = []
        self.fills = ()
        for measure, group in measures.items():
            names, kind = tuple(index.name for index in group), window.needs.index(needs[measure])
            running = _Running(setup, measure, names, window, kind)
            lines = slice(len(self.fills), len(self.fills) + len(running.fills))
            self.fills += running.fills
            self._measures.append((running, lines))
            self._names_by_needs[kind] += names
        self._run_at = 0

    def restart(self) -> None:
        self._window.restart()
        self._run_at = 0
        for running, _ in self._measures:
            running.restart()

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        window, count = self._window, len(batch.rows_s)
        if window.advance(batch):
            has_ecg = batch.block.ecg is not None
            for kind, names in enumerate(self._names_by_needs):
                wording = partial(window.wording, window.needs[kind], has_ecg)
                sheet.explain(names, window.verdicts[kind, :count], wording)
        entries = window.dropped + window.end
        if not entries or not (count or entries - self._run_at >= MAX_LAG):
            return
        self._run_at = entries
        for running, lines in self._measures:
            running.run(batch, out[lines], sheet)
        if "resp" in window.shape.series:
            for first, stop, breathing in batch.block.breathing.runs(batch.rows_s):
                if breathing.derived:
                    sheet.note(self.names, first, stop, "respiration derived from the ECG")
