"""`streamhrv report`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhrv.cli.options import (
    say_edits_unused,
    say_how_read,
    say_where_placed,
    settings_were_given,
    with_choice,
    with_read_options,
    with_settings,
)
from streamhrv.cli.pages import page_path, save_page
from streamhrv.cli.study import phases_option

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.model.edits import Choice
    from streamhrv.settings import Settings


@click.command()
@click.argument("source")
@click.option("--out", metavar="FILE.html|FILE.pdf", type=Path, required=True)
@click.option("--subject", metavar="ID", help="Which person, in a file that holds several.")
@phases_option
@with_choice
@with_settings
@with_read_options
def report(
    source: str,
    out: Path,
    subject: str | None,
    phases: Path | None,
    choice: Choice,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Write a self-contained report of a file or stored recording."""
    from streamhrv.formats.phases import read_phases
    from streamhrv.model.edits import With
    from streamhrv.offline.placing import with_added
    from streamhrv.offline.saved_edits import edits_paths
    from streamhrv.sources.files import one_subject, open_input

    recordings = open_input(source, read_options)
    recording = one_subject(recordings, subject)
    if not (choice.edits or choice.stretches or choice.person):
        say_edits_unused(source, edits_paths(Path(source), recordings)[recordings.index(recording)])
    if phases is not None:
        recording.phases = partial(read_phases, phases)
    wanted = [edit for edit in (*choice.edits, *choice.added) if isinstance(edit, With)]
    recording = with_added(recording, wanted)
    say_how_read(recording.source, recording.how_read, recording.warnings)
    say_where_placed(recording)
    path = page_path(out, source, "report.html")

    from streamhrv.offline.report import report_of

    given = settings if settings_were_given() else None
    save_page(path, report_of(recording, given, choice, as_pdf=path.suffix.lower() == ".pdf"))
    click.echo(path)
