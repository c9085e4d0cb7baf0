"""The network that marks the wave limits on a template."""

from collections.abc import Collection

import numpy as np
import torch

from public_data.folds import fold_of
from public_data.noise import recorded_noise
from public_data.records import record_names
from streamhrv.signals.ecg.beats.marks import CHANNELS, STEPS
from streamhrv.signals.ecg.beats.shape import MARKS
from streamhrv.support.learned.network import Network
from training.networks import Layer, Model, fit
from training.wave_examples import from_ludb, from_qtdb, make_examples

DILATIONS = (1, 2, 4, 8, 16, 32, 3, 1)
SHARES = (0.4, 0.3, 0.3)
"""Of the examples: from qtdb, from ludb, and drawn."""
EXAMPLES = 120_000
UPDATES = 14_000
_TARGET_SD_STEPS = torch.tensor([0.6, 0.7, 0.8, 1.0])


def train(folds: Collection[int], effort: float) -> Network:
    databases = [
        [
            record
            for name in record_names(database)
            if fold_of(database, name) in folds
            for record in read(name)
        ]
        for database, read in (("qtdb", from_qtdb), ("ludb", from_ludb))
    ]
    noises = [recorded_noise(kind, 250, for_training=True) for kind in ("bw", "em", "ma")]
    inputs, marks, lengths = make_examples(
        databases,
        SHARES,
        [noise / noise.std() for noise in noises],
        round(EXAMPLES * effort),
        np.random.default_rng(0),
    )
    layers = [Layer(CHANNELS, 3, 1, reach, reach, residual=True) for reach in DILATIONS]
    model = Model(CHANNELS, [*layers, Layer(MARKS)], STEPS)
    updates = round(UPDATES * effort)
    fit(model, (inputs, marks), _misplacement, updates, 32, 5e-3, 0.1, lengths=lengths)
    return model.network()


def _misplacement(odds: torch.Tensor, marks: torch.Tensor) -> torch.Tensor:
    """The cross-entropy between each mark's softmax over time and a bell around the truth."""
    steps = torch.arange(odds.shape[1])[:, None]
    bell = torch.softmax(-0.5 * ((steps - marks[:, None]) / _TARGET_SD_STEPS) ** 2, dim=1)
    return -(bell.nan_to_num() * odds.log_softmax(dim=1)).sum() / len(odds)
