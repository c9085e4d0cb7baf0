"""The one way in which networks are built, fitted and handed to `streamhrv.support.learned`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from streamhrv.support.learned.network import LAYER, Network, make_network

torch.set_num_threads(1)
torch.set_flush_denormal(True)


class Layer(NamedTuple):
    outputs: int
    taps: int = 1
    stride: int = 1
    dilation: int = 1
    padding: int = 0
    residual: bool = False


class Model(nn.Module):
    """Takes (examples, steps, inputs), or (examples, inputs). Every layer but the last rectifies.

    With `normalised`, they are batch-normalised too, which `network` folds into the weights.
    """

    def __init__(
        self, inputs: int, layers: Sequence[Layer], steps: int = 1, normalised: bool = False
    ) -> None:
        super().__init__()
        torch.manual_seed(0)
        self.plan, self.steps = layers, steps
        self.filters, self.norms = nn.ModuleList(), nn.ModuleList()
        for layer in layers:
            shape = (1, layer.taps), (1, layer.stride), (0, layer.padding), (1, layer.dilation)
            self.filters.append(nn.Conv2d(inputs, layer.outputs, *shape))
            inputs = layer.outputs
        for layer in layers[:-1]:
            self.norms.append(nn.BatchNorm2d(layer.outputs) if normalised else nn.Identity())
        # As pictures one row high, with their channels last, signals train a quarter faster.
        self.to(memory_format=torch.channels_last)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        is_dense = values.ndim == 2
        values = values if is_dense else values[:, None].permute(0, 3, 1, 2)
        for index, (layer, taps) in enumerate(zip(self.plan, self.filters, strict=True)):
            if is_dense:
                found = nn.functional.linear(values, taps.weight[..., 0, 0], taps.bias)
            else:
                found = taps(values)
            if index < len(self.norms):
                found = self.norms[index](found).relu_()
            values = values + found if layer.residual else found
        return values if is_dense else values[:, :, 0].transpose(1, 2).squeeze(1)

    def network(self, mean: np.ndarray | float = 0.0, scale: np.ndarray | float = 1.0) -> Network:
        """For raw inputs, if the model was fitted to `(inputs - mean) / scale`."""
        self.eval()
        layers, filters, biases = np.zeros(len(self.plan), LAYER), [], []
        for index, (layer, taps) in enumerate(zip(self.plan, self.filters, strict=True)):
            rectified = index < len(self.norms)
            if rectified and isinstance(self.norms[index], nn.BatchNorm2d):
                taps = nn.utils.fuse_conv_bn_eval(taps, self.norms[index])
            layers[index] = (taps.in_channels, *layer[:-1], rectified, layer.residual)
            filters.append(taps.weight[:, :, 0].detach().numpy().copy())
            biases.append(taps.bias.detach().numpy().copy())
        filters[0] /= np.reshape(scale, (-1, 1))
        biases[0] -= (filters[0] * np.reshape(mean, (-1, 1))).sum(axis=(1, 2))
        return make_network(layers, filters, biases, self.steps)


def fit(
    model: Model,
    columns: Sequence[np.ndarray],
    loss: Callable[..., torch.Tensor],
    updates: int,
    batch: int,
    rate: float = 3e-3,
    decay: float = 0.03,
    jitter: float = 0.0,
    lengths: np.ndarray | None = None,
    is_coarse: bool = False,
) -> Model:
    """AdamW, at a rate that falls to zero. `columns` are the inputs and then what `loss` takes
    after the outputs. `jitter` is noise on the inputs, so that no single clue is trusted.
    Where examples have `lengths`, each batch is of one length. `is_coarse` multiplies in 16 bits,
    which takes a third less time on a processor that has them."""
    random = np.random.default_rng(updates)
    optimiser = torch.optim.AdamW(
        model.parameters(), rate, betas=(0.9, 0.99), weight_decay=decay, fused=True
    )
    model.train()
    for update in range(1, updates + 1):
        optimiser.param_groups[0]["lr"] = rate * min(update / 100, 1 - update / (updates + 1))
        rows = random.integers(len(columns[0]), size=batch)
        if lengths is not None:
            rows = random.choice(np.flatnonzero(lengths == lengths[rows[0]]), batch)
        inputs, *truth = (torch.from_numpy(column[rows]).float() for column in columns)
        inputs = inputs if lengths is None else inputs[:, : lengths[rows[0]]]
        optimiser.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=is_coarse):
            outputs = model(inputs + jitter * torch.randn_like(inputs) if jitter else inputs)
        loss(outputs.float(), *truth).backward()
        optimiser.step()
    return model


def yes_or_no(odds: torch.Tensor, targets: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
    """The loss for outputs that are each the log odds of a yes. An unknown has no weight."""
    return nn.functional.binary_cross_entropy_with_logits(odds, targets, weights) * odds.shape[1]


def fit_dense(
    clues: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    units: Sequence[int],
    jitter: float,
    updates: int,
) -> Network:
    """A network of dense layers for yes-or-no targets. `jitter` is in SDs of each clue."""
    mean, scale = clues.mean(axis=0), clues.std(axis=0) + 1e-3
    model = Model(clues.shape[1], [*map(Layer, units), Layer(targets.shape[1])])
    columns = (clues - mean) / scale, targets, weights
    fit(model, columns, yes_or_no, updates, batch=1024, rate=5e-3, decay=0.1, jitter=jitter)
    return model.network(mean, scale)


def constant_network(inputs: int, steps: int, outputs: Sequence[float]) -> Network:
    """Stands in while the examples for a first real one are gathered."""
    layers = np.array([(inputs, len(outputs), 1, steps, 1, 0, False, False)], LAYER)
    return make_network(layers, [np.zeros((len(outputs), inputs, 1))], [np.array(outputs)], steps)
