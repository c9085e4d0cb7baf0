"""A small convolutional network marks the wave limits on a template."""

import math

import numpy as np

from streamhrv.model.records import record_type
from streamhrv.signals.ecg.beats.shape import MARKS, POINTS, T_END, R
from streamhrv.support.compiled import kernel, part
from streamhrv.support.learned.network import Network, Singles, evaluate

CHANNELS = 20
"""Nine carry the input, and the rest are room for the residual layers."""
STEPS = POINTS // 2
"""The network works at half the grid's rate; a step holds two points."""
WORK = record_type(inputs=("f4", STEPS * CHANNELS), odds=("f4", STEPS * MARKS))

LOYALTY = 1.0
"""Log odds in favour of a settled mark, so that it does not hop between a T and a U wave."""


@part
def present(shape: np.record, inputs: Singles) -> None:
    """Write the network's input, which is the same for either polarity and any scale."""
    level, fine, coarse = shape.level, shape.fine, shape.coarse
    length = int(shape.length)
    base = (level[R - 22] + level[R - 20] + level[R - 18]) / 3
    tallest, t_slope = 0.0, 0.02
    for i in range(R - 15, R + 15):
        tallest = level[i] - base if abs(level[i] - base) > abs(tallest) else tallest
    for i in range(R + 32, min(length - 8, R + 150)):
        t_slope = max(t_slope, abs(coarse[i]))
    sign = math.copysign(1.0, tallest)
    for step in range(STEPS):
        channels, i = inputs[step * CHANNELS :], 2 * step
        for channel in range(CHANNELS):
            channels[channel] = 0
        if i + 2 > length:
            continue
        channels[0] = 4 * (level[i] - level[max(i - 1, 0)])
        channels[1] = 4 * (level[i + 1] - level[i])
        channels[2] = (level[i] - base) / 3
        channels[3] = 2 * coarse[i] / t_slope
        channels[4] = fine[i] / t_slope
        channels[5] = (level[i] - base) / (8 * t_slope)
        for channel in range(6):
            value = channels[channel]
            channels[channel] = sign * value / math.sqrt(1 + abs(value) + value * value / 9)
        channels[6] = 1
        channels[7] = (i - R) / 100
        channels[8] = min(length - i, 100) / 50 - 1


@kernel
def locate(shape: np.record, network: Network, work: np.record) -> None:
    """Set `shape.located`, each mark after the one before, and the certainty of the T end."""
    present(shape, work.inputs)
    steps = int(shape.length) // 2
    evaluate(network, work.inputs[:], steps, work.odds[:])
    first = 0
    for mark in range(MARKS):
        odds = work.odds[mark::MARKS]
        best, best_odds = first, -np.inf
        for i in range(first, steps):
            stays = shape.count > 8 and abs(2 * i - shape.marks[mark]) < 8
            if odds[i] + LOYALTY * stays > best_odds:
                best, best_odds = i, odds[i] + LOYALTY * stays
        total = near = moment = 0.0
        for i in range(steps):
            weight = math.exp(min(odds[i] - odds[best], 30.0))
            total += weight
            if abs(i - best) <= max(5, (best - R // 2) // 9) and i >= first:
                near, moment = near + weight, moment + weight * i
        shape.located[mark] = 2 * moment / near
        if mark == T_END:
            shape.certainty = near / total
        first = min(best + 2, steps - 1)
