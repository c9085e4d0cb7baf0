"""`streamhrv info`: what a file holds, and how it would be read."""

from typing import TYPE_CHECKING, Any

import click

from streamhrv.cli.options import with_read_options

if TYPE_CHECKING:
    from streamhrv.formats import ReadOptions, Recording


@click.command()
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@with_read_options
def info(file: str, as_json: bool, read_options: "ReadOptions") -> None:
    """Show what a file holds, and what was inferred about it."""
    import json

    from streamhrv.sources.files import open_input

    subjects = [_describe(recording) for recording in open_input(file, read_options)]
    if as_json:
        click.echo(json.dumps({"source": file, "subjects": subjects}, indent=2))
    else:
        click.echo("\n\n".join("\n".join(_lines(subject)) for subject in subjects))


def _describe(recording: "Recording") -> dict[str, Any]:
    from dataclasses import asdict

    from streamhrv.model.messages import is_heart

    # Some faults show only in the first samples.
    next(filter(is_heart, recording.read()), None)
    reference = recording.reference()
    return {
        "subject": recording.name,
        "format": recording.format,
        "read_as": recording.how_read,
        "start": recording.start and recording.start.isoformat(),
        "duration_s": recording.duration_s,
        "channels": [asdict(channel) for channel in recording.channels],
        "reference_beats": reference and len(reference.symbols),
        "notes": recording.notes,
        "warnings": recording.warnings,
    }


def _use(signal: str | None) -> str:
    from streamhrv.model.kinds import KINDS

    if signal not in KINDS:
        return ""
    is_demoted = any(kind.beside == signal for kind in KINDS.values())
    return f"used as {KINDS[signal].label}" + ", beside the beats" * is_demoted


def _lines(subject: dict[str, Any]) -> list[str]:
    lines = [f"{subject['subject']}: {subject['read_as']}"]
    if subject["start"]:
        lines.append(f"  start     {subject['start'][:19].replace('T', ' ')}")
    if (duration_s := subject["duration_s"]) is not None:
        minutes, seconds = divmod(round(duration_s), 60)
        clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        lines.append(f"  duration  {clock} ({duration_s:,.1f} s)")
    if subject["reference_beats"]:
        lines.append(f"  annotated {subject['reference_beats']:,} beats")
    width = max((len(channel["name"]) for channel in subject["channels"]), default=0)
    for place, channel in enumerate(subject["channels"]):
        rate = f"{channel['fs']:g} Hz" if channel["fs"] else ""
        use = _use(channel["used_as"])
        row = f"{place:>2}  {channel['name']:<{width}}  {rate:>11}  {channel['unit']:<8} {use}"
        lines.append(f"  {'' if place else 'channels':<8} {row}".rstrip())
    lines += [f"  - {note}" for note in subject["notes"]]
    lines += [f"  warning: {warning}" for warning in subject["warnings"]]
    # A file's own text must not steer the terminal.
    return ["".join(c if c.isprintable() else "?" for c in line) for line in lines]
