"""A summary's cautions and reasons, in sentences."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from streamhrv.metrics.chance import companion_of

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
    return [
        *(f"caution: {text}" for text in cautions_of(summary)),
        *(f"withheld: {_listed(names)}: {text}" for text, names in withheld.items()),
    ]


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
