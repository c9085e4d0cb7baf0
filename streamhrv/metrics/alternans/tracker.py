"""Follows one ECG through a block of beats in one kernel, and says what its window shows."""

import math
from functools import lru_cache

import numpy as np

from streamhrv.metrics.alternans import bursts, cutting, imitators, layout, parity, state, window
from streamhrv.metrics.alternans.cutting import Signal
from streamhrv.metrics.alternans.findings import (
    FEWEST_BEATS,
    FULL_BEATS,
    NO_LEAD,
    choose,
    examine,
    spectral,
)
from streamhrv.metrics.alternans.resampling import filter_bank, room_for_samples
from streamhrv.metrics.alternans.spectra import critical_t
from streamhrv.metrics.alternans.state import KNOTS, Row
from streamhrv.metrics.alternans.verdict import alternates, is_quiet
from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.model.signal_history import SignalHistory
from streamhrv.settings.alternans import AlternansSettings
from streamhrv.support.compiled import kernel, part

FILLS = (
    "twa_uv", "twa_noise_uv", "twa_spectral_uv", "twa_k", "twa_mma_uv", "twa_relative_pct",
    "twa_burst_uv",
)  # fmt: skip
"""The indices that the kernel gives, in order."""
BEATS_PER_LOOK = 8
"""The verdict and the whole record follow beats, so `publish.every_s` cannot change them."""
LOOK = np.dtype(
    [
        ("time_s", "f8"),
        ("known_s", "f8"),
        ("rr_ms", "f8"),
        ("good_beats", "i8"),  # of the fullest lead
        ("is_clear", "i8"),  # whether a row could be given now
        ("values", "f8", (len(FILLS),)),  # as in a row, from as few as FEWEST_BEATS
        ("amplitude_uv", "f8"),  # of the leading lead, significant or not
        ("qrs_uv", "f8"),
        ("detected_uv", "f8"),  # the largest that passed the t test and has no imitator
        ("alternates", "i8"),
        ("is_quiet", "i8"),
    ]
)

_BURST = len(FILLS) - 1
_BREATHING_BAND = 0.03
"""In cycles per beat, either side of 0.5."""
_STALE_S = 12.0
_IN_STEP_BEATS = 4 * layout.BEATS
_BURST_HELD_BEATS = 16
_CONFIRMING_LOOKS = 2


