"""The reference pages that are made from docstrings, help texts and tables in the code."""

import ast
import importlib
import inspect
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import click
import msgspec

from streamhrv.cli import cli
from streamhrv.formats import limits
from streamhrv.formats.catalogue import FORMATS
from streamhrv.live import answers, feed, requests
from streamhrv.model import messages
from streamhrv.model.kinds import SENT_KINDS
from streamhrv.settings.events import ALARMS, EventSettings
from streamhrv.settings.writing import toml_value
from streamhrv.simulator import scenario

_METHODS = (
    "signals.ecg", "metrics.average", "signals.respiration", "signals.motion", "signals.pulse",
    "signals.load", "signals.gas", "events",
    "metrics.alternans", "metrics.irreversibility", "metrics.entropy", "formats.tables",
    "sources.timing", "simulator",
)  # fmt: skip


def _page(title: str, *parts: str) -> str:
    head = f"# {title}\n\n<!-- Generated from the code by `python -m docs.generate`. -->"
    return "\n\n".join([head, *parts]) + "\n"


def _table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [titles, ["---"] * len(titles), *rows]
    lines = (" | ".join(" ".join(str(c).split()).replace("|", "\\|") for c in row) for row in cells)
    return "\n".join(f"| {line} |" for line in lines)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _notes(owner: Any) -> dict[str, str]:
    """The docstring that follows each name of a class or module."""
    body = ast.parse(inspect.getsource(owner)).body
    body = body[0].body if isinstance(body[0], ast.ClassDef) else body
    return {
        ast.unparse(line).split()[0].rstrip(":"): note.value.value
        for line, note in itertools.pairwise(body)
        if isinstance(line, ast.Assign | ast.AnnAssign) and isinstance(note, ast.Expr)
    }


def _shown(default: object) -> str:
    return "" if default is None else f"`{toml_value(default)}`"


def commands_page() -> str:
    parts = []
    for name in cli.list_commands(
        top := click.Context(cli, info_name="streamhrv", **cli.context_settings)
    ):
        command = cli.get_command(top, name)
        context = click.Context(command, top, name, terminal_width=100, max_content_width=100)
        parts += [f"## {name}", f"```text\n{command.get_help(context)}\n```"]
    return _page("Commands", *parts)


def signals_page() -> str:
    sampled = [
        (f"`{name}`", kind.label, "yes" * kind.gives_beats, kind.unit,
         "{:g} to {:,g}".format(*kind.fs_hz) * (kind.shape == "samples"), _names(kind.stream_types))
        for name, kind in SENT_KINDS.items()
    ]  # fmt: skip
    columns = [
        (f"`{kind.name}`", f"`{name}`", each.label,
         f"{each.lowest:g} to {each.highest:,g} {each.unit}", _names(each.aliases))
        for kind in SENT_KINDS.values()
        for name, each in kind.columns.items()
    ]  # fmt: skip
    events = [
        (f"`{kind}`", alarm.priority, _notes(EventSettings)[kind]) for kind, alarm in ALARMS.items()
    ]
    return _page(
        "Signals and events",
        "## Signals",
        _table(("Name", "What", "Gives beats", "Unit", "Rate, Hz", "Types in LSL"), sampled),
        "## Readings",
        _table(
            ("Signal", "Column", "What", "Range", "Other labels with their unit, in LSL"), columns
        ),
        "## Events",
        f"{EventSettings.__doc__} The [settings](settings.md#events) have the limits.",
        _table(("Kind", "Priority", "Raised when"), events),
    )


def formats_page() -> str:
    formats = sorted(((each.name, each.note) for each in FORMATS), key=lambda row: row[0].lower())
    bounds = [
        (name.replace("_", " ").capitalize(), f"{value:,}", _notes(limits).get(name, ""))
        for name, value in vars(limits).items()
        if name.isupper() and isinstance(value, int)
    ]
    table = _table(("Format", "Notes"), formats).replace(
        "(#tables)", "(methods.md#reading-a-table)"
    )
    return _page("File formats", table, "## Limits", _table(("What", "At most", ""), bounds))


def feed_page() -> str:
    def row(struct: Any, shared: Sequence[str] = ("subject",)) -> tuple[str, ...]:
        fields = (name for name in struct.__struct_fields__ if name not in shared)
        return f"`{struct.__struct_config__.tag}`", _names(fields), struct.__doc__

    def fields(struct: Any) -> str:
        return f"{struct.__doc__.replace('    ', '')} All take {_names(struct.__struct_fields__)}."

    sent = [
        ("`hello`", "", answers.greeting.__doc__),
        ("`samples`", "", feed.samples_message.__doc__),
        *map(row, (messages.RPeak, messages.Beat, messages.Reading, messages.Indices)),
        *map(row, (messages.Event, messages.Status, feed.NewAxis, feed.Deleted)),
        ("`removed`", "", requests.Remove.__doc__),
    ]
    parts = ["## What the monitor sends", _table(("Type", "Fields", "Meaning"), sent)]
    groups = {
        requests.Request: "About the monitor",
        requests.AboutSubject: "Questions about a subject",
        requests.Command: "Commands",
        requests.LogCommand: "Commands about the log",
    }
    for base, title in groups.items():
        own = (each for each in base.__subclasses__() if each not in (*groups, requests.Review))
        rows = (row(each, base.__struct_fields__) for each in own)
        parts += [f"## {title}", fields(base), _table(("Type", "Fields", "Effect"), rows)]
    return _page("The websocket feed", "[Programs](../develop/programs.md) has an example.", *parts)


def scenarios_page() -> str:
    parts = []
    for struct in (scenario.Scenario, scenario.Stage, scenario.Gas, scenario.Episode):
        rows = (
            (
                f"`{field.name}`",
                "needed" if field.required else _shown(field.default),
                _notes(struct).get(field.name, ""),
            )
            for field in msgspec.structs.fields(struct)
        )
        parts += [f"## {struct.__name__}", struct.__doc__, _table(("Key", "Default", "Note"), rows)]
    kinds = (
        (
            f"`{kind}`",
            ", ".join(f"`{key}` ({'all' if x is None else x})" for key, x in keys.items()),
        )
        for kind, keys in scenario.EPISODE_KINDS.items()
    )
    return _page("Scenarios", *parts, _table(("Kind of episode", "Its own keys"), kinds))


def methods_page() -> str:
    texts = (importlib.import_module(f"streamhrv.{name}").__doc__ or "" for name in _METHODS)
    return _page("Methods", *("## " + text.strip().replace(".\n", "\n", 1) for text in texts))


PAGES = {
    "commands.md": commands_page,
    "feed.md": feed_page,
    "formats.md": formats_page,
    "methods.md": methods_page,
    "scenarios.md": scenarios_page,
    "signals.md": signals_page,
}
