"""The `streamhrv` command. Commands import what they need when they run, so help is quick."""

import atexit
import gc
import glob
import importlib
import logging
import os
import sys

import click

from streamhrv.support.errors import InputError
from streamhrv.support.version import __version__

# Each command is the attribute of that name in a module of this package.
_MODULES = {
    "demo": "live",
    "replay": "live",
    "monitor": "live",
    "review": "review",
    "analyze": "analyze",
    "validate": "validate",
    "report": "report",
    "export": "export",
    "cohort": "cohort",
    "history": "history",
    "publish": "devices",
    "streams": "devices",
    "info": "info",
    "indices": "indices",
}
_TAKE_PATTERNS = ("--lsl", "--ble", "--set", "--channel", "--subject", "--indices")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        module = importlib.import_module(f"streamhrv.cli.{_MODULES[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="streamhrv")
def cli() -> None:
    """A real-time monitor for wearable and exercise ECG. A research tool, not a medical device."""


def with_files_expanded(arguments: list[str]) -> list[str]:
    """Windows shells leave wildcards to the program, but `--lsl "*"` names no files."""
    expanded = []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        is_pattern = before not in _TAKE_PATTERNS and any(mark in argument for mark in "*?")
        expanded += (is_pattern and sorted(glob.glob(argument))) or [argument]  # noqa: PTH207
    return expanded


def _tune_interpreter() -> None:
    # Our matrices are small: more threads would only spin, on cores that other work needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a million lasting objects. Visiting them again and again, and once more
    # on the way out, would take a third of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main() -> None:
    """Exit with 0 on success, 2 for bad input or usage, and 1 otherwise."""
    _tune_interpreter()
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows console has no µ or α, and JSON in a file must be UTF-8.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("streamhrv").setLevel(logging.INFO)
    try:
        arguments = with_files_expanded(sys.argv[1:]) if os.name == "nt" else None
        cli(arguments, prog_name="streamhrv", windows_expand_args=False)
    except InputError as error:
        click.echo(f"streamhrv: {error}", err=True)
        sys.exit(2)
