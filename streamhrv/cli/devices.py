"""`streams` and `publish`."""

from typing import TYPE_CHECKING, Any

import click

from streamhrv.cli.options import with_read_options, with_settings
from streamhrv.support.errors import InputError

if TYPE_CHECKING:
    from streamhrv.formats.recording import ReadOptions
    from streamhrv.settings import Settings


@click.command()
@click.option("--lsl", metavar="NAME", multiple=True, help="As it would be given to monitor.")
@click.option(
    "--wait", type=click.FloatRange(0.1, 600), default=2.0, metavar="S", help="How long to look."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@with_read_options
@with_settings
def streams(
    lsl: tuple[str, ...],
    wait: float,
    as_json: bool,
    read_options: "ReadOptions",
    settings: "Settings",
) -> None:
    """List the LSL streams on the network, and how each would be used."""
    import msgspec

    from streamhrv.sources.lsl.survey import survey

    rows = survey(lsl, settings, read_options, wait)
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(rows).decode()))
    elif rows:
        click.echo("\n".join(map(_describe, rows)))
    else:
        click.echo(
            "No LSL streams. Check that the sender runs, on this network, past its firewall."
        )


def _describe(row: dict[str, Any]) -> str:
    rate = f"{row['fs']:g} Hz" if row["fs"] else "irregular"
    facts = [f"type {row['type']!r}", f"{row['channel_count']} ch", rate, f"on {row['host']}"]
    facts += [f"from {row['publisher']}"] if row["publisher"] else []
    use = "used" if row["used_as"] else "not used"
    use += f" for {row['subject']!r}" if row["subject"] else ""
    lines = (f"{row['name']!r}: {', '.join(facts)}", f"    {use}: {row['detail']}")
    # A sender's text must not steer the terminal.
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)


@click.command()
@click.argument("file")
@click.option("--mqtt", metavar="mqtt://HOST:PORT", help="Send to this broker.")
@click.option("--lsl", metavar="NAME", help="Send as an LSL stream of this name.")
@click.option("--subject", metavar="NAME", help="The MQTT subject; by default the file's name.")
@click.option("--speed", default="1", metavar="N|max", help="Times real time; 1 by default.")
@click.option("--loop", is_flag=True, help="Start again at the end.")
@with_read_options
@with_settings
def publish(
    file: str,
    mqtt: str | None,
    lsl: str | None,
    subject: str | None,
    speed: str,
    loop: bool,
    read_options: "ReadOptions",
    settings: "Settings",
) -> None:
    """Play a recording or a scenario as a device would."""
    import asyncio
    import contextlib

    from streamhrv.sources.files import open_input
    from streamhrv.sources.lsl.publisher import publish_lsl
    from streamhrv.sources.mqtt.publisher import publish_mqtt
    from streamhrv.sources.pacing import parse_speed

    if not (mqtt or lsl):
        raise InputError("publish needs somewhere to send: give --lsl NAME or --mqtt URL")
    factor = parse_speed(speed)
    recordings = open_input(file, read_options)

    async def play() -> None:
        jobs = []
        for recording in recordings:
            suffix = f"-{recording.name}" if len(recordings) > 1 else ""
            if mqtt:
                name = subject + suffix if subject else recording.name
                jobs.append(publish_mqtt(recording, mqtt, name, settings, factor, loop))
            if lsl:
                jobs.append(publish_lsl(recording, lsl + suffix, factor, loop))
        await asyncio.gather(*jobs)

    # The default loop on Windows cannot carry MQTT.
    runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
    with contextlib.suppress(KeyboardInterrupt), runner:
        runner.run(play())
