"""`streamhrv export`."""

from pathlib import Path

import click

from streamhrv.cli.options import with_plugins
from streamhrv.support.errors import InputError


@click.command()
@click.argument("recording", type=Path)
@click.option("--out", metavar="DIR", type=Path, required=True)
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["csv", "edf", "wfdb"], case_sensitive=False),
    default="csv",
    help="csv: the result files, as they were shown. edf, wfdb: signals with annotations.",
)
@click.option("--anonymous", is_flag=True, help="Leave out names, and all text that was typed.")
@with_plugins
def export(recording: Path, out: Path, file_format: str, anonymous: bool) -> None:
    """Write a stored recording as result files, EDF+ or WFDB."""
    from streamhrv.store.anonymous import AnonymousRecording
    from streamhrv.store.stored import StoredRecording

    stored = (AnonymousRecording if anonymous else StoredRecording)(recording)

    from streamhrv.offline.export import EXPORTERS
    from streamhrv.offline.export.readings import export_readings

    try:
        out.mkdir(parents=True, exist_ok=True)
        click.echo(path := EXPORTERS[file_format](stored, out))
        for table in export_readings(stored, path):
            click.echo(table)
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; check the disk and --out") from None
