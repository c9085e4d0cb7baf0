"""`streamhrv demo`, `replay` and `monitor`."""

from __future__ import annotations

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from streamhrv.cli.options import (
    Command,
    say_where_placed,
    settings_were_given,
    with_added_files,
    with_read_options,
    with_settings,
)
from streamhrv.cli.study import phases_option
from streamhrv.support.errors import InputError

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.live.options import LiveOptions
    from streamhrv.live.session import Connect
    from streamhrv.model.edits import With
    from streamhrv.settings import Settings

_DEMO_SCENARIOS = ("rest", "exercise", "bedside")
_DEMO_RUSH_S = 300.0


def with_live_options(command: Command) -> Command:
    """Add the options of every live command; the command receives `live`."""
    out = click.option("--out", metavar="DIR", type=Path, help="Write the result files here.")
    record = click.option(
        "--record", metavar="DIR", type=Path, help="Store samples and results here."
    )
    return out(record(with_server_options(command)))


def with_server_options(command: Command) -> Command:
    """Add the options of every command that serves the page; the command receives `live`."""

    @click.option("--host", default="127.0.0.1", show_default=True, help="Where to listen.")
    @click.option("--port", default=8765, show_default=True, type=click.IntRange(0, 65535))
    @click.option("--no-browser", is_flag=True, help="Do not open the page.")
    @click.option("--require-token", is_flag=True, help="Also on loopback.")
    @click.option("--tls-cert", metavar="FILE", type=Path, help="Serve HTTPS with this PEM file.")
    @click.option("--tls-key", metavar="FILE", type=Path, help="The certificate's key.")
    @functools.wraps(command)
    def gather(no_browser: bool, **others: Any) -> None:
        from streamhrv.live.options import LiveOptions

        chosen = {name: others.pop(name) for name in LiveOptions.__annotations__ if name in others}
        for name in ("out", "record"):
            if chosen.get(name) is not None and chosen[name].is_file():
                raise InputError(f"--{name} {chosen[name]} is a file; give a folder")
        command(live=LiveOptions(open_browser=not no_browser, **chosen), **others)

    return gather


def _run(
    settings: Settings, live: LiveOptions, connect: Connect, identity: str | None = None
) -> int:
    from streamhrv.live.session import run_monitor
    from streamhrv.review.routes import Routes

    return run_monitor(settings, live, connect, Routes, identity)


_speed_option = click.option("--speed", default="1", metavar="N|max", help="Times real time.")


@click.command()
@_speed_option
@with_live_options
@with_settings
def demo(speed: str, live: LiveOptions, settings: Settings) -> None:
    """Monitor three simulated people; needs no file or device."""
    from streamhrv.live.replay import Replay
    from streamhrv.settings import Settings
    from streamhrv.simulator import open_scenario
    from streamhrv.sources.pacing import Pace, parse_speed

    recordings = [open_scenario(name) for name in _DEMO_SCENARIOS]
    if not settings_were_given():
        for name, recording in zip(_DEMO_SCENARIOS, recordings, strict=True):
            recording.settings = Settings.load(profile=name)
    playing = Replay(recordings, Pace(parse_speed(speed)), loop=True, rush_s=_DEMO_RUSH_S)
    sys.exit(_run(settings, live, playing))


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@_speed_option
@click.option(
    "--subject",
    metavar="NAME",
    help="Play only this person of a file that holds several; or else what to call the subject.",
)
@click.option("--loop", is_flag=True, help="Start again at the end.")
@click.option("--exit-at-end", is_flag=True, help="Stop once every file has been played.")
@phases_option
@with_added_files
@with_live_options
@with_settings
@with_read_options
def replay(
    files: tuple[str, ...],
    speed: str,
    subject: str | None,
    loop: bool,
    phases: Path | None,
    added: tuple[With, ...],
    live: LiveOptions,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Monitor recordings or scenarios, one subject each."""
    from streamhrv.model.visit import checked_text
    from streamhrv.sources.files import one_subject, open_input
    from streamhrv.sources.pacing import Pace, parse_speed

    pace = Pace(parse_speed(speed))
    recordings, any_bad = [], False
    for name in files:
        try:
            found = open_input(name, read_options)
            if subject is not None and len(found) > 1:
                found = [one_subject(found, subject)]
            elif subject is not None:
                found[0].name = checked_text(subject, "--subject")
            recordings += found
        except InputError as error:
            click.echo(f"streamhrv: {error}", err=True)
            any_bad = True
    if not recordings:
        sys.exit(2)
    if added:
        from streamhrv.offline.placing import with_added

        if len(recordings) > 1 or len(files) > 1:
            raise InputError(
                "--with belongs to one recording; give one file, and --subject if needed"
            )
        recordings = [with_added(recordings[0], added)]
        say_where_placed(recordings[0])
    if phases is not None:
        from streamhrv.formats.phases import with_markers

        recordings = [with_markers(recording, phases) for recording in recordings]
    if settings_were_given():
        for recording in recordings:
            recording.settings = None

    from streamhrv.live.replay import Replay

    sys.exit(_run(settings, live, Replay(recordings, pace, loop)) or 2 * any_bad)


@click.command()
@click.option(
    "--lsl",
    metavar="[NAME]",
    is_flag=False,
    flag_value="",
    multiple=True,
    help="LSL streams: all usable ones, or by name, type or source id.",
)
@click.option("--mqtt", metavar="mqtt://HOST:PORT", multiple=True, help="An MQTT broker.")
@click.option(
    "--ble",
    metavar="[NAME]",
    is_flag=False,
    flag_value="",
    multiple=True,
    help="A Bluetooth strap: the nearest, or by name or address. "
    "An ergometer is given by its name, or as NAME=STRAP.",
)
@click.option("--lsl-out", is_flag=True, help="Publish the indices as LSL streams; on with --lsl.")
@with_live_options
@with_settings
@with_read_options
def monitor(
    lsl: tuple[str, ...],
    mqtt: tuple[str, ...],
    ble: tuple[str, ...],
    lsl_out: bool,
    live: LiveOptions,
    settings: Settings,
    read_options: ReadOptions,
) -> None:
    """Monitor devices over LSL, MQTT and Bluetooth."""
    if not (lsl or mqtt or ble):
        raise InputError("monitor needs a source: give --lsl, --mqtt mqtt://HOST:PORT or --ble")

    from streamhrv.live.devices import Devices

    devices = Devices(lsl, mqtt, ble, lsl_out or bool(lsl), read_options)
    sys.exit(
        _run(settings, live, devices, identity=repr((devices, live.port, live.out, live.record)))
    )
