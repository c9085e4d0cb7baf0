"""The beats of a whole recording, less those in fibrillation, and the measures over them."""

import math
from array import array
from functools import partial
from threading import current_thread, main_thread

import numpy as np

from streamhrv.metrics.machinery import measure as measures
from streamhrv.metrics.machinery.batch import COLUMNS, Batch
from streamhrv.metrics.machinery.calculator import Calculator, Setup
from streamhrv.metrics.machinery.deadline import PATIENCE_S, TOO_SLOW, Deadline, LiveExecutor
from streamhrv.metrics.machinery.measure import Measure, Noted, Request, Values
from streamhrv.metrics.machinery.sheet import Reading, Sheet
from streamhrv.metrics.series.preparation import paired
from streamhrv.metrics.series.stretch import GAP_S, SERIES, Stretch
from streamhrv.metrics.series.trend import levelled_intervals
from streamhrv.model.messages import Floats

_BRIEFLY_S = 0.1


class Record(Calculator):
    """Publishes no row: it keeps what the whole values need."""

    def __init__(self, setup: Setup, names: dict[Measure, list[str]]) -> None:
        super().__init__(setup, ())
        self.left_out: list[tuple[float, float]] = []
        """Spells of fibrillation, each from its start to its last beat."""
        self._settings, self._names = setup.settings, names
        series = (name for measure in names for name in measure.series)
        self._columns = list(dict.fromkeys(("time_s", "beat", "is_excluded", "rr", *series)))
        self._picks = np.array([COLUMNS.index(name) for name in self._columns])
        self._cells = array("d")
        self._seen = 0
        self._is_live = isinstance(setup.executor, LiveExecutor)

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        if not len(batch.series):
            return
        self._seen += len(batch.series)
        if self._seen > measures.MAX_BEATS:
            return
        self._cells.frombytes(batch.series.take(self._picks, axis=1).tobytes())
        if batch.fibrillating_since_s:
            times_s = batch.beats["time_s"].tolist()
            for since_s, time_s in zip(batch.fibrillating_since_s, times_s, strict=True):
                if since_s is not None and since_s <= time_s:
                    if self.left_out and since_s <= self.left_out[-1][1]:
                        since_s = self.left_out.pop()[0]
                    self.left_out.append((since_s, time_s))

    def whole(self) -> dict[str, Reading]:
        found: dict[str, Reading] = {}
        for measure, names in self._names.items():
            request = Request(self._settings, measure.series, frozenset(map(measure.key, names)))
            stretch = self.stretch(measure.series)
            values = stretch if isinstance(stretch, str) else self._of(measure, stretch, request)
            for name in names:
                value = values if isinstance(values, str) else values[measure.key(name)]
                value = value.value if isinstance(value, Noted) else value
                if not isinstance(value, str):
                    value = float(value) if math.isfinite(value) else measure.undefined
                found[name] = value
        return found

    def _of(self, measure: Measure, stretch: Stretch, request: Request) -> Values | str:
        work = partial(measure.of_whole, stretch, request)
        if not (measure.is_own and self._is_live):
            return work()
        # The main thread is the one that raises alarms.
        patience_s = _BRIEFLY_S if current_thread() is main_thread() else PATIENCE_S
        return Deadline[Values | str](measure, work, TOO_SLOW, patience_s).result()

    def stretch(self, series: tuple[str, ...]) -> Stretch | str:
        """The beats that a whole value of these series is taken over, or why there is none."""
        stretch, smoothing = self._usable(series), self._settings.series.smoothness_priors
        if series == ("rr",) and not isinstance(stretch, str):
            stretch.columns = [levelled_intervals(stretch.columns[0], smoothing)]
        return stretch

    def _usable(self, series: tuple[str, ...]) -> Stretch | str:
        """The used beats with every series, if they are at least half of those not excluded."""
        if self._seen > measures.MAX_BEATS:
            return f"needs at most {measures.MAX_BEATS} beats"
        cells = np.frombuffer(self._cells).reshape(-1, len(self._columns))
        column = dict(zip(self._columns, cells.T, strict=True))
        times_s, beats, rr_ms = column["time_s"], column["beat"], column["rr"]
        columns = paired(column, series)
        sound = ~np.isnan(sum(columns, times_s))
        for start_s, end_s in self.left_out:
            sound[times_s.searchsorted(start_s) : times_s.searchsorted(end_s, "right")] = False
        kept, offered = np.flatnonzero(sound), self._seen - int(column["is_excluded"].sum())
        if self._seen and not offered:
            return "every beat was excluded"
        if not len(kept) or 2 * len(kept) < offered:
            labels = " with ".join(SERIES[name].label for name in series)
            return f"only {len(kept)} of {offered} beats have a usable {labels}"
        follows = np.diff(times_s[kept], prepend=-math.inf) < rr_ms[kept] / 1000 + GAP_S
        joined = follows & (np.diff(beats[kept], prepend=-2) == 1)
        newest = int(beats[~np.isnan(rr_ms)].max(initial=0))
        return Stretch([values[kept] for values in columns], joined, times_s[kept], newest)
