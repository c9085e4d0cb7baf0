"""From the cells of a pulse wave, with whatever breaks it has, to its pulses and its seconds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.cells import KNOWN_S, NUMBER, VALUES
from streamhrv.signals.pulse.detector import Detector, Pulse
from streamhrv.signals.pulse.wave import CELLS_HZ, Wave

_SECOND = round(CELLS_HZ)
_LARGEST_VALUE = 1e15


class Second(NamedTuple):
    """A whole second of the wave has come."""

    known_s: float
    cell: int
    wave: Wave | None
    """None where the samples are invalid."""


class PulseReader:
    def __init__(self) -> None:
        self._wave: Wave | None = None
        self._detector = Detector()

    def read(self, cells: Floats) -> Iterator[Pulse | Second]:
        """In the order in which they became known."""
        is_valid = abs(cells[:, VALUES]) < _LARGEST_VALUE
        edges = (is_valid[1:] != is_valid[:-1]).nonzero()[0] + 1
        for run in np.split(cells, edges) if len(edges) else [cells] * (len(cells) > 0):
            if abs(run[0, VALUES]) < _LARGEST_VALUE:
                yield from self._read_valid(run)
            else:
                self._wave = None
                for number, known_s, _ in run[run[:, NUMBER] % _SECOND == 0].tolist():
                    yield Second(known_s, int(number), None)

    def _read_valid(self, run: Floats) -> Iterator[Pulse | Second]:
        detector = self._detector
        if self._wave is None:
            self._wave = Wave(run[0])
            detector.follow(self._wave)
        first = self._wave.stop
        self._wave.add(run)
        for cell in range(first + -first % _SECOND, self._wave.stop, _SECOND):
            yield from detector.pulses(cell)
            detector.review(cell)
            yield from detector.pulses(cell)
            yield Second(float(run[cell - first, KNOWN_S]), cell, self._wave)
        yield from detector.pulses(self._wave.stop - 1)
