"""`streamhrv validate`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhrv.cli.options import (
    say_how_read,
    settings_were_given,
    with_read_options,
    with_settings,
)
from streamhrv.cli.pages import page_path, save_page

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.offline.validation.validation import Validation
    from streamhrv.settings import Settings


@click.command()
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
@click.option("--out", metavar="FILE.html", type=Path, help="Also write Bland-Altman plots.")
@click.option("--subject", metavar="ID", help="Which person, in a file that holds several.")
@with_settings
@with_read_options
def validate(
    file: str,
    as_json: bool,
    out: Path | None,
    subject: str | None,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Check streaming results against offline ones; exits 1 outside tolerance."""
    from streamhrv.sources.files import one_subject, open_input

    recording = one_subject(open_input(file, read_options), subject)
    say_how_read(recording.source, recording.how_read, recording.warnings)
    path = out and page_path(out, file, "validation.html")

    from streamhrv.offline.validation import validation
    from streamhrv.store.results import summary_json

    own = None if settings_were_given() else recording.settings
    found = validation.validate(recording, own or settings)
    if as_json:
        click.echo(summary_json(found.as_json()), nl=False)
    else:
        _print_tables(found)
    if path:
        from streamhrv.offline.validation.page import render_page

        save_page(path, render_page(found))
    sys.exit(0 if found.passed else 1)


def _print_tables(found: Validation) -> None:
    from streamhrv.offline.validation.validation import HEADINGS, QUESTIONS

    for question, checks in found.checks.items():
        if not checks:
            continue
        click.secho(QUESTIONS[question], bold=True)
        lines = [list(HEADINGS), *(check.cells for check in checks)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for cells in lines:
            line = "  ".join(map(str.ljust, cells, widths)).rstrip()
            click.secho(f"  {line}", fg="red" if cells[-1] == "FAILED" else None)
        click.echo()
    click.echo(found.conclusion)
