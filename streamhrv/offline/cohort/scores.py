"""How well out-of-fold predictions did, with intervals."""

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Floats
from streamhrv.offline.cohort.comparisons import auc

RESAMPLES = 1000


def scores_with_intervals(
    truth: NDArray[np.int64],
    predicted: NDArray[np.int64],
    evidence: Floats,
    subject: NDArray[np.str_],
) -> dict[str, object]:
    """`evidence` has a column per group. The 95% intervals resample subjects, not rows."""
    rows_of = [np.flatnonzero(subject == name) for name in np.unique(subject)]
    random, resampled = np.random.default_rng(0), []
    for _ in range(RESAMPLES):
        rows = np.concatenate(
            [rows_of[n] for n in random.integers(len(rows_of), size=len(rows_of))]
        )
        if len(np.unique(truth[rows])) == evidence.shape[1]:
            resampled.append(list(_scores(truth[rows], predicted[rows], evidence[rows]).values()))
    found = _scores(truth, predicted, evidence)
    limits = np.quantile(resampled, (0.025, 0.975), axis=0).T.tolist()
    intervals = dict(zip(found, limits, strict=True))
    return {**found, "intervals": intervals, "gain": gain_by_tenths(truth, evidence)}


def gain_curve(is_case: NDArray[np.bool_], scores: Floats) -> tuple[Floats, Floats]:
    """The share of all subjects at or above each score, and the share of the cases among them."""
    levels = np.unique(-scores, return_inverse=True)[1]
    taken, found = (np.append(0, np.bincount(levels, w).cumsum()) for w in (None, is_case))
    return taken / taken[-1], found / found[-1]


def gain_by_tenths(truth: NDArray[np.int64], evidence: Floats) -> list[float]:
    """The share of the cases among the highest tenth of the scores, two tenths, and so on."""
    curves = (gain_curve(truth == group, evidence[:, group]) for group in positives(evidence))
    gains = [np.interp(np.arange(1, 11) / 10, *curve) for curve in curves]
    return [float(gain) for gain in np.mean(gains, axis=0)]


def positives(evidence: Floats) -> range:
    """With two groups the second is the positive one; with more, each is in turn."""
    return range(evidence.shape[1]) if evidence.shape[1] > 2 else range(1, 2)


def _scores(
    truth: NDArray[np.int64], predicted: NDArray[np.int64], evidence: Floats
) -> dict[str, float]:
    each = []
    for group in positives(evidence):
        cases, called = truth == group, predicted == group
        area = auc(evidence[cases, group], evidence[~cases, group])
        each.append((area, called[cases].mean(), 1 - called[~cases].mean()))
    area, sensitivity, specificity = np.mean(each, axis=0).tolist()
    return {
        "auc": area,
        "accuracy": float((truth == predicted).mean()),
        "sensitivity": sensitivity,
        "specificity": specificity,
    }
