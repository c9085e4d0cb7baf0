"""`streamhrv cohort`."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhrv.cli.options import with_read_options, with_settings
from streamhrv.support.errors import InputError

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.offline.cohort.comparisons import RankTest
    from streamhrv.offline.cohort.features import Features
    from streamhrv.offline.cohort.study import Study
    from streamhrv.settings import Settings

_SHARE = click.FloatRange(0, 1)


@click.command()
@click.argument("table", metavar="TABLE.csv", type=Path)
@click.option("--out", metavar="DIR", type=Path, required=True)
@click.option("--night", is_flag=True, help="23:00-06:00, or without a clock the slowest 6 hours.")
@click.option("--stage", metavar="NAME", help="One marked stage, such as rest or exercise.")
@click.option("--reference", metavar="GROUP", help="The control group.")
@click.option("--max-rejected", type=_SHARE, default=0.3, show_default=True, help="Share of beats.")
@click.option(
    "--max-nonstationary",
    type=_SHARE,
    help="Share of windows: 0.1 after cubic or EMD detrending, else 1.",
)
@click.option("--no-covariates", is_flag=True, help="Keep the covariates out of the models.")
@click.option(
    "--strata", metavar="COLUMN", multiple=True, help="Also compare within each level; default sex."
)
@click.option(
    "--rank-test",
    type=click.Choice(["mann-whitney", "ks"]),
    default="mann-whitney",
    show_default=True,
    help="For two groups that do not look normal; ks is Kolmogorov-Smirnov.",
)
@click.option("--keep-window", is_flag=True, help="Exclude short files; never shorten the windows.")
@click.option("--scheduler", metavar="ADDRESS", help="A running dask cluster.")
@click.option("--workers", type=click.IntRange(1, 1024), help="Local ones; by default one a core.")
@with_settings
@with_read_options
def cohort(
    table: Path,
    out: Path,
    night: bool,
    stage: str | None,
    reference: str | None,
    max_rejected: float,
    max_nonstationary: float | None,
    no_covariates: bool,
    strata: tuple[str, ...],
    rank_test: RankTest,
    keep_window: bool,
    scheduler: str | None,
    workers: int | None,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Compare groups of recordings, listed in a table, or set one group side by side."""
    if not all(map(importlib.util.find_spec, ("distributed", "sklearn", "statsmodels"))):
        raise InputError('cohort needs an extra: in the checkout, run pip install ".[cohort]"')
    if night and stage:
        raise InputError("--night and --stage each choose the period; give one of them")

    from streamhrv.offline.cohort.table import read_cohort

    people = read_cohort(table, reference)

    from streamhrv.offline.cohort.models import MODELS
    from streamhrv.offline.cohort.strata import chosen_covariates
    from streamhrv.offline.cohort.study import Study

    if max_nonstationary is None:
        max_nonstationary = 0.1 if settings.series.detrend in ("cubic", "emd") else 1.0
    study = Study(
        cohort=people,
        settings=settings,
        options=read_options,
        night=night,
        stage=stage,
        max_rejected=max_rejected,
        max_nonstationary=max_nonstationary,
        with_covariates=not no_covariates,
        strata=chosen_covariates(people, strata),
        rank_test=rank_test,
    )
    no_models = study.no_models(people.entries) if people.groups[1:] else None
    for note in filter(None, (*people.notes, no_models)):
        click.echo(f"streamhrv: warning: {table}: {note}", err=True)
    try:
        features = _extract_with_progress(study, out, scheduler, workers)
        fitted = study if keep_window or _window_was_set(settings) else study.fitted_to(features)
        if fitted is not study:
            click.echo(
                f"streamhrv: some recordings fill no window of {settings.window.beats} beats, so "
                f"all get windows of {fitted.settings.window.beats} (--keep-window)",
                err=True,
            )
            study, features = fitted, _extract_with_progress(fitted, out, scheduler, workers)
        for entry, found in zip(people.entries, features, strict=True):
            if reason := study.exclusion(found):
                click.echo(f"streamhrv: {entry.file} is excluded: {reason}", err=True)
        if cautioned := [found.cautions for found in features if found.cautions]:
            click.echo(
                f"streamhrv: {len(cautioned)} recordings have cautions in features.csv, such as: "
                f"{cautioned[0][0]}",
                err=True,
            )
        models = study.write(features, out)
    except OSError as error:
        raise InputError(f"{error.filename or out}: {error.strerror}; check --out") from None
    if models and models.results["logistic"]:
        areas = (f"{name} {models.results[name]['auc']:.2f}" for name in MODELS)
        click.echo(f"Out-of-fold AUC: {', '.join(areas)}")
    click.echo(out / "report.html")
    sys.exit(2 if any(found.error for found in features) else 0)


def _window_was_set(settings: Settings) -> bool:
    given = click.get_current_context().params
    by_name = any(text.startswith("window.beats") for text in given["overrides"])
    return by_name or settings.window.beats != settings.load(settings.profile).window.beats


def _extract_with_progress(
    study: Study, out: Path, scheduler: str | None, workers: int | None
) -> list[Features]:
    from streamhrv.cli.progress import progress_bar
    from streamhrv.offline.cohort.workers import Cache, extract_all

    tasks, found = study.tasks(), {}
    with progress_bar("Analysing", len(tasks)) as advance:
        for number, features in extract_all(tasks, Cache(out / "cache"), scheduler, workers):
            found[number] = features
            advance(1)
    return [found[number] for number in range(len(tasks))]
