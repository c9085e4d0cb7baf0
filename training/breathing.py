"""The network that finds the breathing rate among the swings of the beats."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from public_data.breathing import annotated_breaths_s, rates_over, worn_rates_bpm
from public_data.folds import FOLDS, fold_of
from public_data.records import read_record, record_names
from streamhrv.model.messages import Floats
from streamhrv.model.records import NORMAL
from streamhrv.settings import Settings
from streamhrv.signals.ecg.reader import EcgReader, blocks_of
from streamhrv.signals.respiration import spectra
from streamhrv.signals.respiration.derived import EVERY_S
from streamhrv.signals.respiration.spectra import BINS, CHANNELS, FEATURES, LOWEST_BPM, Spectra
from streamhrv.simulator import Scenario, Stage, simulate
from streamhrv.support.learned.network import Network
from training.hearts import log_uniform
from training.networks import Layer, Model, fit

LAYERS = (
    Layer(16, 3, padding=1),
    *(Layer(16, 3, 1, reach, reach, residual=True) for reach in (1, 2, 4, 8, 16)),
    Layer(1),
)
UPDATES = 6000
_WINDOW_S = Settings().respiration.window_s
_PATIENT_VIEWS, _MOVING_VIEWS = 8, 2


class _Person(NamedTuple):
    times_s: Floats
    features: Floats
    rates_bpm: Floats
    """The reference, for each second; NaN where there is none."""
    doubt: float
    """Its error, as a share of the rate."""


def train(folds: Collection[int], effort: float) -> Network:
    rows = [row for fold in folds for row in _examples(fold)]
    model = Model(CHANNELS, LAYERS, BINS)
    columns = [*map(np.array, zip(*rows, strict=True))]
    return fit(model, columns, _surprise, round(UPDATES * effort), 128, 8e-3, 0.5, 0.25).network()


def _surprise(odds: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    return -(truth * odds[..., 0].log_softmax(dim=1)).sum() / len(odds)


@cache
def _examples(fold: int) -> list[tuple[np.ndarray, Floats]]:
    """Patients are also played faster, since only their breaths were marked one by one."""
    random, rows = np.random.default_rng(fold), []
    for person in _people(fold):
        is_exact = person.doubt < 0.05
        for view in range(_PATIENT_VIEWS if is_exact else _MOVING_VIEWS):
            speeds = (0.6, 2.2) if is_exact else (0.85, 1.15)
            rows += _looks(person, log_uniform(random, *speeds) if view else 1.0)
        if is_exact:
            rows += _without_breathing(random, person)
            rows += _looks(_breathing_slowly(random, person), 1.0)
    return rows


def _looks(person: _Person, speed: float) -> Iterator[tuple[np.ndarray, Floats]]:
    found, due_s, rates_bpm = Spectra(_WINDOW_S), 0.0, LOWEST_BPM + np.arange(BINS)
    for time_s, features in zip(person.times_s, person.features, strict=True):
        found.add(features, time_s / speed)
        if time_s / speed < due_s:
            continue
        due_s = time_s / speed + EVERY_S
        # A reference speaks for its own window, which is shorter than ours when played faster.
        first = max(int(time_s - max(speed - 1, 0) * _WINDOW_S), 0)
        rate_bpm = speed * person.rates_bpm[first : int(time_s) + 1].mean()
        if found.look(time_s / speed + 1) and LOWEST_BPM < rate_bpm < rates_bpm[-1]:
            bell = np.exp(-0.5 * ((rates_bpm - rate_bpm) / (0.5 + person.doubt * rate_bpm)) ** 2)
            yield found.inputs.astype(np.float16), bell / bell.sum()


def _breathing_slowly(random: Generator, person: _Person) -> _Person:
    """At the same heart rate, as in paced breathing, which none of the recordings has."""
    times = max(1.0, np.nanmedian(person.rates_bpm) / random.uniform(4.5, 9))
    places = np.arange(0, len(person.times_s) - 1, 1 / times)
    table = np.column_stack([times * person.times_s, person.features])
    times_s, *features = (np.interp(places, np.arange(len(table)), column) for column in table.T)
    # Filling in beats smooths their scatter away.
    scatter = random.choice(person.features - np.nanmean(person.features, axis=0), len(places))
    seconds = (np.arange(times_s[-1] + 1) / times).astype(int)
    rates_bpm = person.rates_bpm[seconds] / times
    return _Person(times_s, np.column_stack(features) + 0.5 * scatter, rates_bpm, person.doubt)


def _without_breathing(random: Generator, person: _Person) -> Iterator[tuple[np.ndarray, Floats]]:
    """Beats in a random order, for which every rate is as likely as any other."""
    for inputs, _ in _looks(person._replace(features=random.permutation(person.features)), 1.0):
        yield inputs, np.full(BINS, 1 / BINS)


def _people(fold: int) -> Iterator[_Person]:
    for database in ("bidmc", "sportdb", "hexoskin"):
        for name in record_names(database):
            if fold_of(database, name) != fold:
                continue
            record = read_record(database, name)
            seconds = np.arange(record.duration_s + 1)
            if database == "bidmc":
                rates_bpm, doubt = rates_over(annotated_breaths_s(name), seconds, _WINDOW_S), 0.0
            else:
                rates_bpm, doubt = worn_rates_bpm(database, name, seconds), 0.05
            yield _Person(*_measured(record.ecg[:, 0], record.fs), rates_bpm, doubt)
    for seed in range(fold, 8, FOLDS):
        stages = (Stage(duration_s=150, heart_rate_bpm=55 + 4 * seed),) + (
            Stage(duration_s=250, heart_rate_bpm=185, ramp=True),
        ) * (seed > 3)
        run = simulate(Scenario(seed=2000 + seed, stages=stages))
        seconds = np.arange(run.truth.time_s[-1] + 5)
        rates_bpm = np.interp(seconds - _WINDOW_S / 2, run.truth.time_s, run.truth.breathing_bpm)
        yield _Person(*_measured(run.ecg_mv[:, 0], run.fs), rates_bpm, 0.0)


def _measured(ecg: Floats, fs: float) -> tuple[Floats, Floats]:
    """The time and the features of each normal beat."""
    reader, times_s, rows, last_s = EcgReader(fs, 1, True, Settings()), [], [], np.nan
    for block in blocks_of(ecg, fs):
        for position, label, size in reader.push(block).beats[["position", "label", "qrs_amp"]]:
            if label != NORMAL or np.isnan(size):
                last_s = np.nan
                continue
            features = np.empty(FEATURES)
            spectra.measure(reader.history.ring, position, position / fs - last_s, fs, features)
            last_s = position / fs
            times_s.append(last_s)
            rows.append(features)
    return np.array(times_s), np.array(rows)
