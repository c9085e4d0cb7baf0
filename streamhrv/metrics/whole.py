"""One value per index for a stretch of beats, as an offline tool reports it."""

from collections.abc import Iterable, Sequence

import numpy as np

from streamhrv.metrics import catalogue
from streamhrv.metrics.machinery.bank import IndexBank
from streamhrv.metrics.machinery.calculator import Setup
from streamhrv.metrics.series.stretch import Stretch
from streamhrv.model.blocks import Block, Course, Rhythm
from streamhrv.model.records import Table
from streamhrv.settings import Settings


def whole_values(
    beats: Table,
    settings: Settings,
    names: Iterable[str],
    spells: Sequence[tuple[float, float]] = (),
) -> dict[str, float | str]:
    """What `Engine.whole` gives for these rows of a beat table, or the reason for no value.

    `spells` are the times of fibrillation, as `Engine.left_out` lists them.
    """
    return _bank_after(beats, settings, names, spells).whole()


def whole_intervals(
    beats: Table, settings: Settings, spells: Sequence[tuple[float, float]] = ()
) -> Stretch | str:
    """The intervals that `whole_values` measures, or the reason why there are none."""
    return _bank_after(beats, settings, ["rr_mean_ms"], spells).whole_intervals()


def _bank_after(
    beats: Table, settings: Settings, names: Iterable[str], spells: Sequence[tuple[float, float]]
) -> IndexBank:
    block = Block(0.0, 0.0, beats=beats.copy(), rhythm=Course(Rhythm()))
    block.beats["known_s"] = np.arange(len(beats))
    for start_s, end_s in spells:
        first = int(beats["time_s"].searchsorted(start_s))
        stop = int(beats["time_s"].searchsorted(end_s, "right"))
        if first < stop:
            block.rhythm.change(first, Rhythm(fibrillating_since_s=start_s))
            block.rhythm.change(stop, Rhythm())
    bank = IndexBank(Setup(settings, keep_whole=True), catalogue.select(names))
    bank.run(block)
    return bank
