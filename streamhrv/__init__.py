"""A real-time monitor for wearable and exercise ECG. A research tool, not a medical device."""

import importlib
from typing import TYPE_CHECKING

from streamhrv.version import __version__

if TYPE_CHECKING:
    from streamhrv import metrics
    from streamhrv.engine import Engine
    from streamhrv.errors import InputError
    from streamhrv.messages import Beat, Event, Indices, RPeak
    from streamhrv.metrics.own import index
    from streamhrv.offline.analyze import analyze, analyze_rr
    from streamhrv.settings import Settings
    from streamhrv.summaries.analysis import Analysis

__all__ = [
    "Analysis",
    "Beat",
    "Engine",
    "Event",
    "Indices",
    "InputError",
    "RPeak",
    "Settings",
    "__version__",
    "analyze",
    "analyze_rr",
    "index",
    "metrics",
]

_HOMES = {
    "Analysis": "summaries.analysis",
    "Beat": "messages",
    "Engine": "engine",
    "Event": "messages",
    "Indices": "messages",
    "InputError": "errors",
    "RPeak": "messages",
    "Settings": "settings",
    "analyze": "offline.analyze",
    "analyze_rr": "offline.analyze",
    "index": "metrics.own",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `streamhrv --help` does not wait for numba.
    if name == "metrics":
        return importlib.import_module("streamhrv.metrics")
    if name in _HOMES:
        return getattr(importlib.import_module(f"streamhrv.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'streamhrv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
