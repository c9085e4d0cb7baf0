"""The two networks behind `irregular_rhythm`: one for the intervals, one that adds the P wave."""

from collections.abc import Collection, Iterator
from functools import cache

import numpy as np
from numpy.random import Generator

from public_data.folds import FOLDS, fold_of
from public_data.intervals import Intervals, intervals, with_watch_faults
from public_data.records import PACED, Record, read_record, record_names, strip_classes, within
from streamhrv.events.irregular import ATRIAL_CLUES, TIMING_ONLY, WITH_ECG, log_odds
from streamhrv.events.irregularity import FEATURES, describe_timing
from streamhrv.model.messages import Floats
from streamhrv.model.records import ARTEFACT, FIT_FOR_NOTHING, VENTRICULAR, Table
from streamhrv.signals.ecg.reader import read_whole
from streamhrv.support.learned.network import Network, load_network
from training.hearts import FS, log_uniform
from training.networks import constant_network, fit_dense
from training.noises import Noises
from training.sources import load_hearts

# Windows drawn from each record's fibrillation, and from the rest of it.
DRAWS = {
    "afdb": (7000, 7000),
    "mitdb": (2000, 1200),
    "svdb": (0, 800),
    "nsr2db": (0, 3500),
    "nsrdb": (0, 4000),
    "chf2db": (0, 4000),
    "fantasia": (0, 1500),
    "actes": (0, 700),
}
_BEATS = TIMING_ONLY.most
_WATCH_SHARE = 0.15


def train_timing(folds: Collection[int], effort: float) -> Network:
    rows = [row for fold in folds for row in _timing_examples(fold)]
    features, is_fibrillating = map(np.array, zip(*rows, strict=True))
    targets = is_fibrillating[:, None]
    return fit_dense(
        features, targets, np.ones(targets.shape), (48, 16), 0.25, round(7000 * effort)
    )


@cache
def _timing_examples(fold: int) -> list[tuple[np.ndarray, bool]]:
    random = np.random.default_rng(fold)
    windows = list(_simulated(random))
    for database, draws in DRAWS.items():
        for series in intervals(database)[fold::FOLDS]:
            windows += _windows(random, series, draws, _early_share(database, series))
    for beats, fs in _athletes(fold):
        for rr_ms in (np.exp(_conducted(beats, fs)[0]), np.diff(beats["position"]) / fs):
            starts = range(0, len(rr_ms) - _BEATS, 8)
            windows += [(1000 * rr_ms[start : start + _BEATS], False) for start in starts]
    described = ((_described(random, *window), window[1]) for window in windows)
    return [row for row in described if row[0] is not None]


@cache
def _athletes(fold: int) -> list[tuple[Table, float]]:
    """Each session's beats as we find them, mistakes and all, and its sampling rate."""
    names = [name for name in record_names("sportdb") if fold_of("sportdb", name) == fold]
    records = (read_record("sportdb", name) for name in names)
    return [(read_whole(record.ecg[:, 0], record.fs).beats, record.fs) for record in records]


def _early_share(database: str, series: Intervals) -> np.ndarray:
    """svdb marks no rhythms, but where it marks early beats there is no fibrillation."""
    if database != "svdb":
        return np.ones(len(series.rr_ms))
    return np.resize(read_record(database, series.name).notes.classes[1:] == "S", len(series.rr_ms))


def _windows(random: Generator, series: Intervals, draws: tuple, allowed: np.ndarray) -> Iterator:
    times_s, window = np.cumsum(series.rr_ms) / 1000, np.ones(_BEATS) / _BEATS
    share, flutter, allowed = (
        np.convolve(marked, window, "valid")
        for marked in (series.in_rhythm(times_s, "AFIB"), series.in_rhythm(times_s, "AFL"), allowed)
    )
    for is_fibrillating, count in zip((True, False), draws, strict=True):
        is_pure = share > 0.9 if is_fibrillating else (share < 0.1) & (allowed > 0.06)
        starts = np.flatnonzero(is_pure & (flutter == 0))
        for start in random.choice(starts, min(count, len(starts)), replace=False):
            rr_ms = series.rr_ms[start : start + _BEATS]
            if not is_fibrillating and random.random() < 0.2:
                yield _with_ectopy(random, rr_ms), False
            yield rr_ms, is_fibrillating


def _simulated(random: Generator) -> Iterator[tuple[Floats, bool]]:
    """Deep sinus arrhythmia, and independent intervals as the plainest fibrillation."""
    for _ in range(2000):
        steps = random.normal(1, random.uniform(0, 0.2), _BEATS) / random.uniform(3, 12)
        breathing = random.uniform(0.02, 0.2) * np.sin(2 * np.pi * np.cumsum(steps))
        sway = random.uniform(0, 0.08) * np.sin(np.arange(_BEATS) / random.uniform(1.3, 4))
        scatter = random.normal(0, random.uniform(0.003, 0.025), _BEATS)
        yield random.uniform(700, 1400) * np.exp(breathing + sway + scatter), False
    for _ in range(1000):
        scatter = random.normal(0, random.uniform(0.12, 0.3), _BEATS)
        yield random.uniform(400, 1100) * np.exp(scatter), True


