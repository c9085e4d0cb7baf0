"""The network that says what a strip of one lead is fit for, and whether it shows a run or
fibrillation. "Readable" means that our own detector gets its beats right."""

from collections.abc import Collection

import numpy as np
from scipy.ndimage import uniform_filter1d

from streamhrv.model.messages import Floats
from streamhrv.model.signal_history import BLOCK_S, SignalHistory
from streamhrv.settings.detector import DetectorSettings
from streamhrv.signals.ecg.detector import RDetector
from streamhrv.signals.ecg.trust import TrustJudge
from streamhrv.signals.ecg.trust.state import (
    CHANNELS,
    CLEAN,
    CONTACT_LOST,
    FIBRILLATION,
    HOP_S,
    LONG_RUN,
    OUTPUTS,
    POINTS,
    READABLE,
    SHORT_RUN,
)
from streamhrv.support.learned.network import Network, standing_in
from training.episodes import Episode, Studio
from training.hearts import FS, Heart
from training.networks import Layer, Model, constant_network, fit, yes_or_no
from training.sources import load_hearts

LAYERS = (
    Layer(16, 7, 2, padding=3),
    Layer(32, 5, 2, padding=2),
    Layer(32, 5, 2, padding=2),
    Layer(48, 5, 2, padding=2),
    Layer(48, 5, padding=2, residual=True),
    Layer(48, 5, 2, padding=2),
    Layer(48, 3, 2, padding=1),
    Layer(64, 7),
    Layer(OUTPUTS),
)
SHARES = {
    "mitdb": 0.06, "svdb": 0.03, "stdb": 0.01, "wrist": 0.03, "qtdb": 0.02, "twadb": 0.01,
    "cudb": 0.03, "vfdb": 0.04, "alarms2015": 0.17, "hexoskin": 0.03, "handheld2017": 0.04,
    "simulated": 0.02, "drawn": 0.04, "reset": 0.11, "spliced": 0.09, "attack": 0.06,
    "sportdb": 0.05, "buried": 0.07, "slipping": 0.03, "arrest": 0.03, "collapsed": 0.03,
}  # fmt: skip
EPISODES_PER_FOLD = 17_000
UPDATES_PER_FOLD = 14_000
STORED_SCALE = 32
"""Inputs are kept as bytes, in steps of one over this."""
_WEIGHTS = np.array([1, 0.3, 1, 1.5, 1.5, 1], np.float32)
_EPISODE_S = 22
_TRACES = np.zeros((200, POINTS * CHANNELS), np.float32)


def train(folds: Collection[int], effort: float) -> Network:
    halves = [half for half in ((0, 2), (1, 3)) if set(half) <= set(folds)]
    parts = [examples(half, round(2 * effort * EPISODES_PER_FOLD)) for half in halves]
    columns = [*map(np.concatenate, zip(*parts, strict=True))]
    return fitted(columns, round(effort * UPDATES_PER_FOLD * len(folds)))


def fitted(columns: list[np.ndarray], updates: int) -> Network:
    model = Model(CHANNELS, LAYERS, POINTS, normalised=True)
    fit(model, columns, yes_or_no, updates, batch=128, rate=4e-3, decay=0.1, is_coarse=True)
    return model.network(scale=1 / STORED_SCALE)


def examples(folds: Collection[int], episodes: int) -> list[np.ndarray]:
    """Inputs, targets and their weights."""
    random = np.random.default_rng(list(folds))
    studio, parts = Studio(random, load_hearts(folds), SHARES), []
    trusting, doubting = (
        constant_network(CHANNELS, POINTS, [odds, odds, -9, -9, -9, -9]) for odds in (9, -9)
    )
    for _ in range(episodes):
        episode = studio.episode(_EPISODE_S)
        # A stream that begins without a readable beat has no usual one to compare with.
        has_no_past = not (episode.heart.beats_s < _EPISODE_S / 2).any() and random.random() < 0.6
        with standing_in(trust=doubting if has_no_past else trusting):
            inputs, peaks_s = _strips(episode)
        targets = _targets(episode, peaks_s, len(inputs)).reshape(-1, OUTPUTS)
        kept = random.random(len(targets)) < _interest(targets)
        stored = np.rint(inputs.reshape(-1, POINTS, CHANNELS)[kept] * STORED_SCALE)
        parts.append((stored.astype(np.int8), targets[kept]))
    inputs, targets = (np.concatenate(column) for column in zip(*parts, strict=True))
    return [inputs, np.nan_to_num(targets), np.isfinite(targets) * _WEIGHTS]


def _strips(episode: Episode) -> tuple[np.ndarray, Floats]:
    """The network's input at each hop and lead, and the peaks found, in the heart's time."""
    fs, leads = episode.fs, episode.ecg.shape[1]
    history, detector = SignalHistory(fs, leads), RDetector(fs, leads, DetectorSettings())
    judge, block, found = TrustJudge(history), int(BLOCK_S * fs), []
    judge._traces = _TRACES
    for start in range(0, len(episode.ecg), block):
        clean, peaks = detector.push(episode.ecg[start : start + block])
        history.append(clean)
        judge.push(peaks)
        found.append(peaks["position"].copy())
    found.append(detector.finish()["position"])
    inputs = _TRACES[: judge._judges["traced"][0]].reshape(-1, leads, POINTS * CHANNELS)
    return inputs, np.concatenate(found) / fs * episode.speed


