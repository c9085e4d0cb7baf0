"""The comparisons again, within each level of a covariate such as sex."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamhrv.offline.cohort.comparisons import Comparison, RankTest, compare
from streamhrv.offline.cohort.sample import Sample
from streamhrv.offline.cohort.table import Cohort
from streamhrv.support.errors import InputError

MAX_LEVELS = 12
_USUAL = ("sex", "gender")


@dataclass(frozen=True)
class Stratum:
    covariate: str
    level: str
    sizes: list[int]
    """The subjects of each group."""
    comparisons: list[Comparison]


def chosen_covariates(cohort: Cohort, wanted: Sequence[str]) -> tuple[str, ...]:
    """The covariates that were asked for, or else sex, as the table spells them."""
    usable = {
        name.strip().casefold(): name
        for name in cohort.entries[0].covariates
        if len({entry.covariates[name] for entry in cohort.entries} - {None}) <= MAX_LEVELS
    }
    for name in wanted:
        if name.casefold() not in usable:
            raise InputError(
                f"--strata {name}: give a covariate with up to {MAX_LEVELS} levels; "
                f"the table has {', '.join(usable.values()) or 'none'}"
            )
    names = dict.fromkeys(name.casefold() for name in wanted or _USUAL)
    return tuple(usable[name] for name in names if name in usable)


def stratify(sample: Sample, covariates: Sequence[str], rank_test: RankTest) -> list[Stratum]:
    """Holm's correction is made within each stratum."""
    strata = []
    for name in covariates:
        cells = sample.categories.get(name) or [
            f"{x:g}" if x == x else None for x in sample.numeric_covariates[name].tolist()
        ]
        for level in sorted(set(filter(None, cells))):
            part = sample.only(np.array([cell == level for cell in cells]))
            sizes = np.bincount(part.group, minlength=len(sample.groups)).tolist()
            strata.append(Stratum(name, level, sizes, compare(part, rank_test)))
    return strata
