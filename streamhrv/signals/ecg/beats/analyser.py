"""Holds each R peak until its T wave is in, then measures and labels the beat."""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import (
    ARTEFACT,
    FIT_FOR_NOTHING,
    FIT_FOR_WAVES,
    MEASURED_BEAT,
    NORMAL,
    PEAK,
    SUPRAVENTRICULAR,
    UNKNOWN,
    VERDICT,
    Table,
    record_type,
)
from streamhrv.model.signal_history import SignalHistory
from streamhrv.signals.ecg.beats import evidence, marks, rhythm
from streamhrv.signals.ecg.beats.evidence import CLUES, EVIDENCE, PAST
from streamhrv.signals.ecg.beats.labels import EARLY_ODDS, choose_label
from streamhrv.signals.ecg.beats.shape import MARKS, SHAPE, STEP_MS, cut
from streamhrv.signals.ecg.beats.templates import TEMPLATES, elect, learn, match, settle, width_ms
from streamhrv.signals.ecg.beats.waves import find_shifts, misfit, report_qrs, report_waves
from streamhrv.support.compiled import kernel, part
from streamhrv.support.learned.network import Network, Singles, evaluate, load_network

WAIT_S = 1.4
"""How long a beat waits for the next R peak."""
NEXT_QRS_MS = 60.0
"""A beat's window ends this long before the next R peak."""
FAMILIAR = 0.75
"""The similarity from which a beat is taken for the normal shape with noise on it."""
HALF_QUALITY_MISFIT = 0.35
_LEAD_PATIENCE = 8

_STATE = record_type(
    fs="f8",
    waiting="?",  # whether `peak` holds one
    peak=PEAK,
    verdict=VERDICT,  # the latest
    lead="i8",
    lead_doubts="i8",  # recent beats that another lead showed better
    normal="i8",  # into the templates, as is `own`
    own="i8",
    is_new="?",
    repeats="i8",  # beats in a row with this same template
    fit="f8",
    similarity="f8",
    usual_similarity="f8",
    previous_position="f8",
    previous_label="i8",
    previous_normal="?",  # in shape and in time
    previous_sinus="?",
    previous_grade="i8",
    rr_ms="f8",
    next_rr_ms="f8",
    sinus_ms="f8",
    spread="f8",
    timing="i8",
    rhythm=("f8", rhythm.FIELDS),
    past=PAST,
    odds=("f4", 3),
    shifts=("f8", MARKS),
    beat=SHAPE,
    marking=marks.WORK,
)
_NO_BEATS = np.empty(0, MEASURED_BEAT)
_NEVER = 2**62


class BeatAnalyser:
    """Turns each PEAK into a MEASURED_BEAT, once the next peak is known or `WAIT_S` has passed."""

    def __init__(self, history: SignalHistory) -> None:
        self._history = history
        self._networks = load_network("waves"), load_network("ventricular"), load_network("early")
        self._templates = np.zeros(TEMPLATES, SHAPE)
        state = self._state = np.zeros(1, _STATE)
        state["fs"], state["previous_position"], state["usual_similarity"] = (
            history.fs, np.nan, 0.97,
        )  # fmt: skip
        verdict = state["verdict"]
        state["previous_grade"] = verdict["grade"] = FIT_FOR_WAVES
        verdict["fit_for_beats"] = verdict["fit_for_waves"] = -1
        self._due = _NEVER
        self.evidence = np.empty((0, CLUES), np.float32)
        """What the label networks saw, a row for each beat last returned; for training them."""

    def push(self, peaks: Table, verdicts: Table, flush: bool = False) -> Table:
        """Take what was found in the newest block of the history; give the beats now finished.

        `flush` finishes the last one with the signal that there is: before a gap, and at the end.
        """
        history = self._history
        if not (len(peaks) or len(verdicts) or flush) and history.count <= self._due:
            return _NO_BEATS
        rows = np.empty(len(peaks) + 1, MEASURED_BEAT)
        clues = np.zeros((len(rows), CLUES), np.float32)
        done, self._due = _advance(
            self._state, self._templates, *self._networks, history.ring, history.count - 1,
            peaks, verdicts, flush, rows, clues,
        )  # fmt: skip
        self.evidence = clues[:done]
        return rows[:done]


