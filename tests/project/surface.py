"""Checks the lines of promises.txt, which is written by hand. No line is ever removed from it.

A line is a Python name, an argument of one, or a command's option, a message's field, an index,
an event, a profile or a setting.
"""

import inspect
import pkgutil
from pathlib import Path

import click
import msgspec

import streamhrv
from streamhrv.cli import cli
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.model import messages
from streamhrv.settings.events import ALARMS
from streamhrv.settings.loading import leaves, profile_names

PROMISES = Path(__file__).with_name("promises.txt")


def promised():
    return set(PROMISES.read_text(encoding="utf-8").splitlines())


def broken(lines):
    """Those that no longer hold, and arguments that have become required and are not listed."""
    python = {line for line in lines if line.startswith("streamhrv.")}
    kept = {*_commands(), *_data()}
    for name in {line.partition("(")[0] for line in python}:
        kept |= set(_lines_of(name))
    called = {line.partition("(")[0] for line in python if "(" in line}
    needed = {line for line in kept if line.endswith("required)") and line.split("(")[0] in called}
    return (lines - kept) | (needed - lines)


def _lines_of(name):
    above, _, last = name.rpartition(".")
    try:
        owner = pkgutil.resolve_name(above)
        if last in getattr(owner, "__dataclass_fields__", ()):
            return [name]
        value = getattr(owner, last)
    except (AttributeError, ImportError):
        return []
    has_signature = inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    return [name, *(_arguments(name, value) if has_signature and not is_error else ())]


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name != "self":
            where = "by keyword" if argument.kind is argument.KEYWORD_ONLY else f"at {place}"
            needed = ", required" if argument.default is argument.empty else ""
            yield f"{name}({argument.name} {where}{needed})"


def _commands():
    context = click.Context(cli)
    for name in cli.list_commands(context):
        for parameter in cli.get_command(context, name).params:
            yield from (f"command {name} {option}" for option in parameter.opts)


def _data():
    for kind in (messages.RPeak, messages.Beat, messages.Indices, messages.Event, messages.Status):
        yield from (f"message {kind.__struct_config__.tag} {f}" for f in kind.__struct_fields__)
    yield from (f"index {index.name} {index.unit}".rstrip() for index in CATALOGUE.values())
    yield from (f"event {kind}" for kind in ALARMS)
    yield from (f"profile {name}" for name in profile_names())
    yield from (
        f"setting {key}" for key, _ in leaves(msgspec.inspect.type_info(streamhrv.Settings))
    )
