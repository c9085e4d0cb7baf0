"""The table that statistics see: one row for each subject in each group."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Floats
from streamhrv.offline.cohort.table import Entry


@dataclass(frozen=True)
class Sample:
    groups: list[str]
    """The reference group comes first."""
    group: NDArray[np.int64]
    """Each row's place in `groups`."""
    subject: NDArray[np.str_]
    features: dict[str, Floats]
    numeric_covariates: dict[str, Floats]
    categories: dict[str, list[str | None]]

    @property
    def is_paired(self) -> bool:
        return len(set(self.subject)) < len(self.subject)

    def by_group(self, column: Floats) -> list[Floats]:
        """Each group's known values; if paired, of the subjects in every group, in one order."""
        known = np.isfinite(column)
        rows = [np.flatnonzero((self.group == n) & known) for n in range(len(self.groups))]
        if self.is_paired:
            by_subject = [dict(zip(self.subject[some], some, strict=True)) for some in rows]
            in_all = sorted(set(by_subject[0]).intersection(*by_subject))
            rows = [np.array([found[subject] for subject in in_all], int) for found in by_subject]
        return [column[some] for some in rows]

    def only(self, rows: NDArray[np.bool_]) -> "Sample":
        """The features of some rows, without the covariates."""
        features = {name: column[rows] for name, column in self.features.items()}
        return Sample(self.groups, self.group[rows], self.subject[rows], features, {}, {})

    @classmethod
    def of(
        cls, groups: list[str], entries: Sequence[Entry], values: Sequence[Mapping[str, float]]
    ) -> "Sample":
        """Several recordings of one subject in one group are averaged."""
        members: dict[tuple[str, int], list[int]] = {}
        for number, entry in enumerate(entries):
            members.setdefault((entry.subject, groups.index(entry.group)), []).append(number)

        def averaged(cells: Sequence[object]) -> Floats:
            known = [
                [x for n in rows if isinstance(x := cells[n], float)] for rows in members.values()
            ]
            return np.array([np.mean(some) if some else np.nan for some in known])

        names = dict.fromkeys(name for each in values for name in each)
        features = {name: averaged([each.get(name) for each in values]) for name in names}
        numeric, categories = {}, {}
        for name in entries[0].covariates:
            cells = [entry.covariates[name] for entry in entries]
            if any(isinstance(cell, str) for cell in cells):
                categories[name] = [
                    _commonest([cells[n] for n in rows]) for rows in members.values()
                ]
            else:
                numeric[name] = averaged(cells)
        subject, group = zip(*members, strict=True)
        return cls(groups, np.array(group), np.array(subject), features, numeric, categories)


def _commonest(cells: Sequence[object]) -> str | None:
    counts = Counter(cell for cell in cells if isinstance(cell, str))
    return counts.most_common(1)[0][0] if counts else None