@kernel
def _advance(
    states: Table,
    templates: Table,
    wave_network: Network,
    ventricular_network: Network,
    early_network: Network,
    ring: Floats,
    now: int,
    peaks: Table,
    verdicts: Table,
    flush: bool,
    rows: Table,
    clues: Singles,
) -> tuple[int, int]:
    """Finish every beat that is due by sample `now`; their number, and when the next is due."""
    state, named = states[0], clues.reshape(-1).view(EVIDENCE)
    done, heard, next_due = 0, 0, _NEVER
    for k in range(len(peaks) + 1):
        if state.waiting:
            peak, row = state.peak, rows[done]
            due = max(int(peak.position + WAIT_S * state.fs), peak.emitted)
            state.next_rr_ms = np.nan
            if k < len(peaks) and peaks[k].emitted <= due:
                due = max(peaks[k].emitted, peak.emitted)
                state.next_rr_ms = (peaks[k].position - peak.position) * 1000 / state.fs
            elif k == len(peaks) and due > now:
                if not flush:
                    next_due = due
                    break
                due = max(now, peak.emitted)
            while heard < len(verdicts) and verdicts[heard].emitted <= due:
                state.verdict = verdicts[heard]
                heard += 1
            _begin(row, state, due)
            label, centre = UNKNOWN, _take_in(state, templates, ring, float(min(due, now)))
            if math.isfinite(centre):
                own, normal = templates[state.own], templates[state.normal]
                if own.stale:
                    marks.locate(own, wave_network, state.marking)
                settle(own)
                evidence.weigh_shape(named[done], state, own, normal)
                evidence.weigh_timing(named[done], state, normal)
                evidence.weigh_p_wave(named[done], state, normal)
                evaluate(ventricular_network, clues[done], np.int64(1), state.odds[:])
                evaluate(early_network, clues[done], np.int64(1), state.odds[EARLY_ODDS:])
                label = choose_label(state, own, normal)
                is_odd = label == UNKNOWN and own.count < 3 and _is_clearer_elsewhere(state)
                if is_odd or (label == ARTEFACT and _came_on_time_elsewhere(state)):
                    label = _by_timing(state)
                _remember(state, templates, _measure(row, state, templates, centre, label))
            elif _is_shown_elsewhere(state):
                label = _by_timing(state)
            _conclude(row, state, label)
            done += 1
        state.waiting = k < len(peaks)
        if state.waiting:
            state.peak = peaks[k]
    if heard < len(verdicts):
        state.verdict = verdicts[-1]
    return done, next_due


@part
def _begin(row: np.record, state: np.record, due: int) -> None:
    peak = state.peak
    row.emitted, row.position, row.quality = due, peak.position, 0.0
    row.grade = min(state.verdict.grade, state.previous_grade)
    row.q_onset = row.t_peak = row.t_end = row.qrs_amp = row.t_amp = np.nan
    row.qrs_ms = row.similarity = row.p_wave = np.nan
    state.rr_ms = (peak.position - state.previous_position) * 1000 / state.fs
    if peak.after_break:
        state.rr_ms = np.nan
        state.rhythm[rhythm.LEVEL] = 0
    state.previous_position = peak.position
    state.sinus_ms = state.rhythm[rhythm.LEVEL] or np.nan
    state.spread = state.rhythm[rhythm.SPREAD]
    state.timing = rhythm.ON_TIME
    if state.rr_ms > 0:
        state.timing = rhythm.timing(state.rhythm, state.rr_ms, state.next_rr_ms, True)


@part
def _has_lead(leads: int, lead: int) -> bool:
    return bool(leads >> (lead & 63) & 1)


@part
def _is_shown_elsewhere(state: np.record) -> bool:
    """Whether the beat is buried in our lead, and was found in another. Then timing decides."""
    verdict = state.verdict
    return verdict.grade != FIT_FOR_NOTHING and not _has_lead(verdict.fit_for_beats, state.lead)


@part
def _is_clearer_elsewhere(state: np.record) -> bool:
    verdict = state.verdict
    return verdict.grade == FIT_FOR_WAVES and not _has_lead(verdict.fit_for_waves, state.lead)


@part
def _came_on_time_elsewhere(state: np.record) -> bool:
    """Whether another, clean lead found the beat. Then ours is at fault if it looks false."""
    lead = state.peak.lead
    is_clean = lead != state.lead and _has_lead(state.verdict.fit_for_waves, lead)
    return bool(is_clean and state.timing == rhythm.ON_TIME)


@part
def _by_timing(state: np.record) -> int:
    return SUPRAVENTRICULAR if state.timing == rhythm.EARLY else NORMAL


