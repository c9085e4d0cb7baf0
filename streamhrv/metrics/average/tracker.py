"""Follows one ECG through a block of beats in one kernel, and measures its averaged beat."""

import math

import numpy as np

from streamhrv.metrics.average import album, averaging, measuring
from streamhrv.metrics.average.state import FILLS, HEART, LEAD, STALE, UNCALIBRATED
from streamhrv.metrics.machinery.batch import known_by
from streamhrv.model.messages import Floats, StBaselines
from streamhrv.model.records import FIT_FOR_NOTHING, FIT_FOR_WAVES, NORMAL, Table
from streamhrv.model.signal_history import SignalHistory
from streamhrv.signals.ecg.beats import marks
from streamhrv.signals.ecg.beats.analyser import FAMILIAR, NEXT_QRS_MS
from streamhrv.signals.ecg.beats.shape import ONSET, SHAPE, STEP_MS, R, cut
from streamhrv.support.compiled import kernel, part
from streamhrv.support.learned.network import Network, load_network

EVERY_S = 4.0
STALE_S = 12.0
_LONGEST_RR_S = 3.0
_KNOT_BEFORE_Q = 4.0
_KNOT_RANGE = (R - 30.0, R - 10.0)


class Tracker:
    def __init__(self, history: SignalHistory, keeps_album: bool, baselines: StBaselines) -> None:
        self.history = history
        self.pages = np.zeros(keeps_album * album.PAGES + 1, album.PAGE)
        self.leads = np.zeros(history.leads, LEAD)
        self._baselines = baselines
        self._lead_names = [
            f"{n + 1} of {history.leads} at {history.fs:g} Hz" for n in range(history.leads)
        ]
        for name, lead in zip(self._lead_names, self.leads, strict=True):
            if history.calibrated and name in baselines:
                lead["resting_st"], beat = baselines[name]
                lead["resting"][: len(beat)], lead["resting_length"] = beat, len(beat)
                lead["resting_count"] = measuring.BASELINE_MEASUREMENTS
        self._hearts = np.zeros(1, HEART)
        heart = self.heart = self._hearts[0]
        heart["fs"], heart["knot"] = history.fs, R - 16
        heart["calibrated"] = history.calibrated
        heart["measured_s"] = heart["last_s"] = heart["due_s"] = -math.inf
        self._shapes = np.zeros(2, SHAPE)
        """A beat as it is cut, and the average as the network marks it."""
        self._work = np.zeros(1, marks.WORK)
        self._network = load_network("waves")

    def follow(self, beats: Table, rows: Table, out: Floats) -> tuple[Table, Table]:
        """Take the beats, and put FILLS into `out` at each row.

        Gives each value's place in REASONS, and the rows whose ST point lies on the T wave.
        """
        reasons = np.zeros((len(FILLS), len(rows)), np.int64)
        on_t_wave = np.zeros(len(rows), np.bool_)
        _follow(
            self._hearts, self.leads, self._shapes, self._work, self._network, self.history.ring,
            beats, rows, out, reasons, on_t_wave, self.pages,
        )  # fmt: skip
        if not self.history.calibrated:
            out[2:], reasons[2:] = math.nan, UNCALIBRATED
        else:
            self._keep_baselines()
        return reasons, on_t_wave

    def _keep_baselines(self) -> None:
        for number, name in enumerate(self._lead_names):
            if name in self._baselines:
                continue
            lead = self.leads[number]
            if lead["resting_count"] == measuring.BASELINE_MEASUREMENTS:
                beat = lead["resting"][: lead["resting_length"]].astype(float).round(4).tolist()
                self._baselines[name] = float(lead["resting_st"]), beat


@kernel
def _follow(
    hearts: Table,
    leads: Table,
    shapes: Table,
    works: Table,
    network: Network,
    ring: Floats,
    beats: Table,
    rows: Table,
    out: Floats,
    reasons: Table,
    on_t_wave: Table,
    pages: Table,
) -> None:
    heart, taken = hearts[0], 0
    for due in range(len(rows) + 1):
        while taken < known_by(rows, due, len(beats)):
            beat, taken = beats[taken], taken + 1
            if _add(heart, leads, shapes[0], ring, beat) and beat.time_s >= heart.due_s:
                for lead in leads:
                    averaging.average(lead.stack, beat.time_s)
                heart.is_clean = beat.ecg.grade == FIT_FOR_WAVES
                if measuring.measure(heart, leads, shapes[1], network, works[0]):
                    heart.measured_s, heart.due_s = beat.time_s, beat.time_s + EVERY_S
                    album.enter(heart, leads, pages)
        if due < len(rows):
            is_stale = rows[due].time_s - heart.measured_s > STALE_S
            on_t_wave[due] = heart.is_on_t_wave
            for fill in range(len(FILLS)):
                reasons[fill, due] = STALE if is_stale else heart.reasons[fill]
                if not reasons[fill, due]:
                    out[fill, due] = heart.values[fill]


@part
def _add(heart: np.record, leads: Table, shape: np.record, ring: Floats, beat: np.record) -> bool:
    """Stack the beat before this one, whose end and baseline are only now known."""
    ecg, step = beat.ecg, STEP_MS * heart.fs / 1000
    if math.isnan(ecg.position):
        return False
    is_normal = beat.label == NORMAL and ecg.grade != FIT_FOR_NOTHING and ecg.similarity >= FAMILIAR
    was_added = heart.was_normal and beat.time_s - heart.last_s < _LONGEST_RR_S and beat.rr_ms > 0
    if was_added:
        last = min(ecg.position - NEXT_QRS_MS * heart.fs / 1000, float(ecg.emitted))
        points = (ecg.position - heart.last_position) / step
        for number in range(len(leads)):
            signal, drift = ring[number], 0.0
            if is_normal:
                knot = (heart.knot - R) * step
                rise = _level(signal, ecg.position + knot, step)
                drift = (rise - _level(signal, heart.last_position + knot, step)) / points
            if math.isfinite(drift) and cut(shape, signal, heart.fs, heart.last_position, last):
                averaging.add(leads[number].stack, shape, heart.last_s, heart.knot, drift)
    if heart.measurements:
        wanted = heart.steady_marks[ONSET] - _KNOT_BEFORE_Q
        heart.knot = min(max(wanted, _KNOT_RANGE[0]), _KNOT_RANGE[1])
    heart.was_normal, heart.last_s, heart.last_position = is_normal, beat.time_s, ecg.position
    return bool(was_added)


@part
def _level(signal: Floats, position: float, step: float) -> float:
    """The mean of a ring over 20 ms."""
    first, count, total = int(position - 2 * step + 0.5), int(5 * step + 0.5), 0.0
    for sample in range(first, first + count):
        total += signal[sample & (len(signal) - 1)]
    return total / count
