"""What the rhythm network is told of the oldest undecided candidate.

It sees the beats before the candidate, and whatever candidates have come since. The longer a
decision is put off, the more there is to see.
"""

import math

import numpy as np

from streamhrv.signals.ecg.detector.grid import log_ratio
from streamhrv.signals.ecg.detector.state import (
    ECHO_TICKS,
    GRID_HZ,
    INTERVALS,
    LOOK_AHEAD,
    QUEUE,
    QUEUE_MASK,
    RHYTHM_FEATURES,
)
from streamhrv.support.compiled import inlined_part, part

_PAST, _ECHOES, _RIVALS = 12, 28, 36
_RIVAL_FEATURES = 7
_LONGEST_INTERVAL = 3 * GRID_HZ
_ECHO_MEMORY = 0.94
_NEGLIGIBLE = 0.05


@part
def describe_candidate(tracker: np.record) -> None:
    """Its own evidence, and how its distance from the last beat compares with recent intervals."""
    candidate, features = (
        tracker.queue.candidates[tracker.queue.head & QUEUE_MASK],
        tracker.scratch.features,
    )
    for k in range(RHYTHM_FEATURES):
        features[k] = 0.0
    waited = tracker.clock.tick - LOOK_AHEAD - candidate.tick
    usual = tracker.beats.usual_interval
    features[0] = candidate.evidence / 4
    features[1] = candidate.belief
    features[2] = candidate.noise
    features[3] = candidate.size
    features[4] = candidate.fit
    features[5] = waited / GRID_HZ
    features[6] = min(waited / usual, 2.0)
    features[7] = tracker.beats.usual_evidence / 4
    features[8] = 4 * tracker.beats.doubt
    features[9] = tracker.beats.known_intervals / INTERVALS
    features[10] = 2 * log_ratio(usual, 0.7 * GRID_HZ)
    features[11] = log_ratio(tracker.beats.irregularity + 0.01, 0.05)
    if candidate.stretch != tracker.beats.last_stretch:
        return
    since, k = float(candidate.tick - tracker.beats.last_beat), _PAST
    features[k] = 1.0
    features[k + 1] = 2 * log_ratio(min(since, 4 * GRID_HZ), 0.5 * GRID_HZ)
    features[k + 2] = max(0.0, 4 - since / 12)
    features[k + 3] = tracker.beats.last_confidence
    if tracker.beats.known_intervals == 0:
        return
    features[k + 4] = 2 * log_ratio(min(since, 4 * usual), usual)
    features[k + 5] = _agreement(since, usual)
    features[k + 6] = _on_beat(since, usual)
    features[k + 7] = _on_beat(since + tracker.beats.intervals[0], usual)
    features[k + 8] = 1 / (
        1 + (abs(since / usual - 1) / (3 * tracker.beats.irregularity + 0.03)) ** 2
    )
    features[k + 9] = _agreement(since + tracker.beats.intervals[0], usual)
    for back in range(min(tracker.beats.known_intervals, 3)):
        features[k + 10 + back] = 2 * log_ratio(tracker.beats.intervals[back], usual)
        features[k + 13 + back] = _agreement(since, tracker.beats.intervals[back])


@part
def describe_neighbours(tracker: np.record) -> None:
    """Whether others stand at familiar lags from it, and the best of those that came after."""
    candidate, features = (
        tracker.queue.candidates[tracker.queue.head & QUEUE_MASK],
        tracker.scratch.features,
    )
    usual = tracker.beats.usual_interval
    for index in range(tracker.queue.tail - 1, max(tracker.queue.tail - QUEUE, -1), -1):
        other = tracker.queue.candidates[index & QUEUE_MASK]
        lag = other.tick - candidate.tick
        if lag <= -ECHO_TICKS:
            break
        if lag == 0:
            continue
        if other.belief > _NEGLIGIBLE and lag < ECHO_TICKS:
            familiar = tracker.queue.echo[abs(lag)] / (tracker.queue.echo_weight + 1)
            k = _ECHOES + 2 * (3 if lag > 0 else int(-lag > 0.75 * usual) + int(-lag > 1.5 * usual))
            features[k] += other.belief * familiar
            features[k + 1] += other.belief * 0.1 / (0.1 + familiar)
        if lag < 0:
            continue
        zone = 0 if lag < 0.22 * GRID_HZ else 1 + int(lag > 0.75 * usual) + int(lag > 1.25 * usual)
        k = _RIVALS + zone * _RIVAL_FEATURES
        strength = max(other.evidence + 8, 0.1) / 8
        if strength > features[k]:
            features[k] = strength
            features[k + 1] = other.belief
            features[k + 2] = lag / GRID_HZ
            features[k + 3] = min(max(other.log_height - candidate.log_height, -2.0), 2.0)
            features[k + 4] = other.belief * _on_beat(float(lag), usual)
            if features[_PAST]:
                since = float(other.tick - tracker.beats.last_beat)
                features[k + 5] = other.belief * _agreement(since, usual)
                features[k + 6] = other.belief * _agreement(since, 2 * usual)


@part
def remember_lags(tracker: np.record) -> None:
    """Count the lags from the newest candidate to those before it, beats or not.

    This finds the heart's period in noise without resting on any earlier decision.
    """
    newest = tracker.queue.candidates[(tracker.queue.tail - 1) & QUEUE_MASK]
    if newest.belief < _NEGLIGIBLE:
        return
    kept = 1 - (1 - _ECHO_MEMORY) * newest.belief
    tracker.queue.echo_weight = kept * tracker.queue.echo_weight + newest.belief
    for lag in range(ECHO_TICKS):
        # The floor keeps unused lags clear of denormal numbers, which are slow.
        tracker.queue.echo[lag] = tracker.queue.echo[lag] * kept + 1e-9
    for index in range(tracker.queue.tail - 2, max(tracker.queue.tail - QUEUE, -1), -1):
        other = tracker.queue.candidates[index & QUEUE_MASK]
        lag = newest.tick - other.tick
        if lag >= ECHO_TICKS:
            break
        if other.belief > _NEGLIGIBLE:
            spread = 3 + lag // 40
            for near in range(max(lag - spread, 0), min(lag + spread, ECHO_TICKS)):
                tracker.queue.echo[near] += (
                    newest.belief * other.belief * (1 - abs(near - lag) / spread)
                )


@part
def remember_interval(tracker: np.record, interval: float) -> None:
    """Take in an interval, and find the median and the spread of the latest ones."""
    if interval > _LONGEST_INTERVAL:
        return
    intervals = tracker.beats.intervals
    for back in range(INTERVALS - 1, 0, -1):
        intervals[back] = intervals[back - 1]
    intervals[0] = interval
    known = tracker.beats.known_intervals = min(tracker.beats.known_intervals + 1, INTERVALS)
    least = math.inf
    for back in range(known):
        distance = 0.0
        for other in range(known):
            distance += abs(intervals[back] - intervals[other])
        if distance < least:
            least, tracker.beats.usual_interval = distance, intervals[back]
    spread = 0.0
    for back in range(known):
        spread += min(abs(intervals[back] / tracker.beats.usual_interval - 1), 0.25)
    tracker.beats.irregularity = spread / known


@inlined_part
def _agreement(interval: float, expected: float) -> float:
    return 1 / (1 + ((interval / expected - 1) / 0.08) ** 2)


@inlined_part
def _on_beat(interval: float, usual: float) -> float:
    """Near 1 when the interval is a whole number of usual ones."""
    beats = interval / usual
    return _agreement(1 + beats - max(math.floor(beats + 0.5), 1), 1.0)
