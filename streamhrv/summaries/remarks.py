"""A summary's cautions and reasons, in sentences."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from streamhrv.metrics.chance import companion_of
from streamhrv.model.kinds import KINDS

_WORTH_SAYING = 0.1
"""The share of rows that a caution must hold for."""
_MOST_NAMES = 6
_NOT_INDICES = ("signal_grade",)


def remarks_of(summary: Mapping[str, Any]) -> list[str]:
    """One for each common caution, and for each reason that left an index without any value."""
    withheld = defaultdict(list)
    for name, shares in summary.get("withheld", {}).items():
        if not summary["indices"][name]["n"] and not companion_of(name):
            withheld[next(iter(shares))].append(name)
    for kind in KINDS.values():
        withheld.pop(kind.absence, None)  # Nobody misses a sensor that they did not use.
    if not summary["beats"] and (summary.get("gas") or summary.get("stages")):
        withheld.clear()  # Of course a cart gives no variability.
    return [
        *placings_of(summary.get("with", ())),
        *_gas_remarks(summary),
        *(f"caution: {text}" for text in cautions_of(summary)),
        *(f"withheld: {_listed(names)}: {text}" for text, names in withheld.items()),
    ]


def placings_of(placed: Iterable[Mapping[str, Any]]) -> list[str]:
    return [
        f"with {PureWindowsPath(each['file']).name}: its time 0 is at {each['offset_s']:g} s, "
        f"placed {each['how']}"
        for each in placed
    ]


def _gas_remarks(summary: Mapping[str, Any]) -> list[str]:
    if not (gas := summary.get("gas")):
        return []
    peak, thresholds = gas["vo2_peak_ml_min"], summary["thresholds"]
    found = [f"peak uptake: {peak:,.0f} mL/min"] if peak else []
    for name in ("vt1", "vt2"):
        each = thresholds[name]
        said = f"at {each['time_s']:.0f} s ({each['method']})" if each else "withheld"
        found.append(f"{name.upper()}: {said}{'' if each else ': ' + thresholds['reasons'][name]}")
    return found + [f"caution: {text}" for text in gas["cautions"]]


def cautions_of(summary: Mapping[str, Any]) -> list[str]:
    cautioned: dict[str, dict[str, float]] = defaultdict(dict)
    for name, shares in summary.get("cautions", {}).items():
        for text, share in shares.items():
            if share >= _WORTH_SAYING and name not in _NOT_INDICES and not companion_of(name):
                cautioned[text][name] = share
    return [
        f"{_listed([*shares])}, in up to {max(shares.values()):.0%} of rows: {text}"
        for text, shares in cautioned.items()
    ]


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
