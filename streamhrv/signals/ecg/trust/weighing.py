"""From each lead's odds to one verdict."""

import math

import numpy as np

from streamhrv.model import records
from streamhrv.model.records import FIT_FOR_BEATS, FIT_FOR_NOTHING, FIT_FOR_WAVES, Table
from streamhrv.signals.ecg.trust.state import (
    CLEAN,
    CONTACT_LOST,
    FIBRILLATION,
    HOP_S,
    LONG_RUN,
    POINTS,
    RATE_HZ,
    READABLE,
    SHORT_RUN,
)
from streamhrv.support.compiled import part, vector_part
from streamhrv.support.learned.network import probability

CERTAIN = 8.0
"""No log odds go beyond this."""
# Log odds at which a lead loses a grade, and at which it regains it.
_READABLE_ODDS = -0.7, 0.3
_CLEAN_ODDS = -2.0, -1.0

_STILL_SHARE = 0.35
"""Of the usual QRS slope. P waves stay below it."""
_T_WAVE_S = 0.5
_BLIND_S = 3.0
"""Stillness that follows this much unreadable signal is more likely a lead that came off."""
_MOST_BLIND_S = 13.0
"""After long noise, the heart has to be seen for as long as it takes the noise alarm to end."""
_CONTACT_LOST_ODDS, _ATTACHED_ODDS = 1.0, -1.0
_UNEXPLAINED_S = 8.0
_OVERLOAD, _RECOVERY_S = 4.0, 3.0
_SHORTEST_PERIOD, _LONGEST_PERIOD = 21, 65


@part
def grade_lead(lead: np.record, is_restless: bool) -> None:
    odds = lead.odds
    if not lead.is_alive or odds[READABLE] < _READABLE_ODDS[int(lead.grade == FIT_FOR_NOTHING)]:
        lead.grade = FIT_FOR_NOTHING
    elif is_restless or odds[CLEAN] < _CLEAN_ODDS[int(lead.grade != FIT_FOR_WAVES)]:
        lead.grade = FIT_FOR_BEATS
    else:
        lead.grade = FIT_FOR_WAVES


@part
def weigh_leads(verdict: np.record, leads: Table) -> None:
    """The best lead gives the grade. On the rhythm, a lead counts as far as it shows a heart."""
    verdict.grade = verdict.lead = verdict.fit_for_beats = verdict.fit_for_waves = 0
    verdict.readable, verdict.contact_lost, best = -CERTAIN, CERTAIN, -math.inf
    total = short_run = long_run = fibrillation = 0.0
    for index in range(len(leads)):
        lead, odds = leads[index], leads[index].odds
        if not lead.is_alive:
            continue
        verdict.grade = max(verdict.grade, lead.grade)
        verdict.readable = max(verdict.readable, min(odds[READABLE], CERTAIN))
        verdict.contact_lost = min(verdict.contact_lost, odds[CONTACT_LOST])
        verdict.fit_for_beats |= int(lead.grade >= FIT_FOR_BEATS) << (index & 63)
        verdict.fit_for_waves |= int(lead.grade == FIT_FOR_WAVES) << (index & 63)
        merit = 100 * lead.grade + odds[READABLE] + odds[CLEAN]
        if merit > best:
            verdict.lead, best = index, merit
        weight = 0.05 + probability(max(odds[READABLE], odds[SHORT_RUN], odds[FIBRILLATION]))
        total += weight
        short_run += weight * _bounded(odds[SHORT_RUN])
        long_run += weight * _bounded(odds[LONG_RUN])
        fibrillation += weight * _bounded(odds[FIBRILLATION])
    verdict.has_live_lead = total > 0
    verdict.short_run = short_run / total if total else -CERTAIN
    verdict.long_run = long_run / total if total else -CERTAIN
    verdict.fibrillation = fibrillation / total if total else -CERTAIN
    is_ventricular = max(verdict.long_run, verdict.fibrillation) > 0
    verdict.wave_bpm = (
        _repetition_bpm(leads) if max(verdict.long_run, verdict.fibrillation) > -3 else math.nan
    )
    if verdict.fibrillation > 0:
        verdict.grade = FIT_FOR_NOTHING
    if verdict.grade != FIT_FOR_NOTHING:
        is_clean = verdict.grade == FIT_FOR_WAVES
        verdict.reason = records.NO_REASON if is_clean else records.WAVES_HIDDEN
    elif is_ventricular:
        verdict.reason = records.NO_COMPLEXES
    else:
        verdict.reason = records.TOO_NOISY if total else records.NO_SIGNAL


