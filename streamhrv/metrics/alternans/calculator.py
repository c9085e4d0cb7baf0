"""The one calculator behind every alternans index."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping

import numpy as np

from streamhrv.metrics.alternans import layout, readings, state
from streamhrv.metrics.alternans.record import Summary
from streamhrv.metrics.alternans.spectra import spectrum
from streamhrv.metrics.alternans.tracker import FILLS, Tracker
from streamhrv.metrics.alternans.verdict import Verdict
from streamhrv.metrics.machinery.batch import Batch
from streamhrv.metrics.machinery.calculator import NEEDS_ECG, Calculator, Setup
from streamhrv.metrics.machinery.sheet import Outcome, Reading, Sheet
from streamhrv.metrics.machinery.windowed import next_due_s
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import AlternansPicture, Floats
from streamhrv.model.records import Table
from streamhrv.model.rows import equal_runs
from streamhrv.model.signal_history import SignalHistory

SCALING_EVERY_S, CHANCE_EVERY_S = 10.0, 30.0
_LOWEST_FS, _ADVISED_FS = 100.0, 240.0
_RELATIVE = "twa_relative_pct"
_TEST = ("twa_verdict", "twa_onset_bpm")
_UNCALIBRATED = "needs ECG in volts; this source gives counts of unknown size (see --unit)"
_OF_CADENCE = (1.0, 1 / 2, 1 / 3)
"""One step to two beats, one stride to two, and three steps to two all make beats alternate."""
_OR_STEPS = "breaths or steps differ between even and odd beats, which imitates alternans"
_NO_BELT = np.full(1, math.nan)


class _FromMatrices:
    """Some indices that are functions of the window's beats, held until they are due again."""

    def __init__(
        self, names: list[str], work: Callable[[list[Floats], int], list[float]], every_s: float
    ) -> None:
        self.names, self._work, self._every_s = names, work, every_s
        self._held: list[float] = []
        self.forget()

    def forget(self) -> None:
        self._due_s, self._count = -math.inf, -1

    def read(self, tracker: Tracker, now_s: float) -> list[float]:
        if now_s >= self._due_s and tracker.count != self._count:
            self._count = tracker.count
            matrices = [tracker.matrix(lead) for lead in tracker.reported(now_s)]
            self._held = self._work(matrices, self._count)
            self._due_s = next_due_s(now_s, self._every_s) if self._every_s else now_s
        return self._held


