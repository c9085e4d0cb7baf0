"""A stretch of ECG with what is known of it, and the ways of cutting and joining such stretches."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamhrv.model.messages import Floats

FS = 250
NO_SPANS = np.empty((0, 2))
_JOIN_S = 0.08


class Heart(NamedTuple):
    """Spans are a row each: start and end."""

    ecg: Floats
    """Two leads at FS."""
    beats_s: Floats
    unknown_s: Floats = NO_SPANS
    """Spans in which the beats are not known."""
    ventricular_s: Floats = np.empty(0)
    """The times of ventricular complexes, known or, within a known run, evenly spread."""
    fibrillating_s: Floats = NO_SPANS
    runs_unknown_s: Floats = NO_SPANS
    fibrillation_unknown_s: Floats = NO_SPANS
    contact_lost_s: Floats = np.empty(0)
    """The moments at which a beating heart vanished from the signal."""

    @property
    def duration_s(self) -> float:
        return len(self.ecg) / FS


def cut(heart: Heart, start_s: float, duration_s: float) -> Heart:
    start = int(np.clip(start_s, 0, max(heart.duration_s - duration_s, 0)) * FS)
    ecg = heart.ecg[start : start + int(duration_s * FS)].astype(float)
    truth = (_between(times - start / FS, -0.1, len(ecg) / FS + 0.1) for times in heart[1:])
    return Heart(ecg, *truth)


def excerpt(random: Generator, heart: Heart, duration_s: float) -> Heart:
    """Half of the excerpts are drawn towards what is rare and hard: uneven beats, runs, onsets."""
    around_s = random.uniform(0, heart.duration_s)
    if random.random() < 0.5:
        if len(heart.fibrillating_s) and random.random() < 0.6:
            start_s, end_s = random.choice(heart.fibrillating_s)
            around_s = start_s + random.choice([0, random.uniform(0, end_s - start_s)])
        elif len(heart.ventricular_s) > 2 and random.random() < 0.6:
            closeness = 1 / (heart.ventricular_s[2:] - heart.ventricular_s[:-2] + 0.5) ** 2
            around_s = random.choice(heart.ventricular_s[1:-1], p=closeness / closeness.sum())
        elif len(heart.beats_s) > 2:
            unevenness = np.minimum(np.abs(np.diff(heart.beats_s, 2)), 0.5) ** 2 + 1e-9
            around_s = random.choice(heart.beats_s[1:-1], p=unevenness / unevenness.sum())
    return cut(heart, around_s - 0.65 * duration_s, duration_s)


def without(heart: Heart, start_s: float, end_s: float) -> Heart:
    """The truth once a span is hidden. A beat that its edge cuts through may go either way."""
    beats_s = heart.beats_s
    cut_s = beats_s[np.minimum(abs(beats_s - start_s), abs(beats_s - end_s)) < 0.04]
    truth = (
        np.concatenate([_between(times, -np.inf, start_s), _between(times, end_s, np.inf)])
        for times in heart[1:]
    )
    heart = Heart(heart.ecg, *truth)
    return heart._replace(unknown_s=np.vstack([heart.unknown_s, np.add.outer(cut_s, [-0.1, 0.1])]))


def spliced(host: Heart, guest: Heart, start_s: float) -> Heart:
    """The guest takes the host's place from `start_s` on, for as long as it lasts."""
    start = int(start_s * FS)
    count = min(len(guest.ecg), len(host.ecg) - start)
    ecg, rows = host.ecg.copy(), np.arange(count)
    share = np.minimum(np.minimum(rows, rows[::-1]) / (_JOIN_S * FS), 1)[:, None]
    own, new = ecg[start : start + count], guest.ecg[:count]
    own += share * (new - new.mean(axis=0) + np.median(own, axis=0) - own)
    host = without(host, start_s, start_s + count / FS)
    truth = [
        np.concatenate([own, _between(new, 0, count / FS) + start_s])
        for own, new in zip(host[1:], guest[1:], strict=True)
    ]
    return Heart(ecg, *(np.sort(times) if times.ndim == 1 else times for times in truth))


def _between(times_s: Floats, start_s: float, end_s: float) -> Floats:
    """The times, or the parts of spans, that lie in a stretch."""
    if times_s.ndim == 1:
        return times_s[(times_s > start_s) & (times_s < end_s)]
    return np.clip(times_s[(times_s[:, 1] > start_s) & (times_s[:, 0] < end_s)], start_s, end_s)


def spans_of(marked: np.ndarray, per_second: float) -> Floats:
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2) / per_second


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))