@part
def weigh_silence(judge: np.record, verdict: np.record, leads: Table, last_peak: float) -> None:
    """Where no beats come, tell a heart that has stopped from a lead that shows none."""
    now, silent_s = verdict.emitted, (verdict.emitted - last_peak) / judge.fs
    verdict.still_s = 0.0
    for lead in leads:
        if _is_overloaded(lead, (now - judge.last.emitted) / judge.fs):
            lead.recovered = now + _RECOVERY_S * judge.fs
    if verdict.reason == records.NO_COMPLEXES or (verdict.grade and silent_s < 1):
        # One stray beat does not show that the electrodes are back.
        seen_s = (now - judge.last.emitted) / judge.fs
        judge.blind_s = max(min(judge.blind_s, _MOST_BLIND_S) - seen_s, 0.0)
        judge.heart_seen = last_peak if verdict.grade else now
        judge.contact_lost = 0.0
        return
    still_s, watched_from = 0.0, math.inf
    for lead in leads:
        if lead.is_alive and lead.usual.support > 2 and lead.recovered < now:
            still_s, watched_from = max(still_s, _still_s(lead)), min(watched_from, lead.recovered)
    # One doubtful look must not turn a heart that has stopped into a loose lead. But the first
    # looks come before an artefact has shown itself, so they count little against the later ones.
    odds = max(verdict.contact_lost, _ATTACHED_ODDS)
    judge.contact_lost = judge.contact_lost / 2 + odds if silent_s > 1 else 0.0
    if judge.contact_lost > _CONTACT_LOST_ODDS:
        judge.blind_s = max(judge.blind_s, 2 * _BLIND_S)
    is_still = watched_from < now and still_s >= min(silent_s - _T_WAVE_S, 2.0)
    unexplained_s = (now - max(last_peak, judge.still_seen)) / judge.fs
    # Motion may go on over a heart that has stopped, so noise alone does not rule that out.
    is_attached = verdict.contact_lost < _ATTACHED_ODDS and judge.blind_s < _BLIND_S
    if verdict.grade == FIT_FOR_NOTHING and not (is_still and is_attached):
        judge.blind_s += HOP_S * (3 if verdict.reason == records.NO_SIGNAL else 1)
    elif is_still and judge.blind_s < _BLIND_S:
        verdict.still_s = (now - max(last_peak, judge.heart_seen, watched_from)) / judge.fs
        judge.still_seen = now
    elif unexplained_s > (_UNEXPLAINED_S if judge.blind_s < _BLIND_S else 2.0):
        verdict.grade, verdict.reason = FIT_FOR_NOTHING, records.NO_SIGNAL


@part
def _bounded(odds: float) -> float:
    return min(max(odds, -CERTAIN), CERTAIN)


@part
def _is_overloaded(lead: np.record, last_s: float) -> bool:
    """Whether the level has jumped by far more than a QRS, and stayed: a pacing spike returns."""
    limit = _OVERLOAD * lead.usual.strength
    for point in range(max(POINTS - int(last_s * RATE_HZ) - 8, 3), POINTS - 5):
        if abs(lead.slope[point] + lead.slope[point + 1]) > limit:
            stays = 0.0
            for near in range(point - 3, point + 6):
                stays += lead.slope[near]
            if abs(stays) > limit:
                return bool(lead.usual.support > 2)
    return False


@part
def _still_s(lead: np.record) -> float:
    limit, point = _STILL_SHARE * lead.usual.strength, POINTS - 1
    while point > 0 and abs(lead.slope[point] + lead.slope[point - 1]) < 2 * limit:
        point -= 1
    return (POINTS - 1 - point) / RATE_HZ


@vector_part
def _repetition_bpm(leads: Table) -> float:
    """From the lag at which the last 2.5 s resemble themselves most; the shorter in doubt."""
    best, best_lag = 0.0, math.nan
    for lag in range(_SHORTEST_PERIOD, _LONGEST_PERIOD):
        alike = 0.0
        for lead in leads:
            product, energy = 0.0, 1e-60
            for point in range(POINTS - 250 + lag, POINTS - 2):
                late = lead.slope[point - 2] + lead.slope[point] + lead.slope[point + 2]
                at = point - lag
                early = lead.slope[at - 2] + lead.slope[at] + lead.slope[at + 2]
                product, energy = product + 2 * late * early, energy + late * late + early * early
            alike += product / energy
        if alike / lag**0.4 > best:
            best, best_lag = alike / lag**0.4, float(lag)
    return 60 * RATE_HZ / best_lag