def _targets(episode: Episode, peaks_s: Floats, hops: int) -> np.ndarray:
    """For each hop, lead and output: 1, 0, or NaN where it is not known."""
    heart, speed = episode.heart, episode.speed
    now_s = np.arange(1, hops + 1) * HOP_S * speed
    targets = np.full((hops, episode.ecg.shape[1], OUTPUTS), np.nan, np.float32)

    def share_in(spans_s: Floats, last_s: float) -> Floats:
        ends = np.minimum(spans_s[:, 1], now_s[:, None])
        starts = np.maximum(spans_s[:, 0], now_s[:, None] - last_s * speed)
        return np.maximum(ends - starts, 0).sum(axis=1) / (last_s * speed)

    apart = np.abs(peaks_s[:, None] - heart.beats_s) > 0.12
    errors_s = np.append(peaks_s[apart.all(axis=1)], heart.beats_s[apart.all(axis=0)])
    errors_s = errors_s[(errors_s > 0.15) & (errors_s < heart.duration_s - 0.15)]
    is_wrong = share_in(np.add.outer(errors_s, [0, 0.01]), 2.2) > 0
    is_known = share_in(heart.unknown_s, 2.2) == 0
    noise = _noise_level(episode, now_s)
    is_blind = (now_s > episode.blind_s[0] + 0.5)[:, None]
    readable = np.where(is_known, ~is_wrong, np.nan)[:, None] * np.ones_like(noise)
    # Only noise is left: a faint one is a still heart for all we know. Or the other lead did it.
    readable[(noise > 1.2) | (is_blind & (noise > 0.07))] = 0
    if noise.shape[1] > 1:
        readable[(noise > 0.5) & (readable == 1)] = np.nan
    fibrillating = share_in(heart.fibrillating_s, 2.0)
    readable[fibrillating > 0.6] = 0
    targets[..., READABLE] = readable
    clean = np.where(is_known[:, None] & (noise < 0.05) & (not episode.is_moving), 1, np.nan)
    targets[..., CLEAN] = np.where(noise > 0.1, 0, clean)

    beats, period_s = _longest_runs(heart, now_s, speed)
    is_clear = (share_in(heart.runs_unknown_s, 4) == 0) & (share_in(heart.fibrillating_s, 4) == 0)
    for output, needed in ((SHORT_RUN, 3), (LONG_RUN, 5)):
        is_run = ((beats >= needed) & (period_s < 0.6)) | (fibrillating > 0.9)
        is_none = is_clear & ((beats <= max(2, needed - 2)) | (period_s > 0.68))
        targets[..., output] = np.select([is_run, is_none], [1, 0], np.nan)[:, None]
    is_none = (fibrillating < 0.2) & (share_in(heart.fibrillation_unknown_s, 2) == 0)
    is_none &= (beats < 5) | (period_s > 0.3)
    targets[..., FIBRILLATION] = np.select([fibrillating > 0.9, is_none], [1, 0], np.nan)[:, None]
    # What is buried cannot be seen, and guessing at it would teach alarms in noise.
    rhythm = targets[..., SHORT_RUN:CONTACT_LOST]
    rhythm[(rhythm == 1) & (noise > 0.3)[..., None]] = np.nan
    # Once its beginning has left the strip, lost contact looks like a heart that has stopped.
    since_s = (now_s[:, None] - heart.contact_lost_s[heart.contact_lost_s > 1]) / speed
    was_lost = ((since_s > 0.9) & (since_s < 3.3)).any(axis=1)
    is_attached = (share_in(heart.unknown_s, 4) == 0) & (now_s < episode.blind_s[0])
    targets[..., CONTACT_LOST] = np.select([was_lost, is_attached], [1, 0], np.nan)[:, None]
    return targets


def _noise_level(episode: Episode, now_s: Floats) -> Floats:
    """The added noise in the band of the T wave over the last 1.5 s, as a share of the QRS."""
    noise = episode.noise / episode.size
    band = uniform_filter1d(noise, 8, axis=0) - uniform_filter1d(noise, FS // 2, axis=0)
    power = uniform_filter1d(band**2, 3 * FS // 2, axis=0)
    return np.sqrt(np.abs(power[np.clip((now_s - 0.75) * FS, 0, len(power) - 1).astype(int)]))


def _longest_runs(heart: Heart, now_s: Floats, speed: float) -> tuple[np.ndarray, Floats]:
    """The most ventricular beats in a row that each strip holds, and their mean interval."""
    beats, period_s = np.zeros(len(now_s), int), np.ones(len(now_s))
    others_s = heart.beats_s[~np.isin(heart.beats_s, heart.ventricular_s)]
    times_s = heart.ventricular_s
    breaks = (np.diff(np.searchsorted(others_s, times_s)) > 0) | (np.diff(times_s) > 0.8 * speed)
    for run_s in np.split(times_s, np.flatnonzero(breaks) + 1):
        if len(run_s) > 2:
            seen = np.diff(np.searchsorted(run_s, [now_s - 3.9 * speed, now_s - 0.1]), axis=0)[0]
            period_s[seen > beats] = np.diff(run_s).mean() / speed
            beats = np.maximum(beats, seen)
    return beats, period_s


def _interest(targets: np.ndarray) -> Floats:
    """The chance that a strip is kept. Plain ones are many, and teach little."""
    is_plain = (targets[:, READABLE] == 1) & (targets[:, CLEAN] == 1)
    is_sick = (targets[:, SHORT_RUN:] == 1).any(axis=1)
    chances = np.select([targets[:, CONTACT_LOST] == 1, is_sick, is_plain], [0.8, 0.4, 0.12], 0.22)
    return chances * np.isfinite(targets).any(axis=1)
