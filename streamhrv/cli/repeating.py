"""What a `summary.json` that is given as --config says beyond its settings."""

from pathlib import Path, PureWindowsPath

import click
import msgspec

from streamhrv.formats import names
from streamhrv.formats.recording import ReadOptions
from streamhrv.model.edits import Choice, Edit, Stretch, With
from streamhrv.settings.summary_file import is_summary, read_summary
from streamhrv.support.errors import InputError


class _Input(msgspec.Struct):
    options: ReadOptions


class _Person(msgspec.Struct):
    name: str | None = None


class _Added(msgspec.Struct):
    file: str
    offset_s: float
    placed_by: str


class _Earlier(msgspec.Struct):
    source: str = ""
    input: _Input | None = None
    channels: tuple[str, ...] = ()
    edits: tuple[Edit, ...] = ()
    stretch: Stretch | None = None
    stretches: tuple[Stretch, ...] = ()
    person: _Person | None = None
    added: tuple[_Added, ...] = msgspec.field(default=(), name="with")


def earlier_options() -> ReadOptions:
    """Summaries of version 0.1 name their leads, but no rate or unit that was given."""
    earlier = _earlier()
    if earlier.input:
        return earlier.input.options
    return ReadOptions(tuple(filter(names.is_ecg, earlier.channels)))


def earlier_choice() -> Choice:
    """A stretch and edits belong to one recording, so any other gets none of them."""
    earlier, given = _earlier(), click.get_current_context().params
    sources = [*given.get("files", ()), *filter(None, [given.get("source")])]
    if not (earlier.edits or earlier.stretch or earlier.stretches or earlier.added):
        return Choice()
    if [_stem(source) for source in sources] != [_stem(earlier.source)]:
        click.echo(
            f"streamhrv: warning: the edits and stretches in {given['config']} are those of "
            f"{_stem(earlier.source)!r} alone, and are not used",
            err=True,
        )
        return Choice()
    part, name = earlier.stretch, (earlier.person and earlier.person.name) or ""
    start_s, end_s = (part.start_s, part.end_s) if part else (None, None)
    added = tuple(
        With(a.file, a.offset_s if a.placed_by == "user" else None) for a in earlier.added
    )
    chosen = Choice(earlier.edits, start_s, end_s, stretches=earlier.stretches, person=name)
    return msgspec.structs.replace(chosen, added=added)


def _stem(source: object) -> str:
    return PureWindowsPath(str(source)).stem  # which takes either kind of slash


def _earlier() -> _Earlier:
    config = click.get_current_context().params.get("config")
    if config is None or not is_summary(config):
        return _Earlier()
    try:
        return msgspec.convert(read_summary(Path(config)), _Earlier)
    except msgspec.ValidationError as error:
        raise InputError(f"{config} is damaged: {error}; give it as it was written") from None
