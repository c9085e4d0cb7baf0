"""Whether a series keeps to a level."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from streamhrv.metrics.series.inputs import closed_up
from streamhrv.metrics.series.stretch import is_constant
from streamhrv.model.messages import Floats

_MIN_VALUES = 20


def stationary(values: ArrayLike) -> float:
    """1 if the augmented Dickey-Fuller test rejects a unit root at 5%, else 0."""
    statistic, rows = dickey_fuller(closed_up(values))
    if math.isnan(statistic):
        return math.nan
    # MacKinnon's critical value for a regression with a constant.
    return float(statistic < -2.86154 - 2.8903 / rows - 4.234 / rows**2 - 40.04 / rows**3)


def dickey_fuller(values: Floats) -> tuple[float, int]:
    """The statistic, with a constant and lags chosen by AIC, and the rows behind it."""
    if len(values) < _MIN_VALUES or is_constant(values):
        return math.nan, 0
    values = (values - values.mean()) / values.std()
    most = min(math.ceil(12 * (len(values) / 100) ** 0.25), len(values) // 2 - 3)
    factor, rows = _regression(values, most)
    if np.abs(factor.diagonal()).min() < 1e-8:  # predicted exactly, as a ramp or a cycle is
        return math.nan, 0
    # Each leading set of columns is a smaller model, so one factorisation serves them all.
    residuals = np.cumsum(factor[::-1, -1] ** 2)[::-1][2:]
    lags = int(np.argmin(rows * np.log(residuals) + 2 * np.arange(most + 1)))
    factor, rows = _regression(values, lags)
    level_row = np.linalg.inv(factor[:-1, :-1])[1]
    error = abs(factor[-1, -1]) / math.sqrt(rows - lags - 2) * np.linalg.norm(level_row)
    return float(level_row @ factor[:-1, -1] / error), rows


def _regression(values: Floats, lags: int) -> tuple[Floats, int]:
    """R of the QR factors of: a constant, the last level, earlier changes, the next change."""
    changes = sliding_window_view(np.diff(values), lags + 1)[:, ::-1]
    columns = (np.ones(len(changes)), values[lags:-1], changes[:, 1:], changes[:, 0])
    return np.asarray(np.linalg.qr(np.column_stack(columns), mode="r")), len(changes)
