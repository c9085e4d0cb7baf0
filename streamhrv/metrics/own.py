"""A user's own indices: `@streamhrv.index`, and the files that `--plugin` loads."""

import hashlib
import math
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from streamhrv.metrics.catalogue import CATALOGUE, select
from streamhrv.metrics.machinery.measure import MAX_BEATS, Measure, Request, Values
from streamhrv.metrics.series.inputs import LARGEST, whole_number
from streamhrv.metrics.series.stretch import SERIES, Span, Stretch
from streamhrv.settings import Settings
from streamhrv.settings.loading import OWN_INDICES
from streamhrv.support.errors import InputError
from streamhrv.support.text import read_text

FAMILY = "own"
_Function = TypeVar("_Function", bound=Callable[..., object])
_NAME = re.compile(r"[a-z][a-z0-9_]{0,62}")
_OTHER_COLUMNS = (
    "all", "time_s", "beat", "file", "start", "start_s", "end_s", "label", "subject", "group",
    "coverage", "profile", "cleaning", "smoothness_priors", "detrend", "clock", "ln_rmssd",
    "variability",
)  # fmt: skip
_NOT_LOADED = "its code is not loaded; give its file with --plugin"
_LONGEST_REASON = 200
_MOST_WINDOW_BEATS = 20_000


class Plugin(NamedTuple):
    """With its text, so that a worker on another machine runs the same code."""

    path: str
    code: str


PLUGINS: list[Plugin] = []
"""Those that this process has loaded."""
_modules: dict[str, str | None] = {}
"""Where each index was declared."""


def index(
    name: str,
    *,
    series: str | Sequence[str] = "rr",
    unit: str = "",
    label: str = "",
    beats: int | None = None,
    min_beats: int = 120,
) -> Callable[[_Function], _Function]:
    """Make a function of a window's values an index, which every profile then includes.

    It gets an array for each of `series`, of the used beats as they were measured, and gives one
    number. The window is `beats` long, by default `window.beats`. Its docstring explains it.
    """
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"{name!r} cannot name an index; use a-z, 0-9 and _, as in 'rr_span_ms'")
    is_built_in = name in CATALOGUE and CATALOGUE[name].family != FAMILY
    if name in _OTHER_COLUMNS or is_built_in:
        raise InputError(f"the name {name!r} is taken; choose another for your index")
    columns = (series,) if isinstance(series, str) else tuple(series)
    if not columns or not set(columns) <= set(SERIES):
        raise InputError(f"{name}: series is {series!r}; choose from {', '.join(SERIES)}")
    span = Span(
        beats=None if beats is None else whole_number("beats", beats, 2, _MOST_WINDOW_BEATS)
    )
    fewest = min(whole_number("min_beats", min_beats, 2), span.beats or MAX_BEATS)

    def declare(function: _Function) -> _Function:
        module = getattr(function, "__module__", None)
        if _modules.setdefault(name, module) != module:
            raise InputError(f"two files declare the index {name!r}; rename one of them")
        measure = Measure(
            family=FAMILY,
            series=columns,
            compute=partial(_computed, function),
            span=span,
            min_beats=fewest,
            costly=True,
            is_own=True,
            needs_variation=False,
            whole_beats=range(fewest, MAX_BEATS + 1),
        )
        meaning = " ".join((function.__doc__ or "An index of the user's own.").split())
        CATALOGUE[name] = measure.index(
            name,
            str(label or name),
            str(unit),
            name=name,
            meaning=meaning,
            formula="the user's own",
        )
        if name not in OWN_INDICES:
            OWN_INDICES.append(name)
        return function

    return declare


def stand_in(names: Iterable[str]) -> None:
    """A stored recording opens without the code of its own indices, which are then withheld."""
    for name in (name for name in names if name not in CATALOGUE and _NAME.fullmatch(name)):
        measure = Measure(
            family=FAMILY,
            series=("rr",),
            compute=lambda _, request: dict.fromkeys(request.keys, _NOT_LOADED),
            min_beats=2,
            needs_variation=False,
        )
        CATALOGUE[name] = measure.index(
            name, name, "", name=name, meaning=_NOT_LOADED, formula="the user's own"
        )


def _computed(function: Callable[..., object], stretch: Stretch, request: Request) -> Values:
    reading: float | str
    try:
        value = function(*(column.copy() for column in stretch.columns))
        if getattr(value, "shape", None) == ():
            value = value.item()  # type: ignore[attr-defined]
        if not isinstance(value, Real):
            reading = f"its function gave {type(value).__name__}, not a number"
        elif math.isnan(value) or abs(float(value)) > LARGEST:
            reading = f"its function gave {float(value):g}"
        else:
            reading = float(value)
    except (Exception, SystemExit) as error:
        reading = f"its function raised {_described(error)}"
    return dict.fromkeys(request.keys, reading)


def _described(error: BaseException) -> str:
    """Reasons are stored and passed on, so a file's path stays out of them."""
    text = f"{type(error).__name__}: {getattr(error, 'strerror', None) or error}"[:_LONGEST_REASON]
    return "".join(letter if letter.isprintable() else " " for letter in text)


def without_own(settings: Settings) -> Settings:
    names = tuple(each.name for each in select(settings.publish.indices) if each.family != FAMILY)
    return replace(settings, publish=replace(settings.publish, indices=names or ("hr_bpm",)))


def load_files(paths: Iterable[str]) -> None:
    """For paths from the command line alone: no data, study or result file may name code."""
    for path in paths:
        try:
            code = read_text(Path(path))
        except (OSError, InputError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"--plugin {path}: {cause}; give a Python file") from None
        load([Plugin(str(Path(path).resolve()), code)])


def load(plugins: Iterable[Plugin]) -> None:
    for plugin in plugins:
        if plugin in PLUGINS:
            continue
        name = f"streamhrv_plugin_{hashlib.sha256(plugin.path.encode()).hexdigest()[:12]}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = plugin.path
        try:
            exec(compile(plugin.code, plugin.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == plugin.path]
            cause = error if isinstance(error, InputError) else _described(error)
            raise InputError(f"--plugin {plugin.path}{''.join(lines[-1:])}: {cause}") from None
        PLUGINS.append(plugin)
