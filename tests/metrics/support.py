"""Beats made up for the index bank."""

import numpy as np

from streamhrv.metrics.catalogue import CATALOGUE, select
from streamhrv.metrics.machinery.bank import IndexBank
from streamhrv.metrics.machinery.calculator import Setup
from streamhrv.model.blocks import BEAT_COLUMNS, Block, Course, blank_beats
from streamhrv.model.messages import Beat
from streamhrv.model.records import LABELS
from streamhrv.settings import Settings

_OF_THE_SIGNAL = ("twa_", "resp_rate", "qt_avg_ms", "qtp_avg_ms", "st_uv", "st_change_uv")
OF_BEATS = [name for name in CATALOGUE if not name.startswith(_OF_THE_SIGNAL)]
"""The indices that need nothing but the beats' rows."""


def sinus_rr(count, seed=0):
    random = np.random.default_rng(seed)
    beat = np.arange(count)
    return (
        800 + 30 * np.sin(beat / 2) + 25 * np.sin(beat * 1.3) + 15 * random.standard_normal(count)
    )


def rows_of(rr_ms, *, rejected=(), waves=True, seed=0):
    random = np.random.default_rng(seed)
    times_s, rejected = np.cumsum(rr_ms) / 1000, set(rejected)
    rows = []
    for beat, (time_s, rr) in enumerate(zip(times_s.tolist(), map(float, rr_ms), strict=True)):
        used = beat not in rejected
        label = "N" if used else "S"
        row = Beat(
            beat=beat, time_s=time_s, emitted_s=time_s, rr_ms=rr, label=label, used=int(used)
        )
        if waves:
            noise = random.standard_normal(6).tolist()
            row.qt_ms, row.qtp_ms = 300 + rr / 10 + 2 * noise[0], 220 + rr / 10 + 2 * noise[1]
            row.di_ms, row.resp = rr - 380 + 2 * noise[2], noise[3]
            row.qrs_amp_mv, row.t_amp_mv = 1 + noise[4] / 20, 0.3 + noise[5] / 50
        rows.append(row)
    return rows


def table_of(rows):
    table = blank_beats(len(rows))
    for name in BEAT_COLUMNS:
        cells = [getattr(row, name) for row in rows]
        table[name] = (
            [LABELS.index(c) for c in cells] if name == "label" else np.array(cells, float)
        )
    table["known_s"] = table["time_s"]
    return table


def settings_of(overrides=None):
    plain = {"series.detrend": "none", "series.ties": "keep"}
    return Settings.load(overrides=plain | (overrides or {}))


def bank_of(names, overrides=None, executor=None):
    return IndexBank(Setup(settings_of(overrides), True, executor), select(names))


def block_of(rows, every=1, **more):
    """With a row after each `every` beats, and after the last."""
    times_s = [row.time_s for row in rows]
    rows_s = [*times_s[every - 1 : -1 : every], *times_s[-1:]]
    return Block(0.0, times_s[-1], beats=table_of(rows), rows_s=rows_s, **more)


def course(first, *changes):
    made = Course(first)
    for known_s, state in changes:
        made.change(known_s, state)
    return made


def published(bank, *blocks, wait=True):
    for block in blocks:
        bank.run(block)
    return [row for rows in bank.ready(wait) for row in rows.messages()]


def feed(bank, rows, every=1):
    return published(bank, block_of(rows, every))


def last_row(names, rows, overrides=None):
    return feed(bank_of(names, overrides), rows, len(rows))[-1]
