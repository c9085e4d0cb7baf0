"""Where two straight lines, joined, fit a relation best, and how sure that is."""

from dataclasses import dataclass

import numpy as np

from streamhrv.model.messages import Floats

MIN_POINTS = 12
_PLACES = 81
_EDGE = 0.1
"""Each line spans at least this share of the range."""
_INTERVAL = (0.05, 0.5, 0.95)
_MOST_MEMORY = 0.9


@dataclass(frozen=True)
class Bend:
    x: float
    y: float
    interval: tuple[float, float]
    """It holds 90% of the likelihood."""
    slopes: tuple[float, float]
    evidence: float
    """Twice the log of the likelihood ratio against one straight line."""
    reach: tuple[float, float]
    """The range that was fitted."""

    def corners(self) -> list[tuple[float, float]]:
        low, high = (
            (x, self.y + slope * (x - self.x))
            for x, slope in zip(self.reach, self.slopes, strict=True)
        )
        return [low, (self.x, self.y), high]


def find_bend(x: Floats, ratios: Floats, lowest: float = 0, highest: float = np.inf) -> Bend | None:
    """Of `x` times `ratios` against `x`, in order of time. None if it never bends upwards.

    A deep breath raises all that is measured of it alike. So `x` is a trend, and only the ratio is
    the breath's own. The bend is the median of the likelihood, which is steadier than its top.
    """
    known = np.isfinite(ratios)
    if known.sum() < MIN_POINTS:
        return None
    x, y, weights = x[known], (x * ratios)[known], 1 / x[known]
    lowest = max(lowest, x.min() + _EDGE * np.ptp(x))
    highest = min(highest, x.max() - _EDGE * np.ptp(x))
    if not lowest < highest:
        return None
    places = np.linspace(lowest, highest, _PLACES)
    straight = np.linalg.qr(np.column_stack([weights, weights * x]))[0]
    misses = _beyond(straight, weights * y)
    hinges = _beyond(straight, weights[:, None] * np.maximum(x[:, None] - places, 0))
    sizes = np.maximum((hinges**2).sum(axis=0), 1e-300)
    gains = misses @ hinges / sizes
    if not (gains > 0).any():
        return None
    total = float(misses @ misses)
    errors = np.maximum(total - np.maximum(gains, 0) ** 2 * sizes, 1e-9 * total)
    best = int(errors.argmin())
    independent = _independent(misses - gains[best] * hinges[:, best])
    likelihood = (errors[best] / errors) ** (independent / 2)
    shares = (np.cumsum(likelihood) - likelihood / 2) / likelihood.sum()
    low, place, high = np.interp(_INTERVAL, shares, places).tolist()
    design = np.column_stack([np.ones(len(x)), np.minimum(x - place, 0), np.maximum(x - place, 0)])
    level, before, after = np.linalg.lstsq(weights[:, None] * design, weights * y)[0].tolist()
    evidence = independent * float(np.log(total / errors[best]))
    reach = float(x.min()), float(x.max())
    return Bend(place, level, (low, high), (before, after), evidence, reach)


def _beyond(basis: Floats, values: Floats) -> Floats:
    rest: Floats = values - basis @ (basis.T @ values)
    return rest


def _independent(misses: Floats) -> float:
    """How many points they are worth: a breath that is off is followed by others like it."""
    memory = float(misses[1:] @ misses[:-1]) / max(float(misses @ misses), 1e-300)
    memory = min(max(memory, 0.0), _MOST_MEMORY)
    return max(len(misses) * (1 - memory) / (1 + memory), 4.0)
