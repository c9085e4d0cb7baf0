"""Chooses predictors, from a training fold only."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin

from streamhrv.model.messages import Floats

MAX_CORRELATION = 0.7
MAX_MISSING = 0.3


class BestUnrelated(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """The columns that best separate the groups, passing over any that repeats a better one."""

    def __init__(self, count: int) -> None:
        self.count = count

    def fit(self, x: Floats, y: NDArray[np.int64]) -> Self:
        missing = np.isnan(x)
        ranks = (
            stats.rankdata(x, axis=0, nan_policy="omit")
            if missing.any()
            else stats.rankdata(x, axis=0)
        )
        # Centred, so that a missing value counts as a middle one.
        ranks = np.nan_to_num(ranks - ((~missing).sum(axis=0) + 1) / 2)
        lengths = np.linalg.norm(ranks, axis=0)
        ranks /= np.where(lengths > 0, lengths, 1)
        between = sum(ranks[y == group].sum(axis=0) ** 2 / (y == group).sum() for group in set(y))
        usable = (lengths > 0) & (missing.mean(axis=0) <= MAX_MISSING)
        order = np.argsort(-np.where(usable, between, -1), kind="stable")
        self.columns_ = [int(order[0])]
        for column in order[1 : usable.sum()]:
            if len(self.columns_) == self.count:
                break
            if np.abs(ranks[:, column] @ ranks[:, self.columns_]).max() <= MAX_CORRELATION:
                self.columns_.append(int(column))
        return self

    def transform(self, x: Floats) -> Floats:
        return x[:, self.columns_]
