"""A study's report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import msgspec
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from streamhrv.metrics import papers
from streamhrv.model.messages import Floats
from streamhrv.offline.cohort import models as fitting
from streamhrv.offline.cohort import scores, selection
from streamhrv.offline.cohort.comparisons import Comparison
from streamhrv.offline.cohort.features import Features, feature_indices, read_each_minute
from streamhrv.offline.cohort.sample import Sample
from streamhrv.offline.cohort.squad import Squad
from streamhrv.offline.cohort.strata import Stratum
from streamhrv.offline.cohort.table import Entry
from streamhrv.settings.writing import as_toml
from streamhrv.summaries.documents import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PAGE_WIDTH_IN,
    figure_style,
    inline_svg,
    render,
)
from streamhrv.support.version import __version__

_Rows: TypeAlias = Sequence[tuple[Entry, Features, str | None]]
"""Each recording, with the reason why it is excluded."""

DESCRIPTIVES = ("n", "mean", "sd", "median", "q1", "q3")
MAX_DISTRIBUTIONS = 12
MAX_LISTED = 100
_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9")
_MODEL_NAMES = {
    "logistic": "Logistic regression",
    "tree": "Pruned tree",
    "svm": "SVM",
    "forest": "Random forest",
}


def describe(values: Floats) -> dict[str, float | None]:
    if len(values) < 2:
        return dict.fromkeys(DESCRIPTIVES) | {"n": len(values)}
    spread = [values.mean(), values.std(ddof=1), *np.quantile(values, (0.5, 0.25, 0.75))]
    return dict(zip(DESCRIPTIVES, [len(values), *map(float, spread)], strict=True))


def render_squad(study: Mapping[str, Any], rows: _Rows, squad: Squad) -> str:
    counts = Counter(entry.subject for entry in squad.entries)
    repeated = {subject for subject, count in counts.items() if count > 1}
    return render("cohort_squad.html", squad=squad, repeated=repeated, **_what_ran(study, rows))


def render_report(
    study: Mapping[str, Any],
    rows: _Rows,
    sample: Sample,
    comparisons: Sequence[Comparison],
    strata: Sequence[Stratum],
    models: fitting.Models,
) -> str:
    features = [each for each in comparisons if each.kind == "feature"]
    ranked = sorted(features, key=lambda each: 2.0 if each.p is None else each.p)

    def leading_in(stratum: Stratum) -> list[Comparison]:
        by_name = {each.feature: each for each in stratum.comparisons}
        return [by_name[each.feature] for each in ranked[:MAX_DISTRIBUTIONS]]

    with figure_style():
        distributions = _distributions([each for each in ranked if each.p is not None], sample)
        curves = _curves(models, sample) if models.evidence else None
    return render(
        "cohort.html",
        sample=sample,
        sizes=np.bincount(sample.group).tolist(),
        ranked=ranked[:MAX_LISTED],
        tested=sum(each.p is not None for each in features),
        tests=sorted({each.test for each in comparisons if each.test}),
        has_ks=any(each.p_ks is not None for each in comparisons),
        covariates=[each for each in comparisons if each.kind == "covariate"],
        strata=strata,
        leading_in=leading_in,
        distributions=distributions,
        curves=curves,
        models=models.results,
        model_names=_MODEL_NAMES,
        constants={**vars(fitting), **vars(scores), **vars(selection)},
        **_what_ran(study, rows),
    )


def _what_ran(study: Mapping[str, Any], rows: _Rows) -> dict[str, Any]:
    kept = [found for _, found, excluded in rows if excluded is None]
    indices = feature_indices(study["settings"])
    given = [name for name in indices if any(f"{name}_mean" in found.values for found in kept)]
    by_minute = read_each_minute(given)
    return {
        "study": study,
        "version": __version__,
        "files": len(rows),
        "excluded": [(entry, reason) for entry, _, reason in rows if reason],
        "periods": sorted({found.period for found in kept}),
        "cited": papers.with_citations(given),
        "references": papers.references(given, study["settings"]),
        "cautioned": [found.cautions for found in kept if found.cautions],
        "by_minute": by_minute,
        "by_window": [name for name in given if name not in by_minute],
        "never_given": {
            name: kept[0].withheld.get(name, "under a minute was recorded")
            for name in indices
            if name not in given
        },
        "describe": describe,
        "settings": as_toml(msgspec.to_builtins(study["settings"])),
    }


def _distributions(ranked: Sequence[Comparison], sample: Sample) -> Markup | None:
    shown = ranked[:MAX_DISTRIBUTIONS]
    if not shown:
        return None
    rows, jitter = -(-len(shown) // 4), np.random.default_rng(0)
    figure = Figure((PAGE_WIDTH_IN, 1.7 * rows), layout="constrained")
    line = {"color": MUTED, "linewidth": 0.7}
    for place, comparison in enumerate(shown, 1):
        axes = figure.add_subplot(rows, 4, place)
        axes.boxplot(
            comparison.values,
            widths=0.55,
            showfliers=False,
            showcaps=False,
            boxprops=line,
            whiskerprops=line,
            medianprops={"color": INK, "linewidth": 1.3},
        )
        for number, values in enumerate(comparison.values):
            across = number + 1 + jitter.uniform(-0.17, 0.17, len(values))
            axes.plot(across, values, ".", color=_COLOURS[number % len(_COLOURS)], markersize=4)
        labels = [group[:14] for group in sample.groups]
        axes.set_xticks(range(1, len(labels) + 1), labels, rotation=30 if len(labels) > 2 else 0)
        axes.set_title(comparison.feature, fontsize=7.5)
        axes.locator_params("y", nbins=4)
    return inline_svg(figure, "Distributions by group")


def _curves(models: fitting.Models, sample: Sample) -> Markup:
    """An ROC curve and a gain chart for each positive group."""
    positives = scores.positives(next(iter(models.evidence.values())))
    figure = Figure((PAGE_WIDTH_IN, 3.0 * len(positives)), layout="constrained")
    chance: dict[str, Any] = {"color": MUTED, "linewidth": 0.6, "linestyle": (0, (3, 2))}
    for row, group in enumerate(positives):
        roc, gain = (figure.add_subplot(len(positives), 2, 2 * row + n, aspect=1) for n in (1, 2))
        is_case, name = sample.group == group, sample.groups[group][:30]
        roc.plot((0, 1), (0, 1), **chance)
        gain.plot((0, 1), (0, 1), **chance)
        gain.plot((0, is_case.mean(), 1), (0, 1, 1), color=MUTED, linewidth=0.6, label="Perfect")
        styles = zip(models.evidence.items(), _COLOURS, ("-", "--", "-.", ":"), strict=False)
        for (model, evidence), colour, dashes in styles:
            false_share, true_share, _ = roc_curve(is_case, evidence[:, group])
            roc.plot(false_share, true_share, dashes, color=colour, label=_MODEL_NAMES[model])
            gain.plot(*scores.gain_curve(is_case, evidence[:, group]), dashes, color=colour)
        roc.set(title=f"Finding {name}", xlabel="1 − specificity", ylabel="Sensitivity")
        gain.set(title="Gain", xlabel="Share of all subjects", ylabel=f"Share of {name} found")
        for axes in (roc, gain):
            axes.legend(frameon=False, loc="lower right")
    return inline_svg(figure, "Out-of-fold ROC curves and gain charts")
