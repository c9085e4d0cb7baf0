"""Hearts that were never recorded: real beats set to new rhythms, and drawn ones."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from public_data.noise import without_beats
from streamhrv.model.messages import Floats
from training.hearts import FS, Heart, log_uniform, without

_QRS_S = 0.07


def new_rhythm(random: Generator, duration_s: float) -> tuple[Floats, np.ndarray]:
    """Beat times at 28 to 250 bpm: steady, changing, irregular, with early beats or a fast run.

    Also says which beats take another shape: mostly none, else the early ones above all.
    """
    count = int(duration_s * 5) + 4
    bpm = random.uniform(120, 215) if random.random() < 0.5 else log_uniform(random, 28, 250)
    beat = np.arange(count)
    intervals_s = 60 / bpm * np.exp(beat * random.normal(0, 0.002))
    if random.random() < 0.1:
        intervals_s[random.integers(count // 3) :] = 60 / log_uniform(random, 40, 230)
    swing = log_uniform(random, 0.01, 0.2) * np.minimum(intervals_s, 1) ** 1.5
    intervals_s *= 1 + swing * np.sin(beat * random.uniform(0.5, 1.8))
    spread = random.uniform(0.1, 0.3) if random.random() < 0.13 else 0.3 * swing + 0.004
    intervals_s *= np.exp(spread * random.standard_normal(count))
    if random.random() < 0.3:
        for early in np.flatnonzero(random.random(count - 1) < log_uniform(random, 0.02, 0.3)):
            gained_s = intervals_s[early] * random.uniform(0.15, 0.5)
            intervals_s[early] -= gained_s
            intervals_s[early + 1] += gained_s * random.random()
    early = intervals_s < 0.85 * np.roll(intervals_s, 1)
    share = random.choice([0, 0, 0, 0, 0.02, 0.1, 0.4])
    is_ectopic = random.random(count) < np.where(early, 20 * share, share)
    if random.random() < 0.2:
        first = random.integers(1 + duration_s * bpm / 80)
        run = (beat >= first) & (beat < first + log_uniform(random, 2, 30))
        intervals_s[run] = 60 / random.normal(random.uniform(110, 240), 4, run.sum())
        is_ectopic |= run
    times_s = np.cumsum(np.clip(intervals_s, 0.235, 2.6))
    return times_s - random.uniform(0, times_s[0]) - 0.05, is_ectopic


def conducted(random: Generator, times_s: Floats, duration_s: float) -> np.ndarray:
    """Which beats of a rhythm happen: some are dropped, or the heart stops for a while."""
    kept = random.random(len(times_s)) > (0.1 if random.random() < 0.1 else 0)
    if random.random() < 0.2:
        stop_s = random.uniform(4, duration_s)
        kept &= (times_s < stop_s) | (times_s > stop_s + log_uniform(random, 2, 40))
    return kept


def reset(random: Generator, heart: Heart, stranger: Heart) -> Heart:
    """The same beats in a new rhythm, perhaps with a stranger's ventricular beat as an ectopic."""
    duration_s = len(heart.ecg) / FS
    odd = np.flatnonzero(np.isin(stranger.beats_s[1:-1], stranger.ventricular_s)) + 1
    if len(heart.beats_s) < 8 or len(heart.unknown_s) or len(heart.ventricular_s) or not len(odd):
        return heart
    times_s, is_ectopic = new_rhythm(random, duration_s)
    happens = conducted(random, times_s, duration_s)
    t_gain = log_uniform(random, 1, 3.5) if random.random() < 0.3 else 1.0
    p_gain = log_uniform(random, 1, 5) if random.random() < 0.3 else 1.0
    blocked = [p_gain * (random.random() < 0.5), 0, 0, 0]
    ectopic = _cut(stranger, random.choice(odd))
    size = np.ptp(_cut(heart, 2).ecg, axis=0) / (np.ptp(ectopic.ecg, axis=0) + 1e-3)
    size *= random.choice([-1, 1]) * log_uniform(random, 0.35, 3)
    ectopic = _widened(ectopic._replace(ecg=ectopic.ecg * size), log_uniform(random, 0.9, 1.4))
    widening = random.uniform(1, 1.5) if random.random() < 0.15 else 1.0

    ecg = np.zeros_like(heart.ecg)
    for k in np.flatnonzero(times_s < duration_s):
        beat = _widened(_cut(heart, 2 + k % (len(heart.beats_s) - 4)), widening)
        gains = [p_gain, 1, 1, t_gain]
        if not happens[k]:
            gains = blocked
        elif is_ectopic[k]:
            beat, gains = ectopic, np.array([0.3, 1, 1, 1]) * random.uniform(0.8, 1.2)
        _paste(ecg, beat, times_s[k], times_s[k + 1] - times_s[k], gains)
    return _heart(ecg, times_s, happens, is_ectopic)


