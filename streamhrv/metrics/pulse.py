"""What becomes of each index when a pulse wave gives the beats."""

from collections.abc import Mapping
from typing import Any

from streamhrv.metrics.machinery.declare import Index

FROM_PULSE = "from a pulse wave"
NAME = "pulse rate variability"
VARIABILITY = f"{NAME}, {FROM_PULSE}"
NEEDS_ECG = "needs ECG; a pulse wave shows neither the heart's waves nor where a beat arose"
_ECG_SERIES = {"ecg", "qt", "qtp", "di", "qrs_amp", "t_amp"}


def needs_ecg(index: Index) -> bool:
    return index.needs_labels or (index.needs_beats and bool(_ECG_SERIES & set(index.series)))


def is_variability(index: Index) -> bool:
    return "rr" in index.series and index.assumes_sinus and not needs_ecg(index)


def is_from_pulse(summary: Mapping[str, Any]) -> bool:
    """Whether any of a summary's values was."""
    return any(FROM_PULSE in text for each in summary.get("cautions", {}).values() for text in each)
