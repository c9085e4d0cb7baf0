"""Options that several commands share, each group gathered into one argument."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import click

Command = Callable[..., None]


def with_settings(command: Command) -> Command:
    """Add --profile, --config, --set and --indices; the command receives `settings`."""

    @click.option(
        "--profile",
        metavar="NAME",
        help="rest (default), exercise, bedside, icu, holter and others.",
    )
    @click.option("--config", metavar="FILE.toml", help="Settings that override the profile.")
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


def with_choice(command: Command) -> Command:
    """Add --start, --end and --edits; the command receives `choice`."""

    @click.option("--start", type=float, metavar="S", help="Where the stretch starts, in seconds.")
    @click.option("--end", type=float, metavar="S", help="Where it ends.")
    @click.option("--edits", metavar="FILE.json", help="Corrections and stretches from `review`.")
    @functools.wraps(command)
    def gather(start: float | None, end: float | None, edits: str | None, **others: Any) -> None:
        from streamhrv.edits import choice_of

        command(choice=choice_of(edits or (), start, end), **others)

    return gather


def say_how_read(source: str, how_read: str, warnings: Iterable[str]) -> None:
    click.echo(f"{source}: {how_read}", err=True)
    for warning in warnings:
        click.echo(f"streamhrv: warning: {source}: {warning}", err=True)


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
    @click.option("--unit", help="The unit (mV, uV, V, counts; ms, s), where it does not say.")
    @functools.wraps(command)
    def gather(
        channels: tuple[str, ...], fs: float | None, unit: str | None, **others: Any
    ) -> None:
        from streamhrv.formats.recording import ReadOptions

        command(read_options=ReadOptions(channels, fs, unit), **others)

    return gather
