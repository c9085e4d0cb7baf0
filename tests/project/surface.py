"""Everything that a program may rely on, a line for each name.

`python -m tests.project.surface` adds new names to promises.txt, and never removes one.
"""

import importlib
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


def offered():
    return {*_python(), *_commands(), *_data()}


def _python():
    packages = (m.name for m in pkgutil.walk_packages(streamhrv.__path__, "streamhrv.") if m.ispkg)
    for module in map(importlib.import_module, ("streamhrv", *packages)):
        for name in getattr(module, "__all__", ()):
            yield from _with_members(f"{module.__name__}.{name}", getattr(module, name))


def _with_members(name, value):
    yield name
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield from _arguments(name, value)
    elif inspect.isclass(value) and not issubclass(value, Exception):
        fields = getattr(value, "__struct_fields__", getattr(value, "__dataclass_fields__", None))
        yield from _arguments(name, value) if fields is None else (f"{name}.{f}" for f in fields)
        for member, item in inspect.getmembers(value):
            if not member.startswith("_") and member not in (fields or ()):
                yield from _with_members(f"{name}.{member}", item)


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


if __name__ == "__main__":
    lines = sorted(promised() | offered())
    PROMISES.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
