"""`streamhrv review`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhrv.cli.live import with_server_options
from streamhrv.cli.options import with_read_options, with_settings
from streamhrv.cli.study import given_settings, with_study

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.live.options import LiveOptions
    from streamhrv.offline.study.listing import Listed
    from streamhrv.settings import Settings


@click.command()
@with_study("paths")
@with_server_options
@with_settings
@with_read_options
def review(
    listing: Callable[[], list[Listed]],
    live: LiveOptions,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Look back at recordings, correct their beats, choose stretches and compare them."""
    from streamhrv.live.monitor import Monitor
    from streamhrv.live.session import run_monitor
    from streamhrv.review.choices import Given
    from streamhrv.review.library import Library
    from streamhrv.review.open_recordings import OpenRecordings
    from streamhrv.review.routes import Routes

    typed = given_settings()
    given = Given(typed.profile, typed.config, typed.overrides, read_options)
    paths = [Path(path) for path in click.get_current_context().params["paths"]]
    library = Library(paths, read_options, listing)
    library.scan(wait_s=0)

    def routes(monitor: Monitor) -> Routes:
        return Routes(monitor, OpenRecordings(library, given, monitor.storage.scratch))

    sys.exit(run_monitor(settings, live, lambda _: [], routes))