class Tracker:
    def __init__(self, history: SignalHistory, settings: AlternansSettings) -> None:
        self.history = history
        self.leads = np.zeros(history.leads, state.LEAD)
        self._hearts = np.zeros(1, state.HEART)
        heart = self._hearts[0]
        heart["samples_per_ms"], heart["calibrated"] = history.fs / 1000, history.calibrated
        heart["min_uv"], heart["max_noise_uv"] = settings.min_uv, settings.max_noise_uv
        heart["critical_t"] = _critical_ts(settings.false_positive_rate / history.leads)
        heart["usual_rr_s"], heart["premature_s"] = 1.0, math.inf
        heart["last_normal_s"] = heart["moved_s"] = -math.inf
        self._signal = (history.ring, filter_bank(history.fs), room_for_samples(history.fs))
        self._looks = np.zeros(1, LOOK)
        self._reasons = np.zeros(1, np.int64)

    @property
    def count(self) -> int:
        """The beats that the window has had."""
        return int(self._hearts["count"][0])

    def follow(
        self, beats: Table, breathing_bpm: Floats, rows: Table, out: Floats
    ) -> tuple[list[int], Table]:
        """Take the beats, and fill the first lines of `out` at each row.

        `breathing_bpm` is a belt's rate at each beat, or one for all. Gives each row's place in
        `state.REASONS`, and the looks that were taken.
        """
        if len(beats) >= BEATS_PER_LOOK * len(self._looks):
            self._looks = np.zeros(len(beats) // BEATS_PER_LOOK + 1, LOOK)
        if len(rows) > len(self._reasons):
            self._reasons = np.zeros(len(rows), np.int64)
        reasons, looks = self._reasons, self._looks
        taken = _follow(
            self._hearts, self.leads, self._signal, beats, breathing_bpm, rows, out, reasons, looks
        )
        return reasons[: len(rows)].tolist(), looks[:taken]

    def reported(self, now_s: float) -> list[Row]:
        """The leads that can be trusted, the leading one first."""
        best = _leading(self._hearts, self.leads, now_s)
        if best == NO_LEAD:
            return []
        others = (n for n in np.flatnonzero(self.leads["reported"]).tolist() if n != best)
        return [self.leads[number] for number in (best, *others)]

    def matrix(self, lead: Row) -> Floats:
        """A reported lead's beats, around the T peak."""
        return window.matrix(lead, self.count, *lead["segment"])


@lru_cache(maxsize=16)
def _critical_ts(false_positive_rate: float) -> list[float]:
    goods = (max(good, FEWEST_BEATS) for good in range(layout.BEATS + 1))
    return [critical_t(false_positive_rate, good) for good in goods]


@kernel
def _follow(
    hearts: Table,
    leads: Table,
    signal: Signal,
    beats: Table,
    breathing_bpm: Floats,
    rows: Table,
    out: Floats,
    reasons: Table,
    looks: Table,
) -> int:
    heart = hearts[0]
    taken = looked = 0
    for due in range(len(rows) + 1):
        while taken < (rows[due].known if due < len(rows) else len(beats)):
            beat, belt_bpm = beats[taken], breathing_bpm[min(taken, len(breathing_bpm) - 1)]
            if _add(heart, leads, signal, beat, belt_bpm) and heart.moves % BEATS_PER_LOOK == 0:
                looks[looked].time_s, looks[looked].known_s = beat.time_s, beat.known_s
                _look(heart, leads, looks[looked])
                looked += 1
            taken += 1
        if due < len(rows):
            best, reasons[due] = _judge(heart, leads, rows[due].time_s)
            if best != NO_LEAD:
                _read(leads, best, out[:, due])
            # A burst needs no full window, but what imitates alternans there imitates it too.
            could_tell = reasons[due] in (state.CLEAR, state.NOISY, state.BAD_BEATS) or (
                reasons[due] in (state.COLLECTING, state.RECOLLECTING)
                and heart.count >= state.BURST_BEATS
            )
            if could_tell:
                out[_BURST, due] = heart.burst_uv if heart.count <= heart.burst_until else 0.0
    return looked


@kernel
def _leading(hearts: Table, leads: Table, now_s: float) -> int:
    return _judge(hearts[0], leads, now_s)[0]


@part
def _add(heart: Row, leads: Table, signal: Signal, beat: Row, breathing_bpm: float) -> bool:
    """Whether the window moved."""
    steps, regular, clear_s = parity.step(heart, beat.time_s, beat.rr_ms, beat.label)
    if steps == parity.ONLY_COUNTED:
        return False
    if steps == 0:
        _start(heart, leads)
    cutting.align(heart, leads, signal, beat)
    rr_ms, newest = 1000 * heart.usual_rr_s, KNOTS - 1
    heart.steps[newest], heart.regular[newest], heart.clear_s[newest] = steps, regular, clear_s
    heart.rr_ms[newest] = rr_ms
    heart.breathing[newest] = abs(breathing_bpm * rr_ms / 60_000 - 0.5) < _BREATHING_BAND
    if heart.waiting < KNOTS:
        return False
    for _ in range(heart.steps[1] - 1):
        for lead in leads:
            lead.row[0] = math.nan
        _push(heart, leads)
    cutting.cut(heart, leads, signal, beat.ecg.emitted)
    _push(heart, leads)
    heart.moves += 1
    heart.moved_s, heart.moved_rr_ms, heart.moved_knot_ms = beat.known_s, rr_ms, heart.knot_ms
    return True


@part
def _start(heart: Row, leads: Table) -> None:
    heart.restarted |= heart.count > 0
    heart.count = heart.examined = heart.in_step_until = heart.burst_until = 0
    cutting.forget_shapes(heart, leads)
    for lead in leads:
        window.empty(lead)
        lead.unbroken = lead.moved_until = lead.looks_shown = 0


@part
def _push(heart: Row, leads: Table) -> None:
    first, stop = layout.st_t_columns(heart.rr_ms[1])
    for lead in leads:
        usable = not math.isnan(lead.row[0]) and cutting.has_usual_qrs(lead)
        burst_uv = bursts.follow(lead, usable, first, stop)
        if burst_uv and (burst_uv > heart.burst_uv or heart.count >= heart.burst_until):
            heart.burst_uv, heart.burst_until = burst_uv, heart.count + _BURST_HELD_BEATS
        cutting.screen(lead, first, stop)
        window.push(lead, heart.count)
    heart.count += 1
    heart.examined = 0


@part
def _judge(heart: Row, leads: Table, now_s: float) -> tuple[int, int]:
    """The leading one of the leads whose full windows can be trusted, or the reason for none."""
    if now_s - heart.moved_s > _STALE_S:
        return NO_LEAD, state.WAITING
    examine(heart, leads)
    best, reason = choose(leads, FULL_BEATS)
    # As noise sets in, single rows slip past every test. Alternans stays from look to look.
    if best != NO_LEAD and leads[best].twa_uv and leads[best].looks_shown < _CONFIRMING_LOOKS:
        return NO_LEAD, state.NOISY
    if best != NO_LEAD or reason != state.CLEAR:
        return best, reason
    if heart.count >= layout.BEATS:
        return NO_LEAD, state.BAD_BEATS
    return NO_LEAD, state.RECOLLECTING if heart.restarted else state.COLLECTING


@part
def _read(leads: Table, best: int, values: Floats) -> None:
    """FILLS but for the burst: the headline of the leading lead, the rest the largest of all."""
    spectral_uv = mma_uv = 0.0
    k = math.nan
    for lead in leads:
        if lead.reported:
            its_uv, its_k, _ = spectral(lead)
            spectral_uv, k = max(spectral_uv, its_uv), its_k if its_k > k or k != k else k
            mma_uv = max(mma_uv, window.widest_gap(lead, lead.segment[0], lead.segment[1]))
    first = leads[best]
    values[0], values[1] = first.twa_uv, first.error_uv
    values[2], values[3], values[4] = spectral_uv, k, mma_uv
    values[5] = 100 * first.twa_uv * first.scale / first.qrs_uv


@part
def _look(heart: Row, leads: Table, look: Row) -> None:
    examine(heart, leads)
    look.good_beats = look.alternates = look.is_quiet = 0
    look.detected_uv, look.rr_ms = 0.0, heart.moved_rr_ms
    look.values[:] = math.nan
    for lead in leads:
        look.good_beats = max(look.good_beats, lead.good_beats)
        is_full = lead.good_beats >= FULL_BEATS
        if is_full and lead.detected:
            imitators.remember_motion(heart, lead)
        if is_full and lead.detected and imitators.keeps_step(lead, heart.count):
            heart.examined &= heart.count <= heart.in_step_until
            heart.in_step_until = heart.count + _IN_STEP_BEATS
    examine(heart, leads)
    for lead in leads:
        is_shown = lead.good_beats > 0 and lead.detected and lead.imitator == state.CLEAR
        lead.looks_shown = lead.looks_shown + 1 if is_shown else 0
    best = choose(leads, FULL_BEATS)[0]
    look.is_clear = best != NO_LEAD
    if not look.is_clear:
        best = choose(leads, FEWEST_BEATS)[0]
    if best == NO_LEAD:
        return
    _read(leads, best, look.values)
    first = leads[best]
    look.amplitude_uv, look.qrs_uv = first.amplitude_uv, first.qrs_uv / first.scale
    if not look.is_clear:
        return
    look.rr_ms = first.spectra[layout.RR_MS, state.MEAN]
    for lead in leads:
        if lead.reported:
            spectral_uv, k, noise_uv2 = spectral(lead)
            look.alternates |= first.twa_uv > 0 and alternates(spectral_uv, k)
            look.is_quiet |= is_quiet(noise_uv2)
            if lead.detected and lead.imitator == state.CLEAR:
                look.detected_uv = max(look.detected_uv, lead.amplitude_uv)
