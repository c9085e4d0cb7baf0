"""A real-time monitor for wearable and exercise ECG. A research tool, not a medical device."""

import importlib
from typing import TYPE_CHECKING

from streamhrv.support.version import __version__

if TYPE_CHECKING:
    from streamhrv import metrics
    from streamhrv.engine import Engine
    from streamhrv.metrics.own import index
    from streamhrv.model.messages import Beat, Event, Indices, RPeak
    from streamhrv.offline.analyze import analyze, analyze_rr
    from streamhrv.settings import Settings
    from streamhrv.summaries.analysis import Analysis
    from streamhrv.support.errors import InputError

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
    "Beat": "model.messages",
    "Engine": "engine",
    "Event": "model.messages",
    "Indices": "model.messages",
    "InputError": "support.errors",
    "RPeak": "model.messages",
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
