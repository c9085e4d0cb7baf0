"""Brute-force definitions, and awkward series to try them on."""

import math
from collections import Counter

import numpy as np
from hypothesis import strategies as st


def edges(x):
    return {
        (i, j)
        for i in range(len(x))
        for j in range(i + 1, len(x))
        if all(between < min(x[i], x[j]) for between in x[i + 1 : j])
    }


def kld(x):
    if len(set(x)) == 1:
        return math.nan
    found = edges(x)
    c_out, c_in = (
        Counter(sum(edge[end] == node for edge in found) for node in range(len(x)))
        for end in (0, 1)
    )
    degrees = set(c_in) | set(c_out)
    total = len(x) + len(degrees) / 2
    return sum(
        (c_out[k] + 0.5) / total * math.log((c_out[k] + 0.5) / (c_in[k] + 0.5)) for k in degrees
    )


def match_shares(x, length, r, count):
    runs = np.lib.stride_tricks.sliding_window_view(np.asarray(x, float), length)[:count]
    return np.abs(runs[:, None] - runs[None]).max(axis=2) <= r


def sampen(x, m, r):
    if len(x) <= m:
        return math.nan
    short, long = (np.triu(match_shares(x, k, r, len(x) - m), 1).sum() for k in (m, m + 1))
    return math.log(short / long) if long else math.nan


def apen(x, m, r):
    short, long = (np.log(match_shares(x, k, r, None).mean(axis=1)).mean() for k in (m, m + 1))
    return short - long


def same(found, expected, tolerance=1e-9):
    return abs(found - expected) <= tolerance or (math.isnan(found) and math.isnan(expected))


_PIECES = st.one_of(
    st.lists(st.integers(0, 4), max_size=20),
    st.lists(st.floats(-20, 20), max_size=20),
    st.builds(
        lambda start, step, length: [start + step * at for at in range(length)],
        st.integers(-5, 5),
        st.sampled_from([-1, 0, 1]),
        st.integers(1, 30),
    ),
)
awkward_series = st.lists(_PIECES, min_size=1, max_size=5).map(
    lambda pieces: [800.0 + value for piece in pieces for value in piece]
)


def long_awkward_series(window, seed):
    """Noise, ties, and constant, rising and falling runs that outlast the window."""
    random = np.random.default_rng(seed)
    run = np.arange(window + 20.0)
    pieces = [
        800 + 30 * random.standard_normal(window // 2 + 9),
        800 + 8.0 * random.integers(-3, 4, window // 2 + 9),
        *random.permutation([800 + 0 * run, 900 - run / 40, 700 + run / 40]),
        [2000.0],
        800 + 30 * random.standard_normal(50),
    ]
    return np.concatenate(pieces)
