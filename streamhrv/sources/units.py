"""The units that devices state."""

import functools

from streamhrv.formats import names
from streamhrv.model.kinds import kind_of
from streamhrv.model.messages import Signal
from streamhrv.sources.hub import Refused


@functools.lru_cache(maxsize=64)
def scale_and_unit(signal: Signal, stated: str) -> tuple[float, str]:
    """What turns values into the engine's unit, and that unit."""
    if not (kind := kind_of(signal)).unit:
        return 1.0, stated[:20]
    if kind.scales:
        if (scale := kind.scales.get(stated.strip().lower() or kind.unit)) is None:
            known = ", ".join(list(kind.scales)[:3])
            raise Refused("unknown unit", f"{kind.label} is in {known}, not {stated[:20]!r}")
        return scale, kind.unit
    if signal == "ecg":
        millivolts = names.millivolts_per(stated)
        return (1.0, "counts") if millivolts is None else (millivolts, "mV")
    seconds = 1 / 1024 if stated.startswith("1/1024") else names.seconds_per(stated or "ms")
    if seconds is None:
        raise Refused("unknown unit", f"intervals are in ms, s or 1/1024 s, not {stated[:20]!r}")
    return 1000 * seconds, "ms"
