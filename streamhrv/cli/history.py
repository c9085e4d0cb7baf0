"""`streamhrv history`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhrv.cli.options import with_read_options, with_settings
from streamhrv.cli.pages import save_page
from streamhrv.cli.progress import progress_bar
from streamhrv.cli.study import given_settings, with_study
from streamhrv.support.errors import InputError

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.offline.study.listing import Listed
    from streamhrv.settings import Settings


@click.command()
@click.option("--out", metavar="DIR", type=Path, required=True, help="Gets the table and the page.")
@click.option("--jobs", type=click.IntRange(1, 61), help="Processes; by default one per core.")
@with_study("paths")
@with_settings
@with_read_options
def history(
    listing: Callable[[], list[Listed]],
    out: Path,
    jobs: int | None,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Follow each person over the days, against their own usual range."""
    from streamhrv.offline.study import history_page, retests
    from streamhrv.offline.study.history import doubts_about, histories, history_csv
    from streamhrv.offline.study.reading_all import read_all

    files, readings, problems = listing(), [], []
    with progress_bar("Reading", len(files)) as advance:
        for found in read_all(files, read_options, given_settings(), jobs):
            readings += [each for each in found if not isinstance(each, str)]
            problems += [each for each in found if isinstance(each, str)]
            advance(1)
    for problem in problems:
        click.echo(f"streamhrv: {problem}", err=True)
    for reading in readings:
        for warning in reading.warnings:
            click.echo(f"streamhrv: warning: {reading.file}: {warning}", err=True)
    if not (people := histories(readings)):
        raise InputError("no recording of a person was found; give a folder with one for each")
    save_page(out / "history.csv", history_csv(people))
    save_page(out / "history.html", history_page.history_html(people, problems))
    if tests := retests.tests_csv(people):
        save_page(out / "tests.csv", tests)
    for name, days in people.items():
        for doubt in doubts_about(days):
            click.echo(f"streamhrv: warning: {doubt}", err=True)
        last = days[-1].cells
        click.echo(f"{name}, {last['start'][:10]}: {last['verdict']}")
    click.echo(out / "history.html")
    sys.exit(2 if problems else 0)
