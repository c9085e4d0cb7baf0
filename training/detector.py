"""The detector's two networks, trained on their own behaviour.

Templates and rhythm come from earlier decisions, so the networks must learn from the situations
that they themselves bring about. Each round runs the latest networks over fresh episodes and then
fits them to what they should have said. The first round starts from a plain threshold.
"""

from collections import deque
from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from streamhrv.signals.ecg.detector.shape import SURROUNDINGS
from streamhrv.signals.ecg.detector.state import RHYTHM_FEATURES, SHAPE_FEATURES
from streamhrv.support.learned.network import LAYER, Network, make_network, standing_in
from training.episodes import Studio
from training.networks import Layer, Model, fit, yes_or_no
from training.peak_examples import Examples, gather
from training.sources import load_hearts

SHARES = {"mitdb": 0.33, "qtdb": 0.1, "cudb": 0.08, "twadb": 0.05, "reset": 0.31, "drawn": 0.13}
# Episodes, updates and learning rate.
_ROUNDS = (
    (400, 1500, 3e-3),
    (800, 2500, 3e-3),
    (2500, 6000, 3e-3),
    (5000, 16000, 2.5e-3),
    (7000, 28000, 2e-3),
    (9000, 32000, 1.5e-3),
    (5000, 12000, 3e-4),
)
_ROUNDS_KEPT = (4, 2)
"""The rhythm network's inputs change with the shape network, so its examples age faster."""
_SHARE_OF_UPDATES = (1.0, 0.4)
_EASY, _EASY_KEPT = 0.003, 0.12


def train_shape(folds: tuple[int, ...], effort: float) -> Network:
    return _train(folds, effort)[0]


def train_rhythm(folds: tuple[int, ...], effort: float) -> Network:
    return _train(folds, effort)[1]


@cache
def _train(folds: tuple[int, ...], effort: float) -> list[Network]:
    random = np.random.default_rng(0)
    studio = Studio(random, load_hearts(folds), SHARES)
    sizes = SHAPE_FEATURES, RHYTHM_FEATURES
    models = [Model(size, [Layer(96), Layer(32), Layer(2)]) for size in sizes]
    pools = [deque[Examples](maxlen=rounds) for rounds in _ROUNDS_KEPT]
    # At first, any summit over half the recent highest is taken for a beat.
    networks = [_threshold(sizes[0], SURROUNDINGS, 20, 7), _threshold(sizes[1], 0, 4, 0)]
    for episodes, updates, rate in _ROUNDS:
        with standing_in(peak_shape=networks[0], peak_rhythm=networks[1]):
            lengths_s = random.choice([8, 30, 50], max(round(episodes * effort), 20))
            fresh = [gather(studio.episode(length_s)) for length_s in lengths_s]
        for k, (model, pool) in enumerate(zip(models, pools, strict=True)):
            pool.append(_thinned(random, networks[k], _joined(pair[k] for pair in fresh)))
            count = round(updates * effort * _SHARE_OF_UPDATES[k])
            networks[k] = fit(model, _joined(pool), yes_or_no, count, 512, rate).network()
    return networks


def _threshold(inputs: int, feature: int, gain: float, bias: float) -> Network:
    weights = np.zeros((2, inputs, 1))
    weights[0, feature] = gain
    layers = np.array([(inputs, 2, 1, 1, 1, 0, False, False)], LAYER)
    return make_network(layers, [weights], [np.array([bias, -3])], 1)


def _joined(parts: Iterable[Examples]) -> Examples:
    return Examples(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _thinned(random: Generator, network: Network, examples: Examples) -> Examples:
    """Keep few of the examples that are already easy, each standing for those left out."""
    errors = np.abs(expit(network.outputs(examples.features)) - examples.targets) * examples.weights
    chance = np.clip((errors * [1, 0.03]).max(axis=1) / _EASY, _EASY_KEPT, 1)
    kept = random.random(len(chance)) < chance
    weights = examples.weights / chance[:, None]
    return Examples(examples.features[kept], examples.targets[kept], weights[kept])
