"""Whether each p value is honest under every profile, detrending and treatment of ties.

`python -m benchmarks.p_values [--people N] [--windows N] [--effects] [--only TEXT]`. The series are
healthy days whose phases are drawn anew, which makes them reversible; RR, QT and DI are made from
three different people, which uncouples them. Rows are a window apart, so each is a fresh trial.
With `--effects`, RR gets a weak sawtooth and QT follows RR. Alternans has its own benchmark.
"""

import argparse
from collections import defaultdict
from itertools import product

import numpy as np
from msgspec.structs import replace

from public_data.intervals import intervals
from streamhrv.metrics.catalogue import select
from streamhrv.metrics.machinery.bank import IndexBank
from streamhrv.metrics.machinery.calculator import Setup
from streamhrv.model.blocks import Block, blank_beats
from streamhrv.model.records import LABELS
from streamhrv.settings import Settings
from streamhrv.settings.loading import profile_names

NAMES = (
    "rr_kld_p", "qt_kld_p", "rr_qt_avo_p", "rr_qt_imi_p", "rr_qt_te_p", "rr_qt_te_given_di_p",
    "rr_di_qt_joint_te_p",
)  # fmt: skip
"""One of each kind. QT stands for every series that varies by little more than its grid."""
GRIDS_MS = (1.0, 4.0, 1000 / 128)
_RAMP_BEATS = 1800


def reversible(rr_ms, beats, random):
    """A stretch of a real list about 0, with its spectrum and new phases."""
    middle = rr_ms[len(rr_ms) // 2 :][: 2 * beats]
    stretch = middle[np.abs(np.diff(middle, prepend=0)) < 0.15 * middle][:beats]
    spectrum = np.fft.rfft(stretch - stretch.mean())
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(len(spectrum))), beats)


def beats_of(lists, count, step_ms, has_trend, effect, random):
    rr, qt, di = (reversible(rr_ms, count, random) for rr_ms in lists)
    if effect:
        rr = rr + 0.3 * effect * np.diff(rr).std() * (np.arange(count) % 7 - 3)
        qt = qt + 0.8 * rr * np.diff(qt).std() / np.diff(rr).std()
    # Up and down a ramp that all three share, on which their swings shrink to a third.
    effort = has_trend * np.abs((np.arange(count) / _RAMP_BEATS + 1) % 2 - 1)
    table = blank_beats(count)
    for name, swings, size, level_ms, fall_ms in (
        ("rr_ms", rr, 1, 900, 450),
        ("qt_ms", qt, 4 / np.diff(qt).std(), 400, 120),
        ("di_ms", di, 1, 600, 300),
    ):
        values_ms = level_ms - fall_ms * effort + (1 - effort * 2 / 3) * size * swings
        table[name] = np.round(values_ms / step_ms) * step_ms
    table["beat"], table["label"], table["used"] = np.arange(count), LABELS.index("N"), 1
    table["time_s"] = table["known_s"] = np.cumsum(table["rr_ms"]) / 1000
    return table


def p_values(beats, settings, names=NAMES):
    """A line for each window, with NaN for what is withheld."""
    bank, window = IndexBank(Setup(settings), select(names)), settings.window.beats
    rows_s = beats["time_s"][window - 1 :: window].tolist()
    bank.run(Block(0.0, rows_s[-1], beats=beats, rows_s=rows_s))
    return np.vstack([rows.values for rows in bank.ready(wait=True)])


def every_setting():
    """Each profile, and `rest` with each choice; those that treat series alike run once."""
    named = {name: Settings.load(name) for name in profile_names()}
    for detrend, ties in product(("none", "causal", "cubic", "emd"), ("keep", "spread")):
        choice = {"series.detrend": detrend, "series.ties": ties}
        named[f"{detrend}+{ties}"] = Settings.load(overrides=choice)
    alike = defaultdict(list)
    for name, settings in named.items():
        # QT stands in for the series that a profile adds noise to.
        series = replace(settings.series, cleaning="auto", detrend_sampen=False)
        series = replace(series, dithered=("qt",) * len(series.dithered))
        key = series, settings.window.beats, settings.indices
        alike[key].append((name, replace(settings, series=series)))
    return {", ".join(name for name, _ in group): group[0][1] for group in alike.values()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=12)
    parser.add_argument("--windows", type=int, default=6, help="for each person, grid and trend")
    parser.add_argument("--effects", action="store_true")
    parser.add_argument("--only", default="", help="the settings whose names hold this")
    parser.add_argument("--names", nargs="+", default=NAMES)
    options = parser.parse_args()
    lists = [each.rr_ms for each in intervals("nsr2db")]
    print("% of rows under 0.05 (level | on a ramp; grids of 1, 4 and 7.8 ms), overall, and given")
    for title, settings in every_setting().items():
        if options.only not in title:
            continue
        count, cells = options.windows * settings.window.beats, []
        for has_trend, step_ms in product((False, True), GRIDS_MS):
            found = []
            for person in range(options.people):
                random = np.random.default_rng([person, has_trend, round(step_ms)])
                three = [lists[(person + other) % len(lists)] for other in range(3)]
                beats = beats_of(three, count, step_ms, has_trend, options.effects, random)
                found.append(p_values(beats, settings, options.names))
            cells.append(np.vstack(found))
        print(f"{title}: {len(cells[0])} rows in each cell")
        for name, p in zip(options.names, np.transpose(cells, (2, 0, 1)), strict=True):
            low, given = (p < 0.05).sum(axis=1), np.isfinite(p).sum(axis=1)
            shares = [f"{share:3.0f}" for share in 100 * low / np.maximum(given, 1)]
            print(
                f"  {name:<20}{' '.join(shares[:3])} |{' '.join(shares[3:])}"
                f"  {100 * low.sum() / given.sum():5.1f}  {given.sum() / p.size:.0%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
