"""Odds ratios and fit statistics of a logistic model on all subjects."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import statsmodels.api as sm
from numpy.typing import NDArray
from scipy import stats

from streamhrv.model.messages import Floats

_Z_95 = 1.959964
_RISK_GROUPS = 10


def describe_fit(
    x: Floats, is_case: NDArray[np.bool_], names: Sequence[str], subject: NDArray[np.str_]
) -> dict[str, Any]:
    """Maximum likelihood. Where subjects repeat, standard errors are clustered by subject."""
    sds, count = x.std(axis=0, ddof=1), len(is_case)
    clusters = np.unique(subject, return_inverse=True)[1]
    paired = clusters.max() + 1 < count
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": clusters}} if paired else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Separation is told below, in plainer words.
        try:
            design = sm.add_constant((x - x.mean(axis=0)) / sds, has_constant="add")
            fit = sm.Logit(is_case.astype(float), design).fit(disp=False, maxiter=100, **errors)
            settled = (
                fit.mle_retvals["converged"] and np.isfinite(fit.bse).all() and fit.bse.max() < 100
            )
        except (np.linalg.LinAlgError, sm.tools.sm_exceptions.MissingDataError):
            settled = False
        if not settled:
            reason = (
                "the predictors separate the groups, at least in part: an odds ratio is infinite"
            )
            return {"predictors": [{"name": name} for name in names], "reason": reason}
        predictors = [
            {
                "name": name,
                "odds_ratio": float(np.exp(slope / sd)),
                "odds_ratio_interval": np.exp(
                    (slope + np.array([-1, 1]) * _Z_95 * se) / sd
                ).tolist(),
                "odds_ratio_per_sd": float(np.exp(slope)),
                "odds_ratio_per_sd_interval": np.exp(
                    slope + np.array([-1, 1]) * _Z_95 * se
                ).tolist(),
                "wald": float((slope / se) ** 2),
                "p": float(stats.chi2.sf((slope / se) ** 2, 1)),
            }
            for name, slope, se, sd in zip(names, fit.params[1:], fit.bse[1:], sds, strict=True)
        ]
        null = float(stats.bernoulli.logpmf(is_case, is_case.mean()).sum())
    g = 2 * (float(fit.llf) - null)
    return {
        "predictors": predictors,
        "g": g,
        "p": None if paired else float(stats.chi2.sf(g, len(names))),
        "nagelkerke_r2": float((1 - np.exp(-g / count)) / (1 - np.exp(2 * null / count))),
        "mcfadden_r2": 1 - float(fit.llf) / null,
        "hosmer_lemeshow_p": None if paired else _hosmer_lemeshow_p(is_case, fit.predict()),
        "reason": None,
    }


def _hosmer_lemeshow_p(is_case: NDArray[np.bool_], risk: Floats) -> float | None:
    if len(risk) < 5 * _RISK_GROUPS:
        return None
    statistic = 0.0
    for rows in np.array_split(np.argsort(risk, kind="stable"), _RISK_GROUPS):
        expected = risk[rows].sum()
        variance = max(expected * (1 - expected / len(rows)), 1e-12)
        statistic += (is_case[rows].sum() - expected) ** 2 / variance
    return float(stats.chi2.sf(statistic, _RISK_GROUPS - 2))
