"""`streamhrv analyze`."""

from __future__ import annotations

import dataclasses
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhrv.cli.options import (
    say_edits_unused,
    say_how_read,
    settings_were_given,
    with_choice,
    with_read_options,
    with_settings,
)
from streamhrv.cli.pages import save_page
from streamhrv.cli.progress import progress_bar
from streamhrv.cli.study import given_settings, phases_option, with_study
from streamhrv.support.errors import InputError

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.model.edits import Choice
    from streamhrv.offline.batch import Job, Outcome
    from streamhrv.offline.study.listing import Listed
    from streamhrv.settings import Settings


@click.command()
@click.option("--out", metavar="DIR", type=Path, required=True, help="Gets a folder per input.")
@click.option("--jobs", type=click.IntRange(1, 256), help="Processes; by default one per core.")
@click.option("--subject", metavar="ID", help="Only this person of a file that holds several.")
@click.option("--every", type=float, metavar="S", help="Also write stretches.csv, in such steps.")
@click.option("--stretches", is_flag=True, help="Write stretches.csv even if none is chosen.")
@phases_option
@with_study("files")
@with_choice
@with_settings
@with_read_options
def analyze(
    listing: Callable[[], list[Listed]],
    phases: Path | None,
    out: Path,
    jobs: int | None,
    subject: str | None,
    every: float | None,
    stretches: bool,
    choice: Choice,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Analyse recordings, or folders of them, at full speed, to result files."""
    from msgspec.structs import replace

    from streamhrv.offline.batch import plan

    files = [dataclasses.replace(each, phases=phases or each.phases) for each in listing()]
    is_study = not all(each.is_named for each in files)
    choice = replace(choice, every_s=every, wants_table=stretches or is_study)
    given = settings if settings_were_given() else None
    planned = list(plan(files, read_options, given, out, choice, subject, given_settings()))
    if (choice.edits or choice.stretches or choice.person) and len(planned) > 1:
        raise InputError("--edits belongs to one recording; give one file, and --subject if needed")
    if choice.added and len(planned) > 1:
        raise InputError("--with belongs to one recording; give one file, and --subject if needed")
    errors: list[Exception] = [item for item in planned if isinstance(item, InputError)]
    for error in errors:
        click.echo(f"streamhrv: {error}", err=True)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    if work := [item for item in planned if not isinstance(item, InputError)]:
        _compile_ahead(work, settings, stop)
        outcomes = _run_with_progress(work, jobs, stop)
        errors += [outcome.error for outcome in outcomes if outcome.error is not None]
        if rows := [row for outcome in outcomes for row in outcome.stretches]:
            from streamhrv.offline.study.workbook import as_workbook
            from streamhrv.store.text_cells import table_csv
            from streamhrv.summaries.stretches import stretches_table

            save_page(out / "stretches.csv", table_csv(table := stretches_table(rows)))
            save_page(out / "stretches.xlsx", as_workbook("Stretches", table))
    if stop.is_set():
        click.echo("streamhrv: stopped early; the result files cover what was read", err=True)
    if errors or stop.is_set():
        sys.exit(2 if errors and all(isinstance(error, InputError) for error in errors) else 1)


def _compile_ahead(jobs: list[Job], settings: Settings, stop: threading.Event) -> None:
    from streamhrv.simulator.warm_up import compile_aside, missing_pieces

    signals, done = {kind for job in jobs for kind in job.signals}, 0.0
    if pieces := missing_pieces([jobs[0].settings or settings], signals, is_live=False):
        with progress_bar("Compiling, at this first start only", 1.0) as advance:
            for share in compile_aside(pieces, stop.is_set):
                advance(share - done)
                done = share


def _run_with_progress(
    jobs: list[Job], workers: int | None, stop: threading.Event
) -> list[Outcome]:
    from streamhrv.offline.batch import run_jobs

    shares = [0.0] * len(jobs)
    outcomes = {}
    with progress_bar("Analysing", len(jobs)) as advance:

        def show(number: int, time_s: float) -> None:
            share = min(1.0, time_s / (jobs[number].duration_s or float("inf")))
            if share > shares[number]:
                advance(share - shares[number])
                shares[number] = share

        for outcome in run_jobs(jobs, workers, stop, show):
            number = jobs.index(outcome.job)
            advance(1.0 - shares[number])
            shares[number] = 1.0
            _print(outcome)
            outcomes[number] = outcome
    return [outcomes[number] for number in sorted(outcomes)]


def _print(outcome: Outcome) -> None:
    if outcome.error is not None:
        print(f"streamhrv: {outcome.error}", file=sys.stderr)
        return
    warnings = outcome.warnings
    if outcome.beats == 0 and outcome.expects_beats:
        warnings = [*warnings, "no beats were found; check --channel, --fs and --unit"]
    say_how_read(outcome.job.listed.source, outcome.how_read, warnings)
    say_edits_unused(outcome.job.listed.source, outcome.job.unused_edits)
    for remark in outcome.remarks:
        click.echo(f"  {remark}", err=True)
    print(f"{outcome.job.folder}: {outcome.beats} beats in {outcome.duration_s:.0f} s", flush=True)
