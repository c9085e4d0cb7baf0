"""ECG with known alternans, or with what imitates it, and the engine's answer to it."""

from dataclasses import dataclass

import numpy as np

from streamhrv import Engine, Settings
from streamhrv.model.messages import Indices

BUMP_S = 0.2


@dataclass
class Answer:
    rows: list[Indices]
    whole: dict[str, float]

    def column(self, name="twa_uv"):
        """NaN where withheld."""
        return np.array([row.values[name] for row in self.rows], dtype=float)

    def given(self, name="twa_uv"):
        values = self.column(name)
        return values[~np.isnan(values)]

    @property
    def time_s(self):
        return np.array([row.time_s for row in self.rows])

    def reasons(self, after_s=0.0):
        return {row.withheld.get("twa_uv") for row in self.rows if row.time_s > after_s} - {None}


def measure(ecg_mv, fs, names=("twa_uv",), belt=None, **overrides):
    """Stream a signal through the engine. `belt` is a pair of samples and their rate."""
    settings = Settings.load(overrides={"publish.indices": list(names), **overrides})
    engine = Engine(fs, settings, keep_whole=True)
    if belt is not None:
        engine.push_resp(*belt)
    messages = engine.push(ecg_mv) + engine.finish()
    return Answer([m for m in messages if isinstance(m, Indices)], engine.whole())


def with_alternans(ecg_mv, fs, t_peaks_s, amplitudes_uv):
    """Add a 200 ms Hann bump to the T peak of every even beat, in every lead."""
    added = np.zeros(len(ecg_mv))
    amplitudes_uv = np.broadcast_to(amplitudes_uv, len(t_peaks_s))
    for peak_s, amplitude_uv in zip(t_peaks_s[::2], amplitudes_uv[::2], strict=True):
        span = np.arange(np.ceil((peak_s - BUMP_S / 2) * fs), (peak_s + BUMP_S / 2) * fs)
        span = span[(span >= 0) & (span < len(added))].astype(int)
        added[span] += amplitude_uv / 1000 * np.cos(np.pi * (span / fs - peak_s) / BUMP_S) ** 2
    return ecg_mv + added[:, None]


def at_half_the_rate(simulation, phase=0.0, cycles_per_beat=0.5):
    """A unit sine wave that keeps step with the heart, as a column."""
    time_s = np.arange(len(simulation.ecg_mv)) / simulation.fs
    beats = np.interp(time_s, simulation.truth.time_s, np.arange(len(simulation.truth.time_s)))
    return np.sin(2 * np.pi * cycles_per_beat * beats + phase)[:, None]


def _line(u):
    return u


_EDGES = {
    # How an edge rises from 0 to 1, and its rise (10-90%), plateau and fall in seconds.
    "sigmoid": (lambda u: 0.5 + 0.5 * np.tanh(6 * u - 3) / np.tanh(3), 0.92, 16.0, 0.92),
    "triangle": (_line, 9.14, 2.29, 9.14),
    "bell": (lambda u: np.sin(np.pi * u / 2) ** 2, 1.37, 5.19, 0.46),
    "polynomial": (lambda u: 1 - (1 - u) ** 4, 0.91, 16.23, 0.91),
    "exponential": (lambda u: np.expm1(4 * u) / np.expm1(4), 1.33, 0.75, 1.33),
    "logarithmic": (lambda u: np.log10(1 + 9 * u), 7.75, 6.51, 7.75),
    "trapezoid": (_line, 2.29, 3.43, 2.29),
    "rectangle": (_line, 0.4, 21.26, 0.4),
}


def envelopes(from_centre_s):
    """Ten courses of an episode, from 0 to about 1, at times counted from its middle."""
    shapes = {}
    u = np.linspace(0, 1, 201)
    for name, (edge, rise_s, plateau_s, fall_s) in _EDGES.items():
        low, high = np.interp((0.1, 0.9), edge(u), u)
        before_s = (u - high) / (high - low) * rise_s - plateau_s / 2
        after_s = (u - high) / (high - low) * fall_s - plateau_s / 2
        rising = np.interp(from_centre_s, before_s, edge(u))
        shapes[name] = np.minimum(rising, np.interp(-from_centre_s, after_s, edge(u)))
    rng = np.random.default_rng(0)
    trapezoid = shapes["trapezoid"]
    shapes["random trapezoid"] = trapezoid * rng.uniform(0.5, 1.5, len(trapezoid))
    shapes["noisy trapezoid"] = trapezoid * (1 + rng.normal(0, 10 ** (-3 / 20), len(trapezoid)))
    return shapes
