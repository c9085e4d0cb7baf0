"""A whole study: what is asked, what is excluded, and the files that come out."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean, median

import msgspec

from streamhrv.formats.recording import ReadOptions
from streamhrv.metrics.own import PLUGINS
from streamhrv.offline.cohort import report
from streamhrv.offline.cohort.comparisons import Comparison, RankTest, compare
from streamhrv.offline.cohort.features import (
    EXTREMES,
    STATISTICS,
    TEST_RESULTS,
    Features,
    Task,
    feature_indices,
)
from streamhrv.offline.cohort.models import MODELS, Models, fit_models
from streamhrv.offline.cohort.sample import Sample
from streamhrv.offline.cohort.squad import Squad
from streamhrv.offline.cohort.strata import stratify
from streamhrv.offline.cohort.table import Cohort, Entry, subjects_per_group, too_small
from streamhrv.settings import Settings
from streamhrv.store.results import summary_json
from streamhrv.store.text_cells import as_text_cell
from streamhrv.summaries.stretches import METHOD_COLUMNS, method_cells
from streamhrv.support.errors import InputError

MIN_PER_GROUP_FOR_MODELS = 5
_COMPARISON_COLUMNS = (
    "feature", "p", "p_holm", "auc", "kind", "test", "statistic", "effect", "effect_name",
    "p_normality", "reason", "ks_d", "p_ks", "p_ks_holm",
)  # fmt: skip
_QUALITY_COLUMNS = (
    "period",
    "beats",
    "windows",
    "rejected_share",
    "nonstationary_share",
    "how_read",
)
_RESULT_FILES = (
    "features.csv",
    "comparisons.csv",
    "models.json",
    "report.html",
    "strata.csv",
    "squad.csv",
)
_FEWEST_BEATS = 120
_MANY_SHORT = 0.1
_LIKE_COUNTS = 1.25


@dataclass(frozen=True, kw_only=True)
class Study:
    cohort: Cohort
    settings: Settings
    options: ReadOptions
    night: bool
    stage: str | None
    max_rejected: float
    max_nonstationary: float
    with_covariates: bool
    strata: tuple[str, ...] = ()
    rank_test: RankTest = "mann-whitney"

    def tasks(self) -> list[Task]:
        if not feature_indices(self.settings):
            raise InputError(
                "--indices holds no index that makes a feature; add one, such as rr_kld"
            )
        return [
            Task(
                source=entry.source,
                subject=entry.subject,
                added=entry.added,
                settings=self.settings,
                options=self.options,
                night=self.night,
                stage=entry.stage or self.stage,
                with_whole=len(self.cohort.groups) == 1,
                plugins=tuple(PLUGINS),
            )
            for entry in self.cohort.entries
        ]

    def fitted_to(self, features: Sequence[Features]) -> "Study":
        """With windows that its short recordings fill, unless those are a few odd ones.

        Every recording gets the same length: KLD and the entropies change with it, so a window
        of whatever a file holds would turn a difference in heart rate into one in them.
        """
        runs = [found.longest_run for found in features if found.longest_run >= _FEWEST_BEATS]
        short = [run for run in runs if run < self.settings.window.beats]
        if not short or (len(short) < _MANY_SHORT * len(runs) and max(short) < median(runs) / 2):
            return self
        beats = min(run for run in short if run >= median(short) / 2) // 10 * 10
        window = msgspec.structs.replace(self.settings.window, beats=beats)
        return replace(self, settings=msgspec.structs.replace(self.settings, window=window))

    def no_models(self, entries: Sequence[Entry]) -> str | None:
        """Why no model can be fitted to these, if none can."""
        if len(self.cohort.groups) < 2:
            return "there is only one group"
        for group, count in subjects_per_group(entries, self.cohort.groups).items():
            if count < MIN_PER_GROUP_FOR_MODELS:
                return (
                    f"too few subjects for a model: group {group!r} has {count}, "
                    f"and each needs {MIN_PER_GROUP_FOR_MODELS}"
                )
        return None

    def exclusion(self, found: Features) -> str | None:
        if found.error or found.problem:
            return found.error or found.problem
        if (found.rejected_share or 0) > self.max_rejected:
            return f"{found.rejected_share:.0%} of its beats were rejected (--max-rejected)"
        if (found.nonstationary_share or 0) > self.max_nonstationary:
            share = found.nonstationary_share
            return f"{share:.0%} of its windows are not stationary (--max-nonstationary)"
        return None

    def write(self, features: Sequence[Features], out: Path) -> Models | None:
        """A single group gets a squad table in place of comparisons and models."""
        for name in _RESULT_FILES:  # None may be left over from a run with other settings.
            (out / name).unlink(missing_ok=True)
        rows = [
            (e, f, self.exclusion(f)) for e, f in zip(self.cohort.entries, features, strict=True)
        ]
        self._write_features(rows, out / "features.csv")
        kept = [(entry, found) for entry, found, excluded in rows if excluded is None]
        entries = [entry for entry, _ in kept]
        if problem := too_small(entries, self.cohort.groups):
            raise InputError(f"after the exclusions listed in {out / 'features.csv'}, {problem}")
        if len(self.cohort.groups) == 1:
            squad = Squad.of(kept, feature_indices(self.settings))
            _write_csv(out / "squad.csv", self._with_method(squad.lines()))
            (out / "report.html").write_text(report.render_squad(vars(self), rows, squad), "utf-8")
            return None
        unlike = unlike_extremes(kept)
        values = [{k: v for k, v in found.values.items() if k not in unlike} for _, found in kept]
        sample = Sample.of(self.cohort.groups, entries, values)
        comparisons = compare(sample, self.rank_test)
        comparisons += [Comparison(name, reason=reason) for name, reason in unlike.items()]
        header = self._comparison_header()
        _write_csv(
            out / "comparisons.csv", self._with_method([header, *_lines(comparisons, len(header))])
        )
        if strata := stratify(sample, self.strata, self.rank_test):
            lines = [
                [stratum.covariate, stratum.level, *line]
                for stratum in strata
                for line in _lines(stratum.comparisons, len(header))
            ]
            _write_csv(
                out / "strata.csv", self._with_method([["covariate", "level", *header], *lines])
            )
        if reason := self.no_models(entries):
            models = Models({**dict.fromkeys(MODELS), "reason": reason}, {})
        else:
            models = fit_models(sample, self.with_covariates)
        (out / "models.json").write_bytes(summary_json(models.results))
        page = report.render_report(vars(self), rows, sample, comparisons, strata, models)
        (out / "report.html").write_text(page, encoding="utf-8")
        return models

    def _write_features(
        self, rows: Sequence[tuple[Entry, Features, str | None]], path: Path
    ) -> None:
        names = [f"{index}_{key}" for index in feature_indices(self.settings) for key in STATISTICS]
        names += TEST_RESULTS if self.settings.profile == "exercise" else ()
        covariates = list(self.cohort.entries[0].covariates)
        header = ["file", "group", "subject", *covariates, "excluded", *_QUALITY_COLUMNS, *names]
        lines = (
            [entry.file, entry.group, entry.subject, *entry.covariates.values(), excluded]
            + [None if found.error else getattr(found, column) for column in _QUALITY_COLUMNS]
            + [found.values.get(name) for name in names]
            for entry, found, excluded in rows
        )
        table = self._with_method([header, *lines])
        more = [("edits", "cautions"), *((f.edits, " | ".join(f.cautions)) for _, f, _ in rows)]
        _write_csv(path, ([*line, *cells] for line, cells in zip(table, more, strict=True)))

    def _with_method(self, lines: Sequence[Iterable[object]]) -> list[list[object]]:
        method = method_cells(self.settings)
        return [[*lines[0], *METHOD_COLUMNS], *([*line, *method] for line in lines[1:])]

    def _comparison_header(self) -> list[str]:
        groups = self.cohort.groups
        return [*_COMPARISON_COLUMNS, *(f"{k}_{g}" for g in groups for k in report.DESCRIPTIVES)]


def unlike_extremes(kept: Sequence[tuple[Entry, Features]]) -> dict[str, str]:
    """The minima and maxima that cannot be compared, and why: more windows reach further."""
    counts: dict[str, dict[str, list[int]]] = {}
    for entry, found in kept:
        for name, count in found.readings.items():
            counts.setdefault(name, {}).setdefault(entry.group, []).append(count)
    unlike: dict[str, str] = {}
    for name, groups in counts.items():
        usual = [mean(each) for each in groups.values()]
        fewest, most = min(usual), max(usual)
        if most > _LIKE_COUNTS * fewest:
            reason = f"not tested: one group has {fewest:.0f} windows, and another {most:.0f}"
            unlike |= {f"{name}_{key}": reason for key in EXTREMES}
    return unlike


def _lines(comparisons: Sequence[Comparison], width: int) -> Iterable[list[object]]:
    for comparison in comparisons:
        cells = [getattr(comparison, column) for column in _COMPARISON_COLUMNS]
        cells += [x for values in comparison.values for x in report.describe(values).values()]
        yield cells + [None] * (width - len(cells))


def _write_csv(path: Path, lines: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [as_text_cell(cell) if isinstance(cell, str) else cell for cell in line]
            for line in lines
        )
