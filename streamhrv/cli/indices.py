"""`streamhrv indices`: the catalogue."""

from typing import TYPE_CHECKING

import click

from streamhrv.cli.options import with_plugins

if TYPE_CHECKING:
    from streamhrv.metrics.machinery.declare import Index

_IN_FULL_UP_TO = 4


@click.command()
@click.argument("words", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@with_plugins
def indices(words: tuple[str, ...], as_json: bool) -> None:
    """List the indices, or explain those that WORDS name or match."""
    import json

    from streamhrv.metrics.catalogue import CATALOGUE
    from streamhrv.metrics.machinery.reference import describe

    by_name = {index.name: index for word in words for index in _matching(word)} or CATALOGUE
    found = list(by_name.values())
    if as_json:
        click.echo(json.dumps([describe(index) for index in found], indent=2))
    elif len(found) <= _IN_FULL_UP_TO:
        click.echo("\n\n".join(map(_in_full, found)))
    else:
        click.echo(_table(found))
        click.echo("\nFor the meaning and formula of one: streamhrv indices NAME")


def _matching(word: str) -> "list[Index]":
    from streamhrv.metrics.catalogue import CATALOGUE, select

    found = [
        index
        for index in CATALOGUE.values()
        if word.casefold() in f"{index.name} {index.label} {index.family}".casefold()
    ]
    return found if found and word not in (*CATALOGUE, "all") else select([word])


def _in_full(index: "Index") -> str:
    from streamhrv.metrics.machinery.reference import facts

    lines = (f"  {heading + ':':<11}{text}" for heading, text in facts(index).items())
    return "\n".join((f"{index.name}: {index.label}", f"  {index.meaning}", *lines))


def _table(found: "list[Index]") -> str:
    from streamhrv.metrics.machinery.reference import cadence

    rows = [("NAME", "LABEL", "UNIT", "COMPUTED", "WINDOW")]
    rows += [(each.name, each.label, each.unit, cadence(each), each.window) for each in found]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