def _with_ectopy(random: Generator, rr_ms: Floats) -> Floats:
    rr_ms = rr_ms.copy()
    coupling, compensation = random.uniform(0.55, 0.85), random.choice([0.0, 0.4, 1.0])
    every, at = random.uniform(0.5, 8), random.integers(4)
    while at < len(rr_ms) - 1:
        early_ms = rr_ms[at] * (1 - coupling * random.normal(1, 0.05))
        rr_ms[at] -= early_ms
        rr_ms[at + 1] += compensation * early_ms
        at += 2 + int(random.exponential(every))
    return rr_ms


def _described(random: Generator, rr_ms: Floats, is_fibrillating: bool) -> np.ndarray | None:
    """Distorted as other patients and other devices would distort it."""
    if random.random() < _WATCH_SHARE:
        share = log_uniform(random, 0.01, 0.04 if is_fibrillating else 0.12)
        rr_ms = with_watch_faults(random, rr_ms, share)[:_BEATS]
    elif random.random() < 0.5:
        rr_ms = rr_ms[: random.integers(WITH_ECG.least, WITH_ECG.most + 1)]
    slower = np.exp(random.uniform(-0.15, 0.4 if is_fibrillating else 0.15))
    if is_fibrillating and random.random() < 0.5:
        # Some patients' AV nodes let less of the irregularity through.
        rr_ms = rr_ms.mean() * (rr_ms / rr_ms.mean()) ** random.uniform(0.65, 1)
    times_ms = np.cumsum([0, *rr_ms * slower])
    times_ms += random.normal(0, random.uniform(0, 4), len(times_ms))
    features = np.empty(FEATURES, np.float32)
    logs = np.log(np.maximum(np.diff(times_ms), 50) / 1000)
    return features if describe_timing(logs, features) else None


def train_atrial(folds: Collection[int], effort: float) -> Network:
    rows = [row for fold in folds for row in _atrial_examples(fold)]
    clues, targets, weights = map(np.array, zip(*rows, strict=True))
    weights /= weights.mean()
    return fit_dense(clues, targets[:, None], weights[:, None], (16,), 0.15, round(2500 * effort))


@cache
def _atrial_examples(fold: int) -> list[tuple[np.ndarray, bool, float]]:
    """Clues, whether it is fibrillation, and a weight that evens out short and long records."""
    networks = load_network("irregular"), constant_network(ATRIAL_CLUES, 1, [0])
    rows = [
        (clues, False, 0.3)
        for beats, fs in _athletes(fold)
        for _, clues in _atrial_windows(beats, fs, networks)
    ]
    for record, beats, weight in _patients(fold):
        kind, notes = strip_classes().get(record.name), record.notes
        early_s = notes.beats_s[notes.classes == "S"]
        for times_s, clues in _atrial_windows(beats, FS, networks):
            share = within(times_s, notes.spans_s("AFIB", "AFL")).mean()
            early = np.ptp(np.searchsorted(early_s, times_s[[0, -1]]))
            if share in (0, 1) and (record.database != "svdb" or early > 1):
                rows.append((clues, kind == "A" or share == 1, weight))
    return rows


@cache
def _patients(fold: int) -> list[tuple[Record, Table, float]]:
    """The beats of each lead; of the sick also under an athlete's artefact, which is no cure."""
    random, found = np.random.default_rng(fold), []
    noises = Noises(random, load_hearts([fold % 2, fold % 2 + 2]))
    for database, weight in (("handheld2017", 1.0), ("mitdb", 0.08), ("svdb", 0.08)):
        for name in record_names(database):
            if fold_of(database, name) != fold or strip_classes().get(name) == "~" or name in PACED:
                continue
            record = read_record(database, name).at_rate(FS)
            for lead in np.nan_to_num(record.ecg.T):
                found.append((record, read_whole(lead, FS).beats, weight))
                if strip_classes().get(name) in ("A", "O") or len(record.notes.spans_s("AFIB")):
                    moving = noises.added_to(lead, "athlete")
                    found.append((record, read_whole(moving, FS).beats, weight / 2))
    return found


def _conducted(beats: Table, fs: float) -> tuple[Floats, Table]:
    """The logarithms of the intervals that the rule is told of, and the beats that end them."""
    is_conducted = ~np.isin(beats["label"], [VENTRICULAR, ARTEFACT])
    kept = is_conducted[1:] & is_conducted[:-1] & (beats["grade"][1:] != FIT_FOR_NOTHING)
    intervals_s = np.diff(beats["position"]) / fs
    kept &= intervals_s < 5
    return np.log(intervals_s[kept]), beats[1:][kept]


def _atrial_windows(beats: Table, fs: float, networks: tuple[Network, Network]) -> Iterator[tuple]:
    logs, beats = _conducted(beats, fs)
    waves = np.column_stack([beats["p_wave"], beats["quality"]])
    for end in range(WITH_ECG.least, len(logs) + 1, WITH_ECG.step):
        window, clues = slice(max(end - WITH_ECG.most, 0), end), np.zeros(ATRIAL_CLUES, np.float32)
        if np.isfinite(log_odds(logs[window], waves[window], *networks, clues)):
            yield beats["position"][window] / fs, clues
