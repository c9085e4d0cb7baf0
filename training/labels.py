"""The two networks that label beats. Train them again after any change to their evidence."""

from collections.abc import Collection, Iterator
from functools import cache

import numpy as np
from numpy.random import Generator

from public_data.folds import fold_of
from public_data.noise import typical_size
from public_data.records import PACED, Notes, read_record, record_names, resample, true_classes
from streamhrv.model.messages import Floats
from streamhrv.settings import Settings
from streamhrv.signals.ecg.beats.evidence import CLUES
from streamhrv.signals.ecg.detector import RDetector
from streamhrv.signals.ecg.reader import EcgReader, blocks_of
from streamhrv.simulator import Episode, Scenario, Stage, simulate
from streamhrv.support.learned.network import Network, standing_in
from training.early_runs import with_early_runs
from training.hearts import FS
from training.networks import constant_network, fit_dense
from training.noises import Noises
from training.sources import load_hearts

FALSE_SHARE = 0.01
HEALTHY = ("sel16", "sel17")
"""The QT Database's records from healthy people, all of whose beats we take as normal."""
NOT_VENTRICULAR = "?"
"""The class of whatever is found in a healthy person whose beats nobody marked."""


def train_ventricular(folds: Collection[int], effort: float) -> Network:
    clues, classes, sources = examples(folds)
    targets = np.column_stack([classes == "V", classes == "X"])
    known = np.column_stack([classes != "X", ~np.isin(classes, ["V", NOT_VENTRICULAR])])
    weights = known * np.where(targets.any(axis=1), 1.0, 0.3)[:, None]
    weights[:, 0] *= _evened(targets[:, 0], sources)
    return fit_dense(clues, targets, weights, (48,), jitter=0.9, updates=round(4000 * effort))


def train_early(folds: Collection[int], effort: float) -> Network:
    clues, classes, sources = examples(folds)
    kept = np.isin(classes, ["N", "S"])
    is_early = classes[kept] == "S"
    weights = np.where(is_early, 1.5, 1.0) * _evened(is_early, sources[kept])
    columns = clues[kept], is_early[:, None], weights[:, None]
    return fit_dense(*columns, (96, 32), jitter=0.3, updates=round(12000 * effort))


def _evened(is_rare: np.ndarray, sources: np.ndarray) -> Floats:
    """Weights by which a person with thousands of odd beats does not outweigh all the others."""
    counts = np.bincount(sources, is_rare)[sources]
    weights = np.minimum(1, (np.quantile(counts[is_rare], 0.2) / (counts + 1)) ** 0.5)
    return np.where(is_rare, weights / weights[is_rare].mean(), 1)


