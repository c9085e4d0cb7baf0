"""Scores candidates, queues them, and turns the oldest into a peak or drops it."""

import math

import numpy as np

from streamhrv.model.records import Table
from streamhrv.signals.ecg.detector import rhythm, shape
from streamhrv.signals.ecg.detector.grid import height_at, log_ratio, stands_out, worth
from streamhrv.signals.ecg.detector.state import (
    GRID_HZ,
    LOOK_AHEAD,
    MASK,
    POOL_TICKS,
    QUEUE_MASK,
    RHYTHM,
    SHAPE,
    SHAPE_FEATURES,
    TINY,
)
from streamhrv.signals.ecg.detector.templates import cut_window, place_beat
from streamhrv.support.compiled import part
from streamhrv.support.learned.network import Network, Singles, evaluate, probability

PATIENCE = 1.0 * GRID_HZ
"""Ticks for which a doubtful candidate may wait for more evidence."""
_SURE = 2.5
_HOPELESS, _BEYOND_DOUBT = -6.0, 7.5
_SWITCH_LEAD = 3.0


@part
def score_candidate(tracker: np.record, leads: Table, network: Network, traces: Singles) -> bool:
    """Weigh the summit LOOK_AHEAD ticks ago in every lead. Returns whether it joined the queue."""
    at = tracker.clock.tick - LOOK_AHEAD
    wanted = False
    for lead in leads:
        wanted |= worth(lead) > 0.1 * tracker.grid.best_worth and stands_out(
            lead, height_at(lead, at)
        )
    if not wanted or at - tracker.beats.last_beat < 0.8 * tracker.beats.refractory:
        return False
    total = evidence = noise = size = fit = log_height = 0.0
    for index, lead in enumerate(leads):
        height = height_at(lead, at)
        lead.vote.belief[tracker.queue.tail & QUEUE_MASK] = 0.0
        if height == 0:
            continue
        cut_window(tracker, lead, at)
        shape.describe_waveform(tracker, lead, height)
        shape.describe_surroundings(tracker, lead, height)
        shape.describe_likeness(tracker, lead, height)
        _trace(tracker, traces, SHAPE, at, index)
        evaluate(network, tracker.scratch.features[:], np.int64(1), tracker.scratch.odds[:])
        beat_odds, noise_odds = float(tracker.scratch.odds[0]), float(tracker.scratch.odds[1])
        lead.vote.belief[tracker.queue.tail & QUEUE_MASK] = probability(beat_odds)
        lead.vote.noise_now = probability(noise_odds)
        weight = worth(lead)
        total += weight
        evidence += weight * min(max(beat_odds, -8.0), 10.0)
        noise += weight * lead.vote.noise_now
        size += weight * tracker.scratch.features[shape.SIZE]
        fit += weight * tracker.scratch.features[shape.FIT]
        log_height += weight * math.log(height)
    tracker.queue.last_candidate = at
    if evidence < _HOPELESS * total:
        return False
    candidate = tracker.queue.candidates[tracker.queue.tail & QUEUE_MASK]
    candidate.tick, candidate.evidence = at, evidence / total
    candidate.stretch = tracker.grid.stretch[(at & MASK) // POOL_TICKS]
    candidate.belief = probability(candidate.evidence)
    candidate.noise, candidate.size, candidate.fit = noise / total, size / total, fit / total
    candidate.log_height = log_height / total
    tracker.queue.tail += 1
    return True


@part
def judge_oldest(tracker: np.record, network: Network, traces: Singles) -> float:
    """The probability that the oldest candidate is a beat, or NaN if it is better to wait."""
    candidate = tracker.queue.candidates[tracker.queue.head & QUEUE_MASK]
    at = candidate.tick
    if at - tracker.beats.last_beat < 0.8 * tracker.beats.refractory:
        return 0.0
    if candidate.evidence > _BEYOND_DOUBT:
        return float(candidate.belief)
    rhythm.describe_candidate(tracker)
    rhythm.describe_neighbours(tracker)
    _trace(tracker, traces, RHYTHM, at, 0)
    evaluate(network, tracker.scratch.features[:], np.int64(1), tracker.scratch.odds[:])
    odds = float(tracker.scratch.odds[0])
    waited = (tracker.clock.tick - LOOK_AHEAD - at) / PATIENCE
    if abs(odds) < _SURE * (1 - waited * waited) and not tracker.grid.blind:
        return math.nan
    belief = probability(odds)
    tracker.beats.doubt += 0.1 * min(belief, 1 - belief)
    return belief


@part
def time_beat(tracker: np.record, leads: Table, confidence: float) -> float:
    """The R time of the oldest candidate in ticks. Every lead learns from the beat."""
    slot = tracker.queue.head & QUEUE_MASK
    at = tracker.queue.candidates[slot].tick
    best, most = tracker.beats.timing_lead, 0.0
    for index, lead in enumerate(leads):
        height = height_at(lead, at)
        lead.vote.trust += 0.2 * (lead.vote.belief[slot] - lead.vote.trust)
        lead.timing.point, lead.timing.is_usual = at + lead.timing.offset, False
        if height == 0:
            continue
        lead.timing.is_usual = place_beat(tracker, lead, at, height, confidence)
        change = (
            min(abs(log_ratio(height, lead.shapes.last_height)), 0.5)
            if lead.shapes.last_height
            else 0.0
        )
        lead.shapes.usual_change += 0.15 * (change - lead.shapes.usual_change)
        lead.shapes.last_height = height
        merit = worth(lead) * (lead.vote.belief[slot] + 0.1) + TINY
        merit *= _SWITCH_LEAD if index == tracker.beats.timing_lead else 1.0
        if merit > most:
            best, most = index, merit
    # Each lead's distance from the reported point is known, so a change of lead moves nothing.
    tracker.beats.timing_lead = best
    point = leads[best].timing.point - leads[best].timing.offset
    for lead in leads:
        if lead.timing.is_usual and leads[best].timing.is_usual:
            lead.timing.offsets_seen = min(lead.timing.offsets_seen + 1, 10)
            lead.timing.offset += (
                lead.timing.point - point - lead.timing.offset
            ) / lead.timing.offsets_seen
    return float(point)


@part
def remember_beat(tracker: np.record, peak: np.record, position: float, confidence: float) -> None:
    """Fill in the peak for the oldest candidate, and make it the last beat."""
    candidate = tracker.queue.candidates[tracker.queue.head & QUEUE_MASK]
    peak.position, peak.confidence, peak.lead = position, confidence, tracker.beats.timing_lead
    peak.fit, peak.noise = candidate.fit, candidate.noise
    peak.after_break = candidate.stretch != tracker.beats.last_stretch
    if not peak.after_break:
        rhythm.remember_interval(
            tracker, (position - tracker.beats.last_position) / tracker.clock.tick_samples
        )
    tracker.beats.usual_evidence += 0.15 * (candidate.evidence - tracker.beats.usual_evidence)
    tracker.beats.last_beat, tracker.beats.last_position = candidate.tick, position
    tracker.beats.last_stretch, tracker.beats.last_confidence = candidate.stretch, confidence


@part
def _trace(tracker: np.record, traces: Singles, network: int, at: int, lead: int) -> None:
    """Keep a network's input if there is room, which there is only in training."""
    row = tracker.scratch.traced[network]
    if row < traces.shape[1]:
        for k in range(SHAPE_FEATURES):
            traces[network, row, k] = tracker.scratch.features[k]
        traces[network, row, SHAPE_FEATURES], traces[network, row, SHAPE_FEATURES + 1] = at, lead
        tracker.scratch.traced[network] += 1
