"""The part of an analysis that lies in one stretch."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from streamhrv.engine.mending import corrections
from streamhrv.events.regions import RegionFinder
from streamhrv.model.edits import Stretch
from streamhrv.model.messages import Event
from streamhrv.model.records import Table
from streamhrv.model.rows import Rows
from streamhrv.store.statistics import IndexStatistics
from streamhrv.summaries.analysis import Analysis
from streamhrv.summaries.stretches import measure, settings_of, span_of, values_only
from streamhrv.support.errors import InputError

_OF_THE_WHOLE_TEST = (
    "stages", "thresholds", "lactate", "zones", "trimp", "peak_hr_bpm", "recovery_60s_bpm",
    "recovery_120s_bpm", "recovery_reason", "rest_against_exercise", "gas",
)  # fmt: skip


def excerpt(
    subject: str,
    beats: Table,
    rows: Rows,
    events: Iterable[Event],
    summary: Mapping[str, Any],
    stretch: Stretch,
) -> Analysis:
    """Times stay those of the recording. The tables may reach beyond the stretch."""
    if summary.get("gas") and not summary["beats"]:
        raise InputError(
            "a stretch is one of beats, and a cart's file has none; to leave part of its gas "
            'exchange out, give an edits file with {"op": "exclude", "start_s": …, "end_s": …}'
        )
    beats, rows = beats[span_of(beats["time_s"], stretch)], rows.part(span_of(rows.time_s, stretch))
    regions = RegionFinder(settings_of(summary))
    regions.add_table(beats)
    own = {key: value for key, value in summary.items() if key not in _OF_THE_WHOLE_TEST}
    with closing(IndexStatistics(rows.names)) as statistics:
        if len(rows):
            statistics.add(rows)
        own |= statistics.summary()
    own |= {
        "stretch": {"start_s": stretch.start_s, "end_s": stretch.end_s},
        "duration_s": stretch.end_s - stretch.start_s,
        "beats": len(beats),
        "whole": values_only(measure(beats, summary, rows.names)),
        "regions": regions.top(),
    }
    if "stretches" in own:
        own["stretches"] = [
            each
            for each in own["stretches"]
            if stretch.start_s <= each["start_s"] and each["end_s"] <= stretch.end_s
        ]
    if "corrected" in own:
        own["corrected"] = corrections(beats)
    inside = [
        event
        for event in events
        if event.start_s <= stretch.end_s
        and (event.end_s is None or event.end_s >= stretch.start_s)
    ]
    return Analysis.of_tables(subject, beats, rows, inside, own)
