"""An analysis, with what every section of a report asks of it."""

from datetime import datetime
from typing import Any

import numpy as np

from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.rate.ectopy import BY_TIMING
from streamhrv.model.messages import Event, Floats
from streamhrv.model.records import LABELS, Table
from streamhrv.settings.events import ALARMS
from streamhrv.summaries.analysis import Analysis
from streamhrv.summaries.documents import clock
from streamhrv.summaries.stretches import measure
from streamhrv.summaries.wall_clock import clock_at

HOURLY_FROM_S = 2 * 3600.0
PRIORITIES = ("high", "medium", "low", "technical", "info")


class Case:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.summary = summary = analysis.summary
        self.beats = analysis.beat_table
        self.person: dict[str, Any] = summary.get("person") or {}
        self.start = datetime.fromisoformat(summary["start"]) if summary["start"] else None
        stretch = summary.get("stretch")
        self.start_s: float = stretch["start_s"] if stretch else 0.0
        self.end_s: float = stretch["end_s"] if stretch else summary["duration_s"]
        self.length_s = self.end_s - self.start_s
        self.is_test = "thresholds" in summary and not stretch
        self.is_long = self.length_s >= HOURLY_FROM_S
        self.is_pulse = "variability" in summary
        """Whether a pulse wave gave the beats."""
        self.has_ecg = not self.is_pulse and bool(np.isfinite(self.beats["quality"]).any())
        self.usual = measure(self.beats, summary)

    def trend(self, name: str) -> Floats:
        """An index in each row; NaN where it is withheld, or not switched on."""
        rows, names = self.analysis.index_table, list(self.summary["indices"])
        return rows.values[:, names.index(name)] if name in names else rows.time_s * np.nan

    def can_count_ectopy(self, beats: Table) -> bool:
        return measure(beats, self.summary, ["ectopy_per_min"])["ectopy_per_min"] != BY_TIMING

    def span_s(self, event: Event) -> float:
        """How much of the reported stretch an event takes up."""
        end_s = self.end_s if event.end_s is None else min(event.end_s, self.end_s)
        return max(0.0, end_s - max(event.start_s, self.start_s))

    def when(self, time_s: float) -> str:
        """From the start of the recording; in a long one, with the time of day."""
        if self.start is None or self.start_s + self.length_s < HOURLY_FROM_S:
            return clock(time_s)
        return f"{clock(time_s)} (at {clock_at(self.start, round(time_s)):%H:%M:%S})"


def count_of(beats: Table, label: str) -> int:
    return int(np.count_nonzero(beats["label"] == LABELS.index(label)))


def titled(name: str) -> str:
    index = CATALOGUE[name]
    return f"{index.label}, {index.unit}" if index.unit else index.label


def kind_name(kind: str) -> str:
    return ALARMS[kind].label if kind in ALARMS else kind