def arrested(random: Generator, heart: Heart) -> Heart:
    """The heart stops after a T wave, and the wander and noise that it lay in go on."""
    if len(heart.beats_s) < 12 or len(heart.unknown_s) or len(heart.ventricular_s):
        return heart
    last = random.integers(len(heart.beats_s) // 2, 3 * len(heart.beats_s) // 4)
    stop_s = np.average(heart.beats_s[last : last + 2], weights=[0.35, 0.65])
    stop, ecg = int(stop_s * FS), heart.ecg.copy()
    for lead in ecg.T:
        left = without_beats(lead, heart.beats_s, FS)[stop:]
        lead[stop:] = lead[stop] + random.uniform(0.3, 1) * (left - left[0])
    return without(heart._replace(ecg=ecg), stop_s, np.inf)


def _heart(ecg: Floats, times_s: Floats, happens: np.ndarray, is_ectopic: np.ndarray) -> Heart:
    happens = happens & (times_s < len(ecg) / FS)
    return Heart(ecg, times_s[happens], ventricular_s=times_s[happens & is_ectopic])


class _Cut(NamedTuple):
    offsets_s: Floats
    ecg: Floats
    after_s: float
    """The interval that followed it."""


def _cut(heart: Heart, beat: int) -> _Cut:
    """One beat from P to T, tilted so that it starts and ends at zero."""
    last_s, time_s, next_s = heart.beats_s[beat - 1 : beat + 2]
    start_s = time_s - min(max(0.33 * (time_s - last_s), 0.1), 0.3)
    end_s = time_s + min(max(0.67 * (next_s - time_s), 0.1), 0.6)
    rows = _rows(start_s, end_s, len(heart.ecg))
    ecg, along = heart.ecg[rows], (rows - rows[0])[:, None] / (len(rows) - 1)
    return _Cut(rows / FS - time_s, ecg - ecg[0] - along * (ecg[-1] - ecg[0]), next_s - time_s)


def _widened(beat: _Cut, factor: float) -> _Cut:
    return _Cut(beat.offsets_s * factor, beat.ecg, beat.after_s * factor**2)


def _paste(ecg: Floats, beat: _Cut, time_s: float, after_s: float, gains: ArrayLike) -> None:
    """Add a beat. Its QRS keeps its width, while P and T close in as the rate rises."""
    squeeze = min(max((after_s / beat.after_s) ** 0.5, 0.45), 1.25)
    qrs_s = np.minimum(np.maximum(beat.offsets_s, -_QRS_S), _QRS_S)
    times_s = time_s + qrs_s + squeeze * (beat.offsets_s - qrs_s)
    gain = np.interp(beat.offsets_s, [-0.13, -0.08, 0.07, 0.18], gains)
    rows = _rows(times_s[0], times_s[-1], len(ecg))
    for lead in range(2):
        ecg[rows, lead] += np.interp(rows / FS, times_s, gain * beat.ecg[:, lead])


def drawing(random: Generator, duration_s: float) -> Heart:
    """Beats made of bell curves, for the shapes that the recordings lack."""
    times_s, is_ectopic = new_rhythm(random, duration_s)
    happens = conducted(random, times_s, duration_s)
    is_slow = np.median(np.diff(times_s)) > 0.45
    usual, ectopic = _waves(random, is_slow and random.random() < 0.3), _waves(random, True)
    ectopic[2][:, 0] = 0
    ectopic[2][:] *= log_uniform(random, 0.4, 4)
    p_goes_on = random.random() < 0.5
    ecg = np.zeros((int(duration_s * FS), 2))
    for k in np.flatnonzero(times_s < duration_s):
        centres_s, widths_s, heights = ectopic if is_ectopic[k] else usual
        slow = np.sqrt(min(times_s[k + 1] - times_s[k], 1.4))
        stretch = np.array([slow**0.7, 1, 1, 1, 1, slow])
        rows = _rows(times_s[k] - 0.4, times_s[k] + 0.7, len(ecg))
        bells = ((rows / FS - times_s[k])[:, None] / stretch - centres_s) / widths_s
        shown = 1 if happens[k] else np.array([p_goes_on, 0, 0, 0, 0, 0])
        ecg[rows] += np.exp(-0.5 * bells**2) @ (heights * shown).T
    return _heart(ecg, times_s, happens, is_ectopic)


def _waves(random: Generator, wide: bool) -> tuple[Floats, Floats, Floats]:
    """Centres, widths and heights in two leads of P, Q, R, S, R' and T."""
    width_s = random.uniform(0.016, 0.038) if wide else random.uniform(0.006, 0.016)
    centres_s = np.array([-0.17, -2.2 * width_s, 0, 2.2 * width_s, 3.5 * width_s, 0.29])
    widths_s = np.array(
        [random.uniform(0.015, 0.028), width_s, width_s, width_s, width_s, 0.05 + wide * 0.015]
    )
    heights = random.random((2, 6)) ** [1, 2, 1, 2, 6, 2] * [0.45, -0.3, 0.7, -1.2, 0.6, 1.4]
    heights[:, 2] += 0.5
    heights[:, 5] *= random.choice([-1, 1], 2, p=[0.7, 0.3] if wide else [0.2, 0.8])
    jitter = random.uniform(0.75, 1.25, (2, 6))
    return centres_s * jitter[0], widths_s * jitter[1], heights


def _rows(start_s: float, end_s: float, length: int) -> np.ndarray:
    return np.arange(max(int(start_s * FS) + 1, 0), min(int(end_s * FS) + 1, length))
