"""Runs the detector over an episode, and labels what its networks were asked."""

from typing import NamedTuple

import numpy as np

from public_data.records import within
from streamhrv.model.messages import Floats
from streamhrv.settings.detector import DetectorSettings
from streamhrv.signals.ecg.detector import RDetector
from streamhrv.signals.ecg.detector.state import (
    GRID_HZ,
    RHYTHM,
    RHYTHM_FEATURES,
    SHAPE,
    SHAPE_FEATURES,
    TRACE_COLUMNS,
)
from streamhrv.signals.ecg.reader import blocks_of
from training.episodes import Episode
from training.hearts import FS

_TRACES = np.zeros((2, 8000, TRACE_COLUMNS), np.float32)
_NEAR_S = 0.11


class Examples(NamedTuple):
    features: np.ndarray
    targets: np.ndarray
    """Two columns: is a beat, and is in strong noise."""
    weights: np.ndarray
    """For each target; 0 where it is not known."""


class _TracedDetector(RDetector):
    def __init__(self, episode: Episode) -> None:
        super().__init__(episode.fs, episode.ecg.shape[1], DetectorSettings())
        self._traces = _TRACES

    def asked(self, network: int) -> tuple[np.ndarray, Floats, np.ndarray]:
        """The features given to a network, with their candidates' times in seconds and leads."""
        rows = _TRACES[network, : self._trackers[0]["scratch"]["traced"][network]]
        times_s = rows[:, SHAPE_FEATURES] / GRID_HZ - self._clock["delay"] / self._fs
        return rows[:, :SHAPE_FEATURES], times_s.astype(float), rows[:, -1].astype(int)


def gather(episode: Episode) -> tuple[Examples, Examples]:
    """Examples for the shape network and for the rhythm network."""
    detector = _TracedDetector(episode)
    for block in blocks_of(episode.ecg, episode.fs):
        detector.push(block)

    features, times_s, leads = detector.asked(SHAPE)
    candidates_s, which = np.unique(times_s, return_inverse=True)
    is_beat, known = _label(episode, candidates_s * episode.speed)
    noisy = episode.noisy()[_samples(episode, times_s * episode.speed), leads]
    shape = _examples(features, (is_beat[which], noisy), (known[which], np.full(len(which), 0.2)))

    features, times_s, _ = detector.asked(RHYTHM)
    which, unused = np.searchsorted(candidates_s, times_s), np.zeros(len(times_s))
    features = features[:, :RHYTHM_FEATURES]
    return shape, _examples(features, (is_beat[which], unused), (known[which], unused))


def _examples(features: np.ndarray, targets: tuple, weights: tuple) -> Examples:
    columns = (np.column_stack(pair).astype(np.float32) for pair in (targets, weights))
    return Examples(features.copy(), *columns)


def _label(episode: Episode, times_s: Floats) -> tuple[np.ndarray, np.ndarray]:
    """A candidate is a beat if it lies on a strong part of a QRS, or is the best that one has."""
    is_beat, known = np.zeros(len(times_s), bool), ~within(times_s, episode.heart.unknown_s)
    envelope = episode.envelope()
    strength = envelope[_samples(episode, times_s)]
    beats_s = episode.heart.beats_s
    firsts, lasts = np.searchsorted(times_s, [beats_s - _NEAR_S, beats_s + _NEAR_S])
    for beat_s, first, last in zip(beats_s, firsts, lasts, strict=True):
        if first == last:
            continue
        near = slice(first, last)
        merit = strength[near] * (1.2 - np.abs(times_s[near] - beat_s) / _NEAR_S)
        best = first + merit.argmax()
        is_beat[near] = strength[near] >= 0.7 * strength[best]
        # What follows the best one is no beat of its own, but would do if that one were missed.
        known[best + 1 : last] &= is_beat[best + 1 : last]
        if abs(times_s[best] - beat_s) > 0.07:
            centre = int(beat_s * FS)
            qrs = envelope[max(centre - FS // 20, 0) : centre + FS // 20]
            known[near] &= strength[best] > 0.4 * qrs.max(initial=0)
    return is_beat, known


def _samples(episode: Episode, times_s: Floats) -> np.ndarray:
    return np.clip(np.round(times_s * FS).astype(int), 0, len(episode.clean) - 1)