class Alternans(Calculator):
    undefined = "the beats do not vary"
    reads_waves = True

    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self._settings = setup.settings.alternans
        others = [name for name in names if name not in (*FILLS, *_TEST)]
        tests = [name for name in others if name.endswith(("_p", "_chance"))]
        slow = [name for name in others if name == "twa_scaling"]
        quick = [name for name in others if name not in (*tests, *slow)]
        groups = (
            _FromMatrices(quick, lambda each, _: readings.from_matrices(quick, each), 0),
            _FromMatrices(
                slow, lambda each, _: readings.from_matrices(slow, each), SCALING_EVERY_S
            ),
            _FromMatrices(tests, lambda *given: readings.chances(tests, *given), CHANCE_EVERY_S),
        )
        self._groups = [group for group in groups if group.names]
        self._verdict = Verdict() if set(names) & set(_TEST) else None
        self.fills = (*FILLS, *quick, *slow, *tests, *(_TEST if self._verdict else ()))
        self._of_window = [name for name in names if name not in _TEST]
        self._in_volts = [name for name in names if name != _RELATIVE]
        self._summary = Summary() if setup.keep_whole else None
        self._calibrated, self._beats = True, 0
        self._tracker: Tracker | None = None

    def restart(self) -> None:
        self._tracker = None

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        history, count = batch.block.ecg.history if batch.block.ecg else None, len(batch.rows_s)
        if reason := self._unfit(history):
            sheet.withhold(self.names, 0, count, reason)
            return
        assert history is not None
        if self._tracker is None or self._tracker.history is not history:
            self._start(history)
        assert self._tracker is not None
        self._beats += len(batch.beats)
        if self._groups and history.calibrated:
            reasons, looks = self._row_by_row(self._tracker, batch, out)
        else:
            reasons, looks = self._tracker.follow(batch.beats, _swings_bpm(batch), batch.rows, out)
        if self._summary and len(looks):
            self._summary.add(looks)
        if any(reasons):
            self._explain(reasons, out, sheet, batch)
        if self._verdict and history.calibrated:
            self._give_verdicts(self._verdict, looks, batch, out[-len(_TEST) :], sheet)
        if count and not history.calibrated:
            out[[name != _RELATIVE for name in self.fills]] = math.nan
            sheet.withhold(self._in_volts, 0, count, _UNCALIBRATED)
        if count and history.fs < _ADVISED_FS:
            caution = f"sampled at {history.fs:.0f} Hz; the method asks for 250 Hz"
            sheet.note(self.names, 0, count, caution)

    def whole(self) -> Mapping[str, Reading]:
        values: dict[str, Reading] = {**self._summary.get(self._beats)} if self._summary else {}
        if not self._calibrated:
            return values | dict.fromkeys(self._in_volts, _UNCALIBRATED)
        return values | _test_readings(self._verdict) if values and self._verdict else values

    def picture(self, now_s: float) -> AlternansPicture | None:
        leads = self._tracker.reported(now_s) if self._tracker and self._calibrated else []
        if not leads or self._tracker is None:
            return None
        first, stop = int(leads[0]["first"]), int(leads[0]["stop"])
        mean, difference = leads[0]["spectra"][first:stop, [state.MEAN, state.DIFFERENCE]].T
        return AlternansPicture(
            time_s=now_s,
            start_ms=layout.time_ms(first),
            step_ms=layout.STEP_MS,
            even_uv=(mean + difference / 2).round(1).tolist(),
            odd_uv=(mean - difference / 2).round(1).tolist(),
            spectrum_uv2=spectrum(self._tracker.matrix(leads[0])).round(3).tolist(),
        )

    def _unfit(self, history: SignalHistory | None) -> str | None:
        if history is None:
            return NEEDS_ECG
        if history.fs < _LOWEST_FS:
            return f"needs ECG sampled at {_LOWEST_FS:g} Hz or more"
        return None if history.calibrated or _RELATIVE in self.names else _UNCALIBRATED

    def _start(self, history: SignalHistory) -> None:
        self._tracker = Tracker(history, self._settings)
        self._calibrated &= history.calibrated
        for group in self._groups:
            group.forget()

    def _row_by_row(self, tracker: Tracker, batch: Batch, out: Floats) -> tuple[list[int], Table]:
        """The kernel stops at each row, so that the window can be read as it was then."""
        belt_bpm = np.broadcast_to(_swings_bpm(batch), len(batch.beats))
        reasons, looks, taken = [], [], 0
        for row, known in enumerate([*batch.rows["known"].tolist(), len(batch.beats)]):
            due, cells = batch.rows[row : row + 1].copy(), np.full((len(self.fills), 1), math.nan)
            due["known"] -= taken
            part = slice(taken, known)
            reason, seen = tracker.follow(batch.beats[part], belt_bpm[part].copy(), due, cells)
            reasons += reason
            looks.append(seen.copy())
            taken = known
            if reason == [state.CLEAR]:
                found = [
                    x for group in self._groups for x in group.read(tracker, batch.rows_s[row])
                ]
                cells[len(FILLS) : len(FILLS) + len(found), 0] = found
            elif reason:
                for group in self._groups:
                    group.forget()
            if reason:
                out[:, row] = cells[:, 0]
        return reasons, np.concatenate(looks)

    def _explain(self, reasons: list[int], out: Floats, sheet: Sheet, batch: Batch) -> None:
        has_burst = np.isfinite(out[FILLS.index("twa_burst_uv")]).tolist()
        for first, stop, (reason, burst) in equal_runs(zip(reasons, has_burst, strict=True)):
            if reason:
                names = [n for n in self._of_window if not (burst and n == "twa_burst_uv")]
                sheet.withhold(names, first, stop, state.REASONS[reason])
                if reason == state.BREATHS and (cadence := batch.block.cadence):
                    for start, end, per_min in cadence.runs(batch.rows_s[first:stop]):
                        if per_min != KINDS["acc"].absence:
                            sheet.withhold(names, first + start, first + end, _OR_STEPS)

    def _give_verdicts(
        self, verdict: Verdict, looks: Table, batch: Batch, out: Floats, sheet: Sheet
    ) -> None:
        first = 0
        for look in (*looks, None):
            known_s = math.inf if look is None else look["known_s"]
            stop = bisect_left(batch.rows_s, known_s)
            if stop > first:
                notes = {"twa_verdict": verdict.get().name.lower()}
                outcome = Outcome.of(_TEST, _test_readings(verdict), notes)
                asked = [[r for r in each if r[0][0] in self.names] for each in outcome[1:]]
                sheet.enter(out, first, stop, Outcome(outcome.values, *asked))
                first = stop
            if look is not None:
                rate_bpm = 60_000 / float(look["rr_ms"])
                verdict.update(look["time_s"], rate_bpm, look["alternates"], look["is_quiet"])


def _test_readings(verdict: Verdict) -> dict[str, Reading]:
    return {
        "twa_verdict": float(verdict.get()),
        "twa_onset_bpm": verdict.onset_bpm or "no sustained alternans so far",
    }


def _swings_bpm(batch: Batch) -> Floats:
    """At each beat, the rate of whatever swings nearest to half the heart rate."""
    belt_bpm, cadence = _belt_bpm(batch), batch.block.cadence
    if cadence is None or not len(batch.beats):
        return belt_bpm
    rates = np.resize(belt_bpm, len(batch.beats))
    steps = cadence.at_each(batch.beats["known_s"].tolist())
    for at, (per_min, rr_ms) in enumerate(zip(steps, batch.beats["rr_ms"].tolist(), strict=True)):
        for share in () if isinstance(per_min, str) else _OF_CADENCE:
            swing_bpm, half_bpm = share * float(per_min), 30_000 / rr_ms
            if not abs(rates[at] - half_bpm) <= abs(swing_bpm - half_bpm):
                rates[at] = swing_bpm
    return rates


def _belt_bpm(batch: Batch) -> Floats:
    """A rate derived from the ECG adds nothing to the tracker's own look at the QRS."""
    course = batch.block.breathing
    if not course.known_s and (course.last.derived or isinstance(course.last.rate_bpm, str)):
        return _NO_BELT
    states = course.at_each(batch.beats["known_s"].tolist())
    rates = [math.nan if s.derived or isinstance(s.rate_bpm, str) else s.rate_bpm for s in states]
    return np.array(rates, np.float64)
