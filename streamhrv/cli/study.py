"""The options of the commands that take folders, or a study's table."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from streamhrv.cli.options import Command

if TYPE_CHECKING:
    from streamhrv.offline.study.dates import Order
    from streamhrv.offline.study.members import GivenSettings

phases_option = click.option(
    "--phases", metavar="FILE.csv", type=Path, help="Names the parts: label, start_s, end_s."
)


def with_study(argument: str) -> Callable[[Command], Command]:
    """Add the paths, --study and --date-order; the command receives `listing`, to be called."""

    def add(command: Command) -> Command:
        @click.argument(argument, metavar="PATH...", nargs=-1)
        @click.option("--study", metavar="TABLE.csv", type=Path, help="Lists the files, and whose.")
        @click.option(
            "--date-order",
            type=click.Choice(["dmy", "mdy"], case_sensitive=False),
            help="For dates such as 03/04/2026.",
        )
        @functools.wraps(command)
        def gather(study: Path | None, date_order: Order | None, **others: Any) -> None:
            from streamhrv.offline.study.listing import listed

            listing = functools.partial(listed, others.pop(argument), study, date_order)
            command(listing=listing, **others)

        return gather

    return add


def given_settings() -> GivenSettings:
    from streamhrv.offline.study.members import GivenSettings

    typed = click.get_current_context().params
    indices = [f"publish.indices={typed['indices']}"] if typed["indices"] else []
    return GivenSettings(typed["profile"], typed["config"], (*typed["overrides"], *indices))
