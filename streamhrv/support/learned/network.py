"""A network is a stack of convolutions over time; over a single step, each is a dense layer."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamhrv.support.compiled import inlined_part, kernel
from streamhrv.support.learned.lanes import LANES, add, add_product, cleared, load, rectify, store

Singles = NDArray[np.float32]
WEIGHTS = Path(__file__).with_name("weights")

LAYER = np.dtype(
    [
        ("inputs", "i8"),
        ("outputs", "i8"),
        ("taps", "i8"),
        ("stride", "i8"),
        ("dilation", "i8"),
        ("padding", "i8"),  # steps of zeros at each end
        ("rectified", "?"),
        ("residual", "?"),  # the input is added to the output
    ],
    align=True,
)
_STEPS_AT_ONCE = 4


class Network(NamedTuple):
    layers: NDArray[np.void]
    weights: Singles
    """For each layer and each LANES of its outputs: the biases, then a row per tap and input."""
    work: Singles
    """Two rows, between which the layers pass their values. A thread needs its own."""

    def own(self) -> "Network":
        """The same weights, with fresh room to work in."""
        return self._replace(work=np.zeros_like(self.work))

    def outputs(self, examples: ArrayLike) -> Singles:
        """For each example of shape (inputs,) or (steps, inputs), if it ends in one step."""
        rows = np.array(examples, np.float32, order="C")
        found = np.empty((len(rows), self.layers["outputs"][-1]), np.float32)
        _evaluate_each(self, rows.reshape(len(rows), -1), found)
        return found


def make_network(
    layers: NDArray[np.void], filters: Sequence[Singles], biases: Sequence[Singles], steps: int
) -> Network:
    """Pack filters of shape (outputs, inputs, taps), for an input of at most `steps`."""
    packed, room = [], 0
    for layer, taps, bias in zip(layers.view(np.recarray), filters, biases, strict=True):
        rows = np.vstack([bias, taps.T.reshape(-1, len(bias))])
        rows = np.pad(rows, ((0, 0), (0, -len(bias) % LANES)))
        packed += [block.ravel() for block in np.hsplit(rows, rows.shape[1] // LANES)]
        reach = steps + 2 * layer.padding + _STEPS_AT_ONCE * layer.stride
        room = max(room, reach * _whole_lanes(max(layer.inputs, layer.outputs)))
        steps = _steps_after(layer, steps)
    weights = np.concatenate(packed).astype(np.float32)
    return Network(layers, weights, np.zeros((2, room), np.float32))


def save_network(network: Network, path: Path) -> None:
    np.savez_compressed(path, **network.own()._asdict())


def read_network(path: Path) -> Network:
    with np.load(path) as file:
        return Network(*(file[field] for field in Network._fields))


def load_network(name: str) -> Network:
    """The shipped network of that name, with room of its own to work in."""
    return (_stand_ins.get(name) or _shipped(name)).own()


@contextmanager
def standing_in(**networks: Network) -> Iterator[None]:
    """Meanwhile these are loaded in place of the shipped ones: for training and held-out scores."""
    before = dict(_stand_ins)
    _stand_ins.update(networks)
    try:
        yield
    finally:
        _stand_ins.clear()
        _stand_ins.update(before)


_stand_ins: dict[str, Network] = {}


@cache
def _shipped(name: str) -> Network:
    return read_network(WEIGHTS / f"{name}.npz")


@kernel
def evaluate(network: Network, inputs: Singles, steps: int | np.int64, outputs: Singles) -> None:
    """Run the network on `steps` rows of inputs laid end to end, and write its rows likewise.

    It is compiled once for each length of a record's field, so give a field as `field[:]`.
    """
    layers, source, target = network.layers, network.work[0], network.work[1]
    width = layers[0].inputs
    pitch = _whole_lanes(width) if layers[0].residual else width
    first = layers[0].padding * pitch
    for step in range(steps):
        for i in range(pitch):
            source[first + step * pitch + i] = inputs[step * width + i] if i < width else 0
    at = 0
    for index in range(len(layers)):
        layer = layers[index]
        margin = layer.padding * pitch
        for i in range(margin):
            source[i] = source[margin + steps * pitch + i] = 0
        steps, width = _steps_after(layer, steps), _whole_lanes(layer.outputs)
        first = layers[index + 1].padding * width if index + 1 < len(layers) else 0
        for output in range(0, width, LANES):
            block, written = network.weights[at:], target[first + output :]
            if steps == 1:
                _one_step(layer, block, source, pitch, output, written)
            else:
                _many_steps(layer, block, source, pitch, output, written, steps)
            at += (1 + layer.taps * layer.inputs) * LANES
        source, target, pitch = target, source, width
    width = layers[-1].outputs
    for step in range(steps):
        for i in range(width):
            outputs[step * width + i] = source[step * pitch + i]


@inlined_part
def _many_steps(
    layer: np.record,
    weights: Singles,
    source: Singles,
    pitch: int,
    output: int,
    target: Singles,
    steps: int,
) -> None:
    """LANES outputs, four steps at a time so that each weight is loaded a quarter as often."""
    hop, width = layer.stride * pitch, _whole_lanes(layer.outputs)
    for step in range(0, steps, _STEPS_AT_ONCE):
        a = b = c = d = load(weights, 0)
        at = LANES
        for tap in range(layer.taps):
            first = step * hop + tap * layer.dilation * pitch
            for i in range(first, first + layer.inputs):
                row = load(weights, at)
                a = add_product(source, i, row, a)
                b = add_product(source, i + hop, row, b)
                c = add_product(source, i + 2 * hop, row, c)
                d = add_product(source, i + 3 * hop, row, d)
                at += LANES
        own = (step + layer.padding) * pitch + output
        store(target, step * width, _finished(layer, a, source, own))
        store(target, (step + 1) * width, _finished(layer, b, source, own + pitch))
        store(target, (step + 2) * width, _finished(layer, c, source, own + 2 * pitch))
        store(target, (step + 3) * width, _finished(layer, d, source, own + 3 * pitch))


@inlined_part
def _one_step(
    layer: np.record, weights: Singles, source: Singles, pitch: int, output: int, target: Singles
) -> None:
    """LANES outputs, as four partial sums so that no product waits for the one before."""
    a, at = load(weights, 0), LANES
    b = c = d = cleared()
    for tap in range(layer.taps):
        i = tap * layer.dilation * pitch
        stop = i + layer.inputs
        while i + 4 <= stop:
            a = add_product(source, i, load(weights, at), a)
            b = add_product(source, i + 1, load(weights, at + LANES), b)
            c = add_product(source, i + 2, load(weights, at + 2 * LANES), c)
            d = add_product(source, i + 3, load(weights, at + 3 * LANES), d)
            i, at = i + 4, at + 4 * LANES
        while i < stop:
            a = add_product(source, i, load(weights, at), a)
            i, at = i + 1, at + LANES
    sums = add(add(a, b), add(c, d))
    store(target, 0, _finished(layer, sums, source, layer.padding * pitch + output))


@inlined_part
def _finished(layer: np.record, sums: object, source: Singles, own: int) -> object:
    if layer.rectified:
        sums = rectify(sums)
    return add(sums, load(source, own)) if layer.residual else sums


@inlined_part
def _steps_after(layer: np.record, steps: int | np.int64) -> int:
    spanned = layer.dilation * (layer.taps - 1)
    return int((steps + 2 * layer.padding - spanned - 1) // layer.stride + 1)


@inlined_part
def _whole_lanes(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def _evaluate_each(network: Network, examples: Singles, outputs: Singles) -> None:
    steps = examples.shape[1] // network.layers[0].inputs
    for row in range(len(examples)):
        evaluate(network, examples[row], steps, outputs[row])


@inlined_part
def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))
