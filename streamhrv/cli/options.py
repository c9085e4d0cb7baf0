"""Options that several commands share, each group gathered into one argument."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from streamhrv.formats.recording import Recording

Command = Callable[..., None]


def with_plugins(command: Command) -> Command:
    """Add --plugin, whose files are loaded before the command runs."""

    @click.option(
        "--plugin", "plugins", metavar="FILE.py", multiple=True, help="Indices of your own."
    )
    @functools.wraps(command)
    def gather(plugins: tuple[str, ...], **others: Any) -> None:
        if plugins:
            from streamhrv.metrics.own import load_files

            load_files(plugins)
        command(**others)

    return gather


def with_settings(command: Command) -> Command:
    """Add --profile, --config, --set, --indices and --plugin; the command receives `settings`."""

    @with_plugins
    @click.option(
        "--profile",
        metavar="NAME",
        help="rest (default), exercise, bedside, icu, holter and others.",
    )
    @click.option("--config", metavar="FILE", help="Settings in TOML, or a summary.json to repeat.")
    @click.option("--set", "overrides", metavar="KEY=VALUE", multiple=True, help="One setting.")
    @click.option("--indices", metavar="LIST|all", help="Names, in place of the profile's set.")
    @functools.wraps(command)
    def gather(
        profile: str | None,
        config: str | None,
        overrides: tuple[str, ...],
        indices: str | None,
        **others: Any,
    ) -> None:
        from streamhrv.settings import Settings

        if indices is not None:
            overrides = (*overrides, f"publish.indices={indices}")
        settings = Settings.load(profile, config, overrides)
        if indices is not None or config or any("indices" in text for text in overrides):
            from streamhrv.metrics import catalogue

            catalogue.select(settings.publish.indices)
        command(settings=settings, **others)

    return gather


def with_added_files(command: Command) -> Command:
    """Add --with and --with-offset; the command receives `added`."""

    @click.option(
        "--with",
        "with_files",
        metavar="FILE",
        multiple=True,
        help="Another device's file of the same session, such as a cart's or a watch's.",
    )
    @click.option(
        "--with-offset",
        metavar="S",
        type=float,
        multiple=True,
        help="The recording's time at that file's time 0; by default it is found.",
    )
    @functools.wraps(command)
    def gather(with_files: tuple[str, ...], with_offset: tuple[float, ...], **others: Any) -> None:
        from streamhrv.model.edits import additions

        command(added=additions(with_files, with_offset), **others)

    return gather


def with_choice(command: Command) -> Command:
    """Add --start, --end, --edits and --with; the command receives `choice`."""

    @with_added_files
    @click.option("--start", type=float, metavar="S", help="Where the stretch starts, in seconds.")
    @click.option("--end", type=float, metavar="S", help="Where it ends.")
    @click.option("--edits", metavar="FILE.json", help="Corrections and stretches from `review`.")
    @functools.wraps(command)
    def gather(
        start: float | None,
        end: float | None,
        edits: str | None,
        added: tuple[Any, ...],
        **others: Any,
    ) -> None:
        from msgspec.structs import replace

        from streamhrv.cli.repeating import earlier_choice
        from streamhrv.model.edits import choice_of

        choice = choice_of(edits, None, None) if edits else earlier_choice()
        if start is not None or end is not None:
            choice = replace(choice, start_s=start, end_s=end)
        command(choice=replace(choice, added=added or choice.added), **others)

    return gather


def say_how_read(source: str, how_read: str, warnings: Iterable[str]) -> None:
    click.echo(f"{source}: {how_read}", err=True)
    for warning in warnings:
        click.echo(f"streamhrv: warning: {source}: {warning}", err=True)


def say_where_placed(recording: "Recording") -> None:
    from streamhrv.summaries.remarks import placings_of

    for line in placings_of(recording.placed):
        click.echo(f"  {line}", err=True)


def settings_were_given() -> bool:
    """False when the user chose nothing, so that a stored recording's own settings apply."""
    given = click.get_current_context().params
    return any(given[name] for name in ("profile", "config", "overrides", "indices"))


def with_read_options(command: Command) -> Command:
    """Add --channel, --fs and --unit; the command receives `read_options`."""

    @click.option(
        "--channel",
        "channels",
        metavar="NAME|INDEX|all",
        multiple=True,
        help="The leads to use; by default the first ECG lead.",
    )
    @click.option("--fs", type=float, metavar="HZ", help="The rate, where the input does not say.")
    @click.option("--unit", help="Where it does not say: mV, uV, V, a count's size (0.5uV); ms, s.")
    @functools.wraps(command)
    def gather(
        channels: tuple[str, ...], fs: float | None, unit: str | None, **others: Any
    ) -> None:
        from streamhrv.cli.repeating import earlier_options
        from streamhrv.formats.recording import ReadOptions

        earlier = earlier_options()
        fs = earlier.fs if fs is None else fs
        options = ReadOptions(channels or earlier.channels, fs, unit or earlier.unit)
        command(read_options=options, **others)

    return gather


def say_edits_unused(source: str, path: Path | None) -> None:
    """A file that is named alone is analysed as it is, whatever the review has saved."""
    if path and path.is_file():
        click.echo(f"{source}: the review's edits are not applied; add --edits {path}", err=True)