def examples(folds: Collection[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Evidence, true classes, and a number for each person."""
    parts = [part for fold in folds for part in _examples_of_fold(fold)]
    clues, classes = (np.concatenate(column) for column in zip(*parts, strict=True))
    return clues, classes, np.repeat(np.arange(len(parts)), [len(part[1]) for part in parts])


@cache
def _examples_of_fold(fold: int) -> list[tuple[np.ndarray, np.ndarray]]:
    random = np.random.default_rng(fold)
    noises = Noises(random, load_hearts([fold % 2, fold % 2 + 2]))
    blank = {
        "ventricular": constant_network(CLUES, 1, [-9, -9]),
        "early": constant_network(CLUES, 1, [-9]),
    }
    with standing_in(**blank):
        return [
            tuple(
                map(np.concatenate, zip(*(_labelled(*view, notes) for view in views), strict=True))
            )
            for views, notes in _people(random, noises, fold)
        ]


def _people(random: Generator, noises: Noises, fold: int) -> Iterator[tuple[list, Notes | None]]:
    for database in ("mitdb", "svdb", "qtdb", "wrist", "hexoskin"):
        for name in record_names(database):
            is_unfit = name in (*PACED, "s4_run") or (
                database == "qtdb" and name[:5] not in HEALTHY
            )
            if is_unfit or fold_of(database, name) != fold:
                continue
            record = read_record(database, name, "pu0" if database == "qtdb" else "atr").at_rate(FS)
            ecg = np.nan_to_num(record.ecg[:, [0, -1]])
            if database == "hexoskin":
                yield [(ecg[:, 0], FS, 1.0)], None
            else:
                yield list(_views(random, noises, ecg, record.notes)), record.notes
                if not len(record.notes.flutter_s):
                    early, notes = with_early_runs(random, ecg[:, 0], record.notes)
                    yield [(early, FS, 1.0)], notes
    for seed in range(fold, 24, 4):
        ecg, notes = _simulated(random, seed)
        yield [(ecg, FS, 1.0), (resample(noises.added_to(ecg), FS, 130), 130, 1.0)], notes


def _views(random: Generator, noises: Noises, ecg: Floats, notes: Notes) -> Iterator[tuple]:
    """Versions of a record: the signal, its true rate, and how much faster it is played."""
    yield ecg[:, 0], FS, 1.0
    yield ecg[:, 1], FS, 1.0
    yield resample(noises.added_to(ecg[:, 0]), FS, 100), 100, 1.28
    yield noises.added_to(ecg[:, 0] + random.normal(0, 0.5) * ecg[:, 1]), FS, 1.0
    yield _with_moved_electrodes(random, ecg), FS, random.uniform(0.8, 1.2)
    yield _with_bundle_branch_block(random, ecg[:, 0], notes), FS, random.uniform(0.85, 1.1)


class _CarelessDetector(RDetector):
    """Adds false beats, of which the real detector makes too few to learn from."""

    def push(self, samples):
        clean, peaks = super().push(samples)
        random, margin = np.random.default_rng(peaks["emitted"]), 0.2 * self._fs
        room = np.diff(peaks["position"]) - 2 * margin
        before = np.flatnonzero((room > 0) & (random.random(len(room)) < FALSE_SHARE))
        false = peaks[before]
        false["position"] += margin + random.random(len(before)) * room[before]
        latest = peaks["emitted"][before + 1]
        false["emitted"] = np.clip(false["position"] + margin, false["emitted"], latest)
        false["after_break"] = 0
        return clean, np.insert(peaks, before + 1, false)


def _labelled(ecg: Floats, fs: float, speed: float, notes: Notes | None) -> tuple[np.ndarray, ...]:
    reader, positions, clues = EcgReader(fs * speed, 1, True, Settings()), [], []
    if speed != 1:
        reader._detector = _CarelessDetector(fs * speed, 1, Settings().detector)
    for block in blocks_of(ecg, fs * speed):
        beats = reader.push(block).beats
        positions.append(beats["position"])
        clues.append(reader.analyser.evidence[: len(beats)])
    times_s, clues = np.concatenate(positions) / fs, np.concatenate(clues)
    classes = true_classes(times_s, notes) if notes else np.full(len(times_s), NOT_VENTRICULAR)
    kept = np.isin(classes, [*"NSVX", NOT_VENTRICULAR]) & clues.any(axis=1)
    return clues[kept], classes[kept]


def _with_moved_electrodes(random: Generator, ecg: Floats) -> Floats:
    count = len(ecg) // (75 * FS) + 1
    views = np.exp(random.normal(0, 0.4, count) + 1j * random.uniform(0, 2 * np.pi, count))
    return ((ecg - np.median(ecg, axis=0)) @ [1, 1j] * views.repeat(75 * FS)[: len(ecg)]).real


def _with_bundle_branch_block(random: Generator, ecg: Floats, notes: Notes) -> Floats:
    """Runs of conducted beats gain a broad late deflection and a T wave that opposes it."""
    ecg, after_s, size = ecg.copy(), np.arange(-0.1, 0.5, 1 / FS), typical_size(ecg, FS)
    for run_s in np.array_split(notes.beats_s[np.isin(notes.classes, ["N", "S"])][2:-2], 12):
        delay_s, width_s = random.uniform(0.03, 0.06), random.uniform(0.013, 0.024)
        late = np.exp(-0.5 * ((after_s - delay_s) / width_s) ** 2)
        late -= random.uniform(0, 0.3) * np.exp(-0.5 * ((after_s - 0.27) / 0.05) ** 2)
        late *= size * random.uniform(0.3, 0.9) * random.choice([-1, 1])
        blocked = (random.random(len(run_s)) < 0.35).repeat(random.integers(3, 30))[: len(run_s)]
        for start in ((run_s[blocked] + after_s[0]) * FS).astype(int):
            ecg[start : start + len(late)] += late
    return ecg


def _simulated(random: Generator, seed: int) -> tuple[Floats, Notes]:
    """An exercise test, or a rest with deep sinus arrhythmia and a spell of atrial fibrillation."""
    episodes = [
        Episode(kind="ventricular_ectopy", every_beats=31),
        Episode(kind="supraventricular_ectopy", every_beats=47),
    ]
    stages = (
        Stage(duration_s=300, heart_rate_bpm=200, ramp=True),
        Stage(duration_s=100, heart_rate_bpm=100),
    )
    if seed // 4 % 2:
        stages = (Stage(duration_s=600, heart_rate_bpm=random.uniform(45, 70)),)
        episodes.append(Episode(kind="atrial_fibrillation", start_s=500))
    scenario = Scenario(
        fs=FS,
        leads=(("II", "V2", "V5")[seed % 3],),
        seed=seed,
        variability_ms=random.uniform(30, 130),
        stages=stages,
        episodes=tuple(episodes),
    )
    run = simulate(scenario)
    return run.ecg_mv[:, 0], Notes(run.truth.time_s, np.array(run.truth.labels))
