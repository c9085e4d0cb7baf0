"""A single group: each recording beside the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from streamhrv.metrics import catalogue
from streamhrv.model.messages import Floats
from streamhrv.offline.cohort.features import TEST_RESULTS, Features
from streamhrv.offline.cohort.table import Entry
from streamhrv.summaries.stretches import USUAL_NAMES


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    unit: str
    values: Floats
    """One for each recording; NaN where it has none."""

    @property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def percentiles(self) -> Floats:
        """The share of the squad that lies lower, equal values counting half."""
        ranks: Floats = rankdata(self.values, nan_policy="omit")
        return 100 * (ranks - 0.5) / len(self.known)


@dataclass(frozen=True)
class Squad:
    entries: list[Entry]
    stretches: list[str]
    columns: list[Column]

    @classmethod
    def of(cls, kept: Sequence[tuple[Entry, Features]], indices: Sequence[str]) -> "Squad":
        """Whole values, as in the review. Only an index that has none is a mean of windows."""
        found = [each for _, each in kept]

        def column(name: str, key: str, label: str, unit: str) -> Column:
            values = [(each.values | each.whole).get(key, np.nan) for each in found]
            return Column(name, label, unit, np.array(values))

        columns = [column(name, name, label, "bpm") for name, label in TEST_RESULTS.items()]
        for index in catalogue.select(indices):
            name, label = index.name, index.label
            if name in USUAL_NAMES or any(name in each.whole for each in found):
                columns.append(column(name, name, label, index.unit))
            else:
                columns.append(column(name, f"{name}_mean", f"{label} (mean)", index.unit))
        known = [each for each in columns if len(each.known)]
        return cls([entry for entry, _ in kept], [each.stretch for each in found], known)

    def lines(self) -> list[list[object]]:
        """The rows of `squad.csv`, header first."""
        table: dict[str, Sequence[object]] = {
            "subject": [entry.subject for entry in self.entries],
            "file": [entry.file for entry in self.entries],
            "stage": [entry.stage for entry in self.entries],
        }
        for name in self.entries[0].covariates:
            table[name] = [entry.covariates[name] for entry in self.entries]
        for column in self.columns:
            for ending, values in (("", column.values), ("_percentile", column.percentiles)):
                table[column.name + ending] = [x if x == x else None for x in values.tolist()]
        table["stretch"] = self.stretches
        return [list(table), *map(list, zip(*table.values(), strict=True))]