@part
def _take_in(state: np.record, templates: Table, ring: Floats, last: float) -> float:
    """Cut the beat out and find its template; the sample at its centre, NaN if it is unreadable."""
    peak, beat, fs, verdict = state.peak, state.beat, state.fs, state.verdict
    centre, is_buried = peak.position, _is_shown_elsewhere(state)
    # The detector falters in a run of broad complexes, but what it finds there is no noise.
    if verdict.grade == FIT_FOR_NOTHING and not verdict.short_run > 0 > verdict.fibrillation:
        return np.nan
    if math.isfinite(state.next_rr_ms):
        last = min(last, centre + (state.next_rr_ms - NEXT_QRS_MS) * fs / 1000)
    # Another lead is another QT, so the lead changes only when it is lost or stays the worse.
    is_worse = _is_clearer_elsewhere(state)
    state.lead_doubts = max(0, state.lead_doubts + (1 if is_buried or is_worse else -1))
    is_lost = not cut(beat, ring[state.lead], fs, centre, last)
    if is_lost or state.lead_doubts >= _LEAD_PATIENCE:
        other = peak.lead if verdict.lead == state.lead else verdict.lead
        if other == state.lead or not cut(beat, ring[other], fs, centre, last):
            state.lead_doubts = 0
            return np.nan
        state.lead, state.lead_doubts, state.past.p_waves = other, 0, 0
        for k in range(TEMPLATES):
            templates[k].count, templates[k].share = 0, 0.0
    elif is_buried and verdict.short_run < 0:
        return np.nan
    own, shift, state.fit, state.similarity = match(beat, templates, state.normal)
    state.repeats = state.repeats + 1 if own == state.own and templates[own].count else 0
    state.own = own
    if abs(shift) > 0.5:
        centre += shift * STEP_MS * fs / 1000
        if not cut(beat, ring[state.lead], fs, centre, last):
            return np.nan
    known = state.rr_ms > 0
    beat.rr_ms = min(state.rr_ms, 2000.0) if known else templates[state.normal].rr_ms or 800.0
    earliness = math.log(state.sinus_ms / state.rr_ms)
    beat.earliness = min(max(earliness, -1.0), 1.0) if math.isfinite(earliness) else 0.0
    beat.misfit = misfit(beat, templates[own])
    state.is_new = templates[own].count == 0
    if state.is_new:
        beat.count, beat.stale = 1, True
        templates[own] = beat
    return float(centre)


@part
def _measure(row: np.record, state: np.record, templates: Table, centre: float, label: int) -> bool:
    """Fill in the waves and the quality; True if the beat's own template was the guide."""
    beat = state.beat
    passes_for_normal = label <= SUPRAVENTRICULAR and state.similarity >= FAMILIAR
    chosen = state.normal if passes_for_normal else state.own
    guide = templates[chosen]
    find_shifts(beat, guide, state.shifts)
    row.similarity, row.qrs_ms = state.similarity, width_ms(guide)
    if label != ARTEFACT:
        report_qrs(row, beat, guide)
        row.quality = state.peak.confidence / (1 + (beat.misfit / HALF_QUALITY_MISFIT) ** 2)
    if label != ARTEFACT and _has_lead(state.verdict.fit_for_waves, state.lead):
        step = STEP_MS * state.fs / 1000
        gap = state.next_rr_ms / STEP_MS - (centre - row.position) / step
        report_waves(row, beat, guide, state.shifts, centre, step, gap)
        if passes_for_normal and state.past.p_waves > 2:
            row.p_wave = state.past.p_fit
    return bool(chosen == state.own)


@part
def _remember(state: np.record, templates: Table, measured_on_own: bool) -> None:
    if not state.is_new:
        learn(templates[state.own], state.beat, state.shifts, measured_on_own)
    if state.similarity >= FAMILIAR:
        state.usual_similarity += (state.similarity - state.usual_similarity) / 16
    state.normal = elect(templates, state.normal, state.own, state.verdict.long_run)


@part
def _conclude(row: np.record, state: np.record, label: int) -> None:
    """Let the rhythm learn from the interval, and decide whether it is usable."""
    timing, is_trusted = state.timing, row.grade != FIT_FOR_NOTHING
    familiar = row.similarity >= FAMILIAR or _is_shown_elsewhere(state)
    if state.rr_ms > 0 and is_trusted:
        sinus = timing == rhythm.ON_TIME and familiar and state.previous_sinus
        rhythm.follow(state.rhythm, state.rr_ms, sinus)
    follows_beat = state.previous_label != ARTEFACT
    if label <= SUPRAVENTRICULAR and follows_beat and timing == rhythm.IMPOSSIBLE:
        label = ARTEFACT
    if label == SUPRAVENTRICULAR and not (follows_beat and is_trusted):
        label = NORMAL
    row.label = label
    is_normal = label == NORMAL and not (follows_beat and timing == rhythm.EARLY)
    is_on_time = state.rr_ms > 0 and timing == rhythm.ON_TIME
    row.usable = is_normal and state.previous_normal and is_on_time and is_trusted
    state.previous_label, state.previous_normal = label, is_normal
    state.previous_grade = state.verdict.grade
    state.previous_sinus = familiar and timing in (rhythm.ON_TIME, rhythm.LATE)
