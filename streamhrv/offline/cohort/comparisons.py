"""Each feature compared between the groups, with the subject as the unit."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_oneway

from streamhrv.model.messages import Floats
from streamhrv.offline.cohort.sample import Sample
from streamhrv.offline.cohort.table import MIN_PER_GROUP

ALPHA = 0.05
RankTest: TypeAlias = Literal["mann-whitney", "ks"]
"""For two independent groups that do not both look normal."""


@dataclass
class Comparison:
    feature: str
    kind: str = "feature"
    test: str | None = None
    statistic: float | None = None
    p: float | None = None
    p_holm: float | None = None
    auc: float | None = None
    effect: float | None = None
    effect_name: str | None = None
    p_normality: float | None = None
    """The smallest Shapiro-Wilk p among the groups, or among the paired differences."""
    ks_d: float | None = None
    """The Kolmogorov-Smirnov test, which any two independent groups get."""
    p_ks: float | None = None
    p_ks_holm: float | None = None
    reason: str | None = None
    values: list[Floats] = field(default_factory=list)
    """Each group's values, as they were tested."""


def compare(sample: Sample, rank_test: RankTest = "mann-whitney") -> list[Comparison]:
    """Features and covariates are separate families for Holm's correction."""
    features, covariates = (
        [
            compare_values(name, sample.by_group(column), sample.is_paired, rank_test)
            for name, column in columns.items()
        ]
        for columns in (sample.features, sample.numeric_covariates)
    )
    covariates += [_of_categories(sample, name, cells) for name, cells in sample.categories.items()]
    for comparison in covariates:
        comparison.kind = "covariate"
    for family, p in itertools.product((features, covariates), ("p", "p_ks")):
        if tested := [comparison for comparison in family if getattr(comparison, p) is not None]:
            adjusted = multipletests([getattr(each, p) for each in tested], method="holm")[1]
            for comparison, p_holm in zip(tested, adjusted, strict=True):
                setattr(comparison, f"{p}_holm", float(p_holm))
    return features + covariates


def auc(cases: Floats, controls: Floats) -> float:
    """The chance that a case exceeds a control, ties counting a half: U / (n1 n2)."""
    ranks = stats.rankdata(np.concatenate([cases, controls]))[: len(cases)]
    return float((ranks.mean() - (len(cases) + 1) / 2) / len(controls))


def separation(groups: Sequence[Floats]) -> float:
    """The mean over pairs of groups of the AUC, whichever way round it is above a half."""
    return float(
        np.mean([0.5 + abs(auc(a, b) - 0.5) for a, b in itertools.combinations(groups, 2)])
    )


def compare_values(
    name: str, groups: list[Floats], paired: bool = False, rank_test: RankTest = "mann-whitney"
) -> Comparison:
    """The reference group comes first; effects and AUC describe the second against it."""
    found = Comparison(name, values=groups)
    tested = [b - a for a, b in itertools.combinations(groups, 2)] if paired else groups
    if min(map(len, groups)) < MIN_PER_GROUP:
        found.reason = (
            f"under {MIN_PER_GROUP} subjects {'in all groups' if paired else 'in a group'}"
        )
        return found
    if not np.any(tested) if paired else np.ptp(np.concatenate(groups)) == 0:
        found.reason = "the values do not differ"
        return found
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Ties and small samples, which scipy allows for itself.
        found.p_normality = min(
            float(stats.shapiro(x).pvalue) if np.ptp(x) else 0.0 for x in tested
        )
        normal = found.p_normality >= ALPHA
        if len(groups) == 2 and paired:
            _two_paired(found, groups[1], groups[0], normal)
        elif len(groups) == 2:
            _two_independent(found, groups[1], groups[0], normal, rank_test)
        elif paired:
            _several_paired(found, groups)
        else:
            _several_independent(found, groups, normal)
    found.auc = auc(groups[1], groups[0]) if len(groups) == 2 else separation(groups)
    return found


def _enter(found: Comparison, test: str, result: Sequence[float], name: str, effect: float) -> None:
    found.test, found.effect_name, found.effect = test, name, float(effect)
    found.statistic, found.p = float(result[0]), float(result[1])


def _two_independent(
    found: Comparison, cases: Floats, controls: Floats, normal: bool, rank_test: RankTest
) -> None:
    found.ks_d, found.p_ks = ks = tuple(map(float, stats.ks_2samp(cases, controls)))
    if normal:
        freedom = len(cases) + len(controls) - 2
        pooled_sd = np.sqrt((cases.var() * len(cases) + controls.var() * len(controls)) / freedom)
        hedges_g = (cases.mean() - controls.mean()) / pooled_sd * (1 - 3 / (4 * freedom - 1))
        result = stats.ttest_ind(cases, controls, equal_var=False)
        _enter(found, "Welch's t", result, "Hedges' g", hedges_g)
    else:
        test = "Kolmogorov-Smirnov" if rank_test == "ks" else "Mann-Whitney"
        result = ks if rank_test == "ks" else stats.mannwhitneyu(cases, controls)
        _enter(found, test, result, "rank-biserial r", 2 * auc(cases, controls) - 1)


def _two_paired(found: Comparison, after: Floats, before: Floats, normal: bool) -> None:
    changes = after - before
    if normal:
        d_z = changes.mean() / changes.std(ddof=1)
        _enter(found, "paired t", stats.ttest_rel(after, before), "Cohen's dz", d_z)
    else:
        ranks = stats.rankdata(np.abs(changes[changes != 0]))
        r = ranks @ np.sign(changes[changes != 0]) / ranks.sum()
        _enter(found, "Wilcoxon signed-rank", stats.wilcoxon(changes), "rank-biserial r", r)


def _several_independent(found: Comparison, groups: list[Floats], normal: bool) -> None:
    everyone = np.concatenate(groups)
    if normal:
        between = sum(len(x) * (x.mean() - everyone.mean()) ** 2 for x in groups)
        eta_squared = between / (everyone.var() * len(everyone))
        result = anova_oneway(groups, use_var="unequal")
        _enter(
            found, "Welch's ANOVA", (result.statistic, result.pvalue), "eta squared", eta_squared
        )
    else:
        result = stats.kruskal(*groups)
        _enter(found, "Kruskal-Wallis", result, "epsilon squared", result[0] / (len(everyone) - 1))


def _several_paired(found: Comparison, groups: list[Floats]) -> None:
    result = stats.friedmanchisquare(*groups)
    _enter(found, "Friedman", result, "Kendall's W", result[0] / len(groups[0]) / (len(groups) - 1))


def _of_categories(sample: Sample, name: str, cells: Sequence[str | None]) -> Comparison:
    found = Comparison(name)
    known = [(cell, group) for cell, group in zip(cells, sample.group, strict=True) if cell]
    counts = stats.contingency.crosstab(*zip(*known, strict=True)).count
    if sample.is_paired or min(counts.shape) < 2:
        found.reason = "the groups share subjects" if sample.is_paired else "there is one category"
        return found
    result = stats.chi2_contingency(counts, correction=False)
    test, p, expected = "chi-square", result.pvalue, result.expected_freq
    if expected.min() < 1 or (expected < 5).mean() > 0.2:
        drawn = stats.MonteCarloMethod(n_resamples=99_999, rng=np.random.default_rng(0))
        exact = stats.fisher_exact(counts, method=None if counts.shape == (2, 2) else drawn)
        test, p = "Fisher's exact", exact.pvalue
    _enter(found, test, (result.statistic, p), "Cramér's V", stats.contingency.association(counts))
    return found
